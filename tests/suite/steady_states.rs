//! Rough guesses, unit roots, redundant conditions, identities, grids and limits.

use seqspace::{Method, Model, SteadyState};
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, bundled_file, from_file, largest, test_model};

#[path = "../../benches/common/rough.rs"]
mod rough;

mod calibrations;
mod invariance;
mod zeros;

fn folder(file: &Value) -> Folder {
    Folder::new().with("m.json", &file.to_string())
}

fn with_small_grids(name: &str, mut model: Model) -> Model {
    let sizes: &[(&str, i32)] = match name {
        "hank-two-asset" => &[("n_b", 10), ("n_a", 16), ("n_k", 4)],
        "krusell-smith" | "hank-one-asset" | "hank-sticky-wage" | "patience-types" => {
            &[("n_e", 3), ("n_a", 40)]
        }
        "indivisible-labor" => &[("n_e", 3), ("n_a", 60)],
        "davila-schaab-hank" | "nuno-thomas" | "vartuzova-capital" => &[("n_a", 41)],
        "vartuzova-debt" => &[("n_b", 41)],
        _ => &[],
    };
    sizes.iter().for_each(|&(name, size)| model.set(name, size).unwrap());
    model
}

fn warning<'a>(steady: &'a SteadyState, code: &str) -> Option<&'a str> {
    steady.warnings().iter().find(|warning| warning.code() == code).map(|warning| warning.message())
}

#[test]
fn bundled_models_are_solved_from_rough_guesses() {
    for name in Model::bundled_names() {
        let model = with_small_grids(name, Model::bundled(name).unwrap());
        let expected = model.steady_state().unwrap();
        for seed in 0..3 {
            let found = rough::roughened(&model, seed).unwrap().steady_state();
            let found = found.unwrap_or_else(|error| panic!("{name}, seed {seed}: {error}"));
            assert!(rough::distance(&expected, &found) < 1e-6, "{name}, seed {seed}");
        }
    }
}

#[test]
fn a_guess_on_the_command_line_chooses_the_root() {
    let folder =
        folder(&json!({ "unknowns": { "x": { "start": 1, "upper": 5 } }, "conditions": ["x^2 = 49 / 4"] }));
    assert!(folder.output("steady m.json --guess x=-1").contains("-3.5"));
    folder.assert_fails("steady m.json --guess x=6", 2, &["`x`", "start"]);
    folder.assert_fails("steady m.json --guess y=6", 2, &["`y`"]);
}

/// Multiplies the conditions, those of inner blocks too, by each of `factors` in turn.
fn rescale(block: &mut Value, factors: &mut dyn Iterator<Item = f64>) {
    for condition in
        block.get_mut("conditions").and_then(Value::as_object_mut).into_iter().flat_map(|it| it.values_mut())
    {
        let (left, right) = condition.as_str().unwrap().split('#').next().unwrap().split_once('=').unwrap();
        *condition = json!(format!("{:e} * (({left}) - ({right}))", factors.next().unwrap()));
    }
    for inner in
        block.get_mut("blocks").and_then(Value::as_object_mut).into_iter().flat_map(|it| it.values_mut())
    {
        rescale(inner, factors);
    }
}

#[test]
fn rescaling_conditions_changes_no_result() {
    for name in Model::bundled_names() {
        let results = |factors: [f64; 2]| {
            let mut file = bundled_file(name);
            rescale(&mut file, &mut factors.into_iter().cycle());
            let model = with_small_grids(name, from_file(&file));
            let (steady, structure) = (model.steady_state().unwrap(), model.check().unwrap());
            let shock = model.shock(model.shock_names().next().unwrap()).unwrap();
            let mut dynamics = steady.dynamics(model.horizon()).unwrap();
            let names = structure.variables().iter().chain(structure.calibrated());
            let mut results = vec![names.map(|name| steady.value(name).unwrap()).collect::<Vec<_>>()];
            for method in [Method::Linear, Method::Nonlinear] {
                let response = dynamics
                    .response(&shock, method)
                    .unwrap_or_else(|error| panic!("{name} {factors:?}: {error}"));
                results.extend(structure.unknowns().iter().map(|name| response.path(name).unwrap().to_vec()));
            }
            results
        };
        let expected = results([1.0, 1.0]);
        // Every condition gets both factors, and its neighbours the opposite one.
        for factors in [[1e6, 1e-6], [1e-6, 1e6]] {
            for (found, expected) in results(factors).iter().zip(&expected) {
                assert_close(name, found, expected, 1e-8 * largest(expected).max(1.0));
            }
        }
    }
}

#[test]
fn a_price_level_keeps_its_guess() {
    for law in ["P = P(-1) + pi", "P = P(-1) * (1 + pi)", "pi = log(P / P(-1))", "P - P(-1) = pi"] {
        let file = json!({
            "parameters": { "u": 0 },
            "unknowns": { "P": 3, "pi": 0.1, "x": 0.5 },
            "conditions": { "level": law, "phillips": "pi = 0.9 * pi(+1) + 0.1 * log(x) + u", "demand": "x = 1 - 2 * pi" }
        });
        let steady = from_file(&file).steady_state().unwrap();
        assert_close(law, &["P", "pi", "x"].map(|name| steady.value(name).unwrap()), &[3.0, 0.0, 1.0], 1e-10);
        assert!(warning(&steady, "steady-state-not-unique").unwrap().contains("`P` is held"), "{law}");
    }
}

fn open_economy() -> Value {
    json!({
        "parameters": { "r": 0.04, "y": 1, "beta": "1 / (1 + r)" },
        "unknowns": { "c": 0.7, "b": 2 },
        "conditions": { "euler": "c(+1) = beta * (1 + r) * c", "budget": "b = (1 + r) * b(-1) + y - c" }
    })
}

#[test]
fn debt_that_is_a_random_walk_keeps_its_guess() {
    let steady = from_file(&open_economy()).steady_state().unwrap();
    assert_close("b, c", &["b", "c"].map(|name| steady.value(name).unwrap()), &[2.0, 1.08], 1e-12);
    assert!(warning(&steady, "steady-state-not-unique").unwrap().contains("`b` is held"));
}

#[test]
fn an_equation_left_over_by_a_unit_root_must_hold() {
    let drifting = json!({ "unknowns": ["p", "pi"], "conditions": { "level": "p = p(-1) + pi", "target": "pi = 0.02" } });
    folder(&drifting).assert_fails("steady m.json", 3, &["`level`", "nothing determines `p`"]);
}

#[test]
fn a_calibration_that_repeats_a_condition_is_refused() {
    let mut file = bundled_file("rbc");
    file["steady_state"]["so_that"][0] = json!("beta * (1 + r) = 1");
    folder(&file).assert_fails("steady m.json", 2, &["calibration is not determined", "`euler`", "`beta`"]);
}

#[test]
fn a_condition_that_walras_law_implies_is_named() {
    let exchange = json!({
        "define": ["income = p + 2 * q"],
        "unknowns": { "p": 1.5, "q": 1 },
        "conditions": { "apples": "0.3 * income / p = 1", "pears": "0.7 * income / q = 2" }
    });
    folder(&exchange).assert_fails("steady m.json", 3, &["Walras", "`apples`, `pears`", "`p`", "`q`"]);

    let mut file = bundled_file("krusell-smith");
    file["parameters"].as_object_mut().unwrap().remove("L");
    (file["parameters"]["beta"], file["parameters"]["Z"]) = (json!(0.98), json!(0.88));
    file["steady_state"] = json!({});
    file["unknowns"] = json!({ "K": 3.1, "L": 1 });
    file["conditions"]["goods"] = json!("Y = C + I");
    folder(&file).assert_fails("steady m.json --set n_a=60", 3, &["Walras", "`asset_mkt`", "`goods`"]);
}

#[test]
fn identities_are_checked_at_rest_to_first_order_and_exactly() {
    let with = |identity: &str| {
        folder(&json!({
            "parameters": { "z": 1 },
            "unknowns": ["x"],
            "conditions": ["x = 0.5 * x(-1) + 0.5 * z"],
            "identities": { "claim": identity }
        }))
    };
    let (linear, nonlinear) =
        ("irf m.json --shock z=0.1,start=3", "irf m.json --shock z=0.1,start=3 --method nonlinear");
    with("(2 * x(+1) - x)^2 = z(+1)^2").output(nonlinear);
    with("x = 2 * z").assert_fails("steady m.json", 3, &["`claim`", "steady state", "-1.000e0"]);
    with("x = z").assert_fails(linear, 3, &["`claim`", "t = 3", "-5.000e-2"]);
    let curved = with("2 * x - x(-1) = z + (z - 1)^2");
    curved.output(linear);
    curved.assert_fails(nonlinear, 3, &["`claim`", "t = 3", "-1.000e-2"]);
}

#[test]
fn a_crowded_grid_gets_a_warning_whose_advice_is_enough() {
    let mut model = Model::bundled("davila-schaab-hank").unwrap();
    assert_eq!(model.steady_state().unwrap().warnings(), []);
    model.set("a_max", 1).unwrap();
    let steady = model.steady_state().unwrap();
    let message = warning(&steady, "short-grid").unwrap();
    assert!(message.contains("`a`"), "{message}");
    model.set("a_max", message.rsplit(' ').next().unwrap()).unwrap();
    assert_eq!(model.steady_state().unwrap().warnings(), []);
}

#[test]
fn a_path_that_crowds_the_grid_gets_a_warning() {
    let model = from_file(&json!({
        "parameters": { "r": 0.01, "w": 1, "rho": 0.05, "eis": 0.5, "dt": 1, "a_max": 5, "n_a": 60, "transfer": 0 },
        "blocks": { "households": { "use": "ct-one-asset" } }
    }));
    let steady = model.steady_state().unwrap();
    assert_eq!(steady.warnings(), []);
    let windfall = model.shock("transfer=3,rho=0.5").unwrap();
    let response = steady.dynamics(200).unwrap().response(&windfall, Method::Nonlinear).unwrap();
    assert!(
        response.warnings().iter().any(|it| it.code() == "short-grid" && it.message().contains("at t ="))
    );
}

#[test]
fn the_natural_limit_is_the_least_income_over_the_interest_rate() {
    let rest = json!({ "r": 0.02, "w": 1, "rho": 0.05, "beta": 0.95, "eis": 0.5, "dt": 1, "lowest": -45 });
    for household in ["one-asset", "ct-one-asset"] {
        let mut block = json!({ "use": household, "with": { "a_min": "lowest" } });
        if household == "one-asset" {
            block["states"] = json!({ "e": "markov([0.8, 1.2], [[0.9, 0.1], [0.1, 0.9]])" });
            block["with"]["a_limit"] = json!("lowest");
        }
        let file = json!({ "parameters": rest, "blocks": { "households": block } });
        folder(&file).assert_fails("steady m.json", 3, &["limit on `a`", "`lowest` = -45", "-40.0000"]);
    }
    Folder::new().assert_fails("steady vartuzova-debt --set b_min=-2", 3, &["natural", "`b_min`"]);
}

#[test]
fn a_limit_that_tightens_too_fast_is_named() {
    let model = test_model("interest-tax");
    let crunch = model.shock("limit=0.15,rho=0.7").unwrap();
    let error = model.steady_state().unwrap().dynamics(60).unwrap().response(&crunch, Method::Nonlinear);
    let message = error.err().unwrap().to_string();
    assert!(message.contains("borrowing limit on `a`") && message.contains("`limit`"), "{message}");
}

#[test]
fn a_chain_that_never_mixes_and_a_parameter_that_is_no_number_are_bad_input() {
    let folder = Folder::new();
    folder.assert_fails("steady krusell-smith --set rho_e=1 --set n_a=40", 2, &["`e`", "`types`"]);
    folder.assert_fails(
        "steady nuno-thomas --set exit_low=0 --set exit_high=0 --set n_a=40",
        2,
        &["`z`", "`types`"],
    );
    folder.assert_fails("steady rbc --set delta=log(-1)", 2, &["`delta`", "NaN"]);
}
