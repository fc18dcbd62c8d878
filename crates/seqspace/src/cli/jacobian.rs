//! `seqspace jacobian`

use std::iter::once;

use serde_json::Value;

use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, listed};
use super::output::Arrays;
use super::page::{Page, Section, derivatives};
use super::report::{Report, Results, Rows, exact};
use super::table::{by_date, cells};
use crate::{Jacobians, Work};
use seqspace_report::arrays::NamedArray as Named;

/// Tables show this many rows and columns of each matrix.
pub const CORNER: usize = 6;

/// What to differentiate.
#[derive(clap::Args)]
pub struct Selection {
    /// Parameters; with --block, any inputs of that block
    #[arg(long, value_name = "A,B", value_delimiter = ',', required = true)]
    pub inputs: Vec<String>,
    /// Variables; with --block, outputs of that block [default: all]
    #[arg(long, value_name = "C,D", value_delimiter = ',')]
    pub outputs: Vec<String>,
    /// Differentiate this block alone, not the general equilibrium
    #[arg(long, value_name = "NAME")]
    pub block: Option<String>,
}

impl Selection {
    pub fn arrays(&self) -> Arrays {
        let is_one = listed(&self.inputs).len() == 1 && listed(&self.outputs).len() == 1;
        if is_one { Arrays::One } else { Arrays::Several }
    }

    pub fn scope(&self) -> String {
        self.block.as_ref().map_or("in general equilibrium".to_owned(), |block| format!("of block {block}"))
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let selection = &arguments.selection;
    let job = arguments.model.job_with(selection.arrays())?;
    let (inputs, outputs) = (listed(&selection.inputs), listed(&selection.outputs));
    job.model.check_size(Work::jacobians(job.horizon(), &inputs, &outputs, selection.block.is_none()))?;
    let (steady, mut dynamics) = job.solve()?;
    let jacobians = match &selection.block {
        Some(block) => dynamics.block_jacobians(block, &inputs, &outputs)?,
        None => dynamics.jacobians(&inputs, &outputs)?,
    };
    let other_warnings = jacobians.warnings().iter().collect();
    let results =
        Results { steady: Some(&steady), dynamics: Some(&dynamics), other_warnings, ..Results::default() };
    job.deliver(
        &results,
        &Matrices { job: &job, horizon: dynamics.horizon(), selection, jacobians: &jacobians },
    )
}

struct Matrices<'a> {
    job: &'a Job,
    horizon: usize,
    selection: &'a Selection,
    jacobians: &'a Jacobians,
}

impl Report for Matrices<'_> {
    fn table(&self) -> String {
        let (title, horizon) = (&self.job.title, self.horizon);
        let mut text = format!("{title}: Jacobians {}\n", self.selection.scope());
        let dates: Vec<usize> = (0..CORNER.min(horizon)).collect();
        for (output, input, matrix) in self.jacobians.matrices() {
            let columns =
                dates.iter().map(|&s| (format!("s={s}"), dates.iter().map(|&t| matrix[[t, s]]).collect()));
            text += &format!("\nd {output}(t) / d {input}(s)\n{}", by_date(&dates, columns));
        }
        text + &format!(
            "\nEach matrix is {horizon} by {horizon}; --out FILE.npz, or --format json or csv, gives all of it.\n"
        )
    }

    fn fill(&self, page: &mut Page) {
        page.subject = format!("Jacobians {}", self.selection.scope());
        derivatives::jacobians(page.section(Section::Jacobians), self.jacobians);
    }

    fn csv(&self) -> Rows<'_> {
        let horizon = self.horizon;
        let header = [cells(["output", "input", "t"]), cells(0..horizon)].concat();
        let rows = self.jacobians.matrices().flat_map(move |(output, input, matrix)| {
            (0..horizon).map(move |t| {
                let entries = matrix.row(t).iter().map(|&entry| exact(entry)).collect();
                [cells([output, input, &t.to_string()]), entries].concat()
            })
        });
        Box::new(once(header).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        vec![("block", self.selection.block.clone().into()), ("horizon", self.horizon.into())]
    }

    fn arrays(&self) -> Option<(&'static str, Vec<Named<'_>>)> {
        let named = self
            .jacobians
            .matrices()
            .map(|(output, input, matrix)| Named { names: vec![output, input], array: matrix.into_dyn() });
        Some(("jacobians", named.collect()))
    }
}
