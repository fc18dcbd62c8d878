//! Occasionally binding bounds on aggregates, under perfect foresight.
//!
//! The flat model gives each bound a lever: a parameter that shifts the replaced condition, unless a derived model
//! chooses another. Its path is one more shock, which solves a complementarity problem: at each date either the lever
//! is zero and the variable is within its limits, or the variable is at a limit and the lever pushes it inwards.

mod active;
mod paths;

pub use active::{ActiveSet, Side, Trial, find_active_set};
pub(super) use paths::BoundedProblem;
use seqspace_linalg::max_abs;
use seqspace_notices::Warning;

use crate::error::{BoundError, Error};
use crate::paths::Paths;
use crate::steady::{Bound, SolvedSteadyState};
use crate::thresholds::PATH_TOLERANCE;

/// How nearly a nonlinear path must meet its bounds, as a share of the variable's size: as nearly as its conditions.
const BOUND_TOLERANCE: f64 = PATH_TOLERANCE;
/// A finished path is on a limit, and not across it, within this many times that tolerance. The margin keeps a path
/// that only just met the tolerance from being refused.
const ON_LIMIT: f64 = 10.0;
/// However large the terms beside it, a variable's size counts as at most this many times its own. It then meets its
/// limit to half the digits of a float.
const MOST_AMPLIFIED: f64 = 100.0;
/// A lever has faded away if it ends below this share of its peak. The search stops holding a variable once it would cross
/// by only rounding error, and this leaves room for a small shock to a large level.
const FADED: f64 = 1e-6;
/// The most dates on bounds, all told. The work is cubic in them.
const MOST_ACTIVE: usize = 2000;

/// Refuses a steady state that is outside a bound.
///
/// # Errors
///
/// Names the first bound that it is outside.
pub fn check_steady_state(steady: &SolvedSteadyState) -> Result<(), Error> {
    for bound in steady.bounds() {
        let allowed = BOUND_TOLERANCE * scale(&bound, &[]);
        let (side, gap) = match bound {
            Bound { lower, .. } if lower > allowed => ("lower", lower),
            Bound { upper, .. } if upper < -allowed => ("upper", upper),
            _ => continue,
        };
        let Bound { variable: name, level, .. } = bound;
        return Err(Error::from(BoundError::SteadyState { name, level, side, limit: level + gap }));
    }
    Ok(())
}

/// The dates at which a path of deviations from `steady` is at a limit.
///
/// If the path of its `lever` is known, they are the dates at which that holds it there, since a path may also just come
/// to rest at a limit. But a lever that only fades away has never let go.
pub fn dates_on(
    steady: &SolvedSteadyState,
    bound: &Bound,
    path: &[f64],
    lever: Option<&[f64]>,
) -> Vec<usize> {
    let allowed = ON_LIMIT * tolerance(steady, bound, path);
    let is_at_limit =
        |deviation: f64| [bound.lower, bound.upper].iter().any(|it| (deviation - it).abs() <= allowed);
    let Some(lever) = lever else {
        return (0..path.len()).filter(|&date| is_at_limit(path[date])).collect();
    };
    let last = lever.iter().rposition(|shadow| *shadow != 0.0);
    let faded = last.filter(|&last| is_at_limit(0.0) && lever[last].abs() <= FADED * max_abs(lever));
    (0..path.len()).filter(|&date| lever[date] != 0.0 || faded.is_some_and(|last| date > last)).collect()
}

/// Each variable that `solved` takes across a bound, and the dates in words.
fn crossings(solved: &Paths) -> impl Iterator<Item = (String, String)> {
    solved.terminal.bounds().into_iter().filter_map(|mut bound| {
        let path = solved.get(&bound.variable)?;
        bound.size = bound.size.max(solved.error_size(&bound.variable));
        let allowed = ON_LIMIT * tolerance(&solved.terminal, &bound, path);
        let inside = bound.lower - allowed..=bound.upper + allowed;
        let dates: Vec<usize> = (0..path.len()).filter(|date| !inside.contains(&path[*date])).collect();
        (!dates.is_empty()).then(|| (bound.variable, spells(&dates)))
    })
}

/// The path in `solved` of each bound's variable.
pub fn bounded_paths(bounds: &[Bound], solved: &Paths) -> Vec<Vec<f64>> {
    let path = |bound: &Bound| {
        solved.get(&bound.variable).expect("a bounded variable is no parameter, and so has a path").to_vec()
    };
    bounds.iter().map(path).collect()
}

/// Whether a bound that holds at `date` is in the last tenth of the `dates` solved over, where the end is felt.
pub fn is_near_end(date: usize, dates: usize) -> bool {
    10 * (date + 1) > 9 * dates
}

/// Refuses a path that crosses a bound.
///
/// # Errors
///
/// Names the first variable that crosses, and the dates.
pub fn refuse_crossing(solved: &Paths) -> Result<(), Error> {
    crossings(solved)
        .next()
        .map_or(Ok(()), |(name, dates)| Err(Error::from(BoundError::Crossed { name, dates })))
}

/// What to say of derivatives at a steady state, which no bound can enter.
pub fn ignored_by_derivatives(steady: &SolvedSteadyState) -> impl Iterator<Item = Warning> {
    steady
        .bounds()
        .into_iter()
        .map(|Bound { variable, .. }| Warning::BoundIgnoredByDerivatives { name: variable })
}

/// Ascending dates in words, such as "dates 0-5, 8".
pub fn spells(dates: &[usize]) -> String {
    let spell = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    match dates {
        [] => "no date".to_owned(),
        [only] => format!("date {only}"),
        _ => {
            format!("dates {}", dates.chunk_by(|a, b| a + 1 == *b).map(spell).collect::<Vec<_>>().join(", "))
        }
    }
}

/// The size of a variable's levels.
fn scale(bound: &Bound, path: &[f64]) -> f64 {
    max_abs(path).max(bound.size).max(f64::MIN_POSITIVE)
}

/// With households, a path has the error of the equations that read the variable, and their terms may be far larger than
/// it is: a rate stands beside 1.
fn tolerance(steady: &SolvedSteadyState, bound: &Bound, path: &[f64]) -> f64 {
    let own = scale(bound, path);
    let system = steady.system();
    let Some(var) = system.flat().find(&bound.variable).filter(|_| system.has_households()) else {
        return BOUND_TOLERANCE * own;
    };
    let mut largest = own;
    for (reader, formula) in system.formulas().filter(|(reader, _)| system.reads()[*reader].contains(&var)) {
        let derivatives = formula.derivatives_at(steady.values());
        for (_, derivative) in
            derivatives.filter(|(operand, derivative)| operand.var == var && *derivative != 0.0)
        {
            largest = largest.max(steady.exact_sizes()[reader] / derivative.abs());
        }
    }
    let is_input = system.flat().het_blocks.iter().any(|wiring| wiring.inputs.contains(&var));
    let most = MOST_AMPLIFIED * own;
    BOUND_TOLERANCE * if is_input { most } else { largest.min(most) }
}
