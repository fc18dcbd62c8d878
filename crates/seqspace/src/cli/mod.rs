//! The command line. Each command has a file; the others hold what the commands share.

mod check;
mod compare;
mod decompose;
mod discretion;
mod distribution;
mod efficiency;
mod failure;
mod hessian;
pub mod host;
mod irf;
mod jacobian;
mod job;
mod likelihood;
mod models;
mod moments;
mod options;
mod outcomes;
mod output;
mod page;
mod plot;
mod policy;
mod policy_options;
mod progress;
mod ramsey;
mod ranking;
mod report;
mod risk;
mod rules;
mod schema;
mod start;
mod steady;
mod table;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

/// Macroeconomic models in sequence space: steady states, Jacobians, Hessians, impulse responses and optimal policy.
#[derive(Parser)]
#[command(name = "seqspace", version, after_help = AFTER_HELP)]
enum Command {
    /// List the bundled models, or print one to copy
    Models(models::Arguments),
    /// Check a model, show its blocks in order, and test its determinacy
    Check(check::Arguments),
    /// Solve and calibrate the steady state
    Steady(steady::Arguments),
    /// Show the distribution of households, their policies and their welfare, at rest or along a path
    Distribution(distribution::Arguments),
    /// Compute Jacobians, in general equilibrium or of one block
    Jacobian(jacobian::Arguments),
    /// Compute Hessians, in general equilibrium or of one block
    Hessian(hessian::Arguments),
    /// Compute the impulse response to a shock
    Irf(irf::Arguments),
    /// Compare the first-order, second-order and nonlinear responses: their gaps and their cost, at several shock sizes
    Compare(compare::Arguments),
    /// Compute the optimal policy under commitment, beside the model's own rule
    Ramsey(ramsey::Arguments),
    /// Compute the optimal policy without commitment, beside the model's own rule
    Discretion(discretion::Arguments),
    /// Choose a rule's coefficients, and rank the rule, that one, discretion and commitment by welfare
    Rules(rules::Arguments),
    /// Solve a small linear-quadratic model globally, under discretion with a bound and random shocks
    Risk(risk::Arguments),
    /// Compute standard deviations, autocovariances and the variance decomposition, or simulate
    Moments(moments::Arguments),
    /// Compute the Gaussian log-likelihood of a CSV file of data
    Likelihood(likelihood::Arguments),
    /// Print the JSON Schema of model files, with which an editor completes and checks them
    Schema(schema::Arguments),
}

const AFTER_HELP: &str = "Example:\n  seqspace compare krusell-smith --shock tfp\n\n\
                          Exit status: 0 solved; 2 bad input; 3 no trustworthy solution.";

impl Command {
    fn run(self) -> Result<(), failure::Failure> {
        match self {
            Self::Models(arguments) => models::run(&arguments),
            Self::Check(arguments) => check::run(&arguments),
            Self::Steady(arguments) => steady::run(&arguments),
            Self::Distribution(arguments) => distribution::run(&arguments),
            Self::Jacobian(arguments) => jacobian::run(&arguments),
            Self::Hessian(arguments) => hessian::run(&arguments),
            Self::Irf(arguments) => irf::run(&arguments),
            Self::Ramsey(arguments) => ramsey::run(&arguments),
            Self::Discretion(arguments) => discretion::run(&arguments),
            Self::Rules(arguments) => rules::run(&arguments),
            Self::Risk(arguments) => risk::run(&arguments),
            Self::Moments(arguments) => moments::run(&arguments),
            Self::Likelihood(arguments) => likelihood::run(&arguments),
            Self::Schema(arguments) => schema::run(&arguments),
            Self::Compare(arguments) => compare::run(&arguments),
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    Command::parse().run().map_or_else(
        |failure| {
            say("error", &failure);
            ExitCode::from(failure.exit_status())
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if nobody is listening.
fn say(label: &str, message: &impl std::fmt::Display) {
    if !host::is_present() {
        let _ = writeln!(io::stderr(), "{label}: {message}");
    }
}
