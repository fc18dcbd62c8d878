//! Roots at zero: those that are false, those that are useless, and those that are meant.

use serde_json::{Value, json};

use super::{folder, warning};
use crate::common::{assert_close, from_file};

#[track_caller]
fn assert_solves(file: &Value, name: &str, expected: f64) {
    let steady = from_file(file).steady_state().unwrap_or_else(|error| panic!("{error}: {file}"));
    assert_eq!(steady.warnings(), [], "{file}");
    assert_close(
        &file.to_string(),
        &[steady.value(name).unwrap()],
        &[expected],
        1e-9 * expected.abs() + 1e-14,
    );
}

#[test]
fn an_equation_that_holds_only_against_the_guess_of_a_zero_is_refused() {
    // The return is fixed, or falls with consumption but never to the rate of discount.
    for interest in ["1.03", "1.03 + 0.01 * tanh(c)"] {
        for income in [1.0, 5e4, 1e9] {
            let file = json!({
                "unknowns": { "mu": 1, "c": income, "b": 1 },
                "conditions": {
                    "margin": "mu = c^(-3)",
                    "euler": format!("mu = 0.99 * ({interest}) * mu(+1)"),
                    "budget": format!("c + b = {income} + 1.03 * b(-1)")
                }
            });
            folder(&file).assert_fails("steady m.json", 3, &["no steady state"]);
        }
    }
}

#[test]
fn a_zero_hides_no_skipped_condition_or_identity() {
    let mut file = json!({ "unknowns": { "mu": 1 }, "conditions": ["mu = 0.9 * mu(+1)"] });
    file["identities"] = json!({ "margin": "mu = 50000^(-2)" });
    folder(&file).assert_fails("steady m.json", 3, &["`margin`"]);
}

#[test]
fn a_root_far_below_its_guess_is_not_taken_for_zero() {
    for wealth in [1e4_f64, 1e8, 1e12] {
        let file = json!({ "unknowns": ["mu"], "conditions": [format!("mu = {wealth}^(-2)")] });
        let found = from_file(&file).steady_state().unwrap().value("mu").unwrap();
        assert_close("mu", &[found * wealth * wealth], &[1.0], 1e-10);
    }
}

#[test]
fn a_search_that_collapses_to_zero_goes_on_to_the_other_root() {
    for guess in [1e-6, 0.3, 2.0] {
        for productivity in [1.0_f64, 1e4] {
            let one = json!({
                "parameters": { "A": productivity },
                "unknowns": { "k": guess },
                "conditions": ["1.02 * k = 0.95 * k(-1) + 0.3 * A * sqrt(k(-1))"]
            });
            assert_solves(&one, "k", (0.3 * productivity / 0.07).powi(2));

            // Mankiw, Romer and Weil's two kinds of capital.
            let two = json!({
                "parameters": { "A": productivity },
                "define": ["y = A * k(-1)^0.3 * h(-1)^0.3"],
                "unknowns": { "k": guess, "h": guess },
                "conditions": ["k = 0.95 * k(-1) + 0.2 * y", "h = 0.95 * h(-1) + 0.1 * y"]
            });
            assert_solves(&two, "y", (productivity * 8.0_f64.powf(0.3)).powf(2.5));
        }
    }
}

#[test]
fn an_euler_equation_is_not_solved_by_consuming_nothing() {
    let euler = |condition: &str, capital: f64, consumption: f64| {
        json!({
            "define": ["R = 0.9 + 0.3 * k^(-0.7)"],
            "unknowns": { "k": capital, "c": consumption },
            "conditions": [condition, "c + k = k(-1)^0.3 + 0.9 * k(-1)"]
        })
    };
    for condition in ["c(+1) = 0.96 * R * c", "c = c(+1) / (0.96 * R)", "c(+1) - c = (0.96 * R - 1) * c"] {
        for (capital, consumption) in [(100.0, 0.1), (30.0, 1.0), (1.0, 1.0), (0.01, 0.01)] {
            let expected = (0.3_f64 / (1.0 / 0.96 - 0.9)).powf(1.0 / 0.7);
            assert_solves(&euler(condition, capital, consumption), "k", expected);
        }
    }
    // No return offsets a discount factor this high, so only zero is left.
    let steady = from_file(&euler("c(+1) = 1.2 * R * c", 30.0, 1.0)).steady_state().unwrap();
    assert!(warning(&steady, "steady-state-at-zero").unwrap().contains("`c`"));
}

#[test]
fn a_multiplier_on_a_slack_limit_stays_at_zero() {
    let file = json!({
        "unknowns": { "mu": 0.1, "x": 1.9 },
        "conditions": ["mu * (3 - x) = 0", "x = 2 + mu - 0.5 * mu(+1)"]
    });
    assert_solves(&file, "x", 2.0);
}

#[test]
fn a_lone_root_with_no_derivative_says_so() {
    let file = json!({ "unknowns": ["k"], "conditions": ["k = 0.9 * k(-1) - 0.1 * sqrt(k(-1))"] });
    let steady = from_file(&file).steady_state().unwrap();
    assert_eq!(steady.value("k").unwrap(), 0.0);
    assert!(warning(&steady, "steady-state-at-zero").unwrap().contains("`k`"));
}

#[test]
fn a_level_with_a_trend_is_refused_by_name() {
    let laws =
        ["N = N(-1) * (1 + g)", "N - N(-1) = g * N(-1)", "N = exp(g) * N(-1) * y / y(-1)", "N = g * M + M"];
    for law in laws {
        for trend in [0.01, -0.01] {
            let file = json!({
                "parameters": { "trend": trend, "e": 0 },
                "define": ["M = N(-1)", "per_head = y / N"],
                "unknowns": ["N", "g", "y"],
                "conditions": [law, "g = 0.5 * g(-1) + 0.5 * trend + e", "y = 2 + g"]
            });
            folder(&file).assert_fails("steady m.json", 3, &["`N` has a trend"]);
        }
    }
}

#[test]
fn a_trend_is_found_beside_a_unit_root_and_under_a_feedback_that_is_switched_off() {
    let file = json!({
        "parameters": { "phi": 0 },
        "unknowns": { "P": 1, "pi": 0, "c": 1, "b": 0 },
        "conditions": ["P = P(-1) * (1 + pi)", "pi = -0.01 - phi * (P - 1)", "c = c(+1)", "c + b = 1 + 1.02 * b(-1)"]
    });
    folder(&file).assert_fails("steady m.json", 3, &["`P` has a trend"]);
}

#[test]
fn an_epidemic_that_dies_out_is_no_trend() {
    let file = json!({
        "unknowns": { "S": 0.9, "I": 0.01 },
        "conditions": ["S = 0.02 + 0.98 * S(-1) - 0.1 * S(-1) * I(-1)", "I = I(-1) * (0.7 + 0.1 * S(-1))"]
    });
    assert_solves(&file, "I", 0.0);
}

#[test]
fn a_level_with_a_fixed_trend_is_refused_if_it_grows_and_doubted_if_it_shrinks() {
    let file = |growth: f64| json!({ "parameters": { "g": growth }, "unknowns": { "A": 1 }, "conditions": ["A = A(-1) * exp(g)"] });
    folder(&file(0.01)).assert_fails("steady m.json", 3, &["`A` has a trend"]);
    let steady = from_file(&file(-0.01)).steady_state().unwrap();
    assert!(warning(&steady, "steady-state-at-zero").unwrap().contains("`A`"));

    // Consumption, where a fixed return does not offset discounting.
    let file = json!({ "unknowns": { "c": 1, "b": 1 }, "conditions": ["c(+1) = 0.99 * c", "c + b = 1 + 1.02 * b(-1)"] });
    assert!(
        warning(&from_file(&file).steady_state().unwrap(), "steady-state-at-zero").unwrap().contains("`c`")
    );
}

#[test]
fn zeros_that_are_meant_are_kept() {
    let cases = [
        // A deviation that a shock moves, one whose shock is switched off, and one with no shock.
        (json!({ "x": 1, "r": 1 }), "x = r * x(-1) + e"),
        (json!(["x", "r"]), "x = 0.9 * x(-1) + e * (r - 0.5)"),
        (json!(["x", "r"]), "x = 0.9 * x(-1)"),
        // No law of motion, and a law with a term that is zero only here.
        (json!({ "x": 1, "r": 1 }), "r * x = e * x(-1)"),
        (json!({ "x": 1, "r": 1 }), "x = r * x(-1) + (r - 0.5)^2"),
        // A bubble, a stock that is said to be zero, and a diffusion that has not begun.
        (json!(["x", "r"]), "x = x(+1) / (1 + r)"),
        (json!({ "x": 0, "r": 1 }), "x = (1 + r) * x(-1)"),
        (json!({ "x": 0.01, "r": 1 }), "x = x(-1) + r * x(-1) * (1 - x(-1))"),
        // Shares that sum to one but for rounding.
        (json!({ "x": 0, "r": 1 }), "exp(x) = 0.7 * exp(x / 2) + 0.2 * exp(e) + 0.1 * exp(x(-1))"),
    ];
    for (unknowns, law) in cases {
        let file =
            json!({ "parameters": { "e": 0 }, "unknowns": unknowns, "conditions": [law, "r = 0.5 + e"] });
        assert_solves(&file, "x", 0.0);
    }
}

#[test]
fn a_guess_that_is_nearly_zero_is_no_unit_root() {
    for guess in [1e-300, -2e-17, 4e-12, -1e-9, 1e-6] {
        for law in [
            "log(1 + x) = 0.999 * log(1 + x(-1))",
            "1 + x = (1 + x(-1))^0.5",
            "exp(x) + 3 = 4 * exp(x(+1) / 8)",
        ] {
            assert_solves(&json!({ "unknowns": { "x": guess }, "conditions": [law] }), "x", 0.0);
        }
    }
}

#[test]
fn a_root_at_infinity_is_not_taken_for_one_near_zero() {
    let file = json!({ "unknowns": { "x": 30 }, "conditions": ["tanh(x / 2) = 1"] });
    assert!(warning(&from_file(&file).steady_state().unwrap(), "steady-state-not-unique").is_some());
}
