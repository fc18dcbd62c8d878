//! Named steps: putting them in order, and the ones that are implicit.

use std::collections::HashMap;

use seqspace_expr::{Formula, Syntax};

use super::{Compiler, Named};
use crate::arrays::{Equation, Slot, Via};
use crate::error::{Error, Misuse};
use crate::shape::Shape;

/// Bounds the depth to which scheduling recurses.
const MAX_STEPS: usize = 500;
const MAX_ARRAYS: usize = 2000;

pub(super) struct Step<'a> {
    name: String,
    syntax: Syntax,
    formula: &'a Formula,
}

impl<'a> Compiler<'a> {
    /// Claims every name that the household defines, and parses the steps.
    pub(super) fn reserve_names(&mut self) -> Result<Vec<Step<'a>>, Error> {
        let definition = self.definition;
        for (name, formula) in definition.states.iter().chain(&definition.axes).chain(&definition.implicit) {
            self.reserve(name, &formula.whole())?;
        }
        if let Some(formula) = definition.steps.get(MAX_STEPS) {
            return Err(Misuse::TooMany("500 steps").at(&formula.whole()));
        }
        let parse = |formula: &'a Formula| {
            let (name, syntax) = formula.definition()?;
            self.reserve(&name, &formula.whole())?;
            Ok(Step { name, syntax, formula })
        };
        definition.steps.iter().map(parse).collect()
    }

    pub(super) fn lower_steps(&mut self, mut waiting: Vec<Step>) -> Result<Vec<Named>, Error> {
        let mut lowered = Vec::new();
        while !waiting.is_empty() {
            let ready = waiting.iter().position(|step| self.awaited(step).is_none());
            let Step { name, syntax, formula } = waiting.remove(ready.ok_or_else(|| self.cycle(&waiting))?);
            let node = self.lower(formula, &syntax)?;
            self.names.insert(name.clone(), Some(node));
            lowered.push(Named {
                name,
                slot: self.arrays.store(node, Shape::SCALAR),
                place: formula.whole(),
            });
            if self.arrays.sources.len() > MAX_ARRAYS && !self.smooth {
                return Err(Misuse::TooMany("2000 arrays").at(&formula.whole()));
            }
        }
        Ok(lowered)
    }

    /// A step that `step` reads today, and that is not lowered yet.
    fn awaited(&self, step: &Step) -> Option<String> {
        let mut awaited = None;
        step.syntax.visit_names(&mut |name, shift, _| {
            if shift == 0 && self.names.get(name) == Some(&None) {
                awaited.get_or_insert_with(|| name.to_owned());
            }
        });
        awaited
    }

    /// Every waiting step awaits another, so following them must come back to one already seen.
    fn cycle(&self, waiting: &[Step]) -> Error {
        let by_name: HashMap<&str, &Step> = waiting.iter().map(|step| (step.name.as_str(), step)).collect();
        let (mut step, mut seen) = (&waiting[0], Vec::new());
        while !seen.contains(&step.name) {
            seen.push(step.name.clone());
            step = self.awaited(step).and_then(|name| by_name.get(name.as_str()).copied()).unwrap_or(step);
        }
        let mut cycle: Vec<String> = seen.into_iter().skip_while(|name| *name != step.name).collect();
        cycle.push(step.name.clone());
        Misuse::Cycle(cycle).at(&step.formula.whole())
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
