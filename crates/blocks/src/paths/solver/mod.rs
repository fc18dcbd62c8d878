//! Jacobians and responses around one steady state, over one horizon.

mod backward;
mod budgets;
mod determinacy;
mod finish;
mod hessian;
mod lasting;
mod responses;
mod second_order;
mod winding;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use rayon::prelude::*;
use seqspace_notices::{Progress, Stage, Warning};

use crate::error::Error;
use crate::graph::{Subsystem, System, Var};
use crate::linear::{
    Factorisation, HetJacobians, Levels, Linearisation, Moves, Operator, Solver, TerminalCondition, Workload,
};
use crate::paths::kinks::Kinks;
use crate::paths::results::Jacobians;
use crate::second_order::SecondDerivatives;
use crate::steady::SolvedSteadyState;

/// The most dates of a path with no household. Beyond them memory runs out.
const LONGEST_PATH: usize = 1_000_000;
/// The most dates of anything that takes T x T matrices, each of which is then 800 MB.
const LONGEST_MATRIX: usize = 10_000;

/// The deviations of the shocked parameters.
pub(crate) type Shocked = BTreeMap<Var, Vec<f64>>;

/// A model around its steady state. It keeps household Jacobians and its factorisation for later calls.
pub struct PathSolver {
    steady: SolvedSteadyState,
    at_rest: Levels,
    progress: Progress,
    het_jacobians: HetJacobians,
    factorisation: Option<Factorisation>,
    examined: Option<determinacy::Examined>,
    ignores_determinacy: bool,
    solver: Solver,
    second_derivatives: Option<Arc<SecondDerivatives>>,
    kinks: OnceLock<Kinks>,
}

impl PathSolver {
    /// Dates run from 0 to `horizon - 1`. Nothing is computed until it is needed.
    ///
    /// # Errors
    ///
    /// If the horizon is zero, or too long for memory.
    pub fn new(steady: &SolvedSteadyState, horizon: usize, progress: &Progress) -> Result<Self, Error> {
        check_horizon(horizon, if steady.het_blocks().is_empty() { LONGEST_PATH } else { LONGEST_MATRIX })?;
        let at_rest = Levels::at_rest(steady.system(), steady.values(), horizon);
        Ok(Self {
            steady: steady.clone(),
            at_rest,
            progress: progress.clone(),
            het_jacobians: HetJacobians::default(),
            factorisation: None,
            examined: None,
            ignores_determinacy: false,
            solver: Solver::Automatic { room: f64::INFINITY },
            second_derivatives: None,
            kinks: OnceLock::new(),
        })
    }

    /// The steady state that it is around.
    pub(crate) fn steady(&self) -> &SolvedSteadyState {
        &self.steady
    }

    /// The number of dates.
    pub fn horizon(&self) -> usize {
        self.at_rest.horizon()
    }

    /// Chooses how to solve for general equilibrium.
    pub(crate) fn set_solver(&mut self, solver: Solver) {
        self.solver = solver;
        self.factorisation = None;
    }

    /// Changes the number of dates. Only the determinacy test and the settings are kept.
    ///
    /// # Errors
    ///
    /// If the horizon is zero, or too long for memory.
    pub fn set_horizon(&mut self, horizon: usize) -> Result<(), Error> {
        let fresh = Self::new(&self.steady, horizon, &self.progress)?;
        *self = Self {
            examined: self.examined.take(),
            ignores_determinacy: self.ignores_determinacy,
            solver: self.solver,
            het_jacobians: self.het_jacobians.for_other_horizon(),
            ..fresh
        };
        Ok(())
    }

    /// A solver with the same dates and settings around a steady state that was derived from this one. They share
    /// the Jacobians of every household block that the change left alone, whichever of them computes these.
    ///
    /// # Errors
    ///
    /// If the horizon is too long for the model of `steady`.
    pub fn moved_to(&mut self, steady: &SolvedSteadyState) -> Result<Self, Error> {
        let fresh = Self::new(steady, self.horizon(), &self.progress)?;
        let het_jacobians = self.het_jacobians.share(&self.steady, fresh.horizon(), steady);
        Ok(Self {
            het_jacobians,
            ignores_determinacy: self.ignores_determinacy,
            solver: self.solver,
            ..fresh
        })
    }

    /// Computes now the household Jacobians that shocks to `inputs` need, so that they can be timed alone.
    ///
    /// # Errors
    ///
    /// If an input cannot be shocked, or a derivative does not exist.
    pub fn prepare_households(&mut self, inputs: &[&str]) -> Result<(), Error> {
        let inputs = self.shockable(inputs)?;
        self.linearise(&self.whole(), &inputs, &TerminalCondition::default()).map(drop)
    }

    /// Factors the general-equilibrium Jacobian now, so that this can be timed alone.
    ///
    /// # Errors
    ///
    /// If the linear model does not exist, is singular, or is not determinate.
    pub fn factor(&mut self) -> Result<(), Error> {
        if self.factorisation.is_none() {
            self.for_paths(&[])?;
        }
        Ok(())
    }

    /// General-equilibrium Jacobians with respect to parameters. No `outputs` means all variables.
    ///
    /// # Errors
    ///
    /// If a name does not fit, the horizon is too long, or the linear model has no unique solution.
    pub fn jacobian(&mut self, inputs: &[&str], outputs: &[&str]) -> Result<Jacobians, Error> {
        check_horizon(self.at_rest.horizon(), LONGEST_MATRIX)?;
        let steady = self.steady.clone();
        let system = steady.system();
        let (_, inputs, outputs) = self.select(None, inputs, outputs)?;
        let (linearisation, factorisation) =
            self.equilibrium(Subsystem::new(system, 0, &outputs), &inputs)?;
        let mut jacobians = jacobians(&steady, &linearisation, factorisation, &inputs, &outputs)?;
        self.check_inputs(&linearisation, &inputs)?;
        jacobians.warnings.extend(self.kinks().under_derivatives(&linearisation).chain(self.doubt()));
        Ok(jacobians)
    }

    /// The Jacobians of one block, with all else held fixed. No `outputs` means all of the block's.
    ///
    /// # Errors
    ///
    /// If a name does not fit the block, the horizon is too long, or the block is singular.
    pub fn block_jacobian(
        &mut self,
        block: &str,
        inputs: &[&str],
        outputs: &[&str],
    ) -> Result<Jacobians, Error> {
        check_horizon(self.at_rest.horizon(), LONGEST_MATRIX)?;
        let system = self.steady.system().clone();
        let flat = system.flat();
        let (index, inputs, outputs) = self.select(Some(block), inputs, outputs)?;
        let subsystem = Subsystem::new(&system, index, &outputs);
        let linearisation = self.linearise(&subsystem, &inputs, &TerminalCondition::default())?;
        let factorisation = Factorisation::new(flat, &subsystem, &linearisation)?;
        let mut jacobians = jacobians(&self.steady, &linearisation, &factorisation, &inputs, &outputs)?;
        jacobians.warnings.extend(self.kinks().under_derivatives(&linearisation));
        Ok(jacobians)
    }

    fn system(&self) -> &System {
        self.steady.system()
    }

    fn whole(&self) -> Subsystem {
        Subsystem::new(self.system(), 0, &self.system().outputs_of(0))
    }

    fn shockable(&self, inputs: &[&str]) -> Result<Vec<Var>, Error> {
        inputs.iter().map(|input| self.system().shockable(input)).collect()
    }

    /// A block's position, and some of its inputs and outputs. No `block` is the whole model, with its parameters.
    fn select(
        &self,
        block: Option<&str>,
        inputs: &[&str],
        outputs: &[&str],
    ) -> Result<(usize, Vec<Var>, Vec<Var>), Error> {
        let system = self.system();
        let Some(block) = block else {
            let inputs = self.shockable(inputs)?;
            let outputs = match outputs {
                [] => system.outputs_of(0),
                names => names
                    .iter()
                    .map(|name| system.flat().require("variable", name))
                    .collect::<Result<_, _>>()?,
            };
            return Ok((0, inputs, outputs));
        };
        let flat = system.flat();
        let names = system.flat().blocks.iter().map(|block| block.name.as_str());
        let index = flat
            .blocks
            .iter()
            .rposition(|known| known.name == block)
            .ok_or_else(|| Error::no_such("block", block, names))?;
        let select = |names: &[&str], side, known: Vec<Var>| -> Result<Vec<Var>, Error> {
            let missing = |name: &str| Error::NotInBlock {
                name: name.to_owned(),
                side,
                block: block.to_owned(),
                known: flat.names(&known),
            };
            names
                .iter()
                .map(|name| flat.find(name).filter(|var| known.contains(var)).ok_or_else(|| missing(name)))
                .collect()
        };
        let inputs = select(inputs, "inputs", system.inputs_of(index))?;
        let outputs = if outputs.is_empty() {
            system.outputs_of(index)
        } else {
            select(outputs, "outputs", system.outputs_of(index))?
        };
        Ok((index, inputs, outputs))
    }

    fn linearise(
        &mut self,
        subsystem: &Subsystem,
        inputs: &[Var],
        terminal_condition: &TerminalCondition,
    ) -> Result<Linearisation, Error> {
        Linearisation::new(
            &self.steady,
            &self.at_rest,
            terminal_condition,
            subsystem,
            inputs,
            &mut self.het_jacobians,
            &self.progress,
        )
    }

    /// The linear model of at least `subsystem`, with the cached factorisation if that covers it.
    fn equilibrium(
        &mut self,
        subsystem: Subsystem,
        inputs: &[Var],
    ) -> Result<(Linearisation, &Factorisation), Error> {
        self.factorisation.take_if(|cached| !cached.subsystem().covers(&subsystem));
        let subsystem = self.factorisation.as_ref().map_or(subsystem, |cached| cached.subsystem().clone());
        self.factored(&subsystem, &subsystem, inputs, Workload::Jacobians)
    }

    /// The linear model of every variable. For a path it is cheapest to factor only what the conditions read.
    fn for_paths(&mut self, inputs: &[Var]) -> Result<Linearisation, Error> {
        let whole = self.whole();
        self.factorisation.take_if(|cached| !whole.covers(cached.subsystem()));
        Ok(self.factored(&whole, &Subsystem::new(self.system(), 0, &[]), inputs, Workload::Paths)?.0)
    }

    /// Linearises `subsystem`, and factors `core` unless a factorisation is cached.
    fn factored(
        &mut self,
        subsystem: &Subsystem,
        core: &Subsystem,
        inputs: &[Var],
        workload: Workload,
    ) -> Result<(Linearisation, &Factorisation), Error> {
        let (linearisation, factorisation) = match self.try_to_factor(subsystem, core, inputs, workload) {
            Err(error @ (Error::Singular { .. } | Error::NotIterable { .. })) => {
                if let Some(found) = self.refuted_at_start()?.filter(|_| !self.ignores_determinacy) {
                    return Err(Error::NotDeterminate(Box::new(found)));
                }
                if !self.pin_last_dates()? {
                    return Err(error);
                }
                self.try_to_factor(subsystem, core, inputs, workload)?
            }
            outcome => outcome?,
        };
        Ok((linearisation, self.factorisation.insert(factorisation)))
    }

    fn try_to_factor(
        &mut self,
        subsystem: &Subsystem,
        core: &Subsystem,
        inputs: &[Var],
        workload: Workload,
    ) -> Result<(Linearisation, Factorisation), Error> {
        let choice = (self.solver, workload);
        if self.examined.is_none() && !self.steady.het_blocks().is_empty() {
            // One sweep serves the test and the solve. The test seldom changes the terminal condition, so the
            // factorisation need not wait for it.
            let plain = self.linearise(subsystem, inputs, &TerminalCondition::default())?;
            let steady = self.steady.clone();
            self.progress.proceed()?;
            self.progress.report(Stage::Factorisation, 0, None);
            let (factored, terminal_condition) = rayon::join(
                || Factorisation::of_equilibrium(&steady, core, &plain, choice),
                || self.terminal_condition(),
            );
            if terminal_condition?.is_steady_state(plain.horizon) {
                return Ok((plain, factored?));
            }
        }
        let terminal_condition = self.terminal_condition()?;
        let linearisation = self.linearise(subsystem, inputs, &terminal_condition)?;
        let cached =
            self.factorisation.take().filter(|cached| !cached.is_too_slow(linearisation.horizon, choice));
        if let Some(cached) = cached {
            return Ok((linearisation, cached));
        }
        self.progress.proceed()?;
        self.progress.report(Stage::Factorisation, 0, None);
        let factorisation = Factorisation::of_equilibrium(&self.steady, core, &linearisation, choice)?;
        Ok((linearisation, factorisation))
    }

    /// The kinks of the model's formulas.
    fn kinks(&self) -> &Kinks {
        self.kinks.get_or_init(|| Kinks::new(&self.steady))
    }
}

fn check_horizon(horizon: usize, most: usize) -> Result<(), Error> {
    if (1..=most).contains(&horizon) { Ok(()) } else { Err(Error::Horizon { horizon, most }) }
}

fn input_warnings(system: &System, inputs: &[Var]) -> Vec<Warning> {
    let parameters = inputs.iter().filter(|&&var| system.flat().variables[var].is_parameter());
    parameters.flat_map(|&var| system.warnings_for(var)).collect()
}

fn jacobians(
    steady: &SolvedSteadyState,
    linearisation: &Linearisation,
    factorisation: &Factorisation,
    inputs: &[Var],
    outputs: &[Var],
) -> Result<Jacobians, Error> {
    let system = steady.system();
    let flat = system.flat();
    let horizon = linearisation.horizon;
    let solve = |&input: &Var| -> Result<Vec<Array2<f64>>, Error> {
        let mut moves: Moves = vec![None; flat.variables.len()];
        moves[input] = Some(Operator::diagonal(vec![1.0; horizon]));
        let (moves, _) = factorisation.respond(flat, linearisation, moves)?;
        let wanted: Moves = outputs.iter().map(|&var| moves[var].clone()).collect();
        // With no other owner left, a matrix is handed over without a copy.
        drop(moves);
        Ok(wanted
            .into_iter()
            .map(|moved| moved.map_or_else(|| Array2::zeros((horizon, horizon)), Operator::into_dense))
            .collect())
    };
    let mut matrices = vec![Vec::new(); outputs.len()];
    for by_output in inputs.par_iter().map(solve).collect::<Vec<_>>() {
        for (row, matrix) in matrices.iter_mut().zip(by_output?) {
            row.push(matrix);
        }
    }
    let mut warnings = input_warnings(system, inputs);
    warnings.extend(steady.jumps(&|var| linearisation.covers(var), &|var| linearisation.moves(var)));
    Ok(Jacobians { inputs: flat.names(inputs), outputs: flat.names(outputs), matrices, warnings })
}
