//! Markov-perfect discretion, against closed forms, commitment where the two must agree, and its own definition.

use ndarray::s;
use seqspace::{Concept, Discretion, ErrorKind, Method, PlanMethod, Response, Settings, Shock, Start};
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, bundled_file, from_file, largest};

fn discretion(file: &Value, horizon: usize) -> Discretion {
    let model = from_file(file);
    model
        .discretion(
            &model.steady_state().unwrap(),
            Concept::MarkovPerfect,
            &Settings::default().horizon(horizon),
        )
        .unwrap()
}

#[test]
fn the_textbook_model_has_its_closed_form() {
    let (beta, kappa, weight) = (0.99, 0.17, 0.17 / 9.0);
    for (rho, horizon) in [(0.0_f64, 5), (0.8, 100), (0.96, 100), (-0.5, 700)] {
        let shock = Shock::decaying("u", 1.0, rho, 0);
        let response =
            discretion(&bundled_file("nk-textbook"), horizon).response(&shock, Method::Linear).unwrap();
        let impact = weight / (kappa * kappa + weight * (1.0 - beta * rho));
        let inflation = ndarray::Array1::from_shape_fn(horizon, |date| impact * rho.powi(date as i32));
        assert_close("pi", response.path("pi").unwrap(), &inflation, 1e-9);
        assert_close("x", response.path("x").unwrap(), &(inflation * (-kappa / weight)), 1e-9);
    }
}

/// If moving the rate is costly enough, discretion breaks the Taylor principle. Then the finite games have a limit for
/// a short shock, and none for a persistent one, where each path still looks well behaved.
#[test]
fn a_path_that_hangs_on_the_last_planner_is_refused() {
    let mut file = bundled_file("nk-textbook");
    file["planner"]["objective"] = json!("-loss - 0.3 * i^2 / 2");
    let (beta, kappa, weight, rho) = (0.99, 0.17, 0.17 / 9.0, 0.3);
    let mut policy = discretion(&file, 100);
    let response = policy.response(&Shock::decaying("u", 1.0, rho, 0), Method::Linear).unwrap();
    // Each planner sets 0.3 i = kappa pi + weight x.
    let gap_per_inflation = (rho - kappa / 0.3) / (1.0 - rho + weight / 0.3);
    let impact = 1.0 / (1.0 - beta * rho - kappa * gap_per_inflation);
    assert_close("pi", &[response.path("pi").unwrap()[0]], &[impact], 1e-9);
    let error = policy.response(&Shock::decaying("u", 1.0, 0.9, 0), Method::Linear).unwrap_err();
    assert!(error.kind() == ErrorKind::NoSolution && error.to_string().contains("last planner"), "{error}");
}

/// With no expectation in the constraints there is nothing to promise. One instrument acts with a lag, and the loss
/// has a lag, a cross term, a moving target and a definition in it.
#[test]
fn two_instruments_follow_the_ramsey_plan_where_nobody_looks_ahead() {
    let mut file = json!({
        "parameters": { "e": 0, "target": 0 },
        "define": ["gap = log(k) - target", "cost = (a - a(-1))^2 + 0.5 * a^2"],
        "unknowns": { "k": 1, "m": 0, "a": 0, "b": 0 },
        "conditions": {
            "capital": "k = k(-1)^0.7 * exp(a + 0.3 * m(-1) + e)", "money": "m = 0.5 * m(-1) + b(-1) - 0.2 * a",
            "first": "a = -0.1 * log(k(-1))", "second": "b = 0.1 * a",
        },
        "planner": { "objective": "-gap^2 - 0.3 * cost - m^2 - 0.4 * m * gap", "discount": 0.95, "free": ["first", "second"] },
    });
    let shock = Shock::decaying("e", 0.3, 0.6, 3) + Shock::decaying("target", 0.2, 0.5, 0);
    let start = Start::default().initial("a", 0.1).initial("m", -0.1);
    for is_bounded in [false, true] {
        if is_bounded {
            file["bounds"] = json!({ "a": { "lower": -0.1, "upper": 0.08, "replaces": "first" } });
        }
        let found = discretion(&file, 60).transition(&start, &shock, Method::Linear).unwrap();
        let mut plan = from_file(&file)
            .ramsey(&from_file(&file).steady_state().unwrap(), &Settings::default().horizon(60))
            .unwrap();
        let expected = plan.transition(&start, &shock, PlanMethod::Primal).unwrap();
        for name in ["k", "m", "a", "b"] {
            assert_close(name, found.path(name).unwrap(), expected.path(name).unwrap(), 1e-9);
        }
        assert!(!is_bounded || found.bound_dates("a").unwrap().len() > 2, "{:?}", found.bound_dates("a"));
    }
}

const DATES: usize = 150;
const DISCOUNT: f64 = 0.95;
const WEIGHTS: [(&str, f64); 3] = [("piw", 1.0), ("N", 0.05), ("i", 0.02)];

/// A `whim` at date 0 makes that date's planner alone deviate, and leaves its successors to react.
fn households(phi_pi: f64) -> Value {
    let mut file = bundled_file("hank-sticky-wage");
    for (name, value) in [("n_e", 3.0), ("n_a", 40.0), ("phi_pi", phi_pi), ("whim", 0.0)] {
        file["parameters"][name] = json!(value);
    }
    let objective = "-piw^2 - 0.05 * (N - 1)^2 - 0.02 * (i - r_ss)^2 + whim * (N - 1)";
    file["planner"] = json!({ "objective": objective, "discount": DISCOUNT, "free": ["rule"] });
    file
}

/// The loss from date `from` on along `path`, if a surprise then adds `size` times `deviation`.
fn loss(path: &Response, from: usize, deviation: &Response, size: f64) -> f64 {
    let part = |&(name, weight): &(&str, f64)| {
        let moved = &path.path(name).unwrap().slice(s![from..])
            + &deviation.path(name).unwrap().slice(s![..DATES - from]) * size;
        weight * moved.iter().rfold(0.0, |later, gap| gap * gap + DISCOUNT * later)
    };
    WEIGHTS.iter().map(part).sum()
}

/// The best size of that deviation, scaled so that 1 would remove the whole loss.
fn temptation(path: &Response, from: usize, deviation: &Response) -> f64 {
    let [down, stay, up] = [-1.0, 0.0, 1.0].map(|size| loss(path, from, deviation, size));
    (down - up).abs() / 4.0 / (stay * ((up + down) / 2.0 - stay)).sqrt()
}

#[test]
fn among_households_no_planner_gains_by_deviating_once() {
    let mut policy = discretion(&households(1.5), DATES);
    let shock = Shock::decaying("markup", 1e-3, 0.7, 0);
    let path = policy.response(&shock, Method::Linear).unwrap();
    let deviation = policy.response(&Shock::path("whim", [1e-3]), Method::Linear).unwrap();
    for date in [0, 1, 2, 5, 10] {
        let [own, successors] =
            [temptation(&path, date, &deviation), temptation(&deviation, date + 1, &deviation)];
        assert!(own < 1e-7 && successors < 1e-7, "date {date}: {own:e} and {successors:e}");
    }

    // Both paths are what the nonlinear economy does under those intercepts, if they are small.
    let mut simulate =
        |shock: Shock| policy.under_rule(&Start::default(), &shock, Method::Nonlinear).unwrap();
    for (response, cause) in [(&path, shock.clone()), (&deviation, Shock::default())] {
        let intercepts = Shock::path("intercept(rule)", response.path("intercept(rule)").unwrap().to_vec());
        let (simulated, hours) = (simulate((cause + intercepts).scaled(0.01)), response.path("N").unwrap());
        assert_close("N", &(&simulated.path("N").unwrap() * 100.0), hours, 1e-3 * largest(hours));
    }
    // The test has power: if successors kept to their intercepts, a deviation would pay.
    assert!(temptation(&path, 0, &simulate(Shock::path("intercept(rule)", [1e-3]))) > 1e-4);

    let other = discretion(&households(2.5), DATES).response(&shock, Method::Linear).unwrap();
    for name in ["piw", "N", "i"] {
        let [found, expected] = [&other, &path].map(|it| it.path(name).unwrap().slice(s![..50]).to_vec());
        assert_close(name, &found, &expected, 1e-6 * largest(&expected));
    }
}

#[test]
fn among_households_a_weak_anchor_is_a_warning() {
    let mut file = households(1.5);
    let shock = Shock::decaying("markup", 1e-3, 0.7, 0);
    for (cost, warns) in [(0.02, false), (0.5, true)] {
        file["planner"]["objective"] = json!(format!("-piw^2 - 0.05 * (N - 1)^2 - {cost} * (i - r_ss)^2"));
        let response = discretion(&file, DATES).response(&shock, Method::Linear).unwrap();
        let codes: Vec<_> = response.warnings().iter().map(|warning| warning.code()).collect();
        assert_eq!(
            codes.contains(&"instrument-outlasts-horizon"),
            warns,
            "{cost}: {:?}",
            response.warnings()
        );
    }
}

#[test]
fn the_command_chooses_the_concept_and_refuses_what_it_cannot_solve() {
    let with = |objective: &str| {
        let mut file = bundled_file("nk-textbook");
        file["planner"]["objective"] = json!(objective);
        file.to_string()
    };
    let folder = Folder::new().with("gain.json", &with("loss")).with("quartic.json", &with("-x^4"));
    assert_eq!(folder.json("discretion harrison --shock u")["concept"], "markov-perfect");
    assert_eq!(folder.json("discretion nk-textbook --set x_star=0.1")["concept"], "path-as-given");
    let markov = "--concept markov-perfect --shock cost_push";
    for (arguments, status, words) in [
        ("nk-textbook --set x_star=0.1", 2, &["slope", "`x`", "path-as-given"][..]),
        ("quartic.json", 2, &["quadratic loss"]),
        ("nk-textbook --method nonlinear", 2, &["first order only"]),
        ("nk-textbook --set phi_pi=0.5", 3, &["determinate"]),
        ("gain.json", 3, &["minus sign"]),
    ] {
        folder.assert_fails(&format!("discretion {arguments} {markov}"), status, words);
    }
}

#[test]
fn households_welfare_is_not_a_quadratic_loss() {
    let mut file = households(1.5);
    file["planner"]["objective"] = json!("U - effort");
    let model = from_file(&file);
    let error = model
        .discretion(&model.steady_state().unwrap(), Concept::MarkovPerfect, &Settings::default())
        .unwrap_err();
    assert!(error.kind() == ErrorKind::BadInput && error.to_string().contains("slope"), "{error}");
}
