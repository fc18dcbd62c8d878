//! The calibrated steady state.

use std::fmt;
use std::time::{Duration, Instant};

use seqspace_blocks::{self as engine, System};

use crate::error::{Fault, Kind, find};
use crate::{Dynamics, Error, Warning};

/// The value of every parameter and variable when nothing moves. Cheap to clone.
#[derive(Clone)]
pub struct SteadyState {
    pub(crate) solution: engine::SteadyState,
    pub(crate) progress: engine::Progress,
    warnings: Vec<Warning>,
    elapsed: Duration,
}

impl SteadyState {
    pub(crate) fn solve(system: &System, progress: &engine::Progress) -> Result<Self, Error> {
        let clock = Instant::now();
        let solution = system.steady_state(progress).map_err(Error::new)?;
        if let Some((name, _)) = solution.values().find(|(_, value)| !value.is_finite()) {
            return Err(Fault::NotFinite { what: format!("the steady state of `{name}`") }.into());
        }
        let warnings = Warning::collect(solution.warnings().to_vec());
        Ok(Self { solution, progress: progress.clone(), warnings, elapsed: clock.elapsed() })
    }

    /// The value of a parameter or variable, or the residual of a named condition.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        Ok(find(Kind::Variable, name, self.values())?)
    }

    /// Every name and its value, parameters first.
    pub fn values(&self) -> impl Iterator<Item = (&str, f64)> {
        self.solution.values()
    }

    /// What to know about this solution.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// How long it took to solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The dynamics around this steady state over the dates `0..horizon`. Nothing is computed yet.
    pub fn dynamics(&self, horizon: usize) -> Result<Dynamics, Error> {
        Dynamics::new(self, horizon)
    }
}

impl fmt::Debug for SteadyState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.values()).finish()
    }
}
