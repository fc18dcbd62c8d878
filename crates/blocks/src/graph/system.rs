//! A compiled model: flat, checked and sorted.

use std::collections::BTreeMap;
use std::sync::Arc;

use seqspace_expr::{Diagnostic, Formula};
use seqspace_notices::Warning;

use super::solve_order::SolveOrder;
use crate::error::Error;
use crate::graph::order::{self, Reads};
use crate::graph::{CompiledFormula, Dated, FlatModel, Kind, ModelDefinition, Source, Var};

/// A model that is ready to be solved. Clones share their data.
#[derive(Clone)]
pub struct System(Arc<Sorted>);

struct Sorted {
    flat: FlatModel,
    reads: Reads,
    steps: Vec<EvaluationStep>,
    solve_order: SolveOrder,
}

/// How far any formula reads each variable, in periods.
pub struct Reach {
    /// The longest lag of each.
    pub lags: Vec<usize>,
    /// The longest lead of each.
    pub leads: Vec<usize>,
}

impl Reach {
    /// The longest lag of any variable.
    pub fn longest_lag(&self) -> usize {
        self.lags.iter().copied().fold(0, usize::max)
    }

    /// The longest lead of any variable.
    pub fn longest_lead(&self) -> usize {
        self.leads.iter().copied().fold(0, usize::max)
    }
}

pub(crate) enum EvaluationStep {
    Define(Var, Box<CompiledFormula>),
    /// Het blocks that do not read each other.
    HetBlocks(Vec<usize>),
}

impl System {
    /// Checks a model, and sorts its equations.
    ///
    /// # Errors
    ///
    /// If a formula or a name is wrong, definitions form a cycle, or equations and unknowns differ in number.
    pub fn compile(definition: &ModelDefinition) -> Result<Self, Error> {
        Self::from_flat(FlatModel::build(definition)?)
    }

    /// Sorts the equations of a flat model.
    ///
    /// # Errors
    ///
    /// If definitions form a cycle, or the steady state has too few or too many equations.
    pub fn from_flat(mut flat: FlatModel) -> Result<Self, Error> {
        let sorted = order::sort(&dynamic_reads(&flat))
            .map_err(|cycle| Error::Cycle { names: flat.names(&cycle), place: flat.first_place(&cycle) })?;
        let solve_order = SolveOrder::new(&mut flat)?;
        // Ordering the steady state may have added variables.
        let reads = dynamic_reads(&flat);
        let steps = schedule(&mut flat, &reads, &sorted);
        Ok(Self(Arc::new(Sorted { flat, reads, steps, solve_order })))
    }

    /// Its variables and equations.
    pub fn flat(&self) -> &FlatModel {
        &self.0.flat
    }

    /// What each variable reads along a path.
    pub fn reads(&self) -> &Reads {
        &self.0.reads
    }

    /// How to compute every variable along a path, given parameters and unknowns.
    pub(crate) fn steps(&self) -> &[EvaluationStep] {
        &self.0.steps
    }

    /// The pieces of the steady state, in the order in which they are solved.
    pub(crate) fn solve_order(&self) -> &SolveOrder {
        &self.0.solve_order
    }

    /// Whether the two are clones of one system.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether any block is a distribution of households.
    pub fn has_households(&self) -> bool {
        !self.flat().het_blocks.is_empty()
    }

    /// Whether nothing in the model depends on its own future: it has no household, and only parameters have leads.
    pub(crate) fn looks_only_back(&self) -> bool {
        let is_ahead =
            |operand: &Dated| operand.shift > 0 && !self.flat().variables[operand.var].is_parameter();
        !self.has_households() && !self.formulas().any(|(_, formula)| formula.operands.iter().any(is_ahead))
    }

    /// The most periods by which a change can reach a later or earlier date through formulas alone.
    pub fn memory(&self) -> usize {
        let mut delays = vec![0; self.reads().len()];
        for (var, formula) in self.formulas() {
            let through = |operand: &Dated| delays[operand.var] + operand.shift.unsigned_abs() as usize;
            delays[var] = formula.operands.iter().map(through).max().unwrap_or(0);
        }
        delays.into_iter().max().unwrap_or(0)
    }

    /// Refuses a formula that could not stand in a definition of this model.
    ///
    /// # Errors
    ///
    /// If it does not parse, or names what the model lacks.
    pub fn check_formula(&self, formula: &Formula) -> Result<(), Diagnostic> {
        self.flat().clone().lower_dynamic(formula, &formula.expression()?).map(drop)
    }

    /// Refuses an input that cannot be shocked, and says what a shock to it would leave behind.
    ///
    /// # Errors
    ///
    /// If `input` is no parameter, sets the size of a grid, or enters no dynamic equation.
    pub fn check_shock(&self, input: &str) -> Result<Vec<Warning>, Error> {
        Ok(self.warnings_for(self.shockable(input)?))
    }
}

fn dynamic_reads(flat: &FlatModel) -> Reads {
    let reads = flat.variables.iter().map(|variable| match variable.kind {
        Kind::Defined(node) => flat.variables_in(node).collect(),
        Kind::Output(het) => flat.het_blocks[het].inputs.clone(),
        _ => Vec::new(),
    });
    reads.collect()
}

/// The het blocks whose inputs are ready, and then the definitions that they allow.
#[derive(Default)]
struct Round {
    het_blocks: Vec<usize>,
    definitions: Vec<EvaluationStep>,
}

/// Groups the work in rounds, so that het blocks can run side by side.
fn schedule(flat: &mut FlatModel, reads: &Reads, sorted: &[Var]) -> Vec<EvaluationStep> {
    let mut round = vec![0; reads.len()];
    let mut rounds: BTreeMap<usize, Round> = BTreeMap::new();
    for &var in sorted {
        round[var] = reads[var].iter().map(|&operand| round[operand]).max().unwrap_or(0);
        match flat.variables[var].kind {
            Kind::Defined(node) => {
                let step = EvaluationStep::Define(var, Box::new(CompiledFormula::compile(flat, node)));
                rounds.entry(round[var]).or_default().definitions.push(step);
            }
            Kind::Output(het) => {
                round[var] += 1;
                if flat.het_blocks[het].outputs.start == var {
                    rounds.entry(round[var]).or_default().het_blocks.push(het);
                }
            }
            _ => {}
        }
    }
    let steps = |Round { het_blocks, definitions }| {
        (!het_blocks.is_empty())
            .then_some(EvaluationStep::HetBlocks(het_blocks))
            .into_iter()
            .chain(definitions)
    };
    rounds.into_values().flat_map(steps).collect()
}

impl System {
    /// Each defined variable and its formula, in order.
    pub fn formulas(&self) -> impl Iterator<Item = (Var, &CompiledFormula)> {
        self.steps().iter().filter_map(|step| {
            if let EvaluationStep::Define(var, formula) = step {
                Some((*var, formula.as_ref()))
            } else {
                None
            }
        })
    }

    /// How far back, and how far ahead, any formula reads each variable.
    pub fn reach(&self) -> Reach {
        let mut reach = Reach { lags: vec![0; self.reads().len()], leads: vec![0; self.reads().len()] };
        for Dated { var, shift } in self.formulas().flat_map(|(_, formula)| &formula.operands) {
            let furthest = if *shift > 0 { &mut reach.leads[*var] } else { &mut reach.lags[*var] };
            *furthest = (shift.unsigned_abs() as usize).max(*furthest);
        }
        reach
    }

    /// The parameter named `input`, if a shock to it means something.
    pub(crate) fn shockable(&self, input: &str) -> Result<Var, Error> {
        let var = self.flat().require("parameter", input)?;
        let name = input.to_owned();
        if !self.flat().variables[var].is_parameter() {
            return Err(Error::NotAParameter { name });
        }
        if let Some(&copy) = self.parameters_reading(var, Source::Size).first() {
            return Err(Error::ShockToSize { name, block: self.block_name(copy).to_owned() });
        }
        if !self.reads().iter().any(|reads| reads.contains(&var)) {
            return Err(Error::ShockWithoutEffect { name });
        }
        Ok(var)
    }

    /// The parameter named `name`, if the model gives it a value.
    pub(crate) fn settable(&self, name: &str) -> Result<Var, Error> {
        let var = self.flat().require("parameter", name)?;
        match self.flat().variables[var].kind {
            Kind::Parameter(Source::Listed, _) => Ok(var),
            _ => Err(Error::NotSettable { name: name.to_owned() }),
        }
    }

    /// What depends on `var` in the steady state, but will not follow it along a path.
    pub(crate) fn warnings_for(&self, var: Var) -> Vec<Warning> {
        let name = self.flat().name(var);
        let mut warnings = Vec::new();
        let derived = self.flat().names(&self.parameters_reading(var, Source::Listed));
        if !derived.is_empty() {
            warnings.push(Warning::DerivedFromShock { input: name.to_owned(), derived });
        }
        for copy in self.parameters_reading(var, Source::Grid) {
            warnings
                .push(Warning::FixedGrid { input: name.to_owned(), block: self.block_name(copy).to_owned() });
        }
        warnings
    }

    fn parameters_reading(&self, var: Var, source: Source) -> Vec<Var> {
        let reads_it = |other: &Var| match self.flat().variables[*other].kind {
            Kind::Parameter(own, node) => {
                own == source && self.flat().variables_in(node).any(|operand| operand == var)
            }
            _ => false,
        };
        (0..self.flat().variables.len()).filter(reads_it).collect()
    }

    fn block_name(&self, var: Var) -> &str {
        &self.flat().blocks[self.flat().variables[var].block].name
    }
}
