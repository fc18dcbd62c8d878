//! The households' part of a planner's conditions: the gradient of its Lagrangian in their inputs.
//!
//! Along a path, the worth of a household runs backwards and the promise forwards, in current values:
//! `λ_t = y_t + K_t (y_end,t + B_t λ_{t+1})` and `B_t φ_{t+1} = keep_{t+1} dl_t/dv'`.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;
use seqspace_linalg::{axpy, dot};

use super::discounted::Discounted;
use super::multipliers::Multipliers;
use super::{Curvature, Expanded};
use crate::arrays::Slot;
use crate::error::Error;
use crate::household::Household;
use crate::linear::Linear;
use crate::news::Linearised;
use crate::program::{Action, Frame};
use crate::stationary::Stationary;
use crate::transition::Weights;

/// What a planner puts on a household block at one date, or a change of it.
#[derive(Clone, Debug)]
pub struct Valuation {
    /// The multiplier on each output.
    pub weights: Vec<f64>,
    /// The discount factor.
    pub discount: f64,
    /// The share of earlier promises that is kept: at rest, 1 under commitment and 0 under discretion.
    pub keep: f64,
    /// Whether a planner who keeps none holds office for an instant, and so cannot move today's value function.
    pub is_instant: bool,
}

/// A planner's stationary multipliers on a household block.
#[derive(Clone, Debug)]
pub struct Adjoint {
    pub(super) multipliers: Multipliers,
    pub(super) inputs: Vec<usize>,
    gradient: Vec<f64>,
    pub(super) is_committed: bool,
    is_instant: bool,
}

impl Adjoint {
    /// Limits a period's adjoint to what this planner can move.
    pub(super) fn restrict(&self, linear: &mut Linear) {
        if self.is_instant {
            linear.take_values_as_given();
        }
    }

    /// The derivative of the Lagrangian in each of the chosen inputs.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// `λ`: what a household in each state is worth to the planner.
    pub fn social_value(&self) -> &[f64] {
        &self.multipliers.worth
    }

    /// `φ`: the multiplier on each entry of the values, end to end.
    pub fn promise(&self) -> &[f64] {
        &self.multipliers.promise
    }
}

/// What the forward sweep needs from one date: tomorrow's values, the implicit arrays, and `B λ'`.
struct Dated {
    values: Vec<f64>,
    solved: Vec<Vec<f64>>,
    worth: Vec<f64>,
}

impl Household {
    /// The stationary multipliers, and the gradient in `inputs`.
    pub fn adjoint(
        &self,
        stationary: &Stationary,
        inputs: &[usize],
        valuation: &Valuation,
    ) -> Result<Adjoint, Error> {
        let (mut period, is_committed) =
            (Linearised::new(self, stationary, inputs, &[])?, valuation.keep != 0.0);
        let multipliers = period.multipliers(&valuation.weights, valuation.discount, is_committed)?;
        let (gradient, is_instant) = (Vec::new(), valuation.is_instant);
        let mut adjoint =
            Adjoint { multipliers, inputs: inputs.to_vec(), gradient, is_committed, is_instant };
        adjoint.restrict(&mut period.linear);
        adjoint.gradient = period.linear.harvest(&period.gradient(&adjoint.multipliers).0, inputs);
        Ok(adjoint)
    }

    /// The derivative of the stationary gradient (row) along each change of the inputs and the valuation (column).
    pub fn adjoint_derivatives(
        &self,
        stationary: &mut Stationary,
        adjoint: &Adjoint,
        changes: &[(Vec<f64>, Valuation)],
        tolerance: f64,
    ) -> Result<Array2<f64>, Error> {
        let directions: Vec<Vec<f64>> = changes.iter().map(|(direction, _)| direction.clone()).collect();
        self.stationary_derivatives(stationary, &directions, tolerance)?;
        let moves = |input: &usize| {
            adjoint.inputs.contains(input) || directions.iter().any(|direction| direction[*input] != 0.0)
        };
        let (inputs, outputs): (Vec<usize>, Vec<usize>) =
            ((0..self.inputs().len()).filter(moves).collect(), (0..self.outputs().len()).collect());
        let curved = self.second_order(stationary, Curvature::Frozen)?;
        let mut period = Expanded::new(&curved, &inputs, &outputs)?;
        adjoint.restrict(&mut period.first.linear);
        let (first, multipliers) = (&period.first, &adjoint.multipliers);
        let lagrangian = Discounted::new(&period, multipliers);
        let column = |(number, (direction, change)): (usize, &(Vec<f64>, Valuation))| {
            let (values, mass) = stationary.slope(number);
            let (mut tangent, mut product) = (first.linear.field(), lagrangian.product());
            period.tangent(&mut tangent, Some(direction), Some(values));
            lagrangian.seed(&tangent, &mut product);

            let mut later: Vec<f64> = multipliers.worth.iter().map(|worth| change.discount * worth).collect();
            let mut flow = later.clone();
            self.worth_back(first.linear.frame, &first.operator, &change.weights, &mut flow);
            axpy(&mut flow, 1.0, &product.news.worth);
            axpy(&mut later, multipliers.discount, &first.discounted_sum(&flow, multipliers.discount)?);
            let functions = self.worth_back(first.linear.frame, &first.operator, &change.weights, &mut later);

            // The rest of the gradient is linear in the valuation, in the distribution and in the promise.
            let field = &mut product.field;
            self.seed_worth(
                &first.linear,
                &first.operator,
                field,
                (&change.weights, &functions),
                &mut stationary.mass.clone(),
            );
            self.seed_worth(
                &first.linear,
                &first.operator,
                field,
                (&multipliers.weights, &lagrangian.functions),
                &mut mass.to_vec(),
            );
            first.linear.adjoint(field);
            let mut gradient = first.linear.harvest(field, &adjoint.inputs);
            if adjoint.is_committed {
                self.seed_tomorrow(
                    field,
                    &multipliers.promise.iter().map(|promise| -change.discount * promise).collect::<Vec<_>>(),
                );
                let promise = first.promise(field, multipliers.discount)?;
                field.clear();
                self.seed_today(field, &promise);
                first.linear.adjoint(field);
                axpy(&mut gradient, 1.0, &first.linear.harvest(field, &adjoint.inputs));
            }
            Ok(gradient)
        };
        let columns: Vec<Vec<f64>> =
            changes.par_iter().enumerate().map(column).collect::<Result<_, Error>>()?;
        Ok(Array2::from_shape_fn((adjoint.inputs.len(), columns.len()), |(row, column)| columns[column][row]))
    }

    /// The gradient (row) at each date (column), along the inputs `x` and a valuation for each date. The path
    /// inherits the stationary promise, and ends at the stationary worth.
    pub fn adjoint_path(
        &self,
        stationary: &Stationary,
        adjoint: &Adjoint,
        x: ArrayView2<f64>,
        valuations: &[Valuation],
        start: Option<&[f64]>,
    ) -> Result<Array2<f64>, Error> {
        let solves = self.period.steps.iter().filter(|step| matches!(step.action, Action::Implicit(_)));
        let implicit: Vec<Slot> = solves.flat_map(|step| step.outputs()).copied().collect();
        let (mut frame, mut weights) = (stationary.frame.clone(), Weights::default());
        let (mut worth, mut dates) = (adjoint.multipliers.worth.clone(), Vec::new());
        for (date, valuation) in valuations.iter().enumerate().rev() {
            self.run_date(&mut frame, &mut weights, x, date)?;
            worth.iter_mut().for_each(|worth| *worth *= valuation.discount);
            let solved = implicit.iter().map(|slot| frame.arrays[*slot].clone()).collect();
            dates.push(Dated { values: self.values_of(&frame), solved, worth: worth.clone() });
            self.worth_back(
                &frame,
                &self.layout.transition.operator(&weights)?,
                &valuation.weights,
                &mut worth,
            );
            self.layout.values.iter().for_each(|value| frame.step_back(value.today.slot, value.tomorrow));
        }

        let mut mass =
            start.map_or_else(|| Ok(stationary.mass.clone()), |start| self.masses(stationary, start))?;
        let (mut promise, mut gradients) =
            (adjoint.multipliers.promise.clone(), Array2::zeros((adjoint.inputs.len(), valuations.len())));
        for (date, (valuation, Dated { values, solved, mut worth })) in
            valuations.iter().zip(dates.into_iter().rev()).enumerate()
        {
            self.set_tomorrow(&mut frame, &values);
            implicit.iter().zip(&solved).for_each(|(slot, solved)| frame.hold(*slot, solved));
            self.run_date(&mut frame, &mut weights, x, date)?;
            let (mut linear, operator) =
                (self.linearise(&frame, &adjoint.inputs)?, self.layout.transition.operator(&weights)?);
            adjoint.restrict(&mut linear);
            let (functions, mut field) =
                (self.worth_back(&frame, &operator, &valuation.weights, &mut worth), linear.field());
            self.seed_worth(&linear, &operator, &mut field, (&valuation.weights, &functions), &mut mass);
            promise.iter_mut().for_each(|promise| *promise *= valuation.keep);
            self.seed_today(&mut field, &promise);
            linear.adjoint(&mut field);
            gradients.column_mut(date).assign(&ndarray::aview1(&linear.harvest(&field, &adjoint.inputs)));
            self.read_tomorrow(&field, &mut promise);
            promise.iter_mut().for_each(|promise| *promise /= valuation.discount);
        }
        Ok(gradients)
    }

    fn run_date(
        &self,
        frame: &mut Frame,
        weights: &mut Weights,
        x: ArrayView2<f64>,
        date: usize,
    ) -> Result<(), Error> {
        self.period.set_inputs(frame, |input| x[[input, date]]);
        self.period.run(frame).map_err(|error| error.at_date(date))?;
        self.layout.transition.capture(frame, weights);
        Ok(())
    }

    /// The outputs along `x`, then `φ·(v_0 - v)` and `λ·(D_T - D)`: the timeless penalty, and the worth of what is left.
    pub fn valued_path(
        &self,
        stationary: &Stationary,
        adjoint: &Adjoint,
        x: ArrayView2<f64>,
        start: Option<&[f64]>,
    ) -> Result<(Array2<f64>, [f64; 2]), Error> {
        let mut path =
            start.map_or_else(|| self.path(stationary, x), |start| self.path_from(stationary, x, start))?;
        axpy(&mut path.first_values, -1.0, &self.values_of(&stationary.frame));
        axpy(&mut path.last_mass, -1.0, &stationary.mass);
        Ok((
            path.aggregates,
            [dot(adjoint.promise(), &path.first_values), dot(adjoint.social_value(), &path.last_mass)],
        ))
    }
}
