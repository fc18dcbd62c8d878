//! How many dates to solve over.
//!
//! With no household a date costs little, so the engine runs on until the shock has died, and the horizon only
//! says how much is shown. With households the two are the same, and only a default horizon is lengthened.

use seqspace_blocks as engine;
use seqspace_linalg::max_abs;

use super::Dynamics;
use crate::memory::{self, Work};
use crate::shock::SPENT;
use crate::{Error, Shock};

/// With no household, a shock is followed until it is this share of its peak.
const DEAD: f64 = 1e-10;
/// A solve is not lengthened past this many dates with households, or dates times variables without.
const MOST_DATES: usize = 2400;
const MOST_VALUES: usize = 2_000_000;

/// The fewest dates that leave `horizon` of them untouched by lags of the shocks.
pub(super) fn least_span(steady: &engine::SteadyState, horizon: usize) -> usize {
    horizon + if steady.system().has_households() { 0 } else { steady.system().memory() }
}

impl Dynamics {
    /// Undoes what a long shock added, since a Jacobian's cost is quadratic in the dates.
    pub(super) fn shorten(&mut self) -> Result<(), Error> {
        self.set_span(least_span(&self.steady, self.horizon))
    }

    pub(super) fn cover_horizon(&mut self) -> Result<(), Error> {
        self.set_span(least_span(&self.steady, self.horizon).max(self.engine.horizon()))
    }

    pub(super) fn set_span(&mut self, span: usize) -> Result<(), Error> {
        if span == self.engine.horizon() { Ok(()) } else { self.engine.set_horizon(span).map_err(Error::new) }
    }

    /// Doubles the dates solved over, if that is allowed.
    pub(super) fn lengthen(&mut self) -> Result<bool, Error> {
        let (system, span) = (self.steady.system(), 2 * self.engine.horizon());
        if system.has_households() {
            if !self.may_lengthen
                || span > MOST_DATES
                || memory::check(system, Work::Paths { horizon: span }).is_err()
            {
                return Ok(false);
            }
            self.horizon = span;
        } else if span * system.variables().count() > MOST_VALUES {
            return Ok(false);
        }
        self.set_span(span).map(|()| true)
    }

    /// A warning, if the horizon has grown since it was `before`.
    pub(super) fn lengthened_from(&self, before: usize) -> Option<engine::Warning> {
        (self.horizon > before).then(|| engine::Warning::HorizonLengthened { from: before, to: self.horizon })
    }

    /// The shock's paths over enough dates for it to die out, as far as that is allowed.
    pub(super) fn fitted(
        &mut self,
        shock: &Shock,
        origin: &engine::SteadyState,
    ) -> Result<(Vec<engine::Shock>, Vec<engine::Warning>), Error> {
        let system = self.steady.system().clone();
        let (allowed, last) =
            if system.has_households() { (SPENT, 1) } else { (DEAD, system.memory().max(1)) };
        // A shock that is given for dates past the horizon is an error, however long the engine runs.
        if self.horizon < self.engine.horizon() {
            shock.paths(origin, self.horizon)?;
        }
        loop {
            let (paths, warnings) = shock.paths(origin, self.engine.horizon())?;
            let lives = |shock: &engine::Shock| {
                max_abs(&shock.path[shock.path.len() - last..]) > allowed * max_abs(&shock.path)
            };
            if !paths.iter().any(lives) || !self.lengthen()? {
                return Ok((paths, warnings));
            }
        }
    }
}
