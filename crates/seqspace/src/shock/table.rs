//! Shock paths from a table: one column for each input, and optionally the dates.

use super::{Shape, Shock, ShockError};
use crate::error::InnerError;
use seqspace_format::{Column, DatedRow, Sheet};

/// The names that a shock's columns may have. `t` always gives the dates, even in a model that has such a name.
pub(crate) fn column_names<'a>(in_model: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    in_model.into_iter().filter(|&name| name != "t").collect()
}

pub(crate) fn read(sheet: &Sheet) -> Result<Shock, InnerError> {
    let inputs = sheet.series();
    if inputs.is_empty() || sheet.height() == 0 {
        return Err(ShockError::NoData { file: sheet.file.clone() }.into());
    }
    let rows = sheet.shock_dates()?;
    let length = rows.iter().map(|row| row.date + 1).max().unwrap_or(0);
    let shock = |column: &Column| {
        // Dates that the table skips have no shock.
        let mut path = vec![0.0; length];
        for &DatedRow { row, date } in &rows {
            path[date] = sheet.number(row, column)?;
        }
        let place = format!("{}, column `{}`", sheet.file, column.name);
        Ok(Shock::single(&column.name, place, Shape::Path(path)))
    };
    inputs.into_iter().map(shock).sum()
}
