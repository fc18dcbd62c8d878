//! Numbers as spreadsheets show them, with a decimal point or a decimal comma.

use super::{CellError, Row};

const MISSING: [&str; 8] = ["", ".", "..", "NA", "N/A", "#N/A", "NaN", "null"];
/// The hyphen, the minus sign, and the dashes that word processors put in their place.
const MINUS: [char; 5] = ['-', '\u{2212}', '\u{2013}', '\u{2011}', '\u{ff0d}'];
/// What groups thousands under either decimal mark.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
}

pub(super) fn is_number(cell: &str) -> bool {
    readings(cell) != [None, None]
}

/// A number whose decimal mark cannot be in doubt, such as a date.
pub(super) fn either_way(cell: &str) -> Option<f64> {
    parse(cell, '.', ',').or_else(|| parse(cell, ',', '.'))
}

/// Whether a cell is meant as a number, even a faulty one: a digit comes before any letter.
pub(super) fn looks_numeric(cell: &str) -> bool {
    cell.chars().find(|&it| it.is_alphanumeric() || it == '_').is_some_and(|it| it.is_ascii_digit())
}

/// What a table reveals about its decimal mark.
pub(super) struct Notation {
    /// The mark of the first number that reads only one way, and its line.
    evidence: Option<(char, usize)>,
    /// Where commas are decimal, spreadsheets separate columns with something else.
    presumes_point: bool,
}

impl Notation {
    pub fn new(rows: &[Row], separator: Option<u8>) -> Self {
        let mark = |(_, cell)| match readings(cell) {
            [Some(_), None] => Some('.'),
            [None, Some(_)] => Some(','),
            _ => None,
        };
        let evidence = rows.iter().find_map(|row| Some((row.filled().find_map(mark)?, row.line)));
        Self { evidence, presumes_point: matches!(separator, None | Some(b',')) }
    }

    pub fn read(&self, cell: &str) -> Result<f64, CellError> {
        match (readings(cell), self.evidence) {
            ([None, None], _) => Err(CellError::NotANumber),
            ([Some(_), None], Some((',', line))) | ([None, Some(_)], Some(('.', line))) => {
                Err(CellError::MixedMarks { line })
            }
            ([Some(number), None] | [None, Some(number)], _) => Ok(number),
            ([Some(point), Some(comma)], _) if point == comma => Ok(point),
            // As in 1.234. Among decimal commas it could still be a slip, so it is never taken for 1234.
            ([Some(point), Some(comma)], evidence) => {
                let (own, decimal, grouped) =
                    if cell.contains('.') { ('.', point, comma) } else { (',', comma, point) };
                let mark = evidence.map(|(mark, _)| mark).or(self.presumes_point.then_some('.'));
                if mark == Some(own) { Ok(decimal) } else { Err(CellError::Ambiguous { decimal, grouped }) }
            }
        }
    }
}

/// The cell's value with a decimal point, and with a decimal comma.
fn readings(cell: &str) -> [Option<f64>; 2] {
    [parse(cell, '.', ','), parse(cell, ',', '.')]
}

fn parse(cell: &str, decimal: char, thousands: char) -> Option<f64> {
    // Accountants put a negative number in brackets, or its sign last.
    let negated = cell
        .strip_prefix(MINUS)
        .or(cell.strip_suffix(MINUS))
        .or_else(|| cell.strip_prefix('(')?.strip_suffix(')'));
    let (sign, cell) = negated.map_or((1.0, cell.strip_prefix('+').unwrap_or(cell)), |rest| (-1.0, rest));
    let (cell, shift) = cell.strip_suffix('%').map_or((cell, 0), |rest| (rest.trim_end(), 2));
    let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
    // A per cent sign moves the exponent, since dividing by 100 would round twice.
    let exponent = exponent.replace(MINUS, "-").parse::<i32>().ok()?.checked_sub(shift)?;
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let whole = ungrouped(whole, thousands)?;
    if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let size: f64 = format!("{whole}.{fraction}e{exponent}").parse().ok()?;
    size.is_finite().then_some(sign * size)
}

/// The digits without their thousands separators, if those stand where they should.
fn ungrouped(whole: &str, thousands: char) -> Option<String> {
    let groups: Vec<&str> = whole.split(|it| it == thousands || SPACERS.contains(&it)).collect();
    let (first, rest) = groups.split_first()?;
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    (rest.is_empty() || (leads && rest.iter().all(|group| group.len() == 3))).then(|| groups.concat())
}
