//! A moving average: `x(t) = sum over shocks and ages s of response(s) * innovation(t - s)`.

use std::f64::consts::TAU;

use fastrand::Rng;
use ndarray::{Array2, Array3, ArrayView1, s};
use seqspace_linalg::{dot, max_abs};
use seqspace_notices::Warning;

use crate::error::Error;
use crate::limits::{MOST_STATISTICS, check_count};
use crate::toeplitz::add_correlation;

/// A late response above this share of its peak is more than the solver's error.
const LASTING: f64 = 1e-6;
/// It has settled for good if it changes by less than this share of itself over three eighths of the dates.
const UNCHANGING: f64 = 1e-3;
/// A sum of squares must stay finite when multiplied by this, which leaves room for sums over shocks and dates.
const HEADROOM: f64 = 1e12;

/// Some variables as a weighted sum of all past innovations.
pub struct MovingAverage {
    /// The outputs.
    pub names: Vec<String>,
    /// By shock, then by output. Each is zero beyond its end.
    responses: Vec<Vec<Vec<f64>>>,
    /// The dates solved over.
    span: usize,
    /// Doubts about the responses.
    pub warnings: Vec<Warning>,
}

impl MovingAverage {
    pub(crate) fn new(
        names: Vec<String>,
        mut responses: Vec<Vec<Vec<f64>>>,
        warnings: Vec<Warning>,
    ) -> Result<Self, Error> {
        let span = responses.iter().flatten().map(Vec::len).max().unwrap_or(0);
        for (name, path) in responses.iter_mut().flat_map(|paths| names.iter().zip(paths)) {
            if !(HEADROOM * dot(path, path)).is_finite() {
                return Err(Error::not_finite(format!("the variance of `{name}`")));
            }
            let negligible = f64::EPSILON * max_abs(path);
            path.truncate(path.iter().rposition(|it| it.abs() > negligible).map_or(0, |last| last + 1));
        }
        Ok(Self { names, responses, span, warnings })
    }

    pub(crate) fn check_unit_roots(&self) -> Result<(), Error> {
        for (name, path) in self.responses.iter().flat_map(|paths| self.names.iter().zip(paths)) {
            // The very last dates feel the terminal condition.
            let Some(late @ [level, _, ..]) = path.get(self.span / 2..self.span * 7 / 8) else { continue };
            let is_flat = late.iter().all(|value| (value - level).abs() <= UNCHANGING * level.abs());
            if is_flat && level.abs() > LASTING * max_abs(path) {
                return Err(Error::UnitRoot { name: name.clone(), level: *level });
            }
        }
        Ok(())
    }

    /// The output with the largest share of its variance in the last quarter of the dates, and that share.
    pub(crate) fn slowest(&self) -> Option<(String, f64)> {
        let [whole, late] =
            [0, self.span * 3 / 4].map(|first| self.variances(first).sum_axis(ndarray::Axis(1)));
        let shares = late.iter().zip(&whole).map(|(late, whole)| late / whole.max(f64::MIN_POSITIVE));
        let latest = self.names.iter().zip(shares).max_by(|a, b| a.1.total_cmp(&b.1));
        latest.map(|(name, share)| (name.clone(), share))
    }

    /// By output and shock, the variance from innovations that are at least `age` dates old.
    pub(crate) fn variances(&self, age: usize) -> Array2<f64> {
        Array2::from_shape_fn((self.names.len(), self.responses.len()), |(output, shock)| {
            // A response that has ended is zero at that age.
            let path = self.responses[shock][output].get(age..).unwrap_or_default();
            dot(path, path)
        })
    }

    /// Entry `[lag, i, j]` is the covariance of output `i` with output `j` at `lag` dates later.
    pub(crate) fn autocovariances(&self, count: usize) -> Array3<f64> {
        let width = self.names.len();
        let mut all = Array3::zeros((count, width, width));
        let mut sums = vec![0.0; count];
        for (i, j) in ndarray::indices((width, width)) {
            sums.fill(0.0);
            for paths in &self.responses {
                add_correlation(&mut sums, &paths[i], &paths[j]);
            }
            all.slice_mut(s![.., i, j]).assign(&ArrayView1::from(&sums));
        }
        all
    }

    /// A draw from the stationary distribution: each output over `periods` dates.
    ///
    /// # Errors
    ///
    /// If it would be too large.
    pub fn simulate(&self, periods: usize, seed: u64) -> Result<Vec<(String, Vec<f64>)>, Error> {
        check_count(periods.saturating_mul(self.names.len()), "simulated values", MOST_STATISTICS)?;
        let mut seeds = Rng::with_seed(seed);
        let mut series = vec![vec![0.0; periods]; self.names.len()];
        for paths in &self.responses {
            // Past and future have a stream each, so that a date's innovation depends on neither of their lengths.
            let [mut innovations, future] = [self.span, periods].map(|count| normals(seeds.u64(..), count));
            innovations.reverse();
            innovations.extend(future);
            for (sums, path) in series.iter_mut().zip(paths) {
                let oldest_first: Vec<f64> = path.iter().rev().copied().collect();
                add_correlation(sums, &oldest_first, &innovations[self.span + 1 - path.len()..]);
            }
        }
        Ok(self.names.iter().cloned().zip(series).collect())
    }
}

/// Standard normal draws, by the transform of Box and Muller.
fn normals(seed: u64, count: usize) -> Vec<f64> {
    let mut generator = Rng::with_seed(seed);
    let mut uniform = || ((generator.u64(..) >> 11) + 1) as f64 / (1_u64 << 53) as f64;
    (0..count).map(|_| (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_order(rho: f64) -> MovingAverage {
        let response = (0..400).map(|age| rho.powi(age)).collect();
        MovingAverage::new(vec!["x".into()], vec![vec![response]], Vec::new()).unwrap()
    }

    #[test]
    fn an_autoregression_has_its_closed_form_autocovariances() {
        let found = first_order(0.8).autocovariances(5);
        for lag in 0..5 {
            assert!((found[[lag, 0, 0]] - 0.8_f64.powi(lag as i32) / 0.36).abs() < 1e-13);
        }
    }

    #[test]
    fn only_a_response_that_stays_is_a_unit_root() {
        assert!(matches!(first_order(1.0).check_unit_roots(), Err(Error::UnitRoot { .. })));
        assert!(first_order(0.999).check_unit_roots().is_ok());
    }

    #[test]
    fn a_long_simulation_has_the_variance_and_extends_a_short_one() {
        let [short, long] =
            [10, 100_000].map(|periods| first_order(0.5).simulate(periods, 7).unwrap().remove(0).1);
        assert!(short.iter().zip(&long).all(|(a, b)| (a - b).abs() < 1e-12));
        assert!((dot(&long, &long) / 1e5 * 0.75 - 1.0).abs() < 0.03);
    }
}
