//! Why a table cannot be read.

/// Why a table cannot be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum SheetError {
    #[error("{file} holds no table; it needs a header row of names, then rows of numbers")]
    NoTable { file: String },
    #[error(
        "{file}, line {line} has numbers, but no header comes before it; add a row that names the columns"
    )]
    NoHeader { file: String, line: usize },
    #[error("{file} has more than the limit of {most} {what}")]
    TooMany { file: String, what: &'static str, most: usize },
    #[error("{file}, line {line}: the column `{name}` appears twice; rename or delete one")]
    Repeated { file: String, line: usize, name: String },
    #[error(
        "{file}, line {line}: the name `{name}` is in a code page that the file does not name; save it as CSV UTF-8"
    )]
    CodePage { file: String, line: usize, name: String },
    #[error(
        "{file}, line {line}: {cell} is in a column that has no name in the header, line {header}; name or delete \
         the column. If a decimal comma split a number, separate the columns with semicolons"
    )]
    Unnamed { file: String, line: usize, cell: String, header: usize },
    #[error("{file}, line {line}, column `{column}`: {cell} {cause}")]
    Cell { file: String, line: usize, column: String, cell: String, cause: CellError },
}

/// What is wrong with one cell.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum CellError {
    #[error("is a missing value; write a number, such as 0")]
    Missing,
    #[error(
        "is not a finite number; write one such as -0.25 or 1e-3, or delete the row if it holds notes or units"
    )]
    NotANumber,
    #[error(
        "could mean {decimal} or {grouped}; write {decimal:.4} or {grouped}, with the file's decimal mark"
    )]
    Ambiguous { decimal: f64, grouped: f64 },
    #[error("has another decimal mark than the numbers in line {line}; use points or commas throughout")]
    MixedMarks { line: usize },
    #[error("is not the next date; dates must be whole numbers that rise, from 0 to {last}")]
    Date { last: usize },
    #[error("is not the grid's {point}; list the states with the last one changing fastest")]
    OffGrid { point: f64 },
}
