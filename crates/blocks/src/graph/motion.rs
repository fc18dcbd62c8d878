//! Which variables move along a path, and which show only the solver's error, as a market's excess demand does.
//!
//! No size is small by itself, since units are the user's. So movement is traced from the shocks through the equations.
//! A formula moves unless its terms cancel. An unknown moves if it counts in a condition beside terms that do.

use std::collections::HashMap;
use std::sync::Arc;

use crate::graph::{Dated, HetSteadyState, Kind, System, Var};

/// What is left of terms that cancel, as a share of those terms. It is ten times the tolerance of a nonlinear path,
/// which is the least accurate kind.
const CANCELLED: f64 = 1e-9;

/// A solved path, as far as it matters here.
pub struct Excursion<'a> {
    /// The largest absolute deviation of each variable.
    pub peaks: &'a [f64],
    /// Whether only shocks move the economy, and no start away from the steady state.
    pub is_from_rest: bool,
    /// Whether the equations were solved in levels, so that their error is a share of levels and not of deviations.
    pub is_in_levels: bool,
}

/// A model's formulas to first order, at a steady state.
pub struct Sensitivities {
    system: System,
    /// Each defined variable in order, and the size of its derivative in each operand.
    slopes: Vec<(Var, Vec<(Dated, f64)>)>,
    /// For each output of households, the size of its derivative in each input that is not a parameter.
    household_slopes: HashMap<Var, Vec<(Var, f64)>>,
    term_sizes: Vec<f64>,
}

impl Sensitivities {
    /// Those of `system`, whose steady state has the `values` and the solved `het_blocks`.
    pub fn new(system: &System, values: &[f64], het_blocks: &[Arc<dyn HetSteadyState>]) -> Self {
        let mut term_sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
        let mut slopes = Vec::new();
        for (var, formula) in system.formulas() {
            term_sizes[var] = formula.size_at(values, &term_sizes).max(term_sizes[var]);
            let size = |slope: f64| if slope.is_finite() { slope.abs() } else { 0.0 };
            slopes.push((var, formula.derivatives_at(values).map(|(it, slope)| (it, size(slope))).collect()));
        }
        Self {
            system: system.clone(),
            slopes,
            household_slopes: household_slopes(system, het_blocks),
            term_sizes,
        }
    }

    /// Whether `value` is what rounding leaves of the terms of `var` in the steady state.
    pub fn is_rounding(&self, var: Var, value: f64) -> bool {
        value.abs() <= CANCELLED * self.term_sizes[var]
    }

    /// Whether each variable moves by more than the solver's error.
    pub fn moving(&self, path: &Excursion) -> Vec<bool> {
        let flat = self.system.flat();
        let may_move = self.not_pinned(path);
        let is_given = |var: Var| may_move[var] && (flat.variables[var].is_parameter() || !path.is_from_rest);
        let mut sources: Vec<bool> = (0..may_move.len()).map(is_given).collect();
        loop {
            let (moving, errors) = self.spread(&sources, path);
            let floors = self.floors(&errors);
            let is_moved = |&var: &Var| match flat.variables[var].kind {
                Kind::Unknown => path.peaks[var] > floors[var],
                Kind::Output(het) => {
                    let inputs = flat.het_blocks[het].inputs.iter().copied().filter(|&input| moving[input]);
                    self.household_error(var, inputs, path).is_some_and(|error| path.peaks[var] > error)
                }
                _ => false,
            };
            let found: Vec<Var> =
                (0..sources.len()).filter(|&var| may_move[var] && !sources[var]).filter(is_moved).collect();
            if found.is_empty() {
                return moving.into_iter().zip(may_move).map(|(moves, may)| moves && may).collect();
            }
            for var in found {
                sources[var] = true;
            }
        }
    }

    /// Follows the `sources` through the formulas. It gives whether each variable moves and, if any of its terms do,
    /// the error that they may leave in it.
    fn spread(&self, sources: &[bool], path: &Excursion) -> (Vec<bool>, Vec<Option<f64>>) {
        let mut moving = sources.to_vec();
        let mut errors: Vec<Option<f64>> =
            sources.iter().zip(path.peaks).map(|(&moves, peak)| moves.then_some(CANCELLED * peak)).collect();
        for (var, slopes) in &self.slopes {
            let terms = slopes.iter().filter_map(|(operand, slope)| Some(slope * errors[operand.var]?));
            let of_levels = if path.is_in_levels { CANCELLED * self.term_sizes[*var] } else { 0.0 };
            errors[*var] = terms.reduce(|a, b| a + b).map(|error| error.max(of_levels));
            moving[*var] = errors[*var].is_some_and(|error| path.peaks[*var] > error);
        }
        (moving, errors)
    }

    /// The error that some `moving` inputs may leave in an output of households, if there are any.
    fn household_error(
        &self,
        output: Var,
        moving: impl Iterator<Item = Var>,
        path: &Excursion,
    ) -> Option<f64> {
        let slopes = self.household_slopes.get(&output).map_or(&[][..], Vec::as_slice);
        let term = |input: Var| {
            let slope = slopes.iter().find(|(known, _)| *known == input).map_or(0.0, |(_, slope)| *slope);
            // The slope of a constant output is itself rounding error, so it also gets an elasticity of one.
            let moved = path.peaks[input] + if path.is_in_levels { self.term_sizes[input] } else { 0.0 };
            let share = path.peaks[input] / self.term_sizes[input];
            let of_level = if share < 1.0 { share * self.term_sizes[output] } else { 0.0 };
            of_level.max(slope * moved)
        };
        moving.map(term).reduce(|a, b| a + b).map(|terms| CANCELLED * terms)
    }

    /// The least move of each variable that would show above the `errors` of some condition.
    fn floors(&self, errors: &[Option<f64>]) -> Vec<f64> {
        let mut floors = vec![f64::INFINITY; errors.len()];
        for &condition in &self.system.flat().conditions {
            floors[condition] = errors[condition].unwrap_or(f64::INFINITY);
        }
        for (var, slopes) in self.slopes.iter().rev() {
            for (operand, slope) in slopes.iter().filter(|(_, slope)| *slope > 0.0) {
                floors[operand.var] = floors[operand.var].min(floors[*var] / slope);
            }
        }
        floors
    }

    /// Whether each variable is free to move. One is not if nothing else moves in a condition that reads it today and
    /// no later. So households' bonds stay put beside a fixed supply, however inexactly the market clears.
    fn not_pinned(&self, path: &Excursion) -> Vec<bool> {
        let mut may_move: Vec<bool> = path.peaks.iter().map(|&peak| peak > 0.0).collect();
        let mut is_pinned = vec![false; may_move.len()];
        for &condition in self.system.flat().conditions.iter().filter(|_| path.is_from_rest) {
            is_pinned[condition] = true;
        }
        loop {
            let pins = self.slopes.iter().filter(|(var, _)| is_pinned[*var]);
            let found: Vec<Var> = pins.filter_map(|(_, slopes)| only_mover(slopes, &may_move)).collect();
            if found.is_empty() {
                return may_move;
            }
            for var in found {
                may_move[var] = false;
                is_pinned[var] = true;
            }
        }
    }
}

fn household_slopes(
    system: &System,
    het_blocks: &[Arc<dyn HetSteadyState>],
) -> HashMap<Var, Vec<(Var, f64)>> {
    let flat = system.flat();
    let mut slopes = HashMap::new();
    for (wiring, block) in flat.het_blocks.iter().zip(het_blocks) {
        let is_variable = |&at: &usize| !flat.variables[wiring.inputs[at]].is_parameter();
        let inputs: Vec<usize> = (0..wiring.inputs.len()).filter(is_variable).collect();
        if inputs.is_empty() {
            continue;
        }
        // Without a derivative an output has no slopes, and so is never taken for an error.
        let Some(sizes) = block.early_slopes(&inputs) else { continue };
        for (output, sizes) in wiring.outputs.clone().zip(sizes.rows()) {
            slopes.insert(output, inputs.iter().map(|&at| wiring.inputs[at]).zip(sizes.to_vec()).collect());
        }
    }
    slopes
}

/// The one variable that may move in a formula, if the formula gives its value today from its own past.
fn only_mover(slopes: &[(Dated, f64)], may_move: &[bool]) -> Option<Var> {
    let mut movers = slopes.iter().filter(|(operand, _)| may_move[operand.var]);
    let (today, _) = movers.clone().find(|(operand, slope)| operand.shift == 0 && *slope > 0.0)?;
    movers.all(|(operand, _)| operand.var == today.var && operand.shift <= 0).then_some(today.var)
}
