//! The options that commands share.

use std::path::PathBuf;

use super::failure::Failure;
use super::host;
use super::job::Job;
use super::output::{Arrays, OutputOptions};
use super::plot::PlotArguments;
use super::progress::Spinner;
use crate::lists::distinct;
use crate::{Curvature, Model, Settings, Shock};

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
}

#[derive(clap::Args)]
pub struct ShockOptions {
    /// A shock named in the model, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file of paths (repeats, and adds)
    #[arg(long, value_name = "SPEC", required = true)]
    shock: Vec<String>,
}

impl ModelOptions {
    /// Does everything that can fail quickly, before any solver runs.
    pub fn job(&self) -> Result<Job, Failure> {
        self.job_with(Arrays::None)
    }

    /// The same, for a command whose results hold arrays.
    pub fn job_with(&self, arrays: Arrays) -> Result<Job, Failure> {
        let destination = self.output.destination_of(arrays)?;
        destination.spare(&self.model)?;
        if let Some(threads) = self.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
        }
        let mut model = host::model().map_or_else(|| Model::load(&self.model), Ok)?;
        model.set_variants(&self.variant)?;
        for (name, value) in &self.set {
            model.set(name, value.as_str())?;
        }
        self.guess.iter().for_each(|(name, start)| model.set_guess(name, start.as_str()));
        let structure = model.check()?;
        let spinner = Spinner::following(&mut model);
        let shown =
            if self.all || model.reported().is_empty() { structure.variables() } else { model.reported() };
        Ok(Job {
            shown: shown.to_vec(),
            plot: PlotArguments::default(),
            settings: Settings::default()
                .horizon(self.horizon)
                .curvature(self.curvature)
                .ignore_determinacy(self.ignore_determinacy),
            title: seqspace_report::words::printable(model.title().unwrap_or(&self.model.to_string_lossy())),
            model,
            structure,
            destination,
            arrays,
            spinner,
        })
    }
}

impl ShockOptions {
    pub fn total(&self, job: &Job) -> Result<Shock, Failure> {
        Ok(self.each(job)?.into_iter().sum())
    }

    pub fn each(&self, job: &Job) -> Result<Vec<Shock>, Failure> {
        job.shocks(&self.shock)
    }

    pub fn specs(&self) -> &[String] {
        &self.shock
    }

    pub fn label(&self) -> String {
        self.joined(" + ")
    }

    pub fn joined(&self, separator: &str) -> String {
        self.shock.join(separator)
    }
}

/// The names of an option that lists them, each once.
pub fn listed(names: &[String]) -> Vec<&str> {
    distinct(names.iter().map(|name| name.trim()))
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            Ok((name.to_owned(), value.to_owned()))
        }
        _ => Err("write NAME=VALUE, such as alpha=0.3"),
    }
}
