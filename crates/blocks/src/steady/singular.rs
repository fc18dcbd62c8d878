//! Steady states that are not isolated.
//!
//! Under a unit root the equations depend on each other at rest only. One unknown for each such root keeps its
//! guess, and all the equations must still hold. Any other dependence is an error in the model.
//!
//! The scaled Jacobian of all the equations has one small singular value for each dependence. Three cases are told
//! apart:
//!
//! - it vanishes when the calibrated parameters are held, so the targets do not determine them;
//! - it remains when every variable grows as `gᵗ`, or runs through households' budgets, so a condition is redundant;
//! - it is there for `g = 1` only, which is a unit root.

use ndarray::{Array1, Array2, ArrayView1, Axis};
use seqspace_linalg::{Svd, axpy, max_abs};
use seqspace_notices::Warning;

use super::newton::{Equations, Residuals};
use super::piece::{solve_piece, starting_at};
use super::scaled::ScaledJacobian;
use super::state::{PieceEquations, State};
use crate::error::{Dependence, Error};
use crate::graph::{Kind, Piece, Search, System, Var, order};
use crate::thresholds::{INVOLVED, SINGULAR};

/// The tolerance of households' derivatives when the rank is tested. A search needs far less.
const EXACT_DERIVATIVES: f64 = 1e-11;
/// With households, a scaled singular value below this is zero: a thousand times the error of those derivatives.
const SINGULAR_WITH_HOUSEHOLDS: f64 = 1e-8;
/// A number that is no root of any model but by accident.
pub(super) const GENERIC: f64 = 0.618_033_988_7;
/// A free direction reaches a household if it moves an input by this share of the size of its terms. That is well above
/// the error of the direction itself.
const REACHES_INPUT: f64 = 1e-6;
/// How far from a root another is looked for, as a share of an unknown's size. At a double root the equations then miss
/// by its square, which is far above their tolerance.
const NEIGHBOUR: f64 = 1e-2;
/// Two unknowns take equal parts in a free direction if those differ by less than this share: its error, with room.
const EQUAL_PARTS: f64 = 1e-6;

/// Looks at all equations at once, at the solution in `state`, and decides what they leave open.
pub(super) fn resolve(
    system: &System,
    state: &mut State,
    whole: &Piece,
    search: &dyn Fn(Var) -> Search,
) -> Result<Vec<Warning>, Error> {
    let flat = system.flat();
    let found: Vec<f64> = whole.unknowns.iter().map(|&var| state.values[var]).collect();
    let used = state.units_of(&whole.unknowns);
    let usual = std::mem::replace(&mut state.derivative_tolerance, EXACT_DERIVATIVES);
    let mut equations = PieceEquations { state, piece: whole };
    let values = equations.residuals(&found, 0.0)?.values;
    let tangents = equations.tangents();
    equations.state.derivative_tolerance = usual;
    let floor = if equations.is_costly() { SINGULAR_WITH_HOUSEHOLDS } else { SINGULAR };
    let Ok(tangents) = tangents else { return Ok(Vec::new()) };

    // The rank is judged in the units that the equations give, which no guess can distort.
    let measure = equations.measure(&tangents);
    let jacobian = equations.rows_of(&tangents);
    let were_units_wrong = measure.differs_from(&used);
    if were_units_wrong {
        state.set_units(&whole.unknowns, &measure.units);
    }
    let residuals = Residuals { values, sizes: measure.spans };
    let model = ScaledJacobian::of_terms(&jacobian, &residuals, measure.units);
    let Some(model) = model.filter(|model| model.nullity(floor) > 0) else {
        if !were_units_wrong {
            return Ok(Vec::new());
        }
        // The search took the root for an open one, and so may have stopped short of it.
        let values = state.values.clone();
        let units = state.units.clone();
        return Ok(
            solve_piece(state, whole, &|var| starting_at(search(var), values[var], units[var]))?.warnings
        );
    };

    let count = model.nullity(floor);
    log::debug!("steady state, {count} directions are left open");
    let dependence = Dependence::new(flat, whole, &model, count);
    let is_calibrated = |var: &Var| flat.variables[*var].kind == Kind::Calibrated;
    if whole.unknowns.iter().any(is_calibrated) {
        // A unit root is there whatever the calibration. Each skipped condition leaves one more direction free.
        let rows = positions(&whole.equations, |var| !flat.targets.contains(var));
        let free = model.nullity_within(&rows, &positions(&whole.unknowns, |var| !is_calibrated(var)), floor);
        if free < count + flat.skipped.len() {
            return Err(Error::CalibrationUndetermined(dependence));
        }
    }
    let held = to_hold(system, whole, model.weakest(count).1);
    let is_redundant = is_redundant(state, whole, &model, count);

    for &var in &held {
        state.values[var] = search(var).start;
        state.sizes[var] = search(var).start.abs();
    }
    let others = Piece {
        unknowns: whole.unknowns.iter().copied().filter(|var| !held.contains(var)).collect(),
        ..whole.clone()
    };
    let units = state.units.clone();
    let warning = match solve_piece(state, &others, &|var| {
        starting_at(search(var), search(var).start, units[var])
    }) {
        Ok(_) if is_redundant => return Err(Error::Redundant(dependence)),
        Ok(_) => {
            let how = if flat.options.has_stated_starts { "normalised to" } else { "held at its guess," };
            let at = held.iter().map(|&var| format!("`{}` is {how} {}", flat.name(var), search(var).start));
            Warning::SteadyStateHeld { held: at.collect(), verified: dependence.equations }
        }
        Err(_) if is_redundant && has_neighbour(state, whole, &found, &others, search) => {
            return Err(Error::Redundant(dependence));
        }
        // A double root is singular, and yet isolated.
        Err(_) => {
            PieceEquations { state, piece: whole }.residuals(&found, 0.0)?;
            Warning::SteadyStateSingular { dependence: dependence.to_string() }
        }
    };
    Ok(vec![warning])
}

/// Whether the equations also hold near the root `found`, once the unknowns that `others` leaves out have moved a
/// little.
fn has_neighbour(
    state: &mut State,
    whole: &Piece,
    found: &[f64],
    others: &Piece,
    search: &dyn Fn(Var) -> Search,
) -> bool {
    for (&var, &value) in whole.unknowns.iter().zip(found) {
        let step =
            if others.unknowns.contains(&var) { 0.0 } else { NEIGHBOUR * value.abs().max(state.units[var]) };
        state.values[var] = value + step;
        state.sizes[var] = state.values[var].abs();
    }
    let values = state.values.clone();
    solve_piece(state, others, &|var| Search { start: values[var], ..search(var) }).is_ok()
}

fn positions(vars: &[Var], keep: impl Fn(&Var) -> bool) -> Vec<usize> {
    (0..vars.len()).filter(|&at| keep(&vars[at])).collect()
}

/// One unknown for each free direction, by elimination with pivoting. What is inherited from the past goes first,
/// then what takes the largest part in the direction, then what was declared first.
fn to_hold(system: &System, whole: &Piece, mut directions: Array2<f64>) -> Vec<Var> {
    let lags = system.reach().lags;
    let is_held = |var: Var| system.flat().options.held.contains(&var);
    let rank = |var: Var| (is_held(var), system.flat().variables[var].kind == Kind::Unknown, lags[var] > 0);
    let mut held = Vec::new();
    for _ in 0..directions.ncols() {
        let lengths = directions.rows().into_iter().map(|row| row.dot(&row).sqrt());
        let candidates =
            whole.unknowns.iter().copied().zip(lengths).enumerate().filter(|(_, it)| it.1 > INVOLVED);
        let candidates: Vec<_> = candidates.map(|(row, (var, length))| (row, var, length)).collect();
        let best = candidates.iter().max_by(|a, b| rank(a.1).cmp(&rank(b.1)).then(a.2.total_cmp(&b.2)));
        let is_as_good = |it: &&(usize, Var, f64)| {
            best.is_some_and(|best| rank(it.1) == rank(best.1) && it.2 >= (1.0 - EQUAL_PARTS) * best.2)
        };
        let Some(&(row, var, length)) = candidates.iter().filter(is_as_good).min_by_key(|it| it.1) else {
            break;
        };
        let pivot = (&directions.row(row) / length).insert_axis(Axis(0));
        directions = &directions - &directions.dot(&pivot.t()).dot(&pivot);
        held.push(var);
    }
    held
}

/// Whether the conditions depend on each other at every date, and not at rest only.
fn is_redundant(state: &State, whole: &Piece, model: &ScaledJacobian, count: usize) -> bool {
    let State { system, values, sizes, .. } = state;
    let flat = system.flat();
    let growing = responses(system, values, GENERIC);
    let unit = |var: Var| {
        whole.unknowns.iter().position(|&it| it == var).map_or(sizes[var], |at| model.columns()[at])
    };
    let units: Vec<f64> = free_variables(system).into_iter().map(unit).collect();
    let entry = |(row, at): (usize, usize)| {
        let unit = if units[at] > 0.0 { units[at] } else { 1.0 };
        growing[flat.conditions[row]][at] * unit
    };
    let mut symbol = Array2::from_shape_fn((flat.conditions.len(), units.len()), entry);
    for axis in [0, 1, 0] {
        for mut lane in symbol.axis_iter_mut(Axis(axis)) {
            lane /= lane.dot(&lane).sqrt().max(f64::MIN_POSITIVE);
        }
    }
    if Svd::new(symbol.view()).is_ok_and(|svd| svd.values.iter().any(|&value| value < SINGULAR)) {
        return true;
    }
    // Households are stationary, so a dependence that runs through them is their budget constraint.
    let (combinations, directions) = model.weakest(count);
    let at_rest = responses(system, values, 1.0);
    let is_through_households = |(combination, direction): (ArrayView1<f64>, ArrayView1<f64>)| {
        let involved = whole.equations.iter().zip(combination).filter(|(_, weight)| weight.abs() > INVOLVED);
        let is_read = order::upstream(system.reads(), involved.map(|(&var, _)| var), |_| true);
        let change = |var: &Var| {
            whole
                .unknowns
                .iter()
                .position(|it| it == var)
                .map_or(0.0, |at| direction[at] * model.columns()[at])
        };
        let changes: Array1<f64> = flat.unknowns.iter().map(change).collect();
        let moves = |&input: &Var| {
            let moved: f64 =
                at_rest[input].iter().zip(&changes).map(|(derivative, change)| derivative * change).sum();
            moved.abs() > REACHES_INPUT * sizes[input]
        };
        flat.het_blocks
            .iter()
            .any(|wiring| wiring.outputs.clone().any(|var| is_read[var]) && wiring.inputs.iter().any(moves))
    };
    combinations.columns().into_iter().zip(directions.columns()).any(is_through_households)
}

/// The unknowns, and then the households' outputs.
fn free_variables(system: &System) -> Vec<Var> {
    let flat = system.flat();
    let outputs = flat.het_blocks.iter().flat_map(|wiring| wiring.outputs.clone());
    flat.unknowns.iter().copied().chain(outputs).collect()
}

/// Each variable's response to each unknown, and then to each household output, when that moves as `growth^t`.
pub(super) fn responses(system: &System, values: &[f64], growth: f64) -> Vec<Vec<f64>> {
    let free = free_variables(system);
    let mut responses = vec![vec![0.0; free.len()]; values.len()];
    for (at, &var) in free.iter().enumerate() {
        responses[var][at] = 1.0;
    }
    for (var, formula) in system.formulas() {
        let mut response = vec![0.0; free.len()];
        for (operand, derivative) in
            formula.derivatives_at(values).filter(|(it, _)| max_abs(&responses[it.var]) > 0.0)
        {
            axpy(&mut response, derivative * growth.powi(operand.shift), &responses[operand.var]);
        }
        responses[var] = response;
    }
    responses
}
