//! The paths of an optimal policy and of the model's own rule, and what each is worth.

use std::iter::once;
use std::time::Duration;

use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::report::Results;
use crate::{BlockSummary, Error, ErrorKind, Response, SteadyState, Warning, Welfare};

/// The paths that a command has found: its policy's, then that of the model's own rule.
#[derive(Default)]
pub struct Found {
    pub outcomes: Vec<Outcome>,
    pub rule_failure: Option<String>,
    pub warnings: Vec<Warning>,
}

impl Found {
    /// The rule's path is only a comparison, so its failure is a warning.
    pub fn rule_path(&mut self, solved: Result<Response, Error>) -> Result<Option<Response>, Failure> {
        match solved {
            Ok(response) => Ok(Some(response)),
            Err(error) if error.kind() == ErrorKind::BadInput => Err(error.into()),
            Err(error) => {
                let message =
                    format!("the plan is shown alone, since the model's own rule has no path: {error}");
                self.warnings.push(Warning::new("rule-not-solved", message));
                self.rule_failure = Some(error.to_string());
                Ok(None)
            }
        }
    }

    /// Adds each response that there is, with its welfare.
    pub fn value(
        &mut self,
        responses: [(&'static str, Option<Response>); 2],
        welfare: impl Fn(&Response) -> Result<Welfare, Error>,
        job: &Job,
        by: Option<&str>,
    ) -> Result<(), Failure> {
        for (name, response) in responses {
            let Some(response) = response else { continue };
            let welfare = welfare(&response)?;
            let groups = match groups(&response, job, by) {
                Err(failure) if by.is_none() => {
                    let message = format!("{name}: households have no consumption equivalent: {failure}");
                    self.warnings.push(Warning::new("no-equivalent", message));
                    Vec::new()
                }
                found => found?,
            };
            self.outcomes.push(Outcome { name, response, welfare, groups });
        }
        Ok(())
    }

    /// `stationary` has the steady states of the policy and of the model.
    pub fn results<'a>(
        &'a self,
        [own, model]: [&'a SteadyState; 2],
        timings: impl Iterator<Item = (&'a str, Duration)>,
    ) -> Results<'a> {
        let of_paths = self.outcomes.iter().flat_map(|outcome| outcome.response.warnings());
        Results {
            steady: Some(own),
            response: self.outcomes.first().map(|outcome| &outcome.response),
            other_warnings: model.warnings().iter().chain(of_paths).chain(&self.warnings).collect(),
            other_timings: timings.chain([("steady_state", model.elapsed())]).collect(),
            ..Results::default()
        }
    }
}

/// One policy along a path.
pub struct Outcome {
    /// Its heading in tables.
    pub name: &'static str,
    pub response: Response,
    welfare: Welfare,
    pub groups: Vec<Group>,
}

/// Some households at date 0, and their consumption equivalent.
pub struct Group {
    pub block: String,
    /// The value of the formula that they are grouped by, unless they are the whole block.
    pub value: Option<f64>,
    share: f64,
    pub equivalent: f64,
}

fn groups(response: &Response, job: &Job, by: Option<&str>) -> Result<Vec<Group>, Failure> {
    let mut groups = Vec::new();
    for block in job.structure.households().map(BlockSummary::name) {
        for everyone in response.populations(block, &[0])? {
            let parts = by.map(|formula| everyone.groups(formula)).transpose()?.unwrap_or_default();
            let parts = parts.into_iter().map(|(value, part)| (Some(value), part));
            groups.extend(once((None, everyone)).chain(parts).filter_map(|(value, part)| {
                let equivalent = part.consumption_equivalent()?;
                Some(Group { block: block.to_owned(), value, share: part.share(), equivalent })
            }));
        }
    }
    if by.is_some() && groups.is_empty() {
        return Err(Failure::NoGroups);
    }
    Ok(groups)
}

impl Outcome {
    /// With no commitment there is no penalty to show.
    pub fn measures(&self, is_committed: bool) -> [(&'static str, &'static str, Option<f64>); 6] {
        let welfare = &self.welfare;
        [
            ("discounted", "discounted objective", Some(welfare.discounted())),
            ("penalty", "timeless penalty", is_committed.then(|| welfare.penalty())),
            ("total", "their sum", is_committed.then(|| welfare.total())),
            ("discounted_equivalent", "objective, share of consumption", welfare.discounted_equivalent()),
            (
                "total_equivalent",
                "sum, share of consumption",
                welfare.total_equivalent().filter(|_| is_committed),
            ),
            ("level", "objective, with nothing subtracted", Some(welfare.level())),
        ]
    }

    pub fn welfare_json(&self, is_committed: bool) -> Value {
        let group = |it: &Group| json!({ "block": it.block, "group": it.value, "share": it.share, "consumption_equivalent": it.equivalent });
        let measures = self.measures(is_committed).map(|(key, _, value)| (key, json!(value)));
        measures.into_iter().chain([("households", self.groups.iter().map(group).collect())]).collect()
    }
}
