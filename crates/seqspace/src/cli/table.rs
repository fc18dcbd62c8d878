//! Aligned columns, and numbers rounded for reading.

use std::fmt;
use std::time::Duration;

use crate::{Response, Shock};

/// Rows of text under a header.
pub struct Table {
    rows: Vec<Vec<String>>,
    /// This many leading columns hold words and align left. The rest hold numbers and align right.
    word_columns: usize,
}

impl Table {
    pub fn new(word_columns: usize, header: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { rows: vec![cells(header)], word_columns }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(cells(row));
    }

    /// The header first.
    pub fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    pub fn word_columns(&self) -> usize {
        self.word_columns
    }

    /// The most characters in each column.
    pub fn widths(&self) -> Vec<usize> {
        let columns = self.rows.iter().map(Vec::len).max().unwrap_or(0);
        let width = |column| {
            self.rows.iter().filter_map(|row| row.get(column)).map(|it: &String| it.chars().count()).max()
        };
        (0..columns).filter_map(width).collect()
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

pub fn cells(row: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    row.into_iter().map(|cell| cell.to_string()).collect()
}

/// Seven significant digits, without trailing zeros.
pub fn level(number: f64) -> String {
    let rounded: f64 = format!("{number:.6e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{number:.3e}")
    }
}

/// A column of numbers with the same decimals, enough for five digits of the largest.
pub fn column(numbers: &[f64]) -> Vec<String> {
    let largest = seqspace_linalg::max_abs(numbers);
    if largest == 0.0 {
        return cells(numbers.iter().map(|_| 0));
    } else if !(1e-6..1e7).contains(&largest) {
        return numbers.iter().map(|number| format!("{number:.3e}")).collect();
    }
    let decimals = (4.0 - largest.log10().floor()).max(0.0) as usize;
    // A number that rounds to zero shows no minus sign.
    let smallest = 0.5 * 0.1_f64.powi(decimals as i32);
    numbers
        .iter()
        .map(|&number| format!("{:.decimals$}", if number.abs() < smallest { 0.0 } else { number }))
        .collect()
}

/// The first dates, then ever fewer, and the date on which each input first moves.
pub fn shown_dates(response: &Response, shock: &Shock) -> Vec<usize> {
    let horizon = response.horizon();
    let impact = |input| response.path(input).ok()?.iter().position(|&deviation| deviation != 0.0);
    let impacts = shock.inputs().into_iter().filter_map(impact);
    let regular = (0..=10).chain([12, 15, 20, 30, 50, 100, 200, horizon.saturating_sub(1)]);
    let mut dates: Vec<_> = regular.chain(impacts).filter(|&date| date < horizon).collect();
    dates.sort_unstable();
    dates.dedup();
    dates
}

/// A table of series side by side, one row for each of `dates`.
pub fn by_date(dates: &[usize], series: impl IntoIterator<Item = (String, Vec<f64>)>) -> Table {
    let (names, columns): (Vec<_>, Vec<_>) =
        series.into_iter().map(|(name, values)| (name, column(&values))).unzip();
    let mut table = Table::new(0, [vec!["t".to_owned()], names].concat());
    for (row, date) in dates.iter().enumerate() {
        table.push(std::iter::once(date.to_string()).chain(columns.iter().map(|column| column[row].clone())));
    }
    table
}

/// The same for a response's paths. A name with no path, such as a parameter that is not shocked, is left out.
pub fn paths_table(
    response: &Response,
    shock: &Shock,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Table {
    let dates = shown_dates(response, shock);
    let series = names.into_iter().filter_map(|name| {
        let path = response.path(name.as_ref()).ok()?;
        Some((name.as_ref().to_owned(), dates.iter().map(|&date| path[date]).collect()))
    });
    by_date(&dates, series)
}

pub fn duration(elapsed: Duration) -> String {
    match elapsed.as_secs_f64() {
        seconds if seconds < 1.0 => format!("{:.1} ms", 1e3 * seconds),
        seconds => format!("{seconds:.2} s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_for_reading() {
        assert_eq!([500.0, 0.981_952_788, -0.0, 5.7e-13].map(level), ["500", "0.9819528", "0", "5.700e-13"]);
        assert_eq!(column(&[0.011_342_4, -0.002, -1e-12]), ["0.011342", "-0.002000", "0.000000"]);
    }
}
