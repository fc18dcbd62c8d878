//! Shocks, data and distributions given as values. They mean what the same columns of a CSV file would.

use std::collections::HashSet;

use ndarray::Array2;
use seqspace_blocks::LONGEST_HORIZON;

use crate::commands::error::{CommandError, SeriesError};
use crate::error::{NameKind, UnknownName};
use crate::moments::is_label;
use crate::start::is_off_grid;
use crate::{Data, Error, Model, Shock, Start, SteadyState, Structure};

/// An input as values, or as text that describes or locates it.
#[derive(Clone)]
pub enum Given<Text = String> {
    Text(Text),
    Series(Series),
}

/// Named series side by side.
#[derive(Clone)]
pub struct Series {
    /// What results and messages call them, in place of a file's name.
    pub label: String,
    pub columns: Vec<Column>,
    /// Whether a shock is read as a table, which may have dates and remarks. If not, every series is a path, and they add.
    pub is_table: bool,
}

type Column = (String, Vec<f64>);

/// What results and messages call each input.
pub fn labels(given: &[Given]) -> Vec<String> {
    let label = |given: &Given| match given {
        Given::Text(text) => text.clone(),
        Given::Series(series) => series.label.clone(),
    };
    given.iter().map(label).collect()
}

impl Series {
    /// Each series is the path of an input from date 0 on, or at the dates of a series `t`.
    pub(crate) fn shock(&self, model: &Model) -> Result<Shock, CommandError> {
        if !self.is_table {
            return Ok(self
                .columns
                .iter()
                .map(|(input, path)| Shock::path(input, path.iter().copied()))
                .sum());
        }
        self.read(|| {
            let known = model.names().map_err(Error::from)?;
            // A capital `T` may be the model's own, such as transfers.
            let is_date = |name: &str| name == "t" || (name == "T" && !known.contains(&name));
            let dated = self.columns.iter().find(|(name, _)| is_date(name));
            let dates = self.dates(dated)?;
            let mut shock = Shock::default();
            for column in self.columns.iter().filter(|(name, _)| dated.is_none_or(|dated| dated.0 != *name)) {
                let (input, values) = column;
                if is_blank(column, &known) {
                    continue;
                }
                check_known(input, &known)?;
                check_finite(column)?;
                let mut path = Vec::new();
                for (&date, &value) in dates.iter().zip(values) {
                    // Dates that are skipped have no shock.
                    path.resize(date, 0.0);
                    path.push(value);
                }
                shock = shock + Shock::path(input, path);
            }
            model.check_shock(&shock)?;
            if shock.inputs().is_empty() { Err(SeriesError::Empty) } else { Ok(shock) }
        })
    }

    /// Each series is an observed variable, or a label such as `year`. NaN is missing, as is a date that `t` skips.
    pub(crate) fn data(&self, model: &Model) -> Result<Data, CommandError> {
        self.read(|| {
            let known = model.names().map_err(Error::from)?;
            let filled = self.columns.iter().filter(|column| !is_blank(column, &known));
            let (labels, observed): (Vec<_>, Vec<_>) = filled.partition(|(name, _)| is_label(name, &known));
            let dates = self.dates(labels.into_iter().find(|(name, _)| name.eq_ignore_ascii_case("t")))?;
            for column in &observed {
                check_known(&column.0, &known)?;
                check_length(column, dates.len())?;
            }
            let first = dates[0];
            let last = dates[dates.len() - 1];
            let mut values = Array2::from_elem((last - first + 1, observed.len()), f64::NAN);
            for (at, (_, series)) in observed.iter().enumerate() {
                for (date, value) in dates.iter().zip(series) {
                    values[[date - first, at]] = *value;
                }
            }
            let names: Vec<_> = observed.iter().map(|(name, _)| name).collect();
            Ok(Data::new(&names, values)?)
        })
    }

    /// Adds the series `mass` to `start`. Series named after states are checked against the grids of `steady`.
    pub(crate) fn masses(
        &self,
        start: Start,
        structure: &Structure,
        steady: &SteadyState,
    ) -> Result<Start, CommandError> {
        self.read(|| {
            let blocks: Vec<_> = structure.households().collect();
            let [block] = blocks[..] else { return Err(SeriesError::Households(blocks.len())) };
            let everyone = steady.population(block.name())?;
            let count = everyone.mass().len();
            let masses = self.column("mass").ok_or(SeriesError::NoMass)?;
            check_length(masses, count)?;
            check_finite(masses)?;
            // The last state changes fastest.
            let mut stride = count;
            for (state, points) in everyone.states() {
                stride /= points.len();
                if let Some(column) = self.column(state) {
                    check_length(column, count)?;
                    check_finite(column)?;
                    check_grid(column, |index| points[index / stride % points.len()])?;
                }
            }
            Ok(start.masses(block.name(), masses.1.iter().copied()))
        })
    }

    /// Makes the checks that every use shares, and then `reads`. Its errors get the label.
    fn read<T>(&self, reads: impl FnOnce() -> Result<T, SeriesError>) -> Result<T, CommandError> {
        let labelled = |cause| CommandError::Series { label: self.label.clone(), cause };
        let mut seen = HashSet::new();
        if let Some((name, _)) = self.columns.iter().find(|(name, _)| !seen.insert(name)) {
            return Err(labelled(SeriesError::Repeated(name.clone())));
        }
        reads().map_err(labelled)
    }

    fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|(known, _)| known == name)
    }

    /// The date of each value of the longest series: its index, or what `dated` says. There is at least one.
    fn dates(&self, dated: Option<&Column>) -> Result<Vec<usize>, SeriesError> {
        let longest = self.columns.iter().map(|(_, values)| values.len()).max();
        let count = longest.filter(|&count| count > 0).ok_or(SeriesError::Empty)?;
        let Some(column @ (name, values)) = dated else { return Ok((0..count).collect()) };
        check_length(column, count)?;
        let mut earliest = 0.0;
        for (index, &value) in values.iter().enumerate() {
            if value.fract() != 0.0 || !(earliest..LONGEST_HORIZON as f64).contains(&value) {
                return Err(SeriesError::Date {
                    name: name.clone(),
                    index,
                    value,
                    last: LONGEST_HORIZON - 1,
                });
            }
            earliest = value + 1.0;
        }
        Ok(values.iter().map(|&date| date as usize).collect())
    }
}

/// Whether a series has no number and a name that the model lacks, as an empty column of remarks does.
fn is_blank((name, values): &Column, known: &[&str]) -> bool {
    values.iter().all(|value| value.is_nan())
        && !known.contains(&name.as_str())
        && !name.eq_ignore_ascii_case("t")
}

fn check_known(name: &str, known: &[&str]) -> Result<(), Error> {
    if known.contains(&name) {
        return Ok(());
    }
    Err(Error::new(UnknownName::new(NameKind::Variable, name, known.iter().copied())))
}

fn check_length((name, values): &Column, needed: usize) -> Result<(), SeriesError> {
    if values.len() == needed {
        return Ok(());
    }
    Err(SeriesError::Length { name: name.clone(), found: values.len(), needed })
}

fn check_finite((name, values): &Column) -> Result<(), SeriesError> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(SeriesError::NotFinite { name: name.clone(), index, value: values[index] }),
        None => Ok(()),
    }
}

fn check_grid((name, values): &Column, point_at: impl Fn(usize) -> f64) -> Result<(), SeriesError> {
    for (index, &value) in values.iter().enumerate() {
        let point = point_at(index);
        if is_off_grid(value, point) {
            return Err(SeriesError::OffGrid { name: name.clone(), index, value, point });
        }
    }
    Ok(())
}
