//! A compiled model: flat, checked and sorted.

use std::collections::BTreeMap;
use std::sync::Arc;

use seqspace_expr::{Diagnostic, Formula};

use crate::definition::ModelDefinition;
use crate::error::Error;
use crate::flat::{Dated, Flat, Kind, Source, Var};
use crate::order::{self, Reads};
use crate::rule::Rule;
use crate::steady::Plan;
use seqspace_notices::Warning;

/// A model that is ready to be solved. Clones share their data.
#[derive(Clone)]
pub struct System(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub flat: Flat,
    /// What each variable reads along a path.
    pub reads: Reads,
    /// How to compute every variable along a path, given parameters and unknowns.
    pub steps: Vec<Step>,
    pub plan: Plan,
}

pub(crate) enum Step {
    Define(Var, Box<Rule>),
    /// Dense blocks that do not read each other.
    Dense(Vec<usize>),
}

impl System {
    /// Checks a model, and sorts its equations.
    pub fn compile(definition: &ModelDefinition) -> Result<Self, Error> {
        Self::from_flat(Flat::build(definition)?)
    }

    pub(crate) fn from_flat(mut flat: Flat) -> Result<Self, Error> {
        let sorted = order::sort(&dynamic_reads(&flat))
            .map_err(|cycle| Error::Cycle { names: flat.names(&cycle), place: flat.first_place(&cycle) })?;
        let plan = Plan::new(&mut flat)?;
        // The plan may have added variables.
        let reads = dynamic_reads(&flat);
        let steps = schedule(&mut flat, &reads, &sorted);
        Ok(Self(Arc::new(Compiled { flat, reads, steps, plan })))
    }

    /// Whether any block is a distribution of households.
    pub fn has_households(&self) -> bool {
        !self.0.flat.dense.is_empty()
    }

    /// The most periods by which a change can reach a later or earlier date through formulas alone.
    pub fn memory(&self) -> usize {
        let mut delays = vec![0; self.0.reads.len()];
        for (var, rule) in self.0.rules() {
            let through = |operand: &Dated| delays[operand.var] + operand.shift.unsigned_abs() as usize;
            delays[var] = rule.operands.iter().map(through).max().unwrap_or(0);
        }
        delays.into_iter().max().unwrap_or(0)
    }

    /// Refuses a formula that could not stand in a definition of this model.
    pub fn check_formula(&self, formula: &Formula) -> Result<(), Diagnostic> {
        self.0.flat.clone().lower_dynamic(formula, &formula.expression()?).map(drop)
    }

    /// Refuses an input that cannot be shocked, and says what a shock to it would leave unmoved.
    pub fn check_shock(&self, input: &str) -> Result<Vec<Warning>, Error> {
        Ok(self.0.warnings_for(self.0.shockable(input)?))
    }
}

fn dynamic_reads(flat: &Flat) -> Reads {
    let reads = flat.variables.iter().map(|variable| match variable.kind {
        Kind::Defined(node) => flat.variables_in(node).collect(),
        Kind::Output(dense) => flat.dense[dense].inputs.clone(),
        _ => Vec::new(),
    });
    reads.collect()
}

/// Groups the work in rounds: the dense blocks whose inputs are ready, then the definitions that they allow.
fn schedule(flat: &mut Flat, reads: &Reads, sorted: &[Var]) -> Vec<Step> {
    let mut round = vec![0; reads.len()];
    let mut rounds: BTreeMap<usize, (Vec<usize>, Vec<Step>)> = BTreeMap::new();
    for &var in sorted {
        round[var] = reads[var].iter().map(|&operand| round[operand]).max().unwrap_or(0);
        match flat.variables[var].kind {
            Kind::Defined(node) => {
                let step = Step::Define(var, Box::new(Rule::compile(flat, node)));
                rounds.entry(round[var]).or_default().1.push(step);
            }
            Kind::Output(dense) => {
                round[var] += 1;
                if flat.dense[dense].outputs.start == var {
                    rounds.entry(round[var]).or_default().0.push(dense);
                }
            }
            _ => {}
        }
    }
    let steps = |(dense, definitions): (Vec<usize>, Vec<Step>)| {
        (!dense.is_empty()).then_some(Step::Dense(dense)).into_iter().chain(definitions)
    };
    rounds.into_values().flat_map(steps).collect()
}

impl Compiled {
    /// Each defined variable and its formula, in order.
    pub fn rules(&self) -> impl Iterator<Item = (Var, &Rule)> {
        self.steps.iter().filter_map(|step| {
            if let Step::Define(var, rule) = step { Some((*var, rule.as_ref())) } else { None }
        })
    }

    /// How far back, and how far ahead, any formula reads each variable.
    pub fn reach(&self) -> [Vec<usize>; 2] {
        let mut reach = [vec![0; self.reads.len()], vec![0; self.reads.len()]];
        for Dated { var, shift } in self.rules().flat_map(|(_, rule)| &rule.operands) {
            let furthest = &mut reach[usize::from(*shift > 0)][*var];
            *furthest = (shift.unsigned_abs() as usize).max(*furthest);
        }
        reach
    }

    /// The parameter named `input`, if a shock to it means something.
    pub fn shockable(&self, input: &str) -> Result<Var, Error> {
        let (var, name) = (self.flat.require("parameter", input)?, input.to_owned());
        if !self.flat.variables[var].is_parameter() {
            return Err(Error::NotAParameter { name });
        }
        if let Some(&copy) = self.parameters_reading(var, Source::Size).first() {
            return Err(Error::ShockToSize { name, block: self.block_name(copy).to_owned() });
        }
        if !self.reads.iter().any(|reads| reads.contains(&var)) {
            return Err(Error::ShockWithoutEffect { name });
        }
        Ok(var)
    }

    /// The parameter named `name`, if the model gives it a value.
    pub fn settable(&self, name: &str) -> Result<Var, Error> {
        let var = self.flat.require("parameter", name)?;
        match self.flat.variables[var].kind {
            Kind::Parameter(Source::Listed, _) => Ok(var),
            _ => Err(Error::NotSettable { name: name.to_owned() }),
        }
    }

    /// What depends on `var` in the steady state, but will not follow it along a path.
    pub fn warnings_for(&self, var: Var) -> Vec<Warning> {
        let (name, mut warnings) = (self.flat.name(var), Vec::new());
        let derived = self.flat.names(&self.parameters_reading(var, Source::Listed));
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
        let reads_it = |other: &Var| match self.flat.variables[*other].kind {
            Kind::Parameter(own, node) => {
                own == source && self.flat.variables_in(node).any(|operand| operand == var)
            }
            _ => false,
        };
        (0..self.flat.variables.len()).filter(reads_it).collect()
    }

    fn block_name(&self, var: Var) -> &str {
        &self.flat.blocks[self.flat.variables[var].block].name
    }
}
