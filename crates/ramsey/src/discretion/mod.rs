//! Markov-perfect discretion, to first order.
//!
//! The other concept of discretion, in which later policy is given, is a [`Regime`](crate::Regime) of the planner's
//! conditions, and is solved as the primal is.

mod condition;
mod expansion;
mod markov;
mod path;

pub(crate) use path::MarkovSolver;

use crate::conditions::Economy;
use crate::error::Error;

/// Checks that the planner's objective is a quadratic loss around the steady state of `economy`. With no slope there,
/// no planner wants to leave it.
///
/// # Errors
///
/// If the objective has a slope there, or no second derivative that policy could move.
pub fn require_quadratic_loss(economy: &Economy) -> Result<(), Error> {
    condition::Loss::new(economy, &[]).map(drop)
}
