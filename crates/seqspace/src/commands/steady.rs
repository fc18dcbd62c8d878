//! `steady`: the calibrated steady state, or the best one.

use seqspace_report::csv::Rows;
use seqspace_report::numbers::{duration, level};
use seqspace_report::page::{Page, Section};
use seqspace_report::table::Table;
use serde_json::json;

use super::error::{CommandError, require};
use super::shared::destination::ResultShape;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::tables::value_rows;

#[derive(Default)]
pub struct Request {
    /// A formula to make largest, without calibrating again.
    pub maximise: Option<String>,
    /// The parameters to choose for it.
    pub over: Vec<String>,
}

pub struct SteadyReport {
    findings: Findings,
    maximum: Option<Maximum>,
}

struct Maximum {
    objective: String,
    value: f64,
    over: Vec<String>,
}

/// # Errors
///
/// If the request or the model is wrong, or no steady state or maximum is found.
pub fn run(setup: Setup, request: Request) -> Result<SteadyReport, CommandError> {
    require(request.maximise.is_none() || !request.over.is_empty(), "--maximise", "--over")?;
    require(request.maximise.is_some() || request.over.is_empty(), "--over", "--maximise")?;
    let job = Job::new(setup, ResultShape::Tables)?;
    let mut steady = job.model.steady_state()?;
    let mut maximum = None;
    if let Some(objective) = request.maximise {
        let over: Vec<&str> = request.over.iter().map(|name| name.trim()).collect();
        job.note_formulas([objective.as_str()]);
        steady = steady.maximise(&objective, &over)?;
        let over = over.into_iter().map(str::to_owned).collect();
        maximum = Some(Maximum { value: steady.evaluate(&objective)?, objective, over });
    }
    Ok(SteadyReport { findings: Findings::new(job, steady, None, []), maximum })
}

impl SteadyReport {
    /// The names that have a value, which a condition with no name does not.
    fn values<'a>(&self, names: &'a [String]) -> Vec<(&'a str, f64)> {
        names
            .iter()
            .filter_map(|name| Some((name.as_str(), self.findings.steady.value(name).ok()?)))
            .collect()
    }
}

impl Report for SteadyReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let Findings { job, steady, .. } = &self.findings;
        let mut text = format!("{}: steady state, solved in {}\n", job.title, duration(steady.elapsed()));
        if let Some(Maximum { objective, value, .. }) = &self.maximum {
            text += &format!("{objective} has a local maximum of {} here\n", level(*value));
        }
        let sections = [
            (["chosen", "value"], self.maximum.as_ref().map_or(&[][..], |maximum| &maximum.over)),
            (["calibrated", "value"], job.structure.calibrated()),
            (["variable", "value"], &job.shown),
            (["condition", "residual"], job.structure.conditions()),
        ];
        for (header, names) in sections {
            let values = self.values(names);
            if !values.is_empty() {
                let rows = values.into_iter().map(|(name, value)| [name.to_owned(), level(value)]);
                text += &format!("\n{}", Table::new(header.len(), header).with_rows(rows));
            }
        }
        text
    }

    fn fill(&self, page: &mut Page) {
        page.subject = "steady state".to_owned();
        if let Some(Maximum { objective, value, over }) = &self.maximum {
            let note = format!("{objective} has a local maximum of {} here, at:", level(*value));
            page.section(Section::SteadyState).note(&note).values(self.values(over));
        }
    }

    fn csv(&self) -> Rows<'_> {
        value_rows(["name", "value"], self.findings.steady.values())
    }

    fn json(&self) -> Keys {
        let mut keys = vec![("calibrated", self.findings.job.structure.calibrated().into())];
        if let Some(Maximum { objective, value, over }) = &self.maximum {
            keys.push(("maximum", json!({ "objective": objective, "value": value, "over": over })));
        }
        keys
    }
}
