//! The Jacobians of the planner's gradient `g_t`, from the households' Jacobians `J` and discounted Hessian `H`.
//!
//! With multipliers `m` on the outputs, and `Φ_t = B⁻ᵗ φ·dv_0/dx_t`:
//!
//! ```text
//! dg_t/dx_s = B⁻ᵗ H[t,s]          dg_t/dm_s = Bˢ⁻ᵗ J[s,t]          dg_t/dkeep_s = Φ_{t-s}
//! B dg_t/dB_s = [t <= s] g - Φ_t - Σ_{τ<=s} B^(τ-t) m·J[τ,t]
//! ```

use ndarray::Array2;
use seqspace_fakenews::discounted_hessians;
use seqspace_linalg::dot;

use super::adjoint::Adjoint;
use super::discounted::Discounted;
use super::{Curvature, Expanded};
use crate::error::Error;
use crate::household::Household;
use crate::stationary::Stationary;

/// What a planner's gradient depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// One of the household's inputs.
    Input(usize),
    /// The multiplier on one of its outputs.
    Weight(usize),
    /// The discount factor.
    Discount,
    /// The share of promises kept.
    Keep,
}

impl Household {
    /// The Jacobian of each entry of the gradient with respect to each of `causes`.
    pub fn adjoint_jacobians(
        &self,
        stationary: &Stationary,
        adjoint: &Adjoint,
        causes: &[Cause],
        horizon: usize,
        curvature: Curvature,
    ) -> Result<Vec<Vec<Array2<f64>>>, Error> {
        let (weights, discount) = (&adjoint.multipliers.weights, adjoint.multipliers.discount);
        let mut inputs = adjoint.inputs.clone();
        inputs.extend(causes.iter().filter_map(|cause| match cause {
            Cause::Input(input) if !adjoint.inputs.contains(input) => Some(*input),
            _ => None,
        }));
        let is_wanted = |output: &usize| weights[*output] != 0.0 || causes.contains(&Cause::Weight(*output));
        let outputs: Vec<usize> = (0..weights.len()).filter(is_wanted).collect();
        let curved = self.second_order(stationary, curvature)?;
        let mut period = Expanded::new(&curved, &inputs, &outputs)?;
        if !adjoint.is_committed {
            adjoint.restrict(&mut period.first.linear);
            return Ok(period.uncommitted_jacobians(adjoint, causes, horizon));
        }
        let hessians = || {
            let is_needed = causes.iter().any(|cause| matches!(cause, Cause::Input(_)));
            discounted_hessians(
                &Discounted::new(&period, &adjoint.multipliers),
                if is_needed { inputs.len() } else { 0 },
                horizon,
            )
        };
        let needs_jacobians = causes.iter().any(|cause| matches!(cause, Cause::Weight(_) | Cause::Discount));
        let (hessians, jacobians) = rayon::join(hessians, || {
            self.jacobians(stationary, &adjoint.inputs, if needs_jacobians { &outputs } else { &[] }, horizon)
        });
        let jacobians = jacobians?;

        let powers: Vec<f64> = (0..horizon).map(|t| discount.powi(t as i32)).collect();
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
            Array2::from_shape_fn((horizon, horizon), |(t, s)| entry(t, s))
        };
        let position =
            |list: &[usize], item: usize| list.iter().position(|other| *other == item).unwrap_or(0);
        let row = |own: usize| {
            let mut promised = Vec::new();
            if causes.iter().any(|cause| matches!(cause, Cause::Discount | Cause::Keep)) {
                let mut moved = self.zero_values();
                period.sweep_news(own, horizon, |tangent, _| {
                    curved.household.read_today(tangent, &mut moved);
                    promised.push(dot(adjoint.promise(), &moved) / powers[promised.len()]);
                });
            }
            let jacobian = |cause: &Cause| match *cause {
                Cause::Input(input) => {
                    let hessian = &hessians[own][position(&inputs, input)];
                    matrix(&|t, s| hessian[[t, s]] / powers[t])
                }
                Cause::Weight(output) => {
                    let jacobian = &jacobians[position(&outputs, output)][own];
                    matrix(&|t, s| jacobian[[s, t]] * powers[s] / powers[t])
                }
                Cause::Keep => matrix(&|t, s| t.checked_sub(s).map_or(0.0, |since| promised[since])),
                Cause::Discount => {
                    let weighted = |t: usize, s: usize| {
                        outputs
                            .iter()
                            .zip(&jacobians)
                            .map(|(output, row)| weights[*output] * row[own][[s, t]])
                            .sum::<f64>()
                    };
                    let mut sums = matrix(&|t, s| weighted(t, s) * powers[s] / powers[t]);
                    sums.accumulate_axis_inplace(ndarray::Axis(1), |before, sum| *sum += before);
                    matrix(&|t, s| {
                        (f64::from(t <= s) * adjoint.gradient()[own] - promised[t] - sums[[t, s]]) / discount
                    })
                }
            };
            causes.iter().map(jacobian).collect()
        };
        Ok((0..adjoint.inputs.len()).map(row).collect())
    }
}
