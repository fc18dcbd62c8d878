//! `seqspace irf`

use indexmap::IndexSet;
use seqspace::{Figure, Method, Response, Shock, SteadyState};
use serde_json::Value;

use super::failure::Failure;
use super::options::{Job, ModelOptions, ShockOptions};
use super::plot::PlotArguments;
use super::report::{Report, Results, Rows, bound_line, path_rows};
use super::start::StartOptions;
use super::table::{by_date, shown_dates};

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false).required_unless_present_any(StartOptions::NAMES)))]
pub struct Arguments {
    #[command(flatten)]
    shock: ShockOptions,
    #[command(flatten)]
    start: StartOptions,
    /// linear (to first order), second-order or nonlinear
    #[arg(long, default_value_t = Method::Linear)]
    method: Method,
    /// Show the response to two shocks together, less the response to each alone
    #[arg(long, conflicts_with_all = StartOptions::NAMES)]
    interaction: bool,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.plot.job(&arguments.model, true)?;
    let shock = arguments.shock.total(&job)?;
    let pair = arguments.interaction.then(|| pair(arguments, &job)).transpose()?;
    job.model.check_size(seqspace::Work::Paths { horizon: job.horizon() })?;
    let steady = job.model.steady_state()?;
    let mut dynamics = job.dynamics(&steady)?;
    let response = match &pair {
        Some(pair) => dynamics.interaction(pair.each_ref(), arguments.method)?,
        None => dynamics.transition(&arguments.start.start(&job, &steady)?, &shock, arguments.method)?,
    };
    let results = Results {
        steady: Some(&steady),
        dynamics: Some(&dynamics),
        response: Some(&response),
        ..Results::default()
    };
    job.deliver(
        &results,
        &Paths {
            arguments,
            job: &job,
            steady: &steady,
            horizon: dynamics.horizon(),
            shock: &shock,
            response: &response,
        },
    )
}

fn pair(arguments: &Arguments, job: &Job) -> Result<[Shock; 2], Failure> {
    if arguments.plot.wants_levels() {
        return Err(Failure::InteractionInLevels);
    }
    let pair = <[Shock; 2]>::try_from(arguments.shock.each(job)?);
    let pair = pair.map_err(|shocks| Failure::InteractionShocks(shocks.len()))?;
    if arguments.method == Method::Linear { Err(Failure::LinearInteraction) } else { Ok(pair) }
}

struct Paths<'a> {
    arguments: &'a Arguments,
    job: &'a Job,
    steady: &'a SteadyState,
    horizon: usize,
    shock: &'a Shock,
    response: &'a Response,
}

impl Paths<'_> {
    fn subject(&self) -> String {
        let shock = Some(self.arguments.shock.label()).filter(|label| !label.is_empty());
        let causes: Vec<String> = shock.into_iter().chain(self.arguments.start.label()).collect();
        let what = if self.arguments.interaction {
            format!("interaction of {}", self.arguments.shock.joined(" and "))
        } else {
            format!("response to {}", causes.join(" and "))
        };
        format!("{} {what}", self.arguments.method)
    }
}

impl Report for Paths<'_> {
    fn table(&self) -> String {
        let dates = shown_dates(self.response, self.shock);
        let names: IndexSet<_> =
            self.shock.inputs().into_iter().chain(self.job.shown.iter().map(String::as_str)).collect();
        // A reported parameter that is not shocked has no path.
        let series = names.into_iter().filter_map(|name| {
            let path = self.response.path(name).ok()?;
            Some((name.to_owned(), dates.iter().map(|&date| path[date]).collect()))
        });
        format!(
            "{}: {}, as deviations in levels\n\n{}{}",
            self.job.title,
            self.subject(),
            by_date(&dates, series),
            bound_line(self.response, ""),
        )
    }

    fn figure(&self) -> Result<Option<Figure>, Failure> {
        self.job.figure(&self.subject(), self.steady, &[(&self.arguments.method.to_string(), self.response)])
    }

    fn csv(&self) -> Rows<'_> {
        path_rows(self.response.paths().map(|(name, path)| (name.to_owned(), path)).collect())
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        vec![
            ("method", self.arguments.method.to_string().into()),
            ("interaction", self.arguments.interaction.into()),
            ("horizon", self.horizon.into()),
            ("final_steady_state", self.response.final_steady_state().collect()),
            ("iterations", self.response.iterations().into()),
        ]
    }
}
