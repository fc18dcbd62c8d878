//! `moments`: standard deviations, autocovariances and the variance decomposition, and a simulation.

use std::iter::once;

use indexmap::IndexMap;
use ndarray::{Axis, s};
use seqspace_report::csv::{Rows, path_rows, with_header};
use seqspace_report::numbers::{exact, five_digits};
use seqspace_report::table::{Table, cells};
use serde_json::{Value, json};

use super::error::{CommandError, require};
use super::shared::destination::ResultShape;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::{Given, labels};
use super::shared::session::Session;
use super::shared::tables::{listed, paths_table};
use crate::{Moments, Shock};

pub const DEFAULT_LAGS: usize = 4;
const DEFAULT_SEED: u64 = 0;
/// Tables show no more lags than this.
const SHOWN_LAGS: usize = 8;

#[derive(Default)]
pub struct Request {
    /// Each is independent, and of one standard deviation. The default is all of the model's.
    pub shocks: Vec<Given>,
    /// The default is the variables of the tables.
    pub outputs: Vec<String>,
    /// The longest lag of the autocovariances.
    pub lags: Option<usize>,
    /// The number of periods to simulate as well.
    pub simulate: Option<usize>,
    pub seed: Option<u64>,
}

pub struct MomentsReport {
    /// Their response is the simulation.
    findings: Findings,
    /// What each shock is called.
    labels: Vec<String>,
    moments: Moments,
    /// That of the simulation, if there is one.
    seed: Option<u64>,
}

/// # Errors
///
/// If the request or the model is wrong, or the model has no unique solution or no finite variance.
pub fn run(setup: Setup, mut request: Request) -> Result<MomentsReport, CommandError> {
    require(request.seed.is_none() || request.simulate.is_some(), "--seed", "--simulate")?;
    let job = Job::new(setup, ResultShape::Tables)?;
    if request.outputs.is_empty() {
        request.outputs = job.shown.clone();
    }
    run_in(&mut Session::new(job), request)
}

/// The moments of the dynamics that `session` keeps. Here the outputs are by default every variable.
///
/// # Errors
///
/// If a shock or an output is wrong, or the model has no unique solution or no finite variance.
pub fn run_in(session: &mut Session, request: Request) -> Result<MomentsReport, CommandError> {
    let (labels, shocks) = innovations(&session.job, &request.shocks)?;
    let outputs = listed(&request.outputs);
    let solved = session.solve_for_paths()?;
    let moments = solved.dynamics.moments(&shocks, &outputs, request.lags.unwrap_or(DEFAULT_LAGS))?;
    let seed = request.seed.unwrap_or(DEFAULT_SEED);
    let sample = request.simulate.map(|periods| solved.dynamics.simulate(&shocks, &outputs, periods, seed));
    let findings = solved.findings(sample.transpose()?, moments.warnings());
    Ok(MomentsReport { findings, labels, moments, seed: request.simulate.map(|_| seed) })
}

/// A simulation alone, as the response of the findings. The outputs are by default every variable.
///
/// # Errors
///
/// If a shock or an output is wrong, no periods are asked for, or the model has no unique solution.
pub fn simulate_in(session: &mut Session, request: Request) -> Result<Findings, CommandError> {
    let periods = request.simulate.ok_or(CommandError::Needs("a simulation", "a number of periods"))?;
    let (_, shocks) = innovations(&session.job, &request.shocks)?;
    let solved = session.solve_for_paths()?;
    let seed = request.seed.unwrap_or(DEFAULT_SEED);
    let sample = solved.dynamics.simulate(&shocks, &listed(&request.outputs), periods, seed)?;
    Ok(solved.findings(Some(sample), []))
}

/// The labels of the `given` shocks or else of all the model's, and the shocks.
pub(super) fn innovations(job: &Job, given: &[Given]) -> Result<(Vec<String>, Vec<Shock>), CommandError> {
    let named: Vec<_> = job.model.shock_names().map(|name| Given::Text(name.to_owned())).collect();
    let given = if given.is_empty() { &named } else { given };
    Ok((labels(given), job.shocks(given)?))
}

impl MomentsReport {
    fn sds(&self) -> Vec<f64> {
        self.moments
            .autocovariances()
            .index_axis(Axis(0), 0)
            .diag()
            .iter()
            .map(|variance| variance.sqrt())
            .collect()
    }

    /// Blank for a variable that does not move.
    fn correlation(&self, lag: usize, i: usize, j: usize) -> String {
        let all = self.moments.autocovariances();
        let scale = all[[0, i, i]].sqrt() * all[[0, j, j]].sqrt();
        if scale > 0.0 { format!("{:.3}", all[[lag, i, j]] / scale) } else { String::new() }
    }

    /// A row for each variable. `cell` takes the row and the column.
    fn by_variable(&self, header: &[String], cell: impl Fn(usize, usize) -> String) -> Table {
        let mut table = Table::new(1, once("variable").chain(header.iter().map(String::as_str)));
        for (row, name) in self.moments.names().iter().enumerate() {
            table.push(once(name.clone()).chain((0..header.len()).map(|column| cell(row, column))));
        }
        table
    }
}

impl Report for MomentsReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let sds = self.sds();
        let shares = self.moments.variance_decomposition();
        let lags =
            (1..self.moments.autocovariances().dim().0).take(SHOWN_LAGS).map(|lag| format!("lag {lag}"));
        let own = self.by_variable(&cells(once("sd".to_owned()).chain(lags)), |i, lag| {
            if lag == 0 { five_digits(sds[i]) } else { self.correlation(lag, i, i) }
        });
        let cross = self.by_variable(self.moments.names(), |i, j| self.correlation(0, i, j));
        let causes = self.by_variable(&self.labels, |i, shock| format!("{:.1}%", 100.0 * shares[[i, shock]]));
        let text = format!(
            "{}: standard deviations in levels, and autocorrelations\n\n{own}\nCorrelations\n\n{cross}\n\
             Shares of the variance\n\n{causes}",
            self.findings.job.title
        );
        let Some((sample, seed)) = self.findings.response.as_ref().zip(self.seed) else { return text };
        let paths = paths_table(sample, &Shock::default(), self.moments.names());
        format!("{text}\nA simulation with seed {seed}, as deviations in levels\n\n{paths}")
    }

    fn csv(&self) -> Rows<'_> {
        if let Some(sample) = &self.findings.response {
            return path_rows(sample.paths());
        }
        let names = self.moments.names();
        let all = self.moments.autocovariances();
        let rows = ndarray::indices(all.dim()).into_iter().map(move |(lag, i, j)| {
            vec![lag.to_string(), names[i].clone(), names[j].clone(), exact(all[[lag, i, j]])]
        });
        with_header(["lag", "variable", "later_variable", "covariance"], rows)
    }

    fn json(&self) -> Keys {
        let by_name = |value: &dyn Fn(usize) -> Value| -> Value {
            self.moments.names().iter().enumerate().map(|(at, name)| (name.as_str(), value(at))).collect()
        };
        let all = self.moments.autocovariances();
        let sds = self.sds();
        let shares = self.moments.variance_decomposition();
        // A shock that is listed twice has one key, with both shares.
        let by_shock = |i: usize| {
            let mut sums: IndexMap<&String, f64> = IndexMap::new();
            for (label, share) in self.labels.iter().zip(shares.row(i)) {
                *sums.entry(label).or_default() += share;
            }
            json!(sums)
        };
        vec![
            ("shocks", self.labels.clone().into()),
            ("sd", by_name(&|i| sds[i].into())),
            ("autocovariances", by_name(&|i| by_name(&|j| all.slice(s![.., i, j]).to_vec().into()))),
            ("variance_decomposition", by_name(&by_shock)),
            ("seed", self.seed.into()),
        ]
    }
}
