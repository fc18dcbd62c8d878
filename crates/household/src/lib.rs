//! The household language: grids, chains, array steps, the stationary solution, and paths.
//!
//! A [`Definition`] compiles to a program for one period, made of three kinds of step: pointwise, linear and
//! implicit. Each kind has one tangent, one adjoint and one second-order rule, so every household that the
//! language can express has exact derivatives.
//!
//! The modules, in the order that a definition passes through them:
//! `language` (names and functions) → `arrays` (a graph of arrays) → `schedule` (fused steps) →
//! `program` (values) → `linear` (derivatives) → `transition` (the distribution) →
//! `stationary`, `path`, `news` and `curved` (results).

mod arrays;
mod chain;
mod crowding;
mod curved;
mod definition;
mod error;
mod household;
mod language;
mod limit;
mod linear;
mod news;
mod observe;
mod path;
mod program;
mod schedule;
mod shape;
mod stationary;
#[cfg(test)]
mod tests;
mod transition;
mod welfare;

pub use chain::rouwenhorst;
pub use crowding::GridTop;
pub use curved::{Adjoint, Cause, Curvature, SecondOrderPeriod, Valuation};
pub use definition::{Definition, Input, Welfare, When};
pub use error::{Error, Misuse};
pub use household::Household;
pub use limit::PastLimit;
pub use observe::{Grid, Snapshot};
pub use path::Path;
pub use stationary::{FULL_ACCURACY, Stationary};
pub use welfare::Equivalents;
