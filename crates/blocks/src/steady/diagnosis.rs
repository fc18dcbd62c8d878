//! Why a search for the steady state ended where it did.

use std::collections::BTreeSet;

use super::newton::{DeadEnd, Residuals};
use super::scaled::ScaledJacobian;
use super::state::State;
use crate::error::{Dependence, Error, Finding, Miss};
use crate::graph::{FlatModel, Piece, Search, Var, order};
use crate::thresholds::INVOLVED;

/// Where a search fails, a direction that moves the scaled equations less than this is worth reporting. It is looser
/// than the test at a solution, since the search stopped short of one.
const WEAK_DIRECTION: f64 = 1e-6;
/// An unknown is pressed against a bound within this share of the way from its start, or of its unit. Steps
/// stop short of a bound, and take four tries to come this close.
const AT_BOUND: f64 = 1e-4;
/// How many of the equations that fail a message names.
const MOST_MISSES: usize = 3;

impl Dependence {
    /// From the `count` smallest singular values of a piece's Jacobian.
    pub(super) fn new(flat: &FlatModel, piece: &Piece, model: &ScaledJacobian, count: usize) -> Self {
        let (combinations, directions) = model.weakest(count);
        let involved =
            piece.equations.iter().zip(combinations.rows()).filter(|(_, row)| row.dot(row).sqrt() > INVOLVED);
        let changes = piece.unknowns.iter().zip(directions.rows()).zip(model.columns());
        let changes = changes.filter_map(|((&var, row), scale)| {
            let entry = row.iter().last().filter(|entry| entry.abs() > INVOLVED)?;
            Some((flat.name(var).to_owned(), entry * scale))
        });
        let mut direction: Vec<(String, f64)> = changes.collect();
        direction.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let largest = direction.first().map_or(1.0, |first| first.1);
        for (_, change) in direction.iter_mut() {
            *change /= largest;
        }
        let as_written: BTreeSet<_> = involved.map(|(var, _)| var).collect();
        Self { equations: flat.names(as_written), direction }
    }
}

pub(super) fn no_steady_state(
    state: &State,
    piece: &Piece,
    searches: &[Search],
    dead_end: DeadEnd,
    iterations: usize,
) -> Error {
    let flat = state.system.flat();
    let DeadEnd { point, model, obstacle } = dead_end;
    let singular = model.filter(|model| model.nullity(WEAK_DIRECTION) > 0);
    let mut findings: Vec<Finding> =
        singular.iter().map(|model| Finding::Singular(Dependence::new(flat, piece, model, 1))).collect();
    for ((&var, x), search) in piece.unknowns.iter().zip(&point.x).zip(searches) {
        let is_near =
            |bound: &f64| (x - bound).abs() < AT_BOUND * (search.start - bound).abs().min(state.units[var]);
        let bound = [search.lower, search.upper].into_iter().find(is_near);
        findings.extend(bound.map(|bound| Finding::AtBound { name: flat.name(var).to_owned(), bound }));
    }
    findings.extend(obstacle.map(|error| Finding::Obstacle(Box::new(error))));
    let worst = worst(flat, piece, &point.residuals);
    let unknowns = flat.names(&piece.unknowns).into_iter().zip(point.x).collect();
    Error::NoSteadyState { iterations, worst, unknowns, findings }
}

/// Adds to the failure of a piece the `earlier` pieces that it reads, and whose unknowns fell to zero from their
/// guesses.
pub(super) fn with_zeros_read(
    mut error: Error,
    state: &State,
    piece: &Piece,
    earlier: &[Piece],
    search: &dyn Fn(Var) -> Search,
) -> Error {
    let flat = state.system.flat();
    let is_read = order::upstream(state.system.reads(), piece.equations.iter().copied(), |_| true);
    let has_fallen = |&var: &Var| {
        is_read[var] && state.values[var] == 0.0 && search(var).is_stated && search(var).start != 0.0
    };
    if let Error::NoSteadyState { findings, .. } = &mut error {
        for Piece { unknowns, equations, .. } in
            earlier.iter().filter(|it| it.unknowns.iter().all(has_fallen))
        {
            findings.push(Finding::ReadsZero {
                unknowns: flat.names(unknowns),
                equations: flat.names(equations),
            });
        }
    }
    error
}

/// The few equations that are furthest from holding.
pub(super) fn worst(flat: &FlatModel, piece: &Piece, residuals: &Residuals) -> Vec<Miss> {
    let numbers = residuals.values.iter().zip(residuals.relative());
    let equations = flat.names(&piece.equations).into_iter().zip(numbers);
    let mut misses: Vec<Miss> =
        equations.map(|(equation, (&residual, relative))| Miss { equation, residual, relative }).collect();
    misses.sort_by(|a, b| b.relative.total_cmp(&a.relative));
    misses.truncate(MOST_MISSES);
    misses
}
