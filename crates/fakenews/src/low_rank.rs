//! A tall stack of vectors as the product of two thin factors.
//!
//! The rows of a fake-news product are successive images under one operator, and about a third of them span the
//! rest to rounding error. Adaptive cross approximation finds those rows. What is left of *every* row is
//! tracked through fixed random probes, so the error is measured and not assumed.

use ndarray::{Array2, ArrayView2};
use seqspace_linalg::{axpy, dot, max_abs, product};

/// The error allowed in any row, relative to the largest row.
const TOLERANCE: f64 = 1e-13;
/// A row's error is then underestimated a hundredfold with a probability of about 1e-8.
const PROBES: usize = 4;

/// `rows ≈ weights · basis`.
pub(crate) struct LowRank {
    weights: Array2<f64>,
    basis: Array2<f64>,
}

impl LowRank {
    /// Compresses the `count` rows that `next` writes in turn. An error in entry `i` counts `importance[i]` times.
    pub fn new(count: usize, importance: &[f64], mut next: impl FnMut(&mut Vec<f64>)) -> LowRank {
        let (len, probes) = (importance.len(), probes(importance));
        let probe = |row: &[f64]| -> [f64; PROBES] { std::array::from_fn(|k| dot(row, &probes[k])) };
        let (mut rows, mut left) = (Vec::with_capacity(count * len), Vec::with_capacity(count));
        let (mut row, mut weighted) = (vec![0.0; len], vec![0.0; len]);
        for _ in 0..count {
            next(&mut row);
            left.push(probe(&row));
            rows.extend_from_slice(&row);
        }
        let largest = max_abs(left.as_flattened());
        let (mut weights, mut basis) = (Vec::<Vec<f64>>::new(), Vec::<f64>::new());
        if !largest.is_finite() {
            (weights, basis) = (vec![vec![largest; count]], vec![1.0; len]);
            left.clear();
        }
        while let Some(worst) = worst_row(&left, TOLERANCE * largest) {
            row.copy_from_slice(&rows[worst * len..][..len]);
            weights
                .iter()
                .zip(basis.chunks(len))
                .for_each(|(weights, vector)| axpy(&mut row, -weights[worst], vector));
            weighted
                .iter_mut()
                .zip(&row)
                .zip(importance)
                .for_each(|((out, entry), weight)| *out = entry * weight);
            let size = max_abs(&weighted);
            if let Some(pivot) = weighted.iter().position(|entry| entry.abs() == size).filter(|_| size > 0.0)
            {
                let mut column: Vec<f64> = rows[pivot..].iter().step_by(len).copied().collect();
                weights
                    .iter()
                    .zip(basis.chunks(len))
                    .for_each(|(weights, vector)| axpy(&mut column, -vector[pivot], weights));
                let scale = 1.0 / row[pivot];
                row.iter_mut().for_each(|entry| *entry *= scale);
                let probed = probe(&row);
                for (left, weight) in left.iter_mut().zip(&column).filter(|(left, _)| **left != [0.0; PROBES])
                {
                    left.iter_mut().zip(probed).for_each(|(left, probed)| *left -= weight * probed);
                }
                weights.push(column);
                basis.extend_from_slice(&row);
            }
            left[worst] = [0.0; PROBES];
        }
        LowRank {
            basis: Array2::from_shape_vec((weights.len(), len), basis).unwrap_or_default(),
            weights: Array2::from_shape_fn((count, weights.len()), |(row, k)| weights[k][row]),
        }
    }

    /// The inner product of each row of `self` with each row of `other`.
    pub fn inner_products(&self, other: ArrayView2<f64>) -> Array2<f64> {
        product(self.weights.view(), product(self.basis.view(), other.t()).view())
    }
}

fn worst_row(left: &[[f64; PROBES]], allowed: f64) -> Option<usize> {
    let sizes = left.iter().map(|probed| probed.iter().fold(0.0, |size: f64, entry| size.max(entry.abs())));
    sizes
        .enumerate()
        .filter(|(_, size)| *size > allowed)
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(row, _)| row)
}

/// The same numbers in (-1, 1) on every run, from a linear congruential generator.
fn probes(importance: &[f64]) -> [Vec<f64>; PROBES] {
    let mut state = 1u64;
    let mut draw = |weight: &f64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        weight * f64::from((state >> 32) as i32) / f64::from(i32::MAX)
    };
    std::array::from_fn(|_| importance.iter().map(&mut draw).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compress(rows: &Array2<f64>) -> LowRank {
        let mut remaining = rows.rows().into_iter();
        LowRank::new(rows.nrows(), &vec![1.0; rows.ncols()], |row| *row = remaining.next().unwrap().to_vec())
    }

    #[test]
    fn products_are_kept_whatever_the_rank() {
        let powers = Array2::from_shape_fn((200, 300), |(t, i)| (0.4 + i as f64 / 500.0).powi(t as i32));
        let full = Array2::from_shape_fn((50, 300), |(t, i)| ((t * t * i + i * i) as f64).sin());
        let mut spike = powers.clone();
        spike[[137, 211]] += 1e-9;
        assert!(compress(&powers).basis.nrows() < 40);
        for rows in [&powers, &full, &spike, &Array2::zeros((5, 300))] {
            let gap = compress(rows).inner_products(full.view()) - rows.dot(&full.t());
            assert!(gap.iter().all(|gap| gap.abs() < 1e-10));
        }
    }

    #[test]
    fn a_nan_is_not_lost() {
        let rows = compress(&ndarray::array![[1.0, 2.0], [f64::NAN, 0.0]]);
        assert!(rows.inner_products(Array2::eye(2).view()).iter().all(|entry| entry.is_nan()));
    }
}
