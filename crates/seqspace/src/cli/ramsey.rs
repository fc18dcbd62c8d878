//! `seqspace ramsey`

use clap::ValueEnum;

use super::efficiency;
use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, ShockOptions};
use super::outcomes;
use super::plot::PlotArguments;
use super::policy::{Policy, household_multipliers};
use super::policy_options::{PathOptions, PolicyOptions};
use crate::{AgainstRule, Plan, PlanMethod, Shock, SteadyState};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Perspective {
    /// Keep the promises of the stationary plan
    Timeless,
    /// Start with no promises
    #[value(name = "time-0")]
    TimeZero,
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false)))]
pub struct Arguments {
    #[command(flatten)]
    shock: ShockOptions,
    /// primal or dual (both to first order), or nonlinear
    #[arg(long, default_value_t = PlanMethod::Primal)]
    method: PlanMethod,
    /// Whether the planner keeps the promises made before date 0 [default: timeless]
    #[arg(long = "start", value_name = "KIND")]
    perspective: Option<Perspective>,
    /// The share of those promises that it keeps, from 0 (time-0) to 1 (timeless)
    #[arg(long, value_name = "S", conflicts_with = "perspective", allow_negative_numbers = true)]
    promises: Option<f64>,
    #[command(flatten)]
    path: PathOptions,
    #[command(flatten)]
    policy: PolicyOptions,
    /// Instead of a plan, show the gradient of welfare in the intercepts of the model's own rules
    #[arg(long, conflicts_with_all = ["by", "from_rule", "unchecked"])]
    efficiency: bool,
    /// Skip the test that the plan is a maximum, which the dual always makes
    #[arg(long)]
    unchecked: bool,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

impl Arguments {
    fn promises(&self) -> f64 {
        self.promises.unwrap_or(if self.perspective == Some(Perspective::TimeZero) { 0.0 } else { 1.0 })
    }

    fn concept(&self) -> String {
        match self.promises() {
            1.0 => "timeless Ramsey plan".to_owned(),
            0.0 => "time-0 Ramsey plan".to_owned(),
            share => format!("Ramsey plan that keeps {share} of its earlier promises"),
        }
    }

    /// What moves the economy, if anything does.
    fn causes(&self) -> Option<String> {
        let promises = (self.promises() != 1.0).then(|| "the release from promises".to_owned());
        self.path.causes(&self.shock, promises)
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.plot.job(&arguments.model, arguments.causes().is_some())?;
    let shock = arguments.shock.total(&job)?;
    let settings = arguments.policy.settings(&job)?.unchecked(arguments.unchecked);
    arguments.path.check(arguments.causes().is_some())?;
    let steady = job.model.steady_state()?;
    if arguments.efficiency {
        let (start, promises) = (arguments.path.start(&job, &steady, &steady)?, arguments.promises());
        let path = arguments.causes().map(|causes| (causes, start, arguments.method.under_rule()));
        return efficiency::run(&job, &steady, &shock, promises, path);
    }

    let mut plan = job.model.ramsey(&steady, &settings)?;
    plan.set_promises(arguments.promises());
    let is_maximum = plan.require_maximum(arguments.method)?;
    let mut paths = None;
    if arguments.causes().is_some() {
        let start = arguments.path.start(&job, &steady, plan.steady_state())?;
        paths = Some(plan.against_rule_by(&start, &shock, arguments.method, arguments.path.by.as_deref())?);
    }
    deliver(arguments, &job, [plan.steady_state(), &steady], &plan, &shock, paths.as_ref(), is_maximum)
}

fn deliver(
    arguments: &Arguments,
    job: &Job,
    stationary: [&SteadyState; 2],
    plan: &Plan,
    shock: &Shock,
    paths: Option<&AgainstRule>,
    is_maximum: Option<bool>,
) -> Result<(), Failure> {
    let warnings = plan.all_warnings(stationary[1], paths);
    let results = outcomes::results(stationary, paths, &warnings, plan.timings());
    let policy = Policy {
        job,
        concept: arguments.concept(),
        is_committed: true,
        heading: format!("The {} response to {}", arguments.method, arguments.causes().unwrap_or_default()),
        shock,
        by: arguments.path.by.as_deref(),
        stationary,
        rules: plan.rules(),
        multipliers: plan.multipliers().collect(),
        household_multipliers: household_multipliers(job, |block| plan.household_multipliers(block)),
        outcomes: paths.map_or(&[], |paths| &paths.outcomes),
        rule_failure: paths
            .map_or(plan.rule_failure(), |paths| paths.rule_failure.as_deref())
            .map(str::to_owned),
        keys: vec![
            ("method", arguments.method.to_string().into()),
            ("promises", arguments.promises().into()),
            ("is_maximum", is_maximum.into()),
        ],
    };
    job.deliver(&results, &policy)
}
