//! The forms that a model file may take, against closed forms.

mod names;

use seqspace::{BlockKind, Method, Model, Shock};
use serde_json::json;

use crate::common::{assert_close, from_file, project_file, respond, test_model};

/// By undetermined coefficients, inflation is this multiple of an AR(1) shock to the rule.
fn inflation_per_unit(beta: f64, kappa: f64, phi: f64, rho: f64) -> f64 {
    -kappa / ((1.0 - rho) * (1.0 - beta * rho) + kappa * (phi - rho))
}

#[track_caller]
fn assert_new_keynesian(model: &Model, discount_rate: f64, kappa: f64, phi: f64) {
    let impact = discount_rate / 4.0 * inflation_per_unit(1.0 / (1.0 + discount_rate), kappa, phi, 0.5);
    let expected: Vec<_> = (0..model.horizon()).map(|date| impact * 0.5_f64.powi(date as i32)).collect();
    for method in [Method::Linear, Method::Nonlinear] {
        let response = respond(model, &model.shock("monetary").unwrap(), method);
        assert_close("pi", response.path("pi").unwrap(), &expected, 1e-12);
    }
}

#[test]
fn a_flat_list_of_conditions_matches_the_closed_form() {
    assert_new_keynesian(&test_model("flat-new-keynesian"), 0.01, 0.1, 1.5);
}

#[test]
fn a_set_parameter_reaches_the_formulas_of_parameters_and_shocks() {
    let mut model = test_model("flat-new-keynesian");
    model.check().unwrap();
    model.set("rho", "2 * 0.02").unwrap();
    assert_new_keynesian(&model, 0.04, 0.1, 1.5);
}

#[test]
fn variants_combine_and_set_values_outlive_them() {
    let mut model = test_model("flat-new-keynesian");
    model.set_variants(&["hawk", "flexible"]).unwrap();
    assert_new_keynesian(&model, 0.01, 0.5, 3.0);
    model.set("phi", 2).unwrap();
    model.set_variants(&["hawk"]).unwrap();
    assert_new_keynesian(&model, 0.01, 0.1, 2.0);
}

#[test]
fn the_default_variant_applies_until_another_is_chosen() {
    let file = json!({
        "parameters": { "a": 1, "b": 10 },
        "define": ["y = a + b"],
        "variants": {
            "usual": { "parameters": { "a": 2 } },
            "calibrated": {
                "parameters": { "b": null },
                "steady_state": { "solve_for": { "b": 0 }, "so_that": ["y = 7"] }
            }
        },
        "default_variant": "usual"
    });
    let mut model = from_file(&file);
    assert_eq!(model.steady_state().unwrap().value("y").unwrap(), 12.0);
    model.set_variants(&["calibrated"]).unwrap();
    assert_close("b", &[model.steady_state().unwrap().value("b").unwrap()], &[6.0], 1e-10);
}

#[test]
fn a_variant_may_leave_a_named_shock_without_effect() {
    let file = json!({
        "parameters": { "u": 0 },
        "define": ["y = u"],
        "shocks": { "push": { "u": { "size": 1 } } },
        "variants": { "pegged": { "define": ["y = 1"] } }
    });
    let mut model = from_file(&file);
    model.set_variants(&["pegged"]).unwrap();
    assert_eq!(model.steady_state().unwrap().value("y").unwrap(), 1.0);
    assert!(model.shock("push").unwrap_err().to_string().contains("move nothing"));
}

#[test]
fn every_form_of_guess_picks_its_root() {
    let guesses = [
        (json!(3), 2.0),
        (json!("-c"), -2.0),
        (json!([-5, -0.5]), -2.0),
        (json!({ "start": 1, "lower": 0, "upper": "c" }), 2.0),
    ];
    for (guess, root) in guesses {
        let file = json!({ "parameters": { "c": 4 }, "unknowns": { "x": guess }, "conditions": ["x^2 = c"] });
        let steady = from_file(&file).steady_state().unwrap();
        assert_close(&guess.to_string(), &[steady.value("x").unwrap()], &[root], 1e-9);
    }
}

#[test]
fn a_nested_solved_block_prices_a_dividend() {
    let file = json!({
        "parameters": { "d": 1, "r": 0.25 },
        "define": ["value = 2 * p"],
        "blocks": {
            "equity": {
                "define": ["payoff = d(+1) + p(+1)"],
                "blocks": { "bond": { "define": ["R = 1 + r"] } },
                "unknowns": { "p": 1 },
                "conditions": { "arbitrage": "R * p = payoff" }
            }
        },
        "horizon": 6
    });
    let model = from_file(&file);
    let structure = model.check().unwrap();
    let block = |name| structure.blocks().iter().find(|block| block.name() == name).unwrap();
    assert_eq!(block("equity").kind(), BlockKind::Solved);
    assert_eq!(block("bond").depth(), block("equity").depth() + 1);
    let response = respond(&model, &Shock::decaying("d", 1.0, 0.0, 3), Method::Nonlinear);
    assert_close("value", response.path("value").unwrap(), &[1.024, 1.28, 1.6, 0.0, 0.0, 0.0], 1e-10);
}

#[test]
fn a_file_with_rough_guesses_gives_the_bundled_krusell_smith() {
    let steady = test_model("minimal-krusell-smith").steady_state().unwrap();
    assert_close("beta", &[steady.value("beta").unwrap()], &[0.981_952_788_2], 1e-7);
}

#[test]
fn the_whole_models_in_the_manual_solve() {
    let mut solved = 0;
    for page in ["README.md", "docs/model-file.md"] {
        let text = std::fs::read_to_string(project_file(page)).unwrap();
        let examples = text.split("```json\n").skip(1).filter_map(|rest| rest.split("```").next());
        for example in examples.filter(|example| example.starts_with('{')) {
            let model = Model::from_json(example).unwrap();
            let shock = model.shock_names().map(|name| model.shock(name).unwrap()).sum();
            respond(&model, &shock, Method::Nonlinear);
            solved += 1;
        }
    }
    assert!(solved >= 2);
}
