//! Observed series.

use std::path::Path;

use ndarray::{Array2, ArrayView2};
use seqspace_estimate::Observations;
use seqspace_format::{DatedRow, Sheet};
use seqspace_notices::Warning;

use crate::error::{NameKind, UnknownName};
use crate::{Error, Model};

/// Series over consecutive dates, as deviations in levels from the steady state. NaN is a missing value.
#[derive(Clone, Debug)]
pub struct Data {
    pub(super) observed: Observations,
    /// A doubt about how the file was read.
    pub(super) warning: Option<Warning>,
}

impl Data {
    /// `values` has a row for each date, and a column for each of the model's variables in `names`.
    pub fn new(names: &[impl AsRef<str>], values: Array2<f64>) -> Result<Self, Error> {
        let names = names.iter().map(|name| name.as_ref().to_owned()).collect();
        Ok(Self { observed: Observations::new(names, values).map_err(Error::new)?, warning: None })
    }

    /// Reads a CSV file with a column for each observed variable of `model`.
    ///
    /// Dates, such as `1966Q1` or `1966-03-31`, put the rows in order. Without them the oldest row comes first. An
    /// empty cell or `NA` is missing, and so is a period that the dates skip. Columns of text are ignored.
    pub fn from_csv(path: impl AsRef<Path>, model: &Model) -> Result<Self, Error> {
        let known = model.names()?;
        Self::from_sheet(&Sheet::read(path.as_ref(), &known).map_err(Error::new)?, &known)
    }

    /// The series of a table, each of which must have one of the `known` names.
    pub(crate) fn from_sheet(sheet: &Sheet, known: &[&str]) -> Result<Self, Error> {
        let columns = sheet.series();
        let names: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
        if let Some(name) = names.iter().find(|name| !known.contains(name)) {
            let cause = UnknownName::new(NameKind::Variable, name, known.iter().copied());
            return Err(Error::new(seqspace_format::Error::UnknownAt { place: sheet.file.clone(), cause }));
        }
        let (rows, unread) = sheet.sample_dates().map_err(Error::new)?;
        let dates = rows.iter().map(|row| row.date + 1).max().unwrap_or(0);
        Observations::check_size(dates.saturating_mul(names.len())).map_err(Error::new)?;
        let mut values = Array2::from_elem((dates, names.len()), f64::NAN);
        for DatedRow { row, date } in rows {
            for (value, column) in values.row_mut(date).into_iter().zip(&columns) {
                *value = sheet.optional(row, column).map_err(Error::new)?.unwrap_or(f64::NAN);
            }
        }
        let warning = unread.map(|column| Warning::DatesUnread { column: column.to_owned() });
        Ok(Self { warning, ..Self::new(&names, values)? })
    }

    /// These series, each less its own mean.
    #[must_use]
    pub fn demeaned(&self) -> Self {
        Self { observed: self.observed.demeaned(), warning: self.warning.clone() }
    }

    /// The variables that are observed.
    pub fn names(&self) -> &[String] {
        self.observed.names()
    }

    /// A row for each date, and a column for each name.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.observed.values()
    }

    /// The number of values that are not missing.
    pub fn observations(&self) -> usize {
        self.observed.count()
    }
}
