//! The search for the root of one piece, and the tests of it that do not rest on the guesses.

use std::collections::HashMap;

use seqspace_linalg::max_abs;
use seqspace_notices::Warning;

use super::deflation::Factor;
use super::diagnosis::{no_steady_state, worst};
use super::newton::{self, Equations, NewtonError, Point, Residuals, Root};
use super::state::{PieceEquations, State, Tangents};
use super::units::{Measure, NEGLIGIBLE, SOLVED_ZERO};
use crate::error::{Error, SteadyError};
use crate::graph::{Piece, Search, Var};
use crate::thresholds::STEADY_TOLERANCE;

/// A solution earns a warning from this share of an equation's terms on. The margin spares one that noise kept just
/// short of the tolerance.
const INEXACT: f64 = 100.0 * STEADY_TOLERANCE;

/// A piece whose equations hold.
pub(super) struct SolvedPiece {
    /// False if the Jacobian may be singular.
    pub is_isolated: bool,
    pub warnings: Vec<Warning>,
}

/// Solves a piece in the units that `state` has for its unknowns or, if those are wrong, in the ones that the equations
/// give. The solution is left in `state`.
pub(super) fn solve_piece(
    state: &mut State,
    piece: &Piece,
    search: &dyn Fn(Var) -> Search,
) -> Result<SolvedPiece, Error> {
    state.compute(&piece.fixed, seqspace_household::FULL_ACCURACY)?;
    log::debug!("steady state, solving for {}", state.system.flat().names(&piece.unknowns).join(", "));
    let searches: Vec<Search> = piece.unknowns.iter().map(|&var| search(var)).collect();
    let mut equations = PieceEquations { state, piece };
    let mut root = equations.search_in_any_units(&searches)?;
    let mut warnings = Vec::new();
    if let Some(factor) = equations.vanished_factor(&searches) {
        match equations.search_past(factor, &searches) {
            Some(other) => root = other,
            None => {
                equations.residuals(&root.point.x, 0.0)?;
                warnings.extend(searches[factor.unknown].is_stated.then(|| equations.empty_equation(factor)));
            }
        }
    }
    warnings.extend(equations.doubts(&root));
    equations.state.sizes = equations.exact_sizes();
    Ok(SolvedPiece { is_isolated: root.is_isolated, warnings })
}

/// A search that found no root.
struct Failure {
    error: Error,
    /// The point that it took for one, if any.
    false_root: Option<Vec<f64>>,
}

impl PieceEquations<'_, '_> {
    fn search_in_any_units(&mut self, searches: &[Search]) -> Result<Root, Error> {
        let starts: Vec<f64> = searches.iter().map(|search| search.start).collect();
        let is_doubted = self.has_negligible_unit(&starts);
        if is_doubted && let Some(root) = self.search_in_other_units(searches, &starts) {
            return Ok(root);
        }
        let Failure { error, false_root } = match self.search(searches) {
            Ok(root) => return Ok(root),
            Err(failure) => *failure,
        };
        if error.is_bad_input() {
            return Err(error);
        }
        let measure_at = false_root.or((!is_doubted).then_some(starts));
        let measured = measure_at.and_then(|x| self.search_in_other_units(searches, &x));
        measured.or_else(|| self.search_without_tiny_guesses(searches)).ok_or(error)
    }

    /// Where the equations are flat they give no unit. As a last resort, a guess that would be rounding error in units
    /// of one is taken for zero.
    fn search_without_tiny_guesses(&mut self, searches: &[Search]) -> Option<Root> {
        let rounded: Vec<Search> = searches.iter().map(|it| starting_at(*it, it.start, 1.0)).collect();
        if rounded.iter().zip(searches).all(|(rounded, given)| rounded.start == given.start) {
            return None;
        }
        let units: Vec<f64> = rounded.iter().map(Search::unit).collect();
        self.search_in(&units, &rounded)
    }

    /// Searches in these `units`, and keeps them if that succeeds.
    fn search_in(&mut self, units: &[f64], searches: &[Search]) -> Option<Root> {
        log::debug!("steady state, searching in the units {units:?}");
        let used = self.state.units_of(&self.piece.unknowns);
        self.state.set_units(&self.piece.unknowns, units);
        let root = self.search(searches).ok();
        if root.is_none() {
            self.state.set_units(&self.piece.unknowns, &used);
        }
        root
    }

    /// The root at which `factor` is not zero, if one is found.
    fn search_past(&mut self, factor: Factor, searches: &[Search]) -> Option<Root> {
        log::debug!("steady state, an equation holds only as 0 = 0, so dividing it by its unknown");
        let x = self.root_without(factor, searches)?;
        let from_root: Vec<Search> =
            searches.iter().zip(x).map(|(search, start)| Search { start, ..*search }).collect();
        self.search(&from_root).ok()
    }

    fn empty_equation(&self, Factor { equation, unknown }: Factor) -> Warning {
        let flat = self.state.system.flat();
        let name = flat.name(self.piece.unknowns[unknown]);
        let finding = format!(
            "`{}` holds only because `{name}` fell from its guess to zero, and no other root was found; if zero is \
             meant, guess 0",
            flat.name(self.piece.equations[equation])
        );
        Warning::SteadyStateAtZero { finding }
    }

    /// Whether a unit of some unknown is lost among the terms of every equation at `x`. A search would be slow to fail
    /// on that, so cheap equations are asked first.
    fn has_negligible_unit(&mut self, x: &[f64]) -> bool {
        if self.is_costly() {
            return false;
        }
        let Ok(Residuals { sizes, .. }) = self.residuals(x, 0.0) else { return false };
        let Ok(jacobian) = self.jacobian() else { return false };
        jacobian.columns().into_iter().zip(&self.piece.unknowns).any(|(slopes, &var)| {
            let unit = self.state.units[var];
            slopes.iter().zip(&sizes).all(|(slope, size)| slope.abs() * unit <= NEGLIGIBLE * size)
        })
    }

    fn search(&mut self, searches: &[Search]) -> Result<Root, Box<Failure>> {
        let units = self.state.units_of(&self.piece.unknowns);
        let before = self.state.iterations;
        let error = match newton::solve(self, searches, &units) {
            Ok(root) => {
                return match self.check_zeros(&root.point) {
                    Ok(()) => Ok(root),
                    Err(error) => Err(Box::new(Failure { error, false_root: Some(root.point.x) })),
                };
            }
            Err(NewtonError::Undefined(error)) => error,
            Err(NewtonError::Stuck(dead_end)) => {
                no_steady_state(self.state, self.piece, searches, *dead_end, self.state.iterations - before)
            }
        };
        Err(Box::new(Failure { error, false_root: None }))
    }

    /// Searches from `x` in the units that are measured there, if they are not those that failed.
    fn search_in_other_units(&mut self, searches: &[Search], x: &[f64]) -> Option<Root> {
        let used = self.state.units_of(&self.piece.unknowns);
        self.residuals(x, 0.0).ok()?;
        let measure = self.measure_here().filter(|measure| measure.differs_from(&used))?;
        let restart = |((search, &x), &unit): ((&Search, &f64), &f64)| starting_at(*search, x, unit);
        let searches: Vec<Search> = searches.iter().zip(x).zip(&measure.units).map(restart).collect();
        self.search_in(&measure.units, &searches)
    }

    /// The measure at the point last evaluated, unless households have no derivatives there.
    fn measure_here(&mut self) -> Option<Measure> {
        let tangents = if self.is_costly() { self.tangents().ok()? } else { Tangents::new() };
        Some(self.measure(&tangents))
    }

    /// A search counts an unknown at zero as one of its units, or it could never end there. This refuses a root whose
    /// residuals are small only against that.
    fn check_zeros(&mut self, point: &Point) -> Result<(), Error> {
        if !point.x.contains(&0.0) {
            return Ok(());
        }
        let allowed = INEXACT.max(point.error);
        let exact = self.exact_sizes();
        let sizes = self.piece.equations.iter().map(|&var| exact[var]).collect();
        let mut residuals = Residuals { values: point.residuals.values.clone(), sizes };

        // A zero may stand for the rounding error of the terms that determine it, which its readers inherit.
        if max_abs(&residuals.relative()) > allowed
            && let Some(measure) = self.measure_here()
        {
            residuals.sizes = measure.terms;
        }
        if max_abs(&residuals.relative()) <= allowed {
            return Ok(());
        }
        let flat = self.state.system.flat();
        let miss = worst(flat, self.piece, &residuals).swap_remove(0);
        Err(SteadyError::FalseZero { miss, zeros: self.zeros() }.into())
    }

    /// The size of the terms that determine each unknown, at the solution in the state.
    pub(super) fn inherited_sizes(&mut self) -> Result<HashMap<Var, f64>, Error> {
        let tangents = if self.is_costly() { self.tangents()? } else { Tangents::new() };
        Ok(self.piece.unknowns.iter().copied().zip(self.measure(&tangents).inherited).collect())
    }

    /// The names of the unknowns that are zero.
    fn zeros(&self) -> Vec<String> {
        self.state
            .system
            .flat()
            .names(self.piece.unknowns.iter().filter(|&&var| self.state.values[var] == 0.0))
    }

    fn doubts(&self, root: &Root) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if root.point.error > INEXACT {
            let misses = worst(self.state.system.flat(), self.piece, &root.point.residuals);
            warnings.push(Warning::SteadyStateInexact { worst: misses[0].to_string() });
        }
        if root.is_collapsed {
            let finding = format!(
                "the equations have no derivative in {} there, and no other root was found; if there is one, give a \
                 guess above it",
                seqspace_notices::listed(&self.zeros())
            );
            warnings.push(Warning::SteadyStateAtZero { finding });
        }
        warnings
    }
}

/// The search from `value`, or from zero if `value` is only rounding error against `unit`.
pub(super) fn starting_at(search: Search, value: f64, unit: f64) -> Search {
    let is_zero = value.abs() < SOLVED_ZERO * unit && (search.lower..=search.upper).contains(&0.0);
    Search { start: if is_zero { 0.0 } else { value }, ..search }
}
