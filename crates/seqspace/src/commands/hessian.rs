//! `hessian`: second derivatives, in general equilibrium or of one block.

use std::iter::once;

use ndarray::Axis;
use seqspace_report::arrays::NamedArray;
use seqspace_report::csv::{Rows, with_header};
use seqspace_report::numbers::{column, exact};
use seqspace_report::page::{Page, Section};
use seqspace_report::table::{Table, cells};

use super::error::{CommandError, forbid, require};
use super::jacobian::{self, CORNER};
use super::page::derivatives;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::session::Session;
use super::shared::tables::listed;
use crate::{Dates, Hessians};

#[derive(Default)]
pub struct Request {
    pub selection: jacobian::Request,
    /// The one date of the outputs to differentiate.
    pub date: Option<usize>,
    /// The discount factor of the outputs' sum, to differentiate that.
    pub discount: Option<f64>,
}

pub struct HessianReport {
    findings: Findings,
    request: Request,
    horizon: usize,
    hessians: Hessians,
}

/// # Errors
///
/// If the request or the model is wrong, the arrays would not fit in memory, or the model has no unique solution.
pub fn run(setup: Setup, request: Request) -> Result<HessianReport, CommandError> {
    require(!request.selection.inputs.is_empty(), "`hessian`", "--inputs")?;
    forbid(request.date.is_some() && request.discount.is_some(), "--date", "--discount")?;
    let job = Job::new(setup, request.selection.shape())?;
    let inputs = listed(&request.selection.inputs);
    let outputs = listed(&request.selection.outputs);
    let block = request.selection.block.as_deref();
    job.model.check_hessians(job.horizon(), block, &inputs, &outputs, request.dates())?;

    let mut session = Session::new(job);
    let solved = session.solve()?;
    let hessians = match block {
        Some(block) => solved.dynamics.block_hessians(block, &inputs, &outputs, request.dates())?,
        None => solved.dynamics.hessians(&inputs, &outputs, request.dates())?,
    };
    let findings = solved.findings(None, hessians.warnings());
    Ok(HessianReport { findings, request, horizon: solved.dynamics.horizon(), hessians })
}

impl Request {
    fn dates(&self) -> Dates {
        self.date.map(Dates::At).or(self.discount.map(Dates::Discounted)).unwrap_or(Dates::All)
    }
}

impl Report for HessianReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let mut text = format!("{}: Hessians {}\n", self.findings.job.title, self.request.selection.scope());
        if self.hessians.is_timeless() {
            text += "Each sum includes the terminal term (the value of the last distribution) and the timeless one\n";
        }
        let size = CORNER.min(self.horizon);
        for (output, [a, b], array) in self.hessians.arrays() {
            // Of a whole tensor, the table shows the outputs at date 0.
            let (what, matrix) = match self.request.dates() {
                Dates::All => (format!("{output}(0)"), array.index_axis_move(Axis(0), 0)),
                Dates::At(date) => (format!("{output}({date})"), array),
                Dates::Discounted(discount) => (format!("[sum of {discount}^t {output}(t)]"), array),
            };
            let entries: Vec<f64> = (0..size * size).map(|at| matrix[[at / size, at % size]]).collect();
            let mut table = Table::new(0, once("k".to_owned()).chain((0..size).map(|m| format!("m={m}"))));
            for (k, row) in column(&entries).chunks(size).enumerate() {
                table.push(once(&k.to_string()).chain(row));
            }
            text += &format!("\nd2 {what} / d {a}(k) d {b}(m)\n{table}");
        }
        let axes = if matches!(self.request.dates(), Dates::All) { 3 } else { 2 };
        let shape = vec![self.horizon.to_string(); axes].join(" by ");
        text + &format!(
            "\nEach array is {shape}; --out FILE.npz, or --format json or csv, gives all of it.\n"
        )
    }

    fn fill(&self, page: &mut Page) {
        page.subject = format!("Hessians {}", self.request.selection.scope());
        derivatives::hessians(page.section(Section::Hessians), &self.hessians, self.request.dates(), None);
    }

    fn csv(&self) -> Rows<'_> {
        let horizon = self.horizon;
        let rows = self.hessians.arrays().flat_map(move |(output, [a, b], array)| {
            (0..array.len() / horizon).map(move |index| {
                let t = index / horizon;
                let k = index % horizon;
                let (date, matrix) = match self.request.dates() {
                    Dates::All => (t.to_string(), array.index_axis(Axis(0), t)),
                    Dates::At(date) => (date.to_string(), array.view()),
                    Dates::Discounted(_) => ("sum".to_owned(), array.view()),
                };
                let mut row = cells([output, a, b, &date, &k.to_string()]);
                row.extend(matrix.index_axis(Axis(0), k).iter().map(|&entry| exact(entry)));
                row
            })
        });
        with_header(
            [cells(["output", "first_input", "second_input", "t", "k"]), cells(0..horizon)].concat(),
            rows,
        )
    }

    fn json(&self) -> Keys {
        vec![
            ("block", self.request.selection.block.clone().into()),
            ("horizon", self.horizon.into()),
            ("date", self.request.date.into()),
            ("discount", self.request.discount.into()),
            ("is_timeless", self.hessians.is_timeless().into()),
        ]
    }

    fn arrays(&self) -> Option<(&'static str, Vec<NamedArray<'_>>)> {
        let named = self
            .hessians
            .arrays()
            .map(|(output, [a, b], array)| NamedArray { names: vec![output, a, b], array });
        Some(("hessians", named.collect()))
    }
}
