//! `seqspace ramsey --efficiency`

use std::iter::once;

use serde_json::Value;

use super::failure::Failure;
use super::job::Job;
use super::report::{Report, Results, Rows, exact, path_rows};
use super::table::{Table, cells, level, paths_table};
use crate::{Figure, Method, Plan, Response, Shock, Start, SteadyState};

/// Tests the model's rules at rest, and along a `path`: its description, start and method.
pub fn run(
    job: &Job,
    steady: &SteadyState,
    shock: &Shock,
    promises: f64,
    path: Option<(String, Start, Method)>,
) -> Result<(), Failure> {
    let mut efficiency = job.model.efficiency(steady, promises, &job.settings)?;
    let along = match path {
        Some((causes, start, method)) => Some((causes, efficiency.transition(&start, shock, method)?)),
        None => None,
    };
    let results = Results {
        steady: Some(steady),
        response: along.as_ref().map(|(_, response)| response),
        other_warnings: efficiency.warnings().iter().collect(),
        other_timings: efficiency.timings().collect(),
        ..Results::default()
    };
    job.deliver(
        &results,
        &Gradients { job, steady, shock, at_rest: efficiency.at_rest().collect(), along: &along },
    )
}

struct Gradients<'a> {
    job: &'a Job,
    steady: &'a SteadyState,
    shock: &'a Shock,
    at_rest: Vec<(&'a str, f64)>,
    along: &'a Option<(String, Response)>,
}

impl Gradients<'_> {
    fn shown(&self) -> Vec<String> {
        let gradients = self.at_rest.iter().map(|(rule, _)| format!("gradient({rule})"));
        gradients.chain(self.job.shown.iter().cloned()).collect()
    }
}

impl Report for Gradients<'_> {
    fn table(&self) -> String {
        let mut table = Table::new(1, ["rule", "in the steady state"]);
        self.at_rest.iter().for_each(|&(rule, gradient)| table.push([rule.to_owned(), level(gradient)]));
        let text = format!(
            "{}: the gradient of welfare in the intercept of each rule, in current value\n\
             It is zero under an optimal policy. Where it is positive, a higher intercept is better\n\n{table}",
            self.job.title
        );
        let Some((causes, response)) = self.along else { return text };
        let paths = paths_table(response, self.shock, self.shown());
        format!("{text}\nThe response to {causes}, as deviations in levels\n\n{paths}")
    }

    fn figure(&self) -> Result<Option<Figure>, Failure> {
        let Some((causes, response)) = self.along else { return Ok(None) };
        let subject = format!("the gradient of welfare under the rule, after {causes}");
        self.job.figure_of(&self.shown(), &subject, self.steady, &[("rule", response)])
    }

    fn csv(&self) -> Rows<'_> {
        let Some((_, response)) = self.along else {
            let rows = self.at_rest.iter().map(|&(rule, gradient)| vec![rule.to_owned(), exact(gradient)]);
            return Box::new(once(cells(["rule", "gradient"])).chain(rows));
        };
        let paths = response.paths().filter(|(name, _)| !Plan::is_internal(name));
        path_rows(paths.map(|(name, path)| (name.to_owned(), path)))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        vec![("gradient", self.at_rest.iter().copied().collect())]
    }
}
