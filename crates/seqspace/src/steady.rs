//! The calibrated steady state.

use std::fmt;
use std::time::{Duration, Instant};

use seqspace_blocks::{self as engine, System};

use crate::error::{NameKind, find};
use crate::file::evaluate;
use crate::motion::KeptSensitivities;
use crate::{Error, Quantity, Warning};

/// The value of every parameter and variable when nothing moves. Cheap to clone.
///
/// ```
/// let steady = seqspace::Model::load("rbc")?.steady_state()?;
/// let richer = steady.after_change([("Z", "1.1 * Z")])?;
/// assert!(richer.value("K")? > steady.value("K")?);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone)]
pub struct SteadyState {
    pub(crate) solution: engine::SolvedSteadyState,
    pub(crate) progress: engine::Progress,
    /// Values that are reported in place of the solution's.
    pub(crate) restated: Vec<(String, f64)>,
    pub(crate) sensitivities: KeptSensitivities,
    warnings: Vec<Warning>,
    elapsed: Duration,
}

impl SteadyState {
    pub(crate) fn solve(system: &System, progress: &engine::Progress) -> Result<Self, Error> {
        let clock = Instant::now();
        Self::new(system.steady_state(progress).map_err(Error::new)?, progress, clock)
    }

    /// The steady state of the same economy with other values for some parameters, as after a permanent shock.
    ///
    /// Nothing is calibrated again: all other parameters, derived ones included, and all grids keep their values.
    /// In a formula, a name means its value here.
    pub fn after_change<'a>(
        &self,
        changes: impl IntoIterator<Item = (&'a str, impl Into<Quantity>)>,
    ) -> Result<Self, Error> {
        let clock = Instant::now();
        let mut values = Vec::new();
        for (name, value) in changes {
            values.push((
                name,
                evaluate(&value.into(), format!("the value given for {name}"), &self.solution)?,
            ));
        }
        Self::new(
            self.solution.with_parameters(&values, &self.progress).map_err(Error::new)?,
            &self.progress,
            clock,
        )
    }

    pub(crate) fn new(
        solution: engine::SolvedSteadyState,
        progress: &engine::Progress,
        clock: Instant,
    ) -> Result<Self, Error> {
        if let Some((name, _)) = solution.named_values().find(|(_, value)| !value.is_finite()) {
            return Err(Error::new(engine::Error::ResultNotFinite {
                what: format!("the steady state of `{name}`"),
            }));
        }
        engine::bounds::check_steady_state(&solution).map_err(Error::new)?;
        let warnings = Warning::collect(solution.warnings().to_vec());
        Ok(Self {
            solution,
            progress: progress.clone(),
            restated: Vec::new(),
            sensitivities: KeptSensitivities::default(),
            warnings,
            elapsed: clock.elapsed(),
        })
    }

    /// Adds what a test of this steady state has found.
    pub(crate) fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    /// The value of a parameter or variable, or the residual of a named condition.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        Ok(find(NameKind::Variable, name, self.values())?)
    }

    /// Every name and its value, parameters first.
    pub fn values(&self) -> impl Iterator<Item = (&str, f64)> {
        let restated = |name| self.restated.iter().find(|(known, _)| known == name).map(|(_, value)| *value);
        self.solution.named_values().map(move |(name, value)| (name, restated(name).unwrap_or(value)))
    }

    /// What to know about this solution.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// How long it took to solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

impl fmt::Debug for SteadyState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.values()).finish()
    }
}
