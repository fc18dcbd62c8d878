//! The households' part of a planner's conditions: the gradient of its Lagrangian in their inputs.
//!
//! `multipliers` and `promise` find the stationary multipliers `λ` and `φ`, and `path` carries them along a path.
//! `lagrangian` has one period's Hessian. From that, `derivatives` differentiates the stationary gradient, and
//! `second_order` gives what the gradient's Jacobians are made of.

mod derivatives;
mod lagrangian;
mod multipliers;
mod path;
mod promise;
mod second_order;

pub use path::ValuedPath;
pub use second_order::{SecondOrderLagrangian, UncommittedJacobians};

use crate::error::Error;
use crate::household::Household;
use crate::linear::Linear;
use crate::news::LinearisedPeriod;
use crate::stationary::Stationary;
use multipliers::Multipliers;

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
    multipliers: Multipliers,
    inputs: Vec<usize>,
    gradient: Vec<f64>,
    is_committed: bool,
    is_instant: bool,
}

impl Adjoint {
    /// The household's inputs that the planner chooses.
    pub fn inputs(&self) -> &[usize] {
        &self.inputs
    }

    /// The derivative of the Lagrangian in each of the chosen inputs.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The multiplier on each of the household's outputs.
    pub fn weights(&self) -> &[f64] {
        &self.multipliers.weights
    }

    /// `B`: the planner's discount factor.
    pub fn discount(&self) -> f64 {
        self.multipliers.discount
    }

    /// Whether the planner keeps earlier promises.
    pub fn is_committed(&self) -> bool {
        self.is_committed
    }

    /// `λ`: what a household in each state is worth to the planner.
    pub fn social_value(&self) -> &[f64] {
        &self.multipliers.social_value
    }

    /// `φ`: the multiplier on each entry of the values, end to end.
    pub fn promise(&self) -> &[f64] {
        &self.multipliers.promise
    }

    /// Limits a period's adjoint to what this planner can move.
    fn restrict(&self, linear: &mut Linear) {
        if self.is_instant {
            linear.take_values_as_given();
        }
    }
}

impl Household {
    /// The stationary multipliers, and the gradient in `inputs`.
    ///
    /// # Errors
    /// If the discount factor is not between 0 and 1, the planner weighs the level of a value that is discounted at
    /// its own rate, or a multiplier does not converge.
    pub fn adjoint(
        &self,
        stationary: &Stationary,
        inputs: &[usize],
        valuation: &Valuation,
    ) -> Result<Adjoint, Error> {
        let mut period = LinearisedPeriod::new(self, stationary, inputs, &[])?;
        let is_committed = valuation.keep != 0.0;
        let mut adjoint = Adjoint {
            multipliers: period.multipliers(&valuation.weights, valuation.discount, is_committed)?,
            inputs: inputs.to_vec(),
            gradient: Vec::new(),
            is_committed,
            is_instant: valuation.is_instant,
        };
        adjoint.restrict(&mut period.linear);
        let (cotangents, _) = period.gradient(&adjoint.multipliers);
        adjoint.gradient = period.linear.input_gradient(&cotangents, inputs);
        Ok(adjoint)
    }
}
