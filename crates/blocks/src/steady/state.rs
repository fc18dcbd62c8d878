//! The values of all variables during the search for a steady state, and their exact derivatives.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{Array2, ArrayView1};
use seqspace_household::FULL_ACCURACY;
use seqspace_linalg::axpy;
use seqspace_notices::{Progress, Stage};

use super::SolvedSteadyState;
use super::change::Held;
use super::newton::{Equations, Residuals};
use crate::error::Error;
use crate::graph::{CompiledFormula, Dated, HetSteadyState, Kind, Piece, System, Var, in_household};

/// The relative error of households' derivatives in a search. Newton's method gains about as many digits a step as its
/// derivatives have.
const DERIVATIVE_TOLERANCE: f64 = 1e-4;

/// A het block's latest solution.
pub(super) struct LatestSolution {
    inputs: Vec<f64>,
    tolerance: f64,
    pub block: Arc<dyn HetSteadyState>,
}

impl LatestSolution {
    /// A block remembers its derivatives, so one that another steady state shares is copied first.
    fn derivatives(&mut self, directions: &[Vec<f64>], tolerance: f64) -> Result<Array2<f64>, Error> {
        if let Some(own) = Arc::get_mut(&mut self.block) {
            return own.derivatives(directions, tolerance);
        }
        let mut copy = self.block.steady_state_near(&self.inputs, self.tolerance)?;
        let derivatives = copy.derivatives(directions, tolerance);
        self.block = copy.into();
        derivatives
    }
}

pub(super) struct State<'a> {
    pub system: &'a System,
    pub progress: &'a Progress,
    /// The steady state from which het blocks start their first solve.
    pub near: Option<&'a SolvedSteadyState>,
    pub held: Held,
    pub derivative_tolerance: f64,
    /// Whether households' derivatives need only keep their accounts.
    wants_accounts_only: bool,
    pub values: Vec<f64>,
    /// The size of the terms that make up each value. An unknown at zero has none, once its piece is solved.
    pub sizes: Vec<f64>,
    /// The unit of each unknown: the size that it has at zero, during a search.
    pub units: Vec<f64>,
    pub het_blocks: Vec<Option<LatestSolution>>,
    pub het_solves: usize,
    pub iterations: usize,
}

/// The derivatives of the variables that move, with respect to the unknowns of a piece.
pub(super) type Tangents = HashMap<Var, Vec<f64>>;

impl<'a> State<'a> {
    pub fn new(system: &'a System, progress: &'a Progress) -> Self {
        let count = system.flat().variables.len();
        let het_blocks = system.flat().het_blocks.iter().map(|_| None).collect();
        Self {
            system,
            progress,
            near: None,
            held: Held::Set(Vec::new()),
            derivative_tolerance: DERIVATIVE_TOLERANCE,
            wants_accounts_only: false,
            values: vec![f64::NAN; count],
            sizes: vec![0.0; count],
            units: vec![1.0; count],
            het_blocks,
            het_solves: 0,
            iterations: 0,
        }
    }

    /// Starts with the values of another steady state.
    pub fn near(near: &'a SolvedSteadyState, progress: &'a Progress) -> Self {
        let values = near.values().to_vec();
        let sizes = near.0.exact_sizes.clone();
        Self { near: Some(near), values, sizes, ..Self::new(near.system(), progress) }
    }

    pub fn units_of(&self, unknowns: &[Var]) -> Vec<f64> {
        unknowns.iter().map(|&var| self.units[var]).collect()
    }

    pub fn set_units(&mut self, unknowns: &[Var], units: &[f64]) {
        for (&var, &unit) in unknowns.iter().zip(units) {
            self.units[var] = unit;
        }
    }

    /// The sizes, if each of the `unknowns` that is zero has the size `at_zero`. `readers` are the formulas that follow.
    pub fn sizes_with(&self, unknowns: &[Var], readers: &[Var], at_zero: impl Fn(Var) -> f64) -> Vec<f64> {
        let mut sizes = self.sizes.clone();
        let mut is_changed = false;
        for &var in unknowns.iter().filter(|&&var| self.values[var] == 0.0) {
            is_changed |= sizes[var] != at_zero(var);
            sizes[var] = at_zero(var);
        }
        for &var in readers.iter().filter(|_| is_changed) {
            if let Some(formula) = &self.system.solve_order().formulas[var] {
                sizes[var] = formula.size_at(&self.values, &sizes).max(self.values[var].abs());
            }
        }
        sizes
    }

    /// Computes `vars` in order.
    pub fn compute(&mut self, vars: &[Var], tolerance: f64) -> Result<(), Error> {
        let flat = self.system.flat();
        let formulas = &self.system.solve_order().formulas;
        for &var in vars {
            if let Some(formula) = &formulas[var] {
                self.values[var] = formula.value_at(&self.values);
                self.sizes[var] = formula.size_at(&self.values, &self.sizes).max(self.values[var].abs());
            } else if let Kind::Output(het) = flat.variables[var].kind {
                let output = var - flat.het_blocks[het].outputs.start;
                let block = self.steady_state(het, tolerance)?;
                (self.values[var], self.sizes[var]) = (block.outputs()[output], block.size_of(output));
            }
            if !self.values[var].is_finite() {
                let operands = formulas[var].iter().flat_map(|formula| &formula.operands);
                return Err(flat.not_finite(
                    var,
                    self.values[var],
                    None,
                    operands.map(|&dated| (dated, self.values[dated.var])),
                ));
            }
        }
        Ok(())
    }

    /// Solves a het block, unless its latest solution, or that of the steady state nearby, will do.
    pub fn steady_state(&mut self, het: usize, tolerance: f64) -> Result<&dyn HetSteadyState, Error> {
        let wiring = &self.system.flat().het_blocks[het];
        let inputs: Vec<f64> = wiring.inputs.iter().map(|&var| self.values[var]).collect();
        let slot = &mut self.het_blocks[het];
        let same_system = self.near.filter(|near| near.system().is_same(self.system));
        if let Some(near) = same_system.filter(|near| near.has_inputs(het, &self.values)) {
            let shared =
                LatestSolution { inputs, tolerance: FULL_ACCURACY, block: near.het_blocks()[het].clone() };
            return Ok(slot.insert(shared).block.as_ref());
        }
        let solution = match slot.take_if(|latest| latest.inputs == inputs && latest.tolerance <= tolerance) {
            Some(latest) => latest,
            None => {
                self.het_solves += 1;
                let block = match slot
                    .as_ref()
                    .map(|latest| &latest.block)
                    .or(self.near.and_then(|near| near.het_blocks().get(het)))
                {
                    Some(nearest) => nearest.steady_state_near(&inputs, tolerance)?,
                    None => wiring.het_block.clone().steady_state(&inputs, tolerance)?,
                };
                LatestSolution { inputs, tolerance, block: block.into() }
            }
        };
        Ok(slot.insert(solution).block.as_ref())
    }

    fn tangent_of_formula(
        &self,
        var: Var,
        formula: &CompiledFormula,
        tangents: &Tangents,
        width: usize,
    ) -> Result<Vec<f64>, Error> {
        let mut tangent = vec![0.0; width];
        for (operand, derivative) in formula.derivatives_at(&self.values) {
            if let Some(moved) =
                tangents.get(&operand.var).filter(|moved| moved.iter().any(|&entry| entry != 0.0))
            {
                if !derivative.is_finite() {
                    return Err(self.system.flat().no_derivative(var, Dated { shift: 0, ..operand }, None));
                }
                axpy(&mut tangent, derivative, moved);
            }
        }
        Ok(tangent)
    }

    /// Each direction costs a solve, so they are the unknowns that move the block or the inputs that move,
    /// whichever are fewer.
    fn add_het_tangents(&mut self, het: usize, tangents: &mut Tangents, width: usize) -> Result<(), Error> {
        let wiring = &self.system.flat().het_blocks[het];
        let moves = Array2::from_shape_fn((wiring.inputs.len(), width), |(input, unknown)| {
            tangents.get(&wiring.inputs[input]).map_or(0.0, |tangent| tangent[unknown])
        });
        let inputs = nonzero(moves.rows());
        let unknowns = nonzero(moves.columns());
        let unit = |len, at| (0..len).map(|index| f64::from(index == at)).collect::<Vec<f64>>();
        // moves = sum over k of directions[k] * weights[k]'.
        let (directions, weights): (Vec<_>, Vec<_>) = if inputs.len() < unknowns.len() {
            inputs.iter().map(|&input| (unit(moves.nrows(), input), moves.row(input).to_vec())).unzip()
        } else {
            unknowns.iter().map(|&unknown| (moves.column(unknown).to_vec(), unit(width, unknown))).unzip()
        };
        let derivatives = match &mut self.het_blocks[het] {
            Some(solution) if !directions.is_empty() => {
                match solution.block.household().filter(|_| self.wants_accounts_only) {
                    Some((household, stationary)) => household
                        .accounting_derivatives(stationary, &directions)
                        .map_err(in_household(&self.system.flat().blocks[wiring.block].name))?,
                    None => solution.derivatives(&directions, self.derivative_tolerance)?,
                }
            }
            _ => Array2::zeros((wiring.outputs.len(), 0)),
        };
        for (output, along) in wiring.outputs.clone().zip(derivatives.rows()) {
            let mut tangent = vec![0.0; width];
            for (&derivative, weights) in along.iter().zip(&weights) {
                axpy(&mut tangent, derivative, weights);
            }
            tangents.insert(output, tangent);
        }
        Ok(())
    }
}

/// The positions of the lanes that are not all zero.
fn nonzero<'a>(lanes: impl IntoIterator<Item = ArrayView1<'a, f64>>) -> Vec<usize> {
    let lanes = lanes.into_iter().enumerate();
    lanes.filter(|(_, lane)| lane.iter().any(|&entry| entry != 0.0)).map(|(position, _)| position).collect()
}

/// One piece, as Newton's method sees it.
pub(super) struct PieceEquations<'s, 'a> {
    pub state: &'s mut State<'a>,
    pub piece: &'s Piece,
}

impl PieceEquations<'_, '_> {
    /// The derivatives of the unknowns in themselves.
    pub fn seeds(&self) -> Tangents {
        let width = self.piece.unknowns.len();
        let seed =
            |(position, &var): (usize, &Var)| (var, (0..width).map(|at| f64::from(at == position)).collect());
        self.piece.unknowns.iter().enumerate().map(seed).collect()
    }

    /// The derivatives of all that moves, at the point last evaluated.
    pub fn tangents(&mut self) -> Result<Tangents, Error> {
        let system = self.state.system;
        let width = self.piece.unknowns.len();
        let mut tangents = self.seeds();
        for &var in &self.piece.moving {
            if let Some(formula) = &system.solve_order().formulas[var] {
                tangents.insert(var, self.state.tangent_of_formula(var, formula, &tangents, width)?);
            } else if let Kind::Output(het) = system.flat().variables[var].kind
                && !tangents.contains_key(&var)
            {
                self.state.add_het_tangents(het, &mut tangents, width)?;
            }
        }
        Ok(tangents)
    }

    /// The equations' entries among `tangents`, as the rows of a matrix.
    pub fn rows_of(&self, tangents: &Tangents) -> Array2<f64> {
        let mut rows = Array2::zeros((self.piece.equations.len(), self.piece.unknowns.len()));
        for (mut row, equation) in rows.rows_mut().into_iter().zip(&self.piece.equations) {
            if let Some(tangent) = tangents.get(equation) {
                row.assign(&ArrayView1::from(tangent));
            }
        }
        rows
    }

    /// The size of each variable's terms at the point last evaluated, with none for an unknown at zero.
    pub fn exact_sizes(&self) -> Vec<f64> {
        self.state.sizes_with(&self.piece.unknowns, &self.piece.moving, |_| 0.0)
    }
}

impl Equations for PieceEquations<'_, '_> {
    fn residuals(&mut self, x: &[f64], tolerance: f64) -> Result<Residuals, Error> {
        self.state.progress.proceed()?;
        let state = &mut *self.state;
        for (&var, &value) in self.piece.unknowns.iter().zip(x) {
            state.values[var] = value;
            // A floor under any other size would let a steep slope near zero, as in `sqrt(x) + 1`, hide a residual.
            state.sizes[var] = if value == 0.0 { state.units[var] } else { value.abs() };
        }
        state.compute(&self.piece.moving, tolerance.max(FULL_ACCURACY))?;
        let (values, sizes) =
            self.piece.equations.iter().map(|&var| (state.values[var], state.sizes[var])).unzip();
        Ok(Residuals { values, sizes })
    }

    fn jacobian(&mut self) -> Result<Array2<f64>, Error> {
        let tangents = self.tangents()?;
        Ok(self.rows_of(&tangents))
    }

    fn accounting_jacobian(&mut self) -> Result<Option<Array2<f64>>, Error> {
        // A planner's system has the economy's equations, which have been tested, and its multipliers have their own
        // test.
        if self.state.system.flat().options.first_added.is_some() {
            return Ok(None);
        }
        self.state.wants_accounts_only = true;
        let jacobian = self.jacobian();
        self.state.wants_accounts_only = false;
        jacobian.map(Some)
    }

    fn is_costly(&self) -> bool {
        self.piece
            .moving
            .iter()
            .any(|&var| matches!(self.state.system.flat().variables[var].kind, Kind::Output(_)))
    }

    fn stepped(&mut self, error: f64) {
        self.state.iterations += 1;
        self.state.progress.report(Stage::SteadyState, self.state.iterations, Some(error));
    }
}
