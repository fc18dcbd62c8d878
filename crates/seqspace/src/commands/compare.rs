//! `compare`: each method's gap to the nonlinear response, and its cost, at several sizes of a shock.

use std::iter::once;

use seqspace_report::csv::{Rows, with_header};
use seqspace_report::numbers::{duration, exact, exact_or_blank};
use seqspace_report::page::{Page, Section};
use seqspace_report::table::{Table, cells};
use serde_json::{Value, json};

use super::error::{CommandError, require};
use super::shared::job::{Job, Setup};
use super::shared::plot::PlotRequest;
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::{Given, labels};
use super::shared::session::Session;
use super::shared::tables::bound_line;
use crate::compare::Unsolved;
use crate::{Comparison, Error, Figure, Gap, Method, Response, Run};

pub const DEFAULT_SCALES: [f64; 5] = [0.1, 1.0, 10.0, -0.1, -1.0];
const APPROXIMATE_METHODS: [Method; 2] = [Method::Linear, Method::SecondOrder];

#[derive(Default)]
pub struct Request {
    /// They add.
    pub shocks: Vec<Given>,
    /// The multiples of the shock to solve for. With none, they are [`DEFAULT_SCALES`].
    pub scales: Vec<f64>,
    pub plot: PlotRequest,
}

pub struct CompareReport {
    findings: Findings,
    /// What headings call the shock.
    label: String,
    horizon: usize,
    comparison: Comparison,
    /// The scale of the findings' response, which is the nearest to 1.
    paths_scale: Option<f64>,
}

/// # Errors
///
/// If the request or the model is wrong, or no scale has a trustworthy path by every method.
pub fn run(setup: Setup, request: Request) -> Result<CompareReport, CommandError> {
    require(!request.shocks.is_empty(), "`compare`", "--shock")?;
    let mut session = Session::new(Job::plotting(setup, &request.plot, true)?);
    let shock = session.job.total_shock(&request.shocks)?;
    let scales = if request.scales.is_empty() { &DEFAULT_SCALES } else { &request.scales[..] };
    let solved = session.solve_for_paths()?;
    let comparison = solved.dynamics.compare(&shock, scales)?;

    let runs = comparison.runs().iter();
    let distance = |run: &Run| (run.scale() - 1.0).abs();
    let nearest = runs.clone().filter(|run| is_exact(run)).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let warnings = runs.flat_map(|run| run.response().warnings());
    Ok(CompareReport {
        findings: solved.findings(nearest.map(Run::response).cloned(), warnings),
        label: labels(&request.shocks).join(" + "),
        horizon: solved.dynamics.horizon(),
        paths_scale: nearest.map(Run::scale),
        comparison,
    })
}

fn is_exact(run: &Run) -> bool {
    run.method() == Method::Nonlinear
}

/// A row of the results.
enum Row<'a> {
    Solved(&'a Run),
    Unsolved(&'a Unsolved),
}

impl CompareReport {
    /// The rows in the order of their scales.
    fn rows(&self) -> Vec<Row<'_>> {
        let mut rows: Vec<Row> = self.comparison.runs().iter().map(Row::Solved).collect();
        for unsolved in self.comparison.unsolved.iter().rev() {
            rows.insert(unsolved.runs_before, Row::Unsolved(unsolved));
        }
        rows
    }

    /// The fitted order of convergence, if the variable has a path and enough gaps.
    fn order(&self, method: Method, name: &str) -> Option<f64> {
        self.comparison.order(method, name).ok().flatten()
    }

    fn runs_table(&self) -> Table {
        let shown = self.findings.job.shown.iter().map(String::as_str);
        let mut table = Table::new(2, ["scale", "method", "time"].into_iter().chain(shown.clone()));
        for row in self.rows() {
            let run = match row {
                Row::Solved(run) => run,
                Row::Unsolved(Unsolved { scale, method, .. }) => {
                    table.push([scale.to_string(), method.to_string(), "no path".to_owned()]);
                    continue;
                }
            };
            let mut row = vec![run.scale().to_string(), run.method().to_string(), duration(run.elapsed())];
            if !is_exact(run) {
                let gaps = shown.clone().map(|name| run.gap(name).ok().and_then(Gap::relative));
                row.extend(
                    gaps.map(|gap| gap.map_or("-".to_owned(), |share| format!("{:.4}%", 100.0 * share))),
                );
            }
            table.push(row);
        }
        table
    }

    fn orders_table(&self) -> Table {
        let shown = self.findings.job.shown.iter().map(String::as_str);
        let mut table = Table::new(1, once("order of convergence").chain(shown.clone()));
        for method in APPROXIMATE_METHODS {
            let cell = |name| self.order(method, name).map_or("-".to_owned(), |order| format!("{order:.2}"));
            table.push(once(method.to_string()).chain(shown.clone().map(cell)));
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
        for (stage, elapsed) in
            self.findings.timings.iter().filter(|(stage, _)| stage.parse::<Method>().is_err())
        {
            table.push([stage.replace('_', " ").replace("jacobian", "Jacobian"), duration(*elapsed)]);
        }
        table
    }
}

const GAPS: &str = "Each variable's largest gap to its nonlinear path, as a share of that path's peak";

impl Report for CompareReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        format!(
            "{}: responses to {} over {} dates\n{GAPS}\n\n{}{}\n{}\n{}",
            self.findings.job.title,
            self.label,
            self.horizon,
            self.runs_table(),
            self.bound_lines(),
            self.orders_table(),
            self.shared_table(),
        )
    }

    fn figure(&self) -> Result<Option<Figure>, Error> {
        let Some(scale) = self.paths_scale else { return Ok(None) };
        let at_scale =
            |method| self.comparison.runs().iter().find(|run| run.scale() == scale && run.method() == method);
        // The nonlinear path comes first, to be the solid line.
        let runs = once(Method::Nonlinear).chain(APPROXIMATE_METHODS).filter_map(at_scale);
        let named: Vec<_> = runs.map(|run| (run.method().to_string(), run.response())).collect();
        let responses: Vec<_> = named.iter().map(|(name, response)| (name.as_str(), *response)).collect();
        let times = if scale == 1.0 { String::new() } else { format!(", scaled by {scale}") };
        let Findings { job, steady, .. } = &self.findings;
        job.figure(&format!("responses to {}{times}", self.label), &job.shown, steady, &responses)
    }

    fn fill(&self, page: &mut Page) {
        page.subject = format!("responses to {}, by each method", self.label);
        if let Some(scale) = self.paths_scale.filter(|scale| *scale != 1.0) {
            page.section(Section::Responses).note(&format!("With the shock scaled by {scale}."));
        }
        page.responses(self.figure());
        page.section(Section::Comparison)
            .note(&format!("{GAPS}."))
            .table(&self.runs_table())
            .note(&self.bound_lines())
            .table(&self.orders_table())
            .table(&self.shared_table());
    }

    fn csv(&self) -> Rows<'_> {
        let solved = |run: &Run, (name, gap): (&str, Gap)| {
            vec![
                exact(run.scale()),
                run.method().to_string(),
                exact(run.elapsed().as_secs_f64()),
                name.to_owned(),
                exact(gap.absolute()),
                exact_or_blank(gap.relative()),
                exact_or_blank(self.order(run.method(), name)),
                String::new(),
            ]
        };
        let rows = self.rows().into_iter().flat_map(move |row| match row {
            Row::Solved(run) => run.gaps().map(|gap| solved(run, gap)).collect(),
            Row::Unsolved(it) => {
                vec![cells([&exact(it.scale), &it.method.to_string(), "", "", "", "", "", &it.failure()])]
            }
        });
        let header =
            ["scale", "method", "seconds", "variable", "absolute_gap", "relative_gap", "order", "failure"];
        with_header(header, rows)
    }

    fn json(&self) -> Keys {
        let gap = |(name, gap): (&str, Gap)| {
            (name.to_owned(), json!({ "absolute": gap.absolute(), "relative": gap.relative() }))
        };
        let entry = |row: Row| match row {
            Row::Solved(run) => json!({
                "scale": run.scale(),
                "method": run.method().to_string(),
                "seconds": run.elapsed().as_secs_f64(),
                "iterations": run.response().iterations(),
                "bound_dates": Value::from_iter(run.response().bounds()),
                "gaps": Value::from_iter(run.gaps().map(gap)),
                "failure": null,
            }),
            Row::Unsolved(unsolved) => json!({
                "scale": unsolved.scale,
                "method": unsolved.method.to_string(),
                "seconds": null,
                "iterations": null,
                "bound_dates": {},
                "gaps": {},
                "failure": unsolved.failure(),
            }),
        };
        let orders = APPROXIMATE_METHODS.map(|method| {
            let paths = self.findings.response.iter().flat_map(Response::paths);
            (method.to_string(), Value::from_iter(paths.map(|(name, _)| (name, self.order(method, name)))))
        });
        vec![
            ("orders", Value::from_iter(orders)),
            ("horizon", self.horizon.into()),
            ("paths_scale", self.paths_scale.into()),
            ("comparison", self.rows().into_iter().map(entry).collect()),
        ]
    }
}
