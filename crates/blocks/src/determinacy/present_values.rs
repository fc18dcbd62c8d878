//! The conditions' responses in some experiments, as present values: `Σ zᵗ response(t)` over all dates.

use ndarray::Array2;
use seqspace_linalg::dot;

use crate::graph::Var;
use crate::linear::{Linearisation, SLOWEST_DECAY};

/// One path for each condition. It is empty if the condition does not move.
pub(super) type Experiment = Vec<Vec<f64>>;

/// How the `conditions` move over the first `dates`, if some paths are `given` and nothing else is chosen anew.
pub(super) fn experiment(
    linearisation: &Linearisation,
    conditions: &[Var],
    given: Vec<(Var, Vec<f64>)>,
    dates: usize,
) -> Experiment {
    let mut paths = linearisation.direct_effects(given);
    let take = |&condition: &Var| {
        let mut path = std::mem::take(&mut paths[condition]);
        path.truncate(dates);
        path
    };
    conditions.iter().map(take).collect()
}

/// A discount factor `z`, for paths that are known over some dates and go on from there geometrically.
pub(super) struct Discounting {
    z: f64,
    /// `zᵗ`, and its derivative in `z`.
    powers: Vec<f64>,
    slopes: Vec<f64>,
}

impl Discounting {
    /// It needs at least two dates.
    pub fn new(z: f64, dates: usize) -> Self {
        let powers: Vec<f64> =
            std::iter::successors(Some(1.0), |power| Some(flushed(power * z))).take(dates).collect();
        let slopes = powers.iter().zip(0..).map(|(power, date)| f64::from(date) * power / z).collect();
        Self { z, powers, slopes }
    }

    /// The discount factor of each date.
    pub fn powers(&self) -> &[f64] {
        &self.powers
    }

    /// The present values, with a row for each condition and a column for each experiment.
    pub fn values(&self, experiments: &[Experiment]) -> Array2<f64> {
        self.table(experiments, |path| {
            let (last, decay) = self.last(path);
            let ratio = decay * self.z;
            dot(path, &self.powers) + path[last] * self.powers[last] * ratio / (1.0 - ratio)
        })
    }

    /// Their derivatives in `z`.
    pub fn slopes(&self, experiments: &[Experiment]) -> Array2<f64> {
        self.table(experiments, |path| {
            let (last, decay) = self.last(path);
            let ratio = decay * self.z;
            let beyond = self.slopes[last] * ratio + self.powers[last] * decay / (1.0 - ratio);
            dot(path, &self.slopes) + path[last] * beyond / (1.0 - ratio)
        })
    }

    /// The sizes of their terms over the known dates, in which nothing cancels.
    pub fn sizes(&self, experiments: &[Experiment]) -> Array2<f64> {
        self.table(experiments, |path| {
            path.iter().zip(&self.powers).map(|(term, power)| term.abs() * power).sum()
        })
    }

    /// The last known date, and the factor by which the path shrinks there.
    fn last(&self, path: &[f64]) -> (usize, f64) {
        let last = path.len() - 1;
        let decay = path[last] / path[last - 1];
        (last, if decay.is_nan() { 0.0 } else { decay.clamp(0.0, SLOWEST_DECAY) })
    }

    fn table(&self, experiments: &[Experiment], entry: impl Fn(&[f64]) -> f64) -> Array2<f64> {
        let conditions = experiments.first().map_or(0, Vec::len);
        Array2::from_shape_fn((conditions, experiments.len()), |(row, column)| {
            experiments[column][row].get(..self.powers.len()).map_or(0.0, &entry)
        })
    }
}

/// Zero for a weight that no sum could feel. Numbers near the least float would make arithmetic slow.
fn flushed(power: f64) -> f64 {
    if power < f64::MIN_POSITIVE.sqrt() { 0.0 } else { power }
}
