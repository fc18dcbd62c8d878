//! The steady state: the same graph with shifts removed, solved piece by piece.

mod change;
mod model;
mod newton;
mod plan;
mod state;

use std::fmt;
use std::sync::Arc;

use seqspace_household::{FULL_ACCURACY, Household, Stationary};

use crate::dense::AtRest;
use crate::error::{Error, Miss, listed};
use crate::flat::{Flat, Search, Var};
use crate::report::{Progress, Warning};
use crate::system::System;
use newton::{Failure, Point};
use plan::Piece;
pub(crate) use plan::Plan;
use state::{PieceEquations, State};

/// How closely a skipped condition must hold, as a share of the size of its terms.
const SKIP_TOLERANCE: f64 = 1e-7;

const NOT_UNIQUE: &str = "steady-state-not-unique";

/// A solved and calibrated steady state. Clones share their data.
#[derive(Clone)]
pub struct SteadyState(pub(crate) Arc<Solution>);

pub(crate) struct Solution {
    pub system: System,
    pub values: Vec<f64>,
    /// The size of the terms that make up each value.
    pub sizes: Vec<f64>,
    pub dense: Vec<Box<dyn AtRest>>,
    iterations: usize,
    dense_solves: usize,
    warnings: Vec<Warning>,
}

impl System {
    /// Solves for the unknowns and the calibrated parameters.
    pub fn steady_state(&self, progress: &Progress) -> Result<SteadyState, Error> {
        let (flat, plan) = (&self.0.flat, &self.0.plan);
        self.solve(
            State::new(&self.0, progress),
            &plan.pieces,
            &plan.rest,
            &|var| flat.searches[&var],
            Vec::new(),
        )
    }

    /// Solves the `pieces` in turn, computes the `rest`, and verifies the skipped conditions.
    fn solve<'a>(
        &self,
        mut state: State<'a>,
        pieces: &'a [Piece],
        rest: &[Var],
        search: &dyn Fn(Var) -> Search,
        mut warnings: Vec<Warning>,
    ) -> Result<SteadyState, Error> {
        let flat = &self.0.flat;
        for piece in pieces {
            warnings.extend(solve_piece(flat, &mut state, piece, search)?);
        }
        state.compute(rest, FULL_ACCURACY)?;
        // A block with no outputs has not been solved yet.
        for dense in 0..flat.dense.len() {
            state.settle(dense, FULL_ACCURACY)?;
        }
        let State { values, sizes, dense, iterations, dense_solves, .. } = state;
        for &var in &flat.skipped {
            let (residual, relative) = (values[var], values[var].abs() / sizes[var].max(f64::MIN_POSITIVE));
            if relative > SKIP_TOLERANCE {
                return Err(Error::SkippedConditionFails(Miss {
                    equation: flat.name(var).to_owned(),
                    residual,
                    relative,
                }));
            }
        }
        let dense = dense.into_iter().flatten().map(|settled| settled.block).collect();
        Ok(SteadyState(Arc::new(Solution {
            system: self.clone(),
            values,
            sizes,
            dense,
            iterations,
            dense_solves,
            warnings,
        })))
    }
}

fn solve_piece<'a>(
    flat: &Flat,
    state: &mut State<'a>,
    piece: &'a Piece,
    search: &dyn Fn(Var) -> Search,
) -> Result<Vec<Warning>, Error> {
    state.compute(&piece.fixed, FULL_ACCURACY)?;
    let searches: Vec<Search> = piece.unknowns.iter().map(|&var| search(var)).collect();
    let (before, unknowns) = (state.iterations, flat.names(&piece.unknowns));
    let solution = match newton::solve(&mut PieceEquations { state, piece }, &searches) {
        Ok(solution) => solution,
        Err(Failure::Undefined(error)) => return Err(error),
        Err(Failure::Stuck(point)) => {
            let worst = worst(flat, piece, &point);
            let unknowns = unknowns.into_iter().zip(point.x).collect();
            return Err(Error::NoSteadyState { iterations: state.iterations - before, worst, unknowns });
        }
    };
    let mut warnings = Vec::new();
    if !solution.is_isolated {
        let message = format!(
            "the steady state may not be unique: to first order, {} cannot pin down {}",
            listed(&flat.names(&piece.equations)),
            listed(&unknowns)
        );
        warnings.push(Warning { code: NOT_UNIQUE, message });
    }
    if solution.point.error > 100.0 * newton::TOLERANCE {
        let message = format!("the steady state is approximate: {}", worst(flat, piece, &solution.point)[0]);
        warnings.push(Warning { code: "steady-state-inexact", message });
    }
    Ok(warnings)
}

/// The few equations that are furthest from holding.
fn worst(flat: &Flat, piece: &Piece, point: &Point) -> Vec<Miss> {
    let numbers = point.residuals.values.iter().zip(point.residuals.relative());
    let equations = flat.names(&piece.equations).into_iter().zip(numbers);
    let mut misses: Vec<Miss> =
        equations.map(|(equation, (&residual, relative))| Miss { equation, residual, relative }).collect();
    misses.sort_by(|a, b| b.relative.total_cmp(&a.relative));
    misses.truncate(3);
    misses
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
