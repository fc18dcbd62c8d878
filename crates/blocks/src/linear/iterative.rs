//! General equilibrium by GMRES, where a dense system would be too large.
//!
//! The Jacobian is never formed. Paths of the unknowns go through the linear equations, and come out as conditions.

use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;
use seqspace_linalg::{Gmres, NotConverged, dot, gmres, max_abs};

use super::empty_terminal_rows::empty_terminal_rows;
use super::operator::{Equation, apply, irregular};
use super::preconditioner::Preconditioner;
use super::{Linearisation, Moves, Operator, ToeplitzSymbol};
use crate::error::Error;
use crate::graph::{Subsystem, Var};
use crate::steady::SolvedSteadyState;
use crate::thresholds::KRYLOV_BASIS;

/// The most products in one solve. It allows two restarts, and bounds the time to an error.
const MOST_PRODUCTS: usize = 3 * KRYLOV_BASIS;
/// A row or column of the scaled system, whose entries are of order one, is empty but for rounding up to this.
const EMPTY_LANE: f64 = 1e-14;
/// The residual of an answer, as a share of the right-hand side. It is near rounding error, so that the two solvers
/// agree.
const FULL_RESIDUAL: f64 = 1e-13;
/// The residual of a step or an estimate, as a share of the right-hand side. More digits would only cost products.
const ROUGH_RESIDUAL: f64 = 1e-6;
/// The residual that rounding alone leaves, as a share of the solution's length.
const PRODUCT_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A solution is allowed that error up to this many times the length of the right-hand side. With no limit, the huge
/// solution of a singular system would pass.
const LARGEST_GAIN: f64 = 1e4;
/// A solve that stops within this many times its tolerance will do, since that tolerance is itself an estimate.
const NEAR_MISS: f64 = 10.0;

/// How closely to solve.
#[derive(Clone, Copy)]
pub(super) enum Accuracy {
    /// For an answer.
    Full,
    /// For a step that will be corrected, or the estimate of an error.
    Rough,
}

impl Accuracy {
    /// The residual to aim for, as a share of the right-hand side.
    fn tolerance(self) -> f64 {
        match self {
            Self::Full => FULL_RESIDUAL,
            Self::Rough => ROUGH_RESIDUAL,
        }
    }
}

/// The Jacobian of the scaled conditions in the scaled unknowns. Both are stacked paths.
struct Jacobian {
    horizon: usize,
    variables: usize,
    equations: Vec<Equation>,
    unknowns: Vec<(Var, f64)>,
    conditions: Vec<(Var, f64)>,
    empty_terminal_rows: Vec<(usize, usize)>,
}

pub(super) struct Iterative {
    jacobian: Jacobian,
    preconditioner: Preconditioner,
}

impl Iterative {
    /// Fails unless an irregular right-hand side can be solved for. A singular system may have solutions for the
    /// shock at hand, but has none for that one.
    pub fn new(
        steady: &SolvedSteadyState,
        subsystem: &Subsystem,
        linearisation: &Linearisation,
    ) -> Result<Self, Error> {
        let horizon = linearisation.horizon;
        let symbol = ToeplitzSymbol::new(steady, linearisation, linearisation.horizon);
        let scales = symbol.scales();
        let preconditioner = Preconditioner::new(&symbol, &scales)
            .map_err(|_| Error::NotIterable { products: 0, relative: 1.0 })?;
        let mut jacobian = Jacobian {
            horizon,
            variables: steady.values().len(),
            equations: linearisation.endogenous(subsystem).collect(),
            unknowns: subsystem.unknowns.iter().copied().zip(scales.1).collect(),
            conditions: subsystem.conditions.iter().copied().zip(scales.0).collect(),
            empty_terminal_rows: Vec::new(),
        };
        let probe = irregular(subsystem.unknowns.len() * horizon);
        jacobian.empty_terminal_rows = jacobian.empty_terminal_rows(&probe);
        let this = Self { jacobian, preconditioner };
        this.iterate(&probe, Accuracy::Rough).1?;
        Ok(this)
    }

    /// Sets the endogenous variables, given a constant for each equation and then for each condition. After an error
    /// they are the best that was found.
    pub fn solve(
        &self,
        constants: &[Option<Operator>],
        moves: &mut Moves,
        accuracy: Accuracy,
    ) -> Result<(), Error> {
        let Some(width) = constants.iter().flatten().next().map(|any| any.shape().1) else { return Ok(()) };
        let jacobian = &self.jacobian;
        let direct =
            jacobian.stack(&jacobian.follow(vec![None; jacobian.variables], constants), constants, width);
        let solve =
            |column| self.iterate(&Vec::from_iter(direct.column(column).iter().map(|x| -x)), accuracy);
        let (columns, outcomes): (Vec<_>, Vec<_>) = (0..width).into_par_iter().map(solve).unzip();
        let unknowns = jacobian.unstack(width, |row, column| columns[column][row]);
        for (var, moved) in jacobian.follow(unknowns, constants).into_iter().enumerate() {
            moves[var] = moved.or(moves[var].take());
        }
        outcomes.into_iter().collect()
    }

    /// Raises the size of each unknown to that of the largest, in the units of the iterations.
    pub fn level_sizes(&self, sizes: &mut [f64]) {
        let unknowns = &self.jacobian.unknowns;
        let largest = unknowns.iter().map(|&(var, scale)| sizes[var] / scale).fold(0.0, f64::max);
        for &(var, scale) in unknowns {
            sizes[var] = scale * largest;
        }
    }

    /// The preconditioner acts first, so that GMRES sees the true residual.
    fn iterate(&self, rhs: &[f64], accuracy: Accuracy) -> (Vec<f64>, Result<(), Error>) {
        // In units of its largest entry, no square overflows.
        let unit = max_abs(rhs).max(f64::MIN_POSITIVE);
        let rhs: Vec<f64> = rhs.iter().map(|entry| entry / unit).collect();
        let length = |vector: &[f64]| dot(vector, vector).sqrt();
        // Rounding leaves a residual in proportion to the solution, which may be far larger than the right-hand side.
        let tolerance = |solution: &[f64]| {
            accuracy.tolerance() * length(&rhs)
                + PRODUCT_ROUNDING * length(solution).min(LARGEST_GAIN * length(&rhs))
        };
        let settings = Gmres {
            tolerance: tolerance(&self.precondition(&rhs)),
            restart: KRYLOV_BASIS,
            max_products: MOST_PRODUCTS,
        };
        let mut product =
            |x: &[f64], out: &mut [f64]| out.copy_from_slice(&self.jacobian.times(&self.precondition(x)));
        let mut found = vec![0.0; rhs.len()];
        let outcome = gmres(&mut product, &rhs, &mut found, &settings);
        let solution = self.precondition(&found);
        let outcome = match outcome {
            Err(NotConverged { residual, products })
                if residual.is_nan() || residual > NEAR_MISS * tolerance(&solution) =>
            {
                Err(Error::NotIterable { products, relative: residual / length(&rhs) })
            }
            _ => Ok(()),
        };
        (solution.into_iter().map(|entry| unit * entry).collect(), outcome)
    }

    fn precondition(&self, conditions: &[f64]) -> Vec<f64> {
        let horizon = self.jacobian.horizon;
        let paths = ArrayView2::from_shape((conditions.len() / horizon, horizon), conditions);
        self.preconditioner.apply(paths.expect("the conditions are whole paths")).into_iter().collect()
    }
}

impl Jacobian {
    fn times(&self, unknowns: &[f64]) -> Vec<f64> {
        let moves = self.follow(self.unstack(1, |row, _| unknowns[row]), &[]);
        let mut conditions: Vec<f64> = self.stack(&moves, &[], 1).into_iter().collect();
        for &(row, column) in &self.empty_terminal_rows {
            conditions[row] += unknowns[column];
        }
        conditions
    }

    fn empty_terminal_rows(&self, probe: &[f64]) -> Vec<(usize, usize)> {
        let image = self.times(probe);
        let column =
            |at: usize| self.times(&Vec::from_iter((0..probe.len()).map(|row| f64::from(row == at))));
        let is_empty_row = |row: usize| image[row].abs() <= EMPTY_LANE;
        empty_terminal_rows(self.unknowns.len(), self.horizon, is_empty_row, |at| {
            max_abs(&column(at)) <= EMPTY_LANE
        })
    }

    /// The moves of the unknowns, from the entries of their scaled stack.
    fn unstack(&self, width: usize, entry: impl Fn(usize, usize) -> f64) -> Moves {
        let mut moves = vec![None; self.variables];
        for (position, &(var, scale)) in self.unknowns.iter().enumerate() {
            let unscaled = |(date, column)| scale * entry(position * self.horizon + date, column);
            moves[var] =
                Some(Operator::Dense(Array2::from_shape_fn((self.horizon, width), unscaled).into_shared()));
        }
        moves
    }

    /// Adds what follows from the moves of the unknowns and from any `constants`.
    fn follow(&self, mut moves: Moves, constants: &[Option<Operator>]) -> Moves {
        for (row, (var, terms)) in self.equations.iter().enumerate() {
            moves[*var] = apply(constants.get(row).cloned().flatten(), terms, &moves);
        }
        moves
    }

    /// The scaled conditions, with any of their own `constants`.
    fn stack(&self, moves: &Moves, constants: &[Option<Operator>], width: usize) -> Array2<f64> {
        let mut stack = Array2::zeros((self.conditions.len() * self.horizon, width));
        let paths = stack.axis_chunks_iter_mut(Axis(0), self.horizon);
        for ((row, &(var, scale)), mut path) in (self.equations.len()..).zip(&self.conditions).zip(paths) {
            let terms = moves[var].iter().chain(constants.get(row).into_iter().flatten());
            for term in terms {
                term.add_to(path.view_mut(), scale);
            }
        }
        stack
    }
}
