//! Checks a bundled model against the cases of a reference file: settings, a steady state and responses.

use seqspace::{Jacobians, Method, Model};
use serde_json::{Value, json};

use crate::common::{assert_close, bundled_file, from_file, largest, numbers};

pub struct Tolerances {
    /// In levels, also for welfare along a path.
    pub steady_state: f64,
    /// In levels, given the method and the largest magnitude of the series.
    pub path: fn(Method, f64) -> f64,
}

pub fn check_cases(name: &str, cases: &Value, tolerances: &Tolerances) {
    assert!(!list(cases).is_empty());
    for case in list(cases) {
        let model = model_of(name, case);
        let label = format!("{name} {} {}", case["variants"], case["set"]);
        let steady = model.steady_state().unwrap();
        for (variable, expected) in case["steady_state"].as_object().unwrap() {
            let (found, expected) = (steady.value(variable).unwrap(), expected.as_f64().unwrap());
            assert_close(&format!("{label}: {variable}"), &[found], &[expected], tolerances.steady_state);
        }
        let mut dynamics = steady.dynamics(index(&case["horizon"])).unwrap();
        for run in list(&case["responses"]) {
            let method = if run["method"] == "linear" { Method::Linear } else { Method::Nonlinear };
            let label = format!("{label}, {method} {}", run["shock"]);
            let response = dynamics.response(&model.shock(text(&run["shock"])).unwrap(), method).unwrap();
            for (variable, expected) in run["paths"].as_object().unwrap() {
                let (path, expected) = (response.path(variable).unwrap(), numbers(expected));
                let found = list(&run["dates"]).iter().map(|date| &path[index(date)]);
                let tolerance = (tolerances.path)(method, largest(&expected));
                assert_close(&format!("{label}: {variable}"), found, &expected, tolerance);
            }
            if let Some(expected) = run["welfare"].as_f64() {
                let found = steady.value("W").unwrap() + response.path("W").unwrap()[0];
                assert_close(&format!("{label}: welfare"), &[found], &[expected], tolerances.steady_state);
            }
        }
    }
}

pub fn check_columns(jacobians: &Jacobians, reference: &Value, tolerance: f64) {
    for column in list(&reference["columns"]) {
        let (output, input, date) = (text(&column["output"]), text(&column["input"]), index(&column["date"]));
        let matrix = jacobians.matrix(output, input).unwrap();
        let found = list(&reference["dates"]).iter().map(|row| &matrix[[index(row), date]]);
        assert_close(&format!("d{output}/d{input}({date})"), found, &numbers(&column["values"]), tolerance);
    }
}

/// The stationary mass of the households at one point of `z` and `a`, and their `arrays`.
pub fn at_node(name: &str, [z, a]: [usize; 2], arrays: [&str; 2]) -> [f64; 3] {
    let mut file = bundled_file(name);
    let here = format!("(index(z) == {z} and index(a) == {a})");
    let outputs = &mut file["blocks"]["households"]["outputs"];
    outputs["mass_here"] = json!(here);
    for array in arrays {
        outputs[format!("{array}_here")] = json!(format!("{here} * {array}"));
    }
    let steady = from_file(&file).steady_state().unwrap();
    let total = |array: &str| steady.value(&format!("{array}_here")).unwrap();
    let mass = total("mass");
    [mass, total(arrays[0]) / mass, total(arrays[1]) / mass]
}

pub fn model_of(name: &str, case: &Value) -> Model {
    let mut model = Model::bundled(name).unwrap();
    model.set_variants(&list(&case["variants"]).iter().map(text).collect::<Vec<_>>()).unwrap();
    for (parameter, value) in case["set"].as_object().unwrap() {
        model.set(parameter, value.as_f64().unwrap()).unwrap();
    }
    model
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn index(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}
