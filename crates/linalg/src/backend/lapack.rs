//! Dense operations through the system's OpenBLAS, which keeps its own threads.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use ndarray_linalg::{AllocatedArray, Diag, JobSvd, Lapack, MatrixLayout, SVDDCInto, UPLO};

use super::{Diagonal, SvdFactors, Triangle, by_columns, entries_mut};
use crate::{Singular, SvdError};

/// Bytes of stack. OpenBLAS's threaded LU recurses with very large frames, which overflow an ordinary thread's stack.
const LU_STACK: usize = 64 << 20;
/// A matrix with no more rows than this is factored without recursion.
const TINY: usize = 8;

fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(LU_STACK).spawn_scoped(scope, work);
        thread
            .expect("a thread can be started")
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn column_layout(matrix: &Array2<f64>) -> MatrixLayout {
    MatrixLayout::F { col: matrix.ncols() as i32, lda: matrix.nrows() as i32 }
}

/// `c += scale a b`.
pub(crate) fn add_product(mut c: ArrayViewMut2<f64>, scale: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    general_mat_mul(scale, &a, &b, 1.0, &mut c);
}

/// Overwrites a matrix stored by columns with `L` and `U`, and returns the original row of each of their rows.
pub(crate) fn factor(matrix: &mut Array2<f64>) -> Result<Vec<usize>, Singular> {
    let layout = column_layout(matrix);
    let is_tiny = matrix.nrows() <= TINY;
    let mut lu = || f64::lu(layout, entries_mut(matrix)).ok();
    let swaps = if is_tiny { lu() } else { on_large_stack(lu) }
        .ok_or_else(|| Singular { column: matrix.diag().iter().position(|&pivot| pivot == 0.0) })?;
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
    let layout = matrix.layout().expect("the factors are contiguous");
    let entries = matrix.as_slice_memory_order().expect("the factors are contiguous");
    f64::solve_triangular(layout, column_layout(rhs), triangle, diagonal, entries, entries_mut(rhs))
        .expect("the factors have no zero pivot");
}

/// The thin singular value decomposition.
pub(crate) fn svd(matrix: ArrayView2<f64>) -> Result<SvdFactors, SvdError> {
    match by_columns(matrix).svddc_into(JobSvd::Some) {
        Ok((Some(u), values, Some(vt))) => Ok((u, values, vt.reversed_axes())),
        _ => Err(SvdError::NotConverged),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factorisation_needs_little_of_its_caller_s_stack() {
        let work = || factor(&mut by_columns(Array2::eye(300).view())).unwrap();
        let rows = std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
        assert_eq!(rows, Vec::from_iter(0..300));
    }
}
