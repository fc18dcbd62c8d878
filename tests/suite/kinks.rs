//! Kinks in aggregate formulas, which approximate paths do not follow.

use serde_json::{Value, json};

use crate::common::Folder;

/// The messages of the warnings about kinks, when `y` is this formula of `x`, and `x` follows `e`.
fn kinks(formula: &str, request: &str) -> Vec<String> {
    let file = json!({
        "parameters": { "e": 0, "other": 0 },
        "unknowns": { "x": 1 },
        "define": [format!("y = {formula}")],
        "conditions": ["x = 0.5 + 0.5 * x(-1) + e"]
    });
    let result =
        Folder::new().with("model.json", &file.to_string()).json(&request.replacen(' ', " model.json ", 1));
    let about_kinks =
        result["warnings"].as_array().unwrap().iter().filter(|warning| warning["code"] == "kink");
    about_kinks.map(|warning| &warning["message"]).map(Value::to_string).collect()
}

#[test]
fn a_path_that_crosses_a_kink_names_the_formula_and_the_dates() {
    // After the larger shock, x is 0.6, 0.8, 0.9 and so on.
    for formula in [
        "max(x, 0.85)",
        "min(0.85, x)",
        "1e12 * abs(x / 1e12 - 0.85e-12)",
        "if(x < 0.85, 0, x)",
        "sign(x - 0.85)",
        "floor(x + 0.15)",
    ] {
        for method in ["linear", "second-order"] {
            let found = kinks(formula, &format!("irf --shock e=-0.4 --method {method}"));
            assert!(
                found.len() == 1 && found[0].contains(formula) && found[0].contains("dates 0-1,"),
                "{found:?}"
            );
        }
        assert_eq!(kinks(formula, "irf --shock e=-0.1"), [""; 0]);
        assert_eq!(kinks(formula, "irf --shock e=-0.4 --method nonlinear"), [""; 0]);
    }
}

#[test]
fn a_kink_at_the_steady_state_is_named_wherever_derivatives_are_used() {
    for formula in ["max(x, 1)", "max(1, x)", "abs(x - x(-1))", "x >= 1"] {
        for request in [
            "irf --shock e=1e-6",
            "irf --shock e=-1e-6 --method second-order",
            "jacobian --inputs e --outputs y --horizon 5",
            "hessian --inputs e --outputs y --horizon 5 --date 0",
            "moments --shock e=0.01",
        ] {
            let found = kinks(formula, request);
            assert!(
                found.len() == 1 && found[0].contains("steady state is on a kink"),
                "{request}: {found:?}"
            );
        }
        assert_eq!(kinks(formula, "jacobian --inputs e --outputs x --horizon 5"), [""; 0]);
    }
}

#[test]
fn a_kink_that_nothing_reaches_is_not_mentioned() {
    for formula in ["x + max(other, 0)", "if(other == 0, x, max(x, 1))", "x + abs(x - x)"] {
        assert_eq!(kinks(formula, "irf --shock e=-0.4"), [""; 0], "{formula}");
    }
}
