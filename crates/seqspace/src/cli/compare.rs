//! `seqspace compare`

use std::iter::once;

use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, ShockOptions};
use super::page::{Page, Section};
use super::plot::PlotArguments;
use super::report::{Report, Results, Rows, bound_dates, bound_line, exact};
use super::table::{Table, cells, duration};
use crate::{Comparison, Figure, Gap, Method, Run};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    shock: ShockOptions,
    /// The multiples of the shock to solve for
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        allow_hyphen_values = true,
        default_value = "0.1,1,10,-0.1,-1"
    )]
    scales: Vec<f64>,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.plot.job(&arguments.model, true)?;
    let shock = arguments.shock.total(&job)?;
    let (steady, mut dynamics) = job.solve_for_paths()?;
    let comparison = dynamics.compare(&shock, &arguments.scales)?;

    let runs = comparison.runs().iter();
    let distance = |run: &Run| (run.scale() - 1.0).abs();
    let nearest = runs.clone().filter(|run| is_exact(run)).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let results = Results {
        steady: Some(&steady),
        dynamics: Some(&dynamics),
        response: nearest.map(Run::response),
        other_warnings: runs.flat_map(|run| run.response().warnings()).collect(),
        ..Results::default()
    };
    let paths_scale = nearest.map(Run::scale);
    job.deliver(
        &results,
        &Gaps {
            arguments,
            job: &job,
            horizon: dynamics.horizon(),
            results: &results,
            comparison: &comparison,
            paths_scale,
        },
    )
}

fn is_exact(run: &Run) -> bool {
    run.method() == Method::Nonlinear
}

type Orders<'a> = Vec<(&'a str, Option<f64>)>;

struct Gaps<'a> {
    arguments: &'a Arguments,
    job: &'a Job,
    horizon: usize,
    results: &'a Results<'a>,
    comparison: &'a Comparison,
    /// The scale of the response that the JSON object's `paths` holds.
    paths_scale: Option<f64>,
}

impl Gaps<'_> {
    fn runs_table(&self) -> Table {
        let shown = &self.job.shown;
        let mut table = Table::new(2, [&cells(["scale", "method", "time"]), &shown[..]].concat());
        for run in self.comparison.runs() {
            let mut row = vec![run.scale().to_string(), run.method().to_string(), duration(run.elapsed())];
            if !is_exact(run) {
                row.extend(shown.iter().map(|name| percentage(run.gap(name).ok().and_then(Gap::relative))));
            }
            table.push(row);
        }
        table
    }

    /// Each approximate method, with its fitted order for each of `names`.
    fn orders<'n>(&self, names: impl Iterator<Item = &'n str> + Clone) -> [(Method, Orders<'n>); 2] {
        [Method::Linear, Method::SecondOrder].map(|method| {
            (
                method,
                names
                    .clone()
                    .map(|name| (name, self.comparison.order(method, name).ok().flatten()))
                    .collect(),
            )
        })
    }

    fn orders_table(&self) -> Table {
        let shown = self.job.shown.iter().map(String::as_str);
        let mut table = Table::new(1, once("order of convergence").chain(shown.clone()));
        for (method, orders) in self.orders(shown) {
            let cell =
                |(_, order): (_, Option<f64>)| order.map_or("-".to_owned(), |order| format!("{order:.2}"));
            table.push(once(method.to_string()).chain(orders.into_iter().map(cell)));
        }
        table
    }

    fn bound_lines(&self) -> String {
        let line =
            |run: &Run| bound_line(run.response(), &format!(" (scale {}, {})", run.scale(), run.method()));
        self.comparison.runs().iter().filter(|run| run.method() != Method::SecondOrder).map(line).collect()
    }

    fn shared_table(&self) -> Table {
        let mut table = Table::new(1, ["shared work", "time"]);
        for (stage, elapsed) in self.results.timings().filter(|(stage, _)| stage.parse::<Method>().is_err()) {
            table.push([stage.replace('_', " ").replace("jacobian", "Jacobian"), duration(elapsed)]);
        }
        table
    }
}

fn percentage(share: Option<f64>) -> String {
    share.map_or("-".to_owned(), |share| format!("{:.4}%", 100.0 * share))
}

impl Report for Gaps<'_> {
    fn table(&self) -> String {
        let bounds = self.bound_lines();
        format!(
            "{}: responses to {} over {} dates\n\
             Each variable's largest gap to its nonlinear path, as a share of that path's peak\n\n{}{bounds}\n{}\n{}",
            self.job.title,
            self.arguments.shock.label(),
            self.horizon,
            self.runs_table(),
            self.orders_table(),
            self.shared_table(),
        )
    }

    fn figure(&self) -> Result<Option<Figure>, Failure> {
        let (Some(steady), Some(scale)) = (self.results.steady, self.paths_scale) else { return Ok(None) };
        let at_scale =
            |method| self.comparison.runs().iter().find(|run| run.scale() == scale && run.method() == method);
        // The nonlinear path comes first, to be the solid line.
        let runs = [Method::Nonlinear, Method::Linear, Method::SecondOrder].into_iter().filter_map(at_scale);
        let named: Vec<_> = runs.map(|run| (run.method().to_string(), run.response())).collect();
        let responses: Vec<_> = named.iter().map(|(name, response)| (name.as_str(), *response)).collect();
        let times = if scale == 1.0 { String::new() } else { format!(", scaled by {scale}") };
        self.job.figure(&format!("responses to {}{times}", self.arguments.shock.label()), steady, &responses)
    }

    fn fill(&self, page: &mut Page) {
        page.subject = format!("responses to {}, by each method", self.arguments.shock.label());
        if let Some(scale) = self.paths_scale.filter(|scale| *scale != 1.0) {
            page.section(Section::Responses).note(&format!("With the shock scaled by {scale}."));
        }
        page.responses(self.figure());
        page.section(Section::Comparison)
            .note("Each variable's largest gap to its nonlinear path, as a share of that path's peak.")
            .table(&self.runs_table())
            .note(&self.bound_lines())
            .table(&self.orders_table())
            .table(&self.shared_table());
    }

    fn csv(&self) -> Rows<'_> {
        let header =
            cells(["scale", "method", "seconds", "variable", "absolute_gap", "relative_gap", "order"]);
        let rows = self.comparison.runs().iter().flat_map(move |run| {
            run.gaps().map(move |(name, gap)| {
                let (seconds, relative) =
                    (run.elapsed().as_secs_f64(), gap.relative().map(exact).unwrap_or_default());
                let method = run.method().to_string();
                vec![
                    exact(run.scale()),
                    method,
                    exact(seconds),
                    name.to_owned(),
                    exact(gap.absolute()),
                    relative,
                    self.comparison.order(run.method(), name).ok().flatten().map(exact).unwrap_or_default(),
                ]
            })
        });
        Box::new(once(header).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let gap = |(name, gap): (&str, Gap)| {
            (name.to_owned(), json!({ "absolute": gap.absolute(), "relative": gap.relative() }))
        };
        let entry = |run: &Run| {
            json!({
                "scale": run.scale(),
                "method": run.method().to_string(),
                "seconds": run.elapsed().as_secs_f64(),
                "iterations": run.response().iterations(),
                "bound_dates": bound_dates(run.response()),
                "gaps": Value::from_iter(run.gaps().map(gap)),
            })
        };
        let names: Vec<&str> =
            self.results.response.iter().flat_map(|it| it.paths()).map(|(name, _)| name).collect();
        let orders = self
            .orders(names.into_iter())
            .map(|(method, orders)| (method.to_string(), Value::from_iter(orders)));
        vec![
            ("orders", Value::from_iter(orders)),
            ("horizon", self.horizon.into()),
            ("paths_scale", self.paths_scale.into()),
            ("comparison", self.comparison.runs().iter().map(entry).collect()),
        ]
    }
}
