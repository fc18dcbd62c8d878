//! `seqspace discretion`

use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, ShockOptions};
use super::outcomes;
use super::plot::PlotArguments;
use super::policy::{Policy, household_multipliers};
use super::policy_options::{PathOptions, PolicyOptions};
use crate::{AgainstRule, Concept, Discretion, Method, Shock, SteadyState};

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
    let mut paths = None;
    if arguments.causes().is_some() {
        let start = arguments.path.start(&job, &steady, policy.steady_state())?;
        paths =
            Some(policy.against_rule_by(&start, &shock, arguments.method, arguments.path.by.as_deref())?);
    }
    deliver(arguments, &job, &steady, &policy, &shock, paths.as_ref())
}

fn deliver(
    arguments: &Arguments,
    job: &Job,
    steady: &SteadyState,
    policy: &Discretion,
    shock: &Shock,
    paths: Option<&AgainstRule>,
) -> Result<(), Failure> {
    let stationary = [policy.steady_state(), steady];
    let warnings = policy.all_warnings(steady, paths);
    let results = outcomes::results(stationary, paths, &warnings, policy.timings());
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
        outcomes: paths.map_or(&[], |paths| &paths.outcomes),
        rule_failure: paths.and_then(|paths| paths.rule_failure.clone()),
        keys: vec![
            ("concept", policy.concept().to_string().into()),
            ("method", arguments.method.to_string().into()),
        ],
    };
    job.deliver(&results, &report)
}
