//! Discretion without the bound, by iterating on the policy and the marginal loss of the state, after Oudiz and
//! Sachs, "International Policy Coordination in Dynamic Macroeconomic Models".

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use seqspace_linalg::DenseLu;

use super::{EquilibriumError, Matrices, Process};
use crate::size::peak;

/// The most planners to iterate back over. That is enough for a change that shrinks by 0.998 with each.
const MOST_STEPS: usize = 20_000;
/// The iteration ends at a change of this share of the largest coefficient, which is close to rounding error.
const POLICY_TOLERANCE: f64 = 1e-13;

/// Linear functions of `s`: the lagged state, the shocks, and 1.
pub(super) struct UnboundedPolicy {
    /// The variables.
    pub policy: Array2<f64>,
    /// Half the slope of the discounted loss in the lagged state.
    pub marginal: Array1<f64>,
}

pub(super) fn solve(model: &Matrices, shocks: &[Process]) -> Result<UnboundedPolicy, EquilibriumError> {
    // What is known today of tomorrow's `s`, besides the state.
    let decay: Array1<f64> = [0.0].into_iter().chain(shocks.iter().map(|it| it.rho)).chain([1.0]).collect();
    let mut linear = UnboundedPolicy {
        policy: Array2::zeros((model.names.len(), decay.len())),
        marginal: Array1::zeros(decay.len()),
    };
    // If the last planner could leave any state for free, every planner would let it explode.
    let unit = peak(&model.loss);
    linear.marginal[0] = unit;
    for step in 1..=MOST_STEPS {
        let earlier = linear.earlier(model, decay.view())?;
        let has_converged = peak(&(&earlier.policy - &linear.policy))
            <= POLICY_TOLERANCE * peak(&earlier.policy)
            && peak(&(&earlier.marginal - &linear.marginal))
                <= POLICY_TOLERANCE * peak(&earlier.marginal).max(unit);
        linear = earlier;
        if !linear.policy.iter().chain(&linear.marginal).all(|entry| entry.is_finite()) {
            break;
        } else if has_converged {
            log::debug!("risk, the policy without the bound took {step} steps");
            return linear.stable(model);
        }
    }
    Err(EquilibriumError::NotConverged(MOST_STEPS))
}

impl UnboundedPolicy {
    /// The constraints' slopes in today's variables, when tomorrow's follow this policy.
    pub fn constraints(&self, model: &Matrices) -> Array2<f64> {
        let mut slopes = model.current.clone();
        if let Some(state) = model.state {
            slopes.column_mut(state).scaled_add(1.0, &model.lead.dot(&self.policy.column(0)));
        }
        slopes
    }

    /// The planner before: `[H G'; G 0] [y; mu]` is linear in `s`, and the envelope theorem gives the marginal loss.
    fn earlier(&self, model: &Matrices, decay: ArrayView1<f64>) -> Result<Self, EquilibriumError> {
        let count = model.names.len();
        let slopes = self.constraints(model);
        let mut system = Array2::zeros((2 * count - 1, 2 * count - 1));
        system.slice_mut(s![..count, ..count]).assign(&model.loss.slice(s![..count, ..count]));
        system.slice_mut(s![count.., ..count]).assign(&slopes);
        system.slice_mut(s![..count, count..]).assign(&slopes.t());
        let mut known = Array2::zeros((2 * count - 1, decay.len()));
        known.slice_mut(s![..count, ..]).assign(&model.loss.slice(s![..count, count..]));
        known.slice_mut(s![count.., ..]).assign(&(&model.given + model.lead.dot(&self.policy) * decay));
        if let Some(state) = model.state {
            system[[state, state]] += model.discount * self.marginal[0];
            known.row_mut(state).scaled_add(model.discount, &(&self.marginal * &decay));
        }
        let solved = -DenseLu::new(system).map_err(|_| EquilibriumError::Singular)?.solve(known.view());
        let (policy, multipliers) = solved.view().split_at(Axis(0), count);
        let direct = model.loss.slice(s![count, ..count]).dot(&policy) + model.loss.slice(s![count, count..]);
        Ok(Self { policy: policy.to_owned(), marginal: direct + model.given.column(0).dot(&multipliers) })
    }

    fn stable(self, model: &Matrices) -> Result<Self, EquilibriumError> {
        match model.state.map(|state| (state, self.policy[[state, 0]])) {
            Some((state, root)) if root.abs() >= 1.0 => {
                Err(EquilibriumError::Explosive { state: model.names[state].clone(), root })
            }
            _ => Ok(self),
        }
    }
}
