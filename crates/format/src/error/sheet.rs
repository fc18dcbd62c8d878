//! Why a table cannot be read.

/// Where a row is.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum RowPlace {
    /// In a file, from 1.
    #[error("line {0}")]
    Line(usize),
    /// In columns from memory, from 0.
    #[error("index {0}")]
    Index(usize),
}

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
    #[error(
        "{file}, line {line}: a quotation mark opens a cell and is not closed, which would hide the rows after it; \
         close or delete it"
    )]
    UnclosedQuote { file: String, line: usize },
    #[error(
        "{file}, line {line} is blank, so the later dates are unclear; write {filler} there, delete the line, or \
         give the dates in a column `t`"
    )]
    BlankRow { file: String, line: usize, filler: &'static str },
    #[error(
        "{file}: the columns `{first}` and `{second}` both date the rows, but in another order or with other gaps; \
         delete the one that is wrong"
    )]
    DatesDisagree { file: String, first: String, second: String },
    #[error(
        "{file}: the column `{column}` does not show at which of the model's dates the shock comes; count those from \
         0 in a column `t`"
    )]
    ShockDates { file: String, column: String },
    #[error("{file}: the series `{name}` is given twice")]
    GivenTwice { file: String, name: String },
    #[error("{file}: the series `{name}` has {found} values, but needs {needed}")]
    Length { file: String, name: String, found: usize, needed: usize },
    #[error("{file}, {row}, column `{column}`: {cell} {cause}")]
    Cell { file: String, row: RowPlace, column: String, cell: String, cause: CellError },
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
    #[error("is not a date; a shock's dates are whole numbers from 0 to {last}. Delete any row of totals")]
    Date { last: usize },
    #[error(
        "is not a date; write one such as 1966-03-31, 1966Q1, 1966M03 or 1966, or delete the row if it holds totals \
         or notes"
    )]
    NotADate,
    #[error(
        "is another kind of date than the rest; write them all alike, or delete the row if it holds totals"
    )]
    OtherKindOfDate,
    #[error("repeats the date of {first}; delete one of the two rows, or give each its own date")]
    RepeatedDate { first: RowPlace },
    #[error("is out of step with the other dates; correct it, or number the model's periods in a column `t`")]
    IrregularDate,
    #[error(
        "may have its day or its month first, and the two give the rows another order or other gaps; write the year \
         first, as in 1966-03-31"
    )]
    DayOrMonth,
    #[error("does not follow the row before it; add a column `year`, which settles the order and the gaps")]
    OutOfTurn,
    #[error("starts again within one year, as in a fiscal year; give the calendar year of each row")]
    FiscalYear,
    #[error("marks a row that sums up the others; delete the row, or reword the remark")]
    Total,
    #[error("is not the grid's {point}; list the states with the last one changing fastest")]
    OffGrid { point: f64 },
}
