//! The arguments of the commands that solve a model under its own rules.

use super::options::{ModelOptions, PlotArguments, ShockOptions, StartOptions};
use super::print::RunError;
use crate::Method;
use crate::commands::{compare, distribution, hessian, irf, jacobian, steady};

#[derive(clap::Args)]
pub struct Steady {
    #[command(flatten)]
    model: ModelOptions,
    /// Find the steady state in which this formula is largest, without calibrating again
    #[arg(long, value_name = "FORMULA", requires = "over", allow_hyphen_values = true)]
    maximise: Option<String>,
    /// The parameters that --maximise chooses
    #[arg(long, value_name = "PARAMETER,...", value_delimiter = ',', requires = "maximise")]
    over: Vec<String>,
}

impl Steady {
    pub fn run(self) -> Result<(), RunError> {
        let request = steady::Request { maximise: self.maximise, over: self.over };
        self.model.run(|setup| steady::run(setup, request))
    }
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false)))]
pub struct Distribution {
    /// The household block [default: the model's only one]
    #[arg(long, value_name = "NAME")]
    block: Option<String>,
    /// A formula in the household's states and steps to summarise (repeats) [default: the states, and `c`]
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    of: Vec<String>,
    /// Also summarise each group with the same value of a formula, such as `e` or `a < 0`
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    by: Option<String>,
    #[command(flatten)]
    shock: ShockOptions,
    #[command(flatten)]
    start: StartOptions,
    /// How to solve for the prices along the path, to which households then respond exactly
    #[arg(long, default_value_t = distribution::DEFAULT_METHOD)]
    method: Method,
    /// The dates of the path to show [default: 0]
    #[arg(long, value_name = "T,...", value_delimiter = ',')]
    dates: Vec<usize>,
    #[command(flatten)]
    model: ModelOptions,
}

impl Distribution {
    pub fn run(self) -> Result<(), RunError> {
        let request = distribution::Request {
            block: self.block,
            of: self.of,
            by: self.by,
            shocks: self.shock.into(),
            start: self.start.into(),
            method: Some(self.method),
            dates: self.dates,
        };
        self.model.run(|setup| distribution::run(setup, request))
    }
}

#[derive(clap::Args)]
struct Selection {
    /// Parameters; with --block, any inputs of that block
    #[arg(long, value_name = "A,B", value_delimiter = ',', required = true)]
    inputs: Vec<String>,
    /// Variables; with --block, outputs of that block [default: all]
    #[arg(long, value_name = "C,D", value_delimiter = ',')]
    outputs: Vec<String>,
    /// Differentiate this block alone, not the general equilibrium
    #[arg(long, value_name = "NAME")]
    block: Option<String>,
}

impl From<Selection> for jacobian::Request {
    fn from(Selection { inputs, outputs, block }: Selection) -> Self {
        Self { inputs, outputs, block }
    }
}

#[derive(clap::Args)]
pub struct Jacobian {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    model: ModelOptions,
}

impl Jacobian {
    pub fn run(self) -> Result<(), RunError> {
        self.model.run(|setup| jacobian::run(setup, self.selection.into()))
    }
}

#[derive(clap::Args)]
pub struct Hessian {
    #[command(flatten)]
    selection: Selection,
    /// Differentiate the outputs at this date only
    #[arg(long, value_name = "T", conflicts_with = "discount")]
    date: Option<usize>,
    /// Differentiate the outputs' sum over dates, with this discount factor
    #[arg(long, value_name = "B", allow_hyphen_values = true)]
    discount: Option<f64>,
    #[command(flatten)]
    model: ModelOptions,
}

impl Hessian {
    pub fn run(self) -> Result<(), RunError> {
        let request =
            hessian::Request { selection: self.selection.into(), date: self.date, discount: self.discount };
        self.model.run(|setup| hessian::run(setup, request))
    }
}

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false).required_unless_present_any(StartOptions::NAMES)))]
pub struct Irf {
    #[command(flatten)]
    shock: ShockOptions,
    #[command(flatten)]
    start: StartOptions,
    /// linear (to first order), second-order or nonlinear
    #[arg(long, default_value_t = irf::DEFAULT_METHOD)]
    method: Method,
    /// Show the response to two shocks together, less the response to each alone
    #[arg(long, conflicts_with_all = StartOptions::NAMES)]
    interaction: bool,
    /// Split the responses of these household outputs by input: the direct and indirect effects
    #[arg(long, value_name = "C,D", value_delimiter = ',', conflicts_with_all = ["interaction", "plot"])]
    decompose: Vec<String>,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

impl Irf {
    pub fn run(self) -> Result<(), RunError> {
        let request = irf::Request {
            shocks: self.shock.into(),
            start: self.start.into(),
            method: Some(self.method),
            interaction: self.interaction,
            decompose: self.decompose,
            plot: self.plot.into(),
        };
        self.model.run(|setup| irf::run(setup, request))
    }
}

#[derive(clap::Args)]
pub struct Compare {
    #[command(flatten)]
    shock: ShockOptions,
    /// The multiples of the shock to solve for [default: 0.1,1,10,-0.1,-1]
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    scales: Vec<f64>,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

impl Compare {
    pub fn run(self) -> Result<(), RunError> {
        let request =
            compare::Request { shocks: self.shock.into(), scales: self.scales, plot: self.plot.into() };
        self.model.run(|setup| compare::run(setup, request))
    }
}
