//! The LU factors of a small complex matrix, for one frequency of a Toeplitz system.

use ndarray::ArrayView2;
use num_complex::Complex64;

use crate::{Singular, dot, vectorised};

/// Real and imaginary parts lie apart, so that the arithmetic vectorises.
#[derive(Debug, Clone)]
struct Row {
    re: Vec<f64>,
    im: Vec<f64>,
    /// Its place in the matrix, and what it was divided by.
    origin: usize,
    scale: f64,
}

impl Row {
    #[inline(always)]
    fn at(&self, column: usize) -> Complex64 {
        Complex64::new(self.re[column], self.im[column])
    }

    /// Cancels the entry in `column` with the row `pivot`, and keeps the multiplier in its place.
    #[inline(always)]
    fn reduce(&mut self, pivot: &Self, column: usize, reciprocal: Complex64) {
        let Complex64 { re: a, im: b } = self.at(column) * reciprocal;
        self.re[column] = a;
        self.im[column] = b;
        let own = self.re[column + 1..].iter_mut().zip(&mut self.im[column + 1..]);
        for ((re, im), (x, y)) in own.zip(pivot.re[column + 1..].iter().zip(&pivot.im[column + 1..])) {
            *re -= a * x - b * y;
            *im -= a * y + b * x;
        }
    }

    /// The product of the entries from `first` on with a vector.
    fn times(&self, first: usize, re: &[f64], im: &[f64]) -> Complex64 {
        let a = &self.re[first..][..re.len()];
        let b = &self.im[first..][..re.len()];
        Complex64::new(dot(a, re) - dot(b, im), dot(a, im) + dot(b, re))
    }
}

/// The factors of a square complex matrix, with partial pivoting on scaled rows. Zeros cost nothing.
#[derive(Debug, Clone)]
pub struct ComplexLu {
    rows: Vec<Row>,
    swaps: usize,
}

impl ComplexLu {
    /// Factors a square matrix.
    ///
    /// # Errors
    ///
    /// Fails on a zero pivot, or on one that is not finite.
    pub fn new(matrix: ArrayView2<Complex64>) -> Result<Self, Singular> {
        assert!(matrix.is_square(), "complex LU: the matrix is not square");
        let rows = matrix.rows().into_iter().enumerate().map(|(origin, row)| {
            let scale = row.fold(0.0, |largest, entry| entry.l1_norm().max(largest));
            let (re, im) = row.iter().map(|entry| (entry.re / scale, entry.im / scale)).unzip();
            Row { re, im, origin, scale }
        });
        let mut this = Self { rows: rows.collect(), swaps: 0 };
        vectorised(
            #[inline(always)]
            || this.eliminate(),
        )?;
        Ok(this)
    }

    #[inline(always)]
    fn eliminate(&mut self) -> Result<(), Singular> {
        for k in 0..self.rows.len() {
            let size = |row: usize| self.rows[row].at(k).l1_norm();
            let best = (k..self.rows.len())
                .max_by(|&a, &b| size(a).total_cmp(&size(b)))
                .expect("row `k` is a candidate");
            self.rows.swap(k, best);
            self.swaps += usize::from(best != k);
            let (above, below) = self.rows.split_at_mut(k + 1);
            let reciprocal = above[k].at(k).inv();
            if !reciprocal.is_finite() {
                return Err(Singular::at(k));
            }
            for row in below {
                if row.at(k) != Complex64::ZERO {
                    row.reduce(&above[k], k, reciprocal);
                }
            }
        }
        Ok(())
    }

    /// A logarithm of the determinant, whose imaginary part may be off by whole turns.
    pub fn log_determinant(&self) -> Complex64 {
        let pivots = self.rows.iter().enumerate().map(|(k, row)| row.at(k).ln() + row.scale.ln());
        pivots.sum::<Complex64>() + Complex64::new(0.0, std::f64::consts::PI * (self.swaps % 2) as f64)
    }

    /// Overwrites the parts of `x` with those of `A^-1 x`.
    pub fn solve(&self, re: &mut [f64], im: &mut [f64]) {
        let scaled = |row: &Row| Complex64::new(re[row.origin], im[row.origin]) / row.scale;
        let rhs: Vec<Complex64> = self.rows.iter().map(scaled).collect();
        for (k, row) in self.rows.iter().enumerate() {
            let value = rhs[k] - row.times(0, &re[..k], &im[..k]);
            re[k] = value.re;
            im[k] = value.im;
        }
        for (k, row) in self.rows.iter().enumerate().rev() {
            let value =
                (Complex64::new(re[k], im[k]) - row.times(k + 1, &re[k + 1..], &im[k + 1..])) / row.at(k);
            re[k] = value.re;
            im[k] = value.im;
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2, array};

    use super::*;
    use crate::testing::{assert_close, noise, noise_matrix};

    #[test]
    fn solutions_leave_no_residual() {
        for size in [1, 2, 7, 40] {
            let a = noise_matrix(size, size, 1);
            let b = noise_matrix(size, size, 2);
            let matrix = Array2::from_shape_fn(a.dim(), |at| Complex64::new(a[at], b[at]));
            let mut re = Array1::from(noise(size, 3));
            let mut im = Array1::from(noise(size, 4));
            let lu = ComplexLu::new(matrix.view()).unwrap();
            lu.solve(re.as_slice_mut().unwrap(), im.as_slice_mut().unwrap());
            assert_close(&(a.dot(&re) - b.dot(&im)), &noise(size, 3), 1e-11);
            assert_close(&(a.dot(&im) + b.dot(&re)), &noise(size, 4), 1e-11);
        }
    }

    #[test]
    fn the_determinant_keeps_its_sign_through_a_swap() {
        let [a, b, c, d] =
            [(0.1, 0.0), (2.0, -1.0), (30.0, 5.0), (0.0, 3.0)].map(|(re, im)| Complex64::new(re, im));
        let found = ComplexLu::new(array![[a, b], [c, d]].view()).unwrap().log_determinant().exp();
        assert!((found - (a * d - b * c)).norm() < 1e-12);
        assert!(ComplexLu::new(array![[a, b], [Complex64::ZERO, Complex64::ZERO]].view()).is_err());
    }
}
