//! `seqspace steady`

use std::iter::once;

use seqspace::SteadyState;
use serde_json::Value;

use super::failure::Failure;
use super::options::{Job, ModelOptions};
use super::report::{Report, Results, Rows, exact};
use super::table::{Table, cells, duration, level};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let steady = job.model.steady_state()?;
    job.deliver(
        &Results { steady: Some(&steady), ..Results::default() },
        &Levels { job: &job, steady: &steady },
    )
}

struct Levels<'a> {
    job: &'a Job,
    steady: &'a SteadyState,
}

impl Report for Levels<'_> {
    fn table(&self) -> String {
        let Self { job, steady } = self;
        let mut text = format!("{}: steady state, solved in {}\n", job.title, duration(steady.elapsed()));
        let sections = [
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

    fn csv(&self) -> Rows<'_> {
        let rows = self.steady.values().map(|(name, value)| vec![name.to_owned(), exact(value)]);
        Box::new(once(cells(["name", "value"])).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        vec![("calibrated", self.job.structure.calibrated().into())]
    }
}
