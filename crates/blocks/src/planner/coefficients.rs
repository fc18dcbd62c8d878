//! The coefficients of the policy rules: parameters that change policy, but not the planner's problem.

use crate::error::Error;
use crate::flat::{Kind, Source, Var};
use crate::order::upstream;
use crate::steady::SteadyState;
use seqspace_notices::Progress;

impl SteadyState {
    /// In an [economy](Self::economy): the parameters that the rules read, and nothing else that the planner faces.
    pub fn coefficients(&self) -> Vec<String> {
        let (system, flat) = (&self.system().0, &self.system().0.flat);
        let Some(planned) = &flat.planned else { return Vec::new() };
        let (rules, intercepts): (Vec<Var>, Vec<Var>) = planned.rules.iter().copied().unzip();
        let constraints = flat.conditions.iter().copied().filter(|var| !rules.contains(var));
        let households = flat.dense.iter().flat_map(|dense| dense.inputs.iter().copied());
        let problem = constraints.chain(households).chain([planned.objective, planned.discount]);
        let [in_problem, in_rules] =
            [problem.collect(), rules].map(|roots: Vec<Var>| upstream(&system.reads, roots, |_| true));
        let is_coefficient = |&var: &Var| {
            matches!(flat.variables[var].kind, Kind::Parameter(Source::Listed, _))
                && in_rules[var]
                && !in_problem[var]
                && !intercepts.contains(&var)
        };
        flat.names(&flat.visible().filter(is_coefficient).collect::<Vec<_>>())
    }

    /// The same economy with other [coefficients](Self::coefficients), and the intercepts that keep it at rest here.
    pub fn with_coefficients(&self, changes: &[(&str, f64)], progress: &Progress) -> Result<Self, Error> {
        let (flat, known, mut changed) = (&self.system().0.flat, self.coefficients(), Vec::new());
        for &(name, value) in changes {
            if !known.iter().any(|known| known == name) {
                return Err(Error::NotACoefficient { name: name.to_owned(), known });
            }
            changed.push((flat.require("parameter", name)?, value));
        }
        let (old, new, mut changes) = (&self.0.values, self.unadjusted(&changed), changes.to_vec());
        for &(rule, intercept) in flat.planned.iter().flat_map(|planned| &planned.rules) {
            if !new[rule].is_finite() {
                return Err(flat.not_finite(rule, new[rule], None, std::iter::empty()));
            }
            changes.push((flat.name(intercept), old[intercept] + (new[rule] - old[rule])));
        }
        self.with_settings(&changes, progress)
    }
}
