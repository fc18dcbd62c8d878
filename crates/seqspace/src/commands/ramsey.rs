//! `ramsey`: the optimal policy under commitment, or the gradient of welfare under the model's own rule.

use std::str::FromStr;

use super::efficiency;
use super::error::{CommandError, forbid};
use super::policy::{self, PolicyPath, PolicyPaths, PolicyReport, household_multipliers};
use super::shared::job::{Job, Setup};
use super::shared::plot::PlotRequest;
use super::shared::report::{Findings, Report};
use crate::PlanMethod;

pub const DEFAULT_METHOD: PlanMethod = PlanMethod::Primal;

/// Whether the planner keeps the promises made before date 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Perspective {
    Timeless,
    TimeZero,
}

#[derive(Default)]
pub struct Request {
    pub path: PolicyPath,
    pub method: Option<PlanMethod>,
    /// The default is timeless.
    pub perspective: Option<Perspective>,
    /// The share of earlier promises that the planner keeps, in place of a perspective.
    pub promises: Option<f64>,
    pub accept_kinks: bool,
    /// Whether to give the gradient of welfare in the rules' intercepts, in place of a plan.
    pub efficiency: bool,
    /// Whether to skip the test that the plan is a maximum.
    pub unchecked: bool,
    pub plot: PlotRequest,
}

/// # Errors
///
/// If the request or the model is wrong, no trustworthy plan is found, or the plan is not a maximum.
pub fn run(setup: Setup, request: Request) -> Result<Box<dyn Report>, CommandError> {
    request.check()?;
    let method = request.method.unwrap_or(DEFAULT_METHOD);
    let promises = request.promises();
    let causes = request.path.causes((promises != 1.0).then_some("the release from promises"));
    let job = Job::plotting(setup, &request.plot, causes.is_some())?;
    let shock = job.total_shock(&request.path.shocks)?;
    let settings = policy::settings(&job, request.accept_kinks)?.unchecked(request.unchecked);
    job.note_formulas(request.path.by.as_deref());
    request.path.check_groups(causes.is_some())?;

    let ruled = job.model.steady_state()?;
    if request.efficiency {
        let start = request.path.start(&job, &ruled, &ruled)?;
        let path =
            causes.map(|causes| efficiency::Path { causes, start, shock, method: method.under_rule() });
        return Ok(Box::new(efficiency::run(job, ruled, promises, path)?));
    }
    let mut plan = job.model.ramsey(&ruled, &settings)?;
    plan.set_promises(promises);
    let is_maximum = plan.require_maximum(method)?;
    let mut found = None;
    if causes.is_some() {
        let start = request.path.start(&job, &ruled, plan.steady_state())?;
        found = Some(plan.against_rule_by(&start, &shock, method, request.path.by.as_deref())?);
    }

    let response = found.as_ref().map(|found| found.policy().response().clone());
    let findings = Findings::new(job.clone(), plan.steady_state().clone(), response, [])
        .with_warnings(plan.all_warnings(&ruled, found.as_ref()));
    let rule_failure = found.as_ref().map_or(plan.rule_failure(), |found| found.rule_failure.as_deref());
    Ok(Box::new(PolicyReport {
        findings: findings.timed(plan.timings()).timed([("steady_state", ruled.elapsed())]),
        ruled,
        concept: concept(promises),
        is_committed: true,
        rules: plan.rules().to_vec(),
        multipliers: plan.multipliers().map(|(name, value)| (name.to_owned(), value)).collect(),
        household_multipliers: household_multipliers(&job, |block| plan.household_multipliers(block)),
        rule_failure: rule_failure.map(str::to_owned),
        paths: found.zip(causes).map(|(found, causes)| PolicyPaths {
            heading: format!("The {method} response to {causes}"),
            shock,
            by: request.path.by,
            outcomes: found.outcomes,
        }),
        keys: vec![
            ("method", method.to_string().into()),
            ("promises", promises.into()),
            ("is_maximum", is_maximum.into()),
        ],
    }))
}

fn concept(promises: f64) -> String {
    match promises {
        1.0 => "timeless Ramsey plan".to_owned(),
        0.0 => "time-0 Ramsey plan".to_owned(),
        share => format!("Ramsey plan that keeps {share} of its earlier promises"),
    }
}

impl Request {
    fn check(&self) -> Result<(), CommandError> {
        forbid(self.promises.is_some() && self.perspective.is_some(), "--promises", "--start")?;
        forbid(self.efficiency && self.path.by.is_some(), "--efficiency", "--by")?;
        forbid(self.efficiency && self.path.from_rule, "--efficiency", "--from-rule")?;
        forbid(self.efficiency && self.unchecked, "--efficiency", "--unchecked")
    }

    fn promises(&self) -> f64 {
        self.promises.unwrap_or(if self.perspective == Some(Perspective::TimeZero) { 0.0 } else { 1.0 })
    }
}

impl FromStr for Perspective {
    type Err = CommandError;

    fn from_str(name: &str) -> Result<Self, CommandError> {
        match name {
            "timeless" => Ok(Self::Timeless),
            "time-0" => Ok(Self::TimeZero),
            _ => Err(CommandError::Choice {
                option: "--start",
                choices: "timeless or time-0",
                given: name.to_owned(),
            }),
        }
    }
}
