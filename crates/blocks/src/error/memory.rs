//! Why a request is too large, and the settings that decide it.

use seqspace_notices::Bytes;

/// The environment variable that replaces the default limit on memory.
pub(crate) const MEMORY_VARIABLE: &str = "SEQSPACE_MEMORY_GB";
/// The environment variable that overrides the choice of a solver by size.
pub(crate) const SOLVER_VARIABLE: &str = "SEQSPACE_SOLVER";

/// A request past the limit on memory, or a bad setting of that limit.
#[allow(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum MemoryError {
    #[error(
        "this needs about {total} of memory, above the limit of {limit}; {largest} of it is for {purpose}. \
         Use {remedy}, or raise the limit with the environment variable {MEMORY_VARIABLE}"
    )]
    TooLarge { total: Bytes, limit: Bytes, largest: Bytes, purpose: String, remedy: &'static str },
    #[error("{MEMORY_VARIABLE} is `{0}`, but must be a positive number of gigabytes, such as 64")]
    Setting(String),
    #[error("{SOLVER_VARIABLE} is `{0}`, but must be `direct` or `iterative`")]
    Solver(String),
}
