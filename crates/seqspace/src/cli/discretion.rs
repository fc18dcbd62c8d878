//! `seqspace discretion`

use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, ShockOptions};
use super::outcomes::Found;
use super::plot::PlotArguments;
use super::policy::{Policy, household_multipliers};
use super::policy_options::{PathOptions, PolicyOptions};
use crate::{Concept, Discretion, Method, Response, Shock, SteadyState, Warning};

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false)))]
pub struct Arguments {
    #[command(flatten)]
    shock: ShockOptions,
    /// markov-perfect or path-as-given [default: the first if the objective is a quadratic loss]
    #[arg(long)]
    concept: Option<Concept>,
    /// linear, second-order or nonlinear
    #[arg(long, default_value_t = Method::Linear)]
    method: Method,
    #[command(flatten)]
    path: PathOptions,
    #[command(flatten)]
    policy: PolicyOptions,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

impl Arguments {
    /// What moves the economy, if anything does.
    fn causes(&self) -> Option<String> {
        self.path.causes(&self.shock, None)
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.plot.job(&arguments.model, arguments.causes().is_some())?;
    let shock = arguments.shock.total(&job)?;
    let settings = arguments.policy.settings(&job)?;
    arguments.path.check(arguments.causes().is_some())?;
    let steady = job.model.steady_state()?;
    let concept = arguments.concept.map_or_else(|| job.model.default_concept(&steady), Ok)?;
    let mut policy = job.model.discretion(&steady, concept, &settings)?;
    let mut found = Found::default();
    found.warnings.extend(policy.concavity_warning());
    if arguments.causes().is_some() {
        let start = arguments.path.start(&job, &steady, policy.steady_state())?;
        let own = policy.transition(&start, &shock, arguments.method)?;
        found.warnings.extend(rough_welfare(&own, arguments.method));
        let ruled = found.rule_path(policy.under_rule(&start, &shock, arguments.method))?;
        let responses = [("discretion", Some(own)), ("rule", ruled)];
        found.value(responses, |response| policy.welfare(response), &job, arguments.path.by.as_deref())?;
    }
    deliver(arguments, &job, &steady, &policy, &shock, &found)
}

/// Discretion is not optimal, so the second-order terms of a path move an objective that has a slope.
fn rough_welfare(response: &Response, method: Method) -> Option<Warning> {
    let has_slope = response.path(seqspace_blocks::OBJECTIVE).ok()?.iter().any(|change| change.abs() > 1e-12);
    let message = "on a linear path, welfare under discretion may be right only to first order in the shock; to \
                   rank policies, use --method nonlinear";
    (method == Method::Linear && has_slope).then(|| Warning::new("welfare-first-order", message.to_owned()))
}

fn deliver(
    arguments: &Arguments,
    job: &Job,
    steady: &SteadyState,
    policy: &Discretion,
    shock: &Shock,
    found: &Found,
) -> Result<(), Failure> {
    let stationary = [policy.steady_state(), steady];
    let results = found.results(stationary, policy.timings());
    let report = Policy {
        job,
        concept: format!("{} discretion", policy.concept()),
        is_committed: false,
        heading: format!("The {} response to {}", arguments.method, arguments.causes().unwrap_or_default()),
        shock,
        by: arguments.path.by.as_deref(),
        stationary,
        rules: policy.rules(),
        multipliers: policy.multipliers().collect(),
        household_multipliers: household_multipliers(job, |block| policy.household_multipliers(block)),
        outcomes: &found.outcomes,
        rule_failure: found.rule_failure.clone(),
        keys: vec![
            ("concept", policy.concept().to_string().into()),
            ("method", arguments.method.to_string().into()),
        ],
    };
    job.deliver(&results, &report)
}
