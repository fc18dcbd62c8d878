//! The economy of Nuño and Thomas at constant inflation and under commitment, against an independent computation.

use seqspace::{Method, Model, Plan, PlanMethod, Response, Settings, Shock, Start};
use serde_json::Value;

use crate::cases::{Tolerances, at_node, check_cases, check_columns, model_of};
use crate::common::{assert_close, bundled, numbers, reference, respond};

const NAME: &str = "nuno-thomas";
const TOLERANCE: f64 = 1e-6;
const TOLERANCES: Tolerances = Tolerances { steady_state: TOLERANCE, path: |_, _| TOLERANCE };

fn small(variant: &str) -> Model {
    bundled(NAME, &[variant], &[("n_a", 200.0), ("dt", 1.0)])
}

#[test]
fn interest_rate_shock_at_full_size() {
    check_cases(NAME, &reference(NAME)["main"], &TOLERANCES);
}

#[test]
fn both_schemes_on_a_small_grid() {
    check_cases(NAME, &reference(NAME)["small"], &TOLERANCES);
}

#[test]
fn other_grids_parameters_and_inflation_rates() {
    check_cases(NAME, &reference(NAME)["steady_states"], &TOLERANCES);
}

#[test]
fn masses_values_and_consumption() {
    let nodes = &reference(NAME)["nodes"];
    for (row, a) in numbers(&nodes["node"]).into_iter().enumerate() {
        for z in [0, 1] {
            let expected = ["f", "v", "c"].map(|name| nodes[name][row][z].as_f64().unwrap());
            let found = at_node(NAME, [z, a as usize], ["v", "c"]);
            assert_close(&format!("node {z}, {a}"), &found, &expected, 1e-8);
        }
    }
}

/// Around the inflation rate that a committed planner would choose, with the bond price responding.
#[test]
fn jacobians() {
    let reference = reference(NAME);
    for scheme in ["implicit", "lagged"] {
        let mut model = small(scheme);
        model.set("intercept", reference["commitment_pi"].as_f64().unwrap()).unwrap();
        let mut dynamics = model.steady_state().unwrap().dynamics(300).unwrap();
        let jacobians = dynamics.jacobians(&["intercept", "r"], &["A", "C"]).unwrap();
        check_columns(&jacobians, &reference["jacobians"][scheme], TOLERANCE);
    }
}

#[test]
fn discounted_utility_is_the_value() {
    let model = small("implicit");
    let steady = model.steady_state().unwrap();
    let response = respond(&model, &model.shock("intercept=0.02,rho=0.7").unwrap(), Method::Nonlinear);
    let level = |name, date| steady.value(name).unwrap() + response.path(name).unwrap()[date];
    let [beta, dt] = ["beta", "dt"].map(|name| steady.value(name).unwrap());
    let welfare = (0..100).rev().fold(level("W", 100), |later, date| beta * (dt * level("U", date) + later));
    assert_close("welfare", &[welfare], &[level("W", 0)], 1e-9);
}

/// The plan of a case in the reference for commitment, once its steady state has been checked.
fn checked_plan(case: &Value) -> (Model, Plan) {
    let model = model_of(NAME, case);
    let horizon = case["horizon"].as_u64().map(|horizon| horizon as usize);
    let plan = model.ramsey(&model.steady_state().unwrap(), &Settings::default().horizon(horizon)).unwrap();
    for (name, expected) in case["steady_state"].as_object().unwrap() {
        let (own, unit) = in_model(&plan, name);
        assert_close(name, &[plan.steady_state().value(own).unwrap() / unit], &expected.as_f64(), TOLERANCE);
    }
    (model, plan)
}

/// The model's name and unit for a series of the paper, whose `mu` is per unit of time.
fn in_model<'a>(plan: &Plan, name: &'a str) -> (&'a str, f64) {
    if name == "mu" {
        ("multiplier(bond)", plan.steady_state().evaluate("beta * dt").unwrap())
    } else {
        (name, 1.0)
    }
}

fn check_plan(plan: &Plan, response: &Response, expected: &Value, in_levels: bool) {
    for (name, path) in expected["paths"].as_object().unwrap() {
        let (own, unit) = in_model(plan, name);
        let base = if in_levels { plan.steady_state().value(own).unwrap() } else { 0.0 };
        let at = |date: f64| (base + response.path(own).unwrap()[date as usize]) / unit;
        let found: Vec<f64> = numbers(&expected["dates"]).into_iter().map(at).collect();
        assert_close(name, &found, &numbers(path), TOLERANCE);
    }
}

fn check_commitment(case: &Value) {
    let (model, mut plan) = checked_plan(case);
    for (method, key) in [(PlanMethod::Primal, "first_order"), (PlanMethod::Nonlinear, "nonlinear")] {
        let response = plan.response(&model.shock("rate").unwrap(), method).unwrap();
        check_plan(&plan, &response, &case[key], false);
    }

    let zero_inflation = model.steady_state().unwrap();
    plan.set_promises(0.0);
    let start = Start::from_steady_state(&zero_inflation);
    let response = plan.transition(&start, &Shock::default(), PlanMethod::Nonlinear).unwrap();
    check_plan(&plan, &response, &case["transition"], true);

    // Table 3 does not divide a group's gain by its mass.
    let people = [
        &response.populations("households", &[0]).unwrap()[0],
        &zero_inflation.population("households").unwrap(),
    ];
    let losses = ["1", "a >= 0", "a < 0"].map(|group| {
        let [with, without] =
            people.map(|all| all.given(group).unwrap()).map(|it| it.share() * it.welfare().unwrap());
        100.0 * (zero_inflation.value("rho").unwrap() * (with - without)).exp_m1()
    });
    assert_close("losses from zero inflation", &losses, &numbers(&case["losses"]), 1e-4);
}

#[test]
fn commitment_on_a_small_grid() {
    let reference = reference("nuno-thomas-plan");
    check_commitment(&reference["implicit"]);
    check_commitment(&reference["lagged"]);
}

#[test]
fn the_stationary_plan_and_its_first_order_response_at_full_size() {
    let case = &reference("nuno-thomas-plan")["main"];
    let (model, mut plan) = checked_plan(case);
    let response = plan.response(&model.shock("rate").unwrap(), PlanMethod::Primal).unwrap();
    check_plan(&plan, &response, &case["first_order"], false);
}
