//! `seqspace distribution`

use std::iter::once;

use ndarray::ArrayD;
use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, ShockOptions};
use super::report::{Report, Results, Rows, exact};
use super::start::StartOptions;
use super::table::{Table, cells, level};
use crate::{Error, Method, Population};

const QUANTILES: [(&str, f64); 4] = [("p10", 0.1), ("p50", 0.5), ("p90", 0.9), ("p99", 0.99)];

#[derive(clap::Args)]
#[command(mut_arg("shock", |shock| shock.required(false)))]
pub struct Arguments {
    /// The household block [default: the model's only one]
    #[arg(long, value_name = "NAME")]
    block: Option<String>,
    /// A formula in the household's states and steps to summarise (repeats) [default: the states, and `c`]
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    of: Vec<String>,
    /// Also summarise each group with the same value of a formula, such as `e` or `a < 0`
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    by: Option<String>,
    #[command(flatten)]
    shock: ShockOptions,
    #[command(flatten)]
    start: StartOptions,
    /// How to solve for the prices along the path, to which households then respond exactly
    #[arg(long, default_value_t = Method::Nonlinear)]
    method: Method,
    /// The dates of the path to show [default: 0]
    #[arg(long, value_name = "T,...", value_delimiter = ',')]
    dates: Vec<usize>,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let block = block(arguments, &job)?;
    let shock = arguments.shock.total(&job)?;
    let has_path = !shock.inputs().is_empty() || arguments.start.label().is_some();
    if !has_path && !arguments.dates.is_empty() {
        return Err(Failure::DatesWithoutPath);
    }
    let (steady, mut dynamics) = if has_path { job.solve_for_paths()? } else { job.solve()? };
    let mut populations = vec![(None, steady.population(&block)?)];
    let start = arguments.start.start(&job, &steady)?;
    let response = has_path.then(|| dynamics.transition(&start, &shock, arguments.method)).transpose()?;
    if let Some(response) = &response {
        let dates = if arguments.dates.is_empty() { &[0] } else { &arguments.dates[..] };
        populations.extend(dates.iter().copied().map(Some).zip(response.populations(&block, dates)?));
    }
    let mut formulas = arguments.of.clone();
    if formulas.is_empty() {
        let everyone = &populations[0].1;
        formulas = cells(
            everyone.states().map(|(name, _)| name).chain(everyone.names().filter(|name| *name == "c")),
        );
    }
    let describe = |(date, population)| Dated::new(date, population, &formulas, arguments.by.as_deref());
    let dates = populations.into_iter().map(describe).collect::<Result<_, _>>()?;
    let results = Results {
        steady: Some(&steady),
        dynamics: Some(&dynamics),
        response: response.as_ref(),
        ..Results::default()
    };
    job.deliver(&results, &Distribution { job: &job, block, dates })
}

fn block(arguments: &Arguments, job: &Job) -> Result<String, Failure> {
    let households = cells(job.structure.households().map(|block| block.name()));
    match (&arguments.block, households.as_slice()) {
        (Some(block), _) | (None, [block]) => Ok(block.clone()),
        _ => Err(Failure::WhichHousehold { households }),
    }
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
        overall.extend(
            population.mass_at_limits().map(|(state, mass)| (format!("at_limit_{state}"), Some(mass))),
        );
        let welfare = [
            ("welfare", population.welfare()),
            ("consumption_equivalent", population.consumption_equivalent()),
        ];
        overall.extend(
            welfare
                .into_iter()
                .filter(|(_, number)| number.is_some())
                .map(|(name, number)| (name.to_owned(), number)),
        );
        let statistics = |formula: &String| {
            let mut numbers =
                vec![("mean", Some(population.mean(formula)?)), ("sd", Some(population.sd(formula)?))];
            for (name, probability) in QUANTILES {
                numbers.push((name, Some(population.quantile(formula, probability)?)));
            }
            numbers.push(("gini", population.gini(formula)?));
            Ok((
                formula.clone(),
                numbers.into_iter().map(|(name, number)| (name.to_owned(), number)).collect(),
            ))
        };
        Ok(Self { name, overall, statistics: formulas.iter().map(statistics).collect::<Result<_, Error>>()? })
    }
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
        let population = &self.population;
        [
            ("mass", Some(population.mass().to_owned())),
            ("welfare", population.values()),
            ("consumption_equivalent", population.consumption_equivalents()),
        ]
    }
}

struct Distribution<'a> {
    job: &'a Job,
    block: String,
    dates: Vec<Dated>,
}

/// One row for each list of numbers, under the names of the longest.
fn table(words: &[&str], rows: &[(Vec<String>, &Numbers)]) -> Table {
    let longest = rows.iter().map(|(_, numbers)| numbers.iter()).max_by_key(|numbers| numbers.len());
    let mut table = Table::new(
        words.len(),
        words.iter().copied().chain(longest.into_iter().flatten().map(|(name, _)| name.as_str())),
    );
    for (labels, numbers) in rows {
        table.push(
            labels
                .iter()
                .cloned()
                .chain(numbers.iter().map(|(_, number)| number.map_or(String::new(), level))),
        );
    }
    table
}

impl Report for Distribution<'_> {
    fn table(&self) -> String {
        let (mut overall, mut statistics) = (Vec::new(), Vec::new());
        for (date, group) in
            self.dates.iter().flat_map(|dated| dated.groups.iter().map(|group| (dated.label(), group)))
        {
            overall.push((cells([&date, &group.name]), &group.overall));
            statistics.extend(
                group
                    .statistics
                    .iter()
                    .map(|(formula, numbers)| (cells([formula, &date, &group.name]), numbers)),
            );
        }
        statistics.sort_by(|a, b| a.0[0].cmp(&b.0[0]));
        let (overall, statistics) =
            (table(&["t", "group"], &overall), table(&["of", "t", "group"], &statistics));
        format!("{}: the distribution of {}\n\n{overall}\n{statistics}", self.job.title, self.block)
    }

    fn csv(&self) -> Rows<'_> {
        let first = &self.dates[0];
        let header = once("t").chain(first.measures().map(|(name, _)| name)).chain(first.population.names());
        let rows = self.dates.iter().flat_map(|dated| {
            let arrays = dated
                .measures()
                .map(|(_, array)| array)
                .into_iter()
                .chain(dated.arrays.iter().map(|(_, array)| Some(array.clone())));
            let columns: Vec<Vec<f64>> = arrays.map(|array| array.into_iter().flatten().collect()).collect();
            let cell = |column: &Vec<f64>, state| {
                column.get(state).filter(|x: &&f64| x.is_finite()).map_or(String::new(), |x| exact(*x))
            };
            (0..dated.population.mass().len()).map(move |state| {
                once(dated.label()).chain(columns.iter().map(|column| cell(column, state))).collect()
            })
        });
        Box::new(once(cells(header)).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let flat = |array: &ArrayD<f64>| Value::from_iter(array.iter().copied());
        let object = |numbers: &Numbers| Value::from_iter(numbers.iter().cloned());
        let group = |group: &Group| {
            let mut value = object(&group.overall);
            value["statistics"] =
                group.statistics.iter().map(|(formula, numbers)| (formula, object(numbers))).collect();
            (group.name.clone(), value)
        };
        let dated = |dated: &Dated| {
            let arrays: Value = dated.arrays.iter().map(|(name, array)| (name, flat(array))).collect();
            let mut value = json!({ "date": dated.date, "groups": Value::from_iter(dated.groups.iter().map(group)), "arrays": arrays });
            dated
                .measures()
                .into_iter()
                .for_each(|(name, array)| value[name] = array.as_ref().map(flat).into());
            value
        };
        let states =
            self.dates[0].population.states().map(|(name, points)| (name, points.to_vec())).collect();
        vec![
            ("block", self.block.clone().into()),
            ("states", states),
            ("populations", self.dates.iter().map(dated).collect()),
        ]
    }
}
