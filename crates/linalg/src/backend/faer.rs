//! Dense operations through faer.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{self, ComputeSvdVectors::Thin};
use faer::linalg::triangular_solve as triangular;
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, CowArray, Ix2, ShapeBuilder};

use super::{Diagonal, SvdFactors, Triangle, by_columns, by_rows, entries_mut};
use crate::parallel::{factoring_threads, threads_for};
use crate::{Singular, SvdError};

/// Multiply-adds (about a tenth of a millisecond) below which another thread costs more than it saves.
const WORK_PER_THREAD: usize = 2_000_000;

/// The matrix itself if it is one run of memory, by rows or by columns; otherwise a copy that is.
fn contiguous(matrix: ArrayView2<'_, f64>) -> CowArray<'_, f64, Ix2> {
    if matrix.is_standard_layout() || matrix.t().is_standard_layout() {
        matrix.into()
    } else if matrix.strides()[0] == 1 {
        by_columns(matrix).into()
    } else {
        by_rows(matrix).into()
    }
}

fn view<'a>(matrix: &'a CowArray<f64, Ix2>) -> MatRef<'a, f64> {
    let (rows, columns) = matrix.dim();
    let entries = matrix.as_slice_memory_order().expect("the matrix was made contiguous");
    if matrix.is_standard_layout() {
        MatRef::from_row_major_slice(entries, rows, columns)
    } else {
        MatRef::from_column_major_slice(entries, rows, columns)
    }
}

/// A view of a matrix stored by columns.
fn view_mut(matrix: &mut Array2<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.dim();
    MatMut::from_column_major_slice_mut(entries_mut(matrix), rows, columns)
}

/// `c += scale a b`.
#[inline(never)]
pub(crate) fn add_product(mut c: ArrayViewMut2<f64>, scale: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    let (rows, columns) = c.dim();
    if let Some(entries) = c.as_slice_mut() {
        let threads = threads_for(a.len().saturating_mul(columns), WORK_PER_THREAD);
        let a = contiguous(a);
        let b = contiguous(b);
        let c = MatMut::from_column_major_slice_mut(entries, columns, rows);
        share_product(c, scale, view(&b).transpose(), view(&a).transpose(), threads);
    } else if c.t().is_standard_layout() {
        add_product(c.reversed_axes(), scale, b.t(), a.t());
    } else {
        let mut term = Array2::zeros((rows, columns));
        add_product(term.view_mut(), scale, a, b);
        c += &term;
    }
}

/// Splits the result among ordinary rayon tasks, which never wait on one another and so nest safely.
#[inline(never)]
fn share_product(c: MatMut<f64>, scale: f64, a: MatRef<f64>, b: MatRef<f64>, threads: usize) {
    if threads == 1 {
        return matmul(c, Accum::Add, a, b, scale, Par::Seq);
    }
    let half = threads / 2;
    let ((c0, c1), (a0, a1), (b0, b1)) = if c.nrows() > c.ncols() {
        let cut = c.nrows() * half / threads;
        (c.split_at_row_mut(cut), a.split_at_row(cut), (b, b))
    } else {
        let cut = c.ncols() * half / threads;
        (c.split_at_col_mut(cut), (a, a), b.split_at_col(cut))
    };
    rayon::join(
        || share_product(c0, scale, a0, b0, half),
        || share_product(c1, scale, a1, b1, threads - half),
    );
}

/// Overwrites a matrix stored by columns with `L` and `U`, and returns the original row of each of their rows.
#[inline(never)]
pub(crate) fn factor(matrix: &mut Array2<f64>) -> Result<Vec<usize>, Singular> {
    let size = matrix.nrows();
    let par = factoring_threads(size.saturating_pow(3));
    let mut rows = vec![0_usize; size];
    let mut inverse = vec![0_usize; size];
    let mut scratch = MemBuffer::new(lu_in_place_scratch::<usize, f64>(size, size, par, Default::default()));
    lu_in_place(
        view_mut(matrix),
        &mut rows,
        &mut inverse,
        par,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    Ok(rows)
}

/// Overwrites `rhs`, stored by columns, with the solution of a triangular system.
#[inline(never)]
pub(crate) fn solve_triangular(
    matrix: ArrayView2<f64>,
    triangle: Triangle,
    diagonal: Diagonal,
    rhs: &mut Array2<f64>,
) {
    let threads = threads_for(matrix.len().saturating_mul(rhs.ncols()) / 2, WORK_PER_THREAD).min(rhs.ncols());
    share_solve(view(&contiguous(matrix)), triangle, diagonal, view_mut(rhs), threads);
}

#[inline(never)]
fn share_solve(
    matrix: MatRef<f64>,
    triangle: Triangle,
    diagonal: Diagonal,
    rhs: MatMut<f64>,
    threads: usize,
) {
    if threads > 1 {
        let half = threads / 2;
        let cut = rhs.ncols() * half / threads;
        let (left, right) = rhs.split_at_col_mut(cut);
        rayon::join(
            || share_solve(matrix, triangle, diagonal, left, half),
            || share_solve(matrix, triangle, diagonal, right, threads - half),
        );
        return;
    }
    // Read backwards, an upper triangle is a lower one.
    let (matrix, rhs) = match triangle {
        Triangle::Lower => (matrix, rhs),
        Triangle::Upper => (matrix.reverse_rows_and_cols(), rhs.reverse_rows_mut()),
    };
    match diagonal {
        Diagonal::Stored => triangular::solve_lower_triangular_in_place(matrix, rhs, Par::Seq),
        Diagonal::Unit => triangular::solve_unit_lower_triangular_in_place(matrix, rhs, Par::Seq),
    }
}

/// The thin singular value decomposition.
#[inline(never)]
pub(crate) fn svd(matrix: ArrayView2<f64>) -> Result<SvdFactors, SvdError> {
    let (rows, columns) = matrix.dim();
    let rank = rows.min(columns);
    let par = factoring_threads(matrix.len().saturating_mul(rank));
    let mut u = Array2::zeros((rows, rank).f());
    let mut v = Array2::zeros((columns, rank).f());
    let mut values = Diag::<f64>::zeros(rank);
    let mut scratch =
        MemBuffer::new(svd::svd_scratch::<f64>(rows, columns, Thin, Thin, par, Default::default()));
    svd::svd(
        view(&contiguous(matrix)),
        values.as_mut(),
        Some(view_mut(&mut u)),
        Some(view_mut(&mut v)),
        par,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .map_err(|_| SvdError::NotConverged)?;
    Ok((u, Array1::from_shape_fn(rank, |i| values[i]), v))
}
