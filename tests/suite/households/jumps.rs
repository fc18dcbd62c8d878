//! Jumps that a derivative leaves out get a warning, and switches that lose nothing get none.

use seqspace::{Method, Model, Shock, Warning};
use serde_json::{Value, json};

use super::alone;
use crate::common::{assert_close, dynamics, respond};

fn jumps(warnings: &[Warning]) -> Vec<String> {
    let jumps = warnings.iter().filter(|warning| warning.code() == "household-jump");
    jumps.map(|warning| warning.message().to_owned()).collect()
}

/// The warnings of jumps on the Jacobian of one output in one input.
fn on_jacobian(model: &Model, input: &str, output: &str) -> Vec<String> {
    jumps(dynamics(model, 5).block_jacobians("households", &[input], &[output]).unwrap().warnings())
}

fn saver(outcome: &str) -> Model {
    alone(
        &json!({ "use": "one-asset", "with": { "n_a": 1000, "a_max": 60, "n_e": 15, "rho_e": 0.8 }, "outputs": { "X": outcome } }),
    )
}

/// The linear response of `X` to the wage over its first dates, and the same from a difference of nonlinear ones that
/// is wide enough for households to cross many points of the grid.
fn linear_and_brute_force(model: &Model) -> [f64; 2] {
    let total = |size: f64, method| {
        let response = respond(model, &Shock::decaying("w", size, 0.7, 0), method);
        response.path("X").unwrap().iter().take(4).sum::<f64>() / size
    };
    [total(0.02, Method::Linear), 0.5 * (total(0.02, Method::Nonlinear) + total(-0.02, Method::Nonlinear))]
}

#[test]
fn an_outcome_gets_a_warning_if_and_only_if_its_derivative_is_wrong() {
    let jumping = [
        "c > 1.1",
        "if(saving > 2, c, 0)",
        "floor(2 * c)",
        "sign(c - 1.1)",
        "a < 2 * w",
        "c > 1.1 and a < 50",
    ];
    for outcome in jumping {
        let model = saver(outcome);
        let [linear, brute_force] = linear_and_brute_force(&model);
        assert!((linear / brute_force - 1.0).abs() > 0.1, "{outcome}: {linear} against {brute_force}");
        assert!(on_jacobian(&model, "w", "X").concat().contains(outcome), "{outcome}");
    }
    let whole = [
        "a < 2",
        "c * (e > 1)",
        "c * (w * e > 0.7)",
        "max(c, 1.1)",
        "if(c > 1.1, c - 1.1, 0)",
        "(c > 1.1) * (c - 1.1)^2",
        "sign(c - 1.1) * abs(c - 1.1)^1.5",
        "normcdf((c - 1.1) / 0.2)",
        "c + (c > 1000)",
        "c + 1e-6 * (c > 1.1)",
    ];
    for outcome in whole {
        let model = saver(outcome);
        let [linear, brute_force] = linear_and_brute_force(&model);
        // The density at one point of the grid is a few per cent off its mean over the points that brute force crosses.
        assert_close(outcome, &[linear / brute_force], &[1.0], 0.05);
        assert_eq!(on_jacobian(&model, "w", "X"), [""; 0], "{outcome}");
    }
}

#[test]
fn a_warning_goes_only_with_the_results_that_it_concerns() {
    for outcome in ["saving == 0", "not saving", "if(saving, 0, 1)"] {
        assert_eq!(on_jacobian(&saver(outcome), "w", "X").len(), 1, "{outcome}");
    }
    let model = saver("a < 2 * w");
    assert_eq!(on_jacobian(&model, "w", "C"), [""; 0]);
    assert_eq!(on_jacobian(&model, "r", "X"), [""; 0]);
    for (method, count) in [(Method::Linear, 1), (Method::SecondOrder, 1), (Method::Nonlinear, 0)] {
        let response = respond(&model, &Shock::decaying("w", 0.01, 0.5, 0), method);
        assert_eq!(jumps(response.warnings()).len(), count, "{method:?}");
    }
}

#[test]
fn a_jump_in_a_move_or_a_drift_is_named_for_every_output() {
    let rule = |motion: &str, bonus: &str| {
        let mut household = json!({
            "states": { "e": "rouwenhorst(0.5, 0.5, 3)", "a": "uniform_grid(0, 8, 100)" },
            "steps": [format!("bonus = {bonus}"), "next = 0.6 * a + w * e + bonus"],
            "outputs": { "A": "a" }
        });
        if motion == "drifts" {
            household["time_step"] = json!("dt");
        }
        household[motion] = json!({ "a": if motion == "drifts" { "next - a" } else { "next" } });
        on_jacobian(&alone(&household), "w", "A")
    };
    for motion in ["moves", "drifts"] {
        assert!(rule(motion, "0.5 * (a + w * e < 3)").concat().contains("`bonus`"), "{motion}");
        assert_eq!(rule(motion, "0.5 * (a < 2)"), [""; 0], "{motion}");
        assert_eq!(rule(motion, "0.2 * max(3 - a - w * e, 0)"), [""; 0], "{motion}");
    }
}

/// Households who buy a good if their wealth is high enough, under taste shocks of this scale.
fn buyers(taste: f64, gain: &str) -> Value {
    json!({
        "states": { "e": "rouwenhorst(0.5, 0.5, 3)", "a": "uniform_grid(0, 8, 60)" },
        "axes": { "buy": "points([0, 1])" },
        "probabilities": { "buy": format!("logit(buy * ({gain}), {taste}, buy)") },
        "moves": { "a": "0.6 * a + e" },
        "outputs": { "X": "buy" }
    })
}

#[test]
fn a_choice_gets_a_warning_if_the_grid_does_not_resolve_its_taste_shocks() {
    let gain = "w * a - 2.5";
    let [linear, brute_force] = linear_and_brute_force(&alone(&buyers(0.1, gain)));
    assert_close("smooth", &[linear / brute_force], &[1.0], 0.02);
    assert_eq!(on_jacobian(&alone(&buyers(0.1, gain)), "w", "X"), [""; 0]);
    for taste in [0.01, 1e-8] {
        assert!(on_jacobian(&alone(&buyers(taste, gain)), "w", "X").concat().contains("`buy`"), "{taste}");
    }
    // A fixed test of wealth closes the choice at once, and loses nothing.
    assert_eq!(on_jacobian(&alone(&buyers(1.0, "if(a < 2.5, -1e9, w)")), "w", "X"), [""; 0]);
    // One that moves with the wage loses those who cross it.
    assert_eq!(on_jacobian(&alone(&buyers(1.0, "if(a < 2.5 * w, -1e9, w)")), "w", "X").len(), 1);
}

#[test]
fn the_library_households_have_no_jump() {
    for name in ["one-asset", "one-asset-hours", "work-choice", "ct-one-asset", "ct-diffusion"] {
        let model = alone(&json!({ "use": name, "with": { "n_a": 200 } }));
        assert_eq!(on_jacobian(&model, "w", "C"), [""; 0], "{name}");
    }
}
