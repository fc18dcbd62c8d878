//! The derivatives of the planner's stationary gradient, for the solver of its steady state.

use ndarray::Array2;
use rayon::prelude::*;
use seqspace_fakenews::Lagrangian;
use seqspace_linalg::{axpy, max_abs};

use super::lagrangian::PeriodLagrangian;
use super::{Adjoint, Valuation};
use crate::error::Error;
use crate::household::Household;
use crate::linear::Tangents;
use crate::second_order::{Curvature, ExpandedPeriod};
use crate::stationary::Stationary;

impl Household {
    /// The derivative of the stationary gradient (row) along each change of the inputs and the valuation (column).
    ///
    /// # Errors
    /// If the derivative of the stationary solution or of a multiplier is not finite, or does not converge.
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
        let inputs: Vec<usize> = (0..self.inputs().len()).filter(moves).collect();
        let outputs: Vec<usize> = (0..self.outputs().len()).collect();
        let second_order = self.second_order(stationary, Curvature::Frozen)?;
        let mut period = ExpandedPeriod::new(&second_order, &inputs, &outputs)?;
        adjoint.restrict(&mut period.first.linear);
        let lagrangian = PeriodLagrangian::new(&period, &adjoint.multipliers);

        let column = |(number, (direction, change)): (usize, &(Vec<f64>, Valuation))| {
            let (values, mass) = stationary.derivative(number);
            let mut tangent = period.first.linear.zeros();
            period.first.linear.seed(&mut tangent, direction);
            self.seed_tomorrow(&mut tangent, values);
            period.first.linear.tangent(&mut tangent, &period.needed_first);
            gradient_change(&lagrangian, adjoint, &tangent, mass, change)
        };
        let columns: Vec<Vec<f64>> =
            changes.par_iter().enumerate().map(column).collect::<Result<_, Error>>()?;
        Ok(Array2::from_shape_fn((adjoint.inputs.len(), columns.len()), |(row, column)| columns[column][row]))
    }
}

/// The change of the gradient, given the period's `tangent`, the change of the distribution, and that of the valuation.
fn gradient_change(
    lagrangian: &PeriodLagrangian,
    adjoint: &Adjoint,
    tangent: &Tangents,
    moved_mass: &[f64],
    change: &Valuation,
) -> Result<Vec<f64>, Error> {
    let period = &lagrangian.period().first;
    let household = period.household;
    let linear = &period.linear;
    let operator = &period.operator;
    let multipliers = &adjoint.multipliers;

    // At fixed multipliers and a fixed distribution, the change is a Hessian-vector product.
    let mut workspace = lagrangian.workspace();
    lagrangian.seed(tangent, &mut workspace);
    let cotangents = &mut workspace.cotangents;

    // The change of `B λ` is `dB λ + B dλ`, where `dλ` is the discounted sum of the change of one period's flow.
    let mut later: Vec<f64> = multipliers.social_value.iter().map(|value| change.discount * value).collect();
    let mut flow = later.clone();
    household.social_value_back(linear.frame, operator, &change.weights, &mut flow);
    axpy(&mut flow, 1.0, &workspace.product.social_value);
    axpy(&mut later, multipliers.discount, &period.discounted_sum(&flow, multipliers.discount)?);
    let functions = household.social_value_back(linear.frame, operator, &change.weights, &mut later);

    // The rest of the gradient is linear in the valuation, in the distribution and in the promise.
    let mut mass = period.stationary.mass.clone();
    household.seed_social_value(linear, operator, cotangents, &change.weights, &functions, &mut mass);
    let mut mass = moved_mass.to_vec();
    household.seed_social_value(
        linear,
        operator,
        cotangents,
        &multipliers.weights,
        &lagrangian.functions,
        &mut mass,
    );
    linear.adjoint(cotangents);
    let mut gradient = linear.input_gradient(cotangents, &adjoint.inputs);

    // `B φ = dl/dv'` gives `B dφ = f_vᵀ dφ + (all of the above) - dB φ`.
    if adjoint.is_committed {
        let lost: Vec<f64> = multipliers.promise.iter().map(|promise| -change.discount * promise).collect();
        household.seed_tomorrow(cotangents, &lost);
        let worth = max_abs(&later).max(max_abs(&multipliers.social_value));
        let promise = period.promise(cotangents, multipliers.discount, worth)?;
        cotangents.clear();
        household.seed_today(cotangents, &promise);
        linear.adjoint(cotangents);
        axpy(&mut gradient, 1.0, &linear.input_gradient(cotangents, &adjoint.inputs));
    }
    Ok(gradient)
}
