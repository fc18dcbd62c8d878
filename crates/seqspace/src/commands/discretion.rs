//! `discretion`: the optimal policy without commitment.

use super::error::CommandError;
use super::policy::{self, PolicyPath, PolicyPaths, PolicyReport, household_multipliers};
use super::shared::job::{Job, Setup};
use super::shared::plot::PlotRequest;
use super::shared::report::Findings;
use crate::{Concept, Method};

pub const DEFAULT_METHOD: Method = Method::Linear;

#[derive(Default)]
pub struct Request {
    pub path: PolicyPath,
    /// The default is Markov-perfect if the objective is a quadratic loss.
    pub concept: Option<Concept>,
    pub method: Option<Method>,
    pub accept_kinks: bool,
    pub plot: PlotRequest,
}

/// # Errors
///
/// If the request or the model is wrong, or no trustworthy policy is found.
pub fn run(setup: Setup, request: Request) -> Result<PolicyReport, CommandError> {
    let method = request.method.unwrap_or(DEFAULT_METHOD);
    let causes = request.path.causes(None);
    let job = Job::plotting(setup, &request.plot, causes.is_some())?;
    let shock = job.total_shock(&request.path.shocks)?;
    let settings = policy::settings(&job, request.accept_kinks)?;
    job.note_formulas(request.path.by.as_deref());
    request.path.check_groups(causes.is_some())?;

    let ruled = job.model.steady_state()?;
    let concept = request.concept.map_or_else(|| job.model.default_concept(&ruled), Ok)?;
    let mut policy = job.model.discretion(&ruled, concept, &settings)?;
    let mut found = None;
    if causes.is_some() {
        let start = request.path.start(&job, &ruled, policy.steady_state())?;
        found = Some(policy.against_rule_by(&start, &shock, method, request.path.by.as_deref())?);
    }

    let response = found.as_ref().map(|found| found.policy().response().clone());
    let findings = Findings::new(job.clone(), policy.steady_state().clone(), response, [])
        .with_warnings(policy.all_warnings(&ruled, found.as_ref()));
    Ok(PolicyReport {
        findings: findings.timed(policy.timings()).timed([("steady_state", ruled.elapsed())]),
        ruled,
        concept: format!("{} discretion", policy.concept()),
        is_committed: false,
        rules: policy.rules().to_vec(),
        multipliers: policy.multipliers().map(|(name, value)| (name.to_owned(), value)).collect(),
        household_multipliers: household_multipliers(&job, |block| policy.household_multipliers(block)),
        rule_failure: found.as_ref().and_then(|found| found.rule_failure.clone()),
        paths: found.zip(causes).map(|(found, causes)| PolicyPaths {
            heading: format!("The {method} response to {causes}"),
            shock,
            by: request.path.by,
            outcomes: found.outcomes,
        }),
        keys: vec![("concept", policy.concept().to_string().into()), ("method", method.to_string().into())],
    })
}
