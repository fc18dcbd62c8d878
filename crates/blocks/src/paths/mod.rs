//! Paths of a model: what moves it, the solvers, and the checks on what they find.
//!
//! A [`PathSolver`] works over a fixed number of dates. An [`AdaptiveSolver`] wraps one, keeps its paths within their
//! bounds, and adds dates for as long as a response needs them.

mod adaptive;
pub mod bounds;
mod ending;
mod kinks;
mod memory;
mod nonlinear;
mod results;
mod shocks;
mod solver;
mod start;
mod truncation;
mod verify;

pub use adaptive::{AdaptiveSolver, Attempt, SolverSettings};
pub use memory::{LONGEST_HORIZON, Work, check_memory, check_memory_for_hessians};
pub use results::{Hessians, HouseholdRun, Jacobians, Method, Paths, Shock, check_finite};
pub use shocks::{ShockProfile, ShockShape};
pub use solver::PathSolver;
use solver::Shocked;
pub use start::{Lagged, Start};
pub use truncation::Truncation;
