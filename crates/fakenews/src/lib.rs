//! Sequence-space derivatives of a population, from one period linearised at its stationary point.
//!
//! A period has values `v = f(v', x)`, outcomes `y(v', x)`, and an operator `K(v', x)` that pulls a function
//! of tomorrow's state back to today's; the distribution moves by `D' = Kᵀ D`. This crate sees it only
//! through [`Period`]. The method is that of Auclert, Bardóczy, Rognlie and Straub, "Using the
//! Sequence-Space Jacobian to Solve and Estimate Heterogeneous-Agent Models", carried to second order; `docs/second-order.md` derives it.

mod discounted;
mod jacobian;
mod low_rank;
mod period;
mod support;
mod tensor;

pub use discounted::{CurvedNews, Lagrangian, discounted_hessians};
pub use jacobian::jacobians;
pub use period::{News, Period, Timing};
pub use tensor::{SecondOrder, at_date, tensors};
