//! Finds a table in its text: the separator, the header under any titles, and the rows.

use super::number::{is_missing, is_number, looks_numeric};
use super::roles::is_expected;
use super::{SheetError, quotes};
use crate::limits::MOST_ROWS;

/// Of those that split the header equally well, the first wins.
const SEPARATORS: [u8; 4] = *b";,\t|";
/// The header is looked for among this many rows.
const HEAD: usize = 100;

/// A row that is not blank.
pub(super) struct Row {
    /// Its line in the file, from 1.
    pub line: usize,
    record: csv::StringRecord,
}

impl Row {
    /// A cell without padding or quotes. A short row ends in empty cells.
    pub fn cell(&self, position: usize) -> &str {
        let is_padding = |it: char| it.is_whitespace() || matches!(it, '\u{200b}' | '\u{200e}' | '\u{feff}');
        let cell = self.record.get(position).unwrap_or("").trim_matches(is_padding);
        // Quotes survive after a space, and in `="0.5"` and `'0.5`, which keep a spreadsheet from reformatting.
        let quoted =
            cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|it| it.strip_suffix('"'));
        quoted.unwrap_or(cell).trim_matches('\'')
    }

    /// The cells that are not empty, with their positions.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..self.record.len()).map(|at| (at, self.cell(at))).filter(|(_, cell)| !cell.is_empty())
    }

    fn has_values(&self) -> bool {
        self.filled().any(|(_, cell)| looks_numeric(cell)) || self.filled().all(|(_, cell)| is_missing(cell))
    }
}

pub(super) struct Layout {
    /// `None` if a single column leaves it open.
    pub separator: Option<u8>,
    pub header: Row,
    pub rows: Vec<Row>,
    pub first_gap: Option<usize>,
}

impl Layout {
    pub fn new(file: &str, text: &str, known: &[&str]) -> Result<Self, SheetError> {
        let file = file.to_owned();
        // Old programs end a file with Ctrl-Z, and a script on Windows may double each carriage return.
        let text =
            text.trim_end_matches('\u{1a}').replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        let declared = declared_separator(&text);
        let separator = declared.unwrap_or_else(|| likeliest_separator(&text));
        if let Some(line) = quotes::first_unclosed(&text, separator) {
            return Err(SheetError::UnclosedQuote { file, line });
        }
        let mut rows: Vec<Row> = rows(&text, separator).take(MOST_ROWS + HEAD + 1).collect();

        // A row of units must not pass for the header. As a row of the table it is refused, since it may rescale.
        let names_any = |at: &usize| rows[*at].filled().any(|(_, name)| is_expected(name, known));
        let start = header_among(&rows).map(|last| (0..=last).rev().find(names_any).unwrap_or(last));
        let titles = &rows[..start.unwrap_or(rows.len())];
        if let Some(row) = titles.iter().find(|row| row.filled().all(|(_, cell)| is_number(cell))) {
            return Err(SheetError::NoHeader { file, line: row.line });
        }
        let Some(start) = start else { return Err(SheetError::NoTable { file }) };
        rows.drain(..start);
        let after = |row: &Row| row.line + row.record.as_slice().matches('\n').count() + 1;
        let first_gap =
            rows.windows(2).find(|pair| pair[1].line > after(&pair[0])).map(|pair| after(&pair[0]));
        let header = rows.remove(0);
        if rows.len() > MOST_ROWS {
            return Err(SheetError::TooMany { file, what: "rows", most: MOST_ROWS });
        }
        Ok(Self {
            separator: declared.or((header.record.len() > 1).then_some(separator)),
            header,
            rows,
            first_gap,
        })
    }
}

/// Excel's first line `sep=;`, which is then skipped like any title.
fn declared_separator(text: &str) -> Option<u8> {
    match text.trim_start_matches('"').as_bytes().split_at_checked(4)? {
        (key, [separator, ..]) if key.eq_ignore_ascii_case(b"sep=") => {
            Some(*separator).filter(|it| it.is_ascii_punctuation() || b"\t ".contains(it))
        }
        _ => None,
    }
}

/// Only the header decides, because titles and numbers may have commas of their own.
fn likeliest_separator(text: &str) -> u8 {
    let width = |&separator: &u8| {
        let head: Vec<Row> = rows(text, separator).take(HEAD).collect();
        header_among(&head).map(|at| (head[at].filled().count(), head[at].record.len()))
    };
    SEPARATORS.into_iter().rev().max_by_key(width).unwrap_or(b',')
}

/// The first row of names that has values under it.
fn header_among(rows: &[Row]) -> Option<usize> {
    rows.windows(2).take(HEAD - 1).position(|pair| !pair[0].has_values() && pair[1].has_values())
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // With valid text in memory, an ASCII separator and rows of any length, the reader cannot fail.
    let rows = reader.into_records().flatten().filter_map(|record| {
        // A record's position is before the empty lines that the reader skipped to reach it.
        let position = record.position()?;
        let skipped = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        Some(Row { line: position.line() as usize + skipped, record })
    });
    rows.filter(|row| row.filled().next().is_some())
}
