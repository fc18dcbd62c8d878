//! The stacked linear system: its blocks, their elimination, and solves.

mod banded;
mod core;
mod elimination;
mod linearise;
mod operator;
mod solve;
mod toeplitz;

pub(crate) use banded::Banded;
pub(crate) use elimination::Factorisation;
pub(crate) use linearise::{DenseJacobians, Linearisation, Part};
pub(crate) use operator::Operator;
pub(crate) use solve::{LinearModel, Moves};
pub(crate) use toeplitz::{last_news, limits_of_diagonals};
