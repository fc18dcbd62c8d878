//! Whether the model has exactly one stable solution, and the terminal condition that picks it.
//!
//! With no household the roots are counted, as by Blanchard and Kahn. With households the test is the winding
//! number of the Jacobian's symbol, after Onatski, "Winding number criterion for existence and uniqueness of
//! equilibrium in linear rational expectations models". A unit root counts as stable in both.

mod roots;
mod unit_roots;
mod walras;
mod winding;

pub(crate) use roots::count_roots;
pub(crate) use winding::wind;
