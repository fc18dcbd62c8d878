//! A column of dates that are plain numbers, as periods: counts, years, `1966.25`, `1966.1`, `196603` or `19660331`.

use std::ops::Range;

use super::calendar;
use super::spacing::{Fault, Periods, Steps};
use super::spelling::{Part, Within, Written};

/// The first digits of a longer number are a year only within these.
const YEARS: Range<f64> = 1500.0..2500.0;
/// Up to this size a whole number is exact, and steps between such numbers cannot overflow.
const LARGEST: f64 = (1_u64 << 61) as f64;
/// How far from a whole number the rounding of stored digits takes a count of steps or a decimal digit.
const ROUNDING: f64 = 1e-4;
/// How far from whole months two fractions of a year may be, if each is rounded to two decimals.
const TWO_DECIMALS: f64 = 12.0 * 0.01;

/// `numbers` has one entry for each row.
pub(super) fn periods(numbers: &[f64]) -> Result<Periods, Fault> {
    if let Some(row) = numbers.iter().position(|number| number.abs() > LARGEST) {
        return Err(Fault::NotADate(row));
    }
    if numbers.iter().all(|number| number.fract() == 0.0) { of_whole(numbers) } else { of_fractions(numbers) }
}

fn of_whole(numbers: &[f64]) -> Result<Periods, Fault> {
    let starts_with_year = |scale: f64| numbers.iter().all(|number| YEARS.contains(&(number / scale)));
    let ends_in_quarter = |number: &f64| (1.0..=4.0).contains(&(number % 10.0));
    if starts_with_year(1e4) {
        let day = |number: f64| Written {
            year: (number / 1e4) as i16,
            within: Within::Day { month: (number / 100.0 % 100.0) as i8, day: (number % 100.0) as i8 },
        };
        calendar::periods(numbers.iter().copied().map(day).collect())
    } else if starts_with_year(100.0) {
        of_year_and_part(numbers, |number| (number / 100.0, number % 100.0))
    } else if starts_with_year(10.0) && numbers.iter().all(ends_in_quarter) {
        of_year_and_part(numbers, |number| (number / 10.0, number % 10.0))
    } else {
        Steps::new(&Vec::from_iter(numbers.iter().map(|&number| number as i64)))?.of_counts()
    }
}

fn of_fractions(numbers: &[f64]) -> Result<Periods, Fault> {
    let are_years = numbers.iter().all(|number| YEARS.contains(number));
    // The digits after the point may number the quarter, as in 1966.1, or the month, as in 1966.01.
    for (scale, most) in [(10.0, 4.0), (100.0, 12.0)] {
        let digits = |number: f64| number.fract() * scale;
        let is_part = |&number: &f64| {
            is_whole(digits(number), ROUNDING) && (1.0..=most).contains(&digits(number).round())
        };
        if are_years && numbers.iter().all(is_part) {
            return of_year_and_part(numbers, |number| (number, digits(number).round()));
        }
    }
    if are_years {
        return in_units(numbers, 1.0 / 12.0, TWO_DECIMALS)?.of_months();
    }
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    let steps = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0);
    let shortest = steps.reduce(f64::min).unwrap_or(1.0);
    Ok(in_units(numbers, shortest, ROUNDING)?.periods(1, None))
}

/// The steps between `numbers`, which must be whole multiples of `unit` to within `slack`.
fn in_units(numbers: &[f64], unit: f64, slack: f64) -> Result<Steps, Fault> {
    let mut times = Vec::new();
    for (row, number) in numbers.iter().enumerate() {
        let time = (number - numbers[0]) / unit;
        if time.abs() > LARGEST || !is_whole(time, slack) {
            return Err(Fault::Irregular(row));
        }
        times.push(time.round() as i64);
    }
    Steps::new(&times)
}

fn of_year_and_part(numbers: &[f64], split: impl Fn(f64) -> (f64, f64)) -> Result<Periods, Fault> {
    let date = |(row, &number): (usize, &f64)| {
        let (year, part) = split(number);
        let part = Part::new(part as i8, None).ok_or(Fault::NotADate(row))?;
        Ok(Written { year: year as i16, within: Within::Part(part) })
    };
    calendar::periods(numbers.iter().enumerate().map(date).collect::<Result<_, _>>()?)
}

fn is_whole(number: f64, slack: f64) -> bool {
    (number - number.round()).abs() <= slack
}
