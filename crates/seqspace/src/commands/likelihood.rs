//! `likelihood`: the Gaussian log-likelihood of data.

use std::iter::once;
use std::path::PathBuf;

use seqspace_report::csv::{Rows, with_header};
use seqspace_report::numbers::{exact, level};
use seqspace_report::table::Table;

use super::error::CommandError;
use super::moments::innovations;
use super::shared::destination::ResultShape;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::Given;
use super::shared::session::Session;
use crate::Data;

pub struct Request {
    /// Deviations in levels from the steady state, as a CSV file or as series.
    pub data: Given<PathBuf>,
    /// Whether to subtract each series' own mean first.
    pub demean: bool,
    /// The standard deviation of the measurement error of some series.
    pub errors: Vec<(String, f64)>,
    /// Each is independent, and of one standard deviation. The default is all of the model's.
    pub shocks: Vec<Given>,
}

pub struct LikelihoodReport {
    findings: Findings,
    /// What each shock is called.
    labels: Vec<String>,
    data: Data,
    value: f64,
}

/// # Errors
///
/// If the request, the data or the model is wrong, or the model gives the data no density.
pub fn run(setup: Setup, request: Request) -> Result<LikelihoodReport, CommandError> {
    run_in(&mut Session::new(Job::new(setup, ResultShape::Tables)?), request)
}

/// The likelihood under the dynamics that `session` keeps.
///
/// # Errors
///
/// If the request or the data are wrong, or the model gives the data no density.
pub fn run_in(session: &mut Session, request: Request) -> Result<LikelihoodReport, CommandError> {
    let job = &session.job;
    let data = match &request.data {
        Given::Series(series) => series.data(&job.model)?,
        Given::Text(path) => {
            job.destination.spare(path)?;
            Data::from_csv(path, &job.model)?
        }
    };
    let data = if request.demean { data.demeaned() } else { data };
    let (labels, shocks) = innovations(job, &request.shocks)?;
    let errors: Vec<(&str, f64)> = request.errors.iter().map(|(name, sd)| (name.as_str(), *sd)).collect();
    let solved = session.solve_for_paths()?;
    let likelihood = solved.dynamics.log_likelihood(&shocks, &data, &errors)?;
    let findings = solved.findings(None, likelihood.warnings());
    Ok(LikelihoodReport { findings, labels, data, value: likelihood.value() })
}

impl LikelihoodReport {
    fn counts(&self) -> [(&'static str, usize); 3] {
        let values = self.data.values();
        let seen = self.data.observations();
        [("dates", values.nrows()), ("observations", seen), ("missing", values.len() - seen)]
    }

    fn count_rows(&self) -> [Vec<String>; 3] {
        self.counts().map(|(name, count)| vec![name.to_owned(), count.to_string()])
    }
}

impl Report for LikelihoodReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let table = Table::new(1, ["log-likelihood", &level(self.value)]).with_rows(self.count_rows());
        let series = self.data.names().join(", ");
        let shocks = self.labels.join(" and ");
        format!("{}: the likelihood of {series} under {shocks}\n\n{table}", self.findings.job.title)
    }

    fn csv(&self) -> Rows<'_> {
        let value = vec!["log_likelihood".to_owned(), exact(self.value)];
        with_header(["name", "value"], once(value).chain(self.count_rows()))
    }

    fn json(&self) -> Keys {
        let mut keys = vec![
            ("log_likelihood", self.value.into()),
            ("shocks", self.labels.clone().into()),
            ("observed", self.data.names().into()),
        ];
        keys.extend(self.counts().map(|(name, count)| (name, count.into())));
        keys
    }
}
