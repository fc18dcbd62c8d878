//! Calibrations with households: targets that budgets imply, and plateaus.

use serde_json::{Value, json};

use super::folder;
use crate::common::{assert_close, from_file};

/// Households who hold public debt, in a currency of which `unit` is a period's output.
fn debt_economy(household: &str, unit: f64) -> Value {
    json!({
        "parameters": {
            "eis": 1, "n_a": 50, "n_e": 3, "a_max": 50.0 * unit, "B": 2.0 * unit, "beta": 0.96, "rho": 0.04, "dt": 1
        },
        "define": ["w = Y - r * B"],
        "blocks": { "households": { "use": household, "states": { "a": "uniform_grid(0, a_max, n_a)" } } }
    })
}

#[test]
fn both_markets_are_one_condition_from_any_guess() {
    for (household, unit) in [("one-asset", 1.0), ("one-asset", 1e6), ("ct-one-asset", 1.0)] {
        for (output, interest) in [(1.0, 0.01), (1.4, 0.03), (0.7, 0.02)] {
            let mut file = debt_economy(household, unit);
            file["unknowns"] = json!({ "Y": output * unit, "r": interest });
            file["conditions"] = json!({ "bonds": "A = B", "goods": "C = Y" });
            folder(&file).assert_fails("steady m.json", 3, &["redundant", "`bonds`", "`goods`"]);
        }
    }
}

#[test]
fn a_target_that_budgets_imply_calibrates_nothing() {
    for (patience, interest) in [(0.98, 0.01), (0.95, 0.04), (0.97, 0.02)] {
        let mut file = debt_economy("one-asset", 1.0);
        file["parameters"]["Y"] = json!(1);
        file["unknowns"] = json!({ "r": interest });
        file["conditions"] = json!({ "bonds": "A = B" });
        file["steady_state"] = json!({ "solve_for": { "beta": patience }, "so_that": ["C = Y"] });
        folder(&file).assert_fails("steady m.json", 2, &["not determined", "`beta`"]);

        // The same two unknowns, under a target that does restrict them.
        file["steady_state"]["so_that"] = json!(["beta * (1 + r) = 0.99 + r / 10"]);
        let steady = from_file(&file).steady_state().unwrap();
        assert!(steady.warnings().iter().all(|it| it.code() == "unread-parameter"));
    }
}

#[test]
fn a_budget_is_no_target_even_alone() {
    for patience in [0.95, 0.96, 0.97, 0.975] {
        let file = json!({
            "parameters": { "eis": 1, "n_a": 80, "n_e": 3, "r": 0.02, "w": 1 },
            "blocks": { "households": { "use": "one-asset" } },
            "steady_state": { "solve_for": { "beta": patience }, "so_that": ["C = w + r * A"] }
        });
        folder(&file).assert_fails("steady m.json", 2, &["not determined", "`beta`"]);
    }
}

#[test]
fn no_guess_hides_that_capital_and_goods_are_one_market() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..40 {
        let file = json!({
            "parameters": { "eis": 1, "n_a": 80, "n_e": 3 },
            "define": ["Y = K(-1)^0.12", "r = 0.12 * Y / K(-1) - 0.025", "w = 0.88 * Y"],
            "blocks": { "households": { "use": "one-asset" } },
            "unknowns": { "K": 3.0 + random.f64() },
            "conditions": ["A = K"],
            "steady_state": {
                "solve_for": { "beta": { "start": 0.96 + 0.02 * random.f64(), "lower": 0.9, "upper": 0.99 } },
                "so_that": ["Y = C + 0.025 * K"]
            }
        });
        let error = from_file(&file).steady_state().err().unwrap_or_else(|| panic!("{file}"));
        assert!(error.to_string().contains("not determined"), "{error}: {file}");
    }
}

#[test]
fn a_guess_of_rounding_error_does_as_well_as_zero_with_households() {
    let interest = |guess: f64| {
        let mut file = debt_economy("one-asset", 1.0);
        file["parameters"]["Y"] = json!(1);
        file["unknowns"] = json!({ "r": guess });
        file["conditions"] = json!(["A = B"]);
        from_file(&file).steady_state().unwrap().value("r").unwrap()
    };
    assert_close("r", &[1e-17, -1e-10].map(interest), &[interest(0.0); 2], 1e-10);
}

#[test]
fn a_calibration_leaves_a_plateau() {
    // From the middle of their range the impatient hold nothing, whatever their patience. The targets come from known
    // values, and the plateau lies towards either bound.
    for (low, range, truth) in
        [("top - x", [0.0, 0.4], 0.008), ("x", [0.5, 0.97], 0.965), ("top * x", [0.6, 1.0], 0.992)]
    {
        let mut file = json!({
            "parameters": { "eis": 1, "r": 0.02, "w": 1, "n_a": 50, "n_e": 3, "top": 0.975, "x": truth },
            "blocks": { "households": {
                "use": "one-asset",
                "states": { "beta": format!("types([{low}, top], [0.5, 0.5])") },
                "outputs": { "Wealthless": "is_first(a)" }
            } }
        });
        let known = from_file(&file).steady_state().unwrap();
        let targets = ["A", "Wealthless"].map(|name| format!("{name} = {}", known.value(name).unwrap()));
        file["parameters"].as_object_mut().unwrap().retain(|name, _| name != "x" && name != "top");
        file["steady_state"] =
            json!({ "solve_for": { "top": [0.95, 0.979], "x": range }, "so_that": targets });
        let found = from_file(&file).steady_state().unwrap_or_else(|error| panic!("{low}: {error}"));
        assert_close(low, &["top", "x"].map(|name| found.value(name).unwrap()), &[0.975, truth], 1e-7);
    }
}
