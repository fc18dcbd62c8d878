//! What a path is worth to the planner.

use super::{Plan, PlanError};
use crate::{Error, Response};

/// The planner's objective along a path, less that of staying in the stationary plan for ever.
#[derive(Clone, Copy, Debug)]
pub struct Welfare {
    parts: seqspace_ramsey::Welfare,
    /// The social value of raising consumption for ever by a small share, per unit of that share.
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

    /// The timeless penalty: the value of the promises made before date 0.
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

    /// [`Self::total`] as a permanent share of consumption, if the planner has a `marginal_consumption`.
    pub fn total_equivalent(&self) -> Option<f64> {
        Some(self.total() / self.unit?)
    }
}

impl Plan {
    /// Values a response of this plan, or one [under its rule](Self::under_rule). That of a first-order response
    /// is accurate to second order in [`Welfare::total`].
    pub fn welfare(&self, response: &Response) -> Result<Welfare, Error> {
        let course =
            response.course.as_ref().filter(|course| self.solver.plan().shares_allocation(&course.origin));
        let course = course.ok_or_else(|| Error::new(PlanError::ForeignResponse))?;
        Ok(self.in_consumption(self.solver.plan().welfare(&course.solved).map_err(Error::new)?))
    }

    /// Gives welfare the unit in which it is a share of consumption, if the planner has one.
    pub(super) fn in_consumption(&self, parts: seqspace_ramsey::Welfare) -> Welfare {
        let discount = self.solver.plan().discount();
        Welfare { parts, unit: self.marginal_consumption.map(|marginal| marginal / (1.0 - discount)) }
    }

    /// Whether another policy, such as discretion, has this plan's allocation in its steady state. Only then can
    /// [`Self::welfare`] value its responses.
    pub fn shares_steady_state(&self, other: &crate::SteadyState) -> bool {
        self.solver.plan().shares_allocation(&other.solution)
    }
}
