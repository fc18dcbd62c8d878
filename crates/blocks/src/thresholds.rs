//! The thresholds that several files use. Each of the others is at the top of its own file.
//!
//! The *size of an equation's terms* is the sum of their absolute values, in which nothing cancels.

use std::ops::RangeInclusive;

/// The residual that a steady state should reach, as a share of the size of an equation's terms. Households are solved
/// by iteration, so a search for much less would chase their error.
pub(crate) const STEADY_TOLERANCE: f64 = 1e-11;
/// How closely a skipped condition or an identity must hold, as a share of the size of its terms. It inherits the
/// residuals of all the equations that imply it, so it is looser than they are.
pub(crate) const IMPLIED_TOLERANCE: f64 = 1e-7;
/// A direction that moves the steady state's equations by less than this share of their terms is not determined by
/// them. It is a hundred times their tolerance.
pub(crate) const SINGULAR: f64 = 1e-9;
/// An entry of a singular vector, whose length is 1, counts from this size on. A lower value would name equations and
/// unknowns that only the error of the derivatives puts there.
pub(crate) const INVOLVED: f64 = 1e-4;

/// A root whose modulus is up to this share above 1 may be a unit root. Rounding moves a double root by about 1e-8.
pub(crate) const UNIT_ROOT: f64 = 1e-6;
/// A scaled matrix, whose entries are of order one, is singular if it has a singular value below this. A slow but
/// stationary root leaves far more.
pub(crate) const EXACTLY_SINGULAR: f64 = 1e-11;
/// A present value is zero if it is below this share of its terms. Households who are held back by the top of a grid
/// leak a little from their budgets, and more than this would show in a table.
pub(crate) const BUDGET_LEAK: f64 = 1e-4;

/// The most vectors in the basis of GMRES. More would save restarts, at the cost of one stacked path each.
pub(crate) const KRYLOV_BASIS: usize = 400;
/// The numbers of banded equations that are factored date by date. A general sparse ordering is quicker for a few, but
/// fills in across distant dates when many are coupled. Past this range, one date's dense block is itself too large.
pub(crate) const STAIRCASE: RangeInclusive<usize> = 24..=1000;

/// The residual that a nonlinear path must reach, as a share of the size of a condition's terms. It is ten times that
/// of the steady state that the path is measured from.
pub(crate) const PATH_TOLERANCE: f64 = 1e-10;
/// How many earlier iterates of a path Anderson acceleration mixes. Each costs two stacked paths of memory.
pub(crate) const ANDERSON_MEMORY: usize = 20;
/// A shock that keeps more than this share of its peak at the last date is cut short enough to show in a table.
pub(crate) const SHOCK_CUT_SHORT: f64 = 1e-4;
