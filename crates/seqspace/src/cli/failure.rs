//! Why a command failed, and its exit status.

use std::io;
use std::path::PathBuf;

use super::output::Format;
use crate::ErrorKind;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Library(#[from] crate::Error),
    #[error("cannot write {path}: {cause}")]
    Write { path: PathBuf, cause: io::Error },
    #[error("cannot write to standard output: {0}")]
    Print(io::Error),
    #[error(
        "cannot tell what to write to {0}; end its name in .json, .csv, .txt, .svg or .html, or give --format"
    )]
    UnknownExtension(PathBuf),
    #[error("--format {format} does not match the extension of {path}")]
    FormatClash { path: PathBuf, format: Format },
    #[error("only `jacobian` and `hessian` write NumPy files; end the name of {0} in .json, .csv or .txt")]
    NoArrays(PathBuf),
    #[error("{0} can hold only one array; name one input and one output, or end the name in .npz")]
    SeveralArrays(PathBuf),
    #[error(
        "only `irf`, `compare`, `ramsey`, `discretion` and `risk` draw SVG; write .json, .csv or .txt instead"
    )]
    NoFigure,
    #[error("a page reports on a solved model, and this command solves none; try `seqspace steady MODEL`")]
    NoPage,
    #[error("no input moves; name a shock in the model, or choose inputs with `jacobian` or `hessian`")]
    NothingToDifferentiate,
    #[error("nothing moves, so there is no path to plot; give --shock, or a start")]
    PlotWithoutPath,
    #[error("--plot, --units and --plot-dates shape only plots; {0} always has every deviation in levels")]
    PlotOptionsUnused(Format),
    #[error("--no-plot leaves nothing to write as SVG")]
    NoPlotAsSvg,
    #[error("an interaction is a difference of responses, and has no level; try --units deviations")]
    InteractionInLevels,
    #[error("--interaction needs exactly two --shock, not {0}")]
    InteractionShocks(usize),
    #[error("shocks do not interact to first order; add --method second-order or --method nonlinear")]
    LinearInteraction,
    #[error("--out {0} would overwrite an input of this command; choose another name")]
    OverwritesInput(PathBuf),
    #[error("{}", which_household(.households))]
    WhichHousehold { households: Vec<String> },
    #[error("--dates needs a path: give --shock, or a start")]
    DatesWithoutPath,
    #[error("--by needs a path: give --shock, a start, or --start time-0")]
    GroupsWithoutPath,

    #[error("the model is not determinate: {0}")]
    NotDeterminate(crate::Determinacy),
    #[error("a model file is JSON, so it cannot be printed as CSV")]
    ModelAsCsv,
    #[error("cannot start the threads: {0}; try a smaller --threads")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

fn which_household(households: &[String]) -> String {
    match households {
        [] => "the model has no household block".to_owned(),
        _ => format!("choose a household block with --block: {}", households.join(", ")),
    }
}

impl Failure {
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Library(error) => error.kind(),
            Self::NotDeterminate(_) => ErrorKind::NoSolution,
            _ => ErrorKind::BadInput,
        }
    }

    pub fn exit_status(&self) -> u8 {
        if self.kind() == ErrorKind::BadInput { 2 } else { 3 }
    }
}
