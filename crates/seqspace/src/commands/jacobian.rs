//! `jacobian`: first derivatives, in general equilibrium or of one block.

use seqspace_report::arrays::NamedArray;
use seqspace_report::csv::{Rows, with_header};
use seqspace_report::numbers::exact;
use seqspace_report::page::{Page, Section};
use seqspace_report::table::{by_date, cells};

use super::error::{CommandError, require};
use super::page::derivatives;
use super::shared::destination::ResultShape;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::session::Session;
use super::shared::tables::listed;
use crate::{Jacobians, Work};

/// Tables show this many rows and columns of each matrix.
pub(super) const CORNER: usize = 6;

/// What to differentiate.
#[derive(Default)]
pub struct Request {
    pub inputs: Vec<String>,
    /// The default is all.
    pub outputs: Vec<String>,
    /// A block to differentiate alone, in place of the general equilibrium.
    pub block: Option<String>,
}

pub struct JacobianReport {
    findings: Findings,
    request: Request,
    horizon: usize,
    jacobians: Jacobians,
}

/// # Errors
///
/// If the request or the model is wrong, the matrices would not fit in memory, or the model has no unique solution.
pub fn run(setup: Setup, request: Request) -> Result<JacobianReport, CommandError> {
    require(!request.inputs.is_empty(), "`jacobian`", "--inputs")?;
    let job = Job::new(setup, request.shape())?;
    let inputs = listed(&request.inputs);
    let outputs = listed(&request.outputs);
    job.model.check_size(Work::jacobians(job.horizon(), &inputs, &outputs, request.block.is_none()))?;
    run_in(&mut Session::new(job), request)
}

/// The Jacobians of the dynamics that `session` keeps.
///
/// # Errors
///
/// If a name is wrong, the matrices would not fit in memory, or the model has no unique solution.
pub fn run_in(session: &mut Session, request: Request) -> Result<JacobianReport, CommandError> {
    let inputs = listed(&request.inputs);
    let outputs = listed(&request.outputs);
    let solved = session.solve()?;
    let jacobians = match &request.block {
        Some(block) => solved.dynamics.block_jacobians(block, &inputs, &outputs)?,
        None => solved.dynamics.jacobians(&inputs, &outputs)?,
    };
    let findings = solved.findings(None, jacobians.warnings());
    Ok(JacobianReport { findings, request, horizon: solved.dynamics.horizon(), jacobians })
}

impl Request {
    pub(super) fn shape(&self) -> ResultShape {
        let is_one = listed(&self.inputs).len() == 1 && listed(&self.outputs).len() == 1;
        if is_one { ResultShape::OneArray } else { ResultShape::SeveralArrays }
    }

    /// What a heading says is differentiated.
    pub(super) fn scope(&self) -> String {
        self.block.as_ref().map_or("in general equilibrium".to_owned(), |block| format!("of block {block}"))
    }
}

impl Report for JacobianReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let horizon = self.horizon;
        let mut text = format!("{}: Jacobians {}\n", self.findings.job.title, self.request.scope());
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
        page.subject = format!("Jacobians {}", self.request.scope());
        derivatives::jacobians(page.section(Section::Jacobians), &self.jacobians);
    }

    fn csv(&self) -> Rows<'_> {
        let horizon = self.horizon;
        let rows = self.jacobians.matrices().flat_map(move |(output, input, matrix)| {
            (0..horizon).map(move |t| {
                let mut row = cells([output, input, &t.to_string()]);
                row.extend(matrix.row(t).iter().map(|&entry| exact(entry)));
                row
            })
        });
        with_header([cells(["output", "input", "t"]), cells(0..horizon)].concat(), rows)
    }

    fn json(&self) -> Keys {
        vec![("block", self.request.block.clone().into()), ("horizon", self.horizon.into())]
    }

    fn arrays(&self) -> Option<(&'static str, Vec<NamedArray<'_>>)> {
        let matrices = self.jacobians.matrices();
        let named = matrices.map(|(output, input, matrix)| NamedArray {
            names: vec![output, input],
            array: matrix.into_dyn(),
        });
        Some(("jacobians", named.collect()))
    }
}
