//! Why a command failed.

use std::io;
use std::path::PathBuf;

use seqspace_report::file::Format;

use crate::ErrorKind;

/// Messages name options as the command line spells them.
#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    #[error(transparent)]
    Library(#[from] crate::Error),
    #[error("the model is not determinate: {0}")]
    NotDeterminate(Box<crate::Determinacy>),
    #[error("the work was cancelled")]
    Cancelled,

    #[error("{0} needs {1}")]
    Needs(&'static str, &'static str),
    #[error("{0} cannot be used with {1}")]
    Conflict(&'static str, &'static str),
    #[error("{option} must be {choices}, not `{given}`")]
    Choice { option: &'static str, choices: &'static str, given: String },
    #[error("an interaction is a difference of responses, and has no level; try --units deviations")]
    InteractionInLevels,
    #[error("--interaction needs exactly two --shock, not {0}")]
    InteractionShocks(usize),
    #[error("shocks do not interact to first order; add --method second-order or --method nonlinear")]
    LinearInteraction,
    #[error("the model has no household block")]
    NoHousehold,
    #[error("choose a household block with --block: {}", .0.join(", "))]
    WhichHousehold(Vec<String>),
    #[error("no input moves; name a shock in the model, or choose inputs with `jacobian` or `hessian`")]
    NothingToDifferentiate,
    #[error("the path of `{input}` must hold numbers")]
    PathOfText { input: String },

    #[error("nothing moves, so there is no path to plot; give --shock, or a start")]
    PlotWithoutPath,
    #[error("--plot, --units and --plot-dates shape only plots; {0} always has every deviation in levels")]
    PlotOptionsUnused(Format),
    #[error("--no-plot leaves nothing to write as SVG")]
    NoPlotAsSvg,

    #[error("cannot write {path}: {cause}")]
    Write { path: PathBuf, cause: io::Error },
    #[error("--out {0} would overwrite an input of this command; choose another name")]
    OverwritesInput(PathBuf),
    #[error("--out {0} would overwrite a model; choose another name, or delete that file first")]
    OverwritesModel(PathBuf),
    #[error("--out {0} would overwrite a file that differs; choose another name, or delete that file first")]
    OverwritesEdits(PathBuf),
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
    #[error("a model file is JSON, so it cannot be printed as CSV")]
    ModelAsCsv,
}

impl CommandError {
    /// Whether the input or the solution is at fault.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Library(error) => error.kind(),
            Self::NotDeterminate(_) | Self::Cancelled => ErrorKind::NoSolution,
            _ => ErrorKind::BadInput,
        }
    }
}

/// Refuses a request in which `what` lacks what is `needed`.
pub fn require(is_met: bool, what: &'static str, needed: &'static str) -> Result<(), CommandError> {
    if is_met { Ok(()) } else { Err(CommandError::Needs(what, needed)) }
}

/// Refuses a request that has two options which exclude each other.
pub fn forbid(has_both: bool, first: &'static str, second: &'static str) -> Result<(), CommandError> {
    if has_both { Err(CommandError::Conflict(first, second)) } else { Ok(()) }
}
