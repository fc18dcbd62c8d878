//! The economy that a planner faces: calibrated once, with an intercept in each policy rule.

use std::sync::Arc;

use seqspace_blocks::graph::{FlatModel, Kind, Source, Var};
use seqspace_blocks::{Progress, SolvedSteadyState, System};
use seqspace_expr::Formula;

use super::Planner;
use crate::error::Error;
use crate::names::{DISCOUNT, OBJECTIVE, intercept_of};

/// A model at a steady state, with a planner's objective and discount factor as variables and an
/// [intercept](intercept_of) in each rule. No parameter is calibrated or derived any more.
#[derive(Clone)]
pub struct Economy {
    pub(crate) steady: SolvedSteadyState,
    pub(crate) problem: Arc<Problem>,
}

/// Where a planner's problem lies among the variables of its economy, and of every system derived from that.
pub(crate) struct Problem {
    pub objective: Var,
    pub discount: Var,
    pub rules: Vec<PolicyRule>,
    /// Conditions, each with the stationary value of its multiplier if nothing else fixes that.
    pub normalise: Vec<(Var, f64)>,
    /// How many variables and heterogeneous-agent blocks the economy has. The planner's conditions come after them.
    pub variables: usize,
    pub het_blocks: usize,
}

/// A condition that does not bind the planner.
#[derive(Clone, Copy)]
pub(crate) struct PolicyRule {
    pub residual: Var,
    /// The parameter that is subtracted from it.
    pub intercept: Var,
}

impl Problem {
    pub fn is_rule(&self, condition: Var) -> bool {
        self.rules.iter().any(|rule| rule.residual == condition)
    }
}

impl Economy {
    /// The economy in which every parameter keeps its value at `calibrated`.
    ///
    /// # Errors
    ///
    /// If the planner's formulas or names do not fit the model, or its discount factor is not between 0 and 1.
    pub fn new(
        calibrated: &SolvedSteadyState,
        planner: &Planner,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let mut flat = with_fixed_parameters(calibrated, progress)?;
        let objective = define(&mut flat, OBJECTIVE, &planner.objective)?;
        let discount = define(&mut flat, DISCOUNT, &planner.discount)?;
        let rules =
            planner.free.iter().map(|name| add_intercept(&mut flat, name)).collect::<Result<_, _>>()?;
        let mut normalise = Vec::new();
        for (condition, value) in &planner.normalise {
            normalise.push((flat.require_condition("condition", condition)?, *value));
        }
        flat.options.first_added = Some(objective);
        // Searches start at the model's own steady state, or at the values under `normalise`.
        flat.options.has_stated_starts = true;

        let steady = solve_near(calibrated, flat, progress)?;
        let flat = steady.system().flat();
        let problem = Problem {
            objective,
            discount,
            rules,
            normalise,
            variables: flat.variables.len(),
            het_blocks: flat.het_blocks.len(),
        };
        let economy = Self { steady, problem: Arc::new(problem) };
        let discount = economy.discount();
        if discount > 0.0 && discount < 1.0 { Ok(economy) } else { Err(Error::Discount { discount }) }
    }

    /// Its steady state, under its rules.
    pub fn steady(&self) -> &SolvedSteadyState {
        &self.steady
    }

    /// The planner's discount factor there.
    pub fn discount(&self) -> f64 {
        self.steady.values()[self.problem.discount]
    }

    /// The names of the conditions that do not bind the planner.
    pub fn rules(&self) -> Vec<String> {
        self.steady.system().flat().names(self.problem.rules.iter().map(|rule| &rule.residual))
    }

    /// This economy at a steady state that was derived from its own.
    pub(crate) fn at(&self, steady: &SolvedSteadyState) -> Self {
        Self { steady: steady.clone(), problem: self.problem.clone() }
    }

    /// This economy at the steady state `plan`, which the intercepts of its rules are set to support.
    pub(crate) fn supporting(&self, plan: &SolvedSteadyState, progress: &Progress) -> Result<Self, Error> {
        let mut flat = self.steady.system().flat().clone();
        for &PolicyRule { residual, intercept } in &self.problem.rules {
            let value = plan.values()[residual] + plan.values()[intercept];
            flat.variables[intercept].kind = Kind::Parameter(Source::Listed, flat.graph.constant(value));
        }
        Ok(self.at(&solve_near(plan, flat, progress)?))
    }
}

/// The model with each parameter replaced by its value at `calibrated`, and with no calibration target.
fn with_fixed_parameters(calibrated: &SolvedSteadyState, progress: &Progress) -> Result<FlatModel, Error> {
    let mut flat = calibrated.system().flat().clone();
    let equations = calibrated.lasting_equations(progress)?;
    flat.skipped.retain(|var| !equations.contains(var));
    flat.targets.retain(|var| equations.contains(var));
    for (var, &value) in calibrated.values().iter().enumerate() {
        let source = match flat.variables[var].kind {
            Kind::Calibrated => Source::Listed,
            Kind::Parameter(Source::Target, _) if flat.targets.contains(&var) => continue,
            Kind::Parameter(source, _) if source != Source::SteadyValue => source,
            _ => continue,
        };
        flat.variables[var].kind = Kind::Parameter(source, flat.graph.constant(value));
    }
    Ok(flat)
}

/// Solves a model that has the first variables of the steady state `near`, starting from there.
fn solve_near(
    near: &SolvedSteadyState,
    mut flat: FlatModel,
    progress: &Progress,
) -> Result<SolvedSteadyState, Error> {
    near.start_searches(&mut flat);
    Ok(System::from_flat(flat)?.steady_state_near(Some(near), progress)?)
}

fn define(flat: &mut FlatModel, name: &str, formula: &Formula) -> Result<Var, seqspace_blocks::Error> {
    let node = flat.lower_dynamic(formula, &formula.expression()?)?;
    flat.declare(name, Kind::Defined(node), 0, Some(formula.whole()))
}

fn add_intercept(flat: &mut FlatModel, name: &str) -> Result<PolicyRule, Error> {
    let residual = flat.require_condition("condition", name)?;
    let zero = flat.graph.constant(0.0);
    let intercept = flat.declare(&intercept_of(name), Kind::Parameter(Source::Listed, zero), 0, None)?;
    if let Kind::Defined(formula) = flat.variables[residual].kind {
        let read = flat.read(intercept, 0);
        flat.variables[residual].kind = Kind::Defined(flat.graph.sub(formula, read));
    }
    Ok(PolicyRule { residual, intercept })
}
