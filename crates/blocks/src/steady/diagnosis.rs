//! Why a search for the steady state ended where it did.

use std::collections::BTreeSet;

use super::newton::{DeadEnd, Point};
use super::scaled::ScaledJacobian;
use crate::error::{Dependence, Error, Finding, Miss};
use crate::graph::{FlatModel, Piece, Search};
use crate::thresholds::INVOLVED;

/// Where a search fails, a direction that moves the scaled equations less than this is worth reporting. It is looser
/// than the test at a solution, since the search stopped short of one.
const WEAK_DIRECTION: f64 = 1e-6;
/// An unknown is pressed against a bound within this share of the way from its start, or of its typical size. Steps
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
    flat: &FlatModel,
    piece: &Piece,
    searches: &[Search],
    dead_end: DeadEnd,
    iterations: usize,
) -> Error {
    let DeadEnd { point, model, obstacle } = dead_end;
    let singular = model.filter(|model| model.nullity(WEAK_DIRECTION) > 0);
    let mut findings: Vec<Finding> =
        singular.iter().map(|model| Finding::Singular(Dependence::new(flat, piece, model, 1))).collect();
    for ((&var, x), search) in piece.unknowns.iter().zip(&point.x).zip(searches) {
        let is_near =
            |bound: &f64| (x - bound).abs() < AT_BOUND * (search.start - bound).abs().min(search.typical());
        let bound = [search.lower, search.upper].into_iter().find(is_near);
        findings.extend(bound.map(|bound| Finding::AtBound { name: flat.name(var).to_owned(), bound }));
    }
    findings.extend(obstacle.map(|error| Finding::Obstacle(Box::new(error))));
    let worst = worst(flat, piece, &point);
    let unknowns = flat.names(&piece.unknowns).into_iter().zip(point.x).collect();
    Error::NoSteadyState { iterations, worst, unknowns, findings }
}

/// The few equations that are furthest from holding.
pub(super) fn worst(flat: &FlatModel, piece: &Piece, point: &Point) -> Vec<Miss> {
    let numbers = point.residuals.values.iter().zip(point.residuals.relative());
    let equations = flat.names(&piece.equations).into_iter().zip(numbers);
    let mut misses: Vec<Miss> =
        equations.map(|(equation, (&residual, relative))| Miss { equation, residual, relative }).collect();
    misses.sort_by(|a, b| b.relative.total_cmp(&a.relative));
    misses.truncate(MOST_MISSES);
    misses
}
