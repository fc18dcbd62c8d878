//! Populations from a steady state, and from a response.

use indexmap::IndexMap;
use seqspace_blocks as engine;
use seqspace_household::{Household, Stationary};

use super::Population;
use crate::error::{InnerError, NameKind, UnknownName};
use crate::{BlockSummary, Error, Response, SteadyState, Structure};

/// A household block and its stationary solution.
pub(crate) fn household<'a>(
    steady: &'a engine::SolvedSteadyState,
    block: &str,
) -> Result<(&'a Household, &'a Stationary), InnerError> {
    steady.household(block).ok_or_else(|| {
        let structure = Structure::new(steady.system());
        UnknownName::new(NameKind::Household, block, structure.households().map(BlockSummary::name)).into()
    })
}

fn levels(steady: &engine::SolvedSteadyState) -> IndexMap<String, f64> {
    steady.named_values().map(|(name, level)| (name.to_owned(), level)).collect()
}

impl SteadyState {
    /// The stationary population of a household block.
    pub fn population(&self, block: &str) -> Result<Population, Error> {
        let (household, stationary) = household(&self.solution, block)?;
        let snapshot = household.snapshot(stationary).map_err(InnerError::in_household(block))?;
        Ok(Population::new(household.grids(stationary), snapshot, levels(&self.solution), None))
    }
}

impl Response {
    /// The population of a household block at each of `dates`.
    ///
    /// Households respond exactly to this response's paths, so only after a nonlinear response do their means
    /// equal its aggregates.
    pub fn populations(&self, block: &str, dates: &[usize]) -> Result<Vec<Population>, Error> {
        let course = self.course.as_ref().ok_or(InnerError::NoPopulation)?;
        let (households, terminal) = household(&course.solved.terminal, block)?;
        let (_, initial) = household(&course.solved.initial, block)?;
        let run =
            course.solved.households.iter().find(|run| run.block == block).ok_or(InnerError::NoPopulation)?;
        let horizon = run.inputs.ncols();
        if let Some(&date) = dates.iter().find(|date| **date >= horizon) {
            return Err(InnerError::Date { date, horizon }.into());
        }
        let snapshots = households.snapshots(terminal, run.inputs.view(), run.start.as_deref(), dates);
        let population = |(snapshot, &date): (seqspace_household::Snapshot, &usize)| {
            let mut levels = levels(&course.origin);
            for (name, path) in self.paths() {
                levels.entry(name.to_owned()).and_modify(|level| *level += path[date]);
            }
            let equivalents = snapshot.value.as_ref().map(|values| households.equivalents(initial, values));
            Ok(Population::new(
                households.grids(terminal),
                snapshot,
                levels,
                equivalents.transpose().map_err(InnerError::in_household(block))?,
            ))
        };
        snapshots.map_err(InnerError::in_household(block))?.into_iter().zip(dates).map(population).collect()
    }
}
