//! The one reader of tables of numbers: CSV files as people type them and spreadsheets save them, and columns that a
//! program holds in memory.

mod dates;
mod layout;
mod number;
mod quotes;
mod roles;
mod totals;

use std::borrow::Cow;
use std::path::Path;

pub use dates::DatedRow;
use indexmap::IndexSet;
use layout::{Layout, Row};
use number::Notation;
use roles::Role;

use crate::error::{CellError, Error, RowPlace, SheetError};
use crate::limits::{LARGEST_TABLE, MOST_COLUMNS};
use crate::text;

/// Whether text that could also be a name or a formula is the path of a table.
pub fn is_table(path: &Path) -> bool {
    path.is_file() || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"))
}

/// Named columns over rows that are not blank. A cell is read only on demand, so other columns may hold text.
pub struct Sheet {
    /// What messages call the file.
    pub file: String,
    columns: Vec<Column>,
    /// The rows under the header of a file. Columns from memory hold their own cells.
    rows: Vec<Row>,
    height: usize,
    /// The first blank line between the header and the last row. It matters where a row's position is its date.
    first_gap: Option<usize>,
    notation: Notation,
}

/// A column with a name in the header.
pub struct Column {
    /// That name, or the known one that it spells in another case.
    pub name: String,
    role: Role,
    cells: Cells,
}

enum Cells {
    /// At this position in each row of the file.
    InRows(usize),
    Given(Values),
}

/// The cells of a column from memory.
#[derive(Clone)]
pub enum Values {
    /// NaN is missing.
    Numbers(Vec<f64>),
    /// Dates or remarks, as a file would spell them.
    Texts(Vec<String>),
}

impl Values {
    /// The number of cells.
    pub fn count(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
        }
    }
}

/// No two columns of a sheet have one name.
impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Column {
    fn new(name: &str, cells: Cells) -> Self {
        Self { name: name.to_owned(), role: Role::Series, cells }
    }

    fn is_numbers(&self) -> bool {
        matches!(self.cells, Cells::Given(Values::Numbers(_)))
    }
}

impl Sheet {
    /// Reads a CSV file. `known` are the names that the caller expects in its header.
    pub fn read(path: &Path, known: &[&str]) -> Result<Self, Error> {
        // Numbers are the same in every code page, and titles are skipped. Only names need a known encoding.
        Ok(Self::parse(path.display().to_string(), &text::read_lossy(path, LARGEST_TABLE)?, known)?)
    }

    /// Named columns of one length, which mean what those of a file would. Messages call them `label`.
    pub fn from_values(
        label: &str,
        given: Vec<(String, Values)>,
        known: &[&str],
    ) -> Result<Self, SheetError> {
        let file = label.to_owned();
        let height = given.iter().map(|(_, values)| values.count()).max().unwrap_or(0);
        let mut columns: Vec<Column> = Vec::new();
        for (name, values) in given {
            if columns.iter().any(|column| column.name == name) {
                return Err(SheetError::GivenTwice { file, name });
            }
            if values.count() != height {
                return Err(SheetError::Length { file, name, found: values.count(), needed: height });
            }
            columns.push(Column::new(&name, Cells::Given(values)));
        }
        let notation = Notation::new(&[], None);
        let mut sheet = Self { file, columns, rows: Vec::new(), height, first_gap: None, notation };
        sheet.assign_roles(known);
        Ok(sheet)
    }

    fn parse(file: String, text: &str, known: &[&str]) -> Result<Self, SheetError> {
        let Layout { separator, header, rows, first_gap } = Layout::new(&file, text, known)?;
        let columns = columns(&file, &header)?;
        let notation = Notation::new(&rows, separator);
        let mut sheet = Self { file, columns, height: rows.len(), rows, first_gap, notation };
        // pandas and R leave the corner above the dates empty.
        let corner = Column::new("the dates", Cells::InRows(0));
        let has_corner = header.cell(0).is_empty() && sheet.spells_dates(&corner);
        if has_corner {
            sheet.columns.insert(0, corner);
        }
        let is_unnamed = |at: usize| header.cell(at).is_empty() && !(at == 0 && has_corner);
        for row in &sheet.rows {
            if let Some((_, cell)) = row.filled().find(|&(at, _)| is_unnamed(at)) {
                let file = sheet.file.clone();
                return Err(SheetError::Unnamed {
                    file,
                    line: row.line,
                    cell: shown(cell),
                    header: header.line,
                });
            }
        }
        sheet.assign_roles(known);
        Ok(sheet)
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The columns that are neither dates nor remarks. Their names need not be known ones.
    pub fn series(&self) -> Vec<&Column> {
        self.columns.iter().filter(|column| column.role == Role::Series).collect()
    }

    /// A finite number, or `None` for a cell that is empty or marked as missing.
    pub fn optional(&self, row: usize, column: &Column) -> Result<Option<f64>, SheetError> {
        if self.is_missing(row, column) {
            return Ok(None);
        }
        let number = match &column.cells {
            Cells::Given(Values::Numbers(numbers)) if numbers[row].is_finite() => Ok(numbers[row]),
            _ => self.notation.read(&self.text(row, column)),
        };
        number.map(Some).map_err(|cause| self.error(row, column, cause))
    }

    /// A finite number.
    pub fn number(&self, row: usize, column: &Column) -> Result<f64, SheetError> {
        self.optional(row, column)?.ok_or_else(|| self.error(row, column, CellError::Missing))
    }

    /// Where a row is, for messages.
    pub fn place(&self, row: usize) -> RowPlace {
        self.rows.get(row).map_or(RowPlace::Index(row), |written| RowPlace::Line(written.line))
    }

    /// An error that names the row, the column and the value.
    pub fn error(&self, row: usize, column: &Column, cause: CellError) -> SheetError {
        let cell = shown(&self.text(row, column));
        let column = column.name.clone();
        SheetError::Cell { file: self.file.clone(), row: self.place(row), column, cell, cause }
    }

    fn text<'a>(&'a self, row: usize, column: &'a Column) -> Cow<'a, str> {
        match &column.cells {
            Cells::InRows(position) => self.rows[row].cell(*position).into(),
            Cells::Given(Values::Texts(texts)) => texts[row].trim().into(),
            Cells::Given(Values::Numbers(numbers)) => numbers[row].to_string().into(),
        }
    }

    fn is_missing(&self, row: usize, column: &Column) -> bool {
        match &column.cells {
            Cells::Given(Values::Numbers(numbers)) => numbers[row].is_nan(),
            _ => number::is_missing(&self.text(row, column)),
        }
    }

    /// Whether a column has nothing that is meant as a number.
    fn is_text(&self, column: &Column) -> bool {
        !(0..self.height).any(|row| number::looks_numeric(&self.text(row, column)))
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
            Ok(Column::new(&name, Cells::InRows(position)))
        }
    };
    header.filled().map(column).collect()
}

/// A cell as a message quotes it.
fn shown(cell: &str) -> String {
    match cell.char_indices().find(|&(at, character)| at >= 60 || character == '\n') {
        Some((end, _)) => format!("`{}...`", &cell[..end]),
        None if cell.is_empty() => "an empty cell".to_owned(),
        None => format!("`{cell}`"),
    }
}
