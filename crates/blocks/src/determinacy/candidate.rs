//! The combinations of conditions that have no present value at one discount factor, and what moves them.

use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, s};
use seqspace_linalg::{Svd, norm, product};

use super::present_values::{Discounting, Experiment};
use crate::thresholds::BUDGET_LEAK;

/// Behaviour enters a combination of conditions if it moves it by this share of what it moves them all. That is ten times
/// what an error in the weights could do.
const ENTERS: f64 = 10.0 * BUDGET_LEAK;
/// Of a direction of length 1, at least this much must be left beside those already found for it to be another.
const NEW_DIRECTION: f64 = 0.5;

/// A discount factor, put to the test.
pub(super) struct Candidate {
    z: f64,
    /// The present values in both experiments on each unknown, with each row as shares of its terms.
    values: Array2<f64>,
    /// What each row was multiplied by for that.
    shares: Array1<f64>,
    pub svd: Svd,
}

/// One budget, in the units of the experiments.
pub(super) struct Direction {
    pub z: f64,
    /// `u`, and one over the size of each condition's terms. `u` has length 1 relative to those.
    pub weights: Array1<f64>,
    pub shares: Array1<f64>,
    /// How the unknowns move along the path that grows at this rate.
    pub mode: Array1<f64>,
}

impl Candidate {
    pub fn new(z: f64, experiments: &[Experiment], dates: usize) -> Option<Self> {
        let discounting = Discounting::new(z, dates);
        let shares = discounting.sizes(experiments).sum_axis(Axis(1)).recip();
        let values = discounting.values(experiments) * shares.view().insert_axis(Axis(1));
        let svd = Svd::new(values.view()).ok()?;
        Some(Self { z, values, shares, svd })
    }

    /// The position of the unknown that moves most along the path that grows at this rate.
    pub fn growing_unknown(&self) -> Option<usize> {
        let mode = self.modes().into_iter().next()?;
        (0..mode.len()).max_by(|a, b| mode[*a].abs().total_cmp(&mode[*b].abs()))
    }

    /// The changes of the unknowns that move the present values least, in that order.
    fn modes(&self) -> Vec<Array1<f64>> {
        let square = Svd::new(self.values.slice(s![.., ..self.values.nrows()]));
        square
            .map_or(Vec::new(), |svd| svd.v.columns().into_iter().rev().map(|mode| mode.to_owned()).collect())
    }

    /// The `count` combinations of conditions that come nearest to vanishing, one to a column.
    fn weights(&self, count: usize) -> Array2<f64> {
        &self.svd.u.slice(s![.., -(count as isize)..]) * &self.shares.view().insert_axis(Axis(1))
    }

    /// What an experiment does to those combinations at each date, discounted, as a share of all the conditions' terms.
    fn terms(&self, count: usize, experiment: &Experiment, discounting: &Discounting) -> Array2<f64> {
        let powers = discounting.powers();
        let discounted = Array2::from_shape_fn((experiment.len(), powers.len()), |(row, date)| {
            experiment[row].get(date).map_or(0.0, |term| term * powers[date])
        });
        product(self.weights(count).t(), discounted.view()) / self.total(experiment, discounting)
    }

    fn total(&self, experiment: &Experiment, discounting: &Discounting) -> f64 {
        self.shares.dot(&discounting.sizes(std::slice::from_ref(experiment)))[0] + f64::MIN_POSITIVE
    }

    /// The present value of those combinations in each experiment, as a share of its terms. It is zero for one that does
    /// not enter them.
    pub fn misses(&self, count: usize, experiments: &[Experiment], dates: usize) -> Vec<f64> {
        let discounting = Discounting::new(self.z, dates);
        let miss = |experiment: &Experiment| {
            let terms = self.terms(count, experiment, &discounting);
            let size: f64 = terms.columns().into_iter().map(|at_date| norm(&at_date.to_vec())).sum();
            let value =
                self.weights(count).t().dot(&discounting.values(std::slice::from_ref(experiment)).column(0));
            if size > ENTERS {
                norm(&value.to_vec()) / (size * self.total(experiment, &discounting))
            } else {
                0.0
            }
        };
        experiments.iter().map(miss).collect()
    }

    /// Among those combinations, the ones that the `experiments` move at some date: orthonormal columns, which weigh
    /// shares of terms.
    pub fn entered<'a>(
        &self,
        count: usize,
        experiments: impl Iterator<Item = &'a Experiment>,
        dates: usize,
    ) -> Array2<f64> {
        let discounting = Discounting::new(self.z, dates);
        let mut terms = Array2::zeros((count, 0));
        for experiment in experiments {
            terms = concatenate![Axis(1), terms, self.terms(count, experiment, &discounting)];
        }
        product(self.svd.u.slice(s![.., -(count as isize)..]), span(&terms, ENTERS).view())
    }

    /// What the `entered` directions add to those `known`. A close neighbour's may vanish here too, and count once.
    pub fn beside(&self, known: &[Direction], mut entered: Array2<f64>) -> Vec<Direction> {
        let mut repeated = Array2::zeros((entered.nrows(), 0));
        for direction in known {
            let weights = &direction.weights / &self.shares;
            let weights = &weights / norm(&weights.to_vec());
            if norm(&weights.dot(&self.values).to_vec()) <= BUDGET_LEAK {
                repeated.push_column(weights.view()).expect("each direction weighs every condition");
            }
        }
        let repeated = span(&repeated, BUDGET_LEAK);
        entered -= &repeated.dot(&repeated.t().dot(&entered));
        let new = span(&entered, NEW_DIRECTION);
        let direction = |(weights, mode): (ArrayView1<f64>, Array1<f64>)| Direction {
            z: self.z,
            weights: &weights * &self.shares,
            shares: self.shares.clone(),
            mode,
        };
        new.columns().into_iter().zip(self.modes()).map(direction).collect()
    }
}

/// An orthonormal basis of the directions in which the columns of `matrix` reach further than `least`.
fn span(matrix: &Array2<f64>, least: f64) -> Array2<f64> {
    let Ok(Svd { u, values, .. }) = Svd::new(matrix.view()) else {
        return Array2::zeros((matrix.nrows(), 0));
    };
    let rank = values.iter().filter(|value| **value > least).count();
    u.slice_move(s![.., ..rank])
}
