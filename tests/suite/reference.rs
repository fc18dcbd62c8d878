//! The bundled models against the results of sequence-jacobian 1.0.0, at full size.

use std::fs;

use seqspace::{Dynamics, Method, Model, Shock, SteadyState};
use serde_json::Value;

use crate::common::{assert_close, largest, numbers, project_file};

/// Relative to the largest reference entry of a series, or of an output-input pair.
struct Tolerances {
    steady_state: f64,
    first_order: f64,
}

/// In levels.
const NONLINEAR_TOLERANCE: f64 = 1e-8;

#[test]
fn rbc() {
    check("rbc", &Tolerances { steady_state: 1e-10, first_order: 1e-6 });
}

#[test]
fn krusell_smith() {
    let (reference, mut dynamics) =
        check("krusell-smith", &Tolerances { steady_state: 1e-7, first_order: 1e-6 });
    check_household_jacobians(&reference, &mut dynamics, 1e-6);
}

#[test]
fn hank_one_asset() {
    let (reference, mut dynamics) =
        check("hank-one-asset", &Tolerances { steady_state: 1e-7, first_order: 5e-6 });
    check_household_jacobians(&reference, &mut dynamics, 5e-6);
}

fn check(name: &str, tolerances: &Tolerances) -> (Value, Dynamics) {
    let text = fs::read_to_string(project_file(&format!("tests/reference/ssj-{name}.json"))).unwrap();
    let reference: Value = serde_json::from_str(&text).unwrap();
    let model = Model::bundled(name).unwrap();
    assert_eq!(reference["T"], model.horizon());
    let steady = model.steady_state().unwrap();
    check_steady_state(&reference, &steady, tolerances.steady_state);
    let mut dynamics = steady.dynamics(model.horizon()).unwrap();
    check_responses(&reference, &mut dynamics, Method::Linear, |peak| tolerances.first_order * peak);
    check_responses(&reference, &mut dynamics, Method::Nonlinear, |_| NONLINEAR_TOLERANCE);
    (reference, dynamics)
}

fn check_steady_state(reference: &Value, steady: &SteadyState, tolerance: f64) {
    // `walras` is a diagnostic of the package's own example, and no part of the model.
    for (name, expected) in entries(&reference["steady_state"]).filter(|&(name, _)| name != "walras") {
        let expected = expected.as_f64().unwrap();
        // A residual has no size of its own, so it is measured against output, which is 1.
        let size = if expected.abs() < 1e-9 { 1.0 } else { expected.abs() };
        assert_close(name, &[steady.value(name).unwrap()], &[expected], tolerance * size);
    }
}

fn check_responses(
    reference: &Value,
    dynamics: &mut Dynamics,
    method: Method,
    tolerance: impl Fn(f64) -> f64,
) {
    let dates = indices(&reference["dates"]);
    for case in reference[method.to_string()].as_array().unwrap() {
        let spec = &case["shock"];
        let [size, rho, start] = ["size", "rho", "start"].map(|key| spec[key].as_f64().unwrap());
        let shock = Shock::decaying(spec["input"].as_str().unwrap(), size, rho, start as usize);
        let response = dynamics.response(&shock, method).unwrap();
        for (name, expected) in entries(&case["response"]) {
            let (path, expected) = (response.path(name).unwrap(), numbers(expected));
            let found = dates.iter().map(|&date| &path[date]);
            assert_close(
                &format!("{method} {spec}: {name}"),
                found,
                &expected,
                tolerance(largest(&expected)),
            );
        }
    }
}

fn check_household_jacobians(reference: &Value, dynamics: &mut Dynamics, tolerance: f64) {
    let inputs: Vec<_> = entries(&reference["jacobians"]["A"]).map(|(input, _)| input).collect();
    let jacobians = dynamics.block_jacobians("households", &inputs, &[]).unwrap();
    for (output, by_input) in entries(&reference["jacobians"]) {
        for (input, columns) in entries(by_input) {
            let matrix = jacobians.matrix(output, input).unwrap();
            let (mut found, mut expected) = (Vec::new(), Vec::new());
            for (column, values) in entries(columns) {
                let rows = indices(&reference["jacobian_rows"][column]);
                found.extend(rows.into_iter().map(|row| matrix[[row, column.parse().unwrap()]]));
                expected.extend(numbers(values));
            }
            assert_close(&format!("d{output}/d{input}"), &found, &expected, tolerance * largest(&expected));
        }
    }
}

fn entries(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    object.as_object().unwrap().iter().map(|(key, value)| (key.as_str(), value))
}

fn indices(list: &Value) -> Vec<usize> {
    numbers(list).into_iter().map(|index| index as usize).collect()
}
