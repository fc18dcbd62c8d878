//! Why there are no moments, or no likelihood.

use seqspace_notices::{UnknownName, Warning};

/// Why there are no moments, or no likelihood.
#[allow(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Blocks(#[from] seqspace_blocks::Error),
    #[error(transparent)]
    Unknown(#[from] UnknownName),
    #[error("moments need at least one shock; give one, or add `shocks` to the model")]
    NoShocks,
    #[error("the shock to `{input}` is permanent, so variances are infinite; give it a rho below 1")]
    Permanent { input: String },
    #[error(
        "`{name}` has a unit root, and so no finite variance: its response settles at {level:.3e}. Leave it out, \
         or define its change, such as `d{name} = {name} - {name}(-1)`, and use that"
    )]
    UnitRoot { name: String, level: f64 },
    #[error(transparent)]
    Outlasts(Warning),
    #[error("that is more than the limit of {most} {what}; ask for fewer")]
    TooMany { what: &'static str, most: usize },
    #[error("a simulation needs at least one period")]
    NoPeriods,
    #[error("the data have {names} names for {columns} columns; give one row for each date")]
    Columns { names: usize, columns: usize },
    #[error("the data have two series named `{name}`")]
    Repeated { name: String },
    #[error("the data's `{name}` is infinite at date {date}; write NaN for a missing value")]
    Infinite { name: String, date: usize },
    #[error("the data hold no observation; they need a column of numbers named after a variable")]
    NoData,
    #[error("the measurement error of `{name}` is {sd}, but must be a finite standard deviation, 0 or more")]
    MeasurementError { name: String, sd: f64 },
    #[error("the measurement error of `{name}` is given twice")]
    RepeatedError { name: String },
    #[error(
        "stochastic singularity: more series are observed without error ({}) than there are shocks ({shocks}); \
         add shocks or measurement errors, or drop series", .names.join(", ")
    )]
    TooFewShocks { names: Vec<String>, shocks: usize },
    #[error(
        "stochastic singularity: the model predicts `{name}` at date {date} exactly, from the data before it or \
         because no shock moves it; give it a measurement error, or drop it"
    )]
    Predicted { name: String, date: usize },
}

impl Error {
    /// Whether the request or the data are at fault, rather than the model's solution.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Blocks(cause) => cause.is_bad_input(),
            Self::UnitRoot { .. } | Self::Outlasts(_) | Self::Predicted { .. } => false,
            Self::Unknown(_)
            | Self::NoShocks
            | Self::Permanent { .. }
            | Self::TooMany { .. }
            | Self::NoPeriods
            | Self::Columns { .. }
            | Self::Repeated { .. }
            | Self::Infinite { .. }
            | Self::NoData
            | Self::MeasurementError { .. }
            | Self::RepeatedError { .. }
            | Self::TooFewShocks { .. } => true,
        }
    }

    pub(crate) fn not_finite(what: String) -> Self {
        seqspace_blocks::Error::ResultNotFinite { what }.into()
    }
}
