//! Limits on the size of input files, which `docs/limits.md` lists for users. Each is far above what a real file needs,
//! and keeps a wrong or hostile one from taking all memory or time.

/// The bytes of a model file, and of all that it uses once that is written out.
pub const MOST_BYTES: u64 = 4 << 20;
/// The depth of objects and lists in a model file.
pub(crate) const MOST_NESTING: usize = 40;
/// The uses of other files. Files that each use the next several times multiply, so a file counts every time.
pub(crate) const MOST_USES: usize = 1000;
/// The length of a chain of files that use each other.
pub(crate) const MOST_USE_DEPTH: usize = 8;

/// The bytes of a CSV file.
pub(crate) const LARGEST_TABLE: u64 = 256_000_000;
/// Its rows.
pub(crate) const MOST_ROWS: usize = 5_000_000;
/// Its named columns.
pub(crate) const MOST_COLUMNS: usize = 1000;
