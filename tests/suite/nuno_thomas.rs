//! The economy of Nuño and Thomas at constant inflation, against an independent computation.

use seqspace::{Method, Model};

use crate::cases::{Tolerances, at_node, check_cases, check_columns, reference};
use crate::common::{assert_close, numbers, respond};

const NAME: &str = "nuno-thomas";
const TOLERANCE: f64 = 1e-6;
const TOLERANCES: Tolerances = Tolerances { steady_state: TOLERANCE, path: |_, _| TOLERANCE };

fn small(variant: &str) -> Model {
    let mut model = Model::bundled(NAME).unwrap();
    model.set_variants(&[variant]).unwrap();
    model.set("n_a", 200.0).unwrap();
    model.set("dt", 1.0).unwrap();
    model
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
