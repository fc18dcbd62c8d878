//! Optimal policy under commitment, and without it.

mod against_rule;
mod closed;
mod discretion;
mod efficiency;
mod fault;
mod hessian;
mod markov;
mod maximum;
mod ranking;
mod risk;
mod simple_rule;
mod welfare;

use std::fmt;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use ndarray::{ArrayD, IxDyn};
use seqspace_blocks::{self as engine, DISCOUNT, KEEP, OBJECTIVE, Regime, intercept_of, multiplier_of};

pub(crate) use against_rule::Group;
pub use against_rule::{AgainstRule, Outcome};
pub use discretion::{Concept, Discretion};
pub use efficiency::Efficiency;
pub(crate) use fault::PlanError;
pub use hessian::PlanHessian;
pub use ranking::{RankedPolicy, Ranking};
pub use risk::Risk;
pub(crate) use risk::RiskError;
pub use simple_rule::{Coefficient, OptimisedRule};
pub use welfare::Welfare;

use self::maximum::MaximumTest;
use crate::error::{InnerError, named_choices};
use crate::{
    Determinacy, Dynamics, Error, Method, Model, Response, Settings, Shock, Start, SteadyState, Warning, Work,
};

/// How to solve for a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PlanMethod {
    /// To first order, from the planner's conditions in the allocation and the multipliers.
    Primal,
    /// To first order, from the Hessian of welfare in the instruments. It fails unless the plan is a maximum.
    Dual,
    /// The planner's nonlinear conditions, under perfect foresight.
    Nonlinear,
}

named_choices!(PlanMethod, Method: Primal = "primal", Dual = "dual", Nonlinear = "nonlinear");

/// The stationary Ramsey plan, and the plans around it. Like [`Dynamics`], it keeps its Jacobians for later calls.
///
/// ```
/// use seqspace::{Model, PlanMethod, Settings};
///
/// let model = Model::load("nk-textbook")?;
/// let mut plan = model.ramsey(&model.steady_state()?, &Settings::default())?;
/// let response = plan.response(&model.shock("cost_push")?, PlanMethod::Primal)?;
/// // Under commitment the price level returns to where it was.
/// assert!(response.path("pi")?.sum().abs() < 1e-6);
/// # Ok::<(), seqspace::Error>(())
/// ```
pub struct Plan {
    steady: SteadyState,
    /// The model at its own steady state, with an intercept in each rule.
    economy: engine::SteadyState,
    rules: Vec<String>,
    marginal_consumption: Option<f64>,
    promises: f64,
    primal: Dynamics,
    /// The model under its rules, shifted to the plan's steady state; and the same with the planner's conditions.
    ruled: Option<Dynamics>,
    closed: Option<Dynamics>,
    maximum: MaximumTest,
    /// What the tests of the policy found. The steady state and every path carry these.
    doubts: Vec<Warning>,
}

impl Model {
    /// The stationary plan of the model's planner, in the economy that is calibrated at `steady`.
    ///
    /// The plan is tested for a maximum, unless the settings are [unchecked](Settings::unchecked). If it is none, its
    /// steady state has a warning and its paths are refused.
    ///
    /// # Errors
    ///
    /// If the model has no planner, or no stationary plan is found.
    pub fn ramsey(&self, steady: &SteadyState, settings: &Settings) -> Result<Plan, Error> {
        let mut plan = self.plan_under(Regime::Commitment, steady, settings)?;
        plan.test_maximum();
        Ok(plan)
    }

    fn plan_under(&self, regime: Regime, steady: &SteadyState, settings: &Settings) -> Result<Plan, Error> {
        let (file, clock) = (self.planner()?, Instant::now());
        self.check_size(Work::Plan { horizon: self.first_horizon(settings) })?;
        let economy = self.economy(steady)?;
        let solution = economy.planned(regime, &steady.progress).map_err(Error::new)?;
        let mut planned = SteadyState::new(solution, &steady.progress, clock)?;
        // The planner ignores a rule, whose residual is then the intercept that would make it hold.
        for rule in &file.free {
            let residual = planned.value(rule)?;
            planned.restated.extend([(intercept_of(rule), residual), (rule.clone(), 0.0)]);
        }
        Ok(Plan {
            primal: self.dynamics(&planned, settings)?,
            marginal_consumption: file.marginal_consumption(&planned.solution)?,
            steady: planned,
            economy,
            rules: file.free.clone(),
            promises: 1.0,
            ruled: None,
            closed: None,
            maximum: MaximumTest::Skipped,
            doubts: Vec::new(),
        })
    }
}

impl Plan {
    /// The stationary plan. It has `multiplier(NAME)` for each condition, and `intercept(NAME)` for each rule.
    pub fn steady_state(&self) -> &SteadyState {
        &self.steady
    }

    /// The conditions that do not bind the planner.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }

    /// Each condition that binds the planner, and its stationary multiplier in current value.
    pub fn multipliers(&self) -> impl Iterator<Item = (&str, f64)> {
        let condition = |name| str::strip_prefix(name, "multiplier(")?.strip_suffix(')');
        self.steady.values().filter_map(move |(name, value)| Some((condition(name)?, value)))
    }

    /// The stationary `λ`, what a household in each state is worth to the planner, and `φ`, the multiplier on each
    /// of its forward-looking values. Both have an axis for each state, and `φ` has one for the values first.
    pub fn household_multipliers(&self, block: &str) -> Result<(ArrayD<f64>, ArrayD<f64>), Error> {
        let (household, stationary) = crate::population::household(&self.steady.solution, block)?;
        let missing = || Error::new(PlanError::NoMultipliers(block.to_owned()));
        let adjoint = self.steady.solution.adjoint(block).ok_or_else(missing)?;
        let states: Vec<usize> = household.grids(stationary).iter().map(|grid| grid.points.len()).collect();
        let values = [&[adjoint.promise().len() / adjoint.social_value().len().max(1)], &states[..]].concat();
        let shaped = |shape: &[usize], entries: &[f64]| {
            ArrayD::from_shape_vec(IxDyn(shape), entries.to_vec())
                .unwrap_or_else(|_| ndarray::arr1(entries).into_dyn())
        };
        Ok((shaped(&states, adjoint.social_value()), shaped(&values, adjoint.promise())))
    }

    /// Sets the share of the promises made before date 0 that the planner keeps: 1, the default, for the timeless
    /// plan, and 0 for the time-0 plan.
    pub fn set_promises(&mut self, share: f64) {
        self.promises = share;
    }

    /// The optimal response to a shock that is learnt at date 0.
    pub fn response(&mut self, shock: &Shock, method: PlanMethod) -> Result<Response, Error> {
        self.transition(&Start::default(), shock, method)
    }

    /// The optimal path from `start`, as deviations from the stationary plan. It has `multiplier(NAME)` for each
    /// condition, and `intercept(NAME)`, the shift of each rule that implements the plan.
    pub fn transition(
        &mut self,
        start: &Start,
        shock: &Shock,
        method: PlanMethod,
    ) -> Result<Response, Error> {
        let (shock, rules) =
            (with_promises(shock, self.promises, &self.steady.solution)?, self.rules.clone());
        self.refuse_non_maximum()?;
        let response = match method {
            PlanMethod::Primal => self.primal.transition(start, &shock, Method::Linear)?,
            PlanMethod::Nonlinear => self.primal.transition(start, &shock, Method::Nonlinear)?,
            PlanMethod::Dual => self.closed()?.dual_plan(&rules, start, &shock)?,
        };
        self.implemented(response)
    }

    /// Reports what each rule misses by as the shift of its intercept.
    fn implemented(&self, mut response: Response) -> Result<Response, Error> {
        let on_kink = response
            .warnings()
            .iter()
            .find(|warning| matches!(warning.cause, engine::Warning::OnKink { .. }));
        if let Some(warning) = on_kink.filter(|_| !self.primal.settings.accepts_kinks) {
            return Err(Error::new(PlanError::OnKink(warning.message().to_owned())));
        }
        for rule in &self.rules {
            // The dual has moved the intercept and the rule holds. The primal has left that shift in the residual.
            let residual = response.path(rule)?.to_owned();
            let shift = response.path(&intercept_of(rule)).map_or(residual.clone(), |own| &own + &residual);
            response.set(&intercept_of(rule), shift.to_vec());
            response.set(rule, vec![0.0; shift.len()]);
            response.remove(&multiplier_of(rule));
        }
        response.remove(KEEP);
        response.warn(&self.doubts);
        Ok(response)
    }

    /// Records what a test of the policy has found.
    fn doubt(&mut self, warning: Warning) {
        self.steady.warn(warning.clone());
        self.doubts.push(warning);
    }

    /// The path under the model's own rules, shifted so that their steady state is the plan's. The shock may move
    /// `intercept(NAME)`.
    pub fn under_rule(&mut self, start: &Start, shock: &Shock, method: Method) -> Result<Response, Error> {
        refuse_permanent(shock, &self.steady.solution)?;
        self.ruled()?.transition(start, shock, method)
    }

    /// Whether the model has one stable solution under its own rules, at the plan's steady state.
    pub fn rule_determinacy(&mut self) -> Result<Determinacy, Error> {
        self.ruled()?.determinacy()
    }

    /// The time spent so far in each stage, as in [`Dynamics::timings`].
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        let mut stages = IndexMap::from([("stationary_plan", self.steady.elapsed())]);
        for (stage, elapsed) in self.primal.timings().chain(self.closed.iter().flat_map(Dynamics::timings)) {
            *stages.entry(stage).or_default() += elapsed;
        }
        for (stage, elapsed) in self.ruled.iter().flat_map(Dynamics::timings) {
            *stages.entry(if stage == "markov_perfect" { stage } else { "rule" }).or_default() += elapsed;
        }
        stages.into_iter()
    }

    /// Whether a name is one of those that hold the planner's objective, discount factor and share of promises.
    pub(crate) fn is_internal(name: &str) -> bool {
        [KEEP, OBJECTIVE, DISCOUNT].contains(&name)
    }

    fn ruled(&mut self) -> Result<&mut Dynamics, Error> {
        let ruled = match self.ruled.take() {
            Some(kept) => kept,
            None => {
                let supporting = self.economy.supporting(&self.steady.solution, &self.steady.progress);
                self.primal.alike(supporting.map_err(Error::new)?, self.primal.horizon())?
            }
        };
        Ok(self.ruled.insert(ruled))
    }

    fn closed(&mut self) -> Result<&mut Dynamics, Error> {
        let (kept, progress) = (self.closed.take(), self.steady.progress.clone());
        let closed = match kept {
            Some(kept) => kept,
            None => closed::close(self.ruled()?, &progress)?,
        };
        Ok(self.closed.insert(closed))
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Plan").field("rules", &self.rules).finish_non_exhaustive()
    }
}

fn refuse_permanent(shock: &Shock, steady: &engine::SteadyState) -> Result<(), InnerError> {
    let lasting = shock.lasting(steady)?;
    lasting.first().map_or(Ok(()), |(input, _)| Err(PlanError::Permanent((*input).to_owned()).into()))
}

/// Promises that are broken at date 0 are one more shock.
fn with_promises(shock: &Shock, share: f64, steady: &engine::SteadyState) -> Result<Shock, InnerError> {
    refuse_permanent(shock, steady)?;
    if !(0.0..=1.0).contains(&share) {
        return Err(PlanError::Promises(share).into());
    }
    // Where nobody looks ahead, no promise was made.
    let is_broken = share < 1.0 && steady.system().check_shock(KEEP).is_ok();
    Ok(if is_broken { shock.clone() + Shock::path(KEEP, [share - 1.0]) } else { shock.clone() })
}
