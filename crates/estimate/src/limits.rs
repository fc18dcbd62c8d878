//! Limits on size, which `docs/limits.md` lists for users.

use crate::error::Error;

/// The autocovariances or simulated values of one request: 160 MB of them.
pub(crate) const MOST_STATISTICS: usize = 20_000_000;
/// The values of one likelihood, whose time grows as their square.
pub(crate) const MOST_OBSERVATIONS: usize = 100_000;
/// That limit if some values are missing, when time grows as their cube.
pub(crate) const MOST_OBSERVATIONS_WITH_GAPS: usize = 10_000;

/// Refuses a `count` of `what` that is above `most`.
pub(crate) fn check_count(count: usize, what: &'static str, most: usize) -> Result<(), Error> {
    if count > most { Err(Error::TooMany { what, most }) } else { Ok(()) }
}
