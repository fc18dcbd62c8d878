//! `seqspace irf`

use std::iter::once;

use indexmap::IndexSet;
use seqspace::{Method, Response, Shock};
use serde_json::Value;

use super::failure::Failure;
use super::options::{Job, ModelOptions, ShockOptions};
use super::report::{Report, Results, Rows, exact};
use super::start::StartOptions;
use super::table::{by_date, cells};

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false).required_unless_present_any(StartOptions::NAMES)))]
pub struct Arguments {
    #[command(flatten)]
    shock: ShockOptions,
    #[command(flatten)]
    start: StartOptions,
    /// linear (to first order) or nonlinear
    #[arg(long, default_value_t = Method::Linear)]
    method: Method,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let shock = arguments.shock.total(&job)?;
    job.model.check_size(seqspace::Work::Paths { horizon: job.horizon() })?;
    let steady = job.model.steady_state()?;
    let mut dynamics = job.dynamics(&steady)?;
    let response = dynamics.transition(&arguments.start.start(&job, &steady)?, &shock, arguments.method)?;
    let results = Results {
        steady: Some(&steady),
        dynamics: Some(&dynamics),
        response: Some(&response),
        ..Results::default()
    };
    job.deliver(
        &results,
        &Paths { arguments, job: &job, horizon: dynamics.horizon(), shock: &shock, response: &response },
    )
}

struct Paths<'a> {
    arguments: &'a Arguments,
    job: &'a Job,
    horizon: usize,
    shock: &'a Shock,
    response: &'a Response,
}

impl Paths<'_> {
    /// The first dates, then ever fewer, and the date on which each input first moves.
    fn dates(&self) -> Vec<usize> {
        let horizon = self.horizon;
        let impact = |input| self.response.path(input).ok()?.iter().position(|&deviation| deviation != 0.0);
        let impacts = self.shock.inputs().into_iter().filter_map(impact);
        let regular = (0..=10).chain([12, 15, 20, 30, 50, 100, 200, horizon - 1]);
        let mut dates: Vec<_> = regular.chain(impacts).filter(|&date| date < horizon).collect();
        dates.sort_unstable();
        dates.dedup();
        dates
    }
}

impl Report for Paths<'_> {
    fn table(&self) -> String {
        let dates = self.dates();
        let names: IndexSet<_> =
            self.shock.inputs().into_iter().chain(self.job.shown.iter().map(String::as_str)).collect();
        // A reported parameter that is not shocked has no path.
        let series = names.into_iter().filter_map(|name| {
            let path = self.response.path(name).ok()?;
            Some((name.to_owned(), dates.iter().map(|&date| path[date]).collect()))
        });
        let shock = Some(self.arguments.shock.label()).filter(|label| !label.is_empty());
        let causes: Vec<String> = shock.into_iter().chain(self.arguments.start.label()).collect();
        format!(
            "{}: {} response to {}, as deviations in levels\n\n{}",
            self.job.title,
            self.arguments.method,
            causes.join(" and "),
            by_date(&dates, series),
        )
    }

    fn csv(&self) -> Rows<'_> {
        let header = cells(once("t").chain(self.response.paths().map(|(name, _)| name)));
        let row = |date: usize| {
            once(date.to_string()).chain(self.response.paths().map(|(_, path)| exact(path[date]))).collect()
        };
        Box::new(once(header).chain((0..self.horizon).map(row)))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        vec![
            ("method", self.arguments.method.to_string().into()),
            ("horizon", self.horizon.into()),
            ("final_steady_state", self.response.final_steady_state().collect()),
            ("iterations", self.response.iterations().into()),
        ]
    }
}
