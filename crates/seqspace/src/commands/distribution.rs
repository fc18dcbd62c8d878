//! `distribution`: households' masses, policies and welfare, at rest or along a path.

use std::iter::once;

use ndarray::ArrayD;
use seqspace_report::csv::{Rows, with_header};
use seqspace_report::numbers::{exact_or_blank, level};
use seqspace_report::table::{Table, cells};
use serde_json::{Value, json};

use super::error::{CommandError, require};
use super::shared::destination::ResultShape;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::Given;
use super::shared::session::Session;
use super::shared::start::StartRequest;
use crate::{Error, Method, Population, Start};

pub const DEFAULT_METHOD: Method = Method::Nonlinear;
const QUANTILES: [(&str, f64); 4] = [("p10", 0.1), ("p50", 0.5), ("p90", 0.9), ("p99", 0.99)];

#[derive(Default)]
pub struct Request {
    /// The default is the model's only household block.
    pub block: Option<String>,
    /// The formulas to summarise. The default is the states, and `c`.
    pub of: Vec<String>,
    /// A formula, each value of which makes a group.
    pub by: Option<String>,
    /// They add.
    pub shocks: Vec<Given>,
    pub start: StartRequest,
    /// How to solve for the prices along the path.
    pub method: Option<Method>,
    /// The dates of the path to show. The default is 0.
    pub dates: Vec<usize>,
}

pub struct DistributionReport {
    findings: Findings,
    block: String,
    /// The steady state comes first.
    dates: Vec<Dated>,
}

/// # Errors
///
/// If the request or the model is wrong, or no trustworthy steady state or path is found.
pub fn run(setup: Setup, request: Request) -> Result<DistributionReport, CommandError> {
    let job = Job::new(setup, ResultShape::Tables)?;
    let block = request.block.map_or_else(|| only_block(&job), Ok)?;
    let shock = job.total_shock(&request.shocks)?;
    job.note_formulas(request.of.iter().chain(&request.by).map(String::as_str));
    let has_path = !shock.inputs().is_empty() || request.start.is_given();
    require(has_path || request.dates.is_empty(), "--dates", "a path: give --shock, or a start")?;

    let mut session = Session::new(job.clone());
    let solved = if has_path { session.solve_for_paths()? } else { session.solve()? };
    let at_rest = solved.steady.population(&block)?;
    let formulas = if request.of.is_empty() { default_formulas(&at_rest) } else { request.of };
    let mut populations = vec![(None, at_rest)];
    let mut response = None;
    if has_path {
        let start = request.start.read(&job, &solved.steady, Start::default())?;
        let path = solved.dynamics.transition(&start, &shock, request.method.unwrap_or(DEFAULT_METHOD))?;
        let dates = if request.dates.is_empty() { &[0] } else { &request.dates[..] };
        populations.extend(dates.iter().copied().map(Some).zip(path.populations(&block, dates)?));
        response = Some(path);
    }
    let describe = |(date, population)| Dated::new(date, population, &formulas, request.by.as_deref());
    let dates = populations.into_iter().map(describe).collect::<Result<_, _>>()?;
    Ok(DistributionReport { findings: solved.findings(response, []), block, dates })
}

fn only_block(job: &Job) -> Result<String, CommandError> {
    let households = cells(job.structure.households().map(|block| block.name()));
    match households.as_slice() {
        [] => Err(CommandError::NoHousehold),
        [block] => Ok(block.clone()),
        _ => Err(CommandError::WhichHousehold(households)),
    }
}

fn default_formulas(everyone: &Population) -> Vec<String> {
    let states = everyone.states().map(|(name, _)| name);
    cells(states.chain(everyone.names().filter(|name| *name == "c")))
}

/// Named numbers; `None` where one is not defined.
type Numbers = Vec<(String, Option<f64>)>;

struct Group {
    name: String,
    overall: Numbers,
    /// For each formula.
    statistics: Vec<(String, Numbers)>,
}

impl Group {
    fn new(name: String, population: &Population, formulas: &[String]) -> Result<Self, Error> {
        let mut overall = vec![("share".to_owned(), Some(population.share()))];
        for (state, mass) in population.mass_at_limits() {
            overall.push((format!("at_limit_{state}"), Some(mass)));
        }
        if let Some(welfare) = population.welfare() {
            overall.push(("welfare".to_owned(), Some(welfare)));
        }
        if let Some(equivalent) = population.consumption_equivalent() {
            overall.push(("consumption_equivalent".to_owned(), Some(equivalent)));
        }
        let statistics =
            formulas.iter().map(|formula| Ok((formula.clone(), statistics(population, formula)?)));
        Ok(Self { name, overall, statistics: statistics.collect::<Result<_, Error>>()? })
    }

    fn json(&self) -> Value {
        let object = |numbers: &Numbers| Value::from_iter(numbers.iter().cloned());
        let mut value = object(&self.overall);
        value["statistics"] =
            self.statistics.iter().map(|(formula, numbers)| (formula, object(numbers))).collect();
        value
    }
}

fn statistics(population: &Population, formula: &str) -> Result<Numbers, Error> {
    let mut numbers = vec![("mean", Some(population.mean(formula)?)), ("sd", Some(population.sd(formula)?))];
    for (name, probability) in QUANTILES {
        numbers.push((name, Some(population.quantile(formula, probability)?)));
    }
    numbers.push(("gini", population.gini(formula)?));
    Ok(numbers.into_iter().map(|(name, number)| (name.to_owned(), number)).collect())
}

/// The population in the steady state, or at one date.
struct Dated {
    date: Option<usize>,
    population: Population,
    groups: Vec<Group>,
    arrays: Vec<(String, ArrayD<f64>)>,
}

impl Dated {
    fn new(
        date: Option<usize>,
        population: Population,
        formulas: &[String],
        by: Option<&str>,
    ) -> Result<Self, Error> {
        let mut groups = vec![Group::new("all".to_owned(), &population, formulas)?];
        if let Some(by) = by {
            for (value, group) in population.groups(by)? {
                groups.push(Group::new(format!("{by}: {}", level(value)), &group, formulas)?);
            }
        }
        let arrays = population.names().map(|name| Ok((name.to_owned(), population.array(name)?)));
        let arrays = arrays.collect::<Result<_, Error>>()?;
        Ok(Self { date, population, groups, arrays })
    }

    fn label(&self) -> String {
        self.date.map_or("steady".to_owned(), |date| date.to_string())
    }

    /// What is known of each state besides the household's own arrays.
    fn measures(&self) -> [(&'static str, Option<ArrayD<f64>>); 3] {
        [
            ("mass", Some(self.population.mass().to_owned())),
            ("welfare", self.population.values()),
            ("consumption_equivalent", self.population.consumption_equivalents()),
        ]
    }

    /// A row for each state. A cell is blank where a measure is unknown, or a step is not used.
    fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        let measures = self.measures().map(|(_, array)| array.into_iter().flatten().collect());
        let arrays = self.arrays.iter().map(|(_, array)| array.iter().copied().collect());
        let columns: Vec<Vec<f64>> = measures.into_iter().chain(arrays).collect();
        (0..self.population.mass().len()).map(move |state| {
            let numbers =
                columns.iter().map(|column| column.get(state).copied().filter(|number| number.is_finite()));
            once(self.label()).chain(numbers.map(exact_or_blank)).collect()
        })
    }

    fn json(&self) -> Value {
        let flat = |array: &ArrayD<f64>| Value::from_iter(array.iter().copied());
        let mut value = json!({ "date": self.date });
        value["groups"] = self.groups.iter().map(|group| (&group.name, group.json())).collect();
        value["arrays"] = self.arrays.iter().map(|(name, array)| (name, flat(array))).collect();
        for (name, array) in self.measures() {
            value[name] = array.as_ref().map(flat).into();
        }
        value
    }
}

/// One row for each list of numbers, under the names of the longest.
fn numbers_table(words: &[&str], rows: &[(Vec<String>, &Numbers)]) -> Table {
    let longest = rows.iter().map(|(_, numbers)| *numbers).max_by_key(|numbers| numbers.len());
    let names = longest.into_iter().flatten().map(|(name, _)| name.as_str());
    let mut table = Table::new(words.len(), words.iter().copied().chain(names));
    for (labels, numbers) in rows {
        let numbers = numbers.iter().map(|(_, number)| number.map_or_else(String::new, level));
        table.push(labels.iter().cloned().chain(numbers));
    }
    table
}

impl Report for DistributionReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let mut overall = Vec::new();
        let mut statistics = Vec::new();
        for dated in &self.dates {
            let date = dated.label();
            for group in &dated.groups {
                overall.push((cells([&date, &group.name]), &group.overall));
                for (formula, numbers) in &group.statistics {
                    statistics.push((cells([formula, &date, &group.name]), numbers));
                }
            }
        }
        // Each formula's rows come together.
        statistics.sort_by(|a, b| a.0[0].cmp(&b.0[0]));
        format!(
            "{}: the distribution of {}\n\n{}\n{}",
            self.findings.job.title,
            self.block,
            numbers_table(&["t", "group"], &overall),
            numbers_table(&["of", "t", "group"], &statistics),
        )
    }

    fn csv(&self) -> Rows<'_> {
        let first = &self.dates[0];
        let header = once("t").chain(first.measures().map(|(name, _)| name)).chain(first.population.names());
        with_header(header, self.dates.iter().flat_map(Dated::rows))
    }

    fn json(&self) -> Keys {
        let states = self.dates[0].population.states().map(|(name, points)| (name, points.to_vec()));
        vec![
            ("block", self.block.clone().into()),
            ("states", states.collect()),
            ("populations", self.dates.iter().map(Dated::json).collect()),
        ]
    }
}
