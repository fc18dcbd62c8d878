//! The solver that callers use: it chooses its dates, respects the bounds and the limit on memory, and times itself.

mod horizon;
mod responses;

use std::time::{Duration, Instant};

pub use horizon::Attempt;
use seqspace_household::Curvature;
use seqspace_notices::Progress;

use super::{Hessians, Jacobians, PathSolver, ShockProfile, Work, bounds, memory};
use crate::error::{Determinacy, Error};
use crate::second_order::Dates;
use crate::steady::SolvedSteadyState;

/// How to solve, as opposed to what.
#[derive(Clone, Copy, Debug, Default)]
pub struct SolverSettings {
    /// How second derivatives treat households' interpolations and lotteries.
    pub curvature: Curvature,
    /// Whether solves go on, with a warning, where the model is not determinate.
    pub ignores_determinacy: bool,
}

/// A [`PathSolver`] whose dates grow as responses need them.
pub struct AdaptiveSolver {
    solver: PathSolver,
    steady: SolvedSteadyState,
    horizon: usize,
    /// Whether the horizon is a default, and so may grow.
    pub may_lengthen: bool,
    settings: SolverSettings,
    progress: Progress,
    after_permanent_shock: Option<Box<responses::AfterChange>>,
    /// The time spent in each stage, in the order of their first use.
    timings: Vec<(&'static str, Duration)>,
}

impl AdaptiveSolver {
    /// A solver around `steady` that shows the dates `0..horizon`. Nothing is computed until it is needed.
    ///
    /// # Errors
    ///
    /// If the horizon, or a setting in the environment, is out of range.
    pub fn new(
        steady: SolvedSteadyState,
        horizon: usize,
        settings: SolverSettings,
        progress: &Progress,
    ) -> Result<Self, Error> {
        memory::check_horizon(horizon)?;
        let mut solver = PathSolver::new(&steady, horizon::least_span(&steady, horizon), progress)?;
        solver.set_curvature(settings.curvature);
        if settings.ignores_determinacy {
            solver.ignore_determinacy();
        }
        solver.set_solver(memory::solver()?);
        Ok(Self {
            solver,
            steady,
            horizon,
            may_lengthen: false,
            settings,
            progress: progress.clone(),
            after_permanent_shock: None,
            timings: Vec::new(),
        })
    }

    /// A solver with these settings around any other steady state.
    ///
    /// # Errors
    ///
    /// If the horizon, or a setting in the environment, is out of range.
    pub fn alike(&self, steady: SolvedSteadyState, horizon: usize) -> Result<Self, Error> {
        let other = Self::new(steady, horizon, self.settings, &self.progress)?;
        Ok(Self { may_lengthen: self.may_lengthen, ..other })
    }

    /// A solver with these dates and settings around a steady state that was derived from this one. The two share the
    /// Jacobians of every household block that the change left alone.
    ///
    /// # Errors
    ///
    /// If a setting in the environment is out of range.
    pub fn moved_to(&mut self, steady: SolvedSteadyState) -> Result<Self, Error> {
        let solver = self.solver.moved_to(&steady)?;
        Ok(Self { solver, ..self.alike(steady, self.horizon)? })
    }

    /// The solver [moved to](Self::moved_to) the steady state that the model has if it gives these `values`.
    ///
    /// # Errors
    ///
    /// If a value cannot be set, or there is then no steady state within the bounds.
    pub fn with_settings(&mut self, values: &[(&str, f64)]) -> Result<Self, Error> {
        let steady = self.steady.with_settings(values, &self.progress)?;
        bounds::check_steady_state(&steady)?;
        self.moved_to(steady)
    }

    /// The steady state that it is around.
    pub fn steady(&self) -> &SolvedSteadyState {
        &self.steady
    }

    /// The number of dates that a result shows.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The settings that it was made with.
    pub fn settings(&self) -> SolverSettings {
        self.settings
    }

    /// Who hears of its steps.
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// The time spent so far in each stage.
    pub fn timings(&self) -> impl Iterator<Item = (&'static str, Duration)> {
        self.timings.iter().copied()
    }

    /// Does `work` over the present span, and counts its time under `stage`.
    pub fn timed<T>(&mut self, stage: &'static str, work: impl FnOnce(&mut PathSolver) -> T) -> T {
        let clock = Instant::now();
        let result = work(&mut self.solver);
        self.add_time(stage, clock.elapsed());
        result
    }

    /// Refuses work on this model that is past the limit on the horizon or on memory.
    ///
    /// # Errors
    ///
    /// If the work is too large, or a setting in the environment is out of range.
    pub fn check_memory(&self, work: Work) -> Result<(), Error> {
        memory::check_memory(self.steady.system(), work)
    }

    /// Whether the model has one stable solution, with all the evidence there is.
    ///
    /// # Errors
    ///
    /// If the linear model does not exist, or is singular.
    pub fn determinacy(&mut self) -> Result<Determinacy, Error> {
        self.timed("determinacy", PathSolver::determinacy)
    }

    /// Whether `shock` gives or takes resources that nobody pays or receives, in a model that holds a budget among its
    /// conditions. It then has no stable solution.
    pub fn breaks_budget(&mut self, shock: &ShockProfile) -> bool {
        let Ok((shocks, _)) = shock.paths(self.span()) else { return false };
        self.timed("determinacy", |solver| solver.breaks_budget(&shocks))
    }

    /// Computes the household Jacobians that shocks to the parameters `inputs` will need.
    ///
    /// # Errors
    ///
    /// If an input cannot be shocked, a derivative does not exist, or the work is too large.
    pub fn prepare_households(&mut self, inputs: &[&str]) -> Result<(), Error> {
        self.check_memory(Work::Paths { horizon: self.horizon })?;
        self.timed("household_jacobians", |solver| solver.prepare_households(inputs))
    }

    /// Does the work that all methods share, so that none of them is charged for it.
    ///
    /// # Errors
    ///
    /// If [`Self::prepare_households`] fails, or the linear model is singular or not determinate.
    pub fn prepare(&mut self, inputs: &[&str]) -> Result<(), Error> {
        self.prepare_households(inputs)?;
        self.timed("factorisation", PathSolver::factor)
    }

    /// The Jacobians of `block`, or else in general equilibrium, over at least the horizon. No `outputs` means all.
    ///
    /// # Errors
    ///
    /// If a name does not fit, the work is too large, or the linear model has no unique solution.
    pub fn jacobians(
        &mut self,
        block: Option<&str>,
        inputs: &[&str],
        outputs: &[&str],
    ) -> Result<Jacobians, Error> {
        self.check_memory(Work::jacobians(self.horizon, inputs, outputs, block.is_none()))?;
        self.shorten()?;
        if let Some(block) = block {
            return self.timed("jacobians", |solver| solver.block_jacobian(block, inputs, outputs));
        }
        let mut jacobians = self.timed("jacobians", |solver| solver.jacobian(inputs, outputs))?;
        jacobians.warnings.extend(bounds::ignored_by_derivatives(&self.steady));
        Ok(jacobians)
    }

    /// The Hessians of `block`, or else in general equilibrium, over the horizon. No `outputs` means all.
    ///
    /// # Errors
    ///
    /// If a name or a date does not fit, the work is too large, or a derivative does not exist.
    pub fn hessians(
        &mut self,
        block: Option<&str>,
        inputs: &[&str],
        outputs: &[&str],
        dates: Dates,
    ) -> Result<Hessians, Error> {
        let horizon = self.horizon;
        memory::check_memory_for_hessians(self.steady.system(), horizon, block, [inputs, outputs], dates)?;
        self.shorten()?;
        let mut hessians =
            self.timed("hessians", |solver| solver.hessians(block, [inputs, outputs], dates, horizon))?;
        if block.is_none() {
            hessians.warnings.extend(bounds::ignored_by_derivatives(&self.steady));
        }
        Ok(hessians)
    }

    fn add_time(&mut self, stage: &'static str, elapsed: Duration) {
        match self.timings.iter_mut().find(|(known, _)| *known == stage) {
            Some((_, total)) => *total += elapsed,
            None => self.timings.push((stage, elapsed)),
        }
    }
}
