//! What a path is worth to the planner.

use seqspace_blocks::{self as engine, DISCOUNT, OBJECTIVE};

use super::{Plan, PlanError};
use crate::error::InnerError;
use crate::{Error, Response};

/// The planner's objective along a path, less that of staying in the stationary plan for ever.
#[derive(Clone, Copy, Debug)]
pub struct Welfare {
    parts: engine::Welfare,
    /// The worth of raising consumption for ever by a small share, per unit of that share.
    unit: Option<f64>,
}

impl Welfare {
    /// The discounted sum of the objective, which the time-0 plan maximises.
    pub fn discounted(&self) -> f64 {
        self.parts.discounted
    }

    /// The discounted sum of the objective itself, with no steady state subtracted. It compares policies whose
    /// steady states differ, such as commitment and discretion, on nonlinear paths from one start.
    pub fn level(&self) -> f64 {
        self.parts.at_rest + self.parts.discounted
    }

    pub(super) fn without_penalty(mut self) -> Self {
        self.parts.penalty = 0.0;
        self
    }

    /// The timeless penalty: the worth of the promises made before date 0.
    pub fn penalty(&self) -> f64 {
        self.parts.penalty
    }

    /// The sum of the two, which the timeless plan maximises.
    pub fn total(&self) -> f64 {
        self.discounted() + self.penalty()
    }

    /// With no household: roughly what share of the discounted flows lies past the horizon, and is left out.
    pub fn unvalued(&self) -> f64 {
        self.parts.unvalued
    }

    /// [`Self::discounted`] as a permanent share of consumption, if the planner has a `marginal_consumption`.
    /// Households' own equivalents come from [`Response::populations`].
    pub fn discounted_equivalent(&self) -> Option<f64> {
        Some(self.discounted() / self.unit?)
    }

    /// The same for [`Self::total`].
    pub fn total_equivalent(&self) -> Option<f64> {
        Some(self.total() / self.unit?)
    }
}

impl Plan {
    /// Values a response of this plan, or one [under its rule](Self::under_rule). That of a first-order response
    /// is accurate to second order in [`Welfare::total`].
    pub fn welfare(&self, response: &Response) -> Result<Welfare, Error> {
        let course = response.course.as_ref().filter(|course| self.shares_allocation(&course.origin));
        let course = course.ok_or_else(|| Error::new(PlanError::ForeignResponse))?;
        self.worth(&course.solved)
    }

    /// Values paths that are known to be around the plan's allocation.
    pub(super) fn worth(&self, paths: &engine::Paths) -> Result<Welfare, Error> {
        let plan = &self.steady.solution;
        let parts = plan.welfare(paths).map_err(Error::new)?;
        if !(parts.discounted + parts.penalty).is_finite() {
            return Err(InnerError::NotFinite { what: "welfare".to_owned() }.into());
        }
        let unit = self.marginal_consumption.zip(plan.value(DISCOUNT));
        Ok(Welfare { parts, unit: unit.map(|(marginal, discount)| marginal / (1.0 - discount)) })
    }

    /// Whether another policy, such as discretion, has this plan's allocation in its steady state. Only then can
    /// [`Self::welfare`] value its responses.
    pub fn shares_steady_state(&self, other: &crate::SteadyState) -> bool {
        self.shares_allocation(&other.solution)
    }

    /// Whether a steady state is the plan's, in one of its three systems. They differ in how the rules hold.
    fn shares_allocation(&self, other: &engine::SteadyState) -> bool {
        let is_same = |(name, value): (&str, f64)| {
            let own = self.steady.solution.value(name);
            own.is_some_and(|own| (own - value).abs() <= 1e-5 * own.abs().max(1.0))
        };
        let economy = other.values().filter(|(name, _)| !name.contains('('));
        let mut allocation = economy.filter(|(name, _)| self.rules.iter().all(|rule| rule != name));
        other.value(OBJECTIVE).is_some() && allocation.all(is_same)
    }
}
