//! Shock paths from a CSV file: one column for each input, and optionally a column `t` of dates.

use std::path::Path;

use super::{Shape, Shock, ShockError};
use crate::error::InnerError;
use seqspace_format::{Column, IsKnown, Sheet};

const DATE_COLUMN: &str = "t";

pub(super) fn read(path: &Path, is_in_model: IsKnown) -> Result<Shock, InnerError> {
    // A capital `T` may be the model's own, such as transfers.
    let is_date =
        |name: &str| name == DATE_COLUMN || (name.eq_ignore_ascii_case(DATE_COLUMN) && !is_in_model(name));
    let sheet = Sheet::read(path, &|name| is_date(name) || is_in_model(name))?;
    let date_column = sheet.columns.iter().find(|column| is_date(&column.name));
    let is_input = |column: &&Column| {
        let is_remarks = !is_in_model(&column.name) && sheet.is_text(column);
        !is_remarks && date_column.is_none_or(|dates| dates.name != column.name)
    };
    let inputs: Vec<&Column> = sheet.columns.iter().filter(is_input).collect();
    if inputs.is_empty() {
        return Err(ShockError::NoData { file: sheet.file }.into());
    }
    let dates = dates(&sheet, date_column)?;
    let shock = |column: &Column| {
        let mut path = Vec::new();
        for (row, &date) in sheet.rows.iter().zip(&dates) {
            // Dates that the file skips have no shock.
            path.resize(date, 0.0);
            path.push(sheet.number(row, column)?);
        }
        Ok(Shock::single(
            &column.name,
            format!("{}, column `{}`", sheet.file, column.name),
            Shape::Path(path),
        ))
    };
    inputs.into_iter().map(shock).sum()
}

/// The date of each row.
fn dates(sheet: &Sheet, column: Option<&Column>) -> Result<Vec<usize>, InnerError> {
    match (column, sheet.first_gap) {
        (Some(column), _) => Ok(sheet.dates(column)?),
        (None, Some(line)) => Err(ShockError::BlankRow { file: sheet.file.clone(), line }.into()),
        (None, None) => Ok((0..sheet.rows.len()).collect()),
    }
}
