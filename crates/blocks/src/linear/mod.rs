//! The stacked linear system: its blocks, its two solvers, and solves.
//!
//! `linearise` gives the equations, whose terms are each an `operator`. A `factorisation` of them is either direct, by
//! `elimination` down to a `core`, or `iterative`, with a `preconditioner` from their `symbol`. `solve` uses either.

mod banded;
mod boundary;
mod core;
mod elimination;
mod empty_terminal_rows;
mod factorisation;
mod het_jacobians;
mod iterative;
#[cfg(test)]
mod kernel_tests;
mod linearise;
mod operator;
mod preconditioner;
mod scales;
mod solve;
mod symbol;
mod terminal;
mod toeplitz;

pub(crate) use banded::Banded;
pub(crate) use boundary::{Levels, add_shift_jacobian};
pub(crate) use factorisation::{Factorisation, Solver, Workload};
pub(crate) use het_jacobians::HetJacobians;
pub(crate) use linearise::Linearisation;
pub(crate) use operator::{Moves, Operator, irregular};
pub(crate) use scales::equilibrate;
pub(crate) use solve::LinearModel;
pub(crate) use symbol::ToeplitzSymbol;
pub(crate) use terminal::{Form, Pin, TerminalCondition, collect};
pub(crate) use toeplitz::{SLOWEST_DECAY, last_news};
