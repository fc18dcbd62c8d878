//! The command line: it parses the arguments, calls the command of that name, and prints its results.
//!
//! The parser repeats the commands' checks on which options go together, so that its message comes with the usage.

mod economy;
mod estimation;
mod options;
mod policy;
mod print;
mod spinner;
mod trace;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::{check, models};
use options::{ModelOptions, OutputOptions};
use print::RunError;

/// Macroeconomic models in sequence space: steady states, Jacobians, Hessians, impulse responses and optimal policy.
#[derive(Parser)]
#[command(name = "seqspace", version, after_help = AFTER_HELP)]
enum Command {
    /// List the bundled models, or print one to copy
    Models {
        /// The bundled model or library household to print
        name: Option<String>,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// Check a model, show its blocks in order, and test its determinacy
    Check(ModelOptions),
    /// Solve and calibrate the steady state
    Steady(economy::Steady),
    /// Show the distribution of households, their policies and their welfare, at rest or along a path
    Distribution(economy::Distribution),
    /// Compute Jacobians, in general equilibrium or of one block
    Jacobian(economy::Jacobian),
    /// Compute Hessians, in general equilibrium or of one block
    Hessian(economy::Hessian),
    /// Compute the impulse response to a shock
    Irf(economy::Irf),
    /// Compare the first-order, second-order and nonlinear responses: their gaps and their cost, at several shock sizes
    Compare(economy::Compare),
    /// Compute the optimal policy under commitment, beside the model's own rule
    Ramsey(policy::Ramsey),
    /// Compute the optimal policy without commitment, beside the model's own rule
    Discretion(policy::Discretion),
    /// Choose a rule's coefficients, and rank the rule, that one, discretion and commitment by welfare
    Rules(policy::Rules),
    /// Solve a small linear-quadratic model globally, under discretion with a bound and random shocks
    Risk(policy::Risk),
    /// Compute standard deviations, autocovariances and the variance decomposition, or simulate
    Moments(estimation::Moments),
    /// Compute the Gaussian log-likelihood of a CSV file of data
    Likelihood(estimation::Likelihood),
    /// Print the JSON Schema of model files, with which an editor completes and checks them
    Schema(OutputOptions),
}

const AFTER_HELP: &str = "Example:\n  seqspace compare krusell-smith --shock tfp\n\n\
                          Exit status: 0 solved; 2 bad input; 3 no trustworthy solution.";

impl Command {
    fn run(self) -> Result<(), RunError> {
        match self {
            Self::Models { name, output } => print::printout(&models::run(output.into(), name.as_deref())?),
            Self::Check(model) => model.run(check::run),
            Self::Steady(arguments) => arguments.run(),
            Self::Distribution(arguments) => arguments.run(),
            Self::Jacobian(arguments) => arguments.run(),
            Self::Hessian(arguments) => arguments.run(),
            Self::Irf(arguments) => arguments.run(),
            Self::Compare(arguments) => arguments.run(),
            Self::Ramsey(arguments) => arguments.run(),
            Self::Discretion(arguments) => arguments.run(),
            Self::Rules(arguments) => arguments.run(),
            Self::Risk(arguments) => arguments.run(),
            Self::Moments(arguments) => arguments.run(),
            Self::Likelihood(arguments) => arguments.run(),
            Self::Schema(output) => print::printout(&models::schema(output.into())?),
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    match Command::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            print::say("error", &error);
            ExitCode::from(error.exit_status())
        }
    }
}
