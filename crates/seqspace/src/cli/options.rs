//! The options that commands share, and how a command runs under them.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use seqspace_report::file::Format;

use super::print::{self, RunError};
use super::spinner::Spinner;
use super::trace;
use crate::commands::{
    Changes, CommandError, Given, Invocation, ModelSource, Output, PlotRequest, Report, Setup, StartRequest,
};
use crate::{Curvature, Settings, Units};

#[derive(clap::Args)]
pub struct ModelOptions {
    /// A model file, or the name of a bundled model
    model: PathBuf,
    /// Give a parameter a number or a formula (repeats)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Start the search for an unknown or a calibrated parameter here (repeats)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    guess: Vec<(String, String)>,
    /// Apply one of the model's variants (repeats)
    #[arg(long, value_name = "NAME")]
    variant: Vec<String>,
    /// The number of dates in a path [default: the model's, or 300]
    #[arg(long, value_name = "T")]
    horizon: Option<usize>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Go on, with a warning, if the model is indeterminate or has no stable solution
    #[arg(long)]
    ignore_determinacy: bool,
    /// For second derivatives of interpolating households: smooth (the economy's) or frozen (the scheme's)
    #[arg(long, value_name = "RULE", default_value_t)]
    curvature: Curvature,
    /// Show every variable in tables, not only those of the model's `report`
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    output: OutputOptions,
    /// Show the solvers' steps on standard error; -vv shows their inner iterations too
    #[arg(short, long, action = clap::ArgAction::Count)]
    verbose: u8,
}

impl ModelOptions {
    /// Runs `command` on the model, and prints its results.
    pub fn run<R: Report>(
        self,
        command: impl FnOnce(Setup) -> Result<R, CommandError>,
    ) -> Result<(), RunError> {
        let (setup, spinner) = self.start()?;
        print::report(&command(setup)?, spinner)
    }

    /// Starts the trace or the spinner, and the threads.
    pub fn start(self) -> Result<(Setup, Spinner), RunError> {
        trace::show(self.verbose);
        if let Some(threads) = self.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
        }
        let spinner = Spinner::new(self.verbose == 0);
        let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let setup = Setup {
            name: self.model,
            source: ModelSource::Load(Changes {
                variants: self.variant,
                parameters: self.set,
                guesses: self.guess,
            }),
            settings: Settings::default()
                .horizon(self.horizon)
                .curvature(self.curvature)
                .ignore_determinacy(self.ignore_determinacy),
            shows_all: self.all,
            output: self.output.into(),
            invocation: Invocation::CommandLine(words.collect()),
            listener: spinner.listener(),
        };
        Ok((setup, spinner))
    }
}

#[derive(clap::Args)]
pub struct OutputOptions {
    /// The kind of output [default: table]
    #[arg(long, value_parser = one_of(Format::TEXT.map(|format| (format.name(), format))))]
    format: Option<Format>,
    /// Write to this file; .json, .csv, .txt or .html gives the kind, or .svg for paths, or .npy or .npz for Jacobians and Hessians
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl From<OutputOptions> for Output {
    fn from(options: OutputOptions) -> Self {
        Self { format: options.format, file: options.out, stop: None }
    }
}

#[derive(clap::Args)]
pub struct ShockOptions {
    /// A shock named in the model, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file of paths (repeats, and adds)
    #[arg(long, value_name = "SPEC", required = true)]
    shock: Vec<String>,
}

impl From<ShockOptions> for Vec<Given> {
    fn from(options: ShockOptions) -> Self {
        given(options.shock)
    }
}

#[derive(clap::Args)]
pub struct StartOptions {
    /// Start from the steady state in which a parameter has this value, with no new calibration (repeats)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    from: Vec<(String, String)>,
    /// Give a variable its level before date 0, such as K=3 or 'K(-2)=0.9*K' (repeats)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    initial: Vec<(String, String)>,
    /// Start households from a density formula in their states, or from a CSV file of masses (repeats)
    #[arg(long, value_name = "[BLOCK:]SPEC")]
    distribution: Vec<String>,
}

impl StartOptions {
    /// The options of which one makes a shock unnecessary.
    pub const NAMES: [&str; 3] = ["from", "initial", "distribution"];
}

impl From<StartOptions> for StartRequest {
    fn from(options: StartOptions) -> Self {
        Self { from: options.from, initial: options.initial, distributions: given(options.distribution) }
    }
}

#[derive(clap::Args)]
pub struct PlotArguments {
    /// The variables to plot [default: those of the tables]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    plot: Vec<String>,
    /// The units of plots: deviations, levels, percent or annualised [default: the model's]
    #[arg(long)]
    units: Option<Units>,
    /// Plot the first N dates [default: until the paths settle]
    #[arg(long, value_name = "N")]
    plot_dates: Option<usize>,
    /// Leave out the plot under the tables
    #[arg(long, conflicts_with_all = ["plot", "units", "plot_dates"])]
    no_plot: bool,
}

impl From<PlotArguments> for PlotRequest {
    fn from(options: PlotArguments) -> Self {
        Self {
            variables: options.plot,
            units: options.units,
            dates: options.plot_dates,
            is_hidden: options.no_plot,
        }
    }
}

pub fn given(specs: Vec<String>) -> Vec<Given> {
    specs.into_iter().map(Given::Text).collect()
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            Ok((name.to_owned(), value.to_owned()))
        }
        _ => Err("write NAME=VALUE, such as alpha=0.3"),
    }
}

/// Parses one of these named choices, which the help lists.
pub fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(name, _)| name)).map(move |given| {
        choices.iter().find(|(name, _)| *name == given).expect("the parser passes only listed names").1
    })
}
