//! What the economy does from date T on, as a linear function of the unknowns' last values.

use std::collections::BTreeMap;

use crate::graph::Var;

/// A sum below this share of the sizes of its terms has cancelled, but for rounding.
const CANCELLED_SUM: f64 = 1e-14;

/// A weighted sum of the unknowns' deviations, each so many periods from a given date.
pub(crate) type Form = Vec<(Var, isize, f64)>;

/// By default, everything is at its steady state.
#[derive(Debug, Default)]
pub(crate) struct TerminalCondition {
    /// Each unknown in terms of earlier dates.
    pub recursion: BTreeMap<Var, Form>,
    /// Each variable in terms of the unknowns around its own date.
    pub forms: BTreeMap<Var, Form>,
    /// `recursion` and `forms` combined: each variable at T, T + 1, ... in terms of dates before T, counted from T.
    tails: BTreeMap<Var, Vec<Form>>,
}

impl TerminalCondition {
    /// `leads` is how far ahead any formula reads each variable.
    pub fn new(recursion: BTreeMap<Var, Form>, forms: BTreeMap<Var, Form>, leads: &[usize]) -> Self {
        let mut future: Vec<BTreeMap<Var, Form>> = Vec::new();
        let mut tails = BTreeMap::new();
        for (&var, form) in forms.iter().filter(|(var, _)| leads[**var] > 0) {
            while future.len() < leads[var] + furthest(form) {
                let date = future.len() as isize;
                future.push(
                    recursion.iter().map(|(&unknown, form)| (unknown, expand(form, date, &future))).collect(),
                );
            }
            tails.insert(var, (0..leads[var] as isize).map(|date| expand(form, date, &future)).collect());
        }
        Self { recursion, forms, tails }
    }

    /// Whether it is the default.
    pub fn is_steady_state(&self) -> bool {
        self.recursion.is_empty() && self.forms.is_empty()
    }

    /// A variable at date `T + ahead`, in terms of the unknowns at dates counted from T.
    pub fn tail(&self, var: Var, ahead: usize) -> &[(Var, isize, f64)] {
        self.tails.get(&var).and_then(|tail| tail.get(ahead)).map_or(&[], Vec::as_slice)
    }

    /// Every variable's deviations, continued for `dates` more dates.
    pub fn continued(&self, deviations: &[Vec<f64>], dates: usize) -> Vec<Vec<f64>> {
        let horizon = deviations.first().map_or(0, Vec::len);
        let value = |form: &Form, date: usize, paths: &[Vec<f64>]| -> f64 {
            let term = |&(var, shift, weight): &(Var, isize, f64)| {
                Some(weight * paths[var].get(date.checked_add_signed(shift)?)?)
            };
            form.iter().filter_map(term).sum()
        };
        let mut paths = deviations.to_vec();
        for date in horizon..horizon + dates + self.forms.values().map(furthest).max().unwrap_or(0) {
            for (&unknown, form) in &self.recursion {
                let next = value(form, date, &paths);
                paths[unknown].push(next);
            }
        }
        for (&var, form) in self.forms.iter().filter(|(var, _)| !self.recursion.contains_key(var)) {
            let tail: Vec<f64> = (horizon..horizon + dates).map(|date| value(form, date, &paths)).collect();
            paths[var].extend(tail);
        }
        for path in paths.iter_mut() {
            path.resize(horizon + dates, 0.0);
        }
        paths
    }
}

/// The longest lead in a form.
fn furthest(form: &Form) -> usize {
    form.iter().map(|(_, shift, _)| (*shift).max(0) as usize).max().unwrap_or(0)
}

/// `form` at `T + date`, with the unknowns from T on replaced by their `future`.
fn expand(form: &Form, date: isize, future: &[BTreeMap<Var, Form>]) -> Form {
    collect(form.iter().flat_map(|&(unknown, shift, weight)| {
        match usize::try_from(date + shift) {
            Err(_) => vec![(unknown, date + shift, weight)],
            Ok(ahead) => future[ahead]
                .get(&unknown)
                .into_iter()
                .flatten()
                .map(|&(var, at, inner)| (var, at, weight * inner))
                .collect(),
        }
    }))
}

/// Adds up like terms, and drops those that cancel to rounding error.
pub(crate) fn collect(terms: impl Iterator<Item = (Var, isize, f64)>) -> Form {
    let mut sums: BTreeMap<(Var, isize), (f64, f64)> = BTreeMap::new();
    for (var, shift, weight) in terms {
        let (sum, size) = sums.entry((var, shift)).or_default();
        *sum += weight;
        *size += weight.abs();
    }
    let remains = |((var, shift), (sum, size)): ((Var, isize), (f64, f64))| {
        (sum.abs() > CANCELLED_SUM * size).then_some((var, shift, sum))
    };
    sums.into_iter().filter_map(remains).collect()
}
