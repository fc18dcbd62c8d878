//! What the economy does from date T on, as a linear function of the unknowns' last values.

use std::collections::BTreeMap;

use crate::graph::Var;

/// A sum below this share of the sizes of its terms has cancelled, but for rounding.
const CANCELLED_SUM: f64 = 1e-14;

/// A weighted sum of the unknowns' deviations, each so many periods from a given date.
pub(crate) type Form = Vec<(Var, isize, f64)>;

/// A sum of the unknowns' last values that is added to one condition at one date.
///
/// Where the other equations imply that one, or nearly, the sum must be zero instead. So it fixes a direction that the
/// horizon leaves open, and the system stays square.
#[derive(Clone, Debug)]
pub(crate) struct Pin {
    pub condition: Var,
    /// A negative date is counted from T, as those of `form` are.
    pub date: isize,
    pub form: Form,
    /// Over fewer dates than this, it is not needed or does not fit.
    pub least_horizon: usize,
}

impl Pin {
    /// Its date, counted from 0.
    pub fn row(&self, horizon: usize) -> usize {
        self.date.rem_euclid(horizon as isize) as usize
    }
}

/// By default, everything is at its steady state.
#[derive(Clone, Debug, Default)]
pub(crate) struct TerminalCondition {
    /// Each unknown in terms of earlier dates.
    recursion: BTreeMap<Var, Form>,
    /// Each variable in terms of the unknowns around its own date.
    forms: BTreeMap<Var, Form>,
    /// `recursion` and `forms` combined: each variable at T, T + 1, ... in terms of dates before T, counted from T.
    tails: BTreeMap<Var, Vec<Form>>,
    pub pins: Vec<Pin>,
    /// Whether paths may stay away from the steady state for good.
    pub has_unit_root: bool,
    /// Whether `forms` give only the changes of the variables after the last date, and not their levels.
    pub is_in_changes: bool,
}

impl TerminalCondition {
    /// `leads` is how far ahead any formula reads each variable.
    pub fn new(recursion: BTreeMap<Var, Form>, forms: BTreeMap<Var, Form>, leads: &[usize]) -> Self {
        Self { recursion, forms, ..Self::default() }.with_tails(leads)
    }

    pub fn with_unit_root(self) -> Self {
        Self { has_unit_root: true, ..self }
    }

    /// The same law for the changes from one date to the next, with each of the `variables` going on from its own last
    /// level. A stable linear path obeys both. But this one also holds in any other steady state, so a nonlinear path
    /// can end there.
    pub fn in_changes(&self, variables: impl Iterator<Item = Var>, leads: &[usize]) -> Self {
        let step = |(&unknown, form): (&Var, &Form)| {
            let changes = form
                .iter()
                .flat_map(|&(var, shift, weight)| [(var, shift, weight), (var, shift - 1, -weight)]);
            (unknown, collect(changes.chain([(unknown, -1, 1.0)])))
        };
        let recursion = self.recursion.iter().map(step).collect();
        let forms = variables.map(|var| (var, self.forms.get(&var).cloned().unwrap_or_default())).collect();
        Self { recursion, forms, is_in_changes: true, has_unit_root: self.has_unit_root, ..Self::default() }
            .with_tails(leads)
    }

    /// The same recursion, with each variable that it moves going on from its own last level. That is enough where the
    /// recursion only holds unknowns still.
    pub fn at_own_levels(&self, leads: &[usize]) -> Self {
        Self { is_in_changes: true, ..self.clone() }.with_tails(leads)
    }

    fn with_tails(mut self, leads: &[usize]) -> Self {
        let mut future: Vec<BTreeMap<Var, Form>> = Vec::new();
        for (&var, form) in self.forms.iter().filter(|(var, _)| leads[**var] > 0) {
            while future.len() < leads[var] + furthest(form) {
                let date = future.len() as isize;
                let next =
                    self.recursion.iter().map(|(&unknown, form)| (unknown, expand(form, date, &future)));
                future.push(next.collect());
            }
            let tail = |date: isize| {
                let ahead = expand(form, date, &future);
                if !self.is_in_changes {
                    return ahead;
                }
                let last =
                    expand(form, -1, &future).into_iter().map(|(var, date, weight)| (var, date, -weight));
                collect(ahead.into_iter().chain(last).chain([(var, -1, 1.0)]))
            };
            self.tails.insert(var, (0..leads[var] as isize).map(tail).collect());
        }
        self
    }

    /// Whether it is the default, over this horizon.
    pub fn is_steady_state(&self, horizon: usize) -> bool {
        self.recursion.is_empty() && self.forms.is_empty() && self.pins_over(horizon).next().is_none()
    }

    /// The pins that this horizon has.
    pub fn pins_over(&self, horizon: usize) -> impl Iterator<Item = &Pin> {
        self.pins.iter().filter(move |pin| horizon >= pin.least_horizon)
    }

    /// About how many products it takes to continue paths by one date.
    pub fn cost(&self) -> usize {
        self.recursion.values().chain(self.forms.values()).map(Vec::len).sum()
    }

    /// A variable at date `T + ahead`, in terms of dates before T, counted from T.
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
            let last = horizon - 1;
            let offset = if self.is_in_changes { paths[var][last] - value(form, last, &paths) } else { 0.0 };
            let tail: Vec<f64> =
                (horizon..horizon + dates).map(|date| offset + value(form, date, &paths)).collect();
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
