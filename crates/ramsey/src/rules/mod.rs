//! Optimal simple rules: the coefficients at which the model's own rules serve the planner best.

mod coefficients;
mod search;
pub mod simplex;

pub(crate) use search::best_rule;
pub use search::{BestRule, Range};
