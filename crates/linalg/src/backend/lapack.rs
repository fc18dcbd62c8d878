//! Dense operations through the system's OpenBLAS, which keeps its own threads.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use ndarray_linalg::{AllocatedArray, Diag, JobSvd, Lapack, MatrixLayout, SVDDCInto, UPLO};

use super::{Diagonal, Triangle, by_columns, entries_mut};
use crate::{Singular, Svd, SvdFailed};

fn column_layout(matrix: &Array2<f64>) -> MatrixLayout {
    MatrixLayout::F { col: matrix.ncols() as i32, lda: matrix.nrows() as i32 }
}

/// `c += scale a b`.
pub(crate) fn add_product(mut c: ArrayViewMut2<f64>, scale: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    general_mat_mul(scale, &a, &b, 1.0, &mut c);
}

/// Overwrites a matrix stored by columns with `L` and `U`, and returns the original row of each of their rows.
pub(crate) fn factor(matrix: &mut Array2<f64>) -> Result<Vec<usize>, Singular> {
    let swaps = f64::lu(column_layout(matrix), entries_mut(matrix))
        .map_err(|_| Singular { column: matrix.diag().iter().position(|&pivot| pivot == 0.0) })?;
    let mut rows: Vec<usize> = (0..matrix.nrows()).collect();
    for (row, swap) in swaps.into_iter().enumerate() {
        rows.swap(row, swap as usize - 1);
    }
    Ok(rows)
}

/// Overwrites `rhs`, stored by columns, with the solution of a triangular system.
pub(crate) fn solve_triangular(
    matrix: ArrayView2<f64>,
    triangle: Triangle,
    diagonal: Diagonal,
    rhs: &mut Array2<f64>,
) {
    let triangle = match triangle {
        Triangle::Lower => UPLO::Lower,
        Triangle::Upper => UPLO::Upper,
    };
    let diagonal = match diagonal {
        Diagonal::Stored => Diag::NonUnit,
        Diagonal::Unit => Diag::Unit,
    };
    let (layout, entries) = (matrix.layout(), matrix.as_slice_memory_order());
    let (layout, entries) = layout.ok().zip(entries).expect("the factors are contiguous");
    f64::solve_triangular(layout, column_layout(rhs), triangle, diagonal, entries, entries_mut(rhs))
        .expect("the factors have no zero pivot");
}

/// The thin singular value decomposition.
pub(crate) fn svd(matrix: ArrayView2<f64>) -> Result<Svd, SvdFailed> {
    match by_columns(matrix).svddc_into(JobSvd::Some) {
        Ok((Some(u), values, Some(vt))) => Ok(Svd { u, values, v: vt.reversed_axes() }),
        _ => Err(SvdFailed::NotConverged),
    }
}
