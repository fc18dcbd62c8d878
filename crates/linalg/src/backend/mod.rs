//! The four dense operations that a back end supplies. Their matrices are never empty.
//!
//! faer's generics are slow to compile, so every use of them sits in a plain function that is not inlined.

#[cfg(not(feature = "lapack"))]
mod faer;
#[cfg(feature = "lapack")]
mod lapack;

#[cfg(not(feature = "lapack"))]
pub(crate) use self::faer::{add_product, factor, solve_triangular, svd};
#[cfg(feature = "lapack")]
pub(crate) use self::lapack::{add_product, factor, solve_triangular, svd};

use ndarray::{Array1, Array2, ArrayView2, ShapeBuilder};

/// The left singular vectors, the singular values, and the right singular vectors.
pub(crate) type SvdFactors = (Array2<f64>, Array1<f64>, Array2<f64>);

/// Which half of a matrix to read.
#[derive(Clone, Copy)]
pub(crate) enum Triangle {
    Lower,
    Upper,
}

/// Whether a triangle's diagonal is the one stored, or all ones.
#[derive(Clone, Copy)]
pub(crate) enum Diagonal {
    Stored,
    Unit,
}

/// A copy stored column by column, as factorisations like it.
pub(crate) fn by_columns(matrix: ArrayView2<f64>) -> Array2<f64> {
    let mut copy = Array2::zeros(matrix.raw_dim().f());
    copy.assign(&matrix);
    copy
}

/// The matrix itself if it is stored column by column, and otherwise a copy that is.
pub(crate) fn into_columns(matrix: Array2<f64>) -> Array2<f64> {
    // A single number counts as contiguous with any strides, but a back end reads them.
    let is_by_columns = matrix.nrows() > 1 && matrix.t().is_standard_layout();
    if is_by_columns { matrix } else { by_columns(matrix.view()) }
}

/// A copy stored row by row, as callers like it.
pub(crate) fn by_rows(matrix: ArrayView2<f64>) -> Array2<f64> {
    by_columns(matrix.t()).reversed_axes()
}

/// The entries of a matrix made by [`by_columns`] or [`into_columns`].
pub(crate) fn entries_mut(matrix: &mut Array2<f64>) -> &mut [f64] {
    matrix.as_slice_memory_order_mut().expect("a fresh copy is contiguous")
}
