//! `seqspace jacobian`

use std::iter::once;

use seqspace::{Jacobians, Work};
use serde_json::Value;

use super::failure::Failure;
use super::options::{Job, ModelOptions};
use super::report::{Report, Results, Rows, exact};
use super::table::{by_date, cells};

/// Tables show this many rows and columns of each matrix.
const CORNER: usize = 6;

#[derive(clap::Args)]
pub struct Arguments {
    /// Parameters; with --block, any inputs of that block
    #[arg(long, value_name = "A,B", value_delimiter = ',', required = true)]
    inputs: Vec<String>,
    /// Variables; with --block, outputs of that block [default: all]
    #[arg(long, value_name = "C,D", value_delimiter = ',')]
    outputs: Vec<String>,
    /// Differentiate this block alone, not the general equilibrium
    #[arg(long, value_name = "NAME")]
    block: Option<String>,
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let (inputs, outputs) = (trimmed(&arguments.inputs), trimmed(&arguments.outputs));
    job.model.check_size(Work::jacobians(job.horizon(), &inputs, &outputs, arguments.block.is_none()))?;
    let steady = job.model.steady_state()?;
    let mut dynamics = job.dynamics(&steady)?;
    let jacobians = match &arguments.block {
        Some(block) => dynamics.block_jacobians(block, &inputs, &outputs)?,
        None => dynamics.jacobians(&inputs, &outputs)?,
    };
    let other_warnings = jacobians.warnings().iter().collect();
    let results =
        Results { steady: Some(&steady), dynamics: Some(&dynamics), response: None, other_warnings };
    job.deliver(
        &results,
        &Matrices {
            job: &job,
            horizon: dynamics.horizon(),
            block: arguments.block.as_deref(),
            jacobians: &jacobians,
        },
    )
}

fn trimmed(names: &[String]) -> Vec<&str> {
    names.iter().map(|name| name.trim()).collect()
}

struct Matrices<'a> {
    job: &'a Job,
    horizon: usize,
    block: Option<&'a str>,
    jacobians: &'a Jacobians,
}

impl Report for Matrices<'_> {
    fn table(&self) -> String {
        let (title, horizon) = (&self.job.title, self.horizon);
        let scope =
            self.block.map_or("in general equilibrium".to_owned(), |block| format!("of block {block}"));
        let mut text = format!("{title}: Jacobians {scope}\n");
        let dates: Vec<usize> = (0..CORNER.min(horizon)).collect();
        for (output, input, matrix) in self.jacobians.matrices() {
            let columns =
                dates.iter().map(|&s| (format!("s={s}"), dates.iter().map(|&t| matrix[[t, s]]).collect()));
            text += &format!("\nd {output}(t) / d {input}(s)\n{}", by_date(&dates, columns));
        }
        text + &format!("\nEach matrix is {horizon} by {horizon}; --format json or csv gives all of it.\n")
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
        vec![("block", self.block.into()), ("horizon", self.horizon.into())]
    }

    fn jacobians(&self) -> Option<&Jacobians> {
        Some(self.jacobians)
    }
}
