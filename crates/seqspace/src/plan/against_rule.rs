//! The path of an optimal policy beside that of the model's own rule, and what each is worth.

use std::iter::once;

use seqspace_notices::Warning as Cause;
use seqspace_ramsey::OBJECTIVE;

use super::{Discretion, Plan, PlanError, PlanMethod, Welfare};
use crate::lists::distinct;
use crate::{Error, ErrorKind, Method, Response, Shock, Start, SteadyState, Structure, Warning};

/// A first-order change of the objective below this share of the path's welfare, which has the second order too, is
/// the error of the steady state.
const NO_SLOPE: f64 = 1e-6;

/// What the commands `ramsey` and `discretion` find along a path.
///
/// ```
/// use seqspace::{Model, PlanMethod, Settings, Start};
///
/// let model = Model::load("nk-textbook")?;
/// let mut plan = model.ramsey(&model.steady_state()?, &Settings::default())?;
/// let both = plan.against_rule(&Start::default(), &model.shock("cost_push")?, PlanMethod::Primal)?;
/// let rule = both.rule().expect("a Taylor rule is determinate");
/// assert!(both.policy().welfare().total() > rule.welfare().total());
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct AgainstRule {
    /// The policy's, and then the rule's if it has one.
    pub(crate) outcomes: Vec<Outcome>,
    pub(crate) rule_failure: Option<String>,
    warnings: Vec<Warning>,
}

/// One policy along a path.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Its heading in tables.
    pub(crate) name: &'static str,
    response: Response,
    welfare: Welfare,
    pub(crate) groups: Vec<Group>,
}

/// Some households at date 0, and their consumption equivalent.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub block: String,
    /// The value of the formula that they are grouped by, unless they are the whole block.
    pub value: Option<f64>,
    pub share: f64,
    pub equivalent: f64,
}

impl Plan {
    /// The optimal path and the path [under the model's own rule](Self::under_rule), each with its welfare.
    ///
    /// # Errors
    ///
    /// As for [`Self::transition`]. The rule is only a comparison, so if it has no path that is a warning.
    pub fn against_rule(
        &mut self,
        start: &Start,
        shock: &Shock,
        method: PlanMethod,
    ) -> Result<AgainstRule, Error> {
        self.against_rule_by(start, shock, method, None)
    }

    /// [`Self::against_rule`], with households' equivalents also for each value of the formula `by`.
    pub(crate) fn against_rule_by(
        &mut self,
        start: &Start,
        shock: &Shock,
        method: PlanMethod,
        by: Option<&str>,
    ) -> Result<AgainstRule, Error> {
        self.test_rule();
        let own = self.transition(start, shock, method)?;
        let mut found = AgainstRule::new(self.rule_failure().map(str::to_owned));
        let ruled = match found.rule_failure {
            None => found.rule_path(self.under_rule(start, shock, method.under_rule()))?,
            Some(_) => None,
        };
        let structure = Structure::new(self.solver.plan().economy().steady().system());
        for (name, response) in once(("plan", own)).chain(ruled.map(|ruled| ("rule", ruled))) {
            let welfare = self.welfare(&response)?;
            found.add(name, response, welfare, &structure, by)?;
        }
        Ok(found.with_warnings_of_paths())
    }

    /// Every warning on the policy, on its paths if it has any, and on `calibrated`, the model's own steady state.
    /// Those that judge the policy come after those of the solvers.
    pub(crate) fn all_warnings(&self, calibrated: &SteadyState, paths: Option<&AgainstRule>) -> Vec<Warning> {
        let own_path = paths.into_iter().flat_map(|paths| paths.policy().response.warnings());
        let other_paths =
            paths.and_then(AgainstRule::rule).into_iter().flat_map(|rule| rule.response.warnings());
        let of_solvers =
            self.steady.warnings().iter().chain(own_path).chain(calibrated.warnings()).chain(other_paths);
        let of_solvers = of_solvers.filter(|warning| !self.doubts.contains(warning));
        let of_comparison = paths.into_iter().flat_map(AgainstRule::warnings);
        distinct(of_solvers.chain(&self.doubts).chain(of_comparison).cloned())
    }
}

impl PlanMethod {
    /// The method of the same order for an economy with no planner.
    pub(crate) fn under_rule(self) -> Method {
        if self == Self::Nonlinear { Method::Nonlinear } else { Method::Linear }
    }
}

impl Discretion {
    /// The path under discretion and the path [under the model's own rule](Self::under_rule), each with its welfare.
    ///
    /// # Errors
    ///
    /// As for [`Self::transition`]. The rule is only a comparison, so if it has no path that is a warning.
    pub fn against_rule(
        &mut self,
        start: &Start,
        shock: &Shock,
        method: Method,
    ) -> Result<AgainstRule, Error> {
        self.against_rule_by(start, shock, method, None)
    }

    /// [`Self::against_rule`], with households' equivalents also for each value of the formula `by`.
    pub(crate) fn against_rule_by(
        &mut self,
        start: &Start,
        shock: &Shock,
        method: Method,
        by: Option<&str>,
    ) -> Result<AgainstRule, Error> {
        let own = self.transition(start, shock, method)?;
        let mut found = AgainstRule::new(None);
        // Discretion is not optimal, so the second-order terms of a path move an objective that has a slope.
        let negligible = NO_SLOPE * self.welfare(&own)?.discounted().abs();
        let has_slope = !own.still_names(&self.plan.steady.sensitivities).contains(OBJECTIVE)
            && own.path(OBJECTIVE).is_ok_and(|path| path.iter().any(|change| change.abs() > negligible));
        if method == Method::Linear && has_slope {
            found.warnings.push(Warning::new(Cause::WelfareFirstOrder));
        }
        let ruled = found.rule_path(self.under_rule(start, shock, method))?;
        let structure = Structure::new(self.plan.solver.plan().economy().steady().system());
        for (name, response) in once(("discretion", own)).chain(ruled.map(|ruled| ("rule", ruled))) {
            let welfare = self.welfare(&response)?;
            found.add(name, response, welfare, &structure, by)?;
        }
        Ok(found.with_warnings_of_paths())
    }

    /// As [`Plan::all_warnings`].
    pub(crate) fn all_warnings(&self, calibrated: &SteadyState, paths: Option<&AgainstRule>) -> Vec<Warning> {
        self.plan.all_warnings(calibrated, paths)
    }
}

impl AgainstRule {
    /// The optimal policy's path and welfare.
    pub fn policy(&self) -> &Outcome {
        &self.outcomes[0]
    }

    /// The path and welfare under the model's own rule. If it has none, a warning says why.
    pub fn rule(&self) -> Option<&Outcome> {
        self.outcomes.get(1)
    }

    /// What to know about either path, and about their welfare.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn new(rule_failure: Option<String>) -> Self {
        Self { outcomes: Vec::new(), rule_failure, warnings: Vec::new() }
    }

    fn rule_path(&mut self, solved: Result<Response, Error>) -> Result<Option<Response>, Error> {
        match solved {
            Ok(response) => Ok(Some(response)),
            Err(error) if error.kind() == ErrorKind::BadInput => Err(error),
            Err(error) => {
                self.warnings.push(Warning::new(Cause::RuleNotSolved { cause: error.to_string() }));
                self.rule_failure = Some(error.to_string());
                Ok(None)
            }
        }
    }

    fn add(
        &mut self,
        name: &'static str,
        response: Response,
        welfare: Welfare,
        structure: &Structure,
        by: Option<&str>,
    ) -> Result<(), Error> {
        let groups = match groups(&response, structure, by) {
            // Nobody asked for equivalents, so their failure does not cost the paths.
            Err(error) if by.is_none() => {
                self.warnings
                    .push(Warning::new(Cause::NoEquivalent { policy: name, cause: error.to_string() }));
                Vec::new()
            }
            found => found?,
        };
        self.outcomes.push(Outcome { name, response, welfare, groups });
        Ok(())
    }

    fn with_warnings_of_paths(mut self) -> Self {
        let of_paths = self.outcomes.iter().flat_map(|outcome| outcome.response.warnings());
        self.warnings = distinct(of_paths.chain(&self.warnings).cloned());
        self
    }
}

impl Outcome {
    /// The paths, as deviations from the optimal policy's steady state.
    pub fn response(&self) -> &Response {
        &self.response
    }

    /// What they are worth to the planner.
    pub fn welfare(&self) -> Welfare {
        self.welfare
    }

    /// Each household block that states its `welfare`, and what the path is worth to its households as a permanent
    /// share of their consumption.
    pub fn consumption_equivalents(&self) -> impl Iterator<Item = (&str, f64)> {
        let whole_blocks = self.groups.iter().filter(|group| group.value.is_none());
        whole_blocks.map(|group| (group.block.as_str(), group.equivalent))
    }
}

fn groups(response: &Response, structure: &Structure, by: Option<&str>) -> Result<Vec<Group>, Error> {
    let mut groups = Vec::new();
    for block in structure.households() {
        for everyone in response.populations(block.name(), &[0])? {
            let parts = match by {
                Some(formula) => everyone.groups(formula)?,
                None => Vec::new(),
            };
            let parts = parts.into_iter().map(|(value, part)| (Some(value), part));
            for (value, part) in once((None, everyone)).chain(parts) {
                if let Some(equivalent) = part.consumption_equivalent() {
                    groups.push(Group {
                        block: block.name().to_owned(),
                        value,
                        share: part.share(),
                        equivalent,
                    });
                }
            }
        }
    }
    if by.is_some() && groups.is_empty() {
        return Err(Error::new(PlanError::NoGroups));
    }
    Ok(groups)
}
