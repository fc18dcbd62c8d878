//! `seqspace likelihood`

use std::path::PathBuf;

use serde_json::Value;

use super::failure::Failure;
use super::moments::Innovations;
use super::options::{ModelOptions, assignment};
use super::report::{Report, Results, Rows, exact};
use super::table::{Table, cells, level};
use crate::Data;

#[derive(clap::Args)]
pub struct Arguments {
    /// A CSV file with a column for each observed variable, as deviations in levels from the steady state
    #[arg(long, value_name = "FILE")]
    data: PathBuf,
    /// Subtract each series' own mean first
    #[arg(long)]
    demean: bool,
    /// The standard deviation of a series' measurement error (repeats)
    #[arg(long, value_name = "NAME=SD", value_parser = measurement_error, value_delimiter = ',')]
    error: Vec<(String, f64)>,
    #[command(flatten)]
    shocks: Innovations,
    #[command(flatten)]
    model: ModelOptions,
}

fn measurement_error(text: &str) -> Result<(String, f64), &'static str> {
    let read = assignment(text).ok().and_then(|(name, sd)| Some((name, sd.parse().ok()?)));
    read.ok_or("write NAME=SD with a number, such as Y=0.002")
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    job.spare(&arguments.data)?;
    let data = Data::from_csv(&arguments.data, &job.model)?;
    let data = if arguments.demean { data.demeaned() } else { data };
    let (labels, shocks) = arguments.shocks.read(&job)?;
    let (steady, mut dynamics) = job.solve_for_paths()?;
    let errors: Vec<(&str, f64)> = arguments.error.iter().map(|(name, sd)| (name.as_str(), *sd)).collect();
    let likelihood = dynamics.log_likelihood(&shocks, &data, &errors)?;
    let results = Results {
        steady: Some(&steady),
        dynamics: Some(&dynamics),
        other_warnings: likelihood.warnings().iter().collect(),
        ..Results::default()
    };
    job.deliver(&results, &Fit { title: &job.title, labels, data: &data, value: likelihood.value() })
}

struct Fit<'a> {
    title: &'a str,
    labels: Vec<String>,
    data: &'a Data,
    value: f64,
}

impl Fit<'_> {
    fn counts(&self) -> [(&'static str, usize); 3] {
        let (values, seen) = (self.data.values(), self.data.observations());
        [("dates", values.nrows()), ("observations", seen), ("missing", values.len() - seen)]
    }
}

impl Report for Fit<'_> {
    fn table(&self) -> String {
        let mut table = Table::new(1, ["log-likelihood".to_owned(), level(self.value)]);
        self.counts().into_iter().for_each(|(name, count)| table.push([name.to_owned(), count.to_string()]));
        let (series, shocks) = (self.data.names().join(", "), self.labels.join(" and "));
        format!("{}: the likelihood of {series} under {shocks}\n\n{table}", self.title)
    }

    fn csv(&self) -> Rows<'_> {
        let counts = self.counts().map(|(name, count)| vec![name.to_owned(), count.to_string()]);
        let head = [cells(["name", "value"]), vec!["log_likelihood".to_owned(), exact(self.value)]];
        Box::new(head.into_iter().chain(counts))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let keys = [
            ("log_likelihood", self.value.into()),
            ("shocks", self.labels.clone().into()),
            ("observed", self.data.names().into()),
        ];
        keys.into_iter().chain(self.counts().map(|(name, count)| (name, count.into()))).collect()
    }
}
