//! What a solver says besides its answer: warnings and progress.

use std::fmt;
use std::sync::Arc;

/// Something to know about a result that is nevertheless returned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    /// A stable identifier, such as `derived-parameter`.
    pub code: &'static str,
    /// What happened, in words.
    pub message: String,
}

/// A stage of the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Solving and calibrating the steady state.
    SteadyState,
    /// Building the Jacobians of households.
    HouseholdJacobians,
    /// Factoring the general-equilibrium Jacobian.
    Factorisation,
    /// Iterating on a nonlinear path.
    NonlinearPath,
}

impl fmt::Display for Stage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Stage::SteadyState => "steady state",
            Stage::HouseholdJacobians => "household Jacobians",
            Stage::Factorisation => "factorisation",
            Stage::NonlinearPath => "nonlinear path",
        })
    }
}

/// One step of a stage.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// The stage under way.
    pub stage: Stage,
    /// Steps taken so far in it.
    pub iteration: usize,
    /// The largest scaled residual, in a stage that iterates.
    pub residual: Option<f64>,
}

/// Who hears of each [`Event`]. By default, nobody.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Fn(Event) + Send + Sync>>);

impl Progress {
    /// Calls `listener` at every step.
    pub fn new(listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    pub(crate) fn report(&self, stage: Stage, iteration: usize, residual: Option<f64>) {
        if let Some(listener) = &self.0 {
            listener(Event { stage, iteration, residual });
        }
    }
}
