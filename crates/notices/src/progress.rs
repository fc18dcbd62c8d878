//! The progress of long work, and a way to stop it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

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

/// The work stopped early, because nobody waits for its result any more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the work was cancelled")]
pub struct Cancelled;

/// Who hears of each [`Event`], and who may stop the work. By default, nobody.
#[derive(Clone, Default)]
pub struct Progress {
    listener: Option<Arc<dyn Fn(Event) + Send + Sync>>,
    stop: Option<Arc<AtomicBool>>,
}

impl Progress {
    /// Calls `listener` at every step.
    pub fn listen(&mut self, listener: impl Fn(Event) + Send + Sync + 'static) {
        self.listener = Some(Arc::new(listener));
    }

    /// Makes [`Self::proceed`] fail once `stop` is set.
    pub fn stop_when(&mut self, stop: Arc<AtomicBool>) {
        self.stop = Some(stop);
    }

    /// Tells the listener and the log of one step.
    pub fn report(&self, stage: Stage, iteration: usize, residual: Option<f64>) {
        let event = Event { stage, iteration, residual };
        log::debug!("{event}");
        if let Some(listener) = &self.listener {
            listener(event);
        }
    }

    /// Comes before each costly evaluation. A solver that tries another way after a failure then fails again at once.
    ///
    /// # Errors
    ///
    /// If the work is to stop.
    pub fn proceed(&self) -> Result<(), Cancelled> {
        let is_stopped = self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed));
        if is_stopped { Err(Cancelled) } else { Ok(()) }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, step {}", self.stage, self.iteration)?;
        self.residual.map_or(Ok(()), |residual| write!(out, ", residual {residual:.1e}"))
    }
}
