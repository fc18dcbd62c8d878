//! What is known before the steady state: given parameters, and from them starts and bounds.

use std::collections::{BTreeMap, HashMap};

use seqspace_expr::{Formula, Id, Tape};

use super::{FlatModel, Kind, Source, Var};
use crate::error::Error;
use crate::graph::Guess;

/// How far inside its one bound a search starts, as a share of the bound's size or of 1. Equations often fail on it.
const INSIDE_BOUND: f64 = 0.1;

/// The value of each variable, where it is known.
pub(super) type Values = Vec<Option<f64>>;

/// Where the search for one steady-state unknown starts and may go.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The first value tried.
    pub start: f64,
    /// The smallest value allowed.
    pub lower: f64,
    /// The largest value allowed.
    pub upper: f64,
    /// Whether the model gives the start, and so says where the unknown should lie.
    pub is_stated: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self { start: 1.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY, is_stated: false }
    }
}

impl Search {
    /// Starts at `listed` if the bounds allow it, else midway between them, else at 1 or just past the one bound.
    fn within(lower: f64, upper: f64, listed: Option<f64>) -> Self {
        let past = |bound: f64| INSIDE_BOUND * bound.abs().max(1.0);
        let candidates = [
            listed.unwrap_or(f64::NAN),
            0.5 * (lower + upper),
            1.0,
            lower + past(lower),
            upper - past(upper),
        ];
        let start = candidates.into_iter().find(|&start| lower < start && start < upper).unwrap_or(lower);
        Self { start, lower, upper, is_stated: false }
    }

    /// The unknown's unit, as far as its start tells. The equations correct it if that matters.
    pub(crate) fn unit(&self) -> f64 {
        if self.start == 0.0 { 1.0 } else { self.start.abs() }
    }
}

impl FlatModel {
    /// Gives every search its start and bounds, and returns the values that need none.
    pub(super) fn set_up_searches(
        &mut self,
        guesses: &[(Var, &Guess)],
        replaced: &[(String, Formula)],
    ) -> Result<Values, Error> {
        let guesses: BTreeMap<Var, &Guess> = guesses.iter().copied().collect();
        let mut listed = HashMap::new();
        for &var in guesses.keys() {
            if let Kind::Parameter(_, formula) = self.variables[var].kind {
                listed.insert(var, formula);
                self.variables[var].kind = Kind::Calibrated;
            }
        }
        let mut constants = vec![None; self.variables.len()];
        self.propagate(&mut constants, Vec::new());
        self.check_constants(&constants)?;
        let replaced = self.replaced_starts(replaced)?;

        // A start may read other starts, as in `K: 10 * Y`.
        let mut starts = constants.clone();
        let mut explicit = Vec::new();
        let none = Guess::default();
        let mut searches = Vec::new();
        for (var, start) in starts.iter_mut().enumerate() {
            if self.variables[var].is_sought() {
                let guess = guesses.get(&var).copied().unwrap_or(&none);
                let lower = self.bound(var, &guess.lower, &constants)?.unwrap_or(f64::NEG_INFINITY);
                let upper = self.bound(var, &guess.upper, &constants)?.unwrap_or(f64::INFINITY);
                let search = Search::within(
                    lower,
                    upper,
                    listed.get(&var).and_then(|&node| self.evaluate(node, &constants)),
                );
                let given = replaced.get(&var).copied().or(guess.start.as_ref());
                match given {
                    Some(formula) => {
                        explicit.push((var, self.lower_at_rest(formula, &formula.expression()?)?))
                    }
                    None => *start = Some(search.start),
                }
                searches.push((var, search, given));
            }
        }
        self.propagate(&mut starts, explicit);
        for (var, search, given) in searches {
            let start = match (starts[var], given) {
                (None, Some(formula)) => return Err(self.not_constant(var, "start", formula)),
                (start, _) => start.unwrap_or(search.start),
            };
            self.add_search(var, Search { start, is_stated: given.is_some(), ..search })?;
        }
        Ok(constants)
    }

    /// Refuses the given parameter at which a value that is not finite begins.
    fn check_constants(&self, constants: &Values) -> Result<(), Error> {
        for (variable, constant) in self.variables.iter().zip(constants) {
            if let Kind::Parameter(Source::Listed, node) = variable.kind
                && let Some(value) = *constant
                && let Some(place) = &variable.place
                && !value.is_finite()
                && self.variables_in(node).all(|var| constants[var].is_some_and(f64::is_finite))
            {
                return Err(Error::ParameterNotFinite {
                    name: variable.name.clone(),
                    value,
                    place: place.clone(),
                });
            }
        }
        Ok(())
    }

    fn replaced_starts<'a>(
        &self,
        starts: &'a [(String, Formula)],
    ) -> Result<HashMap<Var, &'a Formula>, Error> {
        let is_sought = |var: &Var| self.variables[*var].is_sought();
        let sought = || self.visible().filter(is_sought).map(|var| self.name(var));
        let find = |(name, start): &'a (String, Formula)| match self.find(name).filter(is_sought) {
            Some(var) => Ok((var, start)),
            None => Err(Error::no_such("unknown or calibrated parameter", name, sought())),
        };
        starts.iter().map(find).collect()
    }

    fn add_search(&mut self, var: Var, search: Search) -> Result<(), Error> {
        let Search { start, lower, upper, .. } = search;
        if !(lower < upper && start.is_finite() && (lower..=upper).contains(&start)) {
            return Err(Error::BadSearch { name: self.name(var).to_owned(), lower, upper, start });
        }
        self.searches.insert(var, search);
        Ok(())
    }

    fn bound(
        &mut self,
        var: Var,
        formula: &Option<Formula>,
        constants: &Values,
    ) -> Result<Option<f64>, Error> {
        let Some(formula) = formula else { return Ok(None) };
        let node = self.lower_at_rest(formula, &formula.expression()?)?;
        self.evaluate(node, constants).map(Some).ok_or_else(|| self.not_constant(var, "bound", formula))
    }

    fn not_constant(&self, var: Var, part: &'static str, formula: &Formula) -> Error {
        Error::GuessNotConstant { name: self.name(var).to_owned(), part, place: formula.whole() }
    }

    /// The steady-state value of `node`, if all that it reads is known.
    fn evaluate(&self, node: Id, values: &Values) -> Option<f64> {
        let known = |leaf| values[self.dated(leaf).var].expect("every operand was just seen to be known");
        let is_known = self.variables_in(node).all(|var| values[var].is_some());
        is_known.then(|| Tape::compile(&self.graph, &[node]).scalar(known)[0])
    }

    /// Fills in every value that follows from the known ones, by the model's formulas and those `pending`.
    fn propagate(&self, values: &mut Values, mut pending: Vec<(Var, Id)>) {
        for (var, variable) in self.variables.iter().enumerate() {
            if let Kind::Parameter(_, node) | Kind::Defined(node) = variable.kind
                && values[var].is_none()
            {
                pending.push((var, node));
            }
        }
        loop {
            let before = pending.len();
            pending.retain(|&(var, node)| {
                values[var] = self.evaluate(node, values);
                values[var].is_none()
            });
            if pending.len() == before {
                return;
            }
        }
    }
}
