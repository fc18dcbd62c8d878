//! Linear algebra for seqspace: the only crate that names a back end.
//!
//! Dense products and factorisations use faer, or the system's OpenBLAS with the feature `lapack`.
//! Every signature speaks ndarray, sprs or slices. Shapes that do not agree are a mistake of the calling
//! code and panic, as they do in ndarray; bad numbers give an error.

mod anderson;
mod backend;
mod band;
mod cholesky;
mod complex;
mod condition;
#[cfg(test)]
mod degenerate;
mod dense;
mod eigen;
mod error;
mod gmres;
mod meter;
mod parallel;
mod sparse;
mod staircase;
mod stencil;
mod svd;
#[cfg(test)]
mod testing;
mod vector;

pub use anderson::Anderson;
pub use band::{BandLu, BandMatrix};
pub use cholesky::Cholesky;
pub use complex::ComplexLu;
pub use dense::{DenseLu, add_product, product};
pub use eigen::eigenvalues;
pub use error::{NotConverged, PivotError, Singular, SvdError};
pub use gmres::{Gmres, gmres};
pub use meter::{Work, count_moved};
pub use parallel::{Divisible, in_parts, in_pool};
pub use sparse::SparseLu;
pub use staircase::{Stair, StaircaseLu};
pub use stencil::{Stencil, StencilBuilder};
pub use svd::Svd;
pub use vector::{add_combination, axpy, dot, max_abs, norm, scale, vectorised};
