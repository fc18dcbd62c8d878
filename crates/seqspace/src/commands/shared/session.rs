//! A job's steady state and dynamics, solved when first needed. Python keeps one session for many commands.

use std::sync::Arc;

use super::destination::ResultShape;
use super::job::{Job, Setup};
use super::report::Findings;
use crate::commands::error::CommandError;
use crate::{Dynamics, Error, Response, SteadyState, Warning, Work};

pub struct Session {
    pub(crate) job: Arc<Job>,
    solved: Option<Solved>,
}

/// A steady state, and the dynamics around it.
pub struct Solved {
    job: Arc<Job>,
    pub steady: SteadyState,
    pub dynamics: Dynamics,
}

impl Session {
    pub(crate) fn new(job: Arc<Job>) -> Self {
        Self { job, solved: None }
    }

    /// A session for the commands that have a function `run_in`. It solves the steady state at once.
    ///
    /// # Errors
    ///
    /// If the model or the settings are wrong, or there is no steady state.
    pub fn open(setup: Setup) -> Result<Self, CommandError> {
        let mut session = Self::new(Job::new(setup, ResultShape::Tables)?);
        session.solve()?;
        Ok(session)
    }

    /// A session at other parameter values, which shares what [`Dynamics::with_parameters`] does.
    ///
    /// # Errors
    ///
    /// If a name is no parameter, or the new steady state cannot be found.
    pub fn with_parameters(&mut self, values: &[(String, f64)]) -> Result<Self, CommandError> {
        let values: Vec<_> = values.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        let dynamics = self.solve()?.dynamics.with_parameters(&values)?;
        let solved = Solved { job: self.job.clone(), steady: dynamics.steady_state()?, dynamics };
        Ok(Self { job: self.job.clone(), solved: Some(solved) })
    }

    /// The steady state, with its warnings.
    ///
    /// # Errors
    ///
    /// If there is no steady state.
    pub fn findings(&mut self) -> Result<Findings, CommandError> {
        Ok(self.solve()?.findings(None, []))
    }

    pub(crate) fn solve(&mut self) -> Result<&mut Solved, Error> {
        match &mut self.solved {
            Some(solved) => Ok(solved),
            unsolved => {
                let steady = self.job.model.steady_state()?;
                let dynamics = self.job.model.dynamics(&steady, &self.job.settings)?;
                Ok(unsolved.insert(Solved { job: self.job.clone(), steady, dynamics }))
            }
        }
    }

    /// Solves, unless paths over the horizon would not fit in memory.
    pub(crate) fn solve_for_paths(&mut self) -> Result<&mut Solved, Error> {
        if self.solved.is_none() {
            self.job.model.check_size(Work::Paths { horizon: self.job.horizon() })?;
        }
        self.solve()
    }
}

impl Solved {
    /// The findings with the dynamics' timings so far. `warnings` are those of any result but `response`.
    pub fn findings<'a>(
        &self,
        response: Option<Response>,
        warnings: impl IntoIterator<Item = &'a Warning>,
    ) -> Findings {
        Findings::new(self.job.clone(), self.steady.clone(), response, warnings)
            .timed(self.dynamics.timings())
    }
}
