//! Limits on size, which `docs/limits.md` lists for users.

pub(crate) use seqspace_blocks::LONGEST_HORIZON;
pub(crate) use seqspace_notices::Bytes;

/// The bytes, rows and named columns of a CSV file.
pub(crate) const LARGEST_TABLE: u64 = 256_000_000;
pub(crate) const MOST_ROWS: usize = 5_000_000;
pub(crate) const MOST_COLUMNS: usize = 1000;
