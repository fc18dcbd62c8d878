//! A path's start away from the steady state.

use super::job::Job;
use super::series::{Given, labels};
use crate::commands::error::CommandError;
use crate::{Start, SteadyState};

/// Each value is a number, or a formula in the steady state.
#[derive(Default)]
pub struct StartRequest {
    /// The parameters of another steady state to start from.
    pub from: Vec<(String, String)>,
    /// Variables' levels before date 0.
    pub initial: Vec<(String, String)>,
    /// Households' densities or masses.
    pub distributions: Vec<Given>,
}

impl StartRequest {
    pub(crate) fn is_given(&self) -> bool {
        !(self.from.is_empty() && self.initial.is_empty() && self.distributions.is_empty())
    }

    /// The start near `steady`. Whatever the request leaves out comes from `start`.
    pub(crate) fn read(
        &self,
        job: &Job,
        steady: &SteadyState,
        mut start: Start,
    ) -> Result<Start, CommandError> {
        job.note_formulas(self.from.iter().chain(&self.initial).map(|(_, value)| value.as_str()));
        if !self.from.is_empty() {
            let changes = self.from.iter().map(|(name, value)| (name.as_str(), value.as_str()));
            start = Start::from_steady_state(&steady.after_change(changes)?);
        }
        for (name, value) in &self.initial {
            start = start.initial(name, value.as_str());
        }
        for distribution in &self.distributions {
            start = match distribution {
                Given::Series(series) => series.masses(start, &job.structure, steady)?,
                Given::Text(spec) => {
                    job.destination.spare(spec)?;
                    let after_block = spec.split_once(':').map_or(spec.as_str(), |(_, rest)| rest.trim());
                    job.destination.spare(after_block)?;
                    job.note_formulas([after_block]);
                    start.distribution(spec)
                }
            };
        }
        Ok(start)
    }

    /// What a heading says of the start, if there is one.
    pub(crate) fn label(&self) -> Option<String> {
        let from = self.from.iter().map(|(name, value)| format!("the steady state at {name}={value}"));
        let initial = self.initial.iter().map(|(name, value)| format!("{name}={value}"));
        let parts: Vec<String> = from.chain(initial).chain(labels(&self.distributions)).collect();
        self.is_given().then(|| format!("a start from {}", parts.join(", ")))
    }
}
