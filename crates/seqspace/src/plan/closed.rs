//! The closed system of an economy: its equations, rules included, and the planner's valuation of each.

use seqspace_blocks::{self as engine, DISCOUNT, Regime};

use super::PlanError;
use crate::{Determinacy, Dynamics, Error};

/// Refuses an economy that is not determinate under its rules.
pub(super) fn close(ruled: &mut Dynamics, progress: &engine::Progress) -> Result<Dynamics, Error> {
    let determinacy = ruled.determinacy()?;
    if !determinacy.is_determinate() {
        return Err(Error::new(PlanError::Rule(Box::new(determinacy))));
    }
    close_untested(ruled, progress)
}

pub(super) fn close_untested(ruled: &Dynamics, progress: &engine::Progress) -> Result<Dynamics, Error> {
    ruled.alike(ruled.steady().planned(Regime::Rule, progress).map_err(Error::new)?, ruled.horizon())
}

/// The closed system keeps every solution that grows more slowly than `B^(-1/2)`. If the economy has an explosive
/// root below that, its paths there are not those under the rules. A plan is the same either way.
pub(super) fn refuse_slow_root(ruled: &Determinacy, closed: &Dynamics) -> Result<(), Error> {
    let (Some(roots), Some(discount)) = (&ruled.0.roots, closed.steady().value(DISCOUNT)) else {
        return Ok(());
    };
    let least = roots.radius / discount.sqrt();
    let slow = roots.moduli.iter().find(|root| roots.radius < **root && **root <= least);
    slow.map_or(Ok(()), |&root| Err(Error::new(PlanError::SlowRoot { root, least })))
}
