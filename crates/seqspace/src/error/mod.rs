//! What can go wrong, and whose fault it is.

mod names;
mod requests;

use std::sync::Arc;

use seqspace_expr::Diagnostic;

pub(crate) use names::{find, named_choices};
pub(crate) use requests::{PlanError, PlotError, ShockError, StartError};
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
            InnerError::File(seqspace_format::Error::Blocks(cause)) => cause.is_bad_input(),
            InnerError::Trial(cause) => return cause.kind(),
            InnerError::Ramsey(cause) => cause.is_bad_input(),
            InnerError::Plan(cause) => cause.is_bad_input(),
            InnerError::Estimate(cause) => cause.is_bad_input(),
            InnerError::Risk(cause) => cause.is_bad_input(),
            InnerError::Search(cause) => matches!(cause, SearchError::Parameters),
            InnerError::File(_)
            | InnerError::Unknown(_)
            | InnerError::SetCalibrated { .. }
            | InnerError::SetVariable { .. }
            | InnerError::NotFiniteForSome { .. }
            | InnerError::Probability { .. }
            | InnerError::EmptyGroup { .. }
            | InnerError::TooManyGroups { .. }
            | InnerError::NoPopulation
            | InnerError::NoDecomposition
            | InnerError::Date { .. }
            | InnerError::Scales
            | InnerError::Sheet(_)
            | InnerError::Shock(_)
            | InnerError::Start(_)
            | InnerError::Plot(_)
            | InnerError::Formula(_) => true,
        };
        if bad_input { ErrorKind::BadInput } else { ErrorKind::NoSolution }
    }

    /// Not a `From`, which would make the inner crates' errors part of the public interface.
    pub(crate) fn new(inner: impl Into<InnerError>) -> Self {
        Self(Arc::new(inner.into()))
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
    fn from(inner: InnerError) -> Self {
        Self::new(inner)
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum InnerError {
    #[error(transparent)]
    File(#[from] seqspace_format::Error),
    #[error(transparent)]
    Unknown(#[from] UnknownName),

    #[error(
        "cannot set `{name}`: the steady state solves for it. Set the parameter that it is calibrated to, \
         or move `{name}` from steady_state.solve_for to parameters and drop its equation from so_that"
    )]
    SetCalibrated { name: String },
    #[error("cannot set `{name}`: the model's equations determine it. Set a parameter that it depends on")]
    SetVariable { name: String },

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
    Sheet(#[from] seqspace_format::SheetError),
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
    Plot(#[from] PlotError),
    #[error(transparent)]
    Risk(#[from] seqspace_ramsey::risk::RiskError),
    #[error(transparent)]
    Ramsey(#[from] seqspace_ramsey::Error),

    #[error(transparent)]
    Formula(#[from] Diagnostic),
    #[error(transparent)]
    Blocks(#[from] seqspace_blocks::Error),
}

impl InnerError {
    /// Names the block that a household's error comes from.
    pub fn in_household(block: &str) -> impl Fn(seqspace_household::Error) -> Self {
        move |cause| Self::Household { block: block.to_owned(), cause: Box::new(cause) }
    }
}
