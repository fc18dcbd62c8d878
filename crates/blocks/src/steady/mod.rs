//! The steady state: the same graph with shifts removed, solved piece by piece.

mod change;
mod diagnosis;
mod model;
mod newton;
mod plan;
mod singular;
mod state;
mod unmoved;

use std::fmt;
use std::sync::Arc;

use ndarray::Array2;
use seqspace_household::{FULL_ACCURACY, Household, Stationary};

use crate::dense::AtRest;
use crate::error::{Error, Miss};
use crate::flat::{Flat, Kind, Search, Var};
use crate::system::{Compiled, System};
use crate::verify::crowded;
pub use diagnosis::{Dependence, Finding};
use diagnosis::{no_steady_state, worst};
use newton::{Equations, Failure, Point};
use plan::Piece;
pub(crate) use plan::Plan;
use seqspace_notices::{Progress, Warning};
use state::{PieceEquations, State};

/// How closely a skipped condition or an identity must hold, as a share of the size of its terms.
pub(crate) const IMPLIED_TOLERANCE: f64 = 1e-7;

/// A solved and calibrated steady state. Clones share their data.
#[derive(Clone)]
pub struct SteadyState(pub(crate) Arc<Solution>);

pub(crate) struct Solution {
    pub system: System,
    pub values: Vec<f64>,
    /// The size of the terms that make up each value.
    pub sizes: Vec<f64>,
    pub dense: Vec<Arc<dyn AtRest>>,
    held: change::Held,
    iterations: usize,
    dense_solves: usize,
    warnings: Vec<Warning>,
}

impl System {
    /// Solves for the unknowns and the calibrated parameters.
    pub fn steady_state(&self, progress: &Progress) -> Result<SteadyState, Error> {
        self.steady_state_near(None, progress)
    }

    /// The same, with the dense blocks that `near` has too starting from there.
    pub(crate) fn steady_state_near(
        &self,
        near: Option<&SteadyState>,
        progress: &Progress,
    ) -> Result<SteadyState, Error> {
        let (flat, plan, mut state) = (&self.0.flat, &self.0.plan, State::new(&self.0, progress));
        state.near = near.map(|near| near.0.as_ref());
        self.solve(state, &plan.pieces, &plan.rest, &|var| flat.searches[&var], Vec::new())
    }

    /// The residuals of some `equations` where the searches start, and their derivatives in some `unknowns`.
    pub(crate) fn linearised_at_starts(
        &self,
        near: &SteadyState,
        unknowns: &[Var],
        equations: &[Var],
        progress: &Progress,
    ) -> Result<(Vec<f64>, Array2<f64>), Error> {
        let (flat, mut whole, mut state) =
            (&self.0.flat, self.0.plan.as_one_piece(), State::new(&self.0, progress));
        (state.near, state.derivative_tolerance) = (Some(near.0.as_ref()), 1e-10);
        for &var in &whole.unknowns {
            let start = near.0.values.get(var).filter(|_| flat.variables[var].kind != Kind::Unknown);
            (state.values[var], state.sizes[var]) =
                (*start.unwrap_or(&flat.searches[&var].start), flat.searches[&var].typical());
        }
        (whole.unknowns, whole.equations) = (unknowns.to_vec(), equations.to_vec());
        let mut equations = PieceEquations { state: &mut state, piece: &whole };
        let starts: Vec<f64> = unknowns.iter().map(|var| flat.searches[var].start).collect();
        Ok((equations.residuals(&starts, 0.0)?.values, equations.jacobian()?))
    }

    /// Where the search for each unknown and calibrated parameter starts, and its bounds.
    pub fn searches(&self) -> impl Iterator<Item = (&str, Search)> {
        let flat = &self.0.flat;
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
    ) -> Result<SteadyState, Error> {
        let flat = &self.0.flat;
        warnings.extend(solve_pieces(&self.0, &mut state, pieces, search)?);
        state.compute(rest, FULL_ACCURACY)?;
        // A block with no outputs has not been solved yet.
        for dense in 0..flat.dense.len() {
            state.settle(dense, FULL_ACCURACY)?;
        }
        let State { values, sizes, dense, held, iterations, dense_solves, .. } = state;
        check_implied(flat, &values, &sizes)?;
        let dense: Vec<_> = dense.into_iter().flatten().map(|settled| settled.block).collect();
        for (wiring, block) in flat.dense.iter().zip(&dense) {
            let grid_top = block.household().into_iter().flat_map(|(household, at)| household.grid_top(at));
            warnings.extend(grid_top.map(|it| crowded(&flat.blocks[wiring.block].name, &it)));
        }
        Ok(SteadyState(Arc::new(Solution {
            system: self.clone(),
            values,
            sizes,
            dense,
            held,
            iterations,
            dense_solves,
            warnings,
        })))
    }
}

/// Solves the pieces in turn. If one of them is singular, the others may hold what it lacks, so all are taken together.
fn solve_pieces(
    system: &Compiled,
    state: &mut State,
    pieces: &[Piece],
    search: &dyn Fn(Var) -> Search,
) -> Result<Vec<Warning>, Error> {
    let (flat, whole) = (&system.flat, Piece::merged(pieces));
    let (mut warnings, mut is_isolated) = (Vec::new(), true);
    for piece in pieces {
        match solve_piece(flat, state, piece, search) {
            Ok(solved) => {
                is_isolated &= solved.is_isolated;
                warnings.extend(inexact(flat, piece, &solved.point));
            }
            Err(error) if pieces.len() == 1 || (is_isolated && !is_singular(&error)) => return Err(error),
            Err(error) => {
                let solved = solve_piece(flat, state, &whole, search).map_err(|_| error)?;
                (warnings, is_isolated) = (Vec::from_iter(inexact(flat, &whole, &solved.point)), false);
                break;
            }
        }
    }
    if !is_isolated {
        warnings.extend(singular::resolve(system, state, &whole, search)?);
    }
    Ok(warnings)
}

fn is_singular(error: &Error) -> bool {
    matches!(error, Error::NoSteadyState { findings, .. } if matches!(findings.first(), Some(Finding::Singular(_))))
}

fn solve_piece(
    flat: &Flat,
    state: &mut State,
    piece: &Piece,
    search: &dyn Fn(Var) -> Search,
) -> Result<newton::Solution, Error> {
    state.compute(&piece.fixed, FULL_ACCURACY)?;
    let searches: Vec<Search> = piece.unknowns.iter().map(|&var| search(var)).collect();
    let before = state.iterations;
    newton::solve(&mut PieceEquations { state, piece }, &searches).map_err(|failure| match failure {
        Failure::Undefined(error) => error,
        Failure::Stuck(dead) => no_steady_state(flat, piece, &searches, *dead, state.iterations - before),
    })
}

fn inexact(flat: &Flat, piece: &Piece, point: &Point) -> Option<Warning> {
    (point.error > 100.0 * newton::TOLERANCE)
        .then(|| Warning::SteadyStateInexact { worst: worst(flat, piece, point)[0].to_string() })
}

/// Refuses a steady state in which a skipped condition or an identity does not hold.
fn check_implied(flat: &Flat, values: &[f64], sizes: &[f64]) -> Result<(), Error> {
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
        .find_map(|it| miss(&it.name, it.rule.value_at(values), it.rule.size_at(values, sizes)));
    broken.map_or(Ok(()), |miss| Err(Error::IdentityFails { miss, date: None }))
}

impl fmt::Debug for SteadyState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.values()).finish()
    }
}

impl SteadyState {
    /// The model that was solved.
    pub fn system(&self) -> &System {
        &self.0.system
    }

    /// The value of a variable or parameter.
    pub fn value(&self, name: &str) -> Option<f64> {
        Some(self.0.values[self.system().0.flat.find(name)?])
    }

    /// Every name with its value, in the order of [`System::variables`].
    pub fn values(&self) -> impl Iterator<Item = (&str, f64)> {
        let system = &self.system().0;
        system.listing().map(|var| (system.flat.name(var), self.0.values[var]))
    }

    /// A household block and its stationary solution.
    pub fn household(&self, block: &str) -> Option<(&Household, &Stationary)> {
        let flat = &self.system().0.flat;
        self.0.dense[flat.dense.iter().position(|dense| flat.blocks[dense.block].name == block)?].household()
    }

    /// The number of Newton steps, over all pieces.
    pub fn iterations(&self) -> usize {
        self.0.iterations
    }

    /// How many stationary household problems were solved on the way.
    pub fn household_solves(&self) -> usize {
        self.0.dense_solves
    }

    /// Doubts about the solution.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }
}
