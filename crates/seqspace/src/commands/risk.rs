//! `risk`: the global solution of a small linear-quadratic model under discretion, with a bound and random shocks.

use std::iter::once;

use seqspace_report::csv::{Rows, path_rows, with_header};
use seqspace_report::numbers::{column, exact, level};
use seqspace_report::table::Table;
use serde_json::json;

use super::error::{CommandError, forbid};
use super::shared::job::{Job, Setup};
use super::shared::plot::PlotRequest;
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::{Given, labels};
use super::shared::tables::{bound_line, paths_table};
use crate::{Concept, Error, Figure, Risk, Shock};

#[derive(Default)]
pub struct Request {
    /// How the random shocks turn out. They add.
    pub shocks: Vec<Given>,
    /// The endogenous state, and its level before date 0.
    pub initial: Option<(String, String)>,
    /// Whether to start the endogenous state at its long-run mean.
    pub from_mean: bool,
    pub plot: PlotRequest,
}

pub struct RiskReport {
    findings: Findings,
    risk: Risk,
    moments: Vec<LongRun>,
    shock: Shock,
    /// What a heading says moves the economy.
    causes: String,
}

/// One variable's moments in the long run.
struct LongRun {
    name: String,
    mean: f64,
    sd: f64,
}

/// # Errors
///
/// If the request is wrong, the model is not one that this solver takes, or no trustworthy solution is found.
pub fn run(setup: Setup, request: Request) -> Result<RiskReport, CommandError> {
    forbid(request.from_mean && request.initial.is_some(), "--from-mean", "--initial")?;
    let has_path = !request.shocks.is_empty() || request.initial.is_some() || request.from_mean;
    let job = Job::plotting(setup, &request.plot, has_path)?;
    job.model.planner()?;
    let shock = job.total_shock(&request.shocks)?;
    job.note_formulas(request.initial.iter().map(|(_, level)| level.as_str()));

    let steady = job.model.steady_state()?;
    let risk = job.model.risk(&steady)?;
    let initial = match risk.state().filter(|_| request.from_mean) {
        Some(state) => Some((state.to_owned(), exact(risk.mean(state)?))),
        None => request.initial,
    };
    let path = match &initial {
        Some((state, level)) => Some(risk.path_from(state, level.as_str(), &shock, job.horizon())?),
        None if has_path => Some(risk.path(&shock, job.horizon())?),
        None => None,
    };

    let mut causes = labels(&request.shocks);
    causes.extend(
        initial.map(|(state, value)| format!("a start from {state}={}", value.parse().map_or(value, level))),
    );
    let causes = if causes.is_empty() { "no shock".to_owned() } else { causes.join(" + ") };
    let long_run =
        |name: &str| Ok(LongRun { name: name.to_owned(), mean: risk.mean(name)?, sd: risk.sd(name)? });
    let moments = risk.variables().map(long_run).collect::<Result<_, Error>>()?;
    let findings = Findings::new(job, steady, path, risk.warnings()).timed(risk.timings());
    Ok(RiskReport { findings, risk, moments, shock, causes })
}

impl RiskReport {
    fn moment_table(&self) -> Table {
        let moments_of = |name: &String| self.moments.iter().find(|moments| moments.name == *name);
        let shown: Vec<_> = self.findings.job.shown.iter().filter_map(moments_of).collect();
        let rows = shown.into_iter().map(|LongRun { name, mean, sd }| {
            // A mean is shown to the digits of its own standard deviation.
            once(name.clone()).chain(column(&[*mean, *sd]))
        });
        Table::new(1, ["variable", "mean", "sd"]).with_rows(rows)
    }

    fn loss_table(&self) -> Table {
        let on_bound = self.risk.share_on_bound();
        let rows = [
            ("on the bound", on_bound, self.risk.loss_on_bound()),
            ("off the bound", 1.0 - on_bound, self.risk.loss_off_bound()),
            ("all", 1.0, Some(self.risk.loss())),
        ];
        let rows = rows.map(|(periods, share, loss)| {
            [periods.to_owned(), format!("{:.1}%", 100.0 * share), loss.map_or_else(String::new, level)]
        });
        Table::new(1, ["periods", "share", "loss per period"]).with_rows(rows)
    }
}

impl Report for RiskReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let job = &self.findings.job;
        let text = format!(
            "{}: Markov-perfect discretion with risk at the bound, in the long run\n\n{}\n{}",
            job.title,
            self.moment_table(),
            self.loss_table(),
        );
        let Some(response) = &self.findings.response else { return text };
        let paths = paths_table(response, &self.shock, &job.shown);
        let bound = bound_line(response, "");
        format!("{text}\nThe path after {}, as deviations in levels\n\n{paths}\n{bound}", self.causes)
    }

    fn figure(&self) -> Result<Option<Figure>, Error> {
        let Findings { job, steady, response: Some(response), .. } = &self.findings else { return Ok(None) };
        let subject = format!("discretion with risk at the bound, after {}", self.causes);
        job.figure(&subject, &job.shown, steady, &[("discretion", response)])
    }

    fn csv(&self) -> Rows<'_> {
        if let Some(response) = &self.findings.response {
            return path_rows(response.paths());
        }
        let rows = self
            .moments
            .iter()
            .map(|LongRun { name, mean, sd }| vec![name.clone(), exact(*mean), exact(*sd)]);
        with_header(["variable", "mean", "sd"], rows)
    }

    fn json(&self) -> Keys {
        let risk = &self.risk;
        let loss = json!({ "mean": risk.loss(), "on_bound": risk.loss_on_bound(), "off_bound": risk.loss_off_bound() });
        vec![
            ("concept", Concept::MarkovPerfect.to_string().into()),
            ("mean", self.moments.iter().map(|moments| (&moments.name, moments.mean)).collect()),
            ("sd", self.moments.iter().map(|moments| (&moments.name, moments.sd)).collect()),
            ("share_on_bound", risk.share_on_bound().into()),
            ("loss", loss),
            ("iterations", risk.iterations().into()),
        ]
    }
}
