//! `seqspace ramsey`

use clap::ValueEnum;

use super::efficiency;
use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, ShockOptions};
use super::outcomes::Found;
use super::plot::PlotArguments;
use super::policy::{Policy, household_multipliers};
use super::policy_options::{PathOptions, PolicyOptions};
use crate::{Method, Plan, PlanMethod, Shock, SteadyState, Warning};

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

    /// The method of the same order for an economy with no planner.
    fn rule_method(&self) -> Method {
        if self.method == PlanMethod::Nonlinear { Method::Nonlinear } else { Method::Linear }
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
    let settings = arguments.policy.settings(&job)?;
    arguments.path.check(arguments.causes().is_some())?;
    let steady = job.model.steady_state()?;
    if arguments.efficiency {
        let (start, promises) = (arguments.path.start(&job, &steady, &steady)?, arguments.promises());
        let path = arguments.causes().map(|causes| (causes, start, arguments.rule_method()));
        return efficiency::run(&job, &steady, &shock, promises, path);
    }

    let mut plan = job.model.ramsey(&steady, &settings)?;
    plan.set_promises(arguments.promises());
    let mut found = Found::default();
    let is_maximum = test_rule(arguments, &mut plan, &mut found)?;
    if arguments.causes().is_some() {
        let start = arguments.path.start(&job, &steady, plan.steady_state())?;
        let own = plan.transition(&start, &shock, arguments.method)?;
        let ruled = match found.rule_failure {
            None => found.rule_path(plan.under_rule(&start, &shock, arguments.rule_method()))?,
            Some(_) => None,
        };
        let responses = [("plan", Some(own)), ("rule", ruled)];
        found.value(responses, |response| plan.welfare(response), &job, arguments.path.by.as_deref())?;
    }
    deliver(arguments, &job, [plan.steady_state(), &steady], &plan, &shock, &found, is_maximum)
}

/// Tests the rule's determinacy and, since that gives a Hessian, the second-order condition. Says whether the plan
/// is a maximum, if that was tested.
fn test_rule(arguments: &Arguments, plan: &mut Plan, found: &mut Found) -> Result<Option<bool>, Failure> {
    found.rule_failure = match plan.rule_determinacy() {
        Ok(test) => (!test.is_determinate()).then(|| test.to_string()),
        Err(error) => Some(error.to_string()),
    };
    if arguments.method == PlanMethod::Dual || (found.rule_failure.is_none() && !arguments.unchecked) {
        plan.check_maximum()?;
        return Ok(Some(true));
    }
    if let Some(failure) = &found.rule_failure {
        let message = format!(
            "the plan is shown alone, and not tested for a maximum, since the model's own rule is not \
             determinate at the plan's steady state: {failure}"
        );
        found.warnings.push(Warning::new("rule-not-determinate", message));
    }
    Ok(None)
}

fn deliver(
    arguments: &Arguments,
    job: &Job,
    stationary: [&SteadyState; 2],
    plan: &Plan,
    shock: &Shock,
    found: &Found,
    is_maximum: Option<bool>,
) -> Result<(), Failure> {
    let results = found.results(stationary, plan.timings());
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
        outcomes: &found.outcomes,
        rule_failure: found.rule_failure.clone(),
        keys: vec![
            ("method", arguments.method.to_string().into()),
            ("promises", arguments.promises().into()),
            ("is_maximum", is_maximum.into()),
        ],
    };
    job.deliver(&results, &policy)
}
