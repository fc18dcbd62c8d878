//! The second derivative along one direction: sweeps backwards, then forwards.

use ndarray::{Array2, ArrayView2, ArrayViewMut1, aview1};
use seqspace_fakenews::Timing;
use seqspace_linalg::{axpy, dot};

use super::{Expanded, SecondOrderPeriod};
use crate::error::Error;
use crate::news::Linearised;
use crate::transition::{ActedOn, Way};

impl SecondOrderPeriod<'_> {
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
        let seconds = period.along(dx, moved).0;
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
        let (seconds, mass, values) = period.along(dx, vec![0.0; self.household.states()]);
        let later =
            seconds.columns().into_iter().rev().fold(dot(&multipliers.worth, &mass), |later, seconds| {
                dot(weights, &seconds.to_vec()) + discount * later
            });
        later + dot(&multipliers.promise, &values)
    }
}

impl Expanded<'_> {
    /// The outputs' second derivatives, that of the distribution at the horizon, and that of the values at date 0.
    /// The two parts share nothing, so each has a thread.
    fn along(&self, dx: ArrayView2<f64>, moved: Vec<f64>) -> (Array2<f64>, Vec<f64>, Vec<f64>) {
        let ((own, mut mass, values), (crossed, crossed_mass)) =
            rayon::join(|| self.bent_choices(dx), || self.moved_choices_on_moved_mass(dx, moved));
        axpy(&mut mass, 1.0, &crossed_mass);
        (own + crossed, mass, values)
    }

    /// The part from the second derivatives of choices, at the stationary distribution.
    fn bent_choices(&self, dx: ArrayView2<f64>) -> (Array2<f64>, Vec<f64>, Vec<f64>) {
        let Linearised { household, linear, operator, masses, .. } = &self.first;
        let mut seconds = Array2::zeros((household.layout.outcomes.len(), dx.ncols()));
        let (mut first, mut second) = (linear.field(), linear.field());
        let (mut values, mut second_values) = (household.zero_values(), household.zero_values());
        let (mut gathered, mut scratch, mut sources) = (Default::default(), Vec::new(), Vec::new());
        for date in (0..dx.ncols()).rev() {
            self.tangent(&mut first, Some(&dx.column(date).to_vec()), Some(&values));
            self.second([&first, &first], &mut second, &mut second_values, &mut gathered);
            household.read_today(&first, &mut values);
            seconds.column_mut(date).assign(&aview1(&self.direct(&second)));
            let mut source = Vec::new();
            operator.sweep(Way::Push, &[(&second, masses)], &mut source, &mut scratch, None);
            sources.push(source);
        }
        let (mut mass, levels) =
            (vec![0.0; household.states()], |slot: usize| Some(&linear.frame.arrays[slot][..]));
        for (mut seconds, source) in seconds.columns_mut().into_iter().zip(sources.iter().rev()) {
            self.add_means(&mut seconds, Timing::Start, &mass, levels);
            operator.push(&mut mass, &mut scratch);
            axpy(&mut mass, 1.0, source);
            self.add_means(&mut seconds, Timing::End, &mass, levels);
        }
        (seconds, mass, second_values)
    }

    /// The part from the first derivatives of choices, on that of the distribution, which starts at `moved`.
    fn moved_choices_on_moved_mass(
        &self,
        dx: ArrayView2<f64>,
        mut moved: Vec<f64>,
    ) -> (Array2<f64>, Vec<f64>) {
        let Linearised { household, linear, operator, masses, .. } = &self.first;
        let mut kept = household.layout.transition.slots();
        kept.extend(household.layout.outcomes.iter().map(|(outcome, _)| outcome.slot));
        let (mut field, mut values, mut tangents) = (linear.field(), household.zero_values(), Vec::new());
        for direction in dx.columns().into_iter().rev() {
            self.tangent(&mut field, Some(&direction.to_vec()), Some(&values));
            household.read_today(&field, &mut values);
            tangents.push(field.only(&kept));
        }
        let mut halves = Array2::zeros((household.layout.outcomes.len(), dx.ncols()));
        let (mut mass, mut scratch, mut moved_masses) =
            (vec![0.0; moved.len()], Vec::new(), ActedOn::default());
        for (mut halves, tangent) in halves.columns_mut().into_iter().zip(tangents.iter().rev()) {
            let mut add = |when: Timing, moved: &[f64], mass: &[f64]| {
                self.add_means(&mut halves, when, moved, |slot| tangent.get(slot));
                self.add_means(&mut halves, when, mass, |slot| Some(&linear.frame.arrays[slot][..]));
            };
            add(Timing::Start, &moved, &mass);
            operator.sweep(
                Way::Push,
                &[(tangent, masses)],
                &mut moved,
                &mut scratch,
                Some(&mut moved_masses),
            );
            operator.sweep(Way::Push, &[(tangent, &moved_masses)], &mut mass, &mut scratch, None);
            add(Timing::End, &moved, &mass);
        }
        (2.0 * halves, mass.iter().map(|half| 2.0 * half).collect())
    }

    /// Adds `mass·outcome` to each output that is measured `when`.
    fn add_means<'a>(
        &self,
        sums: &mut ArrayViewMut1<f64>,
        when: Timing,
        mass: &[f64],
        read: impl Fn(usize) -> Option<&'a [f64]>,
    ) {
        let outcomes = sums.iter_mut().zip(&self.first.household.layout.outcomes);
        for (sum, (outcome, _)) in outcomes.filter(|(_, (_, timing))| *timing == when) {
            *sum += read(outcome.slot).map_or(0.0, |outcome| dot(mass, outcome));
        }
    }
}
