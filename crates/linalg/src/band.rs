//! Banded matrices and their LU factors, in time linear in the size.

use crate::{Singular, axpy, dot};

/// Rows shorter than this are done before a vector kernel would have started.
const SHORT: usize = 16;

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
        let (lower, upper) = (lower.min(size), upper.min(size));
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

    #[inline(always)]
    fn index(&self, row: usize, column: usize) -> usize {
        row * (2 * self.lower + self.upper) + self.lower + column
    }

    /// Factors the matrix by Gaussian elimination with partial pivoting.
    pub fn factor(mut self) -> Result<BandLu, Singular> {
        let (size, lower) = (self.size, self.lower);
        if !crate::max_abs(&self.entries).is_finite() {
            return Err(Singular { column: None });
        }
        let mut steps = Vec::with_capacity(size);
        let mut multipliers = vec![0.0; size * lower];
        // The last column that any pivot row so far reaches.
        let mut reach = 0;
        for k in 0..size {
            let below = lower.min(size - 1 - k);
            let swap = self.pivot_row(k, below);
            reach = reach.max((swap + self.upper).min(size - 1));
            let (diagonal, right) = (self.index(k, k), reach - k);
            if swap != k {
                let other = self.index(swap, k);
                (0..=right).for_each(|j| self.entries.swap(diagonal + j, other + j));
            }
            if !self.entries[diagonal].is_normal() {
                return Err(Singular::at(k));
            }
            let reciprocal = 1.0 / self.entries[diagonal];
            for (i, multiplier) in multipliers[k * lower..][..below].iter_mut().enumerate() {
                let start = self.index(k + 1 + i, k);
                let (above, row) = self.entries.split_at_mut(start);
                *multiplier = row[0] * reciprocal;
                subtract(&mut row[1..=right], *multiplier, &above[diagonal + 1..][..right]);
            }
            steps.push(Step { swap, right, reciprocal });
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
struct Step {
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
    steps: Vec<Step>,
}

impl BandLu {
    /// Overwrites `x` with `A^-1 x`.
    pub fn solve(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.steps.len(), "band LU: the right-hand side has the wrong length");
        for (k, step) in self.steps.iter().enumerate() {
            if step.swap != k {
                x.swap(k, step.swap);
            }
            let (value, column) = (x[k], self.column_of_l(k));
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
    if x.len() < SHORT { y.iter_mut().zip(x).for_each(|(y, x)| *y -= a * x) } else { axpy(y, -a, x) }
}

/// `start - a.x`. The first entry of `x` is the one just computed, so it is used last.
#[inline(always)]
fn remainder(start: f64, a: &[f64], x: &[f64]) -> f64 {
    if a.len() < SHORT {
        a.iter().zip(x).rfold(start, |rest, (a, x)| rest - a * x)
    } else {
        start - dot(a, x)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::max_abs;
    use crate::testing::{assert_close, noise, noise_matrix, seeded, times};

    proptest! {
        #![proptest_config(seeded(1))]
        #[test]
        fn solutions_leave_no_residual(size in 1..60_usize, lower in 0..5_usize, upper in 0..5_usize, seed: u64) {
            let (lower, upper) = (lower * lower + lower / 4, upper * upper);
            let mut dense = noise_matrix(size, size, seed);
            let mut band = BandMatrix::zeros(size, lower, upper);
            for ((i, j), value) in dense.indexed_iter_mut() {
                if i <= j + lower && j <= i + upper { band.add(i, j, *value) } else { *value = 0.0 }
            }
            let (lu, rhs) = (band.factor().unwrap(), noise(size, 2));
            let (mut x, mut y) = (rhs.clone(), rhs.clone());
            lu.solve(&mut x);
            lu.solve_transposed(&mut y);
            assert_close(&times(dense.view(), &x), &rhs, 1e-13 * max_abs(&x));
            assert_close(&times(dense.t(), &y), &rhs, 1e-13 * max_abs(&y));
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
