//! Banded matrices and their LU factors, in time linear in the size.

use sprs::{CsMat, TriMat};

use crate::{Singular, axpy, dot, max_abs};

/// Rows of fewer entries than this are done before a vector kernel would have started.
const SHORTEST_VECTORISED: usize = 16;

/// A square matrix with `lower` diagonals below the main one and `upper` above.
#[derive(Debug, Clone)]
pub struct BandMatrix {
    size: usize,
    lower: usize,
    upper: usize,
    /// Row by row, each with room for the `lower` further diagonals that row swaps can fill.
    entries: Vec<f64>,
}

impl BandMatrix {
    /// A matrix of zeros.
    pub fn zeros(size: usize, lower: usize, upper: usize) -> Self {
        let lower = lower.min(size);
        let upper = upper.min(size);
        Self { size, lower, upper, entries: vec![0.0; size * (2 * lower + upper + 1)] }
    }

    /// Adds to an entry, which must lie within the band.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        assert!(
            column < self.size && row <= column + self.lower && column <= row + self.upper,
            "outside the band"
        );
        let index = self.index(row, column);
        self.entries[index] += value;
    }

    /// The entries that are not zero, stored by rows.
    pub fn to_sparse(&self) -> CsMat<f64> {
        let mut triplets = TriMat::new((self.size, self.size));
        for row in 0..self.size {
            for column in row.saturating_sub(self.lower)..self.size.min(row + self.upper + 1) {
                let value = self.entries[self.index(row, column)];
                if value != 0.0 {
                    triplets.add_triplet(row, column, value);
                }
            }
        }
        triplets.to_csr()
    }

    #[inline(always)]
    fn index(&self, row: usize, column: usize) -> usize {
        row * (2 * self.lower + self.upper) + self.lower + column
    }

    /// Factors the matrix by Gaussian elimination with partial pivoting.
    ///
    /// # Errors
    ///
    /// Fails on a zero pivot, or on a number that is not finite.
    pub fn factor(mut self) -> Result<BandLu, Singular> {
        let size = self.size;
        let lower = self.lower;
        if !max_abs(&self.entries).is_finite() {
            return Err(Singular { column: None });
        }
        let mut steps = Vec::with_capacity(size);
        let mut multipliers = vec![0.0; size * lower];
        // The last column that any pivot row so far reaches.
        let mut reach = 0;
        for k in 0..size {
            // Bring the largest entry of the column to the diagonal.
            let below = lower.min(size - 1 - k);
            let swap = self.pivot_row(k, below);
            reach = reach.max((swap + self.upper).min(size - 1));
            let diagonal = self.index(k, k);
            let right = reach - k;
            if swap != k {
                let other = self.index(swap, k);
                for j in 0..=right {
                    self.entries.swap(diagonal + j, other + j);
                }
            }
            if !self.entries[diagonal].is_normal() {
                return Err(Singular::at(k));
            }

            // Clear the column below it.
            let reciprocal = 1.0 / self.entries[diagonal];
            for (i, multiplier) in multipliers[k * lower..][..below].iter_mut().enumerate() {
                let start = self.index(k + 1 + i, k);
                let (above, row) = self.entries.split_at_mut(start);
                *multiplier = row[0] * reciprocal;
                subtract(&mut row[1..=right], *multiplier, &above[diagonal + 1..][..right]);
            }
            steps.push(ColumnStep { swap, right, reciprocal });
        }
        Ok(BandLu { matrix: self, multipliers, steps })
    }

    #[inline(always)]
    fn pivot_row(&self, k: usize, below: usize) -> usize {
        let magnitude = |row| self.entries[self.index(row, k)].abs();
        (k + 1..k + 1 + below).fold(k, |best, row| if magnitude(row) > magnitude(best) { row } else { best })
    }
}

/// What the elimination did at one column.
#[derive(Debug, Clone, Copy)]
struct ColumnStep {
    /// The row that was swapped in.
    swap: usize,
    /// How far the row of `U` extends past the diagonal.
    right: usize,
    /// One over the pivot.
    reciprocal: f64,
}

/// The LU factors of a [`BandMatrix`].
#[derive(Debug, Clone)]
pub struct BandLu {
    /// Holds `U` from its diagonal on.
    matrix: BandMatrix,
    /// The columns of `L`.
    multipliers: Vec<f64>,
    steps: Vec<ColumnStep>,
}

impl BandLu {
    /// Overwrites `x` with `A^-1 x`.
    pub fn solve(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.steps.len(), "band LU: the right-hand side has the wrong length");
        for (k, step) in self.steps.iter().enumerate() {
            if step.swap != k {
                x.swap(k, step.swap);
            }
            let value = x[k];
            let column = self.column_of_l(k);
            subtract(&mut x[k + 1..][..column.len()], value, column);
        }
        for (k, step) in self.steps.iter().enumerate().rev() {
            x[k] = remainder(x[k], self.row_of_u(k), &x[k + 1..][..step.right]) * step.reciprocal;
        }
    }

    /// Overwrites `x` with `A^-T x`.
    pub fn solve_transposed(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.steps.len(), "band LU: the right-hand side has the wrong length");
        for (k, step) in self.steps.iter().enumerate() {
            let value = x[k] * step.reciprocal;
            x[k] = value;
            subtract(&mut x[k + 1..][..step.right], value, self.row_of_u(k));
        }
        for (k, step) in self.steps.iter().enumerate().rev() {
            let column = self.column_of_l(k);
            x[k] = remainder(x[k], column, &x[k + 1..][..column.len()]);
            if step.swap != k {
                x.swap(k, step.swap);
            }
        }
    }

    #[inline(always)]
    fn column_of_l(&self, k: usize) -> &[f64] {
        let BandMatrix { size, lower, .. } = self.matrix;
        &self.multipliers[k * lower..][..lower.min(size - 1 - k)]
    }

    #[inline(always)]
    fn row_of_u(&self, k: usize) -> &[f64] {
        &self.matrix.entries[self.matrix.index(k, k) + 1..][..self.steps[k].right]
    }
}

/// `y -= a x`.
#[inline(always)]
fn subtract(y: &mut [f64], a: f64, x: &[f64]) {
    if x.len() < SHORTEST_VECTORISED {
        for (y, x) in y.iter_mut().zip(x) {
            *y -= a * x;
        }
    } else {
        axpy(y, -a, x);
    }
}

/// `start - a.x`. The first entry of `x` is the one just computed, so it is used last.
#[inline(always)]
fn remainder(start: f64, a: &[f64], x: &[f64]) -> f64 {
    if a.len() < SHORTEST_VECTORISED {
        a.iter().zip(x).rfold(start, |rest, (a, x)| rest - a * x)
    } else {
        start - dot(a, x)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, noise, noise_matrix, seeded, times};

    proptest! {
        #![proptest_config(seeded(1))]
        #[test]
        fn solutions_leave_no_residual(size in 1..60_usize, lower in 0..5_usize, upper in 0..5_usize, seed: u64) {
            let lower = lower * lower + lower / 4;
            let upper = upper * upper;
            let mut dense = noise_matrix(size, size, seed);
            let mut band = BandMatrix::zeros(size, lower, upper);
            for ((i, j), value) in dense.indexed_iter_mut() {
                if i <= j + lower && j <= i + upper { band.add(i, j, *value) } else { *value = 0.0 }
            }
            let lu = band.factor().unwrap();
            let rhs = noise(size, 2);
            let mut x = rhs.clone();
            let mut y = rhs.clone();
            lu.solve(&mut x);
            lu.solve_transposed(&mut y);
            assert_close(&times(dense.view(), &x), &rhs, 1e-13 * max_abs(&x));
            assert_close(&times(dense.t(), &y), &rhs, 1e-13 * max_abs(&y));
        }

        #[test]
        fn solutions_undo_the_products_of_sprs(size in 0..60_usize, lower in 0..20_usize, upper in 0..20_usize, seed: u64) {
            let mut band = BandMatrix::zeros(size, lower, upper);
            let mut count = 0;
            for ((i, j), value) in noise_matrix(size, size, seed).indexed_iter() {
                if i <= j + lower && j <= i + upper && (i == j || *value > -0.5) {
                    band.add(i, j, value + 40.0 * f64::from(i == j));
                    count += 1;
                }
            }
            let sparse = band.to_sparse();
            assert_eq!(sparse.nnz(), count);
            let lu = band.factor().unwrap();
            let x = ndarray::Array1::from(noise(size, 2));
            let mut plain = (&sparse * &x).to_vec();
            let mut transposed = (&sparse.transpose_view() * &x).to_vec();
            lu.solve(&mut plain);
            lu.solve_transposed(&mut transposed);
            assert_close(&plain, &x, 1e-13);
            assert_close(&transposed, &x, 1e-13);
        }
    }

    #[test]
    fn pivots_past_a_zero_diagonal_but_refuses_a_singular_matrix() {
        let mut band = BandMatrix::zeros(2, 1, 1);
        band.add(1, 0, 2.0);
        assert_eq!(band.clone().factor().unwrap_err(), Singular::at(1));
        band.add(0, 1, 4.0);
        let mut x = [1.0, 1.0];
        band.clone().factor().unwrap().solve(&mut x);
        assert_eq!(x, [0.5, 0.25]);
        band.add(0, 0, f64::NAN);
        assert!(band.factor().is_err());
    }
}
