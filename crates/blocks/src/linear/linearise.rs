//! The first derivatives of a subsystem.

use std::collections::BTreeMap;

use ndarray::ArcArray2;
use seqspace_notices::Progress;

use super::boundary::add_pins;
use super::operator::{Equation, size_of_terms};
use super::{Banded, HetJacobians, Operator};
use crate::error::Error;
use crate::graph::{CompiledFormula, EvaluationStep, Subsystem, Var};
use crate::linear::{Levels, TerminalCondition, add_shift_jacobian};
use crate::steady::SolvedSteadyState;

struct Context<'a> {
    steady: &'a SolvedSteadyState,
    levels: &'a Levels,
    terminal_condition: &'a TerminalCondition,
    progress: &'a Progress,
}

/// An equation for every needed variable that moves, in order.
pub(crate) struct Linearisation {
    pub horizon: usize,
    pub(super) equations: Vec<Equation>,
    /// Whether the unknowns move each variable.
    pub(super) is_endogenous: Vec<bool>,
    moves: Vec<bool>,
    subsystem: Subsystem,
}

impl Linearisation {
    /// Differentiates formulas along `levels`, and het blocks at the steady state, with respect to all that
    /// the unknowns and `inputs` move.
    pub fn new(
        steady: &SolvedSteadyState,
        levels: &Levels,
        terminal_condition: &TerminalCondition,
        subsystem: &Subsystem,
        inputs: &[Var],
        cache: &mut HetJacobians,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let context = Context { steady, levels, terminal_condition, progress };
        let mut is_endogenous = vec![false; steady.values().len()];
        for &var in &subsystem.unknowns {
            is_endogenous[var] = true;
        }
        let mut this = Self {
            horizon: levels.horizon(),
            equations: Vec::new(),
            moves: is_endogenous.clone(),
            is_endogenous,
            subsystem: subsystem.clone(),
        };
        for &var in inputs {
            this.moves[var] = true;
        }
        for step in steady.system().steps() {
            match step {
                EvaluationStep::Define(var, formula) if subsystem.needs(*var) => {
                    this.add_formula(&context, *var, formula)?
                }
                EvaluationStep::Define(..) => {}
                EvaluationStep::HetBlocks(blocks) => {
                    for &het in blocks {
                        this.add_het_block(&context, het, subsystem, cache)?;
                    }
                }
            }
        }
        Ok(this)
    }

    /// Whether the unknowns or the inputs move a variable.
    pub fn moves(&self, var: Var) -> bool {
        self.moves[var]
    }

    /// Whether a variable is among those that were differentiated.
    pub fn covers(&self, var: Var) -> bool {
        self.subsystem.needs(var)
    }

    pub fn is_endogenous(&self, var: Var) -> bool {
        self.is_endogenous[var]
    }

    /// The Jacobians of a het block's output, by input.
    pub fn matrices(&self, output: Var) -> impl Iterator<Item = (Var, ArcArray2<f64>)> {
        let terms =
            self.equations.iter().find(|(var, _)| *var == output).into_iter().flat_map(|(_, terms)| terms);
        terms.filter_map(|(input, term)| {
            if let Operator::Dense(matrix) = term { Some((*input, matrix.clone())) } else { None }
        })
    }

    /// The number of het blocks' Jacobians.
    pub fn pairs(&self) -> usize {
        self.equations
            .iter()
            .flat_map(|(_, terms)| terms)
            .filter(|(_, term)| term.as_banded().is_none())
            .count()
    }

    /// Every variable's path if some are `given`, or added to their equations, and no other unknown moves. A path that
    /// is given may end early, and one that is returned is empty if it is zero.
    pub fn direct_effects(&self, given: Vec<(Var, Vec<f64>)>) -> Vec<Vec<f64>> {
        let mut paths = vec![Vec::new(); self.moves.len()];
        for (var, mut path) in given {
            path.resize(self.horizon, 0.0);
            paths[var] = path;
        }
        for (var, terms) in &self.equations {
            let mut sum = std::mem::take(&mut paths[*var]);
            for (operand, term) in terms.iter().filter(|(operand, _)| !paths[*operand].is_empty()) {
                sum.resize(self.horizon, 0.0);
                term.add_times_path(&mut sum, &paths[*operand]);
            }
            paths[*var] = sum;
        }
        paths
    }

    /// Adds to the size of each variable that has an equation those of its terms, in which nothing cancels.
    pub fn add_term_sizes(&self, sizes: &mut [f64]) {
        for (var, terms) in &self.equations {
            sizes[*var] += size_of_terms(terms, sizes);
        }
    }

    /// The equations of the variables of `subsystem` that the unknowns move.
    pub(super) fn defined(&self, subsystem: &Subsystem) -> impl Iterator<Item = &Equation> {
        self.equations.iter().filter(|(var, _)| self.is_endogenous[*var] && subsystem.needs(*var))
    }

    /// The [defining equations](Self::defined), with only the terms that the unknowns move.
    pub(super) fn endogenous(&self, subsystem: &Subsystem) -> impl Iterator<Item = Equation> {
        self.defined(subsystem).map(|(var, terms)| {
            (*var, terms.iter().filter(|(operand, _)| self.is_endogenous[*operand]).cloned().collect())
        })
    }

    fn add(&mut self, var: Var, terms: Vec<(Var, Operator)>) {
        if !terms.is_empty() {
            self.moves[var] = true;
            self.is_endogenous[var] = terms.iter().any(|(operand, _)| self.is_endogenous[*operand]);
            self.equations.push((var, terms));
        }
    }

    fn add_formula(&mut self, context: &Context, var: Var, formula: &CompiledFormula) -> Result<(), Error> {
        let derivatives = formula.derivatives_along(self.horizon, |dated| context.levels.shifted(dated));
        let mut terms: BTreeMap<Var, Banded> = BTreeMap::new();
        for (&operand, derivatives) in
            formula.operands.iter().zip(derivatives).filter(|(operand, _)| self.moves[operand.var])
        {
            if let Some(date) = derivatives.iter().position(|derivative| !derivative.is_finite()) {
                let is_everywhere = derivatives.iter().all(|derivative| !derivative.is_finite());
                return Err(context.steady.system().flat().no_derivative(
                    var,
                    operand,
                    (!is_everywhere).then_some(date),
                ));
            }
            add_shift_jacobian(&mut terms, operand, derivatives, context.terminal_condition);
        }
        add_pins(&mut terms, var, self.horizon, context.terminal_condition);
        let nonzero = terms.into_iter().filter(|(_, banded)| !banded.is_zero());
        self.add(var, nonzero.map(|(operand, banded)| (operand, Operator::Banded(banded))).collect());
        Ok(())
    }

    fn add_het_block(
        &mut self,
        context: &Context,
        het: usize,
        subsystem: &Subsystem,
        cache: &mut HetJacobians,
    ) -> Result<(), Error> {
        let wiring = &context.steady.system().flat().het_blocks[het];
        let inputs: Vec<usize> =
            (0..wiring.inputs.len()).filter(|&input| self.moves[wiring.inputs[input]]).collect();
        let outputs: Vec<Var> = wiring.outputs.clone().filter(|&var| subsystem.needs(var)).collect();
        cache.complete(context.steady, het, (&inputs, &outputs), self.horizon, context.progress)?;
        for output in outputs {
            let term = |&input: &usize| Some((wiring.inputs[input], cache.get(output, input)?));
            self.add(output, inputs.iter().filter_map(term).collect());
        }
        Ok(())
    }
}
