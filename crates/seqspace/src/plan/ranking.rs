//! Policies ranked by welfare: the model's own rule, the best of its form, discretion and commitment.

use std::fmt;
use std::time::Duration;

use seqspace_notices::Warning as Cause;
use seqspace_ramsey::{Regime, intercept_of};

use super::{Coefficient, Concept, OptimisedRule, Plan, PlanError, PlanMethod, Welfare};
use crate::lists::{distinct, peak};
use crate::{Error, ErrorKind, Method, Model, Response, Settings, Shock, Start, SteadyState, Warning};

/// Policies share a rank if they differ by less than this share of the largest welfare among them, which is about
/// the accuracy of a path.
const TIE: f64 = 1e-8;
/// The share of welfare that may lie past the horizon without a warning. Tables show about four digits.
const UNVALUED_WITHOUT_WARNING: f64 = 1e-4;
/// An intercept below this share of its rule's terms, at rest or along the paths, is the error of the steady state.
const NO_SHIFT: f64 = 1e-7;

const RULE: &str = "rule";
const OPTIMISED_RULE: &str = "optimised rule";
const DISCRETION: &str = "discretion";
const COMMITMENT: &str = "commitment";

/// What the command `rules` finds: each policy's welfare after the same shocks, at the multipliers of the timeless plan.
///
/// ```
/// use seqspace::{Method, Model, Settings};
///
/// let model = Model::load("nk-textbook")?;
/// let shocks = [model.shock("cost_push")?];
/// let ranking = model.rank_policies(&model.steady_state()?, &shocks, &[], None, Method::Linear, &Settings::default())?;
/// assert_eq!(ranking.policies()[0].name(), "commitment");
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ranking {
    policies: Vec<RankedPolicy>,
    optimised: Option<OptimisedRule>,
    warnings: Vec<Warning>,
    /// The stationary plan, which welfare is measured against.
    pub(crate) steady: SteadyState,
    /// The parameters that an optimised rule could choose.
    pub(crate) coefficients: Vec<String>,
    pub(crate) timings: Vec<(String, Duration)>,
}

/// One row of a [`Ranking`].
#[derive(Clone, Debug)]
pub struct RankedPolicy {
    name: &'static str,
    rank: Option<usize>,
    welfare: Vec<Welfare>,
    failure: Option<String>,
    /// What to say of it to people, besides any failure.
    pub(crate) remark: String,
}

impl Model {
    /// Ranks the model's own rule, discretion and timeless commitment by the sum of [`Welfare::total`] over `shocks`,
    /// each taken alone. With coefficients `over`, the [best rule](Plan::optimised_rule) of that form joins them. No
    /// `concept` means the [default](Self::default_concept) one.
    ///
    /// # Errors
    ///
    /// If the request is wrong, if there is no stationary plan, or if no policy has a path. A single policy with no
    /// path is listed with the reason, and has no rank.
    pub fn rank_policies(
        &self,
        steady: &SteadyState,
        shocks: &[Shock],
        over: &[Coefficient],
        concept: Option<Concept>,
        method: Method,
        settings: &Settings,
    ) -> Result<Ranking, Error> {
        if method == Method::SecondOrder {
            return Err(Error::new(PlanError::RankingOrder(method.inner().name())));
        }
        if shocks.is_empty() {
            return Err(Error::new(seqspace_ramsey::Error::NoShocks));
        }
        // The plan is tested with its row, since the other rows can stand without it.
        let plan = self.plan_under(Regime::Commitment, steady, settings)?;
        let mut contest =
            Contest { plan, shocks, method, policies: Vec::new(), optimised: None, warnings: Vec::new() };
        contest.add_rule()?;
        if !over.is_empty() {
            contest.add_optimised_rule(over, steady)?;
        }
        contest.add_discretion(self, steady, concept, settings)?;
        contest.add_commitment(settings)?;
        Ok(contest.ranked(steady))
    }
}

impl Ranking {
    /// The best first, and those with no rank last. Of two that tie, the less constrained comes first.
    pub fn policies(&self) -> &[RankedPolicy] {
        &self.policies
    }

    /// The best rule, if coefficients were given and the search found one.
    pub fn optimised_rule(&self) -> Option<&OptimisedRule> {
        self.optimised.as_ref()
    }

    /// What to know about the steady states, the paths and their order.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl RankedPolicy {
    /// `rule`, `optimised rule`, `discretion` or `commitment`.
    pub fn name(&self) -> &str {
        self.name
    }

    /// 1 for the best. Policies that tie share a rank.
    pub fn rank(&self) -> Option<usize> {
        self.rank
    }

    /// Its welfare after each shock. It is empty if the policy has no rank.
    pub fn welfare(&self) -> &[Welfare] {
        &self.welfare
    }

    /// Why it has no rank, for people.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    pub(crate) fn is_optimised_rule(&self) -> bool {
        self.name == OPTIMISED_RULE
    }

    /// The sum over the shocks, which decides the rank.
    pub(crate) fn total(&self) -> Option<f64> {
        self.welfare.iter().map(Welfare::total).reduce(|a, b| a + b)
    }

    /// That sum as a permanent share of consumption.
    pub(crate) fn total_equivalent(&self) -> Option<f64> {
        self.total().and(self.welfare.iter().map(Welfare::total_equivalent).sum())
    }
}

/// The response to each shock, and its welfare.
type Outcomes = Vec<(Response, Welfare)>;

/// The policies that have been valued so far, from the most constrained to the least.
struct Contest<'a> {
    plan: Plan,
    shocks: &'a [Shock],
    method: Method,
    policies: Vec<RankedPolicy>,
    optimised: Option<OptimisedRule>,
    warnings: Vec<Warning>,
}

impl Contest<'_> {
    fn add_rule(&mut self) -> Result<(), Error> {
        if let Some(found) = self.plan.rule_determinacy().ok().filter(|found| !found.is_determinate()) {
            self.add_unsolved(RULE, "", &found);
            return Ok(());
        }
        let method = self.method;
        let outcomes = self.outcomes(|plan, shock| plan.under_rule(&Start::default(), shock, method));
        let paths = outcomes.as_deref().unwrap_or_default();
        let is_shifted = self.plan.rules().iter().any(|rule| self.is_shifted(rule, paths));
        let remark =
            if is_shifted { "its intercept is set to give the steady state of commitment" } else { "" };
        self.add(RULE, remark, outcomes)
    }

    /// Whether `rule` needs an intercept to give the plan's steady state.
    fn is_shifted(&self, rule: &str, outcomes: &[(Response, Welfare)]) -> bool {
        let steady = self.plan.steady_state();
        let system = steady.solution.system();
        let flat = system.flat();
        let Some((_, formula)) = system.formulas().find(|&(var, _)| flat.name(var) == rule) else {
            return false;
        };
        let values = steady.solution.values();
        let size = |(var, value): (usize, &f64)| {
            let paths = outcomes.iter().filter_map(|(response, _)| response.path(flat.name(var)).ok());
            paths.map(peak).fold(value.abs(), f64::max)
        };
        let sizes: Vec<f64> = values.iter().enumerate().map(size).collect();
        steady
            .value(&intercept_of(rule))
            .is_ok_and(|it| it.abs() > NO_SHIFT * formula.size_at(values, &sizes))
    }

    fn add_optimised_rule(&mut self, over: &[Coefficient], steady: &SteadyState) -> Result<(), Error> {
        let found = self.plan.optimised_rule(over, self.shocks, self.method);
        if found.is_ok() {
            for coefficient in over {
                self.warnings.extend(derived_from(steady, &coefficient.name)?);
            }
        }
        let outcomes = found.map(|rule| self.optimised.insert(rule).outcomes().to_vec());
        self.add(OPTIMISED_RULE, "", outcomes)
    }

    fn add_discretion(
        &mut self,
        model: &Model,
        steady: &SteadyState,
        asked: Option<Concept>,
        settings: &Settings,
    ) -> Result<(), Error> {
        let method = self.method;
        let concept = asked.map_or_else(|| model.default_concept(steady), Ok)?;
        let remark = concept.to_string();
        let outcomes = match model.discretion(steady, concept, settings) {
            Ok(policy) if !self.plan.shares_steady_state(policy.steady_state()) => {
                self.add_unranked(
                    DISCRETION,
                    &remark,
                    "not ranked, since its steady state is not that of commitment".to_owned(),
                );
                return Ok(());
            }
            Ok(mut policy) => self.outcomes(|_, shock| policy.response(shock, method)),
            Err(error) => Err(error),
        };
        match outcomes {
            // A concept that does not serve this model is a mistake only if the user asked for it.
            Err(error) if asked.is_none() => {
                self.add_unsolved(DISCRETION, &remark, &error);
                Ok(())
            }
            outcomes => self.add(DISCRETION, &remark, outcomes),
        }
    }

    fn add_commitment(&mut self, settings: &Settings) -> Result<(), Error> {
        // The test for a maximum needs the model's own rule, which is the first policy, to have a path.
        let is_tested = !settings.is_unchecked && self.policies[0].failure.is_none();
        let has_rivals = self.policies.iter().any(|policy| policy.failure.is_none());
        let method = if self.method == Method::Linear { PlanMethod::Primal } else { PlanMethod::Nonlinear };
        let tested = if is_tested { self.plan.check_maximum() } else { Ok(()) };
        let remark = if is_tested { "timeless" } else { "timeless; not tested for a maximum" };
        match tested.and_then(|()| self.outcomes(|plan, shock| plan.response(shock, method))) {
            Err(error) if !has_rivals => Err(error),
            outcomes => self.add(COMMITMENT, remark, outcomes),
        }
    }

    fn outcomes(
        &mut self,
        mut respond: impl FnMut(&mut Plan, &Shock) -> Result<Response, Error>,
    ) -> Result<Outcomes, Error> {
        let mut outcomes = Vec::new();
        for shock in self.shocks {
            let response = respond(&mut self.plan, shock)?;
            let welfare = self.plan.welfare(&response)?;
            outcomes.push((response, welfare));
        }
        Ok(outcomes)
    }

    fn add(
        &mut self,
        name: &'static str,
        remark: &str,
        outcomes: Result<Outcomes, Error>,
    ) -> Result<(), Error> {
        let outcomes = match outcomes {
            Ok(outcomes) => outcomes,
            Err(error) if error.kind() == ErrorKind::BadInput => return Err(error),
            Err(error) => {
                self.add_unsolved(name, remark, &error);
                return Ok(());
            }
        };
        let warnings = || outcomes.iter().flat_map(|(response, _)| response.warnings());
        if let Some(doubt) = warnings().find(|warning| matches!(warning.cause, Cause::NotDeterminate { .. }))
        {
            self.add_unsolved(name, remark, &doubt.message());
            return Ok(());
        }
        self.warnings.extend(warnings().cloned());
        let welfare: Vec<Welfare> = outcomes.iter().map(|(_, welfare)| *welfare).collect();
        if welfare.iter().any(|welfare| welfare.unvalued() > UNVALUED_WITHOUT_WARNING) {
            self.warnings.push(Warning::new(Cause::WelfareCutShort { policy: name }));
        }
        self.policies.push(RankedPolicy {
            name,
            rank: None,
            welfare,
            failure: None,
            remark: remark.to_owned(),
        });
        Ok(())
    }

    fn add_unsolved(&mut self, name: &'static str, remark: &str, cause: &dyn fmt::Display) {
        let on_one_line = cause.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
        self.add_unranked(name, remark, format!("not ranked: {on_one_line}"));
    }

    fn add_unranked(&mut self, name: &'static str, remark: &str, failure: String) {
        let remark = remark.to_owned();
        self.policies.push(RankedPolicy {
            name,
            rank: None,
            welfare: Vec::new(),
            failure: Some(failure),
            remark,
        });
    }

    fn ranked(self, calibrated: &SteadyState) -> Ranking {
        let Self { plan, mut policies, optimised, mut warnings, .. } = self;
        let totals: Vec<f64> = policies.iter().filter_map(RankedPolicy::total).collect();
        let tie = TIE * seqspace_linalg::max_abs(&totals);
        for policy in &mut policies {
            policy.rank =
                policy.total().map(|own| 1 + totals.iter().filter(|other| **other > own + tie).count());
        }
        policies.reverse();
        policies.sort_by_key(|policy| policy.rank.unwrap_or(usize::MAX));
        // In theory nothing beats the timeless plan by this measure.
        if policies.iter().any(|policy| policy.name == COMMITMENT && policy.rank > Some(1)) {
            warnings.push(Warning::new(Cause::CommitmentNotFirst));
        }
        let of_steady_states = plan.steady_state().warnings().iter().chain(calibrated.warnings());
        Ranking {
            policies,
            optimised,
            warnings: distinct(of_steady_states.cloned().chain(warnings)),
            steady: plan.steady_state().clone(),
            coefficients: plan.coefficients(),
            timings: plan.timings().map(|(stage, elapsed)| (stage.to_owned(), elapsed)).collect(),
        }
    }
}

/// The planner's economy is calibrated once, so a parameter that is derived from a coefficient does not follow it.
fn derived_from(steady: &SteadyState, coefficient: &str) -> Result<Option<Warning>, Error> {
    let same = steady.after_change([(coefficient, steady.value(coefficient)?)])?;
    let has_derived =
        same.warnings().iter().any(|warning| matches!(warning.cause, Cause::DerivedFromShock { .. }));
    Ok(has_derived
        .then(|| Warning::new(Cause::DerivedFromCoefficient { coefficient: coefficient.to_owned() })))
}
