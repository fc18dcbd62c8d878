//! `seqspace moments`

use std::iter::once;

use indexmap::IndexMap;
use ndarray::{Array2, Axis};
use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, listed};
use super::report::{Report, Results, Rows, exact, path_rows};
use super::table::{Table, cells, column, paths_table};
use crate::{Moments, Response, Shock};

/// Tables show no more lags than this.
const SHOWN_LAGS: usize = 8;

#[derive(clap::Args)]
pub struct Innovations {
    /// An independent shock of one standard deviation: a name, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file (repeats) [default: all of the model's]
    #[arg(long, value_name = "SPEC")]
    shock: Vec<String>,
}

impl Innovations {
    /// The shocks' labels, and the shocks.
    pub fn read(&self, job: &Job) -> Result<(Vec<String>, Vec<Shock>), Failure> {
        let labels = if self.shock.is_empty() { cells(job.model.shock_names()) } else { self.shock.clone() };
        let shocks = job.shocks(&labels)?;
        Ok((labels, shocks))
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    shocks: Innovations,
    /// The variables [default: those of the model's `report`]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    outputs: Vec<String>,
    /// The longest lag of the autocovariances
    #[arg(long, value_name = "L", default_value_t = 4)]
    lags: usize,
    /// Also simulate this many periods
    #[arg(long, value_name = "PERIODS")]
    simulate: Option<usize>,
    /// The seed of the simulation's innovations
    #[arg(long, value_name = "N", default_value_t = 0, requires = "simulate")]
    seed: u64,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let (labels, shocks) = arguments.shocks.read(&job)?;
    let (steady, mut dynamics) = job.solve_for_paths()?;
    let outputs = listed(if arguments.outputs.is_empty() { &job.shown } else { &arguments.outputs });
    let moments = dynamics.moments(&shocks, &outputs, arguments.lags)?;
    let simulate = |periods| dynamics.simulate(&shocks, &outputs, periods, arguments.seed);
    let sample = arguments.simulate.map(simulate).transpose()?;
    let results = Results {
        steady: Some(&steady),
        dynamics: Some(&dynamics),
        response: sample.as_ref(),
        other_warnings: moments.warnings().iter().collect(),
        ..Results::default()
    };
    let sample = sample.as_ref().map(|sample| (sample, arguments.seed));
    job.deliver(&results, &Summary { title: &job.title, labels, moments: &moments, sample })
}

struct Summary<'a> {
    title: &'a str,
    labels: Vec<String>,
    moments: &'a Moments,
    /// A simulation, and its seed.
    sample: Option<(&'a Response, u64)>,
}

impl Summary<'_> {
    fn sds(&self) -> Vec<f64> {
        self.moments.autocovariances().index_axis(Axis(0), 0).diag().iter().map(|it| it.sqrt()).collect()
    }

    /// Blank for a variable that does not move.
    fn correlation(&self, lag: usize, i: usize, j: usize) -> String {
        let all = self.moments.autocovariances();
        let scale = all[[0, i, i]].sqrt() * all[[0, j, j]].sqrt();
        if scale > 0.0 { format!("{:.3}", all[[lag, i, j]] / scale) } else { String::new() }
    }

    /// A row for each variable.
    fn by_variable(&self, header: Vec<String>, cell: impl Fn((usize, usize)) -> String) -> Table {
        let body = Array2::from_shape_fn((self.moments.names().len(), header.len()), cell);
        let mut table = Table::new(1, once("variable".to_owned()).chain(header));
        for (name, row) in self.moments.names().iter().zip(body.rows()) {
            table.push(once(name).chain(row));
        }
        table
    }
}

impl Report for Summary<'_> {
    fn table(&self) -> String {
        let (sds, shares) = (column(&self.sds()), self.moments.variance_decomposition());
        let lags =
            (1..self.moments.autocovariances().dim().0).take(SHOWN_LAGS).map(|lag| format!("lag {lag}"));
        let own = self.by_variable(once("sd".to_owned()).chain(lags).collect(), |(i, lag)| {
            if lag == 0 { sds[i].clone() } else { self.correlation(lag, i, i) }
        });
        let cross = self.by_variable(self.moments.names().to_vec(), |(i, j)| self.correlation(0, i, j));
        let causes = self.by_variable(self.labels.clone(), |at| format!("{:.1}%", 100.0 * shares[at]));
        let text = format!(
            "{}: standard deviations in levels, and autocorrelations\n\n{own}\nCorrelations\n\n{cross}\n\
             Shares of the variance\n\n{causes}",
            self.title
        );
        let Some((sample, seed)) = self.sample else { return text };
        let paths = paths_table(sample, &Shock::default(), self.moments.names());
        format!("{text}\nA simulation with seed {seed}, as deviations in levels\n\n{paths}")
    }

    fn csv(&self) -> Rows<'_> {
        if let Some((sample, _)) = self.sample {
            return path_rows(sample.paths().map(|(name, path)| (name.to_owned(), path)));
        }
        let (names, all) = (self.moments.names(), self.moments.autocovariances());
        let rows = ndarray::indices(all.dim()).into_iter().map(move |(lag, i, j)| {
            vec![lag.to_string(), names[i].clone(), names[j].clone(), exact(all[[lag, i, j]])]
        });
        Box::new(once(cells(["lag", "variable", "later_variable", "covariance"])).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let (names, all) = (self.moments.names(), self.moments.autocovariances());
        let by_name = |value: &dyn Fn(usize) -> Value| -> Value {
            names.iter().enumerate().map(|(at, name)| (name.as_str(), value(at))).collect()
        };
        let (sds, shares) = (self.sds(), self.moments.variance_decomposition());
        // A shock that is listed twice has one key, with both shares.
        let by_shock = |i: usize| {
            let mut sums: IndexMap<&String, f64> = IndexMap::new();
            self.labels
                .iter()
                .zip(shares.row(i))
                .for_each(|(label, it)| *sums.entry(label).or_default() += it);
            json!(sums)
        };
        vec![
            ("shocks", self.labels.clone().into()),
            ("sd", by_name(&|i| sds[i].into())),
            ("autocovariances", by_name(&|i| by_name(&|j| all.slice(ndarray::s![.., i, j]).to_vec().into()))),
            ("variance_decomposition", by_name(&by_shock)),
            ("seed", self.sample.map(|(_, seed)| seed).into()),
        ]
    }
}
