//! The starts that are tried, one after another, until a search finds a root.

use super::{Equations, Newton, NewtonError, Root};
use crate::error::Error;
use crate::graph::Search;

/// The trust region of a second attempt at costly equations, as a share of an unknown's size.
const CAUTIOUS_RADIUS: f64 = 0.1;
/// Other starts, as shares of the way to the upper bound, or to the lower one if negative.
const TOWARDS_ENDS: [f64; 3] = [0.8, 0.96, -0.5];
/// Other starts, as multiples of the first. Costly equations get fewer and nearer ones.
const START_MULTIPLES: &[f64] = &[0.9, 0.5, 2.0, 0.1, 10.0, -1.0];
const COSTLY_START_MULTIPLES: &[f64] = &[0.9, 1.2, 0.5, 2.0];

/// Solves from the searches' starts, or failing that from a few others. The root is the point last evaluated.
pub(in crate::steady) fn solve(
    equations: &mut dyn Equations,
    searches: &[Search],
) -> Result<Root, NewtonError> {
    let is_costly = equations.is_costly();
    let mut newton = Newton {
        equations,
        searches,
        is_costly,
        may_be_loose: is_costly,
        signs: [None; 2],
        obstacle: None,
        radius: f64::INFINITY,
    };
    let first_start: Vec<f64> = searches.iter().map(|search| search.start).collect();
    let mut reported = match newton.run(first_start.clone()) {
        Ok(root) => return Ok(root),
        Err(NewtonError::Undefined(error)) if error.is_bad_input() => return Err(error.into()),
        Err(error) => error,
    };
    // Whole steps are fastest from a good start. From a bad one they can overshoot to where the equations are flat.
    let again = (is_costly && matches!(reported, NewtonError::Stuck(_))).then_some(first_start);
    for start in again.into_iter().chain(other_starts(searches, is_costly)) {
        newton.radius = if is_costly { CAUTIOUS_RADIUS } else { f64::INFINITY };
        match newton.run(start) {
            Ok(root) => return Ok(root),
            Err(stuck @ NewtonError::Stuck(_)) if says_little(&reported) => reported = stuck,
            Err(_) => {}
        }
    }
    Err(reported)
}

/// A start outside the equations' domain says less than a dead end elsewhere, unless it names a borrowing limit.
fn says_little(error: &NewtonError) -> bool {
    match error {
        NewtonError::Undefined(Error::Household { error, .. }) => {
            !matches!(**error, seqspace_household::Error::PastLimit(_))
        }
        NewtonError::Undefined(_) => true,
        NewtonError::Stuck(_) => false,
    }
}

/// First towards either end of the unknowns' ranges, since far from its root an equation is often flat, as saving
/// is among the very impatient. Then multiples of the start.
fn other_starts(searches: &[Search], is_costly: bool) -> Vec<Vec<f64>> {
    let towards = |share: f64| {
        let moved = searches.iter().map(|&Search { start, lower, upper }| {
            let bound = if share > 0.0 { upper } else { lower };
            if (upper - lower).is_finite() { start + share.abs() * (bound - start) } else { start }
        });
        moved.collect::<Vec<f64>>()
    };
    let factors = if is_costly { COSTLY_START_MULTIPLES } else { START_MULTIPLES };
    let multiples = factors.iter().map(|&factor| searches.iter().map(|it| other_start(it, factor)).collect());
    let within = TOWARDS_ENDS.into_iter().map(towards).filter(|start| *start != towards(0.0));
    within.chain(multiples).collect()
}

/// The start times `factor`, or halfway to the bound that this would cross.
fn other_start(search: &Search, factor: f64) -> f64 {
    let Search { start, lower, upper } = *search;
    let other = if start == 0.0 { factor - 1.0 } else { start * factor };
    if lower < other && other < upper { other } else { 0.5 * (start + other.clamp(lower, upper)) }
}
