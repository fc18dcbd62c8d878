//! The singular value decomposition.

use ndarray::{Array1, Array2, ArrayView2};

use crate::{SvdError, backend};

/// The thin singular value decomposition `A = u diag(values) v^T`.
#[derive(Debug, Clone)]
pub struct Svd {
    /// The left singular vectors, one to a column.
    pub u: Array2<f64>,
    /// The singular values, largest first; as many as the shorter side of `A`.
    pub values: Array1<f64>,
    /// The right singular vectors, one to a column.
    pub v: Array2<f64>,
}

impl Svd {
    /// Decomposes a matrix of any shape.
    ///
    /// # Errors
    ///
    /// Fails on a number that is not finite, or if the back end's iteration does not settle.
    pub fn new(matrix: ArrayView2<f64>) -> Result<Self, SvdError> {
        if matrix.is_empty() {
            let u = Array2::zeros((matrix.nrows(), 0));
            let v = Array2::zeros((matrix.ncols(), 0));
            return Ok(Self { u, values: Array1::zeros(0), v });
        }
        if !matrix.iter().all(|x| x.is_finite()) {
            return Err(SvdError::NotFinite);
        }
        let (u, values, v) = backend::svd(matrix)?;
        Ok(Self { u, values, v })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::{assert_close, noise_matrix, plain_product};

    #[test]
    fn an_infinite_entry_is_an_error() {
        assert_eq!(Svd::new(array![[f64::INFINITY]].view()).unwrap_err(), SvdError::NotFinite);
    }

    #[test]
    fn svd_is_orthogonal_ordered_and_rebuilds_the_matrix() {
        for (rows, columns) in [(1, 1), (9, 4), (4, 9), (150, 140)] {
            let a = noise_matrix(rows, columns, 7);
            let Svd { u, values, v } = Svd::new(a.view()).unwrap();
            assert_close(&plain_product((&u * &values).view(), v.t()), &a, 1e-12);
            for side in [u, v] {
                assert_close(&plain_product(side.t(), side.view()), &Array2::eye(values.len()), 1e-12);
            }
            assert!(values.iter().is_sorted_by(|a, b| a >= b && **b >= 0.0));
        }
    }
}
