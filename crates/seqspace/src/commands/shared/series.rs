//! Shocks, data and distributions given as values. They become the table that a CSV file would, for the same readers.

use seqspace_format::Sheet;
pub use seqspace_format::Values;

use crate::commands::error::CommandError;
use crate::error::StartError;
use crate::shock::table;
use crate::start::States;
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
    pub columns: Vec<(String, Values)>,
    /// Whether a shock is read as a table, which may have dates and remarks. If not, every series is a path, and they add.
    pub is_table: bool,
}

/// What results and messages call each input.
pub fn labels(given: &[Given]) -> Vec<String> {
    let label = |given: &Given| match given {
        Given::Text(text) => text.clone(),
        Given::Series(series) => series.label.clone(),
    };
    given.iter().map(label).collect()
}

impl Series {
    /// Each series is the path of an input from date 0 on, or at the dates that others give.
    pub(crate) fn shock(&self, model: &Model) -> Result<Shock, CommandError> {
        if !self.is_table {
            let path = |(input, values): &(String, Values)| match values {
                Values::Numbers(path) => Ok(Shock::path(input, path.iter().copied())),
                Values::Texts(_) => Err(CommandError::PathOfText { input: input.clone() }),
            };
            return self.columns.iter().map(path).sum();
        }
        let known = table::column_names(model.names().map_err(Error::from)?);
        let sheet = Sheet::from_values(&self.label, self.padded(), &known).map_err(Error::new)?;
        let shock = table::read(&sheet).map_err(Error::from)?;
        model.check_shock(&shock)?;
        Ok(shock)
    }

    /// Each series is an observed variable, or gives the dates. NaN is missing.
    pub(crate) fn data(&self, model: &Model) -> Result<Data, Error> {
        let known = model.names()?;
        Data::from_sheet(&self.sheet(&known)?, &known)
    }

    /// Adds the series `mass` to `start`. Series named after states are checked against the grids of `steady`.
    pub(crate) fn masses(
        &self,
        start: Start,
        structure: &Structure,
        steady: &SteadyState,
    ) -> Result<Start, Error> {
        let blocks: Vec<_> = structure.households().collect();
        let [block] = blocks[..] else {
            return Err(Error::new(StartError::NotOneBlock {
                label: self.label.clone(),
                count: blocks.len(),
            }));
        };
        let states = States::of(block.name(), &steady.solution)?;
        Ok(start.masses(block.name(), states.masses_in(&self.sheet(&states.column_names())?)?))
    }

    fn sheet(&self, known: &[&str]) -> Result<Sheet, Error> {
        Sheet::from_values(&self.label, self.columns.clone(), known).map_err(Error::new)
    }

    /// The columns at one length. A path that ends early has no shock after its end.
    fn padded(&self) -> Vec<(String, Values)> {
        let longest = self.columns.iter().map(|(_, values)| values.count()).max().unwrap_or(0);
        let mut columns = self.columns.clone();
        for (_, values) in &mut columns {
            match values {
                Values::Numbers(blank) if !blank.is_empty() && blank.iter().all(|value| value.is_nan()) => {
                    blank.resize(longest, f64::NAN);
                }
                Values::Numbers(path) => path.resize(longest, 0.0),
                Values::Texts(remarks) => remarks.resize(longest, String::new()),
            }
        }
        columns
    }
}
