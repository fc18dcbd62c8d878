//! Numbers as text: rounded for reading, or exact for programs.

use std::ops::Range;
use std::time::Duration;

/// The sizes of a lone number that read better without an exponent.
const PLAIN_LEVELS: Range<f64> = 1e-4..1e7;
/// The sizes of a column's largest number at which the column has no exponents. Aligned zeros are easier to count.
const PLAIN_COLUMNS: Range<f64> = 1e-6..1e7;

/// The shortest text that reads back as the same number.
pub fn exact(number: f64) -> String {
    format!("{number:?}")
}

/// [`exact`] text, or an empty cell for a number that is not known.
pub fn exact_or_blank(number: Option<f64>) -> String {
    number.map_or_else(String::new, exact)
}

/// Seven significant digits, without trailing zeros.
pub fn level(number: f64) -> String {
    let rounded = to_digits(number, 7);
    if rounded == 0.0 || PLAIN_LEVELS.contains(&rounded.abs()) {
        // Adding zero takes the sign off a negative zero.
        format!("{}", rounded + 0.0)
    } else {
        format!("{number:.3e}")
    }
}

/// Four significant digits, without trailing zeros.
pub fn four_digits(number: f64) -> String {
    level(to_digits(number, 4))
}

fn to_digits(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().expect("every float reads back from its own text")
}

/// A column of numbers with the same decimals, enough for five digits of the largest.
pub fn column(numbers: &[f64]) -> Vec<String> {
    let largest = peak(numbers);
    if largest == 0.0 {
        return vec!["0".to_owned(); numbers.len()];
    } else if !PLAIN_COLUMNS.contains(&largest) {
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

/// Five digits of a number that shares its column with others in other units.
pub fn five_digits(number: f64) -> String {
    column(&[number]).swap_remove(0)
}

/// A time in milliseconds or, from one second on, in seconds.
pub fn duration(elapsed: Duration) -> String {
    match elapsed.as_secs_f64() {
        seconds if seconds < 1.0 => format!("{:.1} ms", 1e3 * seconds),
        seconds => format!("{seconds:.2} s"),
    }
}

/// The largest absolute value. It is zero if there is none, and NaN if any is.
pub(crate) fn peak<'a>(numbers: impl IntoIterator<Item = &'a f64>) -> f64 {
    numbers.into_iter().map(|number| number.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_for_reading() {
        assert_eq!([500.0, 0.981_952_788, -0.0, 5.7e-13].map(level), ["500", "0.9819528", "0", "5.700e-13"]);
        assert_eq!(column(&[0.011_342_4, -0.002, -1e-12]), ["0.011342", "-0.002000", "0.000000"]);
    }

    #[test]
    fn numbers_that_are_not_finite_are_shown_as_they_are() {
        assert_eq!([f64::NAN, f64::NEG_INFINITY].map(level), ["NaN", "-inf"]);
        assert_eq!(column(&[1.0, -f64::NAN]), ["1.000e0", "NaN"]);
    }
}
