//! Exact derivatives of the stationary solution: `dv = f_v dv + f_x dx`, then `dD = Kᵀ dD + dKᵀ D`.

use std::sync::Arc;

use ndarray::Array2;
use rayon::prelude::*;
use seqspace_linalg::{DenseLu, axpy, dot, max_abs, vectorised};

use super::Stationary;
use super::krylov::{fixed_point, norm};
use crate::arrays::Slot;
use crate::error::Error;
use crate::household::Household;
use crate::linear::{Field, Linear, Needed};
use crate::program::Causes;
use crate::transition::{Operator, Way};

/// The change of the solution along one direction of the inputs.
#[derive(Clone, Debug)]
pub(super) struct Slope {
    direction: Vec<f64>,
    values: Vec<f64>,
    mass: Vec<f64>,
    aggregates: Vec<f64>,
}

/// What every direction shares.
struct Linearisation<'a> {
    linear: Linear<'a>,
    /// For today's values, and for the outcomes and the transition.
    needed: [Needed; 2],
    operator: Operator<'a>,
}

impl Stationary {
    /// The change of the values and of the distribution along one of the last derivatives' directions.
    pub(crate) fn slope(&self, direction: usize) -> (&[f64], &[f64]) {
        (&self.slopes[direction].values, &self.slopes[direction].mass)
    }
}

impl Household {
    /// The derivative of each output (row) along each direction of the inputs (column), to a relative
    /// tolerance. `stationary` remembers them, and is then a better start for a solve nearby.
    pub fn stationary_derivatives(
        &self,
        stationary: &mut Stationary,
        directions: &[Vec<f64>],
        tolerance: f64,
    ) -> Result<Array2<f64>, Error> {
        let moves = |input: &usize| directions.iter().any(|direction| direction[*input] != 0.0);
        let inputs: Vec<usize> = (0..self.inputs().len()).filter(moves).collect();
        let linear = self.linearise(&stationary.frame, &inputs)?;
        let values = self.values_of(&stationary.frame);
        let starts = self
            .long_step
            .as_ref()
            .and_then(|step| step.slopes(&stationary.x, &values, Causes::moving(&inputs), directions).ok());
        let starts = starts.unwrap_or_else(|| vec![vec![0.0; values.len()]; directions.len()]);
        let outcomes = self.layout.outcomes.iter().map(|(outcome, _)| outcome.slot);
        let needed = [
            linear.needed(self.layout.values.iter().map(|value| value.today.slot)),
            linear.needed(outcomes.chain(self.layout.transition.slots())),
        ];
        let operator = self.layout.transition.operator(&stationary.weights)?.repeated();
        let period = Linearisation { linear, needed, operator };
        let slope =
            |(direction, start): (&Vec<f64>, _)| self.slope(stationary, &period, direction, start, tolerance);
        let slopes: Vec<Slope> = directions.par_iter().zip(starts).map(slope).collect::<Result<_, _>>()?;
        let table = Array2::from_shape_fn((self.outputs().len(), slopes.len()), |(output, k)| {
            slopes[k].aggregates[output]
        });
        if let Some(((output, _), _)) = table.indexed_iter().find(|(_, slope)| !slope.is_finite()) {
            return Err(Error::DerivativeNotFinite { output: self.outputs()[output].clone() });
        }
        stationary.slopes = slopes.into();
        Ok(table)
    }

    fn slope(
        &self,
        stationary: &Stationary,
        Linearisation { linear, needed, operator }: &Linearisation,
        direction: &[f64],
        start: Vec<f64>,
        tolerance: f64,
    ) -> Result<Slope, Error> {
        let tolerance = tolerance.max(1e-14);
        let values = self.value_slope((linear, &needed[0]), direction, start, tolerance)?;
        let mut field = linear.field();
        linear.seed(&mut field, direction);
        self.seed_tomorrow(&mut field, &values);
        linear.tangent(&mut field, &needed[1]);

        let (masses, mut inflow) = (operator.acted_on(Way::Push, &mut stationary.mass.clone()), Vec::new());
        operator.sweep(Way::Push, &[(&field, &masses)], &mut inflow, &mut Vec::new(), None);
        let mass = self.mass_response(operator, &stationary.mass, &inflow, tolerance)?;
        let aggregate = |slot: usize| {
            dot(&mass, &stationary.frame.arrays[slot])
                + field.get(slot).map_or(0.0, |moved| dot(&stationary.mass, moved))
        };
        Ok(Slope {
            aggregates: self.layout.outcomes.iter().map(|(outcome, _)| aggregate(outcome.slot)).collect(),
            direction: direction.to_vec(),
            values,
            mass,
        })
    }

    fn value_slope(
        &self,
        (linear, needed): (&Linear, &Needed),
        direction: &[f64],
        start: Vec<f64>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let (mut field, mut source) = (linear.field(), self.zero_values());
        linear.seed(&mut field, direction);
        linear.tangent(&mut field, needed);
        self.read_today(&field, &mut source);
        let allowed = |source: &[f64], start: &[f64]| (tolerance * norm(source)).max(1e-13 * norm(start));
        Ok(self.value_response((linear, needed), source, start, allowed)?.0)
    }

    /// Solves `dv = f_v dv + source` from `change`, and counts the periods. It works in units of the values' own
    /// scale, in which `tolerance` sees the source and the start.
    pub(super) fn value_response(
        &self,
        (linear, needed): (&Linear, &Needed),
        mut source: Vec<f64>,
        mut change: Vec<f64>,
        tolerance: impl Fn(&[f64], &[f64]) -> f64,
    ) -> Result<(Vec<f64>, usize), Error> {
        let mut inverse = Vec::new();
        self.inverse_scales(&self.values_of(linear.frame), &mut inverse);
        let scales: Vec<f64> = inverse.iter().map(|inverse| 1.0 / inverse).collect();
        let rescale = |values: &mut [f64], by: &[f64]| {
            vectorised(|| values.iter_mut().zip(by).for_each(|(value, by)| *value *= by));
        };
        rescale(&mut source, &inverse);
        rescale(&mut change, &inverse);
        let (mut field, pairs) = (linear.field(), self.value_pairs());
        let mut periods = |moved: &mut Vec<f64>, count: usize| {
            rescale(moved, &scales);
            field.clear();
            self.seed_tomorrow(&mut field, moved);
            linear.tangent(&mut field, needed);
            for _ in 1..count {
                field.step_back(&pairs);
                linear.tangent(&mut field, needed);
            }
            self.read_today(&field, moved);
            rescale(moved, &inverse);
        };
        let (what, tolerance) = ("the derivative of the stationary values", tolerance(&source, &change));
        let count = fixed_point(what, &mut periods, Some(&source), &mut change, tolerance)?;
        rescale(&mut change, &scales);
        Ok((change, count))
    }

    /// The slots of each value today and tomorrow.
    pub(crate) fn value_pairs(&self) -> Vec<[Slot; 2]> {
        self.layout.values.iter().map(|value| [value.today.slot, value.tomorrow]).collect()
    }

    /// Adds `values`, end to end, to the field's entries for tomorrow's values.
    pub(crate) fn seed_tomorrow(&self, field: &mut Field, values: &[f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks(self.states())) {
            field.add(value.tomorrow, 1.0, values);
        }
    }

    /// Copies the field's entries for today's values, end to end.
    pub(crate) fn read_today(&self, field: &Field, values: &mut [f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks_mut(self.states())) {
            field.copy_to(value.today.slot, values);
        }
    }

    /// Copies the field's entries for tomorrow's values, end to end.
    pub(crate) fn read_tomorrow(&self, field: &Field, values: &mut [f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks_mut(self.states())) {
            field.copy_to(value.tomorrow, values);
        }
    }

    /// The values and the distribution at `x`, to first order from `near` as far as its slopes reach.
    pub(super) fn predict(&self, near: &Stationary, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let before = self.values_of(&near.frame);
        let (values, mass) = self.extrapolate(near, &distances(near, x));
        if self.relative_gap(&values, &before) < 0.5 { (values, mass) } else { (before, near.mass.clone()) }
    }

    fn extrapolate(&self, near: &Stationary, distances: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut values, mut mass) = (self.values_of(&near.frame), near.mass.clone());
        for (slope, &distance) in near.slopes.iter().zip(distances) {
            axpy(&mut values, distance, &slope.values);
            axpy(&mut mass, distance, &slope.mass);
        }
        (values, mass)
    }

    fn relative_gap(&self, values: &[f64], from: &[f64]) -> f64 {
        let mut gaps = Vec::new();
        self.inverse_scales(from, &mut gaps);
        gaps.iter_mut().zip(values.iter().zip(from)).for_each(|(gap, (value, from))| *gap *= value - from);
        max_abs(&gaps)
    }

    /// Broyden's update of the slopes of `near`, so that they would have predicted `found`. A miss that the
    /// tolerance of `near` can explain teaches nothing.
    pub(super) fn corrected_slopes(&self, near: &Stationary, found: &Stationary) -> Arc<[Slope]> {
        let distances = distances(near, &found.x);
        let (values, mass) = self.extrapolate(near, &distances);
        let (actual, length) = (self.values_of(&found.frame), dot(&distances, &distances));
        if length == 0.0 || self.relative_gap(&values, &actual) < 30.0 * near.tolerance {
            return near.slopes.clone();
        }
        let correct = |(slope, distance): (&Slope, &f64)| {
            let mut slope = slope.clone();
            for (entries, actual, predicted) in
                [(&mut slope.values, &actual, &values), (&mut slope.mass, &found.mass, &mass)]
            {
                axpy(entries, distance / length, actual);
                axpy(entries, -distance / length, predicted);
            }
            slope
        };
        near.slopes.iter().zip(&distances).map(correct).collect()
    }
}

/// How far to go along each slope of `near` to come closest to `x`.
fn distances(near: &Stationary, x: &[f64]) -> Vec<f64> {
    let (slopes, count) = (&near.slopes, near.slopes.len());
    let change: Vec<f64> = x.iter().zip(&near.x).map(|(new, old)| new - old).collect();
    let ridge = |i, j| if i == j { 1.0 + 1e-12 } else { 1.0 };
    let gram = Array2::from_shape_fn((count, count), |(i, j)| {
        dot(&slopes[i].direction, &slopes[j].direction) * ridge(i, j)
    });
    let target = Array2::from_shape_fn((count, 1), |(i, _)| dot(&slopes[i].direction, &change));
    DenseLu::new(gram).map_or(vec![0.0; count], |factor| factor.solve(target.view()).into_iter().collect())
}
