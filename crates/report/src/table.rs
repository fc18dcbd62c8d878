//! Text in aligned columns.

use std::fmt;
use std::iter::once;

use crate::numbers::column;

/// Rows of text under a header.
pub struct Table {
    /// The header first.
    pub(crate) rows: Vec<Vec<String>>,
    /// This many leading columns hold words and align left. The rest hold numbers and align right.
    pub(crate) word_columns: usize,
}

impl Table {
    /// A table with only its header. The first `word_columns` align left, and the others right.
    pub fn new(word_columns: usize, header: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { rows: vec![cells(header)], word_columns }
    }

    /// Adds a row, which may be shorter than others.
    pub fn push(&mut self, row: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(cells(row));
    }

    /// The table with these rows added.
    #[must_use]
    pub fn with_rows(
        mut self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl ToString>>,
    ) -> Self {
        self.rows.extend(rows.into_iter().map(cells));
        self
    }

    /// The most characters in each column.
    pub(crate) fn widths(&self) -> Vec<usize> {
        let width = |column: usize| {
            self.rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max()
        };
        (0..).map_while(width).collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths = self.widths();
        for row in &self.rows {
            let padded = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                if column < self.word_columns {
                    format!("  {cell:<width$}")
                } else {
                    format!("  {cell:>width$}")
                }
            });
            writeln!(out, "{}", padded.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

/// Each entry of a row as text.
pub fn cells(row: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    row.into_iter().map(|cell| cell.to_string()).collect()
}

/// The dates that a table shows of paths over `horizon` dates: the first ones, then ever fewer, and `others`.
pub fn shown_dates(horizon: usize, others: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let regular = (0..=10).chain([12, 15, 20, 30, 50, 100, 200, horizon.saturating_sub(1)]);
    let mut dates: Vec<_> = regular.chain(others).filter(|&date| date < horizon).collect();
    dates.sort_unstable();
    dates.dedup();
    dates
}

/// A table of named series side by side. Each has one value for each of `dates`.
pub fn by_date(dates: &[usize], series: impl IntoIterator<Item = (String, Vec<f64>)>) -> Table {
    let (names, columns): (Vec<_>, Vec<_>) =
        series.into_iter().map(|(name, values)| (name, column(&values))).unzip();
    let mut table = Table::new(0, once("t".to_owned()).chain(names));
    for (row, date) in dates.iter().enumerate() {
        table.push(once(&date.to_string()).chain(columns.iter().map(|column| &column[row])));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_align_left_and_numbers_right() {
        let table = Table::new(1, ["name", "x"]).with_rows([vec!["β", "0.99"], vec!["alone"]]);
        assert_eq!(table.to_string(), "  name      x\n  β      0.99\n  alone\n");
    }

    #[test]
    fn the_shown_dates_end_at_the_horizon() {
        assert_eq!(shown_dates(15, [11, 3, 40]), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14]);
    }
}
