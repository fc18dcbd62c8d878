//! Responses within the bounds and over enough dates, to shocks that die out or that last.

use std::mem;

use seqspace_notices::Warning;

use super::{AdaptiveSolver, Attempt};
use crate::error::Error;
use crate::paths::bounds::{self, BoundedProblem};
use crate::paths::{Method, Paths, Shock, ShockProfile, Start, check_finite};

/// The levels of the latest permanent shock, and the solver around the steady state that it leads to.
pub(super) struct AfterChange {
    levels: Vec<(String, f64)>,
    solver: AdaptiveSolver,
}

impl AdaptiveSolver {
    /// The general-equilibrium path from `start`, with [`Paths::series`] over the horizon.
    ///
    /// After a permanent shock the model is solved around its new steady state, but the series are still deviations
    /// from this one.
    ///
    /// # Errors
    ///
    /// If the shock or the start does not fit the model, or no path is found that can be trusted.
    pub fn transition(
        &mut self,
        start: &Start,
        shock: &ShockProfile,
        method: Method,
    ) -> Result<Paths, Error> {
        let horizon = self.horizon;
        let mut inherited = start.warnings();
        let levels = shock.final_levels(&self.steady)?;
        if levels.is_empty() {
            let solved = self.solve(start, shock, method)?;
            return self.finish(solved, inherited, horizon);
        }
        let mut start = start.clone();
        start.steady.get_or_insert_with(|| self.steady.clone());
        let after = self.after_change(levels)?;
        inherited.extend_from_slice(after.steady.warnings());
        let solved = after.solve(&start, shock, method);
        let timings = mem::take(&mut after.timings);
        self.horizon = after.horizon;
        for (stage, elapsed) in timings {
            self.add_time(stage, elapsed);
        }
        self.finish(solved?, inherited, horizon)
    }

    /// Cuts the series of `solved` to the horizon, measures them from this steady state, and puts the `inherited`
    /// warnings first. The solve began with the horizon `before`.
    ///
    /// # Errors
    ///
    /// If a series is not finite.
    pub fn finish(
        &mut self,
        mut solved: Paths,
        mut inherited: Vec<Warning>,
        before: usize,
    ) -> Result<Paths, Error> {
        if self.horizon > before {
            self.cover_horizon()?;
            inherited.extend(self.lengthened_from(before));
        }
        for (name, path) in &mut solved.series {
            let levels = solved.terminal.value(name).zip(self.steady.value(name));
            let (new, old) = levels.expect("a series is a variable of the model");
            path.truncate(self.horizon);
            for deviation in path {
                *deviation += new - old;
            }
        }
        check_finite(&solved.series)?;
        solved.warnings.splice(..0, inherited);
        Ok(solved)
    }

    /// Solves over ever more dates, while a bound still holds near the end or the error from ending there is large.
    fn solve(&mut self, start: &Start, shock: &ShockProfile, method: Method) -> Result<Paths, Error> {
        self.lengthen_until_enough(|this, _| -> Result<_, Error> {
            let (shocks, warnings) = this.fit(shock)?;
            let mut attempt = this.attempt(start, shock, &shocks, method);
            // Newton's method on all dates at once needs a stable steady state, and a path that returns to it.
            let has_failed = attempt.as_ref().is_err_and(|error| !error.is_bad_input());
            if has_failed
                && method == Method::Nonlinear
                && let Some(solved) =
                    this.timed(method.name(), |solver| solver.date_by_date(start, &shocks))?
                && bounds::refuse_crossing(&solved).is_ok()
            {
                attempt = Ok(Attempt { outcome: Ok(solved), wants_more_dates: false });
            }
            if let Ok(Attempt { outcome: Ok(solved), .. }) = &mut attempt {
                solved.warnings.splice(..0, warnings);
            }
            attempt
        })?
    }

    /// One solve over the present span. `shocks` are the paths of `shock` there.
    fn attempt(
        &mut self,
        start: &Start,
        shock: &ShockProfile,
        shocks: &[Shock],
        method: Method,
    ) -> Result<Attempt<Result<Paths, Error>>, Error> {
        self.prepare(&shock.inputs())?;
        let bounds = self.steady.bounds();
        self.timed(method.name(), |solver| {
            let mut problem = BoundedProblem::new(solver, bounds, start, shocks);
            let solved = problem.solve(method)?;
            if let Some((error, may_end)) = problem.outlasting() {
                return Ok(Attempt { outcome: Err(error), wants_more_dates: may_end });
            }
            Ok(Attempt { wants_more_dates: solved.truncation.is_large(), outcome: Ok(solved) })
        })
    }

    /// The solver around the steady state in which some parameters have other `levels`.
    fn after_change(&mut self, levels: Vec<(String, f64)>) -> Result<&mut Self, Error> {
        let after = match self.after_permanent_shock.take().filter(|latest| latest.levels == levels) {
            Some(latest) => latest,
            None => {
                let changes: Vec<_> = levels.iter().map(|(input, level)| (input.as_str(), *level)).collect();
                let before = self.steady.clone();
                let progress = self.progress.clone();
                let steady =
                    self.timed("final_steady_state", |_| before.with_parameters(&changes, &progress))?;
                bounds::check_steady_state(&steady)?;
                Box::new(AfterChange { solver: self.alike(steady, self.horizon)?, levels })
            }
        };
        let solver = &mut self.after_permanent_shock.insert(after).solver;
        solver.may_lengthen = self.may_lengthen;
        solver.horizon = solver.horizon.max(self.horizon);
        solver.cover_horizon()?;
        Ok(solver)
    }
}
