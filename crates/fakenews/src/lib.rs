//! Sequence-space derivatives of a population, from one period linearised at its stationary point.
//!
//! A period has values `v = f(v', x)`, outcomes `y(v', x)`, and an operator `K(v', x)` that pulls a function
//! of tomorrow's state back to today's; the distribution moves by `D' = Kᵀ D`. This crate sees it only
//! through [`Period`], [`SecondOrder`] and [`Lagrangian`], whose methods work within one period. Every recursion
//! over dates or over news is here. The method is that of Auclert, Bardóczy, Rognlie and Straub, "Using the
//! Sequence-Space Jacobian to Solve and Estimate Heterogeneous-Agent Models", carried to second order;
//! `docs/second-order.md` derives it.

mod along;
mod discounted;
mod jacobian;
mod low_rank;
mod period;
mod second_order;
mod support;
mod tensor;
mod uncommitted;

pub use along::{SecondDerivatives, along};
pub use discounted::{HessianProduct, Lagrangian, discounted_hessians, promise_effects};
pub use jacobian::jacobians;
pub use period::{News, Period, Timing};
pub use second_order::SecondOrder;
pub use tensor::{at_date, tensors};
pub use uncommitted::UncommittedGradient;

/// A matrix of sequence-space matrices. Entry `[i][j][[t, s]]` is in block row `i` and block column `j`, at row `t`
/// and column `s` of that block.
///
/// Of Jacobians, it is the derivative of output `i` at date `t` in input `j` at date `s`. Of Hessians, it is the
/// second derivative in input `i` at date `t` and input `j` at date `s`.
pub type BlockMatrix = Vec<Vec<ndarray::Array2<f64>>>;
