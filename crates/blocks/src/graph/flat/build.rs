//! Flattening: declare every name, then lower every formula, then wire the households.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;
use std::sync::Arc;

use seqspace_expr::{Equation, Formula, Id, Kind as Form, Place, Syntax, is_name};
use seqspace_household::{Definition, Household, Input, When};

use super::errors::{Errors, defined_name};
use super::guesses::Values;
use super::{BlockInfo, Dated, FlatModel, HetWiring, Identity, Kind, Source, Var};
use crate::error::{Error, owner};
use crate::graph::{
    Block, BlockKind, CompiledFormula, Guess, HouseholdBlock, ModelDefinition, Solved, in_household,
};

/// The model so far, and the work that must wait until all names are known.
#[derive(Default)]
struct Builder<'a> {
    flat: FlatModel,
    formulas: Vec<(Var, &'a Formula, Syntax)>,
    conditions: Vec<(usize, &'a str, &'a Formula)>,
    households: Vec<(usize, &'a Definition, Range<Var>)>,
    /// A later guess for a variable replaces an earlier one.
    guesses: Vec<(Var, &'a Guess)>,
    errors: Errors,
}

impl FlatModel {
    pub(crate) fn build(definition: &ModelDefinition) -> Result<Self, Error> {
        let mut builder = Builder::default();
        builder.declare_parameters(definition);
        builder.declare_solved(&definition.root, 0);
        builder.declare_conditions();
        builder.declare_calibrated(&definition.solve_for);
        builder.lower_formulas();
        builder.add_targets(&definition.so_that);

        let Builder { mut flat, households, guesses, mut errors, .. } = builder;
        errors.keep(flat.skip(&definition.skip));
        for (_, guess) in guesses.iter() {
            errors.check_guess(&flat, guess);
        }
        // A formula with an error has no value, so grids and starts that read it would only repeat that error.
        if errors.is_empty() {
            for (name, formula) in &definition.identities {
                let node = flat.lower_dynamic(formula, &formula.condition()?.residual())?;
                let residual = CompiledFormula::compile(&mut flat, node);
                flat.identities.push(Identity { name: label(name, formula).to_owned(), residual });
            }
            for bound in &definition.bounds {
                errors.keep(flat.add_bound(bound));
            }
            let constants = flat.set_up_searches(&guesses, &definition.starts)?;
            for (block, household, outputs) in &households {
                errors.keep(flat.add_household(*block, household, outputs.clone(), &constants));
            }
        }
        if !errors.is_empty() {
            for (block, household, _) in households.iter() {
                errors.check_household(&flat, *block, household);
            }
        }
        errors.into_result()?;
        Ok(flat)
    }

    /// Adds a variable that formulas can name.
    ///
    /// # Errors
    ///
    /// If another variable has the name.
    pub fn declare(
        &mut self,
        name: &str,
        kind: Kind,
        block: usize,
        place: Option<Place>,
    ) -> Result<Var, Error> {
        let var = self.add_hidden(name, kind, block, place);
        self.variables[var].is_visible = true;
        match self.by_name.insert(name.to_owned(), var) {
            None => Ok(var),
            Some(first) => Err(Error::DefinedTwice {
                name: name.to_owned(),
                first: self.origin(first),
                second: self.origin(var),
            }),
        }
    }

    /// Adds a variable, and refuses a name that no formula could read.
    fn declare_readable(
        &mut self,
        name: &str,
        kind: Kind,
        block: usize,
        place: Option<Place>,
    ) -> Result<Var, Error> {
        let var = self.declare(name, kind, block, place)?;
        if is_name(name) {
            Ok(var)
        } else {
            Err(Error::BadName { name: name.to_owned(), origin: self.origin(var) })
        }
    }

    /// Where a variable was declared, in words.
    fn origin(&self, var: Var) -> String {
        let variable = &self.variables[var];
        match (&variable.place, variable.kind) {
            (Some(place), _) => place.formula.origin.to_string(),
            (None, Kind::Calibrated) => "`solve_for`".to_owned(),
            (None, _) => format!("the unknowns of {}", owner(&self.nested_name(variable.block))),
        }
    }

    /// A block's name, unless it is the root.
    fn nested_name(&self, block: usize) -> Option<String> {
        (block > 0).then(|| self.blocks[block].name.clone())
    }

    fn skip(&mut self, names: &[String]) -> Result<(), Error> {
        for name in names {
            let condition = self.require_condition("condition to skip", name)?;
            if self.skipped.contains(&condition) {
                return Err(Error::SkippedTwice { name: name.clone() });
            }
            self.skipped.push(condition);
        }
        Ok(())
    }

    fn add_household(
        &mut self,
        block: usize,
        definition: &Definition,
        outputs: Range<Var>,
        constants: &Values,
    ) -> Result<(), Error> {
        let name = self.blocks[block].name.clone();
        let constant = |name: &str| *constants.get(self.find(name)?)?;
        let household = Household::compile(definition, &constant).map_err(in_household(&name))?;
        let inputs =
            household.inputs().iter().map(|input| self.wire(block, input)).collect::<Result<_, _>>()?;
        self.het_blocks.push(HetWiring {
            het_block: Arc::new(HouseholdBlock { name, household }),
            block,
            inputs,
            outputs,
        });
        Ok(())
    }

    /// The variable whose value at each date is that of a household's input.
    fn wire(&mut self, block: usize, input: &Input) -> Result<Var, Error> {
        let var = self.resolve(&input.name, &input.place)?;
        let now = self.read(var, 0);
        let (name, kind) = match input.when {
            When::Shift(0) => return Ok(var),
            When::Shift(shift) => (self.written(Dated { var, shift }), Kind::Defined(self.read(var, shift))),
            When::Steady => (format!("ss({})", input.name), Kind::Parameter(Source::SteadyValue, now)),
            When::Grid => (input.name.clone(), Kind::Parameter(Source::Grid, now)),
            When::Size => (input.name.clone(), Kind::Parameter(Source::Size, now)),
        };
        Ok(self.add_hidden(&name, kind, block, Some(input.place.clone())))
    }
}

impl<'a> Builder<'a> {
    fn declare_parameters(&mut self, definition: &'a ModelDefinition) {
        for (name, formula) in &definition.parameters {
            let kind = Kind::Parameter(Source::Listed, self.flat.graph.constant(0.0));
            let var = self.flat.declare_readable(name, kind, 0, Some(formula.whole()));
            let var = self.errors.keep(var);
            let syntax = self.errors.keep(formula.expression());
            if let Some((var, syntax)) = var.zip(syntax) {
                self.formulas.push((var, formula, syntax));
            }
        }
    }

    fn open_block(&mut self, name: &str, kind: BlockKind, depth: usize) -> usize {
        let blocks = &mut self.flat.blocks;
        if blocks.iter().skip(1).any(|block| block.name == name) {
            self.errors.push(Error::BlockNamedTwice { name: name.to_owned() });
        }
        let index = blocks.len();
        blocks.push(BlockInfo { name: name.to_owned(), kind, depth, family: index..index + 1 });
        index
    }

    fn declare_solved(&mut self, solved: &'a Solved, depth: usize) {
        let block = self.open_block(&solved.name, BlockKind::Solved, depth);
        if solved.unknowns.len() != solved.conditions.len() {
            self.errors.push(Error::Counts {
                block: self.flat.nested_name(block),
                unknowns: solved.unknowns.iter().map(|unknown| unknown.name.clone()).collect(),
                conditions: solved
                    .conditions
                    .iter()
                    .map(|(name, formula)| label(name, formula).to_owned())
                    .collect(),
            });
        }
        for unknown in &solved.unknowns {
            let var = self.flat.declare_readable(&unknown.name, Kind::Unknown, block, None);
            let Some(var) = self.errors.keep(var) else { continue };
            self.flat.unknowns.push(var);
            self.guesses.extend(unknown.guess.as_ref().map(|guess| (var, guess)));
        }
        self.conditions
            .extend(solved.conditions.iter().map(|(name, formula)| (block, name.as_str(), formula)));
        for inner in &solved.blocks {
            match inner {
                Block::Simple { name, define } => self.declare_simple(name, define, depth + 1),
                Block::Household { name, definition } => self.declare_household(name, definition, depth + 1),
                Block::Solved(solved) => self.declare_solved(solved, depth + 1),
            }
        }
        self.flat.blocks[block].family.end = self.flat.blocks.len();
    }

    fn declare_simple(&mut self, name: &str, define: &'a [Formula], depth: usize) {
        let block = self.open_block(name, BlockKind::Simple, depth);
        for formula in define {
            let kind = Kind::Defined(self.flat.graph.constant(0.0));
            let place = Some(formula.whole());
            if let Some((name, syntax)) = self.errors.keep(formula.definition()) {
                let var = self.errors.keep(self.flat.declare(&name, kind, block, place));
                self.formulas.extend(var.map(|var| (var, formula, syntax)));
            } else if let Some(name) = defined_name(formula) {
                self.errors.keep(self.flat.declare(name, kind, block, place));
            }
        }
    }

    fn declare_household(&mut self, name: &str, definition: &'a Definition, depth: usize) {
        let block = self.open_block(name, BlockKind::Household, depth);
        let first = self.flat.variables.len();
        for (_, formula) in &definition.implicit {
            self.errors.keep(formula.condition().map_err(|error| in_household(name)(error.into())));
        }
        for (name, formula) in &definition.outputs {
            let kind = Kind::Output(self.households.len());
            self.errors.keep(self.flat.declare_readable(name, kind, block, Some(formula.whole())));
        }
        self.households.push((block, definition, first..self.flat.variables.len()));
    }

    fn declare_conditions(&mut self) {
        for (block, name, formula) in std::mem::take(&mut self.conditions) {
            let equation = self.errors.keep(formula.condition());
            let kind = Kind::Defined(self.flat.graph.constant(0.0));
            let place = Some(formula.whole());
            let is_hidden = match &equation {
                Some(equation) => sets_to_zero(equation, name),
                None => self.flat.find(name).is_some(),
            };
            let var = if name.is_empty() || is_hidden {
                Ok(self.flat.add_hidden(label(name, formula), kind, block, place))
            } else {
                self.flat.declare(name, kind, block, place)
            };
            let Some(var) = self.errors.keep(var) else { continue };
            self.flat.conditions.push(var);
            self.formulas.extend(equation.map(|equation| (var, formula, equation.residual())));
        }
    }

    /// A listed parameter keeps its formula for now, as its default start.
    fn declare_calibrated(&mut self, solve_for: &'a [(String, Guess)]) {
        let mut seen = HashSet::new();
        for (name, guess) in solve_for {
            if !seen.insert(name) {
                let origin = "`solve_for`".to_owned();
                self.errors.push(Error::DefinedTwice {
                    name: name.clone(),
                    first: origin.clone(),
                    second: origin,
                });
            }
            let var = self
                .flat
                .find(name)
                .map_or_else(|| self.flat.declare_readable(name, Kind::Calibrated, 0, None), Ok);
            let Some(var) = self.errors.keep(var) else { continue };
            if matches!(self.flat.variables[var].kind, Kind::Defined(_) | Kind::Output(_)) {
                self.errors.push(Error::NotFree { name: name.clone(), origin: self.flat.origin(var) });
            }
            self.guesses.push((var, guess));
        }
    }

    fn lower_formulas(&mut self) {
        for (var, formula, syntax) in std::mem::take(&mut self.formulas) {
            let is_parameter = self.flat.variables[var].is_parameter();
            if let Some(node) = self.lower(formula, &syntax, is_parameter) {
                self.flat.variables[var].kind =
                    if is_parameter { Kind::Parameter(Source::Listed, node) } else { Kind::Defined(node) };
            }
        }
    }

    fn add_targets(&mut self, so_that: &[Formula]) {
        for formula in so_that {
            let Some(equation) = self.errors.keep(formula.condition()) else { continue };
            let Some(residual) = self.lower(formula, &equation.residual(), true) else { continue };
            let kind = Kind::Parameter(Source::Target, residual);
            let target = self.flat.add_hidden(formula.text.trim(), kind, 0, Some(formula.whole()));
            self.flat.targets.push(target);
        }
    }

    /// Lowering stops at its first error, so the other names of such a formula are checked after it.
    fn lower(&mut self, formula: &Formula, syntax: &Syntax, is_at_rest: bool) -> Option<Id> {
        let lower = if is_at_rest { FlatModel::lower_at_rest } else { FlatModel::lower_dynamic };
        let node = self.errors.keep(lower(&mut self.flat, formula, syntax));
        if node.is_none() {
            self.errors.check_names(&self.flat, &BTreeSet::new(), formula, syntax);
        }
        node
    }
}

/// What messages call a condition.
fn label<'a>(name: &'a str, formula: &'a Formula) -> &'a str {
    if name.is_empty() { formula.text.trim() } else { name }
}

/// Whether the equation is `name` or `name = 0`.
fn sets_to_zero(equation: &Equation, name: &str) -> bool {
    equation.left.plain_name() == Some(name)
        && equation.right.as_ref().is_none_or(|right| right.kind == Form::Number(0.0))
}
