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

use super::newton::Equations;
use super::scaled::ScaledJacobian;
use super::solve_piece;
use super::state::{PieceEquations, State};
use crate::error::{Dependence, Error};
use crate::graph::{Kind, Piece, Search, System, Var, order};
use crate::thresholds::{INVOLVED, SINGULAR};

/// The tolerance of households' derivatives when the rank is tested. A search needs far less.
const EXACT_DERIVATIVES: f64 = 1e-11;
/// With households, a scaled singular value below this is zero: a thousand times the error of those derivatives.
const SINGULAR_WITH_HOUSEHOLDS: f64 = 1e-8;
/// A rate of growth that is no root of any model but by accident.
const GENERIC_GROWTH: f64 = 0.618_033_988_7;
/// A free direction reaches a household if it moves an input by this share of its size, or of 1. That is well above the
/// error of the direction itself.
const REACHES_INPUT: f64 = 1e-6;

/// Looks at all equations at once, at the solution in `state`, and decides what they leave open.
pub(super) fn resolve(
    system: &System,
    state: &mut State,
    whole: &Piece,
    search: &dyn Fn(Var) -> Search,
) -> Result<Vec<Warning>, Error> {
    let flat = system.flat();
    let found: Vec<f64> = whole.unknowns.iter().map(|&var| state.values[var]).collect();
    let usual = std::mem::replace(&mut state.derivative_tolerance, EXACT_DERIVATIVES);
    let mut equations = PieceEquations { state, piece: whole };
    let residuals = equations.residuals(&found, 0.0)?;
    let jacobian = equations.jacobian();
    let floor = if equations.is_costly() { SINGULAR_WITH_HOUSEHOLDS } else { SINGULAR };
    state.derivative_tolerance = usual;
    let columns =
        whole.unknowns.iter().zip(&found).map(|(&var, x)| x.abs().max(search(var).typical())).collect();
    let model = jacobian.ok().and_then(|jacobian| ScaledJacobian::of_terms(&jacobian, &residuals, columns));
    let Some(model) = model.filter(|model| model.nullity(floor) > 0) else { return Ok(Vec::new()) };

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
    let is_redundant = is_redundant(system, &state.values, whole, &model, count);

    for &var in &held {
        state.values[var] = search(var).start;
        state.sizes[var] = search(var).start.abs().max(search(var).typical());
    }
    let others = Piece {
        unknowns: whole.unknowns.iter().copied().filter(|var| !held.contains(var)).collect(),
        ..whole.clone()
    };
    let warning = match solve_piece(flat, state, &others, search) {
        Ok(_) if is_redundant => return Err(Error::Redundant(dependence)),
        Ok(_) => {
            let how = if flat.options.has_stated_starts { "normalised to" } else { "held at its guess," };
            let at = held.iter().map(|&var| format!("`{}` is {how} {}", flat.name(var), search(var).start));
            Warning::SteadyStateHeld { held: at.collect(), verified: dependence.equations }
        }
        // A double root is singular, and yet isolated.
        Err(_) => {
            PieceEquations { state, piece: whole }.residuals(&found, 0.0)?;
            Warning::SteadyStateSingular { dependence: dependence.to_string() }
        }
    };
    Ok(vec![warning])
}

fn positions(vars: &[Var], keep: impl Fn(&Var) -> bool) -> Vec<usize> {
    (0..vars.len()).filter(|&at| keep(&vars[at])).collect()
}

/// One unknown for each free direction, by elimination with pivoting. What is inherited from the past goes first.
fn to_hold(system: &System, whole: &Piece, mut directions: Array2<f64>) -> Vec<Var> {
    let lags = system.reach().lags;
    let is_held = |var: Var| system.flat().options.held.contains(&var);
    let rank = |var: Var| (is_held(var), system.flat().variables[var].kind == Kind::Unknown, lags[var] > 0);
    let mut held = Vec::new();
    for _ in 0..directions.ncols() {
        let lengths = directions.rows().into_iter().map(|row| row.dot(&row).sqrt());
        let candidates =
            whole.unknowns.iter().copied().zip(lengths).enumerate().filter(|(_, it)| it.1 > INVOLVED);
        let best = candidates.max_by(|(_, a), (_, b)| rank(a.0).cmp(&rank(b.0)).then(a.1.total_cmp(&b.1)));
        let Some((row, (var, length))) = best else { break };
        let pivot = (&directions.row(row) / length).insert_axis(Axis(0));
        directions = &directions - &directions.dot(&pivot.t()).dot(&pivot);
        held.push(var);
    }
    held
}

/// Whether the conditions depend on each other at every date, and not at rest only.
fn is_redundant(
    system: &System,
    values: &[f64],
    whole: &Piece,
    model: &ScaledJacobian,
    count: usize,
) -> bool {
    let flat = system.flat();
    let growing = responses(system, values, GENERIC_GROWTH);
    let width = growing.first().map_or(0, Vec::len);
    let mut symbol =
        Array2::from_shape_fn((flat.conditions.len(), width), |(row, at)| growing[flat.conditions[row]][at]);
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
            moved.abs() > REACHES_INPUT * values[input].abs().max(1.0)
        };
        flat.het_blocks
            .iter()
            .any(|wiring| wiring.outputs.clone().any(|var| is_read[var]) && wiring.inputs.iter().any(moves))
    };
    combinations.columns().into_iter().zip(directions.columns()).any(is_through_households)
}

/// Each variable's response to each unknown, and then to each household output, when that moves as `growth^t`.
fn responses(system: &System, values: &[f64], growth: f64) -> Vec<Vec<f64>> {
    let flat = system.flat();
    let outputs = flat.het_blocks.iter().flat_map(|wiring| wiring.outputs.clone());
    let free: Vec<Var> = flat.unknowns.iter().copied().chain(outputs).collect();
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
