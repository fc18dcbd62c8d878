//! `irf`: the response to a shock or a start, or the interaction of two shocks.

use indexmap::IndexSet;
use seqspace_report::csv::{Rows, path_rows};
use seqspace_report::page::{Page, Section};
use seqspace_report::table::Table;
use serde_json::Value;

use super::error::{CommandError, forbid, require};
use super::shared::decomposition;
use super::shared::job::{Job, Setup};
use super::shared::plot::PlotRequest;
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::{Given, labels};
use super::shared::session::Session;
use super::shared::start::StartRequest;
use super::shared::tables::{bound_line, paths_table, shown_dates};
use crate::error::{NameKind, find};
use crate::lists::distinct;
use crate::{Decomposition, Error, Figure, Method, Response, Shock, Start, Units};

pub const DEFAULT_METHOD: Method = Method::Linear;

#[derive(Default)]
pub struct Request {
    /// They add.
    pub shocks: Vec<Given>,
    pub start: StartRequest,
    pub method: Option<Method>,
    /// Whether to give the response to two shocks together, less the response to each alone.
    pub interaction: bool,
    /// The household outputs to split by input.
    pub decompose: Vec<String>,
    pub plot: PlotRequest,
}

pub struct IrfReport {
    findings: Findings,
    request: Request,
    horizon: usize,
    shock: Shock,
    splits: Vec<Decomposition>,
}

/// # Errors
///
/// If the request or the model is wrong, or no trustworthy path is found.
pub fn run(setup: Setup, request: Request) -> Result<IrfReport, CommandError> {
    require(!request.shocks.is_empty() || request.start.is_given(), "`irf`", "--shock, or a start")?;
    let decomposes = !request.decompose.is_empty();
    forbid(request.interaction && request.start.is_given(), "--interaction", "a start")?;
    forbid(decomposes && request.interaction, "--decompose", "--interaction")?;
    forbid(decomposes && !request.plot.variables.is_empty(), "--decompose", "--plot")?;
    run_in(&mut Session::new(Job::plotting(setup, &request.plot, true)?), request)
}

/// The response with the dynamics that `session` keeps, and plotted as it says.
///
/// # Errors
///
/// If a shock, a start or an output is wrong, or no trustworthy path is found.
pub fn run_in(session: &mut Session, request: Request) -> Result<IrfReport, CommandError> {
    let job = session.job.clone();
    let shocks = job.shocks(&request.shocks)?;
    let pair = request.interaction.then(|| request.pair(&shocks)).transpose()?;
    let shock: Shock = shocks.iter().cloned().sum();
    let outputs = household_outputs(&job, &request.decompose)?;

    let solved = session.solve_for_paths()?;
    let response = match pair {
        Some(pair) => solved.dynamics.interaction(pair, request.method())?,
        None => {
            let start = request.start.read(&job, &solved.steady, Start::default())?;
            solved.dynamics.transition(&start, &shock, request.method())?
        }
    };
    let splits = outputs.iter().map(|output| response.decomposition(output)).collect::<Result<_, _>>()?;
    let findings = solved.findings(Some(response), []);
    Ok(IrfReport { findings, request, horizon: solved.dynamics.horizon(), shock, splits })
}

/// The household outputs that `names` are, each once.
fn household_outputs<'a>(job: &'a Job, names: &[String]) -> Result<IndexSet<&'a str>, Error> {
    let outputs = job.structure.households().flat_map(|block| block.outputs());
    let known = outputs.map(|name| (name.as_str(), name.as_str()));
    names.iter().map(|name| Ok(find(NameKind::HouseholdOutput, name.trim(), known.clone())?)).collect()
}

impl Request {
    fn method(&self) -> Method {
        self.method.unwrap_or(DEFAULT_METHOD)
    }

    /// The two shocks of an interaction.
    fn pair<'a>(&self, shocks: &'a [Shock]) -> Result<[&'a Shock; 2], CommandError> {
        if self.plot.units == Some(Units::Levels) {
            return Err(CommandError::InteractionInLevels);
        }
        let [first, second] = shocks else { return Err(CommandError::InteractionShocks(shocks.len())) };
        if self.method() == Method::Linear {
            Err(CommandError::LinearInteraction)
        } else {
            Ok([first, second])
        }
    }

    fn subject(&self) -> String {
        let shocks = labels(&self.shocks);
        if self.interaction {
            return format!("{} interaction of {}", self.method(), shocks.join(" and "));
        }
        let shock = Some(shocks.join(" + ")).filter(|label| !label.is_empty());
        let causes: Vec<String> = shock.into_iter().chain(self.start.label()).collect();
        format!("{} response to {}", self.method(), causes.join(" and "))
    }
}

impl IrfReport {
    fn response(&self) -> &Response {
        self.findings.response.as_ref().expect("`run_in` gives the findings its response")
    }

    fn paths_table(&self) -> Table {
        let names = self.shock.inputs().into_iter().chain(self.findings.job.shown.iter().map(String::as_str));
        paths_table(self.response(), &self.shock, distinct(names))
    }

    fn paths_figure(&self) -> Result<Option<Figure>, Error> {
        let Findings { job, steady, .. } = &self.findings;
        let label = self.request.method().to_string();
        job.figure(&self.request.subject(), &job.shown, steady, &[(&label, self.response())])
    }
}

impl Report for IrfReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let mut text = format!(
            "{}: {}, as deviations in levels\n\n{}{}",
            self.findings.job.title,
            self.request.subject(),
            self.paths_table(),
            bound_line(self.response(), ""),
        );
        let dates = shown_dates(self.response(), &self.shock);
        for split in &self.splits {
            text +=
                &format!("\n{}\n\n{}", decomposition::heading(split), decomposition::table(split, &dates));
        }
        text
    }

    fn figure(&self) -> Result<Option<Figure>, Error> {
        if self.splits.is_empty() {
            return self.paths_figure();
        }
        let title = format!("{}: {}, by households' input", self.findings.job.title, self.request.subject());
        let figure = decomposition::figure(&self.findings, &self.splits)?;
        Ok(figure.map(|figure| Figure::new(&title, figure.panels)))
    }

    fn fill(&self, page: &mut Page) {
        page.subject = self.request.subject();
        page.responses(self.paths_figure());
        page.section(Section::Responses)
            .note(&bound_line(self.response(), ""))
            .folded("The numbers, as deviations in levels", |html| html.table(&self.paths_table()));
        if !self.splits.is_empty() {
            decomposition::fill(
                page.section(Section::Decomposition),
                &self.findings,
                self.response(),
                &self.splits,
            );
        }
    }

    fn csv(&self) -> Rows<'_> {
        let paths = self.response().paths().map(|(name, path)| (name.to_owned(), path));
        let parts = self.splits.iter().flat_map(|split| {
            split.parts().map(|(part, path)| (format!("{}[{part}]", split.output()), path))
        });
        path_rows(paths.chain(parts))
    }

    fn json(&self) -> Keys {
        let parts =
            |split: &Decomposition| Value::from_iter(split.parts().map(|(part, path)| (part, path.to_vec())));
        vec![
            ("method", self.request.method().to_string().into()),
            ("interaction", self.request.interaction.into()),
            ("horizon", self.horizon.into()),
            ("final_steady_state", self.response().final_steady_state().collect()),
            ("iterations", self.response().iterations().into()),
            ("decomposition", self.splits.iter().map(|split| (split.output(), parts(split))).collect()),
        ]
    }
}
