//! The loop that lengthens the horizon.

use seqspace_blocks::{
    AdaptiveSolver, Attempt, Error, Method, ModelDefinition, Progress, ShockProfile, ShockShape,
    SolverSettings, Start,
};

use crate::households::krusell_smith;
use crate::models::*;

fn adaptive(model: &ModelDefinition, horizon: usize) -> AdaptiveSolver {
    AdaptiveSolver::new(steady(model).unwrap(), horizon, SolverSettings::default(), &Progress::default())
        .unwrap()
}

/// A price that is the discounted sum of a dividend. It reads one date ahead.
fn asset() -> ModelDefinition {
    model(&["d: 1"], &[], &["p"], &["pricing: p = d + 0.9 * p(+1)"])
}

/// The spans that are tried by attempts which want at least `enough` dates. Each hands the list on to the next.
fn spans_until(solver: &mut AdaptiveSolver, enough: usize) -> Vec<usize> {
    let attempt = |solver: &mut AdaptiveSolver, before: Option<Vec<usize>>| -> Result<_, Error> {
        let mut spans = before.unwrap_or_default();
        spans.push(solver.span());
        Ok(Attempt { outcome: spans, wants_more_dates: solver.span() < enough })
    };
    solver.lengthen_until_enough(attempt).unwrap()
}

#[test]
fn with_no_household_the_span_doubles_and_the_horizon_stays() {
    let mut solver = adaptive(&asset(), 9);
    assert_eq!(spans_until(&mut solver, 0), [10]);
    assert_eq!(spans_until(&mut solver, 50), [10, 20, 40, 80]);
    assert_eq!(solver.horizon(), 9);
    assert_eq!(solver.lengthened_from(9), None);
}

#[test]
fn an_attempt_that_never_has_enough_still_ends() {
    // Three names share two million values.
    assert_eq!(spans_until(&mut adaptive(&asset(), 99_999), usize::MAX), [100_000, 200_000, 400_000]);
}

#[test]
fn with_households_only_a_default_horizon_grows_and_only_so_far() {
    let mut solver = adaptive(&krusell_smith(), 300);
    assert_eq!(spans_until(&mut solver, usize::MAX), [300]);
    solver.may_lengthen = true;
    assert_eq!(spans_until(&mut solver, usize::MAX), [300, 600, 1200, 2400]);
    assert_eq!(solver.horizon(), 2400);
    assert!(solver.lengthened_from(300).is_some());
}

#[test]
fn an_error_ends_the_loop() {
    let mut solver = adaptive(&asset(), 9);
    let result = solver.lengthen_until_enough(|solver, shorter| match shorter {
        None => Ok(Attempt { outcome: (), wants_more_dates: true }),
        Some(()) => Err(Error::DatePastHorizon { date: 0, horizon: solver.span() }),
    });
    assert!(matches!(result, Err(Error::DatePastHorizon { horizon: 20, .. })));
}

#[test]
fn a_short_horizon_shows_the_start_of_the_response_to_a_long_shock() {
    let mut shock = ShockProfile::default();
    shock.add("d", "the shock", 1.0, ShockShape::Decaying { size: 1.0, rho: 0.95, start: 0.0 });
    let paths = adaptive(&asset(), 5).transition(&Start::default(), &shock, Method::Linear).unwrap();
    assert_close(paths.get("p").unwrap(), &decaying("", 1.0 / (1.0 - 0.9 * 0.95), 0.95, 5).path, 1e-12);
    assert_eq!(paths.warnings, []);
}
