//! The one reader of CSV tables of numbers, as people type them and spreadsheets save them.

mod layout;
mod number;

use std::path::Path;

use indexmap::IndexSet;
use layout::Layout;
pub use layout::Row;
use number::Notation;
use seqspace_blocks::LONGEST_HORIZON;

use crate::error::{CellError, Error, SheetError};
use crate::limits::{LARGEST_TABLE, MOST_COLUMNS};
use crate::text;

/// Whether a name is one that the caller expects in the header.
pub type IsKnown<'a> = &'a dyn Fn(&str) -> bool;

/// Whether text that could also be a name or a formula is the path of a table.
pub fn is_table(path: &Path) -> bool {
    path.is_file() || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"))
}

/// Named columns over rows that are not blank. A cell is read only on demand, so other columns may hold text.
pub struct Sheet {
    /// What messages call the file.
    pub file: String,
    /// The columns that have a name.
    pub columns: Vec<Column>,
    /// The rows under the header.
    pub rows: Vec<Row>,
    /// The first blank line between the header and the last row. It matters where a row's position is its date.
    pub first_gap: Option<usize>,
    notation: Notation,
}

/// A column with a name in the header.
pub struct Column {
    /// That name.
    pub name: String,
    position: usize,
}

impl Sheet {
    /// `is_known` recognises the names that the caller expects, which tells a header from a row of units under it.
    pub fn read(path: &Path, is_known: IsKnown) -> Result<Self, Error> {
        // Numbers are the same in every code page, and titles are skipped. Only names need a known encoding.
        Ok(Self::parse(path.display().to_string(), &text::read_lossy(path, LARGEST_TABLE)?, is_known)?)
    }

    fn parse(file: String, text: &str, is_known: IsKnown) -> Result<Self, SheetError> {
        let Layout { separator, header, rows, first_gap } = Layout::new(&file, text, is_known)?;
        let columns = columns(&file, &header)?;
        let unnamed = |row: &Row| row.filled().find(|&(at, _)| header.cell(at).is_empty()).map(|(at, _)| at);
        if let Some((row, at)) = rows.iter().find_map(|row| Some((row, unnamed(row)?))) {
            let line = row.line;
            let cell = shown(row.cell(at));
            let header = header.line;
            return Err(SheetError::Unnamed { file, line, cell, header });
        }
        let notation = Notation::new(&rows, separator);
        Ok(Self { file, columns, rows, first_gap, notation })
    }

    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// Whether a column holds remarks, with nothing that is meant as a number.
    pub fn is_text(&self, column: &Column) -> bool {
        !self.rows.iter().any(|row| number::looks_numeric(row.cell(column.position)))
    }

    /// A finite number, or `None` for a cell that is empty or marked as missing.
    pub fn optional(&self, row: &Row, column: &Column) -> Result<Option<f64>, SheetError> {
        let cell = row.cell(column.position);
        let number = (!number::is_missing(cell)).then(|| self.notation.read(cell));
        number.transpose().map_err(|cause| self.error(row, column, cause))
    }

    /// A finite number.
    pub fn number(&self, row: &Row, column: &Column) -> Result<f64, SheetError> {
        self.optional(row, column)?.ok_or_else(|| self.error(row, column, CellError::Missing))
    }

    /// A column of whole numbers that rise.
    pub fn dates(&self, column: &Column) -> Result<Vec<usize>, SheetError> {
        let mut dates: Vec<usize> = Vec::new();
        for row in &self.rows {
            let allowed = dates.last().map_or(0, |last| last + 1) as f64..LONGEST_HORIZON as f64;
            let date =
                self.number(row, column).ok().filter(|date| date.fract() == 0.0 && allowed.contains(date));
            let last = LONGEST_HORIZON - 1;
            dates.push(date.ok_or_else(|| self.error(row, column, CellError::Date { last }))? as usize);
        }
        Ok(dates)
    }

    /// An error that names the line, the column and the value.
    pub fn error(&self, row: &Row, column: &Column, cause: CellError) -> SheetError {
        let cell = shown(row.cell(column.position));
        SheetError::Cell { file: self.file.clone(), line: row.line, column: column.name.clone(), cell, cause }
    }
}

fn columns(file: &str, header: &Row) -> Result<Vec<Column>, SheetError> {
    let line = header.line;
    let mut seen = IndexSet::new();
    let column = |(position, name): (usize, _)| {
        let file = file.to_owned();
        let name = str::to_owned(name);
        if name.contains(char::REPLACEMENT_CHARACTER) {
            Err(SheetError::CodePage { file, line, name })
        } else if !seen.insert(name.clone()) {
            Err(SheetError::Repeated { file, line, name })
        } else if seen.len() > MOST_COLUMNS {
            Err(SheetError::TooMany { file, what: "columns", most: MOST_COLUMNS })
        } else {
            Ok(Column { name, position })
        }
    };
    header.filled().map(column).collect()
}

/// A cell as a message quotes it. After an unclosed quotation mark, it holds the rest of the file.
fn shown(cell: &str) -> String {
    match cell.char_indices().find(|&(at, character)| at >= 60 || character == '\n') {
        Some((end, _)) => format!("`{}...`", &cell[..end]),
        None if cell.is_empty() => "an empty cell".to_owned(),
        None => format!("`{cell}`"),
    }
}
