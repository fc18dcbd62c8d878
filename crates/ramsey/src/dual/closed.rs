//! The closed system of an economy: its equations, rules included, and the planner's valuation of each.
//!
//! The instruments stop at the last date solved over, while with no household the primal plan goes on along its
//! stable solution. So the dates are doubled until that makes no difference.

use seqspace_blocks::{
    AdaptiveSolver, Attempt, Determinacy, LONGEST_HORIZON, Method, Paths, ShockProfile, Start, Warning, Work,
    bounds,
};

use super::Hessian;
use super::step::{Dual, gradient};
use crate::conditions::{Economy, Regime};
use crate::error::Error;
use crate::names::{KEEP, multiplier_of};
use crate::primal::{StationaryPlan, with_promises};
use crate::size::{agree, remainder};
use crate::thresholds::DIED_OUT;

/// The discounted share of an input's peak that may be cut off, and so left out of welfare.
const UNVALUED_INPUT: f64 = 1e-6;
/// The Hessian is not lengthened past this many rows, at which its factors take seconds.
const MOST_HESSIAN_ROWS: usize = 5000;
/// With no household, the second-order condition is tested over at most this many dates, since its cost is cubic in
/// them and does not fall with the model's size.
const TESTED_DATES: usize = 200;

/// The derivatives of welfare in the intercepts of an economy's rules.
pub struct ClosedSystem {
    plan: StationaryPlan,
    rules: Vec<String>,
    solver: AdaptiveSolver,
    /// `F_θ` over the latest span.
    dual: Option<Dual>,
}

impl ClosedSystem {
    /// Closes `economy`, with the dates and settings of `ruled`, its solver. The rules should be determinate.
    ///
    /// # Errors
    ///
    /// If the planner has no choice that matters, or its multipliers are not unique.
    pub fn new(economy: &Economy, ruled: &AdaptiveSolver) -> Result<Self, Error> {
        let plan = StationaryPlan::new(economy, Regime::Rule, ruled.progress())?;
        let solver = ruled.alike(plan.steady.clone(), ruled.horizon())?;
        Ok(Self { plan, rules: economy.rules(), solver, dual: None })
    }

    /// Its solver, for the horizon and the timings.
    pub fn solver(&self) -> &AdaptiveSolver {
        &self.solver
    }

    /// Each rule, and the gradient in its intercept in the steady state, with all promises kept.
    pub fn stationary_gradients(&self) -> Vec<(String, f64)> {
        let multiplier = |rule| {
            self.plan
                .steady
                .value(&multiplier_of(rule))
                .expect("each rule has a multiplier in the closed system")
        };
        self.rules.iter().map(|rule| (rule.clone(), 0.0 - multiplier(rule))).collect()
    }

    /// The path under the rules, with `gradient(NAME)` for each, if the planner keeps the share `promises`.
    ///
    /// # Errors
    ///
    /// If the shock is permanent, `promises` is not from 0 to 1, or no path is found.
    pub fn gradients_along(
        &mut self,
        start: &Start,
        shock: &ShockProfile,
        promises: f64,
        method: Method,
    ) -> Result<Paths, Error> {
        let shock = with_promises(shock, promises, &self.plan.steady)?;
        let mut paths = self.solver.transition(start, &shock, method)?;
        for rule in &self.rules {
            paths.series.push((format!("gradient({rule})"), gradient(&paths, rule)));
        }
        paths.remove(KEEP);
        Ok(paths)
    }

    /// The closed system keeps every solution that grows more slowly than `B^(-1/2)`. If the economy, whose verdict is
    /// `ruled`, has an explosive root below that, its paths here are not those under the rules. A plan is the same
    /// either way.
    ///
    /// # Errors
    ///
    /// If the economy has such a root.
    pub fn refuse_slow_root(&self, ruled: &Determinacy) -> Result<(), Error> {
        let Some(roots) = &ruled.roots else { return Ok(()) };
        let least = roots.radius / self.plan.discount().sqrt();
        let slow = roots.moduli.iter().find(|root| roots.radius < **root && **root <= least);
        slow.map_or(Ok(()), |&root| Err(Error::SlowRoot { root, least }))
    }

    /// The Hessian of welfare plus penalty, over the dates that are now solved over.
    ///
    /// # Errors
    ///
    /// If it is too large, or the closed system has no unique solution.
    pub fn hessian(&mut self) -> Result<&Hessian, Error> {
        Ok(dual_over_span(&mut self.dual, &mut self.solver, &self.plan, &self.rules)?.hessian())
    }

    /// Fails unless every change of the intercepts lowers welfare plus penalty.
    pub(crate) fn require_maximum(&mut self) -> Result<(), Error> {
        if self.plan.steady.system().has_households() || self.solver.horizon() <= TESTED_DATES {
            self.hessian()?.require_maximum()
        } else {
            self.shortened()?.hessian()?.require_maximum()
        }
    }

    /// An instrument in whose first date welfare is convex, if there is one.
    pub(crate) fn convex_instrument(&self) -> Result<Option<String>, Error> {
        let mut short = self.shortened()?;
        let hessian = short.hessian()?;
        let first_date = hessian.matrix(1);
        let mut curvatures = hessian.instruments().iter().zip(first_date.diag());
        Ok(curvatures.find(|(_, curvature)| **curvature > 0.0).map(|(instrument, _)| instrument.clone()))
    }

    /// The first-order plan, from the optimal intercepts.
    pub(crate) fn plan(&mut self, start: &Start, shock: &ShockProfile) -> Result<Paths, Error> {
        let Self { plan, rules, solver, dual } = self;
        let horizon = solver.horizon();
        let has_households = plan.steady.system().has_households();
        if has_households {
            solver.fit(shock)?;
        } else {
            shock.paths(horizon)?;
        }
        solver.prepare(&shock.inputs())?;

        let (mut solved, warnings) =
            solver.lengthen_until_enough(|solver, shorter: Option<(Paths, _)>| -> Result<_, Error> {
                let span = solver.span();
                let dual = dual_over_span(dual, solver, plan, rules)?;
                let (shocks, shock_warnings) = shock.paths(span)?;
                let solved = solver.timed("dual", |closed| dual.plan(closed, start, &shocks))?;
                log::debug!("dual, solved over {span} dates");
                let may_double = 2 * span * rules.len() <= MOST_HESSIAN_ROWS
                    && solver.check_memory(hessian_work(2 * span, rules)).is_ok();
                if has_households {
                    let wants_more_dates = solved.truncation.is_large() && may_double;
                    return Ok(Attempt { outcome: (solved, shock_warnings), wants_more_dates });
                }

                // Shocks and instruments should have died out, or at least make no difference to the dates shown.
                let inputs = shocks.iter().map(|shock| &shock.input).chain(dual.hessian().instruments());
                let left = remainder(&solved, rules, inputs);
                let is_long_enough = left <= DIED_OUT
                    || shorter.is_some_and(|(shorter, _)| agree(&solved, &shorter, rules, horizon));
                let is_valued = left * plan.discount().powi(span as i32) <= UNVALUED_INPUT;
                let warnings =
                    Vec::from_iter((!is_long_enough).then_some(Warning::DualCutShort { dates: span }));
                Ok(Attempt {
                    outcome: (solved, warnings),
                    wants_more_dates: !(is_long_enough && is_valued) && may_double,
                })
            })?;
        bounds::refuse_crossing(&solved)?;
        solved.warnings.splice(..0, warnings);
        Ok(solver.finish(solved, start.warnings(), horizon)?)
    }

    /// A fresh copy over no more dates than are tested.
    fn shortened(&self) -> Result<Self, Error> {
        let solver = self.solver.alike(self.plan.steady.clone(), self.solver.horizon().min(TESTED_DATES))?;
        Ok(Self { plan: self.plan.clone(), rules: self.rules.clone(), solver, dual: None })
    }
}

/// `F_θ` over the span of `solver`, from `cache` if that has it.
fn dual_over_span<'a>(
    cache: &'a mut Option<Dual>,
    solver: &mut AdaptiveSolver,
    plan: &StationaryPlan,
    rules: &[String],
) -> Result<&'a Dual, Error> {
    let span = solver.span();
    let dual = match cache.take().filter(|cached| cached.hessian().dates() == span) {
        Some(cached) => cached,
        None => {
            solver.check_memory(hessian_work(span, rules))?;
            solver.timed("hessian", |closed| Dual::new(closed, plan, rules))?
        }
    };
    Ok(cache.insert(dual))
}

/// Besides the Jacobians, there are `F_θ`, its factors and the two triangles of its test.
fn hessian_work(dates: usize, rules: &[String]) -> Work {
    let horizon = dates.min(LONGEST_HORIZON);
    Work::Jacobians { horizon, inputs: rules.len(), outputs: 4 * rules.len(), in_equilibrium: true }
}
