//! Named steps: putting them in order, and the ones that are implicit.

use std::collections::HashMap;

use seqspace_expr::{Formula, Syntax};

use super::{Compiler, Named};
use crate::arrays::{Equation, Shape, Slot, Via};
use crate::error::{DefinitionError, Error};

/// The most steps, which bounds the depth to which scheduling recurses.
const MAX_STEPS: usize = 500;
/// The most arrays that the steps may store, which bounds that depth too.
const MAX_ARRAYS: usize = 2000;

/// A definition `name = expression` that is not lowered yet.
pub(super) struct ParsedStep<'a> {
    name: String,
    syntax: Syntax,
    formula: &'a Formula,
}

impl<'a> Compiler<'a> {
    /// Claims every name that the household defines, and parses the steps.
    pub(super) fn reserve_names(&mut self) -> Result<Vec<ParsedStep<'a>>, Error> {
        let definition = self.definition;
        for (name, formula) in definition.states.iter().chain(&definition.axes).chain(&definition.implicit) {
            self.reserve(name, &formula.whole())?;
        }
        if let Some(formula) = definition.steps.get(MAX_STEPS) {
            return Err(DefinitionError::TooMany("500 steps").at(&formula.whole()));
        }
        let parse = |formula: &'a Formula| {
            let (name, syntax) = formula.definition()?;
            self.reserve(&name, &formula.whole())?;
            Ok(ParsedStep { name, syntax, formula })
        };
        definition.steps.iter().map(parse).collect()
    }

    /// Lowers each step once all that it reads today are lowered.
    pub(super) fn lower_steps(&mut self, mut waiting: Vec<ParsedStep>) -> Result<Vec<Named>, Error> {
        let mut lowered = Vec::new();
        while !waiting.is_empty() {
            let ready = waiting.iter().position(|step| self.awaited(step).is_none());
            let ParsedStep { name, syntax, formula } =
                waiting.remove(ready.ok_or_else(|| self.cycle(&waiting))?);
            let node = self.lower(formula, &syntax)?;
            self.names.insert(name.clone(), Some(node));
            lowered.push(Named {
                name,
                slot: self.arrays.store(node, Shape::SCALAR),
                place: formula.whole(),
            });
            if self.arrays.sources.len() > MAX_ARRAYS && !self.restores_curvature {
                return Err(DefinitionError::TooMany("2000 arrays").at(&formula.whole()));
            }
        }
        Ok(lowered)
    }

    /// A step that `step` reads today, and that is not lowered yet.
    fn awaited(&self, step: &ParsedStep) -> Option<String> {
        let mut awaited = None;
        step.syntax.visit_names(&mut |name, shift, _| {
            if shift == 0 && self.names.get(name) == Some(&None) {
                awaited.get_or_insert_with(|| name.to_owned());
            }
        });
        awaited
    }

    /// Every waiting step awaits another, so following them must come back to one already seen.
    fn cycle(&self, waiting: &[ParsedStep]) -> Error {
        let by_name: HashMap<&str, &ParsedStep> =
            waiting.iter().map(|step| (step.name.as_str(), step)).collect();
        let mut step = &waiting[0];
        let mut seen = Vec::new();
        while !seen.contains(&step.name) {
            seen.push(step.name.clone());
            let awaited = self.awaited(step).expect("no waiting step is ready");
            step = by_name
                .get(awaited.as_str())
                .expect("states, axes and implicit arrays are known before any step");
        }
        let mut cycle: Vec<String> = seen.into_iter().skip_while(|name| *name != step.name).collect();
        cycle.push(step.name.clone());
        DefinitionError::Cycle(cycle).at(&step.formula.whole())
    }

    /// Lets steps read the implicit arrays before their equations, which read the steps, are lowered.
    pub(super) fn declare_implicit(&mut self) -> Vec<Slot> {
        let declare = |(name, _): &(String, Formula)| {
            let (slot, node) = self.arrays.unknown(self.states);
            self.names.insert(name.clone(), Some(node));
            slot
        };
        self.definition.implicit.iter().map(declare).collect()
    }

    pub(super) fn lower_implicit(&mut self, unknowns: &[Slot]) -> Result<Vec<Named>, Error> {
        let definition = self.definition;
        let lower = |((name, formula), &slot): (&(String, Formula), &Slot)| {
            let residual = self.lower(formula, &formula.equation()?.residual())?;
            self.on_states(residual, Shape::SCALAR, &formula.whole())?;
            let start = match self.tomorrow.get(name) {
                Some(&tomorrow) => self.arrays.read(tomorrow, Via::Same),
                None => self.arrays.graph.constant(0.0),
            };
            let mask = self.arrays.graph.constant(1.0);
            self.arrays.solve(slot, Equation { residual, start, mask, place: formula.whole() });
            Ok(Named { name: name.clone(), slot, place: formula.whole() })
        };
        definition.implicit.iter().zip(unknowns).map(lower).collect()
    }
}
