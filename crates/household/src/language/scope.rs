//! What a name means inside a household: its own, one bound by `use`, or else the model's.

use seqspace_expr::{Formula, FormulaError, Graph, Id, Place, Scope, Syntax, lower};

use super::{Compiler, Declared, functions};
use crate::arrays::Via;
use crate::definition::When;
use crate::error::{DefinitionError, Error};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Context {
    /// Set where only the model's names may appear, to the value of them that is read.
    aggregate: Option<When>,
    /// Set inside a bound expression, to the lead at which its name was read.
    bound: Option<i32>,
}

impl Compiler<'_> {
    pub(super) fn lower(&mut self, formula: &Formula, syntax: &Syntax) -> Result<Id, Error> {
        lower(self, formula, syntax)
    }

    pub(super) fn formula(&mut self, formula: &Formula) -> Result<Id, Error> {
        self.lower(formula, &formula.expression()?)
    }

    fn within(&mut self, context: Context, formula: &Formula, syntax: &Syntax) -> Result<Id, Error> {
        let outer = std::mem::replace(&mut self.context, context);
        let node = self.lower(formula, syntax);
        self.context = outer;
        node
    }

    /// Lowers an expression in the model's names alone. Inside a grid or a size, `ss` changes nothing.
    pub(super) fn aggregate(&mut self, when: When, formula: &Formula, syntax: &Syntax) -> Result<Id, Error> {
        let when =
            self.context.aggregate.filter(|outer| matches!(outer, When::Grid | When::Size)).unwrap_or(when);
        self.within(Context { aggregate: Some(when), ..self.context }, formula, syntax)
    }

    /// Whether the household's own names and functions can be used here.
    pub(super) fn is_inside(&self) -> bool {
        self.context.aggregate.is_none() && self.context.bound.is_none()
    }

    pub(super) fn find_axis(&self, name: &str, place: &Place) -> Result<Declared, Error> {
        let found = self.declared.iter().find(|declared| declared.name == name).cloned();
        found.ok_or_else(|| {
            DefinitionError::Axis { name: name.to_owned(), wanted: "a state or an axis" }.at(place)
        })
    }

    fn own(&mut self, name: &str, node: Option<Id>, shift: i32, place: &Place) -> Result<Id, Error> {
        match (node, shift, self.tomorrow.get(name)) {
            _ if self.context.aggregate.is_some() => {
                Err(DefinitionError::NotAggregate(name.to_owned()).at(place))
            }
            (Some(node), 0, _) => Ok(node),
            (_, 1, Some(&slot)) => Ok(self.arrays.read(slot, Via::Same)),
            _ => Err(DefinitionError::Lead(name.to_owned()).at(place)),
        }
    }
}

impl Scope for Compiler<'_> {
    type Error = Error;

    fn graph(&mut self) -> &mut Graph {
        &mut self.arrays.graph
    }

    fn name(&mut self, name: &str, shift: i32, place: Place) -> Result<Id, Error> {
        if self.context.bound.is_none() {
            if let Some(&node) = self.names.get(name) {
                return self.own(name, node, shift, &place);
            }
            if let Some((_, formula)) = self.definition.bind.iter().find(|(bound, _)| bound == name) {
                return self.within(
                    Context { bound: Some(shift), ..self.context },
                    formula,
                    &formula.expression()?,
                );
            }
        }
        match self.context.aggregate {
            None | Some(When::Shift(_)) => {
                Ok(self.input(name, When::Shift(shift + self.context.bound.unwrap_or(0)), place))
            }
            Some(When::Size) => {
                let unknown =
                    || place.error(FormulaError::UnknownName { name: name.to_owned(), nearest: None });
                let value = (self.constant)(name).ok_or_else(unknown)?;
                self.input(name, When::Size, place);
                Ok(self.arrays.graph.constant(value))
            }
            Some(when) => Ok(self.input(name, when, place)),
        }
    }

    fn call(&mut self, name: &str, args: &[Syntax], place: Place) -> Result<Option<Id>, Error> {
        self.function(name, args, &place)
    }

    /// Upwinding switches branch without a kink in the value, and an implicit array's steps cannot be read sideways.
    fn built_in(&mut self, node: Id) -> Result<Id, Error> {
        if self.restores_curvature && self.definition.implicit.is_empty() {
            self.kinks().with_kink(node)
        } else {
            Ok(node)
        }
    }

    fn functions(&self) -> &'static [&'static str] {
        functions::NAMES
    }
}
