//! Everything that can be wrong with an input file. All of it is bad input.

mod json;
mod sheet;
mod text;

pub(crate) use json::Cause;
pub use json::{ShapeError, SyntaxError, UseError};
use seqspace_blocks::LONGEST_HORIZON;
use seqspace_expr::{Diagnostic, Place};
use seqspace_notices::UnknownName;
pub use sheet::{CellError, RowPlace, SheetError};
pub use text::ReadError;

/// The version of the model file that this library reads.
pub(crate) const FORMAT: u32 = 1;
/// How many errors one message lists: about a screenful.
pub(crate) const MOST_ERRORS: usize = 20;

/// What is wrong with a file, and where.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Error {
    #[error("{}", enumerated(.0))]
    Several(Vec<Error>),
    #[error("{cause}\n  in {place}")]
    At { cause: Box<Error>, place: Place },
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
    Read(#[from] ReadError),
    #[error(transparent)]
    Sheet(#[from] SheetError),
    #[error(transparent)]
    Use(#[from] UseError),
    #[error(transparent)]
    Unknown(#[from] UnknownName),
    #[error("{place}: {cause}")]
    UnknownAt { place: String, cause: UnknownName },
    #[error("the horizon must be from 2 to {LONGEST_HORIZON} dates, not {horizon}")]
    Horizon { horizon: usize },
    #[error("planner.free is empty; name the conditions that are policy rules, which the planner replaces")]
    NothingFree,
    #[error("planner.free names `{0}` twice")]
    FreedTwice(String),
    #[error(
        "annualised units need the length of a period; add \"plot\": {{ \"period\": \"quarter\" }} to the model, \
         and give its rates the kind \"rate\""
    )]
    NoPeriod,
    #[error("{place} must be a positive number, not {value}")]
    NotPositive { place: String, value: f64 },
    #[error(transparent)]
    Formula(#[from] Diagnostic),
    #[error(transparent)]
    Blocks(#[from] seqspace_blocks::Error),
}

impl Error {
    /// This error, with the line of a file that it is about.
    pub(crate) fn at(self, place: Place) -> Self {
        Self::At { cause: Box::new(self), place }
    }

    /// One or more errors in the input, as one.
    pub(crate) fn several(errors: Vec<Self>) -> Self {
        let flat = |error| if let Self::Several(inner) = error { inner } else { vec![error] };
        let errors: Vec<Self> = errors.into_iter().flat_map(flat).collect();
        <[Self; 1]>::try_from(errors).map_or_else(Self::Several, |[only]| only)
    }

    /// Fails if there is any error. It takes one more than are listed, to tell that the list is cut short.
    pub(crate) fn all(errors: impl IntoIterator<Item = Self>) -> Result<(), Self> {
        let errors: Vec<Self> = errors.into_iter().take(MOST_ERRORS + 1).collect();
        if errors.is_empty() { Ok(()) } else { Err(Self::several(errors)) }
    }
}

fn enumerated(errors: &[Error]) -> String {
    let count = match errors.len() {
        count if count > MOST_ERRORS => format!("more than {MOST_ERRORS} errors; these are the first"),
        count => format!("{count} errors"),
    };
    let listed = errors.iter().zip(1..=MOST_ERRORS).map(|(error, number)| format!("\n\n{number}. {error}"));
    format!("the model has {count}{}", listed.collect::<String>())
}
