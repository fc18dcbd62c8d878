//! Why a solution of the steady state's equations is not accepted.

/// Why a solution of the steady state's equations is not accepted.
#[allow(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum SteadyError {}

impl SteadyError {
    /// Whether the model is at fault, rather than the search for a solution.
    pub(super) fn is_bad_input(&self) -> bool {
        match *self {}
    }
}
