//! The stationary adjoints of a planner who weighs the outputs and discounts by `B`.
//!
//! One period's Lagrangian is `l = φ·f + D·(y + K (y_end + B λ))`. The social value of a household solves
//! `λ = y + K (y_end + B λ)`, and the timeless promise `B φ = dl/dv'`.

use seqspace_fakenews::Timing;
use seqspace_linalg::{axpy, max_abs, norm};

use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::{Frame, Way};
use crate::household::Household;
use crate::linear::{Linear, Tangents};
use crate::news::LinearisedPeriod;
use crate::stationary::fixed_point;
use crate::transition::{ActedOn, Operator, Stage};

/// The residual of a discounted sum, as a share of the norm of its flow over `1 - B`. It is near the rounding error,
/// since the gradient comes from differences of the sum between neighbouring states.
const SUM_TOLERANCE: f64 = 0.1 * 1e-13;

#[derive(Clone, Debug)]
pub(crate) struct Multipliers {
    /// One for each of the household's outputs.
    pub weights: Vec<f64>,
    pub discount: f64,
    /// `λ`.
    pub social_value: Vec<f64>,
    /// `φ`, for the values end to end.
    pub promise: Vec<f64>,
}

impl Household {
    /// The outcomes of one timing that have a weight, each with it.
    fn weighted_outcomes(&self, weights: &[f64], when: Timing) -> impl Iterator<Item = (Slot, f64)> {
        let outcomes = self.layout.outcomes.iter().zip(weights);
        let weighted = outcomes.filter(move |((_, timing), weight)| *timing == when && **weight != 0.0);
        weighted.map(|((outcome, _), weight)| (outcome.slot, *weight))
    }

    /// Adds the outcomes of one timing, weighted, to `sum`. `read` gives their values or their tangents.
    pub(super) fn add_outcomes<'a>(
        &self,
        sum: &mut Vec<f64>,
        weights: &[f64],
        when: Timing,
        read: impl Fn(Slot) -> Option<&'a [f64]>,
    ) {
        for (slot, weight) in self.weighted_outcomes(weights, when) {
            if let Some(outcome) = read(slot) {
                sum.resize(outcome.len(), 0.0);
                axpy(sum, weight, outcome);
            }
        }
    }

    /// Takes `B λ'` to `λ = y + K (y_end + B λ')`, and returns what each stage of `K` acts on.
    pub(super) fn social_value_back(
        &self,
        frame: &Frame,
        operator: &Operator,
        weights: &[f64],
        social_value: &mut Vec<f64>,
    ) -> ActedOn {
        self.add_outcomes(social_value, weights, Timing::End, |slot| Some(&frame.arrays[slot]));
        let functions = operator.acted_on(Way::Pull, social_value);
        self.add_outcomes(social_value, weights, Timing::Start, |slot| Some(&frame.arrays[slot]));
        functions
    }

    /// Adds `mass` times each weight to the cotangents of the outcomes of one timing.
    pub(super) fn seed_outcomes(
        &self,
        cotangents: &mut Tangents,
        weights: &[f64],
        when: Timing,
        mass: &[f64],
    ) {
        for (slot, weight) in self.weighted_outcomes(weights, when) {
            cotangents.add(slot, weight, mass);
        }
    }

    /// Seeds the gradient of `D·(y + K (y_end + B λ'))`, given the `functions` that [`Self::social_value_back`]
    /// returns. `mass` moves on a period.
    pub(super) fn seed_social_value(
        &self,
        linear: &Linear,
        operator: &Operator,
        cotangents: &mut Tangents,
        weights: &[f64],
        functions: &[Vec<f64>],
        mass: &mut Vec<f64>,
    ) {
        self.seed_outcomes(cotangents, weights, Timing::Start, mass);
        operator.add_gradient(&operator.acted_on(Way::Push, mass), functions, linear, cotangents);
        self.seed_outcomes(cotangents, weights, Timing::End, mass);
    }
}

impl LinearisedPeriod<'_> {
    /// The stationary multipliers. A planner who is not committed inherits no promise.
    pub fn multipliers(
        &self,
        weights: &[f64],
        discount: f64,
        is_committed: bool,
    ) -> Result<Multipliers, Error> {
        if !(discount > 0.0 && discount < 1.0) {
            return Err(Error::PlannerDiscount { discount });
        }
        let mut flow = vec![0.0; self.household.states()];
        self.household.social_value_back(self.linear.frame, &self.operator, weights, &mut flow);
        let mut multipliers = Multipliers {
            weights: weights.to_vec(),
            discount,
            social_value: self.discounted_sum(&flow, discount)?,
            promise: self.household.zero_values(),
        };
        if is_committed {
            let (cotangents, _) = self.gradient(&multipliers);
            let worth = max_abs(&multipliers.social_value);
            multipliers.promise = self.promise(&cotangents, discount, worth)?;
        }
        Ok(multipliers)
    }

    /// The cotangent of every array in the Lagrangian, and what each stage of `K` acts on.
    pub(super) fn gradient(&self, multipliers: &Multipliers) -> (Tangents, ActedOn) {
        let LinearisedPeriod { household, linear, operator, .. } = self;
        let Multipliers { weights, discount, social_value, promise } = multipliers;
        let mut later = social_value.iter().map(|value| discount * value).collect();
        let functions = household.social_value_back(linear.frame, operator, weights, &mut later);
        let mut cotangents = linear.zeros();
        let mut mass = self.stationary.mass.clone();
        household.seed_social_value(linear, operator, &mut cotangents, weights, &functions, &mut mass);
        household.seed_today(&mut cotangents, promise);
        linear.adjoint(&mut cotangents);
        (cotangents, functions)
    }

    /// `(I - B K)⁻¹ flow`.
    pub(super) fn discounted_sum(&self, flow: &[f64], discount: f64) -> Result<Vec<f64>, Error> {
        if let [stage @ Stage::Flow(banded)] = self.operator.stages {
            // With K = (I - M)⁻¹ this is ((1 - B) I - M)⁻¹ (I - M) flow.
            let mut sum = flow.to_vec();
            let negated: Vec<f64> = flow.iter().map(|flow| -flow).collect();
            self.operator.gather(stage, &negated, &mut sum);
            banded.factor(self.operator.weights, 1.0 - discount)?.solve(&mut sum, false);
            return Ok(sum);
        }
        let mut scratch = Vec::new();
        let mut pull = |function: &mut Vec<f64>, count: usize| {
            for _ in 0..count {
                self.operator.pull(function, &mut scratch);
            }
            let discount = discount.powi(count as i32);
            for value in function {
                *value *= discount;
            }
        };
        let mut sum = vec![0.0; flow.len()];
        let tolerance = SUM_TOLERANCE * norm(flow) / (1.0 - discount);
        let periods =
            fixed_point("the social value of a household", &mut pull, Some(flow), &mut sum, tolerance)?;
        log::debug!("household social value: solved in {periods} periods");
        Ok(sum)
    }
}
