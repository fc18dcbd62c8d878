//! `seqspace rules`

use super::failure::Failure;
use super::options::{ModelOptions, ShockOptions};
use super::policy_options::PolicyOptions;
use super::ranking::RankingReport;
use super::report::Results;
use crate::{Coefficient, Concept, Method};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Paths {
    Linear,
    Nonlinear,
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.help(
    "A shock named in the model, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file (repeats: welfare is summed)"
)))]
pub struct Arguments {
    #[command(flatten)]
    shock: ShockOptions,
    /// The coefficients of the rule to choose, each with limits if wanted, such as phi_pi=1:5,phi_x=0:
    #[arg(long, value_name = "NAME[=LOWER:UPPER],..", value_delimiter = ',')]
    over: Vec<Coefficient>,
    /// Of discretion: markov-perfect or path-as-given [default: the first if the objective is a quadratic loss]
    #[arg(long)]
    concept: Option<Concept>,
    /// The paths that are valued
    #[arg(long, default_value = "linear")]
    method: Paths,
    /// Skip the test that commitment is a maximum
    #[arg(long)]
    unchecked: bool,
    #[command(flatten)]
    policy: PolicyOptions,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let shocks = arguments.shock.each(&job)?;
    let settings = arguments.policy.settings(&job)?.unchecked(arguments.unchecked);
    let steady = job.model.steady_state()?;
    let method = if arguments.method == Paths::Linear { Method::Linear } else { Method::Nonlinear };
    let ranking =
        job.model.rank_policies(&steady, &shocks, &arguments.over, arguments.concept, method, &settings)?;
    let timings = ranking.timings.iter().map(|(stage, elapsed)| (stage.as_str(), *elapsed));
    let results = Results {
        steady: Some(&ranking.steady),
        all_warnings: Some(ranking.warnings()),
        other_timings: timings.chain([("steady_state", steady.elapsed())]).collect(),
        ..Results::default()
    };
    let report = RankingReport {
        title: &job.title,
        shocks: arguments.shock.specs(),
        method,
        over: &arguments.over,
        ranking: &ranking,
    };
    job.deliver(&results, &report)
}
