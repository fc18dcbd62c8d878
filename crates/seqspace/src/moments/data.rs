//! Observed series.

use std::path::Path;

use ndarray::{Array2, ArrayView2};

use crate::error::{NameKind, UnknownName};
use seqspace_estimate::Observations;

use crate::{Error, Model};
use seqspace_format::{Column, Sheet};

/// Columns that label the rows, unless the model has a variable of that name.
const LABELS: [&str; 7] = ["t", "date", "time", "period", "year", "quarter", "month"];

/// Whether a column only labels the rows, in a model with the `known` names.
pub(crate) fn is_label(name: &str, known: &[&str]) -> bool {
    !known.contains(&name) && LABELS.contains(&name.to_lowercase().as_str())
}

/// Series over consecutive dates, as deviations in levels from the steady state. NaN is a missing value.
#[derive(Clone, Debug)]
pub struct Data {
    pub(super) observed: Observations,
}

impl Data {
    /// `values` has a row for each date, and a column for each of the model's variables in `names`.
    pub fn new(names: &[impl AsRef<str>], values: Array2<f64>) -> Result<Self, Error> {
        let names = names.iter().map(|name| name.as_ref().to_owned()).collect();
        Ok(Self { observed: Observations::new(names, values).map_err(Error::new)? })
    }

    /// Reads a CSV file with a column for each observed variable of `model`, and the oldest date first.
    ///
    /// An empty cell or `NA` is missing, and so is a date that a column `t` skips. Columns of text, and labels such
    /// as `date` or `year`, are ignored.
    pub fn from_csv(path: impl AsRef<Path>, model: &Model) -> Result<Self, Error> {
        let known = model.names()?;
        let is_label = |name: &str| is_label(name, &known);
        let sheet = Sheet::read(path.as_ref(), &|name| known.contains(&name) || is_label(name))
            .map_err(Error::new)?;
        let is_series =
            |it: &&Column| known.contains(&&*it.name) || !(is_label(&it.name) || sheet.is_text(it));
        let columns: Vec<&Column> = sheet.columns.iter().filter(is_series).collect();
        let names: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
        if let Some(name) = names.iter().find(|name| !known.contains(name)) {
            let cause = UnknownName::new(NameKind::Variable, name, known.iter().copied());
            return Err(Error::new(seqspace_format::Error::UnknownAt { place: sheet.file.clone(), cause }));
        }
        let dated = sheet.columns.iter().find(|it| is_label(&it.name) && it.name.eq_ignore_ascii_case("t"));
        let dates = match (dated, sheet.first_gap) {
            (Some(column), _) => sheet.dates(column).map_err(Error::new)?,
            (None, None) => (0..sheet.rows.len()).collect(),
            (None, Some(line)) => {
                return Err(Error::new(seqspace_estimate::Error::BlankRow {
                    file: sheet.file.clone(),
                    line,
                }));
            }
        };
        let first = dates.first().map_or(0, |&it| it);
        let end = dates.last().map_or(0, |last| last + 1);
        Observations::check_size((end - first) * names.len()).map_err(Error::new)?;
        let mut values = Array2::from_elem((end - first, names.len()), f64::NAN);
        for (row, date) in sheet.rows.iter().zip(dates) {
            for (value, column) in values.row_mut(date - first).into_iter().zip(&columns) {
                *value = sheet.optional(row, column).map_err(Error::new)?.unwrap_or(f64::NAN);
            }
        }
        Self::new(&names, values)
    }

    /// These series, each less its own mean.
    #[must_use]
    pub fn demeaned(&self) -> Self {
        Self { observed: self.observed.demeaned() }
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
