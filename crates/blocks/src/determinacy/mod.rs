//! Whether the model has exactly one stable solution, and the terminal condition that picks it.
//!
//! With no household the `roots` are counted, as by Blanchard and Kahn. With households, let `H` be the Jacobian of the
//! conditions in the unknowns, over all dates. As in Sims, "Solving linear rational expectations models", a solution is
//! unique if `H` has no kernel, and exists if the shock is orthogonal to its cokernel.
//!
//! - The `winding` number is the dimension of the cokernel less that of the kernel (Onatski, "Winding number criterion
//!   for existence and uniqueness of equilibrium in linear rational expectations models").
//! - The part of the cokernel that is only `accounting` is found outright, and taken out of that number. Each shock is
//!   then tested against it, as a `budget`.
//! - If the rest is zero, a kernel can hide only behind a cokernel that it has no means to cancel. So each of the
//!   model's `parts` is counted alone, and a short `section` shows any that lies within the first dates.
//!
//! A unit root counts as stable throughout.

mod accounting;
mod anchors;
mod budget;
mod candidate;
mod experiments;
mod parts;
mod present_values;
mod roots;
mod section;
mod unit_roots;
mod winding;
mod zeros;

pub(crate) use accounting::Accounting;
pub(crate) use budget::Budget;
pub(crate) use parts::{Balance, Parts};
pub(crate) use roots::count_roots;
pub(crate) use section::Section;
pub(crate) use winding::wind;
