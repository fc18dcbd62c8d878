//! One cell as a date, in the spellings of statistical offices, spreadsheets and econometric programs.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const ROMAN_QUARTERS: [&str; 4] = ["i", "ii", "iii", "iv"];
/// Words that add nothing to a date, as in `1st quarter of 1966`, `FY1966` and Dynare's `1966Y`.
const FILLERS: [&str; 8] = ["st", "nd", "rd", "th", "of", "fy", "y", "a"];

/// A date as one cell gives it. The other cells of its column settle what it leaves open.
#[derive(Clone, Copy)]
pub(super) struct Written {
    /// Below 100 if the century is left out.
    pub year: i16,
    pub within: Within,
}

/// Where a date lies in its year.
#[derive(Clone, Copy)]
pub(super) enum Within {
    Year,
    Part(Part),
    Week(i8),
    Day {
        month: i8,
        day: i8,
    },
    /// A day and a month, in either order.
    DayAndMonth(i8, i8),
}

/// A half, a quarter or a month, counted from 1.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub number: i8,
    /// Unknown for a bare number, as in `1966:1`.
    pub per_year: Option<i8>,
}

impl Part {
    /// `None` unless the year has such a part.
    pub fn new(number: i8, per_year: Option<i8>) -> Option<Self> {
        (1..=per_year.unwrap_or(12)).contains(&number).then_some(Self { number, per_year })
    }
}

#[derive(Clone, Copy)]
enum Token {
    /// Four digits.
    Year(i16),
    /// Two digits, which may be a year too.
    Two(i8),
    One(i8),
    /// A word that says how many parts a year has, such as `Q`.
    PerYear(i8),
    /// A word that is a part by itself, such as `March` or `IV`.
    Named(Part),
    Week,
}

/// The date in a cell that is not a plain number.
pub(super) fn date(cell: &str) -> Option<Written> {
    use Token::*;
    let part = |number, per_year| Part::new(number, per_year).map(Within::Part);
    let (year, within) = match tokens(cell)?[..] {
        [Year(year)] => (year, Within::Year),
        [Year(year), Year(next)] if next == year + 1 => (year, Within::Year),
        [Year(year), Two(next)] if next > 12 && i16::from(next) == (year + 1) % 100 => (year, Within::Year),
        [Year(year), One(number) | Two(number)] | [One(number) | Two(number), Year(year)] => {
            (year, part(number, None)?)
        }
        [Year(year), PerYear(parts), One(number) | Two(number)]
        | [Year(year), One(number), PerYear(parts)]
        | [PerYear(parts), One(number) | Two(number), Year(year)]
        | [One(number) | Two(number), PerYear(parts), Year(year)] => (year, part(number, Some(parts))?),
        [Two(year), PerYear(parts), One(number) | Two(number)]
        | [PerYear(parts), One(number) | Two(number), Two(year)]
        | [One(number), PerYear(parts), Two(year)] => (year.into(), part(number, Some(parts))?),
        [Year(year), Named(named)] | [Named(named), Year(year)] => (year, Within::Part(named)),
        [Named(named), Two(year)] => (year.into(), Within::Part(named)),
        [Year(year), Week, One(week) | Two(week)] => (year, Within::Week(week)),
        [Year(year), One(month) | Two(month), One(day) | Two(day)] => (year, Within::Day { month, day }),
        [Year(year), Named(month), One(day) | Two(day)]
        | [Named(month), One(day) | Two(day), Year(year)]
        | [One(day) | Two(day), Named(month), Year(year)] => (year, day_of(month, day)?),
        [Named(month), One(day) | Two(day), Two(year)] | [One(day) | Two(day), Named(month), Two(year)] => {
            (year.into(), day_of(month, day)?)
        }
        [One(first) | Two(first), One(second) | Two(second), Year(year)] => {
            (year, Within::DayAndMonth(first, second))
        }
        [One(first) | Two(first), One(second) | Two(second), Two(year)] => {
            (year.into(), Within::DayAndMonth(first, second))
        }
        _ => return None,
    };
    Some(Written { year, within })
}

/// The part of a year in a cell that is not a plain number, such as `Q1` or `March`.
pub(super) fn part(cell: &str) -> Option<Part> {
    use Token::*;
    match tokens(cell)?[..] {
        [PerYear(parts), One(number) | Two(number)] | [One(number), PerYear(parts)] => {
            Part::new(number, Some(parts))
        }
        [Named(named)] => Some(named),
        _ => None,
    }
}

fn day_of(month: Part, day: i8) -> Option<Within> {
    (month.per_year == Some(12)).then_some(Within::Day { month: month.number, day })
}

/// The runs of digits and of letters, unless one of them has no place in a date.
fn tokens(cell: &str) -> Option<Vec<Token>> {
    // A note may follow, as in `2020Q1 (provisional)`.
    let date = cell.split(['(', '[']).next()?;
    let characters: Vec<char> = without_time(date).to_lowercase().chars().collect();
    let runs = characters.chunk_by(|a, b| {
        (a.is_ascii_digit() && b.is_ascii_digit()) || (a.is_alphabetic() && b.is_alphabetic())
    });
    let words = runs.filter(|run| run[0].is_alphanumeric()).map(String::from_iter);
    words.filter(|word| !FILLERS.contains(&word.as_str())).map(|word| token(&word)).collect()
}

/// The text before a time of day, which starts with an hour after a space or a `T`.
fn without_time(cell: &str) -> &str {
    let Some((before_colon, _)) = cell.split_once(':') else { return cell };
    let before_hour = before_colon.trim_end_matches(|it: char| it.is_ascii_digit());
    let is_hour = (1..=2).contains(&(before_colon.len() - before_hour.len()));
    before_hour.strip_suffix([' ', 'T', 't']).filter(|_| is_hour).unwrap_or(cell)
}

fn token(word: &str) -> Option<Token> {
    if word.starts_with(|it: char| it.is_ascii_digit()) {
        return match word.len() {
            1 => word.parse().ok().map(Token::One),
            2 => word.parse().ok().map(Token::Two),
            4 => word.parse().ok().map(Token::Year),
            _ => None,
        };
    }
    let named = |position: usize, per_year| Part::new(position as i8 + 1, Some(per_year)).map(Token::Named);
    match word {
        "h" | "s" => Some(Token::PerYear(2)),
        // The last three are those of French, Spanish, Italian and the Nordic languages.
        "q" | "qtr" | "quarter" | "t" | "k" | "kv" => Some(Token::PerYear(4)),
        "m" | "month" => Some(Token::PerYear(12)),
        "w" => Some(Token::Week),
        _ if word.len() >= 3 && word != "iii" => {
            named(MONTHS.iter().position(|it| it.starts_with(word))?, 12)
        }
        _ => named(ROMAN_QUARTERS.iter().position(|&it| it == word)?, 4),
    }
}
