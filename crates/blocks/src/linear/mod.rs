//! The stacked linear system: its blocks, its two solvers, and solves.
//!
//! `linearise` gives the equations, whose terms are each an `operator`. A `factorisation` of them is either direct, by
//! `elimination` down to a `core`, or `iterative`, with a `preconditioner` from their `symbol`. `solve` uses either.

mod banded;
mod core;
mod elimination;
mod factorisation;
mod idle;
mod iterative;
mod kept;
mod linearise;
mod operator;
mod part;
mod preconditioner;
mod scales;
mod solve;
mod symbol;
mod toeplitz;

pub(crate) use banded::Banded;
pub(crate) use factorisation::Factorisation;
pub use factorisation::{Solver, Workload};
pub(crate) use kept::DenseJacobians;
pub(crate) use linearise::Linearisation;
pub(crate) use operator::{Moves, Operator};
pub(crate) use part::Part;
pub(crate) use scales::equilibrate;
pub(crate) use solve::LinearModel;
pub(crate) use symbol::Symbol;
pub(crate) use toeplitz::last_news;
