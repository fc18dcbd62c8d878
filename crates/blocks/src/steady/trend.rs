//! Levels that grow or shrink for ever.
//!
//! At rest `P = P(-1) * (1 + pi)` is `pi * P = 0`. Unless `pi` is zero its only root is `P = 0`, which the level never
//! reaches, and from which no shock moves it. A deviation, `x = rho * x(-1) + e`, has the same root, but `e` moves it.

use std::collections::BTreeSet;

use seqspace_notices::{Warning, listed};

use super::singular::{GENERIC, responses};
use super::state::State;
use super::units::NEGLIGIBLE;
use crate::error::{Error, SteadyError};
use crate::graph::order::{self, Reads};
use crate::graph::{Dated, Piece, Search, System, Var};
use crate::thresholds::IMPLIED_TOLERANCE;

/// A rate of growth beyond any root of a level's law, as its inverse is below any.
const BEYOND_ROOTS: f64 = 1e6;

/// Refuses a steady state that exists only because a level with a trend is zero.
pub(super) fn check(state: &State, search: &dyn Fn(Var) -> Search) -> Result<Vec<Warning>, Error> {
    let State { system, values, units, .. } = state;
    let flat = system.flat();
    let has_fallen = |var: &Var| values[*var] == 0.0 && search(*var).start.abs() > NEGLIGIBLE * units[*var];
    let fallen: Vec<Var> = flat.unknowns.iter().copied().filter(has_fallen).collect();
    if fallen.is_empty() {
        return Ok(Vec::new());
    }

    // A level does not feed back into its own growth, as the number of infected does. So it has a piece of its own.
    let is_written = |var: Var| flat.options.first_added.is_none_or(|first| var < first);
    let is_at_zero = |piece: &&Piece| {
        piece.unknowns.iter().all(|&var| values[var] == 0.0)
            && piece.unknowns.iter().any(|var| fallen.contains(var))
            && piece.equations.iter().all(|&var| is_written(var) && !flat.skipped.contains(&var))
    };
    let pieces = Piece::along_paths(flat, &reads_at_guesses(system, values, &fallen, search));
    let mut warnings = Vec::new();
    for piece in pieces.iter().filter(is_at_zero) {
        warnings.extend(Law::new(system, piece).judge(values, &fallen, search)?);
    }
    Ok(warnings)
}

/// What moves each variable to first order, once the `fallen` unknowns are back at their guesses.
fn reads_at_guesses(
    system: &System,
    values: &[f64],
    fallen: &[Var],
    search: &dyn Fn(Var) -> Search,
) -> Reads {
    let mut values = values.to_vec();
    for &var in fallen {
        values[var] = search(var).start;
    }
    let mut reads = system.reads().clone();
    for (var, formula) in system.formulas() {
        values[var] = formula.value_at(&values);
        let moving = formula.derivatives_at(&values).filter(|(_, derivative)| *derivative != 0.0);
        reads[var] = moving.map(|(operand, _)| operand.var).collect();
    }
    reads
}

/// The equations of a piece, with their leads and lags.
struct Law<'a> {
    system: &'a System,
    piece: &'a Piece,
    /// The piece's unknowns, and the formulas between them and its equations.
    is_inside: Vec<bool>,
}

impl<'a> Law<'a> {
    fn new(system: &'a System, piece: &'a Piece) -> Self {
        let is_read = order::upstream(system.reads(), piece.equations.iter().copied(), |_| true);
        let mut is_inside = vec![false; is_read.len()];
        for &var in &piece.unknowns {
            is_inside[var] = true;
        }
        for (var, formula) in system.formulas().filter(|(var, _)| is_read[*var]) {
            is_inside[var] = formula.operands.iter().any(|operand| is_inside[operand.var]);
        }
        Self { system, piece, is_inside }
    }

    /// Refuses a lagged level whose growth moves with the economy, or that explodes. Any other may have zero for the end
    /// of its paths, so it gets a warning, if its guess or a shock to its growth says that zero is not meant.
    fn judge(
        &self,
        values: &[f64],
        fallen: &[Var],
        search: &dyn Fn(Var) -> Search,
    ) -> Result<Option<Warning>, Error> {
        let dates = self.dates(values);
        if dates.len() < 2 || !self.movers(values).is_empty() || self.has_dormant_term(values) {
            return Ok(None);
        }
        let guessed = self.evaluated(values, &|var| search(var).start);
        if !self.is_proportional(&guessed, &self.evaluated(values, &|var| 2.0 * search(var).start)) {
            return Ok(None);
        }

        let flat = self.system.flat();
        let levels = self.piece.unknowns.iter().copied().filter(|var| fallen.contains(var));
        let Some(level) = levels.min() else { return Ok(None) };
        let name = flat.name(level).to_owned();
        let equations = flat.names(&self.piece.equations);

        let drivers = self.movers(&guessed);
        let grows_with_a_variable = drivers.iter().any(|&var| !flat.variables[var].is_parameter());
        let is_unmeant = search(level).is_stated || drivers.iter().any(|&var| values[var] == 0.0);
        let is_lagged = dates.first().is_some_and(|&shift| shift < 0);
        if is_lagged && (grows_with_a_variable || (is_unmeant && self.explodes(values, level))) {
            return Err(SteadyError::Trend { name, equations }.into());
        }
        let finding = format!(
            "under {}, `{name}` grows or shrinks for ever unless it is zero, where no shock moves it; if it is a level \
             with a trend, use its rate of growth, and if zero is meant, guess 0",
            listed(&equations)
        );
        Ok(is_unmeant.then_some(Warning::SteadyStateAtZero { finding }))
    }

    /// The operands that move its formulas at `values`, to first order.
    fn operands(&self, values: &[f64]) -> Vec<Dated> {
        let formulas = self.system.formulas().filter(|(var, _)| self.is_inside[*var]);
        let derivatives = formulas.flat_map(|(_, formula)| formula.derivatives_at(values));
        derivatives.filter(|(_, derivative)| *derivative != 0.0).map(|(operand, _)| operand).collect()
    }

    /// The variables and parameters outside the piece among those operands.
    fn movers(&self, values: &[f64]) -> Vec<Var> {
        self.operands(values).into_iter().map(|it| it.var).filter(|&var| !self.is_inside[var]).collect()
    }

    /// The leads and lags of the others. With one date only, nothing grows.
    fn dates(&self, values: &[f64]) -> BTreeSet<i32> {
        self.operands(values).into_iter().filter(|it| self.is_inside[it.var]).map(|it| it.shift).collect()
    }

    /// Whether zero would stop being a root under other values outside the piece, as with `sigma * e` when both are
    /// zero. Each value moves by a share of its own, so that no two stay equal.
    fn has_dormant_term(&self, values: &[f64]) -> bool {
        let other = |(var, &value): (Var, &f64)| {
            let share = GENERIC / (var + 1) as f64;
            if value == 0.0 { share } else { value * (1.0 - share) }
        };
        let others: Vec<f64> = values.iter().enumerate().map(other).collect();
        let at_zero = self.evaluated(&others, &|_| 0.0);
        self.piece.equations.iter().any(|&var| at_zero[var].abs() > 0.0)
    }

    /// `values`, with the piece's unknowns set to `x`.
    fn evaluated(&self, values: &[f64], x: &dyn Fn(Var) -> f64) -> Vec<f64> {
        let mut values = values.to_vec();
        for &var in &self.piece.unknowns {
            values[var] = x(var);
        }
        for (var, formula) in self.system.formulas().filter(|(var, _)| self.is_inside[*var]) {
            values[var] = formula.value_at(&values);
        }
        values
    }

    /// Whether doubling the unknowns doubles residuals that are not all zero. Otherwise zero is one root of a curved
    /// law, as that of a diffusion, or one of a line of roots.
    fn is_proportional(&self, single: &[f64], double: &[f64]) -> bool {
        let doubles =
            |&var: &Var| (double[var] - 2.0 * single[var]).abs() <= IMPLIED_TOLERANCE * double[var].abs();
        self.piece.equations.iter().all(doubles) && self.piece.equations.iter().any(|&var| single[var] != 0.0)
    }

    /// Whether a lone level has a real root above 1, and none between 0 and 1.
    fn explodes(&self, values: &[f64], level: Var) -> bool {
        let [equation] = self.piece.equations[..] else { return false };
        let unknowns = &self.system.flat().unknowns;
        let Some(column) = unknowns.iter().position(|&var| var == level) else { return false };
        let is_positive = |growth| responses(self.system, values, growth)[equation][column] > 0.0;
        let [shrinking, resting, growing] = [1.0 / BEYOND_ROOTS, 1.0, BEYOND_ROOTS].map(is_positive);
        shrinking == resting && resting != growing
    }
}
