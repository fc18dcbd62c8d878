//! `seqspace irf`

use serde_json::Value;

use super::decompose;
use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, ShockOptions};
use super::page::{Page, Section};
use super::plot::PlotArguments;
use super::report::{Report, Results, Rows, bound_line, path_rows};
use super::start::StartOptions;
use super::table::{Table, paths_table, shown_dates};
use crate::lists::distinct;
use crate::{Decomposition, Figure, Method, Response, Shock, SteadyState};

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
    /// Split the responses of these household outputs by input: the direct and indirect effects
    #[arg(long, value_name = "C,D", value_delimiter = ',', conflicts_with_all = ["interaction", "plot"])]
    decompose: Vec<String>,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.plot.job(&arguments.model, true)?;
    let shock = arguments.shock.total(&job)?;
    let pair = arguments.interaction.then(|| pair(arguments, &job)).transpose()?;
    let outputs = decompose::outputs(&job, &arguments.decompose)?;
    let (steady, mut dynamics) = job.solve_for_paths()?;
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
            splits: outputs.iter().map(|output| response.decomposition(output)).collect::<Result<_, _>>()?,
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
    splits: Vec<Decomposition>,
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

    fn paths_table(&self) -> Table {
        let names = self.shock.inputs().into_iter().chain(self.job.shown.iter().map(String::as_str));
        paths_table(self.response, self.shock, distinct(names))
    }

    fn paths_figure(&self) -> Result<Option<Figure>, Failure> {
        self.job.figure(&self.subject(), self.steady, &[(&self.arguments.method.to_string(), self.response)])
    }
}

impl Report for Paths<'_> {
    fn table(&self) -> String {
        let dates = shown_dates(self.response, self.shock);
        let split = |split| format!("\n{}\n\n{}", decompose::heading(split), decompose::table(split, &dates));
        format!(
            "{}: {}, as deviations in levels\n\n{}{}{}",
            self.job.title,
            self.subject(),
            self.paths_table(),
            bound_line(self.response, ""),
            self.splits.iter().map(split).collect::<String>(),
        )
    }

    fn figure(&self) -> Result<Option<Figure>, Failure> {
        if self.splits.is_empty() {
            return self.paths_figure();
        }
        let title = format!("{}: {}, by households' input", self.job.title, self.subject());
        Ok(decompose::figure(self.job, self.steady, &self.splits)?
            .map(|figure| Figure::new(&title, figure.panels)))
    }

    fn fill(&self, page: &mut Page) {
        page.subject = self.subject();
        page.responses(self.paths_figure());
        page.section(Section::Responses)
            .note(&bound_line(self.response, ""))
            .folded("The numbers, as deviations in levels", |html| html.table(&self.paths_table()));
        if !self.splits.is_empty() {
            let html = page.section(Section::Decomposition);
            decompose::fill(html, self.job, self.steady, self.response, &self.splits);
        }
    }

    fn csv(&self) -> Rows<'_> {
        let paths = self.response.paths().map(|(name, path)| (name.to_owned(), path));
        path_rows(paths.chain(self.splits.iter().flat_map(decompose::columns)))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        vec![
            ("method", self.arguments.method.to_string().into()),
            ("interaction", self.arguments.interaction.into()),
            ("horizon", self.horizon.into()),
            ("final_steady_state", self.response.final_steady_state().collect()),
            ("iterations", self.response.iterations().into()),
            ("decomposition", decompose::json(&self.splits)),
        ]
    }
}
