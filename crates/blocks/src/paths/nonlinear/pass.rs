//! One pass through the model: every variable's path, given those of the parameters and unknowns.

use ndarray::{Array2, Axis};
use rayon::prelude::*;
use seqspace_linalg::add_product;

use crate::error::Error;
use crate::graph::{Dated, EvaluationStep, Var, in_household};
use crate::linear::{Levels, Linearisation, TerminalCondition};
use crate::steady::SolvedSteadyState;

/// The date from which households' inputs act only through their Jacobians, and those Jacobians.
type Cut<'a> = (usize, &'a Linearisation);

/// `starts` holds each het block's distribution at date 0, unless it is the stationary one.
pub(super) fn evaluate(
    steady: &SolvedSteadyState,
    levels: &mut Levels,
    terminal_condition: &TerminalCondition,
    starts: &[Option<Vec<f64>>],
    cut: Option<Cut>,
) -> Result<(), Error> {
    let system = steady.system();
    for step in system.steps() {
        match step {
            EvaluationStep::Define(var, formula) => {
                let path = formula.values_along(levels.horizon(), |dated| levels.shifted(dated));
                store(steady, levels, *var, &path, &formula.operands)?;
                levels.set_tail(*var, terminal_condition, steady.values());
            }
            EvaluationStep::HetBlocks(blocks) => {
                let paths: Vec<_> = blocks
                    .par_iter()
                    .map(|&het| het_path(steady, levels, het, starts[het].as_deref(), cut))
                    .collect();
                for (&het, paths) in blocks.iter().zip(paths) {
                    for (var, path) in system.flat().het_blocks[het].outputs.clone().zip(paths?.rows()) {
                        store(steady, levels, var, &path.to_vec(), &[])?;
                        levels.set_tail(var, terminal_condition, steady.values());
                    }
                }
            }
        }
    }
    Ok(())
}

fn het_path(
    steady: &SolvedSteadyState,
    levels: &Levels,
    het: usize,
    start: Option<&[f64]>,
    cut: Option<Cut>,
) -> Result<Array2<f64>, Error> {
    let inputs = &steady.system().flat().het_blocks[het].inputs;
    let block = &steady.het_blocks()[het];
    if start.is_none()
        && inputs.iter().all(|&var| levels.path(var).iter().all(|&level| level == steady.values()[var]))
    {
        let outputs = block.outputs();
        return Ok(Array2::from_shape_fn((outputs.len(), levels.horizon()), |(output, _)| outputs[output]));
    }
    let until =
        |end| Array2::from_shape_fn((inputs.len(), end), |(input, date)| levels.path(inputs[input])[date]);
    let Some(((end, linearisation), (household, stationary))) = cut.zip(block.household()) else {
        return block.path(until(levels.horizon()).view(), start);
    };
    let flat = steady.system().flat();
    let wiring = &steady.system().flat().het_blocks[het];
    let mut paths = (household.brief_path(stationary, until(end).view(), start, levels.horizon()))
        .map_err(in_household(&flat.blocks[wiring.block].name))?;
    for (output, mut path) in wiring.outputs.clone().zip(paths.rows_mut()) {
        for (input, jacobian) in linearisation.matrices(output) {
            let late =
                |(date, _)| if date < end { 0.0 } else { levels.path(input)[date] - steady.values()[input] };
            let late = Array2::from_shape_fn((levels.horizon(), 1), late);
            add_product(path.view_mut().insert_axis(Axis(1)), 1.0, jacobian.view(), late.view());
        }
    }
    Ok(paths)
}

fn store(
    steady: &SolvedSteadyState,
    levels: &mut Levels,
    var: Var,
    path: &[f64],
    operands: &[Dated],
) -> Result<(), Error> {
    if let Some(date) = path.iter().position(|level| !level.is_finite()) {
        let operands = operands.iter().map(|&dated| (dated, levels.shifted(dated)[date]));
        return Err(steady.system().flat().not_finite(var, path[date], Some(date), operands));
    }
    levels.path_mut(var).copy_from_slice(path);
    Ok(())
}
