//! Occasionally binding bounds on aggregates, under perfect foresight.
//!
//! The engine gives each bound a lever: a parameter that shifts the replaced rule, or that is the planner's multiplier
//! on the bound. Its path is one more shock, which solves a complementarity problem: at each date either the lever is
//! zero and the variable is within its limits, or the variable is at a limit and the lever pushes it inwards.

mod active;
mod paths;

use seqspace_blocks::{self as engine, Bound};
use seqspace_linalg::max_abs;

pub(crate) use active::{Active, Side, Trial, settle};
pub(crate) use paths::Problem;

use crate::Error;

/// How nearly a nonlinear path must meet its bounds, as a share of the variable's size.
const TOLERANCE: f64 = 1e-10;
/// The most dates on bounds, all told. The work is cubic in them.
const MOST_ACTIVE: usize = 2000;

#[derive(Debug, thiserror::Error)]
pub(crate) enum BoundError {
    #[error(
        "the steady state has `{name}` = {level}, but its {side} bound is {limit}. A bound may bind only for a \
         while: move the bound, or change the calibration"
    )]
    SteadyState { name: String, level: f64, side: &'static str, limit: f64 },
    #[error(
        "the search for the dates on the bound cycles: from {from} it returns to {to}. There may be no equilibrium \
         that respects the bound and returns to the steady state; try a smaller or shorter shock"
    )]
    Cycles { from: String, to: String },
    #[error(
        "the dates on the bound have not settled after {guesses} guesses, the last of them {last}; try a smaller shock"
    )]
    Unsettled { guesses: usize, last: String },
    #[error("policy cannot hold {guess}, since it does not move the variable freely at those dates")]
    Immovable { guess: String },
    #[error(
        "the bound would hold {guess}, which is more than {MOST_ACTIVE} dates; try a smaller shock or a longer time step"
    )]
    TooMany { guess: String },
    #[error(
        "`{name}` is still on its bound at date {date}, too near the end of the {dates} dates solved over; lengthen \
         the horizon, or try a smaller shock"
    )]
    AtHorizon { name: String, date: usize, dates: usize },
    #[error(
        "the nonlinear path still misses its bounds by {miss:.1e} of the variable's size after {rounds} rounds, with {guess}; try a smaller shock"
    )]
    Stalled { rounds: usize, miss: f64, guess: String },
    #[error(
        "`{name}` crosses its bound at {dates}, and nothing gives way. Under a rule, bounds.{name}.replaces must \
         name the condition that does. For a plan, that condition must be in planner.free, the planner must be able \
         to move `{name}`, and the method must not be the dual or the efficiency test"
    )]
    Crossed { name: String, dates: String },
}

/// Refuses a steady state that is outside a bound.
pub(crate) fn check_steady_state(steady: &engine::SteadyState) -> Result<(), Error> {
    for bound in steady.bounds() {
        let allowed = TOLERANCE * scale(&bound, &[]);
        let (side, gap) = match bound {
            Bound { lower, .. } if lower > allowed => ("lower", lower),
            Bound { upper, .. } if upper < -allowed => ("upper", upper),
            _ => continue,
        };
        let Bound { variable: name, level, .. } = bound;
        return Err(Error::new(BoundError::SteadyState { name, level, side, limit: level + gap }));
    }
    Ok(())
}

/// The dates at which a path of deviations from `steady` is at a limit.
pub(crate) fn dates_on(steady: &engine::SteadyState, bound: &Bound, path: &[f64]) -> Vec<usize> {
    let allowed = 10.0 * tolerance(steady, bound, path);
    let is_on =
        |date: &usize| [bound.lower, bound.upper].iter().any(|it| (path[*date] - it).abs() <= allowed);
    (0..path.len()).filter(is_on).collect()
}

/// Each variable that `solved` takes across a bound, and the dates in words.
fn crossings(solved: &engine::Paths) -> impl Iterator<Item = (String, String)> {
    solved.terminal.bounds().into_iter().filter_map(|bound| {
        let path = solved.get(&bound.variable)?;
        let allowed = 10.0 * tolerance(&solved.terminal, &bound, path);
        let inside = bound.lower - allowed..=bound.upper + allowed;
        let dates: Vec<usize> = (0..path.len()).filter(|date| !inside.contains(&path[*date])).collect();
        (!dates.is_empty()).then(|| (bound.variable, spells(&dates)))
    })
}

/// Refuses a path that crosses a bound.
pub(crate) fn refuse_crossing(solved: &engine::Paths) -> Result<(), Error> {
    crossings(solved)
        .next()
        .map_or(Ok(()), |(name, dates)| Err(Error::new(BoundError::Crossed { name, dates })))
}

/// What to say of derivatives at a steady state, which no bound can enter.
pub(crate) fn ignored_by_derivatives(steady: &engine::SteadyState) -> impl Iterator<Item = engine::Warning> {
    steady
        .bounds()
        .into_iter()
        .map(|Bound { variable, .. }| engine::Warning::BoundIgnoredByDerivatives { name: variable })
}

/// Ascending dates in words, such as "dates 0-5, 8".
pub(crate) fn spells(dates: &[usize]) -> String {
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
    max_abs(path).max(bound.level.abs()).max(f64::MIN_POSITIVE)
}

/// With households, a path has the error of conditions whose terms are of order one, however small the variable.
fn tolerance(steady: &engine::SteadyState, bound: &Bound, path: &[f64]) -> f64 {
    TOLERANCE * scale(bound, path).max(if steady.system().has_households() { 1.0 } else { 0.0 })
}
