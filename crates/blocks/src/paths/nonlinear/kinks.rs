//! Paths whose solution lies on a kink.
//!
//! Conditions that hold households' derivatives jump when a household crosses a grid point, so they may have no exact
//! root. A path close to the jump is then made to satisfy the other conditions exactly, and its doubt is reported.

use seqspace_linalg::max_abs;

use super::{Iterate, Transition};
use crate::error::Error;

/// The most that one more step may still move the allocation, as a share of its peak. More would show in a figure.
const MOST_DOUBT: f64 = 1e-2;

impl Transition<'_> {
    /// The first variable whose conditions may stay inexact. Only households put kinks in them.
    pub(super) fn first_inexact(&self) -> Option<usize> {
        self.steady.system().flat().options.first_inexact.filter(|_| !self.is_sparse())
    }

    /// Recovers from the `error` of a search that did not converge, if the closest iterate is close enough.
    pub(super) fn accept_on_kink(&mut self, share: f64, error: Error) -> Result<Iterate, Error> {
        let stalled = matches!(error, Error::Stalled { .. } | Error::Cycles { .. });
        let Some(first_inexact) = self.first_inexact().filter(|_| stalled) else { return Err(error) };
        let Some(closest) = self.closest.take() else { return Err(error) };
        let flat = self.steady.system().flat();
        let horizon = self.levels.horizon();
        let step = self.factorisation.correction(flat, &closest.residuals, horizon);
        let largest = |stacked: &[f64]| {
            let paths =
                flat.unknowns.iter().zip(stacked.chunks(horizon).zip(self.unknown_weights.chunks(horizon)));
            let own = paths.filter(|(var, _)| **var < first_inexact);
            own.map(|(_, (path, weights))| weights[0] * max_abs(path)).fold(0.0, f64::max)
        };
        let doubt = largest(&step) / largest(&closest.unknowns);
        log::debug!("nonlinear path, on a kink, where one more step would move it by {doubt:.1e}");
        if doubt.is_nan() || doubt > MOST_DOUBT {
            return Err(error);
        }
        if share < 1.0 {
            return Ok(closest);
        }
        self.doubt = Some(doubt);
        self.converge(share, closest.unknowns.clone(), &closest.unknowns, None)
            .inspect_err(|_| self.doubt = None)
    }
}
