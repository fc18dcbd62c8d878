//! The options that the commands for an optimal policy share.

use super::failure::Failure;
use super::job::Job;
use super::options::ShockOptions;
use super::start::StartOptions;
use crate::{Settings, Start, SteadyState, Work};

#[derive(clap::Args)]
pub struct PolicyOptions {
    /// Go on, with a warning, if a nonlinear optimal policy cycles narrowly across a household's kink
    #[arg(long)]
    accept_kinks: bool,
}

impl PolicyOptions {
    /// What to solve for a policy with. It refuses, before anything is solved, a job that cannot give one.
    pub fn settings(&self, job: &Job) -> Result<Settings, Failure> {
        job.model.planner()?;
        job.model.check_size(Work::Plan { horizon: job.horizon() })?;
        Ok(job.settings.clone().accept_kinks(self.accept_kinks))
    }
}

// Where a policy's path starts, and whom its welfare is split among.
#[derive(clap::Args)]
pub struct PathOptions {
    /// Start from the steady state under the model's own rule; --from then changes that one
    #[arg(long)]
    from_rule: bool,
    #[command(flatten)]
    start: StartOptions,
    /// Give households' consumption equivalents for each value of a formula, such as z or 'a < 0'
    #[arg(long, value_name = "FORMULA")]
    pub by: Option<String>,
}

impl PathOptions {
    /// What moves the economy, if anything does. `other` is a cause that only one command has.
    pub fn causes(&self, shock: &ShockOptions, other: Option<String>) -> Option<String> {
        let shock = Some(shock.label()).filter(|label| !label.is_empty());
        let rule = self.from_rule.then(|| "a start from the rule's steady state".to_owned());
        let causes: Vec<_> = [shock, rule, self.start.label(), other].into_iter().flatten().collect();
        (!causes.is_empty()).then(|| causes.join(" and "))
    }

    /// Refuses groups where nothing moves.
    pub fn check(&self, moves: bool) -> Result<(), Failure> {
        if self.by.is_some() && !moves { Err(Failure::GroupsWithoutPath) } else { Ok(()) }
    }

    /// The start, given the steady states under the model's rule and under the policy.
    pub fn start(&self, job: &Job, ruled: &SteadyState, own: &SteadyState) -> Result<Start, Failure> {
        if self.from_rule {
            self.start.start_at(job, ruled, Start::from_steady_state(ruled))
        } else {
            self.start.start(job, own)
        }
    }
}
