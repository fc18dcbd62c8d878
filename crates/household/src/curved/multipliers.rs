//! The stationary adjoints of a planner who weighs the outputs and discounts by `B`.
//!
//! One period's Lagrangian is `l = φ·f + D·(y + K (y_end + B λ))`. The worth of a household solves
//! `λ = y + K (y_end + B λ)`, and the timeless promise `B φ = dl/dv'`.

use seqspace_fakenews::Timing;
use seqspace_linalg::{axpy, max_abs};

use crate::error::Error;
use crate::household::Household;
use crate::linear::{Field, Linear};
use crate::news::Linearised;
use crate::program::Frame;
use crate::stationary::{fixed_point, norm};
use crate::transition::{ActedOn, Operator, Stage, Way};

const TOLERANCE: f64 = 1e-13;
/// A value whose level passes to the period before within this share of `B` has the planner's discount factor.
const SAME_DISCOUNT: f64 = 1e-10;

#[derive(Clone, Debug)]
pub(crate) struct Multipliers {
    /// One for each of the household's outputs.
    pub weights: Vec<f64>,
    pub discount: f64,
    /// `λ`.
    pub worth: Vec<f64>,
    /// `φ`, for the values end to end.
    pub promise: Vec<f64>,
}

impl Household {
    /// Adds the outcomes of one timing, weighted, to `sum`. `read` gives their values or their tangents.
    pub(crate) fn add_outcomes<'a>(
        &self,
        sum: &mut Vec<f64>,
        weights: &[f64],
        when: Timing,
        read: impl Fn(usize) -> Option<&'a [f64]>,
    ) {
        let weighted = self
            .layout
            .outcomes
            .iter()
            .zip(weights)
            .filter(|((_, timing), weight)| *timing == when && **weight != 0.0);
        for (outcome, &weight) in
            weighted.filter_map(|((outcome, _), weight)| Some((read(outcome.slot)?, weight)))
        {
            sum.resize(outcome.len(), 0.0);
            axpy(sum, weight, outcome);
        }
    }

    /// Takes `B λ'` to `λ = y + K (y_end + B λ')`, and returns what each stage of `K` acts on.
    pub(crate) fn worth_back(
        &self,
        frame: &Frame,
        operator: &Operator,
        weights: &[f64],
        worth: &mut Vec<f64>,
    ) -> ActedOn {
        self.add_outcomes(worth, weights, Timing::End, |slot| Some(&frame.arrays[slot]));
        let functions = operator.acted_on(Way::Pull, worth);
        self.add_outcomes(worth, weights, Timing::Start, |slot| Some(&frame.arrays[slot]));
        functions
    }

    /// Adds `mass` times each weight to the cotangents of the outcomes of one timing.
    pub(crate) fn seed_outcomes(&self, field: &mut Field, weights: &[f64], when: Timing, mass: &[f64]) {
        let weighted = self
            .layout
            .outcomes
            .iter()
            .zip(weights)
            .filter(|((_, timing), weight)| *timing == when && **weight != 0.0);
        weighted.for_each(|((outcome, _), weight)| field.add(outcome.slot, *weight, mass));
    }

    /// Seeds the gradient of `D·(y + K (y_end + B λ'))`, given what [`Self::worth_back`] returns. `mass` moves on a period.
    pub(crate) fn seed_worth(
        &self,
        linear: &Linear,
        operator: &Operator,
        field: &mut Field,
        (weights, functions): (&[f64], &[Vec<f64>]),
        mass: &mut Vec<f64>,
    ) {
        self.seed_outcomes(field, weights, Timing::Start, mass);
        operator.add_gradient(&operator.acted_on(Way::Push, mass), functions, linear, field);
        self.seed_outcomes(field, weights, Timing::End, mass);
    }

    /// Adds `promise` to the cotangents of today's values.
    pub(crate) fn seed_today(&self, field: &mut Field, promise: &[f64]) {
        for (value, promise) in self.layout.values.iter().zip(promise.chunks(self.states())) {
            field.add(value.today.slot, 1.0, promise);
        }
    }
}

impl Linearised<'_> {
    /// A planner who is not committed inherits no promise.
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
        self.household.worth_back(self.linear.frame, &self.operator, weights, &mut flow);
        let worth = self.discounted_sum(&flow, discount)?;
        let mut multipliers =
            Multipliers { weights: weights.to_vec(), discount, worth, promise: self.household.zero_values() };
        if is_committed {
            multipliers.promise = self.promise(&self.gradient(&multipliers).0, discount)?;
        }
        Ok(multipliers)
    }

    /// The cotangent of every array in the Lagrangian, and what each stage of `K` acts on.
    pub fn gradient(&self, multipliers: &Multipliers) -> (Field, ActedOn) {
        let Multipliers { weights, discount, worth, promise } = multipliers;
        let (mut field, mut worth) =
            (self.linear.field(), worth.iter().map(|worth| discount * worth).collect());
        let functions = self.household.worth_back(self.linear.frame, &self.operator, weights, &mut worth);
        self.household.seed_worth(
            &self.linear,
            &self.operator,
            &mut field,
            (weights, &functions),
            &mut self.stationary.mass.clone(),
        );
        self.household.seed_today(&mut field, promise);
        self.linear.adjoint(&mut field);
        (field, functions)
    }

    /// `(I - B K)⁻¹ flow`.
    pub fn discounted_sum(&self, flow: &[f64], discount: f64) -> Result<Vec<f64>, Error> {
        if let [stage @ Stage::Flow(banded)] = self.operator.stages {
            // With K = (I - M)⁻¹ this is ((1 - B) I - M)⁻¹ (I - M) flow.
            let (mut sum, negated): (_, Vec<f64>) = (flow.to_vec(), flow.iter().map(|flow| -flow).collect());
            self.operator.gather(stage, &negated, &mut sum);
            banded.factor(self.operator.weights, 1.0 - discount)?.solve(&mut sum, false);
            return Ok(sum);
        }
        let (mut sum, mut scratch) = (vec![0.0; flow.len()], Vec::new());
        let mut periods = |worth: &mut Vec<f64>, count: usize| {
            (0..count).for_each(|_| self.operator.pull(worth, &mut scratch));
            let discount = discount.powi(count as i32);
            worth.iter_mut().for_each(|worth| *worth *= discount);
        };
        fixed_point(
            "the worth of a household",
            &mut periods,
            Some(flow),
            &mut sum,
            0.1 * TOLERANCE * norm(flow) / (1.0 - discount),
        )?;
        Ok(sum)
    }

    /// Solves `B φ = f_vᵀ φ + g`, where `g` is the field's entry for tomorrow's values. If the values hold a value
    /// function that is discounted by `B`, adding to `φ` a distribution only rescales welfare: `φ` then sums to zero.
    pub fn promise(&self, gradient: &Field, discount: f64) -> Result<Vec<f64>, Error> {
        let (household, mut source) = (self.household, self.household.zero_values());
        household.read_tomorrow(gradient, &mut source);
        let is_singular = self.check_levels(&source, discount)?;
        let (mut field, mut scales) = (self.linear.field(), Vec::new());
        let mut step = |promise: &mut Vec<f64>| {
            field.clear();
            household.seed_today(&mut field, promise);
            self.linear.adjoint(&mut field);
            household.read_tomorrow(&field, promise);
        };
        if let Some(long_step) = &household.long_step {
            return long_step.promise(household, self.stationary, &mut step, &source, discount, is_singular);
        }
        // In units that make each entry the effect of a relative change in the value.
        household.inverse_scales(&household.values_of(self.linear.frame), &mut scales);
        let source: Vec<f64> =
            source.iter().zip(&scales).map(|(source, inverse)| source / (inverse * discount)).collect();
        let mut periods = |promise: &mut Vec<f64>, count: usize| {
            promise.iter_mut().zip(&scales).for_each(|(promise, inverse)| *promise *= inverse);
            (0..count).for_each(|_| step(promise));
            let discount = discount.powi(count as i32);
            promise.iter_mut().zip(&scales).for_each(|(promise, inverse)| *promise /= inverse * discount);
        };
        let mut promise = household.zero_values();
        fixed_point(
            "the timeless promise",
            &mut periods,
            Some(&source),
            &mut promise,
            20.0 * TOLERANCE * norm(&source),
        )?;
        Ok(promise.iter().zip(&scales).map(|(promise, inverse)| promise * inverse).collect())
    }

    /// Whether some value is discounted by `B`. Its level must then be worth nothing to the planner.
    fn check_levels(&self, source: &[f64], discount: f64) -> Result<bool, Error> {
        let (states, mut any) = (self.household.states(), false);
        for (value, source) in self.household.layout.values.iter().zip(source.chunks(states)) {
            let mut field = self.linear.field();
            field.entry(value.tomorrow, states).fill(1.0);
            self.linear.tangent(&mut field, &self.linear.needed([value.today.slot]));
            let passes = field
                .entry(value.today.slot, states)
                .iter()
                .all(|level| (level - discount).abs() < SAME_DISCOUNT);
            if passes && source.iter().sum::<f64>().abs() > 1e-6 * max_abs(source) + 1e-12 {
                return Err(Error::LevelOfValue { name: value.today.name.clone() });
            }
            any |= passes;
        }
        Ok(any)
    }
}
