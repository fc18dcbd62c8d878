//! The stationary distribution, and its response to a steady inflow.

use seqspace_linalg::{axpy, max_abs, norm};

use super::Stationary;
use super::krylov::{fixed_point, remove_cycles};
use crate::arrays::{Bracket, Goal, Shape};
use crate::error::Error;
use crate::frame::Frame;
use crate::household::Household;
use crate::thresholds::MASS_SLACK;
use crate::transition::{Flow, Operator, Stage, Weights};

const WHAT: &str = "the stationary distribution";
/// The distribution's tolerance, as a share of that of the values. Aggregates weigh far states heavily.
const FINER: f64 = 2e-3;
/// Inverse iteration shifts the singular generator by this much of its fastest rate.
const SHIFT: f64 = 1e-12;
/// Each refinement gains about as many digits as [`SHIFT`] has, so only a flow that hardly mixes needs this many.
const MAX_REFINEMENTS: usize = 30;
/// Refinement ends at a residual of this share of the equation's largest term, which is near its rounding error.
const REFINED: f64 = 1e-14;
/// A loose solve may leave a mass below zero by this multiple of its tolerance.
const SLACK_PER_TOLERANCE: f64 = 10.0;
/// The most that a loose solve may leave below zero, as a share of all households. More is taken for households that leave the grid.
const MOST_SLACK: f64 = 1e-4;
/// How far the shares of a given distribution may sum from one, for the rounding of numbers read from a file.
const TOTAL_SLACK: f64 = 1e-8;

impl Household {
    /// The stationary share of households in each state.
    pub fn distribution(&self, stationary: &Stationary) -> Vec<f64> {
        self.shares(&stationary.mass, &stationary.frame.arrays[self.layout.type_weights])
    }

    /// Masses are below zero by a negligible amount at most, since a solve refuses anything more.
    pub(crate) fn shares(&self, mass: &[f64], type_weights: &[f64]) -> Vec<f64> {
        mass.iter()
            .zip(self.types())
            .map(|(mass, kind)| mass.max(0.0) * type_weights[kind as usize])
            .collect()
    }

    /// The inverse of [`Self::distribution`].
    pub(crate) fn masses(&self, stationary: &Stationary, shares: &[f64]) -> Result<Vec<f64>, Error> {
        let total = shares.iter().sum::<f64>();
        let weights = &stationary.frame.arrays[self.layout.type_weights];
        let mass =
            |(&share, kind): (&f64, u32)| if share == 0.0 { 0.0 } else { share / weights[kind as usize] };
        let masses: Vec<f64> = shares.iter().zip(self.types()).map(mass).collect();
        let valid = masses.iter().all(|mass| (0.0..f64::INFINITY).contains(mass))
            && (total - 1.0).abs() <= TOTAL_SLACK;
        if valid && shares.len() == self.states() {
            Ok(masses)
        } else {
            Err(Error::Start { states: self.states(), found: shares.len(), total })
        }
    }

    /// The distribution at date 0: the given share of households in each state, or else the stationary one.
    pub(crate) fn starting_mass(
        &self,
        stationary: &Stationary,
        start: Option<&[f64]>,
    ) -> Result<Vec<f64>, Error> {
        start.map_or_else(|| Ok(stationary.mass.clone()), |start| self.masses(stationary, start))
    }

    /// Everyone at the bottom of each grid. States that cannot be reached from there keep a mass of exactly zero.
    pub(super) fn first_mass(&self) -> Vec<f64> {
        let layout = &self.layout;
        let chosen: Shape =
            layout.brackets.iter().map(|bracket| Shape::of(layout.arrays.brackets[*bracket].axis)).collect();
        let share = 1.0 / layout.arrays.axes.len(layout.states.without(chosen)) as f64;
        let places = layout.arrays.axes.project(layout.states, chosen, Shape::SCALAR);
        places.into_iter().map(|place| if place == 0 { share } else { 0.0 }).collect()
    }

    /// The stationary distribution of one transition, from a first `mass`.
    pub(super) fn solve_mass(
        &self,
        weights: &Weights,
        mut mass: Vec<f64>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let operator = self.layout.transition.operator(weights)?.repeated();
        solve_balance(&operator, None, &mut mass, tolerance * FINER)?;
        self.normalise_mass(&mut mass);
        self.check_mass(&mass, (SLACK_PER_TOLERANCE * tolerance).clamp(MASS_SLACK, MOST_SLACK))?;
        Ok(mass)
    }

    /// Solves `change = Kᵀ change + inflow` from the `change` given, with no change in the mass of any type.
    pub(super) fn mass_response(
        &self,
        operator: &Operator,
        mass: &[f64],
        inflow: &[f64],
        mut change: Vec<f64>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        // Where nearly everyone stays at a limit, the inflow is little more than rounding error.
        let tolerance = (tolerance * norm(inflow)).max(f64::EPSILON * norm(mass));
        solve_balance(operator, Some(inflow), &mut change, tolerance)?;
        self.remove_totals(&mut change, mass);
        Ok(change)
    }

    /// The error for a distribution that was held at the top of a grid, if it has mass there.
    pub(super) fn short_grid(&self, frame: &Frame, mass: &[f64]) -> Option<Error> {
        let arrays = &self.layout.arrays;
        for &bracket in &self.layout.brackets {
            let Bracket { axis, goal: Goal::Sorted { query, knots }, .. } = arrays.brackets[bracket] else {
                continue;
            };
            let last = arrays.axes.lens[axis] - 1;
            let at_top = |state: &usize| arrays.axes.coordinate(self.layout.states, *state, axis) == last;
            let share = (0..mass.len()).filter(at_top).map(|state| mass[state]).sum();
            let knots = &frame.arrays[knots];
            let top = *knots.last().expect("a search has at least two knots");
            if share > MASS_SLACK && frame.arrays[query].iter().any(|choice| *choice > top) {
                let state = arrays.axes.names[axis].clone();
                let monitor = self.monitors(frame).into_iter().find(|monitor| monitor.state == state);
                let enough = monitor.map_or(top + (top - knots[0]), |monitor| monitor.enough(mass));
                return Some(Error::ShortGrid { state, top, share, enough });
            }
        }
        None
    }
}

/// Solves the balance equations `mass = Kᵀ mass + inflow`, up to a multiple of each type's stationary distribution.
fn solve_balance(
    operator: &Operator,
    inflow: Option<&[f64]>,
    mass: &mut [f64],
    tolerance: f64,
) -> Result<(), Error> {
    let subject = if inflow.is_some() { "derivative of the distribution" } else { "distribution" };
    if let [stage @ Stage::Flow(flow)] = operator.stages {
        let refinements = refine_balance(operator, stage, flow, inflow, mass)?;
        log::debug!("household {subject}: solved in {refinements} refinements");
    } else {
        let mut scratch = Vec::new();
        let mut push = |mass: &mut Vec<f64>, count| {
            for _ in 0..count {
                operator.push(mass, &mut scratch);
            }
        };
        let solved = fixed_point(WHAT, &mut push, inflow, mass, tolerance);
        let is_at_rest = remove_cycles(&mut push, inflow, mass, tolerance);
        match solved {
            Ok(periods) => log::debug!("household {subject}: solved to {tolerance:.1e} in {periods} periods"),
            // A long cycle can stall GMRES just short of the tolerance, which its mean then meets.
            Err(_) if is_at_rest => log::debug!("household {subject}: solved to {tolerance:.1e} on average"),
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// With `K = (I - M)⁻¹` the balance equations are `-Mᵀ mass = (I - Mᵀ) inflow`, which is banded. Solves that by
/// inverse iteration, and returns the number of refinements.
fn refine_balance(
    operator: &Operator,
    stage: &Stage,
    flow: &Flow,
    inflow: Option<&[f64]>,
    mass: &mut [f64],
) -> Result<usize, Error> {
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
        log::trace!("household distribution: refinement {refinement}, residual {size:.3e}");
        if refinement > 1 && size <= REFINED * (fastest * max_abs(mass)).max(max_abs(&source)) {
            return Ok(refinement);
        }
        factor.solve(&mut residual, true);
        axpy(mass, 1.0, &residual);
    }
    Err(Error::Krylov { what: WHAT, residual: size, iterations: MAX_REFINEMENTS })
}
