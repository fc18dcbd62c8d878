//! The coefficients of the policy rules: parameters that change policy, but not the planner's problem.

use seqspace_blocks::graph::order::upstream;
use seqspace_blocks::graph::{Kind, Source, Var};
use seqspace_blocks::{Progress, SolvedSteadyState};

use crate::conditions::{Economy, PolicyRule};
use crate::error::Error;

impl Economy {
    /// The parameters that the rules read, and nothing else that the planner faces.
    pub fn coefficients(&self) -> Vec<String> {
        let problem = &self.problem;
        let system = self.steady.system();
        let flat = system.flat();
        let constraints = flat.conditions.iter().copied().filter(|var| !problem.is_rule(*var));
        let households = flat.het_blocks.iter().flat_map(|wiring| wiring.inputs.iter().copied());
        let faced = constraints.chain(households).chain([problem.objective, problem.discount]);
        let in_problem = upstream(system.reads(), faced, |_| true);
        let in_rules = upstream(system.reads(), problem.rules.iter().map(|rule| rule.residual), |_| true);
        let is_coefficient = |&var: &Var| {
            matches!(flat.variables[var].kind, Kind::Parameter(Source::Listed, _))
                && in_rules[var]
                && !in_problem[var]
                && problem.rules.iter().all(|rule| rule.intercept != var)
        };
        flat.names(&flat.visible().filter(is_coefficient).collect::<Vec<_>>())
    }

    /// The steady state with other [coefficients](Self::coefficients), and the intercepts that keep its allocation.
    pub(super) fn with_coefficients(
        &self,
        changes: &[(&str, f64)],
        progress: &Progress,
    ) -> Result<SolvedSteadyState, Error> {
        let flat = self.steady.system().flat();
        let known = self.coefficients();
        let mut changed = Vec::new();
        for &(name, value) in changes {
            if !known.iter().any(|known| known == name) {
                return Err(Error::NotACoefficient { name: name.to_owned(), known });
            }
            changed.push((flat.require("parameter", name)?, value));
        }
        let old = self.steady.values();
        let new = self.steady.unadjusted(&changed);
        let mut changes = changes.to_vec();
        for &PolicyRule { residual, intercept } in &self.problem.rules {
            if !new[residual].is_finite() {
                return Err(flat.not_finite(residual, new[residual], None, std::iter::empty()).into());
            }
            changes.push((flat.name(intercept), old[intercept] + (new[residual] - old[residual])));
        }
        Ok(self.steady.with_settings(&changes, progress)?)
    }
}
