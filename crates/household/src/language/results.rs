//! What a household reports: outcomes, the arrays that can be observed, and utility.

use seqspace_expr::{Binary, Formula, Id, Kind, Place, Syntax, arguments};
use seqspace_fakenews::Timing;

use super::{Compiler, Law, Named};
use crate::arrays::{Axis, Shape, Slot, Source, Via};
use crate::error::{DefinitionError, Error};

/// The arrays that a household's value is computed from.
#[derive(Clone, Debug)]
pub(crate) struct Utility {
    pub utility: Named,
    pub timing: Timing,
    pub discount: Slot,
    /// The setting for the share by which consumption is raised.
    pub extra: Slot,
}

impl Compiler<'_> {
    /// The number of types times each one's share of the population.
    pub(super) fn type_weights(&mut self) -> Id {
        let one = self.arrays.graph.constant(1.0);
        self.declared.iter().fold(one, |product, declared| match declared.law {
            Law::Types { weight } => self.arrays.graph.mul(product, weight),
            _ => product,
        })
    }

    /// An expression over the states, and which distribution weighs it.
    fn timed(&mut self, formula: &Formula) -> Result<(Id, Timing), Error> {
        let syntax = formula.expression()?;
        let (syntax, timing): (&Syntax, _) = match &syntax.kind {
            Kind::Call { name, args } if name == "end_of_step" => {
                (&arguments::<1>(args, "end_of_step(outcome)", &formula.whole())?[0], Timing::End)
            }
            _ => (&syntax, Timing::Start),
        };
        let node = self.lower(formula, syntax)?;
        Ok((self.over_choices(node), timing))
    }

    fn named(&mut self, name: &str, node: Id, formula: &Formula) -> Result<Named, Error> {
        let place = formula.whole();
        Ok(Named { name: name.to_owned(), slot: self.on_states(node, Shape::SCALAR, &place)?, place })
    }

    pub(super) fn outcome(&mut self, name: &str, formula: &Formula) -> Result<(Named, Timing), Error> {
        let (node, timing) = self.timed(formula)?;
        let weights = self.type_weights();
        let node = self.arrays.graph.mul(node, weights);
        Ok((self.named(name, node, formula)?, timing))
    }

    /// Each state's points, and whether it is exogenous.
    pub(super) fn grids(&mut self) -> Vec<(Named, bool)> {
        let states = self.declared.iter().filter(|declared| self.states.has(declared.axis));
        let grid = |declared: &super::Declared| {
            let slot = self.arrays.store(declared.points, Shape::of(declared.axis));
            (
                Named { name: declared.name.clone(), slot, place: declared.formula.whole() },
                !matches!(declared.law, Law::Grid),
            )
        };
        states.map(grid).collect()
    }

    /// The axes and `steps` that vary only along states and choices, averaged over the choices.
    pub(super) fn observed(&mut self, steps: &[Named]) -> Vec<Named> {
        let axes = self.declared.iter().map(|declared| (declared.name.clone(), declared.formula.whole()));
        let names: Vec<_> =
            axes.chain(steps.iter().map(|step| (step.name.clone(), step.place.clone()))).collect();
        let observe = |(name, place): (String, _)| {
            let node = (*self.names.get(&name)?)?;
            let node = self.over_choices(node);
            Some(Named { slot: self.on_states(node, Shape::SCALAR, &place).ok()?, name, place })
        };
        names.into_iter().filter_map(observe).collect()
    }

    pub(super) fn chains(&self) -> Vec<(Axis, Option<Slot>, Place)> {
        let chain = |declared: &super::Declared| match declared.law {
            Law::Chain { matrix } => Some((declared.axis, Some(matrix), declared.formula.whole())),
            Law::Poisson { .. } => Some((declared.axis, None, declared.formula.whole())),
            _ => None,
        };
        self.declared.iter().filter_map(chain).collect()
    }

    pub(super) fn utility(&mut self) -> Result<Option<Utility>, Error> {
        let Some(welfare) = &self.definition.welfare else { return Ok(None) };
        let name = welfare.consumption.text.trim();
        let mut is_read = false;
        welfare.utility.expression()?.visit_names(&mut |read, _, _| is_read |= read == name);
        let Some(&Some(consumption)) = self.names.get(name).filter(|_| is_read) else {
            return Err(DefinitionError::Consumption(name.to_owned()).at(&welfare.consumption.whole()));
        };
        let extra = self.arrays.add(Source::Setting, Shape::SCALAR);
        let share = self.arrays.read(extra, Via::Same);
        let scale = self.arrays.graph.with_number(Binary::Add, share, 1.0);
        self.names.insert(name.to_owned(), Some(self.arrays.graph.mul(consumption, scale)));
        let (utility, timing) = self.timed(&welfare.utility)?;
        self.names.insert(name.to_owned(), Some(consumption));
        let discount = self.formula(&welfare.discount)?;
        let discount = self.named("discount", discount, &welfare.discount)?.slot;
        Ok(Some(Utility {
            utility: self.named("utility", utility, &welfare.utility)?,
            timing,
            discount,
            extra,
        }))
    }
}
