//! The stationary distribution, and its response to a steady inflow.

use seqspace_linalg::{axpy, max_abs};

use super::MASS_SLACK;
use super::krylov::{fixed_point, norm};
use crate::arrays::{Bracket, Goal};
use crate::error::Error;
use crate::household::Household;
use crate::program::Frame;
use crate::shape::Shape;
use crate::transition::{Operator, Stage, Weights};

const WHAT: &str = "the stationary distribution";
/// Aggregates weigh far states heavily, so the distribution is held to a finer tolerance than the values.
const FINER: f64 = 2e-3;
/// Inverse iteration shifts the singular generator by this much of its fastest rate.
const SHIFT: f64 = 1e-12;
const MAX_REFINEMENTS: usize = 30;

impl Household {
    /// Everyone at the bottom of each grid. States that cannot be reached from there keep a mass of exactly zero.
    pub(super) fn first_mass(&self) -> Vec<f64> {
        let layout = &self.layout;
        let chosen: Shape =
            layout.brackets.iter().map(|bracket| Shape::of(layout.arrays.brackets[*bracket].axis)).collect();
        let share = 1.0 / layout.arrays.axes.len(layout.states.without(chosen)) as f64;
        let places = layout.arrays.axes.project(layout.states, chosen, Shape::SCALAR);
        places.into_iter().map(|place| if place == 0 { share } else { 0.0 }).collect()
    }

    pub(super) fn solve_mass(
        &self,
        weights: &Weights,
        mut mass: Vec<f64>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let operator = self.layout.transition.operator(weights)?.repeated();
        self.balance(&operator, None, &mut mass, tolerance * FINER)?;
        let (types, totals) = self.totals_by_type(&mass);
        mass.iter_mut()
            .zip(types)
            .for_each(|(mass, kind)| *mass /= totals[kind as usize] * totals.len() as f64);
        self.check_mass(&mass, (10.0 * tolerance).clamp(MASS_SLACK, 1e-4))?;
        Ok(mass)
    }

    /// Solves `change = Kᵀ change + inflow`, with no change in the mass of any type.
    pub(super) fn mass_response(
        &self,
        operator: &Operator,
        mass: &[f64],
        inflow: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let mut change = vec![0.0; mass.len()];
        // Where nearly everyone stays at a limit, the inflow is little more than rounding error.
        let tolerance = (tolerance * norm(inflow)).max(f64::EPSILON * norm(mass));
        self.balance(operator, Some(inflow), &mut change, tolerance)?;
        self.remove_totals(&mut change, mass);
        Ok(change)
    }

    /// Takes from each type's part of `values` the multiple of `shape` that leaves it summing to zero.
    pub(super) fn remove_totals(&self, values: &mut [f64], shape: &[f64]) {
        let ((types, totals), (_, units)) = (self.totals_by_type(values), self.totals_by_type(shape));
        for ((value, shape), kind) in values.iter_mut().zip(shape).zip(types) {
            *value -= totals[kind as usize] / units[kind as usize] * shape;
        }
    }

    /// The error for a distribution that was held at the top of a grid, if it has mass there.
    pub(super) fn crowded_top(&self, frame: &Frame, mass: &[f64]) -> Option<Error> {
        let (arrays, states) = (&self.layout.arrays, self.layout.states);
        let tops = self.layout.brackets.iter().filter_map(|bracket| {
            let Bracket { axis, goal: Goal::Sorted { query, knots }, .. } = arrays.brackets[*bracket] else {
                return None;
            };
            let at_top =
                |point: &usize| arrays.axes.coordinate(states, *point, axis) + 1 == arrays.axes.lens[axis];
            let (share, top) =
                ((0..mass.len()).filter(at_top).map(|point| mass[point]).sum(), *frame.arrays[knots].last()?);
            let leaves = share > MASS_SLACK && frame.arrays[query].iter().any(|choice| *choice > top);
            let state = arrays.axes.names[axis].clone();
            let watch = self.watches(frame).into_iter().find(|watch| watch.state == state);
            let enough = watch.map_or(top + (top - frame.arrays[knots][0]), |watch| watch.enough(mass));
            leaves.then_some(Error::ShortGrid { state, top, share, enough })
        });
        tops.into_iter().next()
    }

    fn totals_by_type(&self, mass: &[f64]) -> (Vec<u32>, Vec<f64>) {
        let (types, mut totals) = (self.types(), vec![0.0; self.layout.arrays.axes.len(self.layout.types)]);
        types.iter().zip(mass).for_each(|(&kind, mass)| totals[kind as usize] += mass);
        (types, totals)
    }

    /// Solves `mass = Kᵀ mass + inflow`, up to a multiple of each type's stationary distribution. Returns the
    /// number of periods or refinements.
    fn balance(
        &self,
        operator: &Operator,
        inflow: Option<&[f64]>,
        mass: &mut [f64],
        tolerance: f64,
    ) -> Result<usize, Error> {
        let [stage @ Stage::Flow(flow)] = operator.stages else {
            let mut scratch = Vec::new();
            let mut periods =
                |mass: &mut Vec<f64>, count| (0..count).for_each(|_| operator.push(mass, &mut scratch));
            return fixed_point(WHAT, &mut periods, inflow, mass, tolerance);
        };
        // With K = (I - M)⁻¹ the equation is -Mᵀ mass = (I - Mᵀ) inflow, which is banded.
        let mut source = inflow.map_or_else(|| vec![0.0; mass.len()], <[f64]>::to_vec);
        let negated: Vec<f64> = source.iter().map(|inflow| -inflow).collect();
        operator.spread(stage, &negated, &mut source);
        let fastest = flow.fastest(operator.weights).max(f64::MIN_POSITIVE.sqrt());
        let factor = flow.factor(operator.weights, SHIFT * fastest)?;
        let mut size = f64::NAN;
        for refinement in 0..MAX_REFINEMENTS {
            let mut residual = source.clone();
            operator.spread(stage, mass, &mut residual);
            size = max_abs(&residual);
            if refinement > 1 && size <= 1e-14 * (fastest * max_abs(mass)).max(max_abs(&source)) {
                return Ok(refinement);
            }
            factor.solve(&mut residual, true);
            axpy(mass, 1.0, &residual);
        }
        Err(Error::Krylov { what: WHAT, residual: size, iterations: MAX_REFINEMENTS })
    }
}
