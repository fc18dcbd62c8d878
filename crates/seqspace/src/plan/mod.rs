//! Optimal policy under commitment, and without it.

mod against_rule;

mod derived;
mod discretion;
mod efficiency;

mod hessian;

mod maximum;
mod ranking;
mod risk;
mod simple_rule;
mod welfare;

use std::fmt;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use ndarray::{ArrayD, IxDyn};
use seqspace_blocks::{self as engine, Paths, ShockProfile};
use seqspace_ramsey::{DISCOUNT, KEEP, OBJECTIVE, PolicySolver, Regime, StationaryPlan, intercept_of};

pub(crate) use against_rule::Group;
pub use against_rule::{AgainstRule, Outcome};
pub use discretion::{Concept, Discretion};
pub use efficiency::Efficiency;

pub use hessian::PlanHessian;
pub use ranking::{RankedPolicy, Ranking};
pub use risk::Risk;

pub use simple_rule::{Coefficient, OptimisedRule, Position};
pub use welfare::Welfare;

use self::derived::warn_of_derived;
use self::maximum::MaximumTest;
use crate::error::PlanError;
use crate::error::named_choices;
use crate::file::evaluate;
use crate::{
    Determinacy, Error, Method, Model, Response, Settings, Shock, Start, SteadyState, Warning, Work,
};
use seqspace_format::PlannerFile;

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

/// The stationary Ramsey plan, and the plans around it. Like [`Dynamics`](crate::Dynamics), it keeps its Jacobians for later calls.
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
    solver: PolicySolver,
    /// The model as it is written, with its derived parameters.
    written: engine::System,
    settings: Settings,
    marginal_consumption: Option<f64>,
    promises: f64,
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
        if !settings.is_unchecked {
            plan.test_maximum();
        }
        Ok(plan)
    }

    fn plan_under(&self, regime: Regime, steady: &SteadyState, settings: &Settings) -> Result<Plan, Error> {
        let file = self.planner()?;
        let clock = Instant::now();
        self.check_size(Work::PathsWithAdjoint { horizon: self.first_horizon(settings) })?;
        let stationary =
            StationaryPlan::new(&self.economy(steady)?, regime, &steady.progress).map_err(Error::new)?;
        let mut planned = SteadyState::new(stationary.steady().clone(), &steady.progress, clock)?;
        for warning in steady.warnings().iter().filter(|warning| warning.is_unread_parameter()) {
            planned.warn(warning.clone());
        }
        // The planner ignores a rule, whose residual is then the intercept that would make it hold.
        for rule in &file.free {
            let residual = planned.value(rule)?;
            planned.restated.extend([(intercept_of(rule), residual), (rule.clone(), 0.0)]);
        }
        Ok(Plan {
            solver: PolicySolver::new(stationary, self.solver(&planned, settings)?),
            written: steady.solution.system().clone(),
            settings: settings.clone(),
            marginal_consumption: marginal_consumption(file, &planned.solution)?,
            steady: planned,

            promises: 1.0,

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
        self.solver.rules()
    }

    /// Each condition that binds the planner, and its stationary multiplier in current value.
    pub fn multipliers(&self) -> impl Iterator<Item = (&str, f64)> {
        self.solver.plan().condition_multipliers()
    }

    /// The stationary `λ`, what a household in each state is worth to the planner, and `φ`, the multiplier on each
    /// of its forward-looking values. Both have an axis for each state, and `φ` has one for the values first.
    pub fn household_multipliers(&self, block: &str) -> Result<(ArrayD<f64>, ArrayD<f64>), Error> {
        let (household, stationary) = crate::population::household(&self.steady.solution, block)?;
        let missing = || Error::new(PlanError::NoMultipliers(block.to_owned()));
        let adjoint = self.solver.plan().adjoint(block).ok_or_else(missing)?;
        let states: Vec<usize> = household.grids(stationary).iter().map(|grid| grid.points.len()).collect();
        let values = [&[adjoint.promise().len() / adjoint.social_value().len().max(1)], &states[..]].concat();
        let shaped = |shape: &[usize], entries: &[f64]| {
            ArrayD::from_shape_vec(IxDyn(shape), entries.to_vec())
                .expect("a multiplier has an entry for each state")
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
        self.refuse_non_maximum()?;
        let promises = self.promises;
        self.optimal_path(start, shock, |solver, start, shock| match method {
            PlanMethod::Primal => solver.primal_path(start, shock, promises, engine::Method::Linear),
            PlanMethod::Nonlinear => solver.primal_path(start, shock, promises, engine::Method::Nonlinear),
            PlanMethod::Dual => solver.dual_path(start, shock, promises),
        })
    }

    /// Resolves a start and a shock at the stationary plan, and gives the path that `solve` finds the policy's doubts.
    fn optimal_path(
        &mut self,
        start: &Start,
        shock: &Shock,
        solve: impl FnOnce(
            &mut PolicySolver,
            &engine::Start,
            &ShockProfile,
        ) -> Result<Paths, seqspace_ramsey::Error>,
    ) -> Result<Response, Error> {
        let origin = &self.steady.solution;
        let shock = shock.profile(origin)?;
        let mut solved = solve(&mut self.solver, &start.resolve(origin)?, &shock).map_err(Error::new)?;
        warn_of_derived(&mut solved, &self.written, &shock);
        let on_kink =
            solved.warnings.iter().find(|warning| matches!(warning, engine::Warning::OnKink { .. }));
        if let Some(warning) = on_kink.filter(|_| !self.settings.accepts_kinks) {
            return Err(Error::new(PlanError::OnKink(warning.to_string())));
        }
        let mut response = Response::in_equilibrium(solved, origin);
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
        let origin = self.ruled_steady_state()?;
        let shock = shock.profile(&origin)?;
        let mut solved =
            self.solver.rule_path(&start.resolve(&origin)?, &shock, method.inner()).map_err(Error::new)?;
        warn_of_derived(&mut solved, &self.written, &shock);
        Ok(Response::in_equilibrium(solved, &origin))
    }

    /// Whether the model has one stable solution under its own rules, at the plan's steady state.
    pub fn rule_determinacy(&mut self) -> Result<Determinacy, Error> {
        self.solver.ruled().map_err(Error::new)?.determinacy().map(Determinacy).map_err(Error::new)
    }

    /// The time spent so far in each stage, as in [`Dynamics::timings`](crate::Dynamics::timings).
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        let mut stages = IndexMap::from([("stationary_plan", self.steady.elapsed())]);
        for (stage, elapsed) in self.solver.timings() {
            *stages.entry(stage).or_default() += elapsed;
        }
        stages.into_iter()
    }

    /// Whether a name is one of those that hold the planner's objective, discount factor and share of promises.
    pub(crate) fn is_internal(name: &str) -> bool {
        [KEEP, OBJECTIVE, DISCOUNT].contains(&name)
    }

    /// The steady state of the model's own rules, shifted to the plan's allocation.
    fn ruled_steady_state(&mut self) -> Result<engine::SolvedSteadyState, Error> {
        Ok(self.solver.ruled().map_err(Error::new)?.steady().clone())
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Plan").field("rules", &self.rules()).finish_non_exhaustive()
    }
}

/// The derivative of the objective in the logarithm of consumption at the stationary `plan`, if the file gives it.
fn marginal_consumption(file: &PlannerFile, plan: &engine::SolvedSteadyState) -> Result<Option<f64>, Error> {
    let Some(formula) = &file.marginal_consumption else { return Ok(None) };
    match evaluate(formula, "planner.marginal_consumption".to_owned(), plan)? {
        value if value > 0.0 && value.is_finite() => Ok(Some(value)),
        value => Err(Error::new(PlanError::MarginalConsumption(value))),
    }
}
