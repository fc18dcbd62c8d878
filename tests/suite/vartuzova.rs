//! The models of Vartuzova (2023) against the thesis's tables and an independent computation.

use ndarray::ArrayView1;
use seqspace::{Method, Model, Shock};
use serde_json::Value;

use crate::cases::model_of;
use crate::common::{assert_close, entries, largest, numbers, reference};

const QUARTERS: f64 = 200.0;
/// For paths with the reference's own time step, in its units: points, per cent and utils.
const SAME_STEP_TOLERANCE: f64 = 1e-4;
const JACOBIAN_TOLERANCE: f64 = 1e-5;

fn label(case: &Value, name: &str) -> String {
    format!("{} {} {} {}: {name}", case["model"], case["variants"], case["set"], case["shock"])
}

/// The nonlinear response of a case at the reference's dates and in its units, one series for each of `expected`.
fn transition(case: &Value, expected: &Value, dt: f64, horizon: usize) -> Vec<Vec<f64>> {
    let mut model = model_of(case["model"].as_str().unwrap(), case);
    model.set("dt", dt).unwrap();
    let steady = model.steady_state().unwrap();
    let shock = model.shock(case["shock"].as_str().unwrap()).unwrap();
    let response = steady.dynamics(horizon).unwrap().response(&shock, Method::Nonlinear).unwrap();
    if case["model"] != "vartuzova-debt-rank" {
        let gap = largest(response.path("goods_mkt").unwrap());
        assert!(gap < 1e-6, "{} is {gap:.1e}", label(case, "goods_mkt"));
    }
    let quarters = numbers(&reference("vartuzova")["quarters"]);
    let sample = |path: ArrayView1<f64>, unit: f64| {
        quarters.iter().map(|quarter| unit * path[(quarter / dt).round() as usize]).collect()
    };
    let series = |name| match (name, response.path(name).unwrap()) {
        ("W", path) => vec![path[0]],
        ("pi", path) => sample(path, 100.0),
        (_, path) => sample(path, 100.0 / steady.value(name).unwrap()),
    };
    entries(expected).map(|(name, _)| series(name)).collect()
}

fn check_same_step(case: &Value, dt: f64, horizon: usize) {
    let expected = &case[format!("dt_{dt}")];
    for (found, (name, expected)) in transition(case, expected, dt, horizon).iter().zip(entries(expected)) {
        assert_close(&label(case, name), found, &numbers(expected), SAME_STEP_TOLERANCE);
    }
}

/// Richardson's extrapolation from three time steps cancels the errors of first and second order.
fn check_limit(case: &Value) {
    let expected = &case["dt_to_0"];
    let [coarse, middle, fine] =
        [0.5, 0.25, 0.125].map(|dt| transition(case, expected, dt, (QUARTERS / dt) as usize));
    for (k, (name, expected)) in entries(expected).enumerate() {
        let expected = numbers(expected);
        let limit: Vec<_> = (0..expected.len())
            .map(|t| (8.0 * fine[k][t] - 6.0 * middle[k][t] + coarse[k][t]) / 3.0)
            .collect();
        let tolerance = match (case["model"].as_str().unwrap(), name) {
            ("vartuzova-debt" | "vartuzova-debt-rank", "W") => 1e-3,
            ("vartuzova-debt-rank", _) => 0.005 * largest(&expected),
            _ => 0.02 * largest(&expected),
        };
        assert_close(&label(case, name), &limit, &expected, tolerance);
    }
}

fn for_each_transition(model: &str, check: impl Fn(&Value)) {
    let reference = reference("vartuzova");
    let cases: Vec<_> =
        reference["transitions"].as_array().unwrap().iter().filter(|case| case["model"] == model).collect();
    assert!(!cases.is_empty());
    cases.into_iter().for_each(check);
}

#[test]
fn steady_states_match_the_thesis_and_the_independent_values() {
    for case in reference("vartuzova")["steady"].as_array().unwrap() {
        let steady = model_of(case["model"].as_str().unwrap(), case).steady_state().unwrap();
        for (name, row) in entries(&case["values"]) {
            let (found, tolerance) = (steady.value(name).unwrap(), row[2].as_f64().unwrap());
            for expected in row[0].as_f64().into_iter().chain([row[1].as_f64().unwrap()]) {
                assert_close(&label(case, name), &[found], &[expected], tolerance);
            }
        }
    }
}

#[test]
fn every_variant_finds_a_steady_state_that_clears_the_goods_market() {
    for name in ["vartuzova-capital", "vartuzova-debt"] {
        let mut model = Model::bundled(name).unwrap();
        for variant in model.variant_names().map(String::from).collect::<Vec<_>>() {
            model.set_variants(&[&variant]).unwrap();
            let gap = model.steady_state().unwrap().value("goods_mkt").unwrap();
            assert_close(&format!("{name} {variant}"), &[gap], &[0.0], 1e-8);
        }
    }
}

#[test]
fn household_jacobians_match_the_reference_and_brute_force() {
    const STEP: f64 = 1e-6;
    let reference = &reference("vartuzova")["jacobian"];
    let (rows, date) = (numbers(&reference["rows"]), reference["column"].as_u64().unwrap() as usize);
    let mut model = Model::bundled("vartuzova-debt").unwrap();
    model.set("dt", reference["dt"].as_f64().unwrap()).unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(40).unwrap();
    for (input, _) in entries(&reference["entries"]["A"]) {
        let jacobians = dynamics.block_jacobians("households", &[input], &[]).unwrap();
        let [up, down] = [STEP, -STEP].map(|size| {
            dynamics.household_response("households", &Shock::decaying(input, size, 0.0, date)).unwrap()
        });
        for output in ["A", "L", "C", "U"] {
            let (matrix, what) = (jacobians.matrix(output, input).unwrap(), format!("d{output}/d{input}"));
            let column = matrix.column(date);
            let tolerance = JACOBIAN_TOLERANCE * largest(column);
            let difference = (&up.path(output).unwrap() - &down.path(output).unwrap()) / (2.0 * STEP);
            assert_close(&what, column, &difference, tolerance);
            if let Some(expected) = reference["entries"].get(output) {
                let found = rows.iter().map(|&row| &column[row as usize]);
                assert_close(&what, found, &numbers(&expected[input]), tolerance);
            }
        }
    }
}

#[test]
fn capital_transitions_match_at_the_same_time_step() {
    for_each_transition("vartuzova-capital", |case| check_same_step(case, 0.25, 800));
    check_same_step(&reference("vartuzova")["next_timing"], 1.0, 300);
}

#[test]
fn debt_transitions_match_at_the_same_time_step() {
    for_each_transition("vartuzova-debt", |case| check_same_step(case, 0.25, 800));
}

/// In this case deflation takes the interest at the limit above the income of the unemployed, for five quarters.
#[test]
fn a_path_past_the_natural_limit_is_refused_without_a_floor_on_consumption() {
    let mut model = Model::bundled("vartuzova-debt").unwrap();
    model.set_variants(&["u26", "pm-af"]).unwrap();
    model.set("dt", 1).unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(100).unwrap();
    let shock = model.shock("costpush").unwrap();
    assert!(dynamics.response(&shock.scaled(0.5), Method::Nonlinear).is_ok());
    let error = dynamics.response(&shock, Method::Nonlinear).unwrap_err();
    assert!(error.to_string().contains("households"), "{error}");
}

#[test]
fn rank_transitions_tend_to_those_of_continuous_time() {
    for_each_transition("vartuzova-debt-rank", check_limit);
}

#[test]
fn hank_transitions_tend_to_those_of_continuous_time() {
    for_each_transition("vartuzova-capital", check_limit);
    for_each_transition("vartuzova-debt", check_limit);
}
