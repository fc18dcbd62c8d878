//! The arguments of the commands that take shocks as random.

use std::path::PathBuf;

use super::options::{ModelOptions, assignment, given};
use super::print::RunError;
use crate::commands::{Given, likelihood, moments};

#[derive(clap::Args)]
struct Innovations {
    /// An independent shock of one standard deviation: a name, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file (repeats) [default: all of the model's]
    #[arg(long, value_name = "SPEC")]
    shock: Vec<String>,
}

#[derive(clap::Args)]
pub struct Moments {
    #[command(flatten)]
    innovations: Innovations,
    /// The variables [default: those of the model's `report`]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    outputs: Vec<String>,
    /// The longest lag of the autocovariances
    #[arg(long, value_name = "L", default_value_t = moments::DEFAULT_LAGS)]
    lags: usize,
    /// Also simulate this many periods
    #[arg(long, value_name = "PERIODS")]
    simulate: Option<usize>,
    /// The seed of the simulation's innovations [default: 0]
    #[arg(long, value_name = "N", requires = "simulate")]
    seed: Option<u64>,
    #[command(flatten)]
    model: ModelOptions,
}

impl Moments {
    pub fn run(self) -> Result<(), RunError> {
        let request = moments::Request {
            shocks: given(self.innovations.shock),
            outputs: self.outputs,
            lags: Some(self.lags),
            simulate: self.simulate,
            seed: self.seed,
        };
        self.model.run(|setup| moments::run(setup, request))
    }
}

#[derive(clap::Args)]
pub struct Likelihood {
    /// A CSV file with a column for each observed variable, as deviations in levels from the steady state
    #[arg(long, value_name = "FILE")]
    data: PathBuf,
    /// Subtract each series' own mean first
    #[arg(long)]
    demean: bool,
    /// The standard deviation of a series' measurement error (repeats)
    #[arg(long, value_name = "NAME=SD", value_parser = measurement_error, value_delimiter = ',')]
    error: Vec<(String, f64)>,
    #[command(flatten)]
    innovations: Innovations,
    #[command(flatten)]
    model: ModelOptions,
}

impl Likelihood {
    pub fn run(self) -> Result<(), RunError> {
        let request = likelihood::Request {
            data: Given::Text(self.data),
            demean: self.demean,
            errors: self.error,
            shocks: given(self.innovations.shock),
        };
        self.model.run(|setup| likelihood::run(setup, request))
    }
}

fn measurement_error(text: &str) -> Result<(String, f64), &'static str> {
    let read = assignment(text).ok().and_then(|(name, sd)| Some((name, sd.parse().ok()?)));
    read.ok_or("write NAME=SD with a number, such as Y=0.002")
}
