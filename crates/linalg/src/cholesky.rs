//! The Cholesky factor of a symmetric matrix, through faer under either back end.
//!
//! Rows are never swapped. So the first pivot that fails marks the smallest leading block that is not positive definite.

use faer::MatMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use ndarray::{Array2, ArrayView1};

use crate::backend::{entries_mut, into_columns};
use crate::meter::count_multiply_adds;
use crate::parallel::factoring_threads;
use crate::{PivotError, axpy};

/// The lower triangular `L` with `A = L L^T`.
#[derive(Debug, Clone)]
pub struct Cholesky {
    /// Stored by columns. What lies above the diagonal means nothing.
    factor: Array2<f64>,
}

impl Cholesky {
    /// Factors a symmetric matrix, of which only the lower triangle is read. One stored by columns needs no copy.
    ///
    /// Pivot `k` is `L[k, k]^2`: what is left of `A[k, k]` once the rows before it are eliminated.
    ///
    /// # Errors
    ///
    /// Gives the first pivot that is not finite, or is not above `zero_share` times the size of its `A[k, k]`.
    pub fn new(matrix: Array2<f64>, zero_share: f64) -> Result<Self, PivotError> {
        assert!(matrix.is_square(), "Cholesky: the matrix is not square");
        let tolerances = matrix.diag().mapv(|entry| zero_share * entry.abs());
        let mut factor = into_columns(matrix);
        count_multiply_adds(factor.len() * factor.nrows() / 6);
        let stopped_at = factor_in_place(&mut factor);

        // faer goes on past a tiny positive pivot, which spoils the later ones. So those before its stop come first.
        for (index, &tolerance) in tolerances.iter().enumerate() {
            let is_stop = stopped_at == Some(index);
            let entry = factor[[index, index]];
            let value = if is_stop { entry } else { entry * entry };
            if is_stop || value <= tolerance {
                return Err(PivotError { index, value, tolerance });
            }
        }
        Ok(Self { factor })
    }

    /// The diagonal of `L`.
    pub fn diagonal(&self) -> ArrayView1<'_, f64> {
        self.factor.diag()
    }

    /// Overwrites `x` with `L^-1 x`.
    pub fn solve_lower(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.factor.nrows(), "Cholesky: the right-hand side has the wrong length");
        for (k, column) in self.factor.columns().into_iter().enumerate() {
            let column = column.to_slice().expect("the factor is stored by columns");
            x[k] /= column[k];
            let solved = x[k];
            axpy(&mut x[k + 1..], -solved, &column[k + 1..]);
        }
    }
}

/// Overwrites a matrix stored by columns with `L`. If a pivot is not positive, it stops there, leaves the pivot on the
/// diagonal, and returns its index.
#[inline(never)]
fn factor_in_place(matrix: &mut Array2<f64>) -> Option<usize> {
    let size = matrix.nrows();
    let par = factoring_threads(size.saturating_pow(3) / 2);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(size, par, Default::default()));
    let matrix = MatMut::from_column_major_slice_mut(entries_mut(matrix), size, size);
    match cholesky_in_place(matrix, Default::default(), par, MemStack::new(&mut scratch), Default::default())
    {
        Ok(_) => None,
        Err(LltError::NonPositivePivot { index }) => Some(index),
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::{assert_close, noise, noise_matrix, times};

    /// A matrix with these pivots, with NaN above its diagonal, and the triangle of unit diagonal that eliminates it.
    fn with_pivots(pivots: &[f64]) -> (Array2<f64>, Array2<f64>) {
        let size = pivots.len();
        let noise = noise_matrix(size, size, 1) / size as f64;
        let unit = Array2::from_shape_fn(
            (size, size),
            |(i, j)| if j < i { noise[[i, j]] } else { f64::from(i == j) },
        );
        let whole = crate::product((&unit * &ndarray::aview1(pivots)).view(), unit.t());
        (Array2::from_shape_fn((size, size), |(i, j)| if j <= i { whole[[i, j]] } else { f64::NAN }), unit)
    }

    #[test]
    fn the_factor_has_the_roots_of_the_pivots_and_solves() {
        for size in [0, 1, 2, 37, 150] {
            let (matrix, unit) = with_pivots(&vec![4.0; size]);
            let cholesky = Cholesky::new(matrix, 1e-11).unwrap();
            assert_close(cholesky.diagonal(), &vec![2.0; size], 1e-13);
            for zeros in [0, size / 2, size] {
                let mut rhs = noise(size, 2);
                rhs[..zeros].fill(0.0);
                let mut x = rhs.clone();
                cholesky.solve_lower(&mut x);
                assert_close(&times((2.0 * &unit).view(), &x), &rhs, 1e-13);
            }
        }
    }

    /// The places lie on both sides of the edges of faer's blocks.
    #[test]
    fn the_error_gives_the_first_bad_pivot_wherever_it_is() {
        for index in [0, 1, 31, 32, 63, 64, 127, 128, 200, 256, 290] {
            for pivot in [-0.25, 0.0] {
                let mut pivots = vec![1.0; 300];
                pivots[index] = pivot;
                pivots[295] = -1.0;
                let error = Cholesky::new(with_pivots(&pivots).0, 1e-11).unwrap_err();
                assert_eq!((error.index, error.is_zero()), (index, pivot == 0.0));
                assert_close(&[error.value], &[pivot], 1e-13);
            }
        }
    }

    #[test]
    fn a_pivot_is_judged_against_its_own_diagonal_entry() {
        let nearly_singular = array![[1e-30, 0.0], [1.0, 1.000001e30]];
        assert!(Cholesky::new(nearly_singular.clone(), 1e-7).is_ok());
        let error = Cholesky::new(nearly_singular, 1e-5).unwrap_err();
        assert!(error.index == 1 && error.value > 0.0 && error.is_zero());
        let error = Cholesky::new(array![[1.0, 0.0], [f64::NAN, 1.0]], 1e-5).unwrap_err();
        assert!(error.index == 1 && !error.is_zero());
    }
}
