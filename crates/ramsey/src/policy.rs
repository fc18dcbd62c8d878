//! Every way to the paths around one stationary plan, with the Jacobians that they keep for later calls.

use std::time::Duration;

use seqspace_blocks::{AdaptiveSolver, Determinacy, Method, Paths, ShockProfile, Start, Verdict};

use crate::discretion::MarkovSolver;
use crate::dual::ClosedSystem;
use crate::error::Error;
use crate::primal::{StationaryPlan, implemented, refuse_permanent, with_promises};
use crate::rules::{BestRule, Range, best_rule};

/// A stationary plan and its three systems, which have one allocation and differ in how the rules hold.
///
/// Each optimal path has `multiplier(NAME)` for each condition, and `intercept(NAME)`, the shift of each rule that
/// implements it.
pub struct PolicySolver {
    plan: StationaryPlan,
    rules: Vec<String>,
    /// The economy without its rules, and the planner's conditions.
    primal: AdaptiveSolver,
    /// The economy under its rules, shifted to the plan's steady state.
    ruled: Option<AdaptiveSolver>,
    /// That economy with the planner's valuation of each equation.
    closed: Option<ClosedSystem>,
    markov: Option<MarkovSolver>,
}

impl PolicySolver {
    /// `primal` is around the steady state of `plan`, and gives the other systems their dates and settings.
    pub fn new(plan: StationaryPlan, primal: AdaptiveSolver) -> Self {
        Self { rules: plan.economy.rules(), plan, primal, ruled: None, closed: None, markov: None }
    }

    /// The point that all paths end at.
    pub fn plan(&self) -> &StationaryPlan {
        &self.plan
    }

    /// The conditions that do not bind the planner.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }

    /// The path that meets the planner's conditions. It keeps the share `promises` of those made before date 0.
    ///
    /// # Errors
    ///
    /// If the shock is permanent, `promises` is not from 0 to 1, or no path is found.
    pub fn primal_path(
        &mut self,
        start: &Start,
        shock: &ShockProfile,
        promises: f64,
        method: Method,
    ) -> Result<Paths, Error> {
        let shock = with_promises(shock, promises, &self.plan.steady)?;
        Ok(implemented(self.primal.transition(start, &shock, method)?, &self.rules))
    }

    /// The first-order path at the intercepts that maximise welfare plus penalty.
    ///
    /// # Errors
    ///
    /// If the request does not fit, the rules are not determinate, the plan is no maximum, or it crosses a bound.
    pub fn dual_path(&mut self, start: &Start, shock: &ShockProfile, promises: f64) -> Result<Paths, Error> {
        let shock = with_promises(shock, promises, &self.plan.steady)?;
        Ok(implemented(self.closed()?.plan(start, &shock)?, &self.rules))
    }

    /// The path under Markov-perfect discretion, which has only the linear `method`.
    ///
    /// # Errors
    ///
    /// If the request does not fit, the objective is no quadratic loss, or no stable equilibrium is found.
    pub fn markov_path(
        &mut self,
        start: &Start,
        shock: &ShockProfile,
        method: Method,
    ) -> Result<Paths, Error> {
        refuse_permanent(shock)?;
        if method != Method::Linear {
            return Err(Error::MarkovOrder(method.name()));
        }
        let ruled = ruled_solver(&mut self.ruled, &self.plan, &self.primal)?;
        require_determinate(ruled, Error::MarkovRule)?;
        let markov = match self.markov.take() {
            Some(cached) => cached,
            None => MarkovSolver::new(&self.plan.economy.at(ruled.steady()))?,
        };
        Ok(implemented(self.markov.insert(markov).path(ruled, start, shock)?, &self.rules))
    }

    /// The path under the model's own rules, shifted to the plan's steady state.
    ///
    /// # Errors
    ///
    /// If the shock is permanent, or no path is found.
    pub fn rule_path(&mut self, start: &Start, shock: &ShockProfile, method: Method) -> Result<Paths, Error> {
        refuse_permanent(shock)?;
        Ok(self.ruled()?.transition(start, shock, method)?)
    }

    /// The coefficients `over` at which the model's own rules do best after `shocks`, each taken alone.
    ///
    /// # Errors
    ///
    /// If the request does not fit, the first rule has no solution, or the search finds no maximum.
    pub fn best_rule(
        &mut self,
        over: &[Range],
        shocks: &[ShockProfile],
        method: Method,
    ) -> Result<BestRule, Error> {
        if shocks.is_empty() {
            return Err(Error::NoShocks);
        }
        for shock in shocks {
            refuse_permanent(shock)?;
        }
        let ruled = ruled_solver(&mut self.ruled, &self.plan, &self.primal)?;
        best_rule(&self.plan, ruled, over, shocks, method)
    }

    /// Checks that the rules are determinate, and that the plan meets the second-order condition.
    ///
    /// # Errors
    ///
    /// If either does not hold.
    pub fn require_maximum(&mut self) -> Result<(), Error> {
        self.closed()?.require_maximum()
    }

    /// An instrument in which welfare is convex. There is no test with households, or if the rules are not determinate.
    pub fn convex_instrument(&mut self) -> Option<String> {
        if self.plan.steady.system().has_households() {
            return None;
        }
        self.closed().ok()?.convex_instrument().ok()?
    }

    /// The solver of the economy under its rules, shifted to the plan's steady state.
    ///
    /// # Errors
    ///
    /// If the shifted economy has no steady state.
    pub fn ruled(&mut self) -> Result<&mut AdaptiveSolver, Error> {
        ruled_solver(&mut self.ruled, &self.plan, &self.primal)
    }

    /// The derivatives of welfare in the rules' intercepts. The rules must be determinate.
    ///
    /// # Errors
    ///
    /// If they are not, or the closed system has no steady state.
    pub fn closed(&mut self) -> Result<&mut ClosedSystem, Error> {
        let closed = match self.closed.take() {
            Some(cached) => cached,
            None => {
                let ruled = ruled_solver(&mut self.ruled, &self.plan, &self.primal)?;
                require_determinate(ruled, Error::Rule)?;
                ClosedSystem::new(&self.plan.economy.at(ruled.steady()), ruled)?
            }
        };
        Ok(self.closed.insert(closed))
    }

    /// The time spent so far in each stage of each system. A stage may come more than once.
    pub fn timings(&self) -> impl Iterator<Item = (&'static str, Duration)> {
        let closed = self.closed.iter().flat_map(|closed| closed.solver().timings());
        let ruled = self.ruled.iter().flat_map(AdaptiveSolver::timings);
        let ruled =
            ruled.map(|(stage, elapsed)| (if stage == "markov_perfect" { stage } else { "rule" }, elapsed));
        self.primal.timings().chain(closed).chain(ruled)
    }
}

fn ruled_solver<'a>(
    cache: &'a mut Option<AdaptiveSolver>,
    plan: &StationaryPlan,
    primal: &AdaptiveSolver,
) -> Result<&'a mut AdaptiveSolver, Error> {
    let ruled = match cache.take() {
        Some(cached) => cached,
        None => primal
            .alike(plan.economy.supporting(&plan.steady, primal.progress())?.steady, primal.horizon())?,
    };
    Ok(cache.insert(ruled))
}

fn require_determinate(
    ruled: &mut AdaptiveSolver,
    error: fn(Box<Determinacy>) -> Error,
) -> Result<(), Error> {
    let found = ruled.determinacy()?;
    if found.verdict == Verdict::Determinate { Ok(()) } else { Err(error(Box::new(found))) }
}
