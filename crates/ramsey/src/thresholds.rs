//! The thresholds that several files use. Each of the others is at the top of its own file.

/// The share of its peak below which an input of a plan has died out. It is a nonlinear path's accuracy.
pub(crate) const DIED_OUT: f64 = 1e-10;
/// A path below this share of those beside it is measured against that share, since it may be all rounding error.
pub(crate) const SMALL_PATH: f64 = 1e-3;
/// A number this small changes no result, but products of a few such would be subnormal, which is slow.
pub(crate) const NEAR_UNDERFLOW: f64 = 1e-100;
