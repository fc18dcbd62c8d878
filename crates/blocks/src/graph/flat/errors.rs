//! Collecting a model's errors, so that one run reports them all.

use std::collections::BTreeSet;

use seqspace_expr::{Formula, FormulaError, Kind, Syntax, is_name, nearest};
use seqspace_household::Definition;

use super::FlatModel;
use crate::error::Error;
use crate::graph::{Guess, in_household};

/// More than anyone reads. It bounds the search for the nearest names.
const MOST_ERRORS: usize = 50;

#[derive(Default)]
pub(super) struct Errors(Vec<Error>);

impl Errors {
    /// The value, or nothing once its error is noted. One place is reported once.
    pub fn keep<T>(&mut self, result: Result<T, impl Into<Error>>) -> Option<T> {
        result.map_err(|error| self.push(error.into())).ok()
    }

    /// A second look at one place replaces the first only if it knows a name to suggest.
    pub fn push(&mut self, error: Error) {
        let suggests = matches!(&error, Error::Formula(it) if matches!(it.error, FormulaError::UnknownName { nearest: Some(_), .. }));
        match self.0.iter().position(|known| error.place().is_some() && known.place() == error.place()) {
            Some(index) if suggests => self.0[index] = error,
            None if self.0.len() < MOST_ERRORS => self.0.push(error),
            _ => {}
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn into_result(mut self) -> Result<(), Error> {
        match self.0.len() {
            0 => Ok(()),
            1 => Err(self.0.remove(0)),
            _ => Err(Error::Several(self.0)),
        }
    }

    /// Notes each name that is neither the model's nor `private`.
    pub fn check_names(
        &mut self,
        flat: &FlatModel,
        private: &BTreeSet<&str>,
        formula: &Formula,
        syntax: &Syntax,
    ) {
        let mut unknown = BTreeSet::new();
        let local = local_names(syntax);
        syntax.visit_names(&mut |name, _, span| {
            let is_known = private.contains(name) || local.contains(&name) || flat.find(name).is_some();
            if !is_known && unknown.insert(name.to_owned()) && self.0.len() < MOST_ERRORS {
                let known = flat.visible().map(|var| flat.name(var)).chain(private.iter().copied());
                let error =
                    FormulaError::UnknownName { name: name.to_owned(), nearest: nearest(name, known) };
                self.push(formula.error(span, error).into());
            }
        });
    }

    pub fn check_guess(&mut self, flat: &FlatModel, guess: &Guess) {
        for formula in [&guess.start, &guess.lower, &guess.upper].into_iter().flatten() {
            if let Some(syntax) = self.keep(formula.expression()) {
                self.check_names(flat, &BTreeSet::new(), formula, &syntax);
            }
        }
    }

    /// The syntax and the names of a household, which cannot be compiled in a model with errors or past its own first.
    pub fn check_household(&mut self, flat: &FlatModel, block: usize, it: &Definition) {
        let declared = [&it.states, &it.axes, &it.implicit, &it.bind].into_iter().flatten();
        let steps = it.steps.iter().filter_map(defined_name);
        let private = declared.clone().map(|(name, _)| name.as_str()).chain(steps).collect();
        let others = [&it.guess, &it.moves, &it.probabilities, &it.drifts, &it.volatilities, &it.outputs];
        let named = declared.chain(others.into_iter().flatten()).map(|(_, formula)| formula);
        let welfare = it.welfare.iter().flat_map(|welfare| [&welfare.utility, &welfare.discount]);
        for formula in it.steps.iter().chain(named).chain(&it.time_step).chain(welfare) {
            let parsed =
                formula.equation().map_err(|error| in_household(&flat.blocks[block].name)(error.into()));
            if let Some(equation) = self.keep(parsed) {
                self.check_names(flat, &private, formula, &equation.residual());
            }
        }
    }
}

/// The names that a formula introduces itself, as `solve(x, ...)` does.
fn local_names(syntax: &Syntax) -> Vec<&str> {
    match &syntax.kind {
        Kind::Number(_) | Kind::Name { .. } => Vec::new(),
        Kind::Unary(_, inner) => local_names(inner),
        Kind::Binary(_, left, right) => [local_names(left), local_names(right)].concat(),
        Kind::List(items) => items.iter().flat_map(local_names).collect(),
        Kind::Call { name, args } => {
            let own = args.first().filter(|_| name == "solve").and_then(Syntax::plain_name);
            args.iter().flat_map(local_names).chain(own).collect()
        }
    }
}

/// The name on the left of a definition that may not parse, so that its readers are not blamed as well.
pub(super) fn defined_name(formula: &Formula) -> Option<&str> {
    let mut code = formula.text.lines().map(str::trim).filter(|line| !line.starts_with(['#', '/']));
    let left = code.find(|line| !line.is_empty())?.split(['=', '(', '#']).next()?.trim();
    is_name(left).then_some(left)
}
