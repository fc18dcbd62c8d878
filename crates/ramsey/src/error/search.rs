//! Why a search over parameters found no maximum.

/// Why a search over parameters found no maximum.
#[allow(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error("name one or more parameters to maximise over, each once")]
    Parameters,
    #[error("the objective does not change with `{name}` near {at}, so it has no single maximum")]
    Unchanging { name: String, at: String },
    #[error(
        "no interior maximum: the objective rises as far as {at}, past which it or the steady state is not found"
    )]
    Edge { at: String },
    #[error("no maximum was found in {trials} trials; the objective was still rising at {at}")]
    Unbounded { trials: usize, at: String },
}
