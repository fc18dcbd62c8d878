//! `seqspace hessian`

use std::iter::once;

use ndarray::Axis;
use serde_json::Value;

use super::failure::Failure;
use super::jacobian::{CORNER, Selection};
use super::job::Job;
use super::options::{ModelOptions, listed};
use super::page::{Page, Section, derivatives};
use super::report::{Report, Results, Rows, exact};
use super::table::{Table, cells, column};
use crate::{Dates, Hessians};
use seqspace_report::arrays::NamedArray as Named;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Differentiate the outputs at this date only
    #[arg(long, value_name = "T", conflicts_with = "discount")]
    date: Option<usize>,
    /// Differentiate the outputs' sum over dates, with this discount factor
    #[arg(long, value_name = "B", allow_hyphen_values = true)]
    discount: Option<f64>,
    #[command(flatten)]
    model: ModelOptions,
}

impl Arguments {
    fn dates(&self) -> Dates {
        self.date.map(Dates::At).or(self.discount.map(Dates::Discounted)).unwrap_or(Dates::All)
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Selection { inputs, outputs, block } = &arguments.selection;
    let (inputs, outputs, block) = (listed(inputs), listed(outputs), block.as_deref());
    let job = arguments.model.job_with(arguments.selection.arrays())?;
    let dates = arguments.dates();
    job.model.check_hessians(job.horizon(), block, &inputs, &outputs, dates)?;
    let (steady, mut dynamics) = job.solve()?;
    let hessians = match block {
        Some(block) => dynamics.block_hessians(block, &inputs, &outputs, dates)?,
        None => dynamics.hessians(&inputs, &outputs, dates)?,
    };
    let other_warnings = hessians.warnings().iter().collect();
    let results =
        Results { steady: Some(&steady), dynamics: Some(&dynamics), other_warnings, ..Results::default() };
    job.deliver(&results, &Tensors { arguments, job: &job, horizon: dynamics.horizon(), hessians: &hessians })
}

struct Tensors<'a> {
    arguments: &'a Arguments,
    job: &'a Job,
    horizon: usize,
    hessians: &'a Hessians,
}

impl Report for Tensors<'_> {
    fn table(&self) -> String {
        let Arguments { selection, date, discount, .. } = self.arguments;
        let mut text = format!("{}: Hessians {}\n", self.job.title, selection.scope());
        if self.hessians.is_timeless() {
            text += "Each sum includes the terminal term (the value of the last distribution) and the timeless one\n";
        }
        let corner = 0..CORNER.min(self.horizon);
        for (output, [a, b], array) in self.hessians.arrays() {
            let matrix = if array.ndim() == 3 { array.index_axis_move(Axis(0), 0) } else { array };
            let what = discount.map_or_else(
                || format!("{output}({})", date.unwrap_or(0)),
                |discount| format!("[sum of {discount}^t {output}(t)]"),
            );
            let entries: Vec<f64> = corner
                .clone()
                .flat_map(|k| corner.clone().map(move |m| [k, m]))
                .map(|at| matrix[at])
                .collect();
            let mut table =
                Table::new(0, once("k".to_owned()).chain(corner.clone().map(|m| format!("m={m}"))));
            for (k, row) in column(&entries).chunks(corner.len()).enumerate() {
                table.push(once(&k.to_string()).chain(row));
            }
            text += &format!("\nd2 {what} / d {a}(k) d {b}(m)\n{table}");
        }
        let axes = if date.is_none() && discount.is_none() { 3 } else { 2 };
        let shape = vec![self.horizon.to_string(); axes].join(" by ");
        text + &format!(
            "\nEach array is {shape}; --out FILE.npz, or --format json or csv, gives all of it.\n"
        )
    }

    fn fill(&self, page: &mut Page) {
        page.subject = format!("Hessians {}", self.arguments.selection.scope());
        derivatives::hessians(page.section(Section::Hessians), self.hessians, self.arguments.dates(), None);
    }

    fn csv(&self) -> Rows<'_> {
        let horizon = self.horizon;
        let header = [cells(["output", "first_input", "second_input", "t", "k"]), cells(0..horizon)].concat();
        let rows = self.hessians.arrays().flat_map(move |(output, [a, b], array)| {
            (0..array.len() / horizon).map(move |row| {
                let (t, k) = (row / horizon, row % horizon);
                let (date, matrix) = match array.ndim() {
                    3 => (Some(t), array.index_axis(Axis(0), t)),
                    _ => (self.arguments.date, array.view()),
                };
                let date = date.map_or("sum".to_owned(), |date| date.to_string());
                let entries = matrix.index_axis(Axis(0), k).iter().map(|&entry| exact(entry)).collect();
                [cells([output, a, b, &date, &k.to_string()]), entries].concat()
            })
        });
        Box::new(once(header).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        vec![
            ("block", self.arguments.selection.block.clone().into()),
            ("horizon", self.horizon.into()),
            ("date", self.arguments.date.into()),
            ("discount", self.arguments.discount.into()),
            ("is_timeless", self.hessians.is_timeless().into()),
        ]
    }

    fn arrays(&self) -> Option<(&'static str, Vec<Named<'_>>)> {
        let named =
            self.hessians.arrays().map(|(output, [a, b], array)| Named { names: vec![output, a, b], array });
        Some(("hessians", named.collect()))
    }
}
