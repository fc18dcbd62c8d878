//! Combinations of a matrix's rows, with weights that are mostly smooth in the row's number.
//!
//! Reading the matrix is the whole cost. A decaying path is a short polynomial on each of a few ever longer stretches,
//! so the combinations that these polynomials give are kept, and read instead wherever they are exact.

use std::ops::Range;

use ndarray::{Array2, s};

use seqspace_linalg::{add_combination, axpy, dot, max_abs, norm, product, scale};

/// The row at which the first stretch starts. A stretch of earlier rows would be too short to save any reading.
const FIRST_STRETCH: usize = 16;
/// Each stretch ends at this multiple of its start.
const STRETCH_GROWTH: usize = 3;
/// The number of polynomials that fits any decaying exponential over such a stretch.
const POLYNOMIALS: usize = 26;
/// An error in a weight that is this share of the largest weight is left to rounding.
const NEGLIGIBLE_WEIGHT: f64 = 4e-15;

/// A matrix, ready for such combinations.
#[derive(Clone, Debug)]
pub(crate) struct PiecewiseRows {
    rows: Array2<f64>,
    stretches: Vec<Stretch>,
}

#[derive(Clone, Debug)]
struct Stretch {
    rows: Range<usize>,
    /// Orthonormal polynomials over those rows, and the combination that each gives.
    polynomials: Array2<f64>,
    combined: Array2<f64>,
}

fn slices(matrix: &Array2<f64>) -> impl Iterator<Item = &[f64]> {
    matrix.rows().into_iter().map(|row| row.to_slice().expect("the matrix is stored by rows"))
}

/// Orthonormal polynomials over `len` points, one to a row. Each is the one before times the position, orthogonalised
/// twice.
fn polynomials(len: usize) -> Array2<f64> {
    let mut found = Vec::<Vec<f64>>::new();
    let mut next = vec![1.0; len];
    for _ in 0..POLYNOMIALS.min(len) {
        for other in found.iter().chain(&found) {
            let overlap = dot(other, &next);
            axpy(&mut next, -overlap, other);
        }
        let length = norm(&next);
        scale(&mut next, length.recip());
        found.push(next.clone());
        for (at, entry) in next.iter_mut().enumerate() {
            *entry *= at as f64 - 0.5 * len as f64;
        }
    }
    Array2::from_shape_fn((found.len(), len), |(term, at)| found[term][at])
}

impl PiecewiseRows {
    /// Prepares `rows`.
    pub fn new(rows: Array2<f64>) -> Self {
        let rows = if rows.is_standard_layout() { rows } else { rows.as_standard_layout().into_owned() };
        let starts = std::iter::successors(Some(FIRST_STRETCH), |start| Some(STRETCH_GROWTH * start));
        let stretch = |start: usize| {
            let own = start..rows.nrows().min(STRETCH_GROWTH * start);
            let polynomials = polynomials(own.len());
            let combined = product(polynomials.view(), rows.slice(s![own.clone(), ..]));
            Stretch { rows: own, polynomials, combined }
        };
        Self { stretches: starts.take_while(|start| *start < rows.nrows()).map(stretch).collect(), rows }
    }

    /// Adds to `sum` each row times its weight. There is one weight for each row.
    pub fn add_to(&self, sum: &mut [f64], weights: &[f64]) {
        let negligible = NEGLIGIBLE_WEIGHT * max_abs(weights);
        let plain = |rows: Range<usize>| {
            weights[rows.clone()].iter().copied().zip(slices(&self.rows).skip(rows.start))
        };
        let mut terms: Vec<(f64, &[f64])> = plain(0..FIRST_STRETCH.min(weights.len())).collect();
        for Stretch { rows, polynomials, combined } in &self.stretches {
            let mut left = weights[rows.clone()].to_vec();
            if max_abs(&left) <= negligible {
                continue;
            }
            // Project the weights on the polynomials, and see what is left.
            let sizes: Vec<f64> = slices(polynomials).map(|polynomial| dot(polynomial, &left)).collect();
            add_combination(
                &mut left,
                &Vec::from_iter(sizes.iter().map(|size| -size).zip(slices(polynomials))),
            );
            if max_abs(&left) <= negligible {
                terms.extend(sizes.into_iter().zip(slices(combined)));
            } else {
                terms.extend(plain(rows.clone()));
            }
        }
        terms.retain(|(weight, _)| weight.is_nan() || weight.abs() > negligible);
        add_combination(sum, &terms);
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;
    use seqspace_linalg::Work;

    /// Numbers spread evenly over (-1, 1).
    fn noise(len: usize, seed: u64) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..len).map(|_| 2.0 * random.f64() - 1.0).collect()
    }

    #[track_caller]
    fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
        }
    }

    #[test]
    fn any_weights_give_the_plain_sum_and_smooth_ones_read_less() {
        for len in [0, 5, 17, 300] {
            let rows = Array2::from_shape_vec((len, 500), noise(len * 500, 1)).unwrap();
            let prepared = PiecewiseRows::new(rows.clone());
            let decaying = |rho: f64, start: usize| {
                Vec::from_iter(
                    (0..len).map(|at| at.checked_sub(start).map_or(0.0, |age| rho.powi(age as i32))),
                )
            };
            let smooth = [0.0, 0.6, 0.9, 0.999].map(|rho| (decaying(rho, 0), true));
            let rough = [decaying(-0.9, 0), decaying(0.9, 30), noise(len, 2)].map(|weights| (weights, false));
            for (weights, is_smooth) in smooth.into_iter().chain(rough) {
                let mut sum = vec![0.0; 500];
                let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
                let ((), work) = alone.install(|| Work::of(|| prepared.add_to(&mut sum, &weights)));
                assert_close(&sum, &Array1::from(weights).dot(&rows).to_vec(), 1e-13);
                assert!(!is_smooth || work.numbers_moved < 150 * 500);
            }
        }
    }

    #[test]
    fn rows_may_be_empty_and_weights_zero_at_either_end() {
        for len in [0, 1, 16, 17, 49] {
            for width in [0, 1, 3] {
                let prepared = PiecewiseRows::new(Array2::ones((width, len)).reversed_axes());
                for support in [0..0, 0..len.min(1), len.saturating_sub(1)..len, 0..len] {
                    let weights = Vec::from_iter((0..len).map(|at| f64::from(support.contains(&at))));
                    let mut sum = vec![0.0; width];
                    prepared.add_to(&mut sum, &weights);
                    assert_close(&sum, &vec![support.len() as f64; width], 1e-13);
                }
            }
        }
    }
}
