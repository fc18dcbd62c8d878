//! The second derivative along one direction: one sweep backwards, and one forwards.

use ndarray::{Array2, ArrayView2};
use seqspace_fakenews::Timing;
use seqspace_linalg::{axpy, dot};

use super::{Curved, Expanded};
use crate::error::Error;
use crate::linear::Field;
use crate::transition::Way;

/// What the forward sweep needs from one date.
struct Dated {
    /// The tangents of the outcomes and of the transition's weights.
    tangent: Field,
    /// `D·d²y` for each output.
    direct: Vec<f64>,
    /// The part of `d²Kᵀ D` that the weights' second derivatives give.
    mass: Vec<f64>,
}

impl Curved<'_> {
    /// `d²Y_t / dh²` for each output (row) and date, when the inputs deviate by `h dx` and the distribution at date 0
    /// goes a share `h` of the way to `start`.
    pub fn along(&self, dx: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Array2<f64>, Error> {
        let inputs: Vec<usize> =
            (0..dx.nrows()).filter(|input| dx.row(*input).iter().any(|change| *change != 0.0)).collect();
        let outputs: Vec<usize> = (0..self.household.outputs().len()).collect();
        let period = Expanded::new(self, &inputs, &outputs)?;
        let mut moved = vec![0.0; self.household.states()];
        if let Some(start) = start {
            moved = self.household.masses(&self.stationary, start)?;
            axpy(&mut moved, -1.0, &self.stationary.mass);
        }
        let seconds = period.forward(period.backward(dx).0, moved).0;
        self.check(seconds.rows().into_iter().map(|row| row.into_iter()).zip(&outputs))?;
        Ok(seconds)
    }

    /// `d²/dh²` of the planner's objective in [`Self::discounted`], for tests to compare it with.
    #[cfg(test)]
    pub(crate) fn objective_along(&self, dx: ArrayView2<f64>, weights: &[f64], discount: f64) -> f64 {
        let (inputs, outputs): (Vec<usize>, Vec<usize>) =
            ((0..dx.nrows()).collect(), (0..weights.len()).collect());
        let period = Expanded::new(self, &inputs, &outputs).unwrap();
        let multipliers = period.first.multipliers(weights, discount, true).unwrap();
        let (dates, values) = period.backward(dx);
        let (seconds, mass) = period.forward(dates, vec![0.0; self.household.states()]);
        let later =
            seconds.columns().into_iter().rev().fold(dot(&multipliers.worth, &mass), |later, seconds| {
                dot(weights, &seconds.to_vec()) + discount * later
            });
        later + dot(&multipliers.promise, &values)
    }
}

impl Expanded<'_> {
    /// Each date's record, the last date first, and the second derivative of the values at date 0.
    fn backward(&self, dx: ArrayView2<f64>) -> (Vec<Dated>, Vec<f64>) {
        let (household, linear) = (self.first.household, &self.first.linear);
        let mut kept = household.layout.transition.slots();
        kept.extend(household.layout.outcomes.iter().map(|(outcome, _)| outcome.slot));
        let (mut first, mut second) = (linear.field(), linear.field());
        let (mut values, mut second_values) = (household.zero_values(), household.zero_values());
        let (mut gathered, mut scratch, mut dates) = (Default::default(), Vec::new(), Vec::new());
        for direction in dx.columns().into_iter().rev() {
            self.tangent(&mut first, Some(&direction.to_vec()), Some(&values));
            self.second([&first, &first], &mut second, &mut second_values, &mut gathered);
            household.read_today(&first, &mut values);
            let mut mass = Vec::new();
            self.first.operator.sweep(
                Way::Push,
                &[(&second, &self.first.masses)],
                &mut mass,
                &mut scratch,
                None,
            );
            dates.push(Dated { tangent: first.only(&kept), direct: self.direct(&second), mass });
        }
        (dates, second_values)
    }

    /// The outputs' second derivatives, and that of the distribution at the horizon.
    fn forward(&self, mut dates: Vec<Dated>, mut moved: Vec<f64>) -> (Array2<f64>, Vec<f64>) {
        let (first, outcomes) = (&self.first, &self.first.household.layout.outcomes);
        let mut seconds = Array2::zeros((outcomes.len(), dates.len()));
        let (mut second, mut scratch, mut moved_masses) =
            (vec![0.0; moved.len()], Vec::new(), vec![Vec::new(); first.masses.len()]);
        for mut seconds in seconds.columns_mut() {
            let Some(Dated { tangent, direct, mass }) = dates.pop() else { break };
            let mut aggregate = |when: Timing, moved: &[f64], second: &[f64]| {
                for (output, (outcome, _)) in
                    outcomes.iter().enumerate().filter(|(_, (_, timing))| *timing == when)
                {
                    let cross = tangent.get(outcome.slot).map_or(0.0, |outcome| dot(moved, outcome));
                    seconds[output] =
                        direct[output] + 2.0 * cross + dot(second, &first.linear.frame.arrays[outcome.slot]);
                }
            };
            aggregate(Timing::Start, &moved, &second);
            first.operator.sweep(
                Way::Push,
                &[(&tangent, &first.masses)],
                &mut moved,
                &mut scratch,
                Some(&mut moved_masses),
            );
            moved_masses.iter_mut().flatten().for_each(|mass| *mass *= 2.0);
            first.operator.sweep(Way::Push, &[(&tangent, &moved_masses)], &mut second, &mut scratch, None);
            axpy(&mut second, 1.0, &mass);
            aggregate(Timing::End, &moved, &second);
        }
        (seconds, second)
    }
}
