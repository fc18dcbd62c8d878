//! `seqspace steady`

use std::iter::once;

use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::options::ModelOptions;
use super::page::{Page, Section};
use super::report::{Report, Results, Rows, exact};
use super::table::{Table, cells, duration, level};
use crate::SteadyState;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelOptions,
    /// Find the steady state in which this formula is largest, without calibrating again
    #[arg(long, value_name = "FORMULA", requires = "over", allow_hyphen_values = true)]
    maximise: Option<String>,
    /// The parameters that --maximise chooses
    #[arg(long, value_name = "PARAMETER,...", value_delimiter = ',', requires = "maximise")]
    over: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let (mut steady, mut maximum) = (job.model.steady_state()?, None);
    if let Some(objective) = &arguments.maximise {
        let over: Vec<&str> = arguments.over.iter().map(|name| name.trim()).collect();
        steady = steady.maximise(objective, &over)?;
        let over = over.into_iter().map(str::to_owned).collect();
        maximum = Some(Maximum { objective, value: steady.evaluate(objective)?, over });
    }
    job.deliver(
        &Results { steady: Some(&steady), ..Results::default() },
        &Levels { job: &job, steady: &steady, maximum },
    )
}

struct Levels<'a> {
    job: &'a Job,
    steady: &'a SteadyState,
    maximum: Option<Maximum<'a>>,
}

struct Maximum<'a> {
    objective: &'a str,
    value: f64,
    over: Vec<String>,
}

impl Report for Levels<'_> {
    fn table(&self) -> String {
        let Self { job, steady, maximum } = self;
        let mut text = format!("{}: steady state, solved in {}\n", job.title, duration(steady.elapsed()));
        if let Some(Maximum { objective, value, .. }) = maximum {
            text += &format!("{objective} has a local maximum of {} here\n", level(*value));
        }
        let sections = [
            (["chosen", "value"], maximum.as_ref().map_or(&[][..], |maximum| &maximum.over)),
            (["calibrated", "value"], job.structure.calibrated()),
            (["variable", "value"], &job.shown),
            (["condition", "residual"], job.structure.conditions()),
        ];
        for (header, names) in sections {
            // A condition with no name has no value to show.
            let rows: Vec<_> = names
                .iter()
                .filter_map(|name| Some([name.clone(), level(steady.value(name).ok()?)]))
                .collect();
            if !rows.is_empty() {
                let mut table = Table::new(header.len(), header);
                rows.into_iter().for_each(|row| table.push(row));
                text += &format!("\n{table}");
            }
        }
        text
    }

    fn fill(&self, page: &mut Page) {
        page.subject = "steady state".to_owned();
        if let Some(Maximum { objective, value, over }) = &self.maximum {
            let note = format!("{objective} has a local maximum of {} here, at:", level(*value));
            let chosen = over.iter().filter_map(|name| Some((name.as_str(), self.steady.value(name).ok()?)));
            page.section(Section::SteadyState).note(&note).values(chosen);
        }
    }

    fn csv(&self) -> Rows<'_> {
        let rows = self.steady.values().map(|(name, value)| vec![name.to_owned(), exact(value)]);
        Box::new(once(cells(["name", "value"])).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let maximum = self.maximum.iter().map(|Maximum { objective, value, over }| {
            ("maximum", json!({ "objective": objective, "value": value, "over": over }))
        });
        once(("calibrated", self.job.structure.calibrated().into())).chain(maximum).collect()
    }
}
