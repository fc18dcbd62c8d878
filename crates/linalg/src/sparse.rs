//! Sparse LU. It uses faer under either back end, as LAPACK has none.

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use ndarray::{Array2, ArrayView2};
use sprs::CsMat;

use crate::backend::{by_columns, by_rows, entries_mut};
use crate::{Singular, condition, max_abs};

/// The LU factors of a sparse square matrix, with partial pivoting and a column order that limits fill.
#[derive(Debug, Clone)]
pub struct SparseLu {
    /// None if the matrix is empty.
    factors: Option<Lu<usize, f64>>,
    size: usize,
    /// The 1-norm of the matrix.
    norm: f64,
}

impl SparseLu {
    /// Factors the matrix with these `(row, column, value)` entries; duplicates add.
    #[cfg(test)]
    pub(crate) fn new(size: usize, entries: &[(usize, usize, f64)]) -> Result<Self, Singular> {
        let mut triplets = sprs::TriMat::with_capacity((size, size), entries.len());
        for &(row, column, value) in entries {
            triplets.add_triplet(row, column, value);
        }
        Self::from_sparse(&triplets.to_csc())
    }

    /// Factors a square matrix. One that is stored by columns is read where it lies, and one by rows is copied.
    /// Ask [`Self::check_condition`] about a matrix that may be nearly singular.
    ///
    /// # Errors
    ///
    /// Fails on a zero pivot, or on a number that is not finite.
    #[inline(never)]
    pub fn from_sparse(matrix: &CsMat<f64>) -> Result<Self, Singular> {
        let size = matrix.rows();
        assert_eq!(matrix.cols(), size, "sparse LU: the matrix is not square");
        if size == 0 {
            return Ok(Self { factors: None, size, norm: 0.0 });
        }
        if matrix.is_csr() {
            return Self::from_sparse(&matrix.to_csc());
        }
        // Both libraries keep each column's rows in rising order, with no duplicates.
        let starts = matrix.proper_indptr();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, matrix.indices());
        let matrix = SparseColMatRef::new(pattern, matrix.data());

        let sums: Vec<f64> = (0..size).map(|j| matrix.val_of_col(j).iter().map(|x| x.abs()).sum()).collect();
        if let Some(column) = sums.iter().position(|sum| !sum.is_normal()) {
            return Err(Singular::at(column));
        }
        let factors = matrix.sp_lu().map_err(|_| Singular { column: None })?;
        let lu = Self { factors: Some(factors), size, norm: max_abs(&sums) };
        // faer does not show its pivots, but a zero among them spoils any solution.
        let probe = lu.solve(Array2::ones((size, 1)).view());
        if probe.iter().all(|x| x.is_finite()) { Ok(lu) } else { Err(Singular { column: None }) }
    }

    /// Solves `A x = rhs` for each column of `rhs`.
    pub fn solve(&self, rhs: ArrayView2<f64>) -> Array2<f64> {
        self.substitute(rhs, false)
    }

    /// Solves `A^T x = rhs` for each column of `rhs`.
    pub fn solve_transposed(&self, rhs: ArrayView2<f64>) -> Array2<f64> {
        self.substitute(rhs, true)
    }

    /// Tests whether solutions can be trusted, at the cost of a few solves.
    ///
    /// # Errors
    ///
    /// If the matrix is singular to working precision, gives an estimate of one over its condition number.
    pub fn check_condition(&self) -> Result<(), f64> {
        condition::check(|enough| self.reciprocal_condition(enough))
    }

    pub(crate) fn reciprocal_condition(&self, enough: f64) -> f64 {
        condition::reciprocal_condition(
            self.size,
            self.norm,
            [&|b| self.solve(b), &|b| self.solve_transposed(b)],
            enough,
        )
    }

    #[inline(never)]
    fn substitute(&self, rhs: ArrayView2<f64>, transposed: bool) -> Array2<f64> {
        assert_eq!(rhs.nrows(), self.size, "sparse LU: the right-hand side has the wrong height");
        let mut x = by_columns(rhs);
        if let Some(factors) = &self.factors {
            let x = MatMut::from_column_major_slice_mut(entries_mut(&mut x), rhs.nrows(), rhs.ncols());
            if transposed { factors.solve_transpose_in_place(x) } else { factors.solve_in_place(x) }
        }
        by_rows(x.view())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DenseLu;
    use crate::testing::{assert_close, noise, noise_matrix};

    #[test]
    fn agrees_with_dense_lu_and_adds_duplicates() {
        for (size, per_row) in [(1, 2), (40, 3), (200, 40)] {
            let values = noise(size * per_row, 1);
            let mut entries: Vec<_> =
                (0..values.len()).map(|k| (k % size, k * k / 7 % size, values[k])).collect();
            entries.extend((0..2 * size).map(|k| (k % size, (k + 1) % size, 2.0)));
            let mut dense = Array2::zeros((size, size));
            for &(i, j, value) in &entries {
                dense[[i, j]] += value;
            }
            let sparse = SparseLu::new(size, &entries).unwrap();
            let dense = DenseLu::new(dense).unwrap();
            let rhs = noise_matrix(size, 3, 2);
            assert_close(&sparse.solve(rhs.view()), &dense.solve(rhs.view()), 1e-9);
            assert_close(&sparse.solve_transposed(rhs.view()), &dense.solve_transposed(rhs.view()), 1e-9);
            assert!((0.3..3.0).contains(
                &(sparse.reciprocal_condition(f64::INFINITY) / dense.reciprocal_condition(f64::INFINITY))
            ));
        }
    }

    #[test]
    fn a_matrix_may_be_stored_by_rows_or_by_columns() {
        let by_rows =
            CsMat::new((3, 3), vec![0, 2, 3, 5], vec![1, 2, 0, 0, 2], vec![2.0, 1.0, 4.0, -1.0, 3.0]);
        let x = noise_matrix(3, 2, 3);
        let rhs = &by_rows * &x;
        for matrix in [by_rows.to_csc(), by_rows] {
            assert_close(&SparseLu::from_sparse(&matrix).unwrap().solve(rhs.view()), &x, 1e-14);
        }
    }

    #[test]
    fn bad_matrices_are_errors() {
        assert!(SparseLu::new(2, &[(0, 0, 1.0)]).is_err());
        assert!(SparseLu::new(2, &[(0, 0, 1.0), (0, 1, 1.0)]).is_err());
        assert!(SparseLu::new(2, &[(0, 0, 1.0), (1, 1, f64::NAN)]).is_err());
        for size in [2, 3, 150] {
            let ones: Vec<_> = (0..size * size).map(|k| (k / size, k % size, 1.0)).collect();
            assert!(SparseLu::new(size, &ones).is_err());
        }
    }
}
