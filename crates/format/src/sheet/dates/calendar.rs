//! A column of spelled dates as periods. The whole column settles what one cell leaves open: the century, the order
//! of day and month, and whether `1966:1` is a quarter.

use std::mem::discriminant;

use jiff::civil::{Date, ISOWeekDate, Weekday, date};

use super::spacing::{Fault, Periods, Steps};
use super::spelling::{Part, Within, Written};

/// Days are counted from this Monday.
const MONDAY: Date = date(2001, 1, 1);
/// A sample of two-digit years that starts before this one is taken to start after 2000, as spreadsheets do.
const FIRST_OLD_YEAR: i16 = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    DayFirst,
    MonthFirst,
}

/// `dates` has one entry for each row.
pub(super) fn periods(mut dates: Vec<Written>) -> Result<Periods, Fault> {
    require_one_kind(&dates)?;
    add_centuries(&mut dates);
    match dates.first().map(|first| first.within) {
        None | Some(Within::Year) => {
            Steps::new(&Vec::from_iter(dates.iter().map(|it| i64::from(it.year))))?.of_counts()
        }
        Some(Within::Part(_)) => of_parts(&dates),
        Some(Within::Week(_) | Within::Day { .. } | Within::DayAndMonth(..)) => of_days(&dates),
    }
}

fn require_one_kind(dates: &[Written]) -> Result<(), Fault> {
    let kind = |date: &Written| match date.within {
        Within::Part(part) => (discriminant(&date.within), part.per_year),
        Within::DayAndMonth(month, day) => (discriminant(&Within::Day { month, day }), None),
        other => (discriminant(&other), None),
    };
    let Some(first) = dates.first() else { return Ok(()) };
    let is_like_first = |date: &Written| kind(date) == kind(first);
    let is_first_usual = 2 * dates.iter().filter(|date| is_like_first(date)).count() >= dates.len();
    let odd = dates.iter().position(|date| is_like_first(date) != is_first_usual);
    odd.map_or(Ok(()), |row| Err(Fault::OtherKind(row)))
}

/// Two-digit years start after their widest gap, which gives the shortest sample.
fn add_centuries(dates: &mut [Written]) {
    let mut short: Vec<i16> = dates.iter().map(|date| date.year).filter(|&year| year < 100).collect();
    short.sort_unstable();
    short.dedup();
    let before = short.iter().cycle().skip(short.len().saturating_sub(1));
    let widest = short.iter().zip(before).max_by_key(|&(year, before)| (year - before).rem_euclid(100));
    let Some((&first, _)) = widest else { return };
    let century = if first < FIRST_OLD_YEAR { 2000 } else { 1900 };
    for date in dates.iter_mut().filter(|date| date.year < 100) {
        date.year += if date.year < first { century + 100 } else { century };
    }
}

fn of_parts(dates: &[Written]) -> Result<Periods, Fault> {
    let part = |date: &Written| if let Within::Part(part) = date.within { Some(part) } else { None };
    let parts: Vec<Part> = dates.iter().filter_map(part).collect();
    let stated = parts.first().and_then(|part| part.per_year);
    let length = i64::from(12 / stated.unwrap_or_else(|| likely_per_year(&parts)));
    let month = |(date, part): (&Written, &Part)| 12 * i64::from(date.year) + length * i64::from(part.number);
    let steps = Steps::new(&Vec::from_iter(dates.iter().zip(&parts).map(month)))?;
    // A quarter is named as a period, whereas a month may only stand for the quarter or year that it is in.
    if stated.is_some() && length > 1 { Ok(steps.periods(length, Some(length))) } else { steps.of_months() }
}

/// How many parts a year has, if they are bare numbers. January and April alone are months of quarterly data.
pub(super) fn likely_per_year(parts: &[Part]) -> i8 {
    let numbers = || parts.iter().map(|part| part.number);
    match numbers().max() {
        Some(2) => 2,
        Some(3 | 4) if numbers().any(|number| number == 2 || number == 3) => 4,
        _ => 12,
    }
}

/// Tries both orders of day and month. An order is ruled out by a 13th month, or by dates with no regular step.
fn of_days(dates: &[Written]) -> Result<Periods, Fault> {
    let is_open =
        |date: &Written| matches!(date.within, Within::DayAndMonth(first, second) if first != second);
    let day_first = in_order(dates, Order::DayFirst);
    let Some(open) = dates.iter().position(is_open) else { return day_first };
    match (day_first, in_order(dates, Order::MonthFirst)) {
        (Ok(one), Ok(other)) if one.of_rows != other.of_rows => Err(Fault::DayOrMonth(open)),
        (Ok(one), Ok(other)) => Ok(Periods { months: one.months.or(other.months), ..one }),
        (Ok(periods), Err(_)) | (Err(_), Ok(periods)) => Ok(periods),
        (Err(one), Err(other)) => Err(std::cmp::max_by_key(one, other, progress)),
    }
}

/// How far a reading got before it failed. The further one is the likelier to be what was meant.
fn progress(fault: &Fault) -> (u8, usize) {
    match *fault {
        Fault::NotADate(row) => (0, row),
        Fault::Sparse(row) => (1, row),
        Fault::Repeated { row, .. }
        | Fault::Irregular(row)
        | Fault::OtherKind(row)
        | Fault::DayOrMonth(row) => (2, row),
    }
}

fn in_order(dates: &[Written], order: Order) -> Result<Periods, Fault> {
    let mut days = Vec::new();
    let mut months = Vec::new();
    for (row, &written) in dates.iter().enumerate() {
        let day = day(written, order).ok_or(Fault::NotADate(row))?;
        days.push(day.duration_since(MONDAY).as_hours() / 24);
        months.push(12 * i64::from(day.year()) + i64::from(day.month()));
    }
    Steps::of_days(&days, &months)
}

fn day(Written { year, within }: Written, order: Order) -> Option<Date> {
    match within {
        Within::DayAndMonth(day, month) if order == Order::DayFirst => Date::new(year, month, day).ok(),
        Within::DayAndMonth(month, day) | Within::Day { month, day } => Date::new(year, month, day).ok(),
        Within::Week(week) => ISOWeekDate::new(year, week, Weekday::Monday).ok().map(ISOWeekDate::date),
        Within::Year | Within::Part(_) => None,
    }
}
