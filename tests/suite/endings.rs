//! Paths that do not return to the steady state: along a unit root, or in a model that only looks back.

use serde_json::{Value, json};

use crate::common::{Folder, assert_close, numbers};

fn folder(file: Value) -> Folder {
    Folder::new().with("model.json", &file.to_string())
}

fn final_level(result: &Value, name: &str) -> f64 {
    result["final_steady_state"][name].as_f64().unwrap()
}

fn has_warning(result: &Value, code: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning["code"] == code)
}

/// A consumer who can borrow at the rate of time preference, and whose hours are `wage / C`. A habit in the stock `S`
/// adds a slow stable root.
fn consumer() -> Folder {
    folder(json!({
        "parameters": { "wage": 1 },
        "define": ["marginal = 1 / C"],
        "unknowns": { "C": 1, "B": 0, "S": 1 },
        "conditions": ["marginal = marginal(+1)", "B = 1.05 * B(-1) + wage^2 / C - C", "S = S(-1)^0.98 * C^0.02"]
    }))
}

#[test]
fn a_path_along_a_unit_root_ends_where_it_gets_to() {
    // A wage of 1 + x for one date: C² is the annuity of wage², and interest on B pays for the rest.
    let annuity = |x: f64| 0.05 / 1.05 * (2.0 * x + x * x);
    let exact = (1.0 + annuity(0.5)).sqrt();
    let first = 0.05 / 1.05 * 0.5;
    let second = 0.5 * annuity(0.5) - 0.5 * first * first;
    for (method, consumption) in
        [("linear", 1.0 + first), ("second-order", 1.0 + second), ("nonlinear", exact)]
    {
        let result = consumer().json(&format!("irf model.json --shock wage=0.5 --method {method}"));
        assert_close(method, &numbers(&result["paths"]["C"]), &[consumption - 1.0; 300], 1e-10);
        assert_close(method, &[final_level(&result, "C")], &[consumption], 1e-10);
        assert_close(method, &[final_level(&result, "S")], &[consumption], 1e-6);
        assert!(!has_warning(&result, "short-horizon"), "{method}");
        if method == "nonlinear" {
            assert_close("B", &[final_level(&result, "B")], &[(exact - 1.0 / exact) / 0.05], 1e-9);
        }
    }
}

#[test]
fn a_variable_that_never_rests_has_no_final_level() {
    let result = folder(json!({
        "parameters": { "e": 0 },
        "unknowns": { "growth": 0, "level": 0, "gap": 0 },
        "conditions": ["growth = growth(-1) + e", "level = level(-1) + growth", "gap = 0.5 * gap(-1) + e"]
    }))
    .json("irf model.json --shock e=0.1");
    assert_close(
        "at rest",
        &[final_level(&result, "growth"), final_level(&result, "gap")],
        &[0.1, 0.0],
        1e-9,
    );
    assert!(result["final_steady_state"]["level"].is_null());
}

#[test]
fn a_model_that_only_looks_back_may_leave_an_unstable_steady_state() {
    // Prey that are hunted, with a lag of two periods and an equation that must be solved at each date.
    let folder = folder(json!({
        "parameters": { "birth": 1.5, "release": 0 },
        "unknowns": { "prey": 0 },
        "conditions": ["prey * (1 + prey) = birth * prey(-1) - 0.1 * prey(-2) + release(+1)"]
    }));
    let mut expected = vec![0.0, 0.0];
    for date in 0..60 {
        let right: f64 =
            1.5 * expected[date + 1] - 0.1 * expected[date] + if date == 2 { 0.001 } else { 0.0 };
        expected.push((0.25 + right).sqrt() - 0.5);
    }
    let request = "irf model.json --shock release=0.001,start=3 --horizon 60";
    let result = folder.json(&format!("{request} --method nonlinear"));
    assert_close("prey", &numbers(&result["paths"]["prey"]), &expected[2..], 1e-12);
    assert_close("at rest", &[final_level(&result, "prey")], &[0.4], 1e-9);
    folder.assert_fails(request, 3, &["no stable solution"]);
}

#[test]
fn one_that_explodes_is_still_refused_and_one_that_cycles_is_not() {
    let model = |condition: &str| folder(json!({ "unknowns": { "x": 0 }, "conditions": [condition] }));
    let request = "irf model.json --initial x=0.1 --method nonlinear --horizon 20";
    for condition in ["x = 1.5 * x(-1)", "x = 1.0001 * x(-1)", "x = x(-1) + tanh(x(-1))"] {
        model(condition).assert_fails(request, 3, &["no stable solution"]);
    }
    let cycle = model("x = 3.2 * x(-1) * (1 - x(-1))").json(request);
    assert_close("x", &numbers(&cycle["paths"]["x"])[..2], &[0.288, 3.2 * 0.288 * 0.712], 1e-14);
    assert!(cycle["final_steady_state"]["x"].is_null());
}

#[test]
fn a_path_may_end_at_another_stable_steady_state() {
    // Both 0 and 1 are stable, and a half divides their basins.
    let folder = folder(json!({
        "unknowns": { "x": 0 },
        "conditions": ["x = x(-1) - 0.4 * x(-1) * (x(-1) - 0.5) * (x(-1) - 1)"]
    }));
    for (start, end) in [(0.3, 0.0), (0.8, 1.0)] {
        let result = folder.json(&format!("irf model.json --initial x={start} --method nonlinear"));
        assert_close("x", &[final_level(&result, "x")], &[end], 1e-9);
    }
}

#[test]
fn with_households_a_price_level_may_be_read_in_logarithms() {
    let solve = |expected_inflation: &str, method: &str| {
        let with =
            json!({ "beta": 0.92, "eis": 0.5, "n_a": 30, "n_e": 2, "rho_e": 0.8, "sd_e": 0.6, "a_max": 40 });
        let file = json!({
            "parameters": { "v": 0 },
            "define": ["r = 0.02 + 1.5 * pi(-1) + v(-1) - pi", "w = Y - r", "p = log(P)"],
            "blocks": { "people": { "use": "one-asset", "with": with } },
            "unknowns": { "pi": 0, "Y": 1, "P": 1 },
            "conditions": [format!("pi = 0.9 * ({expected_inflation}) + 0.2 * (Y - ss(Y))"), "A = 1", "P = P(-1) * exp(pi)"]
        });
        folder(file).json(&format!("irf model.json --shock v=-0.02,rho=0.6 --method {method}"))
    };
    for method in ["second-order", "nonlinear"] {
        let found = solve("p(+1) - p", method);
        let expected = solve("pi(+1)", method);
        let inflation = numbers(&expected["paths"]["pi"]);
        assert_close(method, &numbers(&found["paths"]["pi"]), &inflation, 1e-9);
        assert_close(method, &[final_level(&found, "p")], &[inflation.iter().sum()], 1e-8);
        assert!(!has_warning(&found, "short-horizon") && !has_warning(&expected, "short-horizon"));
    }
}
