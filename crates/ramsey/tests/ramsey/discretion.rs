//! Both concepts of discretion. With no state they agree: each planner sets `x = -κ π / λ`.

use seqspace_blocks::{Method, Paths, Start};
use seqspace_ramsey::{Error, MarkovError, Regime};

use crate::model::*;

const AMBITIOUS: &str = "-(pi^2 + lambda * (x - 0.1)^2) / 2";

#[track_caller]
fn assert_leans_against_inflation(paths: &Paths) {
    let gain = 1.0 / (KAPPA * KAPPA + LAMBDA * (1.0 - BETA * RHO));
    assert_path(paths, "pi", &times_shock(LAMBDA * gain));
    assert_path(paths, "x", &times_shock(-KAPPA * gain));
}

#[test]
fn markov_perfect_planners_lean_against_inflation() {
    let mut solver = solver(OBJECTIVE, Regime::Commitment);
    assert_leans_against_inflation(
        &solver.markov_path(&Start::default(), &cost_push(), Method::Linear).unwrap(),
    );
}

#[test]
fn planners_who_take_later_policy_as_given_do_too() {
    let mut solver = solver(OBJECTIVE, Regime::PathAsGiven);
    for method in [Method::Linear, Method::Nonlinear] {
        assert_leans_against_inflation(
            &solver.primal_path(&Start::default(), &cost_push(), 1.0, method).unwrap(),
        );
    }
}

#[test]
fn wanting_more_output_gives_an_inflation_bias() {
    let bias = LAMBDA * KAPPA * 0.1 / (KAPPA * KAPPA + LAMBDA * (1.0 - BETA));
    let found = solver(AMBITIOUS, Regime::PathAsGiven).plan().steady().value("pi").unwrap();
    assert!((found - bias).abs() < 1e-13, "{found}, not {bias}");

    // That bias is of order zero, so the first-order method cannot find it.
    let markov =
        solver(AMBITIOUS, Regime::Commitment).markov_path(&Start::default(), &cost_push(), Method::Linear);
    assert!(matches!(markov, Err(Error::Markov(MarkovError::Sloped { .. }))));
}
