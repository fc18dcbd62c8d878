//! A moving average: `x(t) = sum over shocks and ages s of response(s) * innovation(t - s)`.

use std::f64::consts::TAU;

use fastrand::Rng;
use ndarray::{Array2, Array3, ArrayView1, s};
use seqspace_blocks as engine;
use seqspace_linalg::{add_correlation, dot, max_abs};

use super::MomentError;
use crate::Error;
use crate::error::InnerError;

/// A response has settled for good if it keeps this share of its peak, and changes by less than `FLAT` of that.
const LASTING: f64 = 1e-6;
const FLAT: f64 = 1e-3;

pub(crate) struct MovingAverage {
    pub names: Vec<String>,
    /// By shock, then by output. Each is zero beyond its end.
    responses: Vec<Vec<Vec<f64>>>,
    /// The dates solved over.
    span: usize,
    pub warnings: Vec<engine::Warning>,
}

impl MovingAverage {
    pub fn new(
        names: Vec<String>,
        mut responses: Vec<Vec<Vec<f64>>>,
        warnings: Vec<engine::Warning>,
    ) -> Result<Self, Error> {
        let span = responses.iter().flatten().map(Vec::len).max().unwrap_or(0);
        for (name, path) in responses.iter_mut().flat_map(|paths| names.iter().zip(paths)) {
            // Leave room for the sums over shocks and dates.
            if !(1e12 * dot(path, path)).is_finite() {
                return Err(InnerError::NotFinite { what: format!("the variance of `{name}`") }.into());
            }
            let negligible = f64::EPSILON * max_abs(path);
            path.truncate(path.iter().rposition(|it| it.abs() > negligible).map_or(0, |last| last + 1));
        }
        Ok(Self { names, responses, span, warnings })
    }

    pub fn check_unit_roots(&self) -> Result<(), Error> {
        for (name, path) in self.responses.iter().flat_map(|paths| self.names.iter().zip(paths)) {
            // The very last dates feel the terminal condition.
            let Some(late @ [level, _, ..]) = path.get(self.span / 2..self.span * 7 / 8) else { continue };
            let is_flat = late.iter().all(|value| (value - level).abs() <= FLAT * level.abs());
            if is_flat && level.abs() > LASTING * max_abs(path) {
                return Err(Error::new(MomentError::UnitRoot { name: name.clone(), level: *level }));
            }
        }
        Ok(())
    }

    /// The output with the largest share of its variance in the last quarter of the dates, and that share.
    pub fn latest(&self) -> (String, f64) {
        let [whole, late] =
            [0, self.span * 3 / 4].map(|first| self.variances(first).sum_axis(ndarray::Axis(1)));
        let shares = late.iter().zip(&whole).map(|(late, whole)| late / whole.max(f64::MIN_POSITIVE));
        let latest = self.names.iter().zip(shares).max_by(|a, b| a.1.total_cmp(&b.1));
        latest.map(|(name, share)| (name.clone(), share)).unwrap_or_default()
    }

    /// By output and shock, the variance from innovations that are at least `age` dates old.
    pub fn variances(&self, age: usize) -> Array2<f64> {
        Array2::from_shape_fn((self.names.len(), self.responses.len()), |(output, shock)| {
            let path = self.responses[shock][output].get(age..).unwrap_or_default();
            dot(path, path)
        })
    }

    /// Entry `[lag, i, j]` is the covariance of output `i` with output `j` at `lag` dates later.
    pub fn autocovariances(&self, count: usize) -> Array3<f64> {
        let width = self.names.len();
        let (mut all, mut sums) = (Array3::zeros((count, width, width)), vec![0.0; count]);
        for (i, j) in ndarray::indices((width, width)) {
            sums.fill(0.0);
            self.responses.iter().for_each(|paths| add_correlation(&mut sums, &paths[i], &paths[j]));
            all.slice_mut(s![.., i, j]).assign(&ArrayView1::from(&sums));
        }
        all
    }

    /// A draw from the stationary distribution, with one row for each date.
    pub fn simulate(&self, periods: usize, seed: u64) -> Array2<f64> {
        let (mut seeds, mut series) = (Rng::with_seed(seed), vec![vec![0.0; periods]; self.names.len()]);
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
        Array2::from_shape_fn((periods, series.len()), |(date, output)| series[output][date])
    }
}

/// Standard normal draws, by the transform of Box and Muller.
fn normals(seed: u64, count: usize) -> Vec<f64> {
    let mut generator = Rng::with_seed(seed);
    let mut uniform = || ((generator.u64(..) >> 11) + 1) as f64 / (1_u64 << 53) as f64;
    (0..count).map(|_| (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()).collect()
}
