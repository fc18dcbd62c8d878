//! The steady state: the same graph with shifts removed, solved piece by piece.

mod bounds;
mod change;
mod deflation;
mod diagnosis;
mod jumps;
mod matching;
mod newton;
mod piece;
mod reuse;
mod scaled;
mod singular;
mod state;
mod terms;
mod trend;
mod units;

use std::fmt;
use std::sync::Arc;

pub use bounds::Bound;
use diagnosis::with_zeros_read;
use ndarray::Array2;
use newton::Equations;
use piece::solve_piece;
use seqspace_household::{FULL_ACCURACY, GridTop, Household, Stationary};
use seqspace_notices::{Progress, Warning};
use state::{PieceEquations, State};

use crate::error::{Error, Finding, Miss};
use crate::graph::{FlatModel, HetSteadyState, Kind, Piece, Search, System, Var};
use crate::thresholds::IMPLIED_TOLERANCE;

/// The tolerance of households' derivatives in a linear model that a caller will test for its rank.
const RANK_DERIVATIVES: f64 = 1e-10;
/// The most that the error of earlier pieces can make an equation miss by, as a share of its terms: the square root of
/// their tolerance, as at a double root, with room.
const INHERITED_MISS: f64 = 1e-4;

/// A solved and calibrated steady state. Clones share their data.
#[derive(Clone)]
pub struct SolvedSteadyState(Arc<SteadyData>);

struct SteadyData {
    system: System,
    values: Vec<f64>,
    /// The size of each value's terms, with an unknown at zero counted as one of its `units`, and as nothing.
    sizes: Vec<f64>,
    exact_sizes: Vec<f64>,
    units: Vec<f64>,
    het_blocks: Vec<Arc<dyn HetSteadyState>>,
    held: change::Held,
    iterations: usize,
    het_solves: usize,
    warnings: Vec<Warning>,
}

impl System {
    /// Solves for the unknowns and the calibrated parameters.
    ///
    /// # Errors
    ///
    /// If none is found or determined, a skipped condition or an identity fails, or the work is cancelled.
    pub fn steady_state(&self, progress: &Progress) -> Result<SolvedSteadyState, Error> {
        self.steady_state_near(None, progress)
    }

    /// Solves for the steady state, with the blocks that `near` has too starting from their solutions there.
    ///
    /// # Errors
    ///
    /// If none is found or determined, a skipped condition or an identity fails, or the work is cancelled.
    pub fn steady_state_near(
        &self,
        near: Option<&SolvedSteadyState>,
        progress: &Progress,
    ) -> Result<SolvedSteadyState, Error> {
        let flat = self.flat();
        let order = self.solve_order();
        let mut state = State::new(self, progress);
        state.near = near;
        self.solve(state, &order.pieces, &order.rest, &|var| flat.searches[&var], Vec::new())
    }

    /// The residuals of some `equations` where the searches start, and their derivatives in some `unknowns`.
    ///
    /// # Errors
    ///
    /// If the equations or their derivatives cannot be evaluated there.
    pub fn linearised_at_starts(
        &self,
        near: &SolvedSteadyState,
        unknowns: &[Var],
        equations: &[Var],
        progress: &Progress,
    ) -> Result<(Vec<f64>, Array2<f64>), Error> {
        let flat = self.flat();
        let mut whole = self.solve_order().as_one_piece();
        let mut state = State::new(self, progress);
        state.near = Some(near);
        state.derivative_tolerance = RANK_DERIVATIVES;
        for &var in &whole.unknowns {
            let start = near.values().get(var).filter(|_| flat.variables[var].kind != Kind::Unknown);
            state.values[var] = *start.unwrap_or(&flat.searches[&var].start);
            state.sizes[var] = flat.searches[&var].unit();
        }
        whole.unknowns = unknowns.to_vec();
        whole.equations = equations.to_vec();
        let mut equations = PieceEquations { state: &mut state, piece: &whole };
        let starts: Vec<f64> = unknowns.iter().map(|var| flat.searches[var].start).collect();
        Ok((equations.residuals(&starts, 0.0)?.values, equations.jacobian()?))
    }

    /// Where the search for each unknown and calibrated parameter starts, and its bounds.
    pub fn searches(&self) -> impl Iterator<Item = (&str, Search)> {
        let flat = self.flat();
        let sought = flat.visible().filter(|&var| flat.variables[var].is_sought());
        sought.map(|var| (flat.name(var), flat.searches[&var]))
    }

    /// Solves the `pieces` in turn, computes the `rest`, and verifies the skipped conditions.
    fn solve(
        &self,
        mut state: State,
        pieces: &[Piece],
        rest: &[Var],
        search: &dyn Fn(Var) -> Search,
        mut warnings: Vec<Warning>,
    ) -> Result<SolvedSteadyState, Error> {
        let flat = self.flat();
        let whole = Piece::merged(pieces);
        for &var in &whole.unknowns {
            let search = search(var);
            let known = state.near.and_then(|near| near.0.units.get(var)).filter(|_| search.start == 0.0);
            state.units[var] = known.copied().unwrap_or(search.unit());
        }
        let solved = solve_pieces(&mut state, pieces, &whole, search);
        // A search takes a cancelled trial for one more that failed, and would report a dead end.
        state.progress.proceed()?;
        let solved = solved.and_then(|solved| state.compute(rest, FULL_ACCURACY).map(|()| solved));
        // A level that fell to zero is the likely cause of any failure, so it is reported first.
        warnings.extend(trend::check(&state, search)?);
        warnings.extend(solved?);
        // A block with no outputs has not been solved yet.
        for het in 0..flat.het_blocks.len() {
            state.steady_state(het, FULL_ACCURACY)?;
        }
        let formulas = [&whole.moving, rest].concat();
        let exact_sizes = state.sizes_with(&whole.unknowns, &formulas, |_| 0.0);
        let sizes = state.sizes_with(&whole.unknowns, &formulas, |var| state.units[var]);
        check_implied(flat, &state.values, &sizes)?;
        if check_implied(flat, &state.values, &exact_sizes).is_err() {
            // Zeros may stand for rounding error, but only for as much as the equations that determine them have.
            let inherited = PieceEquations { state: &mut state, piece: &whole }.inherited_sizes()?;
            let sizes = state.sizes_with(&whole.unknowns, &formulas, |var| inherited[&var]);
            check_implied(flat, &state.values, &sizes)?;
        }
        let State { values, units, het_blocks, held, iterations, het_solves, .. } = state;
        let het_blocks: Vec<_> = het_blocks.into_iter().flatten().map(|latest| latest.block).collect();
        for warning in household_warnings(flat, &het_blocks) {
            // A planner's multipliers on a block know the same households.
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        Ok(SolvedSteadyState(Arc::new(SteadyData {
            system: self.clone(),
            values,
            sizes,
            exact_sizes,
            units,
            het_blocks,
            held,
            iterations,
            het_solves,
            warnings,
        })))
    }
}

/// Solves the pieces in turn. If one of them is singular, the others may hold what it lacks, so all are taken together.
fn solve_pieces(
    state: &mut State,
    pieces: &[Piece],
    whole: &Piece,
    search: &dyn Fn(Var) -> Search,
) -> Result<Vec<Warning>, Error> {
    let mut warnings = Vec::new();
    let mut is_isolated = true;
    for (position, piece) in pieces.iter().enumerate() {
        let error = match solve_piece(state, piece, search) {
            Ok(solved) => {
                is_isolated &= solved.is_isolated;
                warnings.extend(solved.warnings);
                continue;
            }
            Err(error) => with_zeros_read(error, state, piece, &pieces[..position], search),
        };
        let is_costly = PieceEquations { state, piece }.is_costly();
        if pieces.len() == 1 || (is_isolated && !may_be_open(&error, is_costly)) {
            return Err(error);
        }
        log::debug!("steady state, a piece is singular, so all are solved together");
        warnings = solve_piece(state, whole, search).map_err(|_| error)?.warnings;
        is_isolated = false;
        break;
    }
    if !is_isolated {
        warnings.extend(singular::resolve(state.system, state, whole, search)?);
    }
    Ok(warnings)
}

/// Whether a failure may be that of a unit root, whose spare equation misses by what earlier pieces left of their own.
/// Costly equations get the benefit of the doubt only if they nearly hold.
fn may_be_open(error: &Error, is_costly: bool) -> bool {
    let Error::NoSteadyState { findings, worst, .. } = error else { return false };
    let nearly_holds = worst.iter().all(|miss| miss.relative <= INHERITED_MISS);
    matches!(findings.first(), Some(Finding::Singular(_))) && (nearly_holds || !is_costly)
}

/// What is doubtful in the households' grids and chains.
fn household_warnings(flat: &FlatModel, het_blocks: &[Arc<dyn HetSteadyState>]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for (wiring, solved) in flat.het_blocks.iter().zip(het_blocks) {
        let Some((household, stationary)) = solved.household() else { continue };
        let block = &flat.blocks[wiring.block].name;
        warnings.extend(household.grid_top(stationary).iter().map(|it| short_grid(block, it)));
        for chain in household.inexact_chains(stationary) {
            warnings.push(Warning::ChainInexact { block: block.clone(), finding: chain.to_string() });
        }
    }
    warnings
}

/// Refuses a steady state in which a skipped condition or an identity does not hold.
fn check_implied(flat: &FlatModel, values: &[f64], sizes: &[f64]) -> Result<(), Error> {
    let miss = |name: &str, residual: f64, size: f64| {
        let relative = residual.abs() / size.max(f64::MIN_POSITIVE);
        (relative.is_nan() || relative > IMPLIED_TOLERANCE).then(|| Miss {
            equation: name.to_owned(),
            residual,
            relative,
        })
    };
    if let Some(miss) = flat.skipped.iter().find_map(|&var| miss(flat.name(var), values[var], sizes[var])) {
        return Err(Error::SkippedConditionFails(miss));
    }
    let broken = flat
        .identities
        .iter()
        .find_map(|it| miss(&it.name, it.residual.value_at(values), it.residual.size_at(values, sizes)));
    broken.map_or(Ok(()), |miss| Err(Error::IdentityFails { miss, date: None }))
}

impl fmt::Debug for SolvedSteadyState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.named_values()).finish()
    }
}

impl SolvedSteadyState {
    /// The model that was solved.
    pub fn system(&self) -> &System {
        &self.0.system
    }

    /// The value of each variable, hidden ones too, by its [`Var`].
    pub fn values(&self) -> &[f64] {
        &self.0.values
    }

    /// The size of the terms that make up each of those values. An unknown at zero adds nothing to them.
    pub fn exact_sizes(&self) -> &[f64] {
        &self.0.exact_sizes
    }

    /// The same, with an unknown at zero counted as one of the units that it was sought in.
    pub fn sizes(&self) -> &[f64] {
        &self.0.sizes
    }

    /// The solution of each of [`FlatModel::het_blocks`].
    pub fn het_blocks(&self) -> &[Arc<dyn HetSteadyState>] {
        &self.0.het_blocks
    }

    /// The value of a variable or parameter.
    pub fn value(&self, name: &str) -> Option<f64> {
        Some(self.values()[self.system().flat().find(name)?])
    }

    /// Every name with its value, in the order of [`System::variables`].
    pub fn named_values(&self) -> impl Iterator<Item = (&str, f64)> {
        let system = self.system();
        system.listing().map(|var| (system.flat().name(var), self.values()[var]))
    }

    /// A household block and its stationary solution.
    pub fn household(&self, block: &str) -> Option<(&Household, &Stationary)> {
        let flat = self.system().flat();
        let het = flat.het_blocks.iter().position(|wiring| flat.blocks[wiring.block].name == block)?;
        self.het_blocks()[het].household()
    }

    /// The number of Newton steps, over all pieces.
    pub fn iterations(&self) -> usize {
        self.0.iterations
    }

    /// How many stationary household problems were solved on the way.
    pub fn household_solves(&self) -> usize {
        self.0.het_solves
    }

    /// Doubts about the solution.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }
}

/// The warning that households crowd the top of a grid.
pub(crate) fn short_grid(block: &str, grid_top: &GridTop) -> Warning {
    Warning::ShortGrid { block: block.to_owned(), finding: grid_top.to_string() }
}
