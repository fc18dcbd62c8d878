//! Optimal policy under commitment, and without it.

mod discretion;
mod efficiency;
mod markov;
mod risk;
mod simple_rule;
mod welfare;

use std::fmt;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use ndarray::{Array2, ArrayD, IxDyn};
use seqspace_blocks::{self as engine, DISCOUNT, KEEP, OBJECTIVE, Regime, intercept_of, multiplier_of};

pub use discretion::{Concept, Discretion};
pub use efficiency::Efficiency;
pub use risk::Risk;
pub(crate) use risk::RiskFault;
pub use simple_rule::{Coefficient, OptimisedRule};
pub use welfare::Welfare;

use crate::error::{Fault, named_choices};
use crate::{
    Determinacy, Dynamics, Error, Method, Model, Response, Settings, Shock, Start, SteadyState, Work,
};

/// With no household, the second-order condition is tested over at most this many dates.
const TESTED_DATES: usize = 200;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PlanFault {
    #[error(
        "the model has no planner; add \"planner\": {{ \"objective\": ..., \"discount\": ..., \"free\": [...] }}, \
         where `free` names the conditions that are policy rules"
    )]
    NoPlanner,
    #[error("planner.free is empty; name the conditions that are policy rules, which the planner replaces")]
    NothingFree,
    #[error("{0}. To have that path, pass --accept-kinks")]
    OnKink(String),
    #[error("planner.free names `{0}` twice")]
    Repeated(String),
    #[error("the share of promises kept must be from 0 (the time-0 plan) to 1 (the timeless one), not {0}")]
    Promises(f64),
    #[error(
        "the shock to `{0}` is permanent, but a plan needs one that dies out; set the parameter to its new value, \
         and start from the steady state at the old one"
    )]
    Permanent(String),
    #[error(
        "the dual needs an economy that is determinate under the model's own rule: {0}\n  Write a rule that \
         responds to the economy, as a Taylor rule does and a peg does not; the plan does not depend on which. The \
         primal method needs no such rule"
    )]
    Rule(Box<Determinacy>),
    #[error(
        "Markov-perfect discretion needs an economy that is determinate under the model's own rule: {0}\n  Write a \
         rule under which it is; the policy does not depend on which"
    )]
    MarkovRule(Box<Determinacy>),
    #[error(
        "Markov-perfect discretion is found to first order only, so it has no {0} path; use the linear method, or \
         the concept path-as-given"
    )]
    MarkovOrder(Method),
    #[error("cannot read the coefficient `{0}`; write NAME, or NAME=LOWER:UPPER with either limit left out")]
    CoefficientSyntax(String),
    #[error("the limits of `{name}` must be finite, the lower below the upper; they are {lower} and {upper}")]
    CoefficientLimits { name: String, lower: f64, upper: f64 },
    #[error("a rule is chosen for one or more shocks, and none was given")]
    NoShocks,
    #[error(
        "the search must start from a rule that has a solution; set other coefficients, within the limits: {0}"
    )]
    FirstRule(Error),
    #[error("welfare is that of a response of this plan, or of one under its rule")]
    ForeignResponse,
    #[error(
        "the planner has no multipliers on `{0}`, since nothing that it cares about depends on that block"
    )]
    NoMultipliers(String),
    #[error("planner.marginal_consumption must be positive in the stationary plan, not {0}")]
    MarginalConsumption(f64),
}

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
}

/// The Hessian of welfare plus the timeless penalty in the instruments' paths, in present value.
#[derive(Clone, Debug)]
pub struct PlanHessian {
    instruments: Vec<String>,
    matrix: Array2<f64>,
    is_maximum: bool,
}

impl PlanHessian {
    /// The intercepts of the rules.
    pub fn instruments(&self) -> &[String] {
        &self.instruments
    }

    /// Rows and columns run over the dates of each instrument in turn.
    pub fn matrix(&self) -> ndarray::ArrayView2<'_, f64> {
        self.matrix.view()
    }

    /// Whether it is negative definite. With households the last quarter of the dates is not tested.
    pub fn is_maximum(&self) -> bool {
        self.is_maximum
    }
}

impl Model {
    /// The stationary plan of the model's planner, in the economy that is calibrated at `steady`.
    pub fn ramsey(&self, steady: &SteadyState, settings: &Settings) -> Result<Plan, Error> {
        self.plan_under(Regime::Commitment, steady, settings)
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
        let missing = || Error::new(PlanFault::NoMultipliers(block.to_owned()));
        let adjoint = self.steady.solution.adjoint(block).ok_or_else(missing)?;
        let states: Vec<usize> = household.grids(stationary).iter().map(|grid| grid.points.len()).collect();
        let values = [&[adjoint.promise().len() / adjoint.worth().len().max(1)], &states[..]].concat();
        let shaped = |shape: &[usize], entries: &[f64]| {
            ArrayD::from_shape_vec(IxDyn(shape), entries.to_vec())
                .unwrap_or_else(|_| ndarray::arr1(entries).into_dyn())
        };
        Ok((shaped(&states, adjoint.worth()), shaped(&values, adjoint.promise())))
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
        let response = match method {
            PlanMethod::Primal => self.primal.transition(start, &shock, Method::Linear)?,
            PlanMethod::Nonlinear => self.primal.transition(start, &shock, Method::Nonlinear)?,
            PlanMethod::Dual => self.closed()?.dual_plan(&rules, start, &shock)?,
        };
        self.implemented(response)
    }

    /// Reports what each rule misses by as the shift of its intercept.
    fn implemented(&self, mut response: Response) -> Result<Response, Error> {
        let on_kink = response.warnings().iter().find(|warning| warning.code() == engine::ON_KINK);
        if let Some(warning) = on_kink.filter(|_| !self.primal.settings.accepts_kinks) {
            return Err(Error::new(PlanFault::OnKink(warning.message().to_owned())));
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
        Ok(response)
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

    /// The Hessian of welfare plus penalty in the rules' intercepts. The rules must be determinate.
    pub fn hessian(&mut self) -> Result<PlanHessian, Error> {
        let rules = self.rules.clone();
        let closed = self.closed()?;
        let (horizon, hessian) = (closed.horizon(), closed.dual(&rules)?.hessian());
        Ok(PlanHessian {
            instruments: hessian.instruments().to_vec(),
            matrix: hessian.matrix(horizon),
            is_maximum: hessian.require_maximum().is_ok(),
        })
    }

    /// Fails unless the plan meets the second-order condition. The rules must be determinate.
    pub fn check_maximum(&mut self) -> Result<(), Error> {
        let (rules, has_households) = (self.rules.clone(), self.economy.system().has_households());
        let check =
            |closed: &mut Dynamics| closed.dual(&rules)?.hessian().require_maximum().map_err(Error::new);
        match self.closed()? {
            closed if has_households || closed.horizon() <= TESTED_DATES => check(closed),
            closed => check(&mut closed.alike(closed.steady().clone(), TESTED_DATES)?),
        }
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
            None => close(self.ruled()?, &progress)?,
        };
        Ok(self.closed.insert(closed))
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Plan").field("rules", &self.rules).finish_non_exhaustive()
    }
}

/// The closed system of an economy: its equations, rules included, and the planner's valuation of each.
fn close(ruled: &mut Dynamics, progress: &engine::Progress) -> Result<Dynamics, Error> {
    let determinacy = ruled.determinacy()?;
    if !determinacy.is_determinate() {
        return Err(Error::new(PlanFault::Rule(Box::new(determinacy))));
    }
    close_untested(ruled, progress)
}

fn close_untested(ruled: &Dynamics, progress: &engine::Progress) -> Result<Dynamics, Error> {
    ruled.alike(ruled.steady().planned(Regime::Rule, progress).map_err(Error::new)?, ruled.horizon())
}

fn refuse_permanent(shock: &Shock, steady: &engine::SteadyState) -> Result<(), Fault> {
    let lasting = shock.lasting(steady)?;
    lasting.first().map_or(Ok(()), |(input, _)| Err(PlanFault::Permanent((*input).to_owned()).into()))
}

/// Promises that are broken at date 0 are one more shock.
fn with_promises(shock: &Shock, share: f64, steady: &engine::SteadyState) -> Result<Shock, Fault> {
    refuse_permanent(shock, steady)?;
    if !(0.0..=1.0).contains(&share) {
        return Err(PlanFault::Promises(share).into());
    }
    // Where nobody looks ahead, no promise was made.
    let is_broken = share < 1.0 && steady.system().check_shock(KEEP).is_ok();
    Ok(if is_broken { shock.clone() + Shock::path(KEEP, [share - 1.0]) } else { shock.clone() })
}
