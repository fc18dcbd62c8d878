//! Tall stacks of vectors as products of two thin factors.
//!
//! The rows of a fake-news product are successive images under one operator, and about a third of them span the
//! rest to rounding error. Different outputs share much of that span, so they share one basis. Adaptive cross
//! approximation finds it. What is left of *every* row is tracked through fixed random probes, so the error is
//! measured and not assumed.

use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;
use seqspace_linalg::{add_combination, dot, in_parts, max_abs, vectorised};

/// The error allowed in any row, relative to the largest row of its stack.
const TOLERANCE: f64 = 1e-13;
/// The random probes of each row. With this many, its error is underestimated a hundredfold with a probability of about 1e-8.
const PROBES: usize = 4;
/// The multiply-adds that are worth another thread.
const WORK_PER_THREAD: usize = 80_000;

/// Each stack is about its rows of `weights`, times `basis`.
pub(crate) struct LowRank {
    /// The rows of each stack.
    height: usize,
    weights: Array2<f64>,
    basis: Array2<f64>,
}

/// The factors so far, and the probes of what they leave of each row, in units of its stack's size.
struct Crosses<'a> {
    rows: Vec<&'a [f64]>,
    importance: &'a [f64],
    probes: [Vec<f64>; PROBES],
    units: Vec<f64>,
    left: [Vec<f64>; PROBES],
    /// `rank` vectors each, end to end.
    weights: Vec<f64>,
    basis: Vec<f64>,
    rank: usize,
}

impl LowRank {
    /// Compresses stacks of one shape, stored by rows. An error in entry `i` of a row counts `importance[i]` times.
    pub fn new(stacks: &[ArrayView2<f64>], importance: &[f64]) -> LowRank {
        let height = stacks.first().map_or(0, ArrayView2::nrows);
        let rows = stacks.iter().flat_map(|stack| stack.rows());
        let rows = rows.map(|row| row.to_slice().expect("a stack is stored by rows"));
        let mut crosses = Crosses::new(rows.collect(), height, importance);
        while let Some(worst) = crosses.worst_row() {
            crosses.add(worst);
        }
        let Crosses { rows, units, mut weights, mut basis, mut rank, .. } = crosses;
        // One more cross carries a NaN to every row of a stack that has one.
        if units.iter().any(|unit| unit.is_nan()) {
            weights.extend(units.iter().map(|unit| 0.0 * unit));
            basis.extend(importance.iter().map(|_| 1.0));
            rank += 1;
        }
        let matrix = |entries, len| {
            Array2::from_shape_vec((rank, len), entries)
                .expect("each cross adds a whole vector to each factor")
        };
        let weights = matrix(weights, rows.len()).t().as_standard_layout().into_owned();
        LowRank { height, weights, basis: matrix(basis, importance.len()) }
    }

    /// One vector to a row.
    pub fn basis(&self) -> ArrayView2<'_, f64> {
        self.basis.view()
    }

    /// How much of each of them each row of one stack has.
    pub fn weights(&self, stack: usize) -> ArrayView2<'_, f64> {
        self.weights.slice(s![stack * self.height..(stack + 1) * self.height, ..])
    }
}

impl<'a> Crosses<'a> {
    fn new(rows: Vec<&'a [f64]>, height: usize, importance: &'a [f64]) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |weight: &f64| weight * (2.0 * random.f64() - 1.0);
        let probes: [Vec<f64>; PROBES] = std::array::from_fn(|_| importance.iter().map(&mut draw).collect());
        let probed: Vec<[f64; PROBES]> =
            rows.par_iter().map(|row| probes.each_ref().map(|it| dot(row, it))).collect();
        let unit = |stack: &[[f64; PROBES]]| match max_abs(stack.as_flattened()) {
            size if size.is_finite() => vec![1.0 / size.max(f64::MIN_POSITIVE); stack.len()],
            _ => vec![f64::NAN; stack.len()],
        };
        let units: Vec<f64> = probed.chunks(height.max(1)).flat_map(unit).collect();
        let scaled = |probed: f64, unit: &f64| if unit.is_nan() { 0.0 } else { probed * unit };
        let left = std::array::from_fn(|k| {
            probed.iter().zip(&units).map(|(it, unit)| scaled(it[k], unit)).collect()
        });
        let basis = Vec::with_capacity(height.div_ceil(2) * importance.len());
        Self { rows, importance, probes, units, left, weights: Vec::new(), basis, rank: 0 }
    }

    fn worst_row(&self) -> Option<usize> {
        let sizes = self.left.iter().map(|left| (left, max_abs(left)));
        let (left, size) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, size)| *size > TOLERANCE)?;
        left.iter().position(|left| left.abs() == size)
    }

    /// Adds what is left of a row to the basis, and takes from every row as much of it as clears its largest entry.
    fn add(&mut self, worst: usize) {
        let factors = across(&self.weights, self.rows.len(), worst);
        let mut row = less_crosses(self.rows[worst].to_vec(), &factors, &self.basis);
        let weighted: Vec<f64> = vectorised(|| row.iter().zip(self.importance).map(|(a, b)| a * b).collect());
        let size = max_abs(&weighted);
        if let Some(pivot) = weighted.iter().position(|entry| entry.abs() == size).filter(|_| size > 0.0) {
            let column = self.rows.iter().map(|row| row[pivot]).collect();
            let column = less_crosses(column, &across(&self.basis, row.len(), pivot), &self.weights);
            let scale = 1.0 / row[pivot];
            vectorised(
                #[inline(always)]
                || {
                    for entry in row.iter_mut() {
                        *entry *= scale;
                    }
                },
            );
            for (left, probe) in self.left.iter_mut().zip(&self.probes) {
                let probed = dot(&row, probe);
                let weights = column.iter().zip(&self.units);
                for (left, (weight, unit)) in left.iter_mut().zip(weights) {
                    *left -= if *left == 0.0 { 0.0 } else { weight * unit * probed };
                }
            }
            self.weights.extend(column);
            self.basis.extend(row);
            self.rank += 1;
        }
        for left in &mut self.left {
            left[worst] = 0.0;
        }
    }
}

/// `vector` less `factors[k]` times each vector of `stored`, which holds them end to end.
fn less_crosses(mut vector: Vec<f64>, factors: &[f64], stored: &[f64]) -> Vec<f64> {
    let len = vector.len().max(1);
    in_parts(&mut vector[..], WORK_PER_THREAD / factors.len().max(1), &|first, part: &mut [f64]| {
        let terms =
            factors.iter().zip(stored.chunks(len)).map(|(factor, it)| (-factor, &it[first..][..part.len()]));
        add_combination(part, &Vec::from_iter(terms));
    });
    vector
}

/// Entry `at` of each vector of this length.
fn across(stored: &[f64], len: usize, at: usize) -> Vec<f64> {
    stored.iter().skip(at).step_by(len.max(1)).copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn products(stacks: &[Array2<f64>], other: &Array2<f64>) -> Vec<Array2<f64>> {
        let compressed =
            LowRank::new(&Vec::from_iter(stacks.iter().map(|it| it.view())), &vec![1.0; other.ncols()]);
        (0..stacks.len())
            .map(|stack| compressed.weights(stack).dot(&compressed.basis().dot(&other.t())))
            .collect()
    }

    #[test]
    fn products_are_kept_whatever_the_rank_and_the_units() {
        let powers = Array2::from_shape_fn((200, 300), |(t, i)| (0.4 + i as f64 / 500.0).powi(t as i32));
        let full = Array2::from_shape_fn((200, 300), |(t, i)| ((t * t * i + i * i) as f64).sin());
        let mut spike = powers.clone();
        spike[[137, 211]] += 1e-9;
        assert!(LowRank::new(&[powers.view(), (2.0 * &powers).view()], &[1.0; 300]).basis.nrows() < 40);
        let stacks = [1e8 * &powers, 1e-8 * &full, spike, Array2::zeros((200, 300))];
        for (stack, found) in stacks.iter().zip(products(&stacks, &full)) {
            let size = stack.fold(0.0, |size: f64, entry| size.max(entry.abs()));
            assert!((found - stack.dot(&full.t())).iter().all(|gap| gap.abs() <= 1e-10 * size));
        }
    }

    #[test]
    fn a_nan_is_not_lost_and_stays_in_its_stack() {
        let stacks = [ndarray::array![[1.0, 2.0], [f64::NAN, 0.0]], Array2::eye(2)];
        let found = products(&stacks, &Array2::eye(2));
        assert!(found[0].iter().all(|entry| entry.is_nan()));
        assert_eq!(found[1], stacks[1]);
    }
}
