//! A starting distribution as text: a density formula, or the path of a CSV file of masses.

use std::fs;
use std::path::Path;

use seqspace_blocks::{self as engine, BlockKind};
use seqspace_expr::Formula;
use seqspace_household::Grid;

use super::StartFault;
use crate::error::Fault;

const MASS_COLUMN: &str = "mass";
/// How closely a file must repeat a grid point, relative to its size. It allows for rounded digits.
const GRID_TOLERANCE: f64 = 1e-4;

/// The block that `spec` is about, and its masses.
pub(super) fn read(spec: &str, steady: &engine::SteadyState) -> Result<(String, Vec<f64>), Fault> {
    let all = steady.system().describe().blocks.into_iter();
    let blocks: Vec<String> = all.filter(|it| it.kind == BlockKind::Household).map(|it| it.name).collect();
    let named = spec.split_once(':').filter(|(block, _)| blocks.iter().any(|known| known == block.trim()));
    let (block, text) = match (named, blocks.as_slice()) {
        (Some((block, text)), _) => (block.trim(), text.trim()),
        (None, [only]) => (only.as_str(), spec),
        (None, []) => return Err(StartFault::NoHouseholds.into()),
        (None, _) => return Err(StartFault::WhichBlock { spec: spec.to_owned(), blocks }.into()),
    };
    let (household, stationary) = steady.household(block).ok_or(StartFault::NoHouseholds)?;
    let (states, path) = (States(household.grids(stationary)), Path::new(text));
    let masses = if path.is_file() || path.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv")) {
        let table = fs::read_to_string(path).map_err(|cause| Fault::Read { file: text.to_owned(), cause })?;
        from_table(text, &table, &states)?
    } else {
        from_density(text, &states, &household.distribution(stationary), steady)?
    };
    Ok((block.to_owned(), masses))
}

/// A block's states, numbered with the last grid changing fastest.
struct States(Vec<Grid>);

impl States {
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
            let (below, above) = (at.saturating_sub(1), (at + 1).min(grid.points.len() - 1));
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
    steady: &engine::SteadyState,
) -> Result<Vec<f64>, Fault> {
    let formula = Formula::new(text, "the starting distribution");
    let syntax = formula.expression()?;
    let (mut masses, mut totals, mut shares) =
        (Vec::new(), vec![0.0; states.count()], vec![0.0; states.count()]);
    for (state, stationary) in stationary.iter().enumerate() {
        let lookup = |name: &str| states.point(state, name).or_else(|| steady.value(name));
        let value = seqspace_expr::evaluate(&formula, &syntax, &lookup)?;
        if !(value.is_finite() && value >= 0.0) {
            let state = states.describe(state, |_| true);
            return Err(StartFault::Density { formula: text.to_owned(), value, state }.into());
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
            return Err(StartFault::NoMass { formula: text.to_owned(), among }.into());
        }
    }
    Ok(masses)
}

/// One row for each state. Columns named after states are checked against the grids.
fn from_table(file: &str, text: &str, states: &States) -> Result<Vec<f64>, StartFault> {
    let file = || file.to_owned();
    let malformed = |cause| StartFault::Csv { file: file(), cause };
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
    let header = reader.headers().map_err(malformed)?.clone();
    let column = header.iter().position(|name| name == MASS_COLUMN);
    let column = column.ok_or_else(|| StartFault::NoMassColumn { file: file() })?;
    let records: Vec<_> = reader.records().collect::<Result<_, _>>().map_err(malformed)?;
    if records.len() != states.count() {
        return Err(StartFault::Rows { file: file(), rows: records.len(), states: states.count() });
    }
    let mass = |(state, record): (usize, &csv::StringRecord)| {
        let line = record.position().map_or(0, csv::Position::line);
        for (name, cell) in header.iter().zip(record) {
            let Some(point) = states.point(state, name) else { continue };
            if !cell.parse().is_ok_and(|it: f64| (it - point).abs() <= GRID_TOLERANCE * point.abs().max(1.0))
            {
                return Err(StartFault::OffGrid {
                    file: file(),
                    line,
                    state: name.into(),
                    cell: cell.into(),
                    point,
                });
            }
        }
        let mass = record[column].parse().ok().filter(|mass: &f64| mass.is_finite());
        mass.ok_or_else(|| StartFault::Cell { file: file(), line, cell: record[column].into() })
    };
    records.iter().enumerate().map(mass).collect()
}
