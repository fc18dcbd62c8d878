//! Finds a row of totals in a table that has no dates to give it away.

use super::roles::Role;
use super::{CellError, Sheet, SheetError};

/// What a spreadsheet calls a sum, wherever it stands.
const TOTALS: [&str; 6] = ["total", "totals", "subtotal", "grand total", "sum", "overall"];
/// These could also describe a row, so they count only in the last one.
const AVERAGES: [&str; 4] = ["mean", "average", "avg", "median"];

impl Sheet {
    /// Refuses a row whose remark calls it a total or an average of the others.
    pub fn refuse_totals(&self) -> Result<(), SheetError> {
        for column in self.columns.iter().filter(|column| column.role != Role::Series) {
            let word = |row: usize| self.text(row, column).trim_end_matches([':', '.']).to_lowercase();
            let is_summary = |row: usize| {
                let word = word(row);
                TOTALS.contains(&word.as_str())
                    || (row + 1 == self.height() && AVERAGES.contains(&word.as_str()))
            };
            // A word in every row describes the series, as the sector "Total" does.
            let is_everywhere = |row: usize| (0..self.height()).all(|other| word(other) == word(row));
            if let Some(row) = (0..self.height()).find(|&row| is_summary(row))
                && !is_everywhere(row)
            {
                return Err(self.error(row, column, CellError::Total));
            }
        }
        Ok(())
    }
}
