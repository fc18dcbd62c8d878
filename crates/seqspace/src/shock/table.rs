//! Shock paths from a CSV file: one column for each input, and optionally a column `t` of dates.

use std::fs;
use std::path::Path;

use super::{Shape, Shock, ShockFault};
use crate::dynamics::LONGEST_HORIZON;
use crate::error::Fault;

const DATE_COLUMN: &str = "t";

pub(super) fn read(path: &Path) -> Result<Shock, Fault> {
    let file = path.display().to_string();
    match fs::read_to_string(path) {
        Ok(text) => Ok(parse(&file, &text)?),
        Err(cause) => Err(Fault::Read { file, cause }),
    }
}

fn parse(file: &str, text: &str) -> Result<Shock, ShockFault> {
    let malformed = |cause| ShockFault::Csv { file: file.to_owned(), cause };
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
    let header = reader.headers().map_err(malformed)?.clone();
    let columns: Vec<&str> = header.iter().collect();
    if let Some(index) = (0..columns.len()).find(|&index| columns[..index].contains(&columns[index])) {
        return Err(ShockFault::RepeatedColumn { file: file.to_owned(), column: columns[index].to_owned() });
    }
    let dates = columns.iter().position(|&column| column == DATE_COLUMN);
    let inputs = || columns.iter().enumerate().filter(|&(index, _)| Some(index) != dates);

    // The reader skips blank lines, which would move every later row to an earlier date.
    let mut rows = text.trim_end().lines().enumerate().skip_while(|(_, row)| row.trim().is_empty());
    if let (None, Some((index, _))) = (dates, rows.find(|(_, row)| row.trim().is_empty())) {
        return Err(ShockFault::BlankRow { file: file.to_owned(), line: index + 1 });
    }

    let mut paths = vec![Vec::new(); columns.len()];
    let mut next = 0;
    for record in reader.records() {
        let record = record.map_err(malformed)?;
        let line = record.position().map_or(0, csv::Position::line);
        let date = dates.map_or(Ok(next), |index| date(file, line, &record[index], next))?;
        for (index, column) in inputs() {
            // Dates that the file skips have no shock.
            paths[index].resize(date, 0.0);
            paths[index].push(number(file, line, column, &record[index])?);
        }
        next = date + 1;
    }
    if paths.iter().all(Vec::is_empty) {
        return Err(ShockFault::NoData { file: file.to_owned() });
    }
    let place = |column| format!("{file}, column `{column}`");
    Ok(inputs()
        .map(|(index, column)| Shock::single(column, place(column), Shape::Path(paths[index].clone())))
        .sum())
}

fn date(file: &str, line: u64, cell: &str, earliest: usize) -> Result<usize, ShockFault> {
    let allowed = earliest as f64..LONGEST_HORIZON as f64;
    match cell.parse::<f64>() {
        Ok(date) if date.fract() == 0.0 && allowed.contains(&date) => Ok(date as usize),
        _ => Err(ShockFault::Date { file: file.into(), line, cell: cell.into(), last: LONGEST_HORIZON - 1 }),
    }
}

fn number(file: &str, line: u64, column: &str, cell: &str) -> Result<f64, ShockFault> {
    let number = cell.parse::<f64>().ok().filter(|number| number.is_finite());
    number.ok_or_else(|| ShockFault::Cell {
        file: file.into(),
        line,
        column: column.into(),
        cell: cell.into(),
    })
}
