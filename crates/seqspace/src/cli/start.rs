//! The options that start a path away from the steady state.

use std::path::Path;

use super::failure::Failure;
use super::job::Job;
use super::options::assignment;
use crate::{Start, SteadyState};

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

    pub fn start(&self, job: &Job, steady: &SteadyState) -> Result<Start, Failure> {
        self.start_at(job, steady, Start::default())
    }

    /// The same, with `start` supplying whatever the options leave out.
    pub fn start_at(&self, job: &Job, steady: &SteadyState, mut start: Start) -> Result<Start, Failure> {
        if !self.from.is_empty() {
            let changes = self.from.iter().map(|(name, value)| (name.as_str(), value.as_str()));
            start = Start::from_steady_state(&steady.after_change(changes)?);
        }
        for (name, value) in &self.initial {
            start = start.initial(name, value.as_str());
        }
        for spec in &self.distribution {
            job.spare(Path::new(spec))?;
            job.spare(Path::new(spec.split_once(':').map_or("", |(_, file)| file.trim())))?;
            start = start.distribution(spec);
        }
        Ok(start)
    }

    /// What a heading says of the start, if there is one.
    pub fn label(&self) -> Option<String> {
        let from = self.from.iter().map(|(name, value)| format!("the steady state at {name}={value}"));
        let initial = self.initial.iter().map(|(name, value)| format!("{name}={value}"));
        let parts: Vec<String> = from.chain(initial).chain(self.distribution.iter().cloned()).collect();
        (!parts.is_empty()).then(|| format!("a start from {}", parts.join(", ")))
    }
}
