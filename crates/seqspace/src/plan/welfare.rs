//! What a path is worth to the planner.

use seqspace_blocks::{self as engine, DISCOUNT, OBJECTIVE};

use super::{Plan, PlanFault};
use crate::error::Fault;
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

    /// The timeless penalty: the worth of the promises made before date 0.
    pub fn penalty(&self) -> f64 {
        self.parts.penalty
    }

    /// The sum of the two, which the timeless plan maximises.
    pub fn total(&self) -> f64 {
        self.discounted() + self.penalty()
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
        let plan = &self.steady.solution;
        let is_own = |origin: &engine::SteadyState| {
            let is_same = |(name, value): (&str, f64)| {
                self.steady.value(name).is_ok_and(|own| (own - value).abs() <= 1e-5 * own.abs().max(1.0))
            };
            let mut allocation = origin.values().take_while(|(name, _)| *name != OBJECTIVE);
            origin.value(OBJECTIVE).is_some() && allocation.all(|it| it.0.contains('(') || is_same(it))
        };
        let course = response.course.as_ref().filter(|course| is_own(&course.origin));
        let course = course.ok_or_else(|| Error::new(PlanFault::ForeignResponse))?;
        let parts = plan.welfare(&course.solved).map_err(Error::new)?;
        if !(parts.discounted + parts.penalty).is_finite() {
            return Err(Fault::NotFinite { what: "welfare".to_owned() }.into());
        }
        let unit = self.marginal_consumption.zip(plan.value(DISCOUNT));
        Ok(Welfare { parts, unit: unit.map(|(marginal, discount)| marginal / (1.0 - discount)) })
    }
}
