//! Paths whose solution lies on a kink.
//!
//! Conditions that hold households' derivatives jump when a household crosses a grid point, so they may have no exact
//! root. A path close to the jump is then made to satisfy the other conditions exactly, and its doubt is reported.

use seqspace_linalg::max_abs;

use super::{Iterate, Transition};
use crate::error::Error;

/// The most that one more step may still move the allocation, as a share of its peak.
const MOST_DOUBT: f64 = 1e-2;

impl Transition<'_> {
    /// The first variable whose conditions may stay inexact. Only households put kinks in them.
    pub(super) fn first_inexact(&self) -> Option<usize> {
        self.steady.system().flat().options.first_inexact.filter(|_| !self.is_sparse())
    }

    /// Recovers from `failure` to converge, if the closest iterate is close enough.
    pub(super) fn settle_on_kink(&mut self, share: f64, failure: Error) -> Result<Iterate, Error> {
        let stalled = matches!(failure, Error::Stalled { .. } | Error::Cycles { .. });
        let (Some(economy), Some(closest), true) = (self.first_inexact(), self.closest.take(), stalled)
        else {
            return Err(failure);
        };
        let flat = self.steady.system().flat();
        let horizon = self.levels.horizon();
        let step = self.factorisation.correction(flat, &closest.residuals, horizon);
        let largest = |stacked: &[f64]| {
            let paths =
                flat.unknowns.iter().zip(stacked.chunks(horizon).zip(self.unknown_weights.chunks(horizon)));
            let own = paths.filter(|(var, _)| **var < economy);
            own.map(|(_, (path, weights))| weights[0] * max_abs(path)).fold(0.0, f64::max)
        };
        let doubt = largest(&step) / largest(&closest.unknowns);
        if doubt.is_nan() || doubt > MOST_DOUBT {
            return Err(failure);
        }
        if share < 1.0 {
            return Ok(closest);
        }
        self.doubt = Some(doubt);
        self.converge(share, closest.unknowns.clone(), &closest.unknowns, None)
            .inspect_err(|_| self.doubt = None)
    }
}
