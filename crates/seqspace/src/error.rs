//! What can go wrong, and whose fault it is.

mod names;

use std::sync::Arc;

use seqspace_expr::{Diagnostic, Place};

use crate::file::{FORMAT, ShapeError, SyntaxError, UseError};
use crate::plan::PlanError;
use crate::shock::ShockError;
use crate::start::StartError;
pub(crate) use names::{find, named_choices};
pub(crate) use seqspace_notices::{NameKind, UnknownName};
use seqspace_ramsey::SearchError;

/// Why there is no result. Its message names the place and the cause.
///
/// ```
/// use seqspace::{ErrorKind, Model};
///
/// let error = Model::load("rbc")?.set("alhpa", 0.3).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::BadInput);
/// assert!(error.to_string().contains("Did you mean `alpha`?"));
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Arc<InnerError>);

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model or the request is wrong.
    BadInput,
    /// The request is well formed, but no trustworthy solution was found.
    NoSolution,
}

impl Error {
    /// Whether the input or the solution is at fault.
    pub fn kind(&self) -> ErrorKind {
        let bad_input = match &*self.0 {
            InnerError::Blocks(cause) => cause.is_bad_input(),
            InnerError::Household { cause, .. } => cause.is_bad_input(),
            InnerError::AtScale { cause, .. } => return cause.kind(),
            InnerError::Trial(cause) => return cause.kind(),
            InnerError::Ramsey(cause) => cause.is_bad_input(),
            InnerError::Plan(cause) => cause.is_bad_input(),
            InnerError::Estimate(cause) => cause.is_bad_input(),
            InnerError::Risk(cause) => cause.is_bad_input(),
            InnerError::Search(cause) => matches!(cause, SearchError::Parameters),
            _ => true,
        };
        if bad_input { ErrorKind::BadInput } else { ErrorKind::NoSolution }
    }

    /// Not a `From`, which would make the inner crates' errors part of the public interface.
    pub(crate) fn new(fault: impl Into<InnerError>) -> Self {
        Self(Arc::new(fault.into()))
    }

    /// The error once more, for a result that is kept and may be asked for again.
    pub(crate) fn repeated(&self) -> Self {
        Self(self.0.clone())
    }

    /// What went wrong, for callers that treat some causes apart.
    pub(crate) fn inner(&self) -> &InnerError {
        &self.0
    }
}

impl From<InnerError> for Error {
    fn from(fault: InnerError) -> Self {
        Self::new(fault)
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum InnerError {
    #[error("{}", enumerated(.0))]
    Several(Vec<InnerError>),
    #[error("{cause}\n  in {place}")]
    At { cause: Box<InnerError>, place: Place },
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    #[error(transparent)]
    Shape(#[from] ShapeError),
    #[error("{file} has format {found}, but this version of seqspace reads format {FORMAT}")]
    Format { file: String, found: u64 },
    #[error("{place} has both `{household}`, a household's key, and `{other}`; split it into two blocks")]
    MixedBlock { place: String, household: &'static str, other: &'static str },
    #[error("{place} is empty; give it `define`, or `unknowns` and `conditions`, or a household's `states`")]
    EmptyBlock { place: String },
    #[error("the model has no equations; give it `blocks`, `define`, or `unknowns` and `conditions`")]
    EmptyModel,
    #[error(transparent)]
    Unknown(#[from] UnknownName),
    #[error("{place}: {cause}")]
    UnknownAt { place: String, cause: UnknownName },
    #[error(
        "cannot set `{name}`: the steady state solves for it. Set the parameter that it is calibrated to, \
         or move `{name}` from steady_state.solve_for to parameters and drop its equation from so_that"
    )]
    SetCalibrated { name: String },
    #[error("cannot set `{name}`: the model's equations determine it. Set a parameter that it depends on")]
    SetVariable { name: String },
    #[error("the horizon must be from 2 to {most} dates, not {horizon}")]
    Horizon { horizon: usize, most: usize },
    #[error("`{formula}` is not finite for some households")]
    NotFiniteForSome { formula: String },
    #[error("a quantile's probability must be from 0 to 1, not {probability}")]
    Probability { probability: f64 },
    #[error("`{condition}` holds for nobody")]
    EmptyGroup { condition: String },
    #[error("`{formula}` takes {count} values, too many for groups; use a condition, such as `a < 1`")]
    TooManyGroups { formula: String, count: usize },
    #[error("only a general-equilibrium response has populations")]
    NoPopulation,
    #[error("only a general-equilibrium response can be decomposed, not an interaction or that of one block")]
    NoDecomposition,
    #[error("date {date} is not within the horizon of {horizon} dates")]
    Date { date: usize, horizon: usize },
    #[error("a comparison needs one or more scales, each finite and not zero")]
    Scales,
    #[error("with the shock scaled by {scale}: {cause}")]
    AtScale { scale: f64, cause: Error },
    /// A trial of a search was refused.
    #[error(transparent)]
    Trial(Error),
    #[error("block `{block}`: {cause}")]
    Household { block: String, cause: Box<seqspace_household::Error> },
    #[error(transparent)]
    Text(#[from] crate::text::ReadError),
    #[error(transparent)]
    Sheet(#[from] crate::sheet::SheetError),
    #[error(transparent)]
    Search(#[from] SearchError),
    #[error(transparent)]
    Estimate(#[from] seqspace_estimate::Error),
    #[error(transparent)]
    Shock(#[from] ShockError),
    #[error(transparent)]
    Start(#[from] StartError),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Plot(#[from] crate::figure::PlotError),
    #[error(transparent)]
    Risk(#[from] seqspace_ramsey::risk::RiskError),
    #[error(transparent)]
    Ramsey(#[from] seqspace_ramsey::Error),
    #[error(transparent)]
    Use(#[from] UseError),
    #[error(transparent)]
    Formula(#[from] Diagnostic),
    #[error(transparent)]
    Blocks(#[from] seqspace_blocks::Error),
}

/// How many faults one message lists.
pub(crate) const MOST_FAULTS: usize = 20;

impl InnerError {
    /// The same fault, with the line of a file that it is about.
    pub fn at(self, place: Place) -> Self {
        Self::At { cause: Box::new(self), place }
    }

    /// Names the block that a household's error comes from.
    pub fn in_household(block: &str) -> impl Fn(seqspace_household::Error) -> Self {
        move |cause| Self::Household { block: block.to_owned(), cause: Box::new(cause) }
    }

    /// One or more faults in the input, as one.
    pub fn several(faults: Vec<Self>) -> Self {
        let flat = |fault| if let Self::Several(inner) = fault { inner } else { vec![fault] };
        let faults: Vec<Self> = faults.into_iter().flat_map(flat).collect();
        <[Self; 1]>::try_from(faults).map_or_else(Self::Several, |[only]| only)
    }

    /// Fails if there is any fault. It takes one more than are listed, to tell that the list is cut short.
    pub fn all(faults: impl IntoIterator<Item = Self>) -> Result<(), Self> {
        let faults: Vec<Self> = faults.into_iter().take(MOST_FAULTS + 1).collect();
        if faults.is_empty() { Ok(()) } else { Err(Self::several(faults)) }
    }
}

fn enumerated(faults: &[InnerError]) -> String {
    let count = match faults.len() {
        count if count > MOST_FAULTS => format!("more than {MOST_FAULTS} errors; these are the first"),
        count => format!("{count} errors"),
    };
    let listed = faults.iter().zip(1..=MOST_FAULTS).map(|(fault, number)| format!("\n\n{number}. {fault}"));
    format!("the model has {count}{}", listed.collect::<String>())
}
