//! How many dates to solve over. [`AdaptiveSolver::lengthen_until_enough`] is the one loop that adds them.
//!
//! The *horizon* is the dates that a result shows, and the *span* those that are solved over. With no household a date
//! costs little, so the span runs on until the shock has died. With households the two are the same, and only a
//! default horizon is lengthened.

use seqspace_linalg::max_abs;
use seqspace_notices::Warning;

use super::AdaptiveSolver;
use crate::error::Error;

use crate::paths::{Shock, ShockProfile, Work};
use crate::steady::SolvedSteadyState;
use crate::thresholds::{PATH_TOLERANCE, SHOCK_CUT_SHORT};

/// With households, the span stops at this many dates: eight times the default, at 64 times its Jacobians' cost.
const MOST_DATES: usize = 2400;
/// With no household, it stops at this many dates times variables, which keeps a solve to seconds.
const MOST_VALUES: usize = 2_000_000;

/// What a solve over the present span has found.
pub struct Attempt<T> {
    /// The result, which stands if there can be no more dates.
    pub outcome: T,
    /// Whether a longer span would improve it.
    pub wants_more_dates: bool,
}

/// The fewest dates that leave `horizon` of them untouched by lags of the shocks.
pub(super) fn least_span(steady: &SolvedSteadyState, horizon: usize) -> usize {
    horizon + if steady.system().has_households() { 0 } else { steady.system().memory() }
}

impl AdaptiveSolver {
    /// The dates that are now solved over.
    pub fn span(&self) -> usize {
        self.solver.horizon()
    }

    /// The shortest span that covers the horizon.
    pub fn least_span(&self) -> usize {
        least_span(&self.steady, self.horizon)
    }

    /// Solves over `span` dates from now on. Jacobians over another span are dropped.
    ///
    /// # Errors
    ///
    /// If `span` is zero, or more dates than the model may be solved over.
    pub fn set_span(&mut self, span: usize) -> Result<(), Error> {
        if span == self.span() { Ok(()) } else { self.solver.set_horizon(span) }
    }

    /// Repeats `attempt` over twice the span, for as long as it wants more dates and may have them. Each attempt gets
    /// the outcome of the one before, and the last outcome is returned.
    ///
    /// # Errors
    ///
    /// The first error of an attempt.
    pub fn lengthen_until_enough<T, E: From<Error>>(
        &mut self,
        mut attempt: impl FnMut(&mut Self, Option<T>) -> Result<Attempt<T>, E>,
    ) -> Result<T, E> {
        let mut shorter = None;
        loop {
            let Attempt { outcome, wants_more_dates } = attempt(self, shorter)?;
            if !wants_more_dates || !self.double_span()? {
                return Ok(outcome);
            }
            shorter = Some(outcome);
        }
    }

    /// The shock's paths over enough dates for it to die out, as far as that is allowed.
    ///
    /// # Errors
    ///
    /// If the shock explodes, is not finite, or is given for a date past the horizon.
    pub fn fit(&mut self, shock: &ShockProfile) -> Result<(Vec<Shock>, Vec<Warning>), Error> {
        let system = self.steady.system();
        // With no household, a shock is followed until what is left of it is within a nonlinear path's accuracy.
        let allowed = if system.has_households() { SHOCK_CUT_SHORT } else { PATH_TOLERANCE };
        let last_dates = if system.has_households() { 1 } else { system.memory().max(1) };
        let lives =
            |Shock { path, .. }: &Shock| max_abs(&path[path.len() - last_dates..]) > allowed * max_abs(path);
        // A shock that is given for dates past the horizon is an error, however long the span.
        if self.horizon < self.span() {
            shock.paths(self.horizon)?;
        }
        self.lengthen_until_enough(|solver, _| {
            let (paths, warnings) = shock.paths(solver.span())?;
            Ok(Attempt { wants_more_dates: paths.iter().any(lives), outcome: (paths, warnings) })
        })
    }

    /// A warning, if the horizon has grown since it was `before`.
    pub fn lengthened_from(&self, before: usize) -> Option<Warning> {
        (self.horizon > before).then_some(Warning::HorizonLengthened { from: before, to: self.horizon })
    }

    /// Undoes what a long shock added, since a Jacobian's cost is quadratic in the dates.
    pub(super) fn shorten(&mut self) -> Result<(), Error> {
        self.set_span(self.least_span())
    }

    pub(super) fn cover_horizon(&mut self) -> Result<(), Error> {
        self.set_span(self.least_span().max(self.span()))
    }

    /// Returns whether it was allowed.
    fn double_span(&mut self) -> Result<bool, Error> {
        let system = self.steady.system();
        let span = 2 * self.span();
        let is_allowed = if system.has_households() {
            self.may_lengthen
                && span <= MOST_DATES
                && self.check_memory(Work::Paths { horizon: span }).is_ok()
        } else {
            span * system.variables().count() <= MOST_VALUES
        };
        if !is_allowed {
            log::debug!("horizon, stays at {} dates, though more were wanted", self.span());
            return Ok(false);
        }
        log::debug!("horizon, doubled to {span} dates");
        if system.has_households() {
            self.horizon = span;
        }
        self.set_span(span)?;
        Ok(true)
    }
}
