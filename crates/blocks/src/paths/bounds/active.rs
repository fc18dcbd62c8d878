//! The search for the dates on the bounds.

use std::collections::{BTreeMap, BTreeSet};

use seqspace_linalg::max_abs;

use super::{scale, spells};
use crate::error::{BoundError, Error};
use crate::steady::Bound;

/// A violation, or a shadow of the wrong sign, below this share of its path's size is rounding error.
const BOUND_ROUNDING: f64 = 1e-11;
/// The search gives up after this many guesses. Changing one date at a time may take about one for each date.
const MOST_GUESSES: usize = 2000;

/// Which limit of a bound holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    /// The least level.
    Lower,
    /// The greatest level.
    Upper,
}

impl Side {
    /// That limit, as a deviation from the steady state.
    pub fn limit(self, bound: &Bound) -> f64 {
        if self == Self::Lower { bound.lower } else { bound.upper }
    }

    /// Whether a shadow pushes the variable away from this limit, as it must. `largest` sets its rounding error.
    pub fn is_held_by(self, shadow: f64, largest: f64) -> bool {
        (if self == Self::Lower { shadow } else { -shadow }) >= -BOUND_ROUNDING * largest
    }
}

/// The limits that hold, by `(date, position of the bound)`.
pub type ActiveSet = BTreeMap<(usize, usize), Side>;

/// The outcome of imposing some limits, with one path for each bound.
#[derive(Clone, Debug)]
pub struct Trial {
    /// The variable's deviations.
    pub paths: Vec<Vec<f64>>,
    /// What it takes to hold it: positive if it would fall, and negative if it would rise. Read at active dates only.
    pub shadows: Vec<Vec<f64>>,
}

/// Finds the dates on the bounds, from the guess `active`. `impose` solves the model with those limits as equalities.
///
/// Each round adds every date that crosses a limit, and drops every date whose shadow has the wrong sign. If a guess
/// comes back, only the earliest such date changes from then on, which is Murty's rule and ends whenever the
/// problem has one solution for every shock. If a guess comes back again, that is an error.
///
/// # Errors
///
/// If the guesses cycle or never end, or `impose` fails.
pub fn find_active_set<E: From<Error>>(
    bounds: &[Bound],
    mut active: ActiveSet,
    mut impose: impl FnMut(&ActiveSet) -> Result<Trial, E>,
) -> Result<(ActiveSet, Trial), E> {
    let mut seen = BTreeSet::new();
    let mut at_once = usize::MAX;
    for guess in 1..=MOST_GUESSES {
        let trial = impose(&active)?;
        let changes = changes(bounds, &active, &trial);
        log::debug!("bounds, guess {guess}, {} dates on a bound, {} wrong", active.len(), changes.len());
        if changes.is_empty() {
            return Ok((active, trial));
        }
        let mut next = changed(&active, &changes, at_once);
        seen.insert(active.clone());
        if seen.contains(&next) {
            if at_once == 1 {
                let [from, to] = [&active, &next].map(|guess| describe(bounds, guess));
                return Err(Error::from(BoundError::Cycles { from, to }).into());
            }
            seen = BTreeSet::from([active.clone()]);
            at_once = 1;
            next = changed(&active, &changes, at_once);
        }
        active = next;
    }
    Err(Error::from(BoundError::NotConverged { guesses: MOST_GUESSES, last: describe(bounds, &active) })
        .into())
}

/// The dates at which a guess is wrong, each with the limit that should hold there instead, if any.
type Changes = BTreeMap<(usize, usize), Option<Side>>;

fn changes(bounds: &[Bound], active: &ActiveSet, trial: &Trial) -> Changes {
    let mut changes = Changes::new();
    for (index, ((bound, path), shadows)) in bounds.iter().zip(&trial.paths).zip(&trial.shadows).enumerate() {
        let allowed = BOUND_ROUNDING * scale(bound, path);
        let largest = max_abs(shadows);
        for (date, &deviation) in path.iter().enumerate() {
            let change = match active.get(&(date, index)) {
                Some(side) if side.is_held_by(shadows[date], largest) => continue,
                Some(_) => None,
                None if deviation < bound.lower - allowed => Some(Side::Lower),
                None if deviation > bound.upper + allowed => Some(Side::Upper),
                None => continue,
            };
            changes.insert((date, index), change);
        }
    }
    changes
}

fn changed(active: &ActiveSet, changes: &Changes, count: usize) -> ActiveSet {
    let mut next = active.clone();
    for (&place, change) in changes.iter().take(count) {
        match change {
            Some(side) => next.insert(place, *side),
            None => next.remove(&place),
        };
    }
    next
}

/// A guess in words, such as "`R` at dates 0-5".
pub(super) fn describe(bounds: &[Bound], active: &ActiveSet) -> String {
    let of_bound = |(index, bound): (usize, &Bound)| {
        let dates: Vec<_> = active.keys().filter(|place| place.1 == index).map(|place| place.0).collect();
        format!("`{}` at {}", bound.variable, spells(&dates))
    };
    bounds.iter().enumerate().map(of_bound).collect::<Vec<_>>().join(" and ")
}
