//! The arguments of the commands for an optimal policy.

use super::options::{ModelOptions, PlotArguments, ShockOptions, StartOptions, assignment, given, one_of};
use super::print::{self, RunError};
use crate::commands::{PolicyPath, discretion, ramsey, risk, rules};
use crate::{Coefficient, Concept, Method, PlanMethod};

#[derive(clap::Args)]
struct KinkOptions {
    /// Go on, with a warning, if a nonlinear optimal policy cycles narrowly across a household's kink
    #[arg(long)]
    accept_kinks: bool,
}

#[derive(clap::Args)]
struct PathOptions {
    /// Start from the steady state under the model's own rule; --from then changes that one
    #[arg(long)]
    from_rule: bool,
    #[command(flatten)]
    start: StartOptions,
    /// Give households' consumption equivalents for each value of a formula, such as z or 'a < 0'
    #[arg(long, value_name = "FORMULA")]
    by: Option<String>,
}

impl PathOptions {
    fn after(self, shock: ShockOptions) -> PolicyPath {
        PolicyPath { shocks: shock.into(), from_rule: self.from_rule, start: self.start.into(), by: self.by }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Perspective {
    /// Keep the promises of the stationary plan
    Timeless,
    /// Start with no promises
    #[value(name = "time-0")]
    TimeZero,
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false)))]
pub struct Ramsey {
    #[command(flatten)]
    shock: ShockOptions,
    /// primal or dual (both to first order), or nonlinear
    #[arg(long, default_value_t = ramsey::DEFAULT_METHOD)]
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
    kinks: KinkOptions,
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

impl Ramsey {
    pub fn run(self) -> Result<(), RunError> {
        let request = ramsey::Request {
            path: self.path.after(self.shock),
            method: Some(self.method),
            perspective: self.perspective.map(|perspective| match perspective {
                Perspective::Timeless => ramsey::Perspective::Timeless,
                Perspective::TimeZero => ramsey::Perspective::TimeZero,
            }),
            promises: self.promises,
            accept_kinks: self.kinks.accept_kinks,
            efficiency: self.efficiency,
            unchecked: self.unchecked,
            plot: self.plot.into(),
        };
        let (setup, spinner) = self.model.start()?;
        print::report(ramsey::run(setup, request)?.as_ref(), spinner)
    }
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false)))]
pub struct Discretion {
    #[command(flatten)]
    shock: ShockOptions,
    /// markov-perfect or path-as-given [default: the first if the objective is a quadratic loss]
    #[arg(long)]
    concept: Option<Concept>,
    /// linear, second-order or nonlinear
    #[arg(long, default_value_t = discretion::DEFAULT_METHOD)]
    method: Method,
    #[command(flatten)]
    path: PathOptions,
    #[command(flatten)]
    kinks: KinkOptions,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

impl Discretion {
    pub fn run(self) -> Result<(), RunError> {
        let request = discretion::Request {
            path: self.path.after(self.shock),
            concept: self.concept,
            method: Some(self.method),
            accept_kinks: self.kinks.accept_kinks,
            plot: self.plot.into(),
        };
        self.model.run(|setup| discretion::run(setup, request))
    }
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.help(
    "A shock named in the model, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file (repeats: welfare is summed)"
)))]
pub struct Rules {
    #[command(flatten)]
    shock: ShockOptions,
    /// The coefficients of the rule to choose, each with limits if wanted, such as phi_pi=1:5,phi_x=0:
    #[arg(long, value_name = "NAME[=LOWER:UPPER],..", value_delimiter = ',')]
    over: Vec<Coefficient>,
    /// Of discretion: markov-perfect or path-as-given [default: the first if the objective is a quadratic loss]
    #[arg(long)]
    concept: Option<Concept>,
    /// The paths that are valued
    #[arg(long, default_value = "linear", value_parser = one_of([("linear", Method::Linear), ("nonlinear", Method::Nonlinear)]))]
    method: Method,
    /// Skip the test that commitment is a maximum
    #[arg(long)]
    unchecked: bool,
    #[command(flatten)]
    kinks: KinkOptions,
    #[command(flatten)]
    model: ModelOptions,
}

impl Rules {
    pub fn run(self) -> Result<(), RunError> {
        let request = rules::Request {
            shocks: self.shock.into(),
            over: self.over,
            concept: self.concept,
            method: Some(self.method),
            unchecked: self.unchecked,
            accept_kinks: self.kinks.accept_kinks,
        };
        self.model.run(|setup| rules::run(setup, request))
    }
}

#[derive(clap::Args)]
pub struct Risk {
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
    /// How the random shocks turn out: a shock named in the model, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file (repeats, and adds)
    #[arg(long, value_name = "SPEC")]
    shock: Vec<String>,
    /// Give the endogenous state its level before date 0, such as d=1
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    initial: Option<(String, String)>,
    /// Start the endogenous state at its long-run mean
    #[arg(long, conflicts_with = "initial")]
    from_mean: bool,
}

impl Risk {
    pub fn run(self) -> Result<(), RunError> {
        let request = risk::Request {
            shocks: given(self.shock),
            initial: self.initial,
            from_mean: self.from_mean,
            plot: self.plot.into(),
        };
        self.model.run(|setup| risk::run(setup, request))
    }
}
