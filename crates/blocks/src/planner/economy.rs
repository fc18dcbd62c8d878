//! The economy that a planner faces: calibrated once, with an intercept in each policy rule.

use super::{DISCOUNT, OBJECTIVE, Planned, Planner, intercept_of};
use crate::error::Error;
use crate::flat::{Flat, Kind, Source, Var};
use crate::steady::SteadyState;
use crate::system::System;
use seqspace_notices::Progress;

impl SteadyState {
    /// The same steady state, in a model whose parameters all keep their values here, and which has the planner's
    /// objective and discount factor as variables and an [intercept](intercept_of) in each rule.
    pub fn economy(&self, planner: &Planner, progress: &Progress) -> Result<Self, Error> {
        let mut flat = self.system().0.flat.clone();
        let equations = self.lasting_equations(progress)?;
        flat.skipped.retain(|var| !equations.contains(var));
        flat.targets.retain(|var| equations.contains(var));
        for (var, &value) in self.0.values.iter().enumerate() {
            let source = match flat.variables[var].kind {
                Kind::Calibrated => Source::Listed,
                Kind::Parameter(Source::Target, _) if flat.targets.contains(&var) => continue,
                Kind::Parameter(source, _) if source != Source::SteadyValue => source,
                _ => continue,
            };
            flat.variables[var].kind = Kind::Parameter(source, flat.graph.constant(value));
        }
        let mut define = |name: &str, formula: &seqspace_expr::Formula| {
            let node = flat.lower_dynamic(formula, &formula.expression()?)?;
            flat.declare(name, Kind::Defined(node), 0, Some(formula.whole()))
        };
        let (objective, discount) =
            (define(OBJECTIVE, &planner.objective)?, define(DISCOUNT, &planner.discount)?);
        let rules =
            planner.free.iter().map(|name| add_intercept(&mut flat, name)).collect::<Result<_, _>>()?;
        let normalise = planner
            .normalise
            .iter()
            .map(|(name, value)| Ok((flat.require_condition("condition", name)?, *value)))
            .collect::<Result<_, Error>>()?;
        let own_dense = flat.dense.len();
        flat.planned =
            Some(Planned { objective, discount, rules, normalise, own_dense, ..Planned::default() });
        let economy = self.continued(flat, progress)?;
        let discount = economy.0.values[discount];
        if discount > 0.0 && discount < 1.0 { Ok(economy) } else { Err(Error::PlannerDiscount { discount }) }
    }

    /// This [economy](Self::economy) at the steady state of `plan`, which the intercepts of its rules are set to support.
    pub fn supporting(&self, plan: &Self, progress: &Progress) -> Result<Self, Error> {
        let mut flat = self.system().0.flat.clone();
        for &(rule, intercept) in self.system().0.flat.planned.iter().flat_map(|planned| &planned.rules) {
            let value = plan.0.values[rule] + plan.0.values[intercept];
            flat.variables[intercept].kind = Kind::Parameter(Source::Listed, flat.graph.constant(value));
        }
        plan.continued(flat, progress)
    }

    /// Solves a system whose first variables are this one's, starting from here.
    fn continued(&self, mut flat: Flat, progress: &Progress) -> Result<Self, Error> {
        self.start_searches(&mut flat);
        System::from_flat(flat)?.steady_state_near(Some(self), progress)
    }
}

fn add_intercept(flat: &mut Flat, name: &str) -> Result<(Var, Var), Error> {
    let (rule, zero) = (flat.require_condition("condition", name)?, flat.graph.constant(0.0));
    let intercept = flat.declare(&intercept_of(name), Kind::Parameter(Source::Listed, zero), 0, None)?;
    if let Kind::Defined(residual) = flat.variables[rule].kind {
        let read = flat.read(intercept, 0);
        flat.variables[rule].kind = Kind::Defined(flat.graph.sub(residual, read));
    }
    Ok((rule, intercept))
}
