//! The stationary household: cycles, chains, limits, expectations and units.

use seqspace::{ErrorKind, Method, Model, Shock};
use serde_json::{Value, json};

use super::alone;
use crate::common::{assert_close, from_file, largest, respond};

#[test]
fn a_cycle_of_any_length_has_the_same_mass_at_each_point() {
    for length in [2, 3, 4, 6, 8, 16, 45, 61, 80, 320] {
        let model = alone(&json!({
            "states": { "e": "rouwenhorst(0.5, 0.3, 2)", "age": format!("uniform_grid(1, {length}, {length})") },
            "moves": { "age": "if(is_last(age), 1, age + 1)" },
            "outputs": { "Young": "is_first(age)", "Age": "age" }
        }));
        let steady = model.steady_state().unwrap_or_else(|error| panic!("{length}: {error}"));
        let length = f64::from(length);
        let found = ["Young", "Age"].map(|name| steady.value(name).unwrap());
        assert_close("cycle", &found, &[1.0 / length, 0.5 * (length + 1.0)], 1e-9);
    }
}

#[test]
fn a_stock_that_follows_the_seasons_has_its_mean_and_is_calibrated() {
    // Stores are filled in one season and halve in the other: x = 4 h / 3 after the harvest, and half that before it.
    let file = json!({
        "blocks": { "farms": {
            "states": { "harvests": "markov([0, 1], [[0, 1], [1, 0]])", "x": "uniform_grid(0, 9, 30)" },
            "moves": { "x": "x / 2 + h * harvests" },
            "outputs": { "Before": "2 * x * harvests", "After": "2 * x * (1 - harvests)" }
        } },
        "steady_state": { "solve_for": { "h": 1 }, "so_that": ["After = 4"] }
    });
    let steady = from_file(&file).steady_state().unwrap();
    assert_close("seasons", &["h", "Before"].map(|name| steady.value(name).unwrap()), &[3.0, 2.0], 1e-9);
}

/// The autocorrelation that a chain's warning gives, if it has one, and that of its population.
fn persistence(chain: &str) -> (Option<String>, f64) {
    let outputs = json!({ "L": "log(e)", "S": "log(e)^2", "X": "log(e) * expect(log(e))" });
    let steady = alone(&json!({ "states": { "e": chain }, "outputs": outputs })).steady_state().unwrap();
    let [mean, square, cross] = ["L", "S", "X"].map(|name| steady.value(name).unwrap());
    let warning = steady.warnings().iter().find(|warning| warning.code() == "chain-inexact");
    (warning.map(|it| it.message().to_owned()), (cross - mean * mean) / (square - mean * mean))
}

#[test]
fn a_chain_that_misses_its_persistence_says_what_it_has() {
    for chain in
        ["tauchen(0.95, 0.2, 5)", "tauchen(0.99, 0.7, 11)", "tauchen(0.8, 1, 3)", "tauchen(-0.95, 0.2, 5)"]
    {
        let (message, reached) = persistence(chain);
        assert!(message.expect(chain).contains(&format!("{reached:.5}")), "{chain}");
    }
    for chain in
        ["tauchen(0.9, 0.6, 9)", "tauchen(0.98, 0.5, 41)", "tauchen(0, 0.5, 3)", "tauchen(0.9, 0, 3)"]
    {
        assert_eq!(persistence(chain).0, None, "{chain}");
    }
    assert_eq!(persistence("rouwenhorst(0.99, 0.7, 3)").0, None);
}

/// Savers whose least income is 0.5, so that the natural limit at an interest rate of 1% is -50.
fn borrowers(limit: f64, guess: &Value, steps: &[&str]) -> Model {
    let common =
        ["cash = (1 + r) * a + e".to_owned(), format!("next = max(interp(cash, wanted + a, a), {limit})")];
    let steps: Vec<String> = common.into_iter().chain(steps.iter().map(|&step| step.to_owned())).collect();
    let grid = format!("log_grid({limit}, 200, 150)");
    alone(&json!({
        "states": { "e": "markov([0.5, 1.5], [[0.8, 0.2], [0.2, 0.8]])", "a": grid },
        "guess": guess, "steps": steps, "moves": { "a": "next" }, "outputs": { "A": "next" }
    }))
}

#[test]
fn the_natural_limit_is_found_however_consumption_is_written() {
    let marginal = json!({ "m": "(1 + 0.05 * (a + 51))^(-2)" });
    let euler = "wanted = (beta * expect(m(+1)))^(-0.5)";
    let spellings: [(&Value, &[&str]); 5] = [
        (&marginal, &[euler, "spending = cash - next", "m = (1 + r) * spending^(-2)"]),
        (&marginal, &[euler, "m = (1 + r) / (cash - next)^2"]),
        (&marginal, &[euler, "x = cash - next", "m = (1 + r) * if(x > 0, exp(-2 * log(x)), 1e8)"]),
        (
            &marginal,
            &[euler, "x = min(interp(cash, wanted + a, wanted), cash - first(a))", "m = (1 + r) * x^(-2)"],
        ),
        (
            &json!({ "x": "1 + 0.05 * (a + 51)" }),
            &["wanted = (beta * (1 + r) * expect(x(+1)^(-2)))^(-0.5)", "x = cash - next"],
        ),
    ];
    let mut assets = Vec::new();
    for (guess, steps) in spellings {
        let error =
            borrowers(-50.05, guess, steps).steady_state().err().unwrap_or_else(|| panic!("{steps:?}"));
        assert!(error.to_string().contains("past the natural one"), "{steps:?}: {error}");
        assets.push(borrowers(-40.0, guess, steps).steady_state().unwrap().value("A").unwrap());
    }
    assert_close("within the limit", &assets, &[assets[0]; 5], 1e-7);
}

#[test]
fn exponential_utility_may_consume_less_than_nothing_under_any_name() {
    let steps = ["wanted = -log(beta * expect(m(+1)))", "c = cash - next", "m = (1 + r) * exp(-c)"];
    let steady = borrowers(-60.0, &json!({ "m": "exp(-0.05 * (a + 61))" }), &steps).steady_state().unwrap();
    assert!(steady.population("households").unwrap().array("c").unwrap().iter().any(|c| *c < 0.0));
}

/// Savers with risk-sensitive preferences, whose expected marginal value `W` is written by `steps`.
fn risk_sensitive(rho: f64, steps: &[&str]) -> Model {
    let common = [
        "cash = (1 + r) * a + e",
        "Z = expect(exp(-V(+1) / 9))",
        "saving = max(interp(cash, 1 / (0.9 * W) + a, a), 0)",
        "c = cash - saving",
        "Va = (1 + r) / c",
        "V = log(c) - 0.9 * 9 * log(interp(saving, a, Z))",
    ];
    alone(&json!({
        "states": { "e": format!("rouwenhorst({rho}, 0.6, 3)"), "a": "log_grid(0, 40, 30)" },
        "guess": { "V": "log(e + 0.1 * a)", "Va": "1 / (e + 0.1 * a)" },
        "steps": ([&common[..], steps].concat()),
        "moves": { "a": "saving" },
        "outputs": { "A": "saving", "Forecast": "expect(expect(e))", "Next": "interp(saving, a, expect(c))" }
    }))
}

#[test]
fn what_is_known_today_is_refused_inside_an_expectation_unless_draws_are_independent() {
    let assets =
        |rho, steps: &[&str]| risk_sensitive(rho, steps).steady_state().map(|it| it.value("A").unwrap());
    let outside = ["W = expect(exp(-V(+1) / 9) * Va(+1)) / Z"];
    let slips: [(&[&str], &str); 3] = [
        (&["W = expect(exp(-V(+1) / 9) / Z * Va(+1))"], "`Z`"),
        (&["tilt = exp(-V(+1) / 9) / Z", "W = expect(tilt * Va(+1))"], "`Z`"),
        (&["W = expect(exp(-V(+1) / 9) * Va(+1) / expect(exp(-V(+1) / 9) / 2)) / 2"], "`expect(...)`"),
    ];
    for (steps, name) in slips {
        let error = assets(0.8, steps).unwrap_err();
        assert!(error.kind() == ErrorKind::BadInput && error.to_string().contains(name), "{error}");
        assert_close("independent", &[assets(0.0, steps).unwrap()], &[assets(0.0, &outside).unwrap()], 1e-9);
    }
    let at_choice = assets(0.0, &[outside[0], "later = expect(interp(saving, a, V(+1)))"]);
    assert!(at_choice.unwrap_err().to_string().contains("`saving`"));

    // A step made of tomorrow's values, and one made of the states, are read at tomorrow's draw as they should be.
    let named = ["tilt = exp(-V(+1) / 9)", "pay = 2 * e", "W = expect(tilt * Va(+1) * pay / e) / (2 * Z)"];
    assert_close("named", &[assets(0.8, &named).unwrap()], &[assets(0.8, &outside).unwrap()], 1e-9);
}

/// An economy with bonds in zero net supply and a choice of hours, in a currency of which `unit` is the wage.
fn economy_in(unit: f64) -> Model {
    from_file(&json!({
        "parameters": {
            "unit": unit, "w": "unit", "eis": 0.5, "frisch": 0.5, "vphi": "1 / unit", "beta": 0.95,
            "n_e": 3, "a_min": "-unit", "transfer": 0
        },
        "horizon": 120,
        "blocks": { "households": {
            "use": "one-asset-hours",
            "states": { "a": "uniform_grid(a_min, 30 * unit, 80)" },
            "outputs": { "Gap": "c + saving - (1 + r) * a - w * e * n - transfer" }
        } },
        "unknowns": { "r": 0.01 },
        "conditions": ["A = 0"],
        "identities": { "budget": "Gap = 0" }
    }))
}

#[test]
fn households_in_another_currency_do_the_same() {
    let results = |unit: f64| {
        let steady = economy_in(unit).steady_state().unwrap_or_else(|error| panic!("{unit}: {error}"));
        assert_eq!(steady.warnings(), [], "{unit}");
        let [interest, consumption, hours] = ["r", "C", "N"].map(|name| steady.value(name).unwrap());
        [interest, consumption / unit, hours]
    };
    for unit in [1e-12, 5e4, 1e12] {
        assert_close(&unit.to_string(), &results(unit), &results(1.0), 1e-9);
    }
}

#[test]
fn the_library_households_save_the_same_in_any_currency() {
    for name in ["one-asset", "work-choice", "ct-one-asset", "ct-diffusion"] {
        for eis in [0.25, 0.5, 2.0] {
            let assets = |unit: f64| {
                let utils = unit.powf(1.0 - 1.0 / eis);
                let model = from_file(&json!({
                    "parameters": {
                        "r": 0.02, "w": unit, "eis": eis, "beta": 0.93, "rho": 0.06, "dt": 1, "n_e": 3,
                        "benefit": 0.3 * unit, "effort": 0.6 * utils, "taste": 0.1 * utils
                    },
                    "blocks": { "households": {
                        "use": name, "states": { "a": format!("uniform_grid(0, {:e}, 60)", 60.0 * unit) }
                    } }
                }));
                let steady =
                    model.steady_state().unwrap_or_else(|error| panic!("{name}, {eis}, {unit}: {error}"));
                steady.value("A").unwrap() / unit
            };
            assert_close(&format!("{name}, {eis}"), &[1e-12, 5e4, 1e12].map(assets), &[assets(1.0); 3], 1e-7);
        }
    }
}

#[test]
fn the_last_age_is_no_crowded_grid() {
    let model = alone(&json!({
        "use": "one-asset",
        "states": { "age": "uniform_grid(0, 11, 12)" },
        "steps": [
            "cash = (1 + r) * a + e",
            "saving = max(interp(cash, 1 / (beta * expect(Va(+1))) + a, a, a), 0)",
            "c = cash - saving",
            "Va = (1 + r) / c"
        ],
        "moves": { "age": "if(is_last(age), 0, age + 1)" }
    }));
    assert!(model.steady_state().unwrap().warnings().iter().all(|it| it.code() == "unread-parameter"));
}

#[test]
fn an_unknown_of_a_step_is_solved_for_in_any_unit() {
    for unit in [1e-24, 1.0, 1e24] {
        let model = alone(&json!({
            "states": { "e": "rouwenhorst(0.5, 0.5, 3)" },
            "steps": [format!("root = solve(x, (x / {unit:e})^3 - w * e, 5 * {unit:e})")],
            "outputs": { "Cube": format!("(root / {unit:e})^3") }
        }));
        assert_close("mean", &[model.steady_state().unwrap().value("Cube").unwrap()], &[1.0], 1e-12);
        let response = respond(&model, &Shock::decaying("w", 0.5, 0.0, 0), Method::Nonlinear);
        assert_close("peak", &[largest(response.path("Cube").unwrap())], &[0.5], 1e-12);
    }
}
