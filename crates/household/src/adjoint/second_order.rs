//! The second derivatives of a planner's Lagrangian in sequence space: what the Jacobians of its gradient are made of.

use ndarray::Array2;
use seqspace_fakenews::{BlockMatrix, UncommittedGradient, discounted_hessians, promise_effects};

use super::Adjoint;
use super::lagrangian::PeriodLagrangian;
use crate::error::Error;
use crate::second_order::{ExpandedPeriod, SecondOrderPeriod};

impl SecondOrderPeriod<'_> {
    /// The Hessian of `Σ_{t<T} Bᵗ weights·Y_t + Bᵀ λ·D_T + φ·v_0`, for each pair of `inputs`.
    ///
    /// # Errors
    /// If a derivative is not finite, or for any of the reasons of [`Household::adjoint`](crate::Household::adjoint).
    pub fn discounted(
        &self,
        inputs: &[usize],
        weights: &[f64],
        discount: f64,
        horizon: usize,
    ) -> Result<BlockMatrix, Error> {
        let outputs: Vec<usize> = (0..weights.len()).filter(|output| weights[*output] != 0.0).collect();
        let period = ExpandedPeriod::new(self, inputs, &outputs)?;
        let multipliers = period.first.multipliers(weights, discount, true)?;
        let hessians = discounted_hessians(&PeriodLagrangian::new(&period, &multipliers), horizon);
        self.check_finite(hessians.iter().flatten().zip(outputs.iter().cycle()))?;
        Ok(hessians)
    }

    /// Prepares for the second derivatives of the Lagrangian of `adjoint`, in `inputs` and in the weights of `outputs`.
    ///
    /// # Errors
    /// If an implicit step is singular.
    ///
    /// # Panics
    /// Unless `inputs` begins with those that the planner chooses, and `outputs` has all that have a weight.
    pub fn lagrangian<'a>(
        &'a self,
        adjoint: &'a Adjoint,
        inputs: &'a [usize],
        outputs: &'a [usize],
    ) -> Result<SecondOrderLagrangian<'a>, Error> {
        assert!(inputs.starts_with(adjoint.inputs()), "the chosen inputs come first");
        let is_covered = |(output, weight): (usize, &f64)| *weight == 0.0 || outputs.contains(&output);
        assert!(adjoint.weights().iter().enumerate().all(is_covered), "every weighted output is listed");
        let mut period = ExpandedPeriod::new(self, inputs, outputs)?;
        if !adjoint.is_committed {
            adjoint.restrict(&mut period.first.linear);
        }
        Ok(SecondOrderLagrangian { period, adjoint })
    }
}

/// A planner's Lagrangian, expanded around its stationary multipliers. Inputs and outputs are numbered by their
/// positions in the lists given to [`SecondOrderPeriod::lagrangian`].
pub struct SecondOrderLagrangian<'a> {
    period: ExpandedPeriod<'a>,
    adjoint: &'a Adjoint,
}

/// The Jacobians of one entry of the gradient of a planner who keeps no promise.
#[derive(Clone, Debug)]
pub struct UncommittedJacobians {
    /// In each input.
    pub in_inputs: Vec<Array2<f64>>,
    /// In the weight of each output that was asked for.
    pub in_weights: Vec<Array2<f64>>,
    /// In the discount factor, if that was asked for.
    pub in_discount: Option<Array2<f64>>,
}

impl SecondOrderLagrangian<'_> {
    /// `H`: the Hessian of `Σ_{t<T} Bᵗ m·Y_t + Bᵀ λ·D_T + φ·v_0` under commitment, for each pair of inputs.
    pub fn hessians(&self, horizon: usize) -> BlockMatrix {
        discounted_hessians(&PeriodLagrangian::new(&self.period, &self.adjoint.multipliers), horizon)
    }

    /// `φ·dv_0 / dx_t` for `t < horizon`: the first derivative of the timeless penalty in one input.
    pub fn promise_effects(&self, input: usize, horizon: usize) -> Vec<f64> {
        promise_effects(&self.period, self.adjoint.promise(), input, horizon)
    }

    /// For a planner who keeps no promise, the Jacobians of each entry of its gradient: in every input, in the weights
    /// of `outputs`, and in the discount factor if that is wanted.
    pub fn uncommitted_jacobians(
        &self,
        outputs: &[usize],
        with_discount: bool,
        horizon: usize,
    ) -> Vec<UncommittedJacobians> {
        let first = &self.period.first;
        // The planner does not expect its own choice to move what it takes as given.
        let mut expected = self.period.needed_first.clone();
        for &slot in &first.linear.given {
            expected.slots[slot] = false;
        }
        let tangent = |input: usize| {
            let mut tangent = first.linear.zeros();
            first.linear.seed(&mut tangent, &first.unit(input));
            first.linear.tangent(&mut tangent, &expected);
            tangent
        };
        let lagrangian = PeriodLagrangian::new(&self.period, &self.adjoint.multipliers);
        let gradient =
            UncommittedGradient::new(&lagrangian, (0..self.adjoint.inputs.len()).map(tangent), horizon);
        let row = |(entry, in_inputs)| UncommittedJacobians {
            in_inputs,
            in_weights: outputs.iter().map(|&output| gradient.in_weight(entry, output)).collect(),
            in_discount: with_discount.then(|| gradient.in_discount(entry, self.adjoint.social_value())),
        };
        gradient.in_inputs().into_iter().enumerate().map(row).collect()
    }
}
