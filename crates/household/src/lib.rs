//! One period of a population of households, and its derivatives.
//!
//! A [`Definition`] compiles to a program for one period, made of three kinds of step: pointwise, linear and
//! implicit. Each kind has one tangent, one adjoint and one second-order rule, so every household that the
//! language can express has exact derivatives. The recursions over news are in the crate `seqspace_fakenews`.
//!
//! Each module uses only those above it here.
//!
//! | Module | Holds |
//! |---|---|
//! | `definition`, `error`, `thresholds`, `rouwenhorst` | What all the others share |
//! | `arrays` | A period as a graph of arrays |
//! | `frame` | One period's numbers, and the ways to read them |
//! | `interpolation` | Reading a function between its knots, and the transpose of that, the lottery |
//! | `program` | The graph as a list of fused steps, and their evaluation |
//! | `linear` | The derivatives of each kind of step |
//! | `transition` | How the distribution moves |
//! | `language` | From formulas to the graph and the transition |
//! | `household` | The compiled household, and the checks on its numbers |
//! | `stationary` | The stationary solution and its derivatives |
//! | `path`, `news`, `welfare`, `observe` | Nonlinear paths, Jacobians, values and snapshots |
//! | `jumps` | What derivatives leave out, where a formula jumps |
//! | `second_order` | Second derivatives |
//! | `adjoint` | A planner's multipliers, its gradient, and their derivatives |

// The tests compile a file of the crate `ramsey`, which calls this crate by its name.
#[cfg(test)]
extern crate self as seqspace_household;

mod adjoint;
mod arrays;
mod definition;
mod error;
mod frame;
mod household;
mod interpolation;
mod jumps;
mod language;
mod linear;
mod news;
mod observe;
mod path;
mod program;
mod rouwenhorst;
mod second_order;
mod stationary;
#[cfg(test)]
mod tests;
mod thresholds;
mod transition;
mod welfare;

pub use adjoint::{Adjoint, SecondOrderLagrangian, UncommittedJacobians, Valuation, ValuedPath};
pub use definition::{Definition, Input, Welfare, When};
pub use error::{DefinitionError, Error, PastLimit};
pub use household::{GridTop, Household};
pub use jumps::Jump;
pub use observe::{Grid, Snapshot};
pub use path::Path;
pub use rouwenhorst::rouwenhorst;
pub use second_order::{Curvature, SecondOrderPeriod};
pub use seqspace_fakenews::BlockMatrix;
pub use stationary::{InexactChain, Stationary};
pub use thresholds::FULL_ACCURACY;
pub use transition::SparseStage;
pub use welfare::Equivalents;
