//! CSV files, written row by row.

use std::io::{self, Write};
use std::iter::once;

use ndarray::ArrayView1;

use crate::numbers::exact;

/// The cells of each row, the header first. They are made as they are written, since a Hessian has millions.
pub type Rows<'a> = Box<dyn Iterator<Item = Vec<String>> + 'a>;

/// A header, and then `rows`.
pub fn with_header<'a>(
    header: impl IntoIterator<Item = impl ToString>,
    rows: impl IntoIterator<Item = Vec<String>, IntoIter: 'a>,
) -> Rows<'a> {
    Box::new(once(crate::table::cells(header)).chain(rows))
}

/// The rows of named paths side by side, over the dates that all of them have.
pub fn path_rows<'a>(columns: impl IntoIterator<Item = (impl ToString, ArrayView1<'a, f64>)>) -> Rows<'a> {
    let (names, paths): (Vec<_>, Vec<_>) =
        columns.into_iter().map(|(name, path)| (name.to_string(), path)).unzip();
    // With no path, there is no date.
    let dates = paths.iter().map(|path| path.len()).min().unwrap_or(0);
    let row =
        move |date: usize| once(date.to_string()).chain(paths.iter().map(|path| exact(path[date]))).collect();
    with_header(once("t".to_owned()).chain(names), (0..dates).map(row))
}

/// Writes `rows`, so that no spreadsheet takes a cell for a formula.
///
/// # Errors
///
/// If `out` cannot be written, or the rows differ in length.
pub fn write(out: &mut dyn Write, rows: Rows) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    for row in rows {
        // The crate's own conversion would hide a closed pipe behind `ErrorKind::Other`.
        writer.write_record(row.into_iter().map(inert)).map_err(|error| match error.kind() {
            csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
            _ => error.into(),
        })?;
    }
    writer.flush()
}

/// A spreadsheet runs a cell that starts like a formula, quoted or not. A leading apostrophe keeps it text.
fn inert(cell: String) -> String {
    let starts_a_formula = cell.trim_start().starts_with(['=', '+', '-', '@']);
    if starts_a_formula && !cell.parse().is_ok_and(f64::is_finite) { format!("'{cell}") } else { cell }
}

#[cfg(test)]
mod tests {
    use ndarray::aview1;

    use super::*;

    #[test]
    fn a_name_is_kept_from_being_a_formula_and_a_number_is_left_alone() {
        let mut file = Vec::new();
        write(&mut file, path_rows([("-c", aview1(&[-0.5, 1e-20])), ("y", aview1(&[1.0, 2.0, 3.0]))]))
            .unwrap();
        assert_eq!(String::from_utf8(file).unwrap(), "t,'-c,y\n0,-0.5,1.0\n1,1e-20,2.0\n");
    }
}
