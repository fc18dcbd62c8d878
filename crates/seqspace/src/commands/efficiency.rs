//! `ramsey --efficiency`: the gradient of welfare in the intercepts of the model's own rules.

use std::sync::Arc;

use seqspace_report::csv::{Rows, path_rows};
use seqspace_report::numbers::level;
use seqspace_report::table::Table;

use super::shared::job::Job;
use super::shared::report::{Findings, Keys, Report};
use super::shared::tables::{paths_table, value_rows};
use crate::{Error, Figure, Method, Plan, Response, Shock, Start, SteadyState};

/// A path along which to take the gradient.
pub struct Path {
    /// What a heading says moves the economy.
    pub causes: String,
    pub start: Start,
    pub shock: Shock,
    pub method: Method,
}

pub struct EfficiencyReport {
    findings: Findings,
    /// Each rule's gradient in the steady state.
    at_rest: Vec<(String, f64)>,
    path: Option<Path>,
}

/// Tests the model's rules at rest, and along any `path`.
pub fn run(
    job: Arc<Job>,
    steady: SteadyState,
    promises: f64,
    path: Option<Path>,
) -> Result<EfficiencyReport, Error> {
    let mut efficiency = job.model.efficiency(&steady, promises, &job.settings)?;
    let response = path.as_ref().map(|path| efficiency.transition(&path.start, &path.shock, path.method));
    let findings = Findings::new(job, steady, response.transpose()?, efficiency.warnings());
    let at_rest = efficiency.at_rest().map(|(rule, gradient)| (rule.to_owned(), gradient)).collect();
    Ok(EfficiencyReport { findings: findings.timed(efficiency.timings()), at_rest, path })
}

impl EfficiencyReport {
    fn along(&self) -> Option<(&Path, &Response)> {
        self.path.as_ref().zip(self.findings.response.as_ref())
    }

    fn shown(&self) -> Vec<String> {
        let gradients = self.at_rest.iter().map(|(rule, _)| format!("gradient({rule})"));
        gradients.chain(self.findings.job.shown.iter().cloned()).collect()
    }
}

impl Report for EfficiencyReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let rows = self.at_rest.iter().map(|(rule, gradient)| [rule.clone(), level(*gradient)]);
        let table = Table::new(1, ["rule", "in the steady state"]).with_rows(rows);
        let text = format!(
            "{}: the gradient of welfare in the intercept of each rule, in current value\n\
             It is zero under an optimal policy. Where it is positive, a higher intercept is better\n\n{table}",
            self.findings.job.title
        );
        let Some((path, response)) = self.along() else { return text };
        let paths = paths_table(response, &path.shock, self.shown());
        format!("{text}\nThe response to {}, as deviations in levels\n\n{paths}", path.causes)
    }

    fn figure(&self) -> Result<Option<Figure>, Error> {
        let Some((path, response)) = self.along() else { return Ok(None) };
        let subject = format!("the gradient of welfare under the rule, after {}", path.causes);
        self.findings.job.figure(&subject, &self.shown(), &self.findings.steady, &[("rule", response)])
    }

    fn csv(&self) -> Rows<'_> {
        match &self.findings.response {
            Some(response) => path_rows(response.paths().filter(|(name, _)| !Plan::is_internal(name))),
            None => value_rows(
                ["rule", "gradient"],
                self.at_rest.iter().map(|(rule, gradient)| (rule.as_str(), *gradient)),
            ),
        }
    }

    fn json(&self) -> Keys {
        vec![("gradient", self.at_rest.iter().cloned().collect())]
    }
}
