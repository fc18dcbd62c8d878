//! Why a solution of the steady state's equations is not accepted.

use super::{Miss, listed};

/// Why a solution of the steady state's equations is not accepted.
#[allow(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum SteadyError {
    #[error(
        "no steady state found: the search ends with {} at zero, but there {miss}; check that the equations can hold \
         at rest, as an Euler equation does only if the return offsets discounting, or try other guesses",
        listed(.zeros)
    )]
    FalseZero { miss: Miss, zeros: Vec<String> },
    #[error(
        "`{name}` has a trend, and so no steady state: under {} it grows or shrinks for ever, unless it is zero, where \
         no shock would move it; use its rate of growth, or divide it by its trend. If zero is meant, guess 0 for it",
        listed(.equations)
    )]
    Trend { name: String, equations: Vec<String> },
}

impl SteadyError {
    /// Whether the model is at fault, rather than the search for a solution.
    pub(super) fn is_bad_input(&self) -> bool {
        match self {
            Self::FalseZero { .. } | Self::Trend { .. } => false,
        }
    }
}
