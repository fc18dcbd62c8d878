//! Limits on size, which `docs/limits.md` lists for users.

use std::fmt;

pub(crate) const LONGEST_HORIZON: usize = 100_000;
pub(crate) const DEFAULT_MEMORY: Bytes = Bytes(16e9);

/// The bytes, rows and named columns of a CSV file.
pub(crate) const LARGEST_TABLE: u64 = 256_000_000;
pub(crate) const MOST_ROWS: usize = 5_000_000;
pub(crate) const MOST_COLUMNS: usize = 1000;

/// The autocovariances or simulated values of one request, and the values of one likelihood.
pub(crate) const MOST_STATISTICS: usize = 20_000_000;
pub(crate) const MOST_OBSERVATIONS: usize = 100_000;
pub(crate) const MOST_OBSERVATIONS_WITH_GAPS: usize = 10_000;

/// A size, as a float so that no estimate overflows.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Bytes(pub f64);

impl fmt::Display for Bytes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
        let (size, unit) = units.into_iter().find(|&(size, _)| self.0 >= size).unwrap_or((1.0, "bytes"));
        write!(out, "{} {unit}", (10.0 * self.0 / size).round() / 10.0)
    }
}
