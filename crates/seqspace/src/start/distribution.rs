//! A starting distribution as text: a density formula, or the path of a CSV file of masses.

use std::path::Path;

use seqspace_blocks as engine;
use seqspace_expr::Formula;
use seqspace_household::Grid;

use super::StartError;
use crate::Structure;
use crate::error::InnerError;
use seqspace_format::{CellError, Sheet, SheetError, is_table};

const MASS_COLUMN: &str = "mass";
/// How closely a table must repeat a grid point, as a share of the grid's largest one. It allows for rounded digits.
const GRID_TOLERANCE: f64 = 1e-4;
/// A value also stands for a point if it is within this share of the shortest step of the grid.
const STEP_TOLERANCE: f64 = 1e-2;

/// The block that `spec` is about, and its masses.
pub(super) fn read(spec: &str, steady: &engine::SolvedSteadyState) -> Result<(String, Vec<f64>), InnerError> {
    let structure = Structure::new(steady.system());
    let blocks: Vec<String> = structure.households().map(|block| block.name().to_owned()).collect();
    let named = spec.split_once(':').filter(|(block, _)| blocks.iter().any(|known| known == block.trim()));
    let (block, text) = match (named, blocks.as_slice()) {
        (Some((block, text)), _) => (block.trim(), text.trim()),
        (None, [only]) => (only.as_str(), spec),
        (None, []) => return Err(StartError::NoHouseholds.into()),
        (None, _) => return Err(StartError::WhichBlock { spec: spec.to_owned(), blocks }.into()),
    };
    let (household, stationary) = steady.household(block).ok_or(StartError::NoHouseholds)?;
    let states = States(household.grids(stationary));
    let path = Path::new(text);
    let masses = if is_table(path) {
        states.masses_in(&Sheet::read(path, &states.column_names())?)?
    } else {
        from_density(text, &states, &household.distribution(stationary), steady)?
    };
    Ok((block.to_owned(), masses))
}

/// A block's states, numbered with the last grid changing fastest.
pub(crate) struct States(Vec<Grid>);

impl States {
    pub fn of(block: &str, steady: &engine::SolvedSteadyState) -> Result<Self, InnerError> {
        let (household, stationary) = steady.household(block).ok_or(StartError::NoHouseholds)?;
        Ok(Self(household.grids(stationary)))
    }

    fn count(&self) -> usize {
        self.0.iter().map(|grid| grid.points.len()).product()
    }

    /// Each grid, with the position of `state` on it.
    fn positions(&self, state: usize) -> impl Iterator<Item = (&Grid, usize)> {
        let mut stride = self.count();
        self.0.iter().map(move |grid| {
            stride /= grid.points.len();
            (grid, state / stride % grid.points.len())
        })
    }

    fn point(&self, state: usize, name: &str) -> Option<f64> {
        self.positions(state).find(|(grid, _)| grid.name == name).map(|(grid, at)| grid.points[at])
    }

    /// A number shared by the states that agree in all that is exogenous.
    fn group(&self, state: usize) -> usize {
        let exogenous = self.positions(state).filter(|(grid, _)| grid.is_exogenous);
        exogenous.fold(0, |group, (grid, at)| group * grid.points.len() + at)
    }

    /// The size of the cell around `state` on the endogenous grids.
    fn volume(&self, state: usize) -> f64 {
        let width = |(grid, at): (&Grid, usize)| {
            let below = at.saturating_sub(1);
            let above = (at + 1).min(grid.points.len() - 1);
            if above == below {
                1.0
            } else {
                (grid.points[above] - grid.points[below]).abs() / (above - below) as f64
            }
        };
        self.positions(state).filter(|(grid, _)| !grid.is_exogenous).map(width).product()
    }

    fn describe(&self, state: usize, is_shown: impl Fn(&Grid) -> bool) -> String {
        let shown = self.positions(state).filter(|(grid, _)| is_shown(grid));
        shown.map(|(grid, at)| format!("{} = {}", grid.name, grid.points[at])).collect::<Vec<_>>().join(", ")
    }
}

/// The formula is the density of the endogenous states given the exogenous ones, which keep their stationary law.
fn from_density(
    text: &str,
    states: &States,
    stationary: &[f64],
    steady: &engine::SolvedSteadyState,
) -> Result<Vec<f64>, InnerError> {
    let formula = Formula::new(text, "the starting distribution");
    let syntax = formula.expression()?;
    let mut masses = Vec::new();
    let mut totals = vec![0.0; states.count()];
    let mut shares = vec![0.0; states.count()];
    for (state, stationary) in stationary.iter().enumerate() {
        let lookup = |name: &str| states.point(state, name).or_else(|| steady.value(name));
        let value = seqspace_expr::evaluate(&formula, &syntax, &lookup)?;
        if !(value.is_finite() && value >= 0.0) {
            let state = states.describe(state, |_| true);
            return Err(StartError::Density { formula: text.to_owned(), value, state }.into());
        }
        masses.push(value * states.volume(state));
        totals[states.group(state)] += masses[state];
        shares[states.group(state)] += stationary;
    }
    for (state, mass) in masses.iter_mut().enumerate() {
        let group = states.group(state);
        if totals[group] > 0.0 {
            *mass = *mass / totals[group] * shares[group];
        } else if shares[group] > 0.0 {
            let given = states.describe(state, |grid| grid.is_exogenous);
            let among = if given.is_empty() { given } else { format!(" where {given}") };
            return Err(StartError::NoMass { formula: text.to_owned(), among }.into());
        }
    }
    Ok(masses)
}

impl States {
    /// The names that a table of masses may have in its header.
    pub fn column_names(&self) -> Vec<&str> {
        self.0.iter().map(|grid| grid.name.as_str()).chain([MASS_COLUMN]).collect()
    }

    /// The masses of a table with one row for each state. Columns named after states are checked against the grids.
    pub fn masses_in(&self, sheet: &Sheet) -> Result<Vec<f64>, InnerError> {
        let file = || sheet.file.clone();
        let masses = sheet.column(MASS_COLUMN).ok_or_else(|| StartError::NoMassColumn { file: file() })?;
        let rows = sheet.height();
        let states = self.count();
        let tolerances: Vec<f64> = self.0.iter().map(|grid| tolerance(&grid.points)).collect();
        if rows != states {
            sheet.refuse_totals()?;
            let is_misfit = |&row: &usize| row >= states || self.check_row(sheet, row, &tolerances).is_err();
            let misfit = (0..rows).find(is_misfit).map(|row| sheet.place(row));
            return Err(StartError::Rows { file: file(), rows, states, misfit }.into());
        }
        let mass = |row: usize| {
            self.check_row(sheet, row, &tolerances)?;
            Ok(sheet.number(row, masses)?)
        };
        (0..rows).map(mass).collect()
    }

    fn check_row(&self, sheet: &Sheet, row: usize, tolerances: &[f64]) -> Result<(), SheetError> {
        for ((grid, at), tolerance) in self.positions(row).zip(tolerances) {
            let Some(column) = sheet.column(&grid.name) else { continue };
            let point = grid.points[at];
            if (sheet.number(row, column)? - point).abs() > *tolerance {
                return Err(sheet.error(row, column, CellError::OffGrid { point }));
            }
        }
        Ok(())
    }
}

/// How far a value in a table may be from the point of a grid that it stands for.
fn tolerance(points: &[f64]) -> f64 {
    let shortest_step = points.windows(2).map(|pair| (pair[1] - pair[0]).abs()).reduce(f64::min);
    f64::max(GRID_TOLERANCE * seqspace_linalg::max_abs(points), STEP_TOLERANCE * shortest_step.unwrap_or(0.0))
}
