//! The bundled models against the results of sequence-jacobian 1.0.0, at full size.

use ndarray::Array2;
use seqspace::{Data, Dynamics, Method, Model, Shock, SteadyState};
use serde_json::Value;

use crate::common::{assert_close, entries, largest, numbers, reference};

/// Relative to the largest reference entry of a series, or of an output-input pair.
struct Tolerances {
    steady_state: f64,
    linear: f64,
    /// Of the product of the two standard deviations.
    autocovariance: f64,
    /// Absolute.
    likelihood: f64,
}

/// In levels.
const NONLINEAR_TOLERANCE: f64 = 1e-8;

#[test]
fn rbc() {
    check("rbc", &Tolerances { steady_state: 1e-10, linear: 1e-6, autocovariance: 1e-6, likelihood: 1e-5 });
}

#[test]
fn krusell_smith() {
    let (reference, mut dynamics) = check(
        "krusell-smith",
        &Tolerances { steady_state: 1e-7, linear: 1e-6, autocovariance: 1e-6, likelihood: 1e-5 },
    );
    check_household_jacobians(&reference, &mut dynamics, 1e-6);
}

#[test]
fn hank_one_asset() {
    let (reference, mut dynamics) = check(
        "hank-one-asset",
        &Tolerances { steady_state: 1e-7, linear: 5e-6, autocovariance: 5e-6, likelihood: 1e-4 },
    );
    check_household_jacobians(&reference, &mut dynamics, 5e-6);
}

/// The reference multiplies leads and lags before it cuts at the horizon, where this model has not died out.
#[test]
fn hank_two_asset() {
    let (reference, mut dynamics) = check(
        "hank-two-asset",
        &Tolerances { steady_state: 1e-7, linear: 5e-4, autocovariance: 5e-5, likelihood: 5e-3 },
    );
    check_household_jacobians(&reference, &mut dynamics, 5e-6);
}

/// Grids and policies to 1e-8 of their largest entry, and masses to 1e-8.
fn check_households(reference: &Value, steady: &SteadyState) {
    let (people, expected) = (steady.population("households").unwrap(), &reference["household"]);
    let mut samples = vec![vec![]];
    for (state, points) in people.states() {
        let grid = numbers(&reference["grids"][state]["points"]);
        assert_close(state, points, &grid, 1e-8 * largest(&grid));
        let picked = expected["sample_indices"].get(state).map_or((0..points.len()).collect(), indices);
        samples = samples
            .iter()
            .flat_map(|at| picked.iter().map(move |next| [&at[..], &[*next]].concat()))
            .collect();
        if let Some(marginal) = expected["marginal"].get(state) {
            assert_close(state, &people.marginal(state).unwrap(), &numbers(marginal), 1e-8);
        }
    }
    for (name, table) in entries(&expected["sample"]) {
        let found = match (name, expected["axes"].as_array().unwrap().len()) {
            ("D", _) => people.mass().to_owned(),
            ("a", 2) => people.array("saving").unwrap(),
            ("a", _) => people.array("illiquid").unwrap(),
            ("b", _) => people.array("liquid").unwrap(),
            _ => people.array(name).unwrap(),
        };
        let entry = |at: &Vec<usize>| found[&at[..]];
        let (found, expected): (Vec<f64>, _) = (samples.iter().map(entry).collect(), flattened(table));
        assert_close(name, &found, &expected, 1e-8 * if name == "D" { 1.0 } else { largest(&expected) });
    }
}

fn flattened(table: &Value) -> Vec<f64> {
    table
        .as_array()
        .map_or_else(|| vec![table.as_f64().unwrap()], |rows| rows.iter().flat_map(flattened).collect())
}

fn check(name: &str, tolerances: &Tolerances) -> (Value, Dynamics) {
    let reference = reference(&format!("ssj-{name}"));
    let model = Model::bundled(name).unwrap();
    assert_eq!(reference["T"], model.horizon());
    let steady = model.steady_state().unwrap();
    check_steady_state(&reference, &steady, tolerances.steady_state);
    if reference.get("household").is_some() {
        check_households(&reference, &steady);
    }
    let mut dynamics = steady.dynamics(model.horizon()).unwrap();
    check_responses(&reference, &mut dynamics, Method::Linear, |peak| tolerances.linear * peak);
    check_responses(&reference, &mut dynamics, Method::Nonlinear, |_| NONLINEAR_TOLERANCE);
    check_moments(&reference["moments"], &mut dynamics, tolerances);
    (reference, dynamics)
}

fn shock(spec: &Value) -> Shock {
    let [size, rho, start] = ["size", "rho", "start"].map(|key| spec[key].as_f64().unwrap());
    Shock::decaying(spec["input"].as_str().unwrap(), size, rho, start as usize)
}

fn check_moments(reference: &Value, dynamics: &mut Dynamics, tolerances: &Tolerances) {
    let shocks: Vec<_> = reference["shocks"].as_array().unwrap().iter().map(shock).collect();
    let names: Vec<_> = reference["observables"].as_array().unwrap().iter().flat_map(Value::as_str).collect();
    let (lags, expected) = (indices(&reference["lags"]), &reference["autocovariance"]);
    let moments = dynamics.moments(&shocks, &names, lags[lags.len() - 1]).unwrap();
    for (at, i, j) in ndarray::indices((lags.len(), names.len(), names.len())) {
        let scale = (expected[0][i][i].as_f64().unwrap() * expected[0][j][j].as_f64().unwrap()).sqrt();
        let (found, expected) = (moments.autocovariances()[[lags[at], i, j]], flattened(&expected[at][i][j]));
        assert_close("autocovariance", &[found], &expected, tolerances.autocovariance * scale);
    }
    let values = flattened(&reference["data"]);
    let values = Array2::from_shape_vec((values.len() / names.len(), names.len()), values).unwrap();
    let errors: Vec<_> = names.iter().copied().zip(numbers(&reference["measurement_sd"])).collect();
    let found = dynamics.log_likelihood(&shocks, &Data::new(&names, values).unwrap(), &errors).unwrap();
    let expected = flattened(&reference["log_likelihood"]);
    assert_close("log-likelihood", &[found.value()], &expected, tolerances.likelihood);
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
        let response = dynamics.response(&shock(spec), method).unwrap();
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

fn indices(list: &Value) -> Vec<usize> {
    numbers(list).into_iter().map(|index| index as usize).collect()
}
