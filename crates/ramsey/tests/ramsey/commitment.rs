//! The Ramsey plan by the primal and by the dual, its welfare, and its second-order condition.

use seqspace_blocks::{BoundDefinition, Method, Paths, ShockProfile, Start};
use seqspace_expr::Formula;
use seqspace_ramsey::{Error, PolicySolver, Regime};

use crate::model::*;

/// The stable root of the price level under commitment.
fn root() -> f64 {
    let a = LAMBDA / (LAMBDA * (1.0 + BETA) + KAPPA * KAPPA);
    (1.0 - (1.0 - 4.0 * BETA * a * a).sqrt()) / (2.0 * a * BETA)
}

/// The plan by the linear primal, the nonlinear primal and the dual.
fn plans(solver: &mut PolicySolver, shock: &ShockProfile, promises: f64) -> [Paths; 3] {
    let start = Start::default();
    [
        solver.primal_path(&start, shock, promises, Method::Linear).unwrap(),
        solver.primal_path(&start, shock, promises, Method::Nonlinear).unwrap(),
        solver.dual_path(&start, shock, promises).unwrap(),
    ]
}

#[test]
fn the_output_gap_leans_against_the_price_level() {
    let mut price = 0.0;
    let mut inflation = Vec::new();
    let mut gap = Vec::new();
    for push in times_shock(root() / (1.0 - root() * BETA * RHO)) {
        let next = root() * price + push;
        inflation.push(next - price);
        gap.push(-KAPPA / LAMBDA * next);
        price = next;
    }
    let rate = |t: usize| gap[t + 1] - gap[t] + inflation[t + 1];

    for paths in plans(&mut solver(OBJECTIVE, Regime::Commitment), &cost_push(), 1.0) {
        assert_path(&paths, "pi", &inflation);
        assert_path(&paths, "x", &gap);
        for (t, intercept) in paths.get("intercept(taylor)").unwrap()[..HORIZON - 1].iter().enumerate() {
            assert!((intercept - (rate(t) - PHI * inflation[t])).abs() < 1e-10);
        }
    }
}

#[test]
fn a_planner_who_wants_more_output_inflates_only_by_breaking_promises() {
    let mut solver = solver("-(pi^2 + lambda * (x - 0.1)^2) / 2", Regime::Commitment);
    assert!(solver.plan().steady().value("pi").unwrap().abs() < 1e-14);
    for promises in [0.0, 0.25, 1.0] {
        let boom = |date: usize| (1.0 - promises) * 0.1 * root().powi(date as i32 + 1);
        for paths in plans(&mut solver, &ShockProfile::default(), promises) {
            assert_path(&paths, "x", &Vec::from_iter((0..HORIZON).map(boom)));
        }
    }
}

#[test]
fn welfare_is_the_discounted_sum_of_the_objective_and_highest_under_the_plan() {
    let mut solver = solver(OBJECTIVE, Regime::Commitment);
    let start = Start::default();
    let planned = solver.primal_path(&start, &cost_push(), 1.0, Method::Linear).unwrap();
    let markov = solver.markov_path(&start, &cost_push(), Method::Linear).unwrap();
    let ruled = solver.rule_path(&start, &cost_push(), Method::Linear).unwrap();
    let [planned, markov, ruled] = [planned, markov, ruled].map(|paths| {
        let loss =
            |t: usize| paths.get("pi").unwrap()[t].powi(2) + LAMBDA * paths.get("x").unwrap()[t].powi(2);
        let direct: f64 = (0..HORIZON).map(|t| -BETA.powi(t as i32) * loss(t) / 2.0).sum();
        let welfare = solver.plan().welfare(&paths).unwrap();
        assert!((welfare.discounted / direct - 1.0).abs() < 1e-10, "{welfare:?}, not {direct}");
        assert!(welfare.penalty.abs() < 1e-16);
        direct
    });
    assert!(planned > markov && markov > ruled);
}

#[test]
fn a_minimum_is_refused() {
    let mut maximum = solver(OBJECTIVE, Regime::Commitment);
    assert!(maximum.require_maximum().is_ok());
    assert_eq!(maximum.convex_instrument(), None);

    let mut minimum = solver("(pi^2 + lambda * x^2) / 2", Regime::Commitment);
    let start = Start::default();
    for result in [
        minimum.require_maximum(),
        minimum.dual_path(&start, &cost_push(), 1.0).map(drop),
        minimum.markov_path(&start, &cost_push(), Method::Linear).map(drop),
    ] {
        assert!(matches!(result, Err(Error::NotMaximum { date: 0, .. })), "{result:?}");
    }
    assert_eq!(minimum.convex_instrument().as_deref(), Some("intercept(taylor)"));
}

#[test]
fn the_primal_holds_a_bound_that_the_dual_refuses_to_cross() {
    let mut model = definition();
    let lower = Some(Formula::new("-0.02", "lower"));
    model.bounds.push(BoundDefinition { variable: "x".into(), lower, upper: None, replaces: None });
    let mut solver = solver_in(&model, OBJECTIVE, Regime::Commitment);
    let paths = solver.primal_path(&Start::default(), &cost_push(), 1.0, Method::Linear).unwrap();
    let least = paths.get("x").unwrap().iter().copied().fold(0.0, f64::min);
    assert!((least + 0.02).abs() < 1e-12, "{least}");

    let error = solver.dual_path(&Start::default(), &cost_push(), 1.0).unwrap_err();
    assert!(matches!(error, Error::BoundCrossed(_)) && !error.is_bad_input(), "{error}");
}
