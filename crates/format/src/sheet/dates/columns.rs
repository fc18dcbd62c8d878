//! Which columns date the rows of a table, and the periods that they give.

use std::collections::HashSet;

use super::spacing::{Fault, Periods};
use super::spelling::{self, Part, Within, Written};
use super::{Label, calendar, numeric};
use crate::sheet::roles::Role;
use crate::sheet::{CellError, Column, Sheet, SheetError, number};

/// What a column holds is judged from this many of its cells.
const SAMPLE: usize = 100;
/// Fewer numbers than this may rise by one through chance.
const FEWEST_COUNTED: usize = 3;

/// Some rows of a sheet, whose dates are to be read.
pub(super) struct Rows<'a> {
    pub sheet: &'a Sheet,
    pub rows: Vec<usize>,
}

/// The periods of those rows, and the column that gave them.
pub(super) struct Dating<'a> {
    pub periods: Periods,
    pub column: &'a Column,
}

impl Sheet {
    /// Whether most cells of a column are dates that no one could take for numbers.
    pub(in crate::sheet) fn spells_dates(&self, column: &Column) -> bool {
        !column.is_numbers()
            && self.is_mostly(column, |cell| !number::is_number(cell) && spelling::date(cell).is_some())
    }

    /// Whether a column's numbers rise by one from each row to the next.
    pub(in crate::sheet) fn counts_rows(&self, column: &Column) -> bool {
        let number = |row: usize| number::either_way(&self.text(row, column));
        let follows = |row: usize| number(row - 1).is_some_and(|before| number(row) == Some(before + 1.0));
        self.height() >= FEWEST_COUNTED && (1..self.height()).all(follows)
    }

    pub(in crate::sheet) fn distinct_cells(&self, column: &Column) -> usize {
        (0..self.height()).map(|row| self.text(row, column)).collect::<HashSet<_>>().len()
    }

    pub(super) fn labelled(&self, label: Label) -> Option<&Column> {
        self.columns.iter().find(|column| column.role == Role::Label(label))
    }

    /// A column that is named as dates and has digits, but in no spelling that is known.
    pub(super) fn unreadable_dates(&self) -> Option<&Column> {
        let mut labels = self.columns.iter().filter(|column| matches!(column.role, Role::Label(_)));
        labels.find(|column| self.has_digits(column) && !self.is_mostly(column, is_readable))
    }

    fn has_digits(&self, column: &Column) -> bool {
        self.is_mostly(column, |cell| cell.contains(char::is_numeric))
    }

    fn is_mostly(&self, column: &Column, test: impl Fn(&str) -> bool) -> bool {
        let cells = (0..self.height()).map(|row| self.text(row, column));
        let filled: Vec<_> = cells.filter(|cell| !number::is_missing(cell)).take(SAMPLE).collect();
        2 * filled.iter().filter(|cell| test(cell)).count() > filled.len()
    }

    /// The column that gives the quarter or the month, but no year. Months come first, being finer.
    fn part_column(&self) -> Option<&Column> {
        let holds_parts = |column: &&Column| {
            let is_spelled = self.is_mostly(column, |cell| spelling::part(cell).is_some());
            let is_in_year = self.is_mostly(column, |cell| part(cell, column).is_some());
            let starts_again = self.distinct_cells(column) < self.height();
            // Numbers that never start again may count the rows, whatever their name.
            let runs_on =
                self.counts_rows(column) || (column.role == Role::Label(Label::Date) && !starts_again);
            is_spelled || (is_in_year && !runs_on)
        };
        let of_label = |label| self.columns.iter().filter(move |column| column.role == Role::Label(label));
        [Label::Month, Label::Quarter, Label::Date].into_iter().flat_map(of_label).find(holds_parts)
    }
}

/// The part of a year in a cell of `column`, whose name may say which kind a bare number is.
fn part(cell: &str, column: &Column) -> Option<Part> {
    let Some(number) = number::either_way(cell) else { return spelling::part(cell) };
    let per_year = match column.role {
        Role::Label(Label::Quarter) => Some(4),
        Role::Label(Label::Month) => Some(12),
        _ => None,
    };
    Part::new(number as i8, per_year).filter(|_| number.fract() == 0.0)
}

/// Whether a cell gives a date, or a part of one.
pub(super) fn is_readable(cell: &str) -> bool {
    number::is_number(cell) || spelling::date(cell).is_some() || spelling::part(cell).is_some()
}

impl<'a> Rows<'a> {
    /// What the columns other than `t` say, if any of them holds dates.
    pub fn by_calendar(&self) -> Result<Option<Dating<'a>>, SheetError> {
        let sheet = self.sheet;
        let labels =
            sheet.columns.iter().filter(|it| matches!(it.role, Role::Label(label) if label != Label::T));
        let unlabelled = sheet.columns.iter().find(|column| column.role == Role::Dates);
        let finest = |column: &&Column| (sheet.distinct_cells(column), !sheet.counts_rows(column));
        let spelled = labels.clone().filter(|column| sheet.spells_dates(column)).rev().max_by_key(finest);
        let years = sheet.labelled(Label::Year);
        let parts = sheet.part_column();
        if let Some(column) = spelled.filter(|column| Some(*column) != years || parts.is_none()) {
            return self.by_column(column).map(Some);
        }
        if let Some((years, parts)) = years.zip(parts) {
            return self.by_year_and_part(years, parts).map(Some);
        }
        let has_digits = |column: &&Column| sheet.has_digits(column) && sheet.is_mostly(column, is_readable);
        let numbered =
            labels.filter(has_digits).filter(|&column| Some(column) != parts).rev().max_by_key(finest);
        match (unlabelled.or(numbered), parts) {
            (Some(column), _) => self.by_column(column).map(Some),
            (None, Some(parts)) => self.by_parts_alone(parts).map(Some),
            (None, None) => Ok(None),
        }
    }

    /// The periods that one column gives by itself.
    pub fn by_column(&self, column: &'a Column) -> Result<Dating<'a>, SheetError> {
        let periods = if column.role == Role::Label(Label::Year) && self.fills_years(column) {
            Ok(self.consecutive())
        } else if self.sheet.is_mostly(column, number::is_number) {
            self.read(column, number::either_way).and_then(|numbers| numeric::periods(&numbers))
        } else {
            self.read(column, spelling::date).and_then(calendar::periods)
        };
        self.dating(periods, column)
    }

    fn by_year_and_part(&self, years: &'a Column, column: &'a Column) -> Result<Dating<'a>, SheetError> {
        let years = self.years(years).map_err(|fault| self.error(fault, years))?;
        let parts =
            self.read(column, |cell| part(cell, column)).map_err(|fault| self.error(fault, column))?;
        let date = |(&year, &part): (&i16, &Part)| Written { year, within: Within::Part(part) };
        let dating = self.dating(calendar::periods(years.iter().zip(&parts).map(date).collect()), column)?;
        // A fiscal year runs on past December, so its months are in order as they stand and must not be sorted.
        let wraps = |at: &usize| years[*at] == years[at - 1] && parts[*at].number < parts[at - 1].number;
        match (1..years.len()).find(wraps) {
            Some(at) if first_out_of_turn(&parts).is_none() => {
                Err(self.sheet.error(self.rows[at], column, CellError::FiscalYear))
            }
            _ => Ok(dating),
        }
    }

    /// With no year, quarters or months can only confirm that the rows follow each other.
    fn by_parts_alone(&self, column: &'a Column) -> Result<Dating<'a>, SheetError> {
        let parts =
            self.read(column, |cell| part(cell, column)).map_err(|fault| self.error(fault, column))?;
        match first_out_of_turn(&parts) {
            Some(at) => Err(self.sheet.error(self.rows[at], column, CellError::OutOfTurn)),
            None => self.dating(Ok(self.consecutive()), column),
        }
    }

    /// Whether the years rise one by one, each over its halves, quarters or months. Only the ends may have fewer.
    fn fills_years(&self, column: &Column) -> bool {
        let Ok(years) = self.years(column) else { return false };
        let runs: Vec<usize> = years.chunk_by(|a, b| a == b).map(<[i16]>::len).collect();
        let per_year = runs.iter().copied().max().unwrap_or(0);
        let full_years = runs.iter().filter(|&&run| run == per_year).count();
        // One year that comes twice is a repeated date.
        let is_frequency = per_year == 4 || per_year == 12 || (per_year == 2 && full_years > 1);
        let rises = years.windows(2).all(|pair| (0..=1).contains(&(pair[1] - pair[0])));
        is_frequency && rises && runs.iter().skip(1).rev().skip(1).all(|&run| run == per_year)
    }

    /// A year that is written once stands for the rows under it too.
    fn years(&self, column: &Column) -> Result<Vec<i16>, Fault> {
        let mut years: Vec<i16> = Vec::new();
        for (at, &row) in self.rows.iter().enumerate() {
            let cell = self.sheet.text(row, column);
            let year = match number::either_way(&cell) {
                Some(year) => (year.fract() == 0.0 && (0.0..1e4).contains(&year)).then_some(year as i16),
                None if number::is_missing(&cell) => years.last().copied(),
                None => {
                    spelling::date(&cell).filter(|it| matches!(it.within, Within::Year)).map(|it| it.year)
                }
            };
            years.push(year.ok_or(Fault::NotADate(at))?);
        }
        Ok(years)
    }

    pub fn consecutive(&self) -> Periods {
        Periods { of_rows: (0..self.rows.len()).collect(), months: None }
    }

    pub fn read<T>(&self, column: &Column, read: impl Fn(&str) -> Option<T>) -> Result<Vec<T>, Fault> {
        let cell =
            |(at, &row): (usize, &usize)| read(&self.sheet.text(row, column)).ok_or(Fault::NotADate(at));
        self.rows.iter().enumerate().map(cell).collect()
    }

    pub fn dating(
        &self,
        periods: Result<Periods, Fault>,
        column: &'a Column,
    ) -> Result<Dating<'a>, SheetError> {
        periods.map(|periods| Dating { periods, column }).map_err(|fault| self.error(fault, column))
    }

    fn error(&self, fault: Fault, column: &Column) -> SheetError {
        let (at, cause) = match fault {
            Fault::NotADate(at) => (at, CellError::NotADate),
            Fault::OtherKind(at) => (at, CellError::OtherKindOfDate),
            Fault::Repeated { row, first } => {
                (row, CellError::RepeatedDate { first: self.sheet.place(self.rows[first]) })
            }
            Fault::Irregular(at) | Fault::Sparse(at) => (at, CellError::IrregularDate),
            Fault::DayOrMonth(at) => (at, CellError::DayOrMonth),
        };
        self.sheet.error(self.rows[at], column, cause)
    }
}

/// The first part that is not one usual step after the one before it, going forwards around the year.
fn first_out_of_turn(parts: &[Part]) -> Option<usize> {
    let per_year = parts.first()?.per_year.unwrap_or_else(|| calendar::likely_per_year(parts));
    let step = |at: usize| (parts[at].number - parts[at - 1].number).rem_euclid(per_year);
    (1..parts.len()).find(|&at| step(at) != step(1) || !(1..=per_year / 2).contains(&step(at)))
}
