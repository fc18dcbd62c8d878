//! The date of each row of a table. Dates order the rows, and show which periods have none.
//!
//! `columns` finds the dates, `spelling` reads one cell, `calendar` and `numeric` read a whole column, and `spacing`
//! turns points in time into periods.

mod calendar;
mod columns;
mod numeric;
mod spacing;
mod spelling;

use columns::{Dating, Rows};
use seqspace_blocks::LONGEST_HORIZON;
use spacing::Steps;

use super::roles::Role;
use super::{CellError, Column, Sheet, SheetError, number};

/// What the name of a column says about the dates in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Label {
    /// The model's own dates.
    T,
    Date,
    Year,
    Quarter,
    Month,
}

impl Label {
    /// Neither case nor a note in brackets matters.
    pub fn named(name: &str) -> Option<Self> {
        match name.split('(').next()?.trim().to_lowercase().as_str() {
            "t" => Some(Self::T),
            "date" | "time" | "period" | "obs" | "observation_date" | "time_period" => Some(Self::Date),
            "year" | "yr" => Some(Self::Year),
            "quarter" | "qtr" => Some(Self::Quarter),
            "month" => Some(Self::Month),
            _ => None,
        }
    }
}

/// A row of a sheet, and its date in the model's periods.
#[derive(Clone, Copy)]
pub struct DatedRow {
    /// The row's position.
    pub row: usize,
    /// Its date.
    pub date: usize,
}

impl Sheet {
    /// The rows of a sample, whose earliest has date 0. Notes that have neither a date nor a number are left out.
    ///
    /// If the rows are taken to be consecutive because their dates cannot be read, that column's name comes too.
    pub fn sample_dates(&self) -> Result<(Vec<DatedRow>, Option<&str>), SheetError> {
        let rows = Rows { sheet: self, rows: (0..self.height()).filter(|&row| !self.is_note(row)).collect() };
        let dating = match self.labelled(Label::T).filter(|column| !self.is_blank(column)) {
            Some(column) => Some(rows.confirmed(rows.by_t(column)?)?),
            None => rows.by_calendar()?,
        };
        match dating {
            Some(dating) => Ok((rows.dated(&dating, 0), None)),
            None => Ok((self.undated("NA")?, self.unreadable_dates().map(|column| column.name.as_str()))),
        }
    }

    /// The rows of a shock. A column `t` counts from the shock's date 0. Other dates start it at the earliest row.
    pub fn shock_dates(&self) -> Result<Vec<DatedRow>, SheetError> {
        let rows = Rows { sheet: self, rows: (0..self.height()).collect() };
        if let Some(column) = self.labelled(Label::T) {
            let dates = self.model_dates(column)?;
            let dating = rows.confirmed(rows.by_whole_numbers(&dates, column)?)?;
            return Ok(rows.dated(&dating, dates.into_iter().min().unwrap_or(0) as usize));
        }
        let Some(dating) = rows.by_calendar()? else { return self.undated("0") };
        // A shock lists only the dates on which something happens, so wide steps do not show how long a period is.
        let dated = rows.dated(&dating, 0);
        let has_period = matches!(dating.periods.months, Some(1 | 3));
        let is_mere_remark = self.is_text(dating.column) && dated.iter().all(|it| it.date == it.row);
        if !(has_period || is_mere_remark) || dated.iter().any(|it| it.date >= LONGEST_HORIZON) {
            return Err(SheetError::ShockDates {
                file: self.file.clone(),
                column: dating.column.name.clone(),
            });
        }
        Ok(dated)
    }

    /// Rows that follow each other. `filler` is what to write in a blank one.
    fn undated(&self, filler: &'static str) -> Result<Vec<DatedRow>, SheetError> {
        if let Some(line) = self.first_gap {
            return Err(SheetError::BlankRow { file: self.file.clone(), line, filler });
        }
        self.refuse_totals()?;
        Ok((0..self.height()).map(|row| DatedRow { row, date: row }).collect())
    }

    fn model_dates(&self, column: &Column) -> Result<Vec<i64>, SheetError> {
        let is_date = |date: &f64| date.fract() == 0.0 && (0.0..LONGEST_HORIZON as f64).contains(date);
        let date = |row: usize| match self.number(row, column).ok().filter(is_date) {
            Some(date) => Ok(date as i64),
            None => Err(self.error(row, column, CellError::Date { last: LONGEST_HORIZON - 1 })),
        };
        (0..self.height()).map(date).collect()
    }

    /// Whether a row has nothing to read, as a footnote has not.
    fn is_note(&self, row: usize) -> bool {
        self.columns.iter().all(|column| match column.role {
            Role::Series => self.is_missing(row, column),
            Role::Label(_) | Role::Dates => !columns::is_readable(&self.text(row, column)),
            Role::Remarks => true,
        })
    }

    fn is_blank(&self, column: &Column) -> bool {
        (0..self.height()).all(|row| self.is_missing(row, column))
    }
}

impl<'a> Rows<'a> {
    /// Whole numbers count the model's periods, whatever their steps. Anything else is read like other dates.
    fn by_t(&self, column: &'a Column) -> Result<Dating<'a>, SheetError> {
        let is_count = |date: &f64| date.fract() == 0.0 && date.abs() < LONGEST_HORIZON as f64;
        match self.read(column, |cell| number::either_way(cell).filter(is_count).map(|date| date as i64)) {
            Ok(dates) => self.by_whole_numbers(&dates, column),
            Err(_) => self.by_column(column),
        }
    }

    fn by_whole_numbers(&self, dates: &[i64], column: &'a Column) -> Result<Dating<'a>, SheetError> {
        self.dating(Steps::new(dates).map(|steps| steps.periods(1, None)), column)
    }

    /// Refuses the dates of `t` if other columns put the rows in another order, or have other gaps. Their periods may
    /// be longer than the model's, and `t` is the way to overrule dates that cannot be read.
    fn confirmed(&self, own: Dating<'a>) -> Result<Dating<'a>, SheetError> {
        let Ok(Some(other)) = self.by_calendar() else { return Ok(own) };
        // Labels that only follow the rows add nothing.
        if other.periods.months.is_none() && other.periods.of_rows == self.consecutive().of_rows {
            return Ok(own);
        }
        let [ours, theirs] = [&own, &other].map(|dating| &dating.periods.of_rows);
        let [our_last, their_last] =
            [ours, theirs].map(|dates| dates.iter().copied().max().unwrap_or(0) as u128);
        let differs = |at: usize| ours[at] as u128 * their_last != theirs[at] as u128 * our_last;
        if (0..self.rows.len()).any(differs) {
            let [first, second] = [&own, &other].map(|dating| dating.column.name.clone());
            return Err(SheetError::DatesDisagree { file: self.sheet.file.clone(), first, second });
        }
        Ok(own)
    }

    fn dated(&self, dating: &Dating, first: usize) -> Vec<DatedRow> {
        let dated = |(&row, period): (&usize, &usize)| DatedRow { row, date: first + period };
        self.rows.iter().zip(&dating.periods.of_rows).map(dated).collect()
    }
}
