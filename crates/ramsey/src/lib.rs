//! Optimal policy in any model of the crate `blocks`.
//!
//! A [`Planner`] and a calibrated steady state give an [`Economy`]. Its first-order conditions are one more model,
//! whose steady state is the [`StationaryPlan`]. A [`PolicySolver`] finds the paths around that: by the primal, by the
//! dual, under Markov-perfect discretion, and under the best simple rule. [`risk`] is a global solver for small models.

mod conditions;
mod discretion;
mod dual;
mod error;
mod names;
mod policy;
mod primal;
pub mod risk;
pub mod rules;
mod size;
mod thresholds;
mod welfare;

pub use conditions::{Economy, Planner, Regime};
pub use discretion::require_quadratic_loss;
pub use dual::{ClosedSystem, Hessian};
pub use error::{Error, MarkovError, SearchError};
pub use names::{DISCOUNT, KEEP, OBJECTIVE, intercept_of, multiplier_of};
pub use policy::PolicySolver;
pub use primal::StationaryPlan;
pub use welfare::Welfare;
