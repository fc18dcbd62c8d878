//! Harrison (2021): discretion and commitment under active fiscal policy, and the ways to get them wrong.

use ndarray::{Array2, s};
use seqspace::{Concept, Discretion, ErrorKind, Method, Model, PlanMethod, Response, Settings, Start};
use seqspace_linalg::DenseLu;
use serde_json::{Value, json};

use crate::common::{assert_close, bundled, bundled_file, from_file, numbers, plan_of, reference};

const VARIANTS: [&str; 3] = ["baseline", "long", "passive"];
const SHOCKS: [&str; 5] = ["g", "A", "phi", "u", "rstar"];

fn expected_case(variant: &str, case: &str) -> Value {
    reference("harrison")[variant][case].take()
}

fn harrison(variants: &[&str], settings: &[(&str, f64)]) -> Model {
    bundled("harrison", variants, settings)
}

fn discretion(model: &Model) -> Discretion {
    model.discretion(&model.steady_state().unwrap(), Concept::MarkovPerfect, &Settings::default()).unwrap()
}

fn respond(model: &Model, shock: &str) -> Response {
    discretion(model).response(&model.shock(shock).unwrap(), Method::Linear).unwrap()
}

fn indebted() -> Start {
    Start::default().initial("d", 1.0)
}

fn at(response: &Response, name: &str, date: usize) -> f64 {
    response.path(name).unwrap()[date]
}

#[track_caller]
fn assert_paths(what: &str, response: &Response, expected: &Value, tolerance: f64) {
    for name in ["x", "pi", "R", "V", "d"] {
        let (found, expected) = (response.path(name).unwrap(), numbers(&expected[name]));
        assert_close(&format!("{what}: {name}"), found.slice(s![..expected.len()]), &expected, tolerance);
    }
}

/// Compares the paths, and the `welfare` that the product gives them, with one case of the reference.
#[track_caller]
fn assert_case(variant: &str, case: &str, response: &Response, welfare: f64) {
    let (what, expected) = (format!("{variant}, {case}"), expected_case(variant, case));
    if variant == "passive" && expected.is_null() {
        // These shocks only move the natural rate, which the policy rate follows at no loss.
        assert_close(&what, response.path("R").unwrap(), response.path("rstar").unwrap(), 1e-7);
        return assert_close(&what, &[at(response, "x", 0), at(response, "pi", 0), welfare], &[0.0; 3], 1e-7);
    }
    assert_paths(&what, response, &expected, 1e-7);
    assert_close(&format!("{what}: loss"), &[-welfare], &[expected["loss"].as_f64().unwrap()], 2e-6);
}

#[test]
fn the_derived_parameters_are_the_references() {
    let steady = harrison(&[], &[]).steady_state().unwrap();
    let found = ["kappa", "omega", "lb"].map(|name| steady.value(name).unwrap());
    assert_close("parameters", &found, &[0.04619456, 0.00586225, -0.742751583], 1e-8);
}

#[test]
fn discretion_matches_the_reference() {
    for variant in VARIANTS {
        let model = harrison(&[variant], &[]);
        let mut policy = discretion(&model);
        let mut check = |case: &str, start: Start, shock| {
            let response = policy.transition(&start, &shock, Method::Linear).unwrap();
            assert!(response.warnings().is_empty(), "{variant}, {case}: {:?}", response.warnings());
            let welfare = policy.welfare(&response).unwrap().discounted();
            assert_case(variant, &format!("discretion {case}"), &response, welfare);
            response
        };
        let responses = SHOCKS.map(|shock| check(shock, Start::default(), model.shock(shock).unwrap()));
        if variant == "passive" {
            continue;
        }
        let (slopes, response) =
            (expected_case(variant, "F"), check("initial_debt", indebted(), Default::default()));
        for (name, slope) in slopes.as_object().unwrap() {
            assert_close(name, &[at(&response, name, 0)], &[slope.as_f64().unwrap()], 1e-7);
        }
        // Whatever the shock's own persistence, inflation has that of debt.
        for response in &responses[..3] {
            let ratios = [0, 1, 5].map(|date| at(response, "pi", date + 1) / at(response, "pi", date));
            assert_close("persistence", &ratios, &[slopes["d"].as_f64().unwrap(); 3], 1e-6);
        }
    }
}

#[test]
fn short_debt_is_still_persistent() {
    let mut policy = discretion(&harrison(&[], &[("chi", 0.5)]));
    let response = policy.transition(&indebted(), &Default::default(), Method::Linear).unwrap();
    assert_close("F_d", &[at(&response, "d", 0)], &[0.215906], 1e-6);
}

#[test]
fn commitment_matches_the_reference() {
    for variant in VARIANTS {
        let model = harrison(&[variant], &[]);
        let mut plan = plan_of(&model, None);
        let shocks = SHOCKS.map(|shock| (shock, Start::default(), model.shock(shock).unwrap()));
        let debt = (variant != "passive").then(|| ("initial_debt", indebted(), Default::default()));
        for (case, start, shock) in shocks.into_iter().chain(debt) {
            let response = plan.transition(&start, &shock, PlanMethod::Primal).unwrap();
            let welfare = plan.welfare(&response).unwrap().discounted();
            assert_case(variant, &format!("commitment {case}"), &response, welfare);
        }
    }
}

#[test]
fn discretion_on_the_bound_matches_the_reference() {
    for variant in VARIANTS {
        let model = harrison(&[variant, "bound"], &[]);
        let mut policy = discretion(&model);
        for shock in ["recession", "announced_recession"] {
            let response = policy.response(&model.shock(shock).unwrap(), Method::Linear).unwrap();
            let case = format!("discretion {shock}");
            assert_eq!(
                json!(response.bound_dates("R").unwrap()),
                expected_case(variant, &case)["dates_at_bound"]
            );
            assert_case(variant, &case, &response, policy.welfare(&response).unwrap().discounted());
        }
    }
}

#[test]
fn ramsey_on_the_nonlinear_model_is_linear_quadratic_commitment() {
    for variant in ["baseline", "long"] {
        let (linear, mut model) = (harrison(&[variant], &[]), Model::bundled("harrison-nonlinear").unwrap());
        model.set_variants(&[variant]).unwrap();
        let (mut quadratic, mut ramsey) = (plan_of(&linear, None), plan_of(&model, None));
        for shock in &SHOCKS[..4] {
            let expected = quadratic.response(&linear.shock(shock).unwrap(), PlanMethod::Primal).unwrap();
            let found = ramsey.response(&model.shock(shock).unwrap(), PlanMethod::Primal).unwrap();
            for (name, level) in [("x", "x"), ("pi", "Pi"), ("R", "R"), ("V", "V"), ("d", "d")] {
                let unit = if name == "x" { 1.0 } else { ramsey.steady_state().value(level).unwrap() };
                let percent = &found.path(level).unwrap() * (100.0 / unit);
                assert_close(
                    &format!("{variant}, {shock}: {name}"),
                    &percent,
                    expected.path(name).unwrap(),
                    1e-9,
                );
            }
        }
    }
}

/// Zero inflation with debt that grows at `1 / beta` meets every planner's conditions too.
#[test]
fn discretion_does_not_let_debt_explode() {
    let mut policy = discretion(&harrison(&[], &[]));
    let response = policy.transition(&indebted(), &Default::default(), Method::Linear).unwrap();
    let expected: Vec<f64> = (1..=300).map(|date| 0.825388848_f64.powi(date)).collect();
    assert_close("debt", response.path("d").unwrap(), &expected, 1e-7);

    // Here nothing makes a planner care about debt, so the explosive path is the only one.
    let careless = json!({
        "unknowns": { "d": 0, "tax": 0 },
        "conditions": { "budget": "d = 1.02 * d(-1) - tax", "rule": "tax = 0.3 * d(-1)" },
        "planner": { "objective": "-tax^2", "discount": 0.9, "free": ["rule"] },
    });
    let mut policy = discretion(&from_file(&careless));
    let error = policy.transition(&indebted(), &Default::default(), Method::Linear).unwrap_err();
    assert!(error.kind() == ErrorKind::NoSolution && error.to_string().contains("no stable"), "{error}");
}

/// Setting everything to zero from the horizon on gives 214 for the output gap at 100 dates, and 3105 at 200.
#[test]
fn a_peg_does_not_depend_on_the_horizon() {
    let model = harrison(&[], &[("phi_pi", 0.0)]);
    for horizon in [20, 100, 200] {
        let mut dynamics = model.steady_state().unwrap().dynamics(horizon).unwrap();
        let response = dynamics.response(&model.shock("rstar").unwrap(), Method::Linear).unwrap();
        assert_paths("peg", &response, &expected_case("baseline", "peg_rstar"), 1e-7);
    }
}

/// The multiplier on debt never returns to zero. Cutting it off at the horizon gives no response at all.
#[test]
fn commitment_keeps_the_last_budget_constraint() {
    let model = harrison(&[], &[]);
    let response =
        plan_of(&model, Some(20)).response(&model.shock("rstar").unwrap(), PlanMethod::Primal).unwrap();
    assert_paths("20 dates", &response, &expected_case("baseline", "commitment rstar"), 1e-7);
    let multiplier = response.path("multiplier(debt)").unwrap();
    assert!(multiplier[0].abs() > 0.01);
    assert_close("multiplier", multiplier, &[multiplier[0]; 20], 1e-9);
}

#[test]
fn the_stationary_multiplier_on_debt_must_be_stated() {
    let with = |normalise: Value| {
        let mut file = bundled_file("harrison-nonlinear");
        file["planner"]["normalise"] = normalise;
        let model = from_file(&file);
        model.ramsey(&model.steady_state().unwrap(), &Settings::default())
    };
    let error = with(json!({})).unwrap_err().to_string();
    assert!(error.contains("debt") && error.contains("normalise"), "{error}");
    let plan = with(json!({ "debt": 0 })).unwrap();
    assert!(plan.steady_state().value("multiplier(debt)").unwrap().abs() < 1e-12);
    assert!(plan.steady_state().warnings().iter().any(|it| it.code() == "steady-state-not-unique"));
}

/// The output gap on impact from the lower triangle of the commitment conditions, which holds later intercepts fixed.
fn shortcut(model: &Model) -> f64 {
    let (steady, dates) = (model.steady_state().unwrap(), 300);
    let [beta, omega] = ["beta", "omega"].map(|name| steady.value(name).unwrap());
    let mut plan = plan_of(model, Some(dates));
    let mut under_rule = |shock| plan.under_rule(&Start::default(), &shock, Method::Linear).unwrap();
    let base = under_rule(model.shock("rstar").unwrap());
    let moves: Vec<_> = (0..dates)
        .map(|date| under_rule(seqspace::Shock::decaying("intercept(rule)", 1.0, 0.0, date)))
        .collect();
    let stacked = |paths: &[Response], name| {
        let columns: Vec<_> = paths.iter().map(|path| path.path(name).unwrap()).collect();
        ndarray::stack(ndarray::Axis(1), &columns).unwrap()
    };
    let conditions = |paths: &[Response]| {
        let [inflation, gap] = [("pi", 1.0), ("x", omega)].map(|(name, weight)| {
            let jacobian = stacked(&moves, name);
            let entry =
                |(s, t)| if t < s { 0.0 } else { weight * beta.powi((t - s) as i32) * jacobian[[t, s]] };
            Array2::from_shape_fn((dates, dates), entry).dot(&stacked(paths, name))
        });
        inflation + gap
    };
    let step =
        DenseLu::new(conditions(&moves)).unwrap().solve(conditions(std::slice::from_ref(&base)).view());
    at(&base, "x", 0) - stacked(&moves, "x").dot(&step)[[0, 0]]
}

#[test]
fn discretion_does_not_depend_on_the_rule_though_the_shortcut_does() {
    for (variant, coefficient) in [("baseline", 0.0), ("baseline", 0.9), ("passive", 3.0)] {
        let model = harrison(&[variant], &[("phi_pi", coefficient)]);
        let shock = if variant == "passive" { "u" } else { "rstar" };
        let expected = expected_case(variant, &format!("discretion {shock}"));
        assert_paths(&format!("phi_pi = {coefficient}"), &respond(&model, shock), &expected, 1e-7);
    }
    let wrong = [0.0, 0.5].map(|coefficient| shortcut(&harrison(&[], &[("phi_pi", coefficient)])));
    assert_close("the shortcut, where the truth is 1.210", &wrong, &[0.706, 0.303], 1e-3);
}

/// With the stationary planner's conditions at date 0, the rate would be 0.0363.
#[test]
fn a_planner_before_a_spell_knows_that_its_successors_cannot_react() {
    let response = respond(&harrison(&["baseline", "bound"], &[]), "announced_recession");
    assert_eq!(response.bound_dates("R").unwrap(), Vec::from_iter(1..=9));
    assert_close("R(0)", &[at(&response, "R", 0)], &[0.0084], 5e-5);
}
