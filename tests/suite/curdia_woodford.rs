//! The model of Cúrdia and Woodford against their figures, their approximations and an independent computation.

use std::collections::HashMap;
use std::fs;

use seqspace::{Dynamics, Method, Model, Plan, PlanMethod, Response, Settings, Shock, Start};
use serde_json::{Value, json};

use crate::common::{
    assert_close, bundled, bundled_file, from_file, largest, numbers, plan_of, project_file, reference,
    respond,
};

const NAME: &str = "curdia-woodford";
const NON_FINANCIAL: [&str; 8] = ["Z", "Cs", "Cb", "G", "bg", "H", "muw", "tau"];
/// The tax rate that undoes both markups.
const EFFICIENT: (&str, f64) = ("tau", -0.15);

fn model(variants: &[&str], set: &[(&str, f64)]) -> Model {
    bundled(NAME, variants, set)
}

fn plan(model: &Model) -> Plan {
    plan_of(model, model.horizon())
}

/// An economy under one of the three rules, or under `Ramsey`.
enum Policy {
    Rule(Model, Box<Dynamics>),
    Ramsey(Model, Box<Plan>),
}

impl Policy {
    fn new(economy: &str, policy: &str, set: &[(&str, f64)]) -> Self {
        if policy == "Ramsey" {
            let model = model(&[economy], set);
            return Self::Ramsey(model.clone(), plan(&model).into());
        }
        let model = model(&[economy, policy], set);
        Self::Rule(model.clone(), model.steady_state().unwrap().dynamics(model.horizon()).unwrap().into())
    }

    fn linear(&mut self, shock: &str) -> Response {
        match self {
            Self::Rule(model, dynamics) => dynamics.response(&model.shock(shock).unwrap(), Method::Linear),
            Self::Ramsey(model, plan) => plan.response(&model.shock(shock).unwrap(), PlanMethod::Primal),
        }
        .unwrap()
    }

    /// The largest difference in output, inflation or the interest rate over the first 41 quarters.
    fn gap(&mut self, other: &mut Self, shock: &str) -> f64 {
        let [one, other] = [self, other].map(|policy| policy.linear(shock));
        let gap = |name| {
            let pairs = one.path(name).unwrap().into_iter().zip(other.path(name).unwrap());
            pairs.take(41).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max)
        };
        largest(&["y", "pi", "i"].map(gap))
    }
}

fn cases(table: &Value) -> impl Iterator<Item = ([&str; 3], &Value)> {
    let cases = table.as_object().unwrap().iter();
    cases.map(|(key, case)| (key.split(' ').collect::<Vec<_>>().try_into().unwrap(), case))
}

fn check_paths(key: [&str; 3], response: &Response, expected: &Value, dates: &Value, tolerance: f64) {
    for (name, expected) in expected.as_object().unwrap().iter().filter(|(_, path)| path.is_array()) {
        let path = response.path(name).unwrap();
        let found = numbers(dates).into_iter().map(|date| &path[date as usize]);
        assert_close(&format!("{key:?}: {name}"), found, &numbers(expected), tolerance);
    }
}

#[test]
fn calibration() {
    let check = |variant, names: &str, expected: &[f64], tolerance| {
        let steady = model(&[variant], &[]).steady_state().unwrap();
        let found: Vec<f64> = names.split(' ').map(|name| steady.value(name).unwrap()).collect();
        assert_close(names, &found, expected, tolerance);
    };
    check("FF_convex", "beta Omega psi_b psi_s", &[0.9874145, 1.2175019, 1.1492238, 0.9439195], 1e-7);
    check("FF_convex", "eta s_Xi s_g", &[51.6234529, 0.0003076, 0.2996924], 1e-7);
    check("FF_linear", "s_Xi s_g", &[0.0158814, 0.2841186], 1e-7);
    check("FF_convex", "s_b s_s sigma_b sigma_s", &[0.782203, 0.617797, 13.800529, 2.760106], 1e-6);
    check("FF_convex", "lam_b lam_s K U", &[2.202679, 1.809179, 4.607274, 0.857796], 1e-6);
}

#[test]
fn the_stationary_plan_has_no_inflation_from_either_start() {
    for (economy, multipliers) in reference(NAME)["multipliers"].as_object().unwrap() {
        // The search starts at the rule's steady state: with no inflation, or with 0.8% a year.
        for target in [1.0, 1.002] {
            let plan = plan(&model(&[economy], &[("Pi_ss", target)]));
            let value = |name: &str| [plan.steady_state().value(name).unwrap()];
            assert_close(economy, &value("pi"), &[0.0], 1e-8);
            for (condition, expected) in multipliers.as_object().unwrap() {
                let name = format!("multiplier({condition})");
                assert_close(&format!("{economy}: {name}"), &value(&name), &expected.as_f64(), 1e-6);
            }
        }
    }
}

#[test]
fn first_order_responses_and_the_figures() {
    let (reference, mut policies) = (reference(NAME), HashMap::new());
    for (table, dates, tolerance) in [("first_order", "dates", 1e-5), ("figures", "figure_dates", 0.003)] {
        for (key @ [economy, policy, shock], expected) in cases(&reference[table]) {
            let policy =
                policies.entry((economy, policy)).or_insert_with(|| Policy::new(economy, policy, &[]));
            check_paths(key, &policy.linear(shock), expected, &reference[dates], tolerance);
        }
    }
}

#[test]
fn nonlinear_responses_and_their_welfare() {
    let reference = reference(NAME);
    for (key @ [economy, policy, shock], expected) in cases(&reference["nonlinear"]) {
        let model = model(&[economy, if policy == "Ramsey" { "Taylor" } else { policy }], &[]);
        let (mut plan, shock) = (plan(&model), model.shock(shock).unwrap());
        let response = match policy {
            "Ramsey" => plan.response(&shock, PlanMethod::Nonlinear),
            _ => plan.under_rule(&Start::default(), &shock, Method::Nonlinear),
        };
        let response = response.unwrap_or_else(|error| panic!("{key:?}: {error}"));
        check_paths(key, &response, expected, &reference["dates"], 1e-5);
        let welfare = plan.welfare(&response).unwrap();
        let expected = ["welfare", "penalty"].map(|name| expected[name].as_f64().unwrap());
        assert_close(
            &format!("{key:?}: welfare"),
            &[welfare.discounted(), welfare.penalty()],
            &expected,
            1e-5,
        );
    }
}

#[test]
fn the_plan_is_a_maximum_in_the_path_of_inflation() {
    let model = model(&["PiStab"], &[]);
    let hessian = model
        .ramsey(&model.steady_state().unwrap(), &Settings::default().horizon(60))
        .unwrap()
        .hessian()
        .unwrap();
    assert!(hessian.is_maximum());
    let matrix = hessian.matrix();
    assert_close("symmetry", matrix, matrix.t(), 1e-7 * largest(matrix));
}

#[test]
fn the_log_linear_system_is_the_model_s_derivative() {
    let text = fs::read_to_string(project_file("tests/models/curdia-woodford-linear.json")).unwrap();
    let (mut by_hand, file) = (serde_json::from_str::<Value>(&text).unwrap(), bundled_file(NAME));
    by_hand["parameters"].as_object_mut().unwrap().extend(file["parameters"].as_object().unwrap().clone());
    by_hand["shocks"] = file["shocks"].clone();
    for elasticity in [0.25, 0.0] {
        let mut by_hand = from_file(&by_hand);
        by_hand.set("spread_elasticity", elasticity).unwrap();
        let mut dynamics = by_hand.steady_state().unwrap().dynamics(600).unwrap();
        let mut exact = Policy::new("FF_linear", "Taylor", &[("spread_elasticity", elasticity)]);
        for shock in by_hand.shock_names() {
            let expected = dynamics.response(&by_hand.shock(shock).unwrap(), Method::Linear).unwrap();
            let found = exact.linear(shock);
            for (name, log, unit) in
                [("y", "Y", 100.0), ("pi", "pi", 400.0), ("i", "i", 400.0), ("debt", "b", 100.0)]
            {
                let expected = &expected.path(log).unwrap() * unit;
                assert_close(&format!("{shock}: {name}"), found.path(name).unwrap(), &expected, 1e-7);
            }
        }
    }
}

#[test]
fn without_a_spread_two_types_act_as_one() {
    for rule in ["Taylor", "PiStab", "FlexTarget"] {
        let [mut two, mut one] = ["NoFF", "RepHH"].map(|economy| Policy::new(economy, rule, &[]));
        for shock in NON_FINANCIAL {
            assert_close(&format!("{rule} {shock}"), &[two.gap(&mut one, shock)], &[0.0], 1e-7);
        }
    }
}

#[test]
fn where_the_target_criterion_is_optimal_and_where_it_is_not() {
    let gaps = |economy, set: &[(&str, f64)], shocks: &[&str]| {
        let [mut target, mut ramsey] =
            ["FlexTarget", "Ramsey"].map(|policy| Policy::new(economy, policy, set));
        [largest(&shocks.iter().map(|shock| target.gap(&mut ramsey, shock)).collect::<Vec<_>>())]
    };
    assert_close("one type", &gaps("RepHH", &[], &NON_FINANCIAL), &[0.0], 1e-7);
    assert_close("one elasticity", &gaps("NoFF", &[("sigma_ratio", 1.0)], &NON_FINANCIAL), &[0.0], 1e-7);
    assert_close(
        "efficient",
        &gaps("NoFF", &[EFFICIENT], &[&NON_FINANCIAL[..], &["chi"]].concat()),
        &[0.0],
        1e-7,
    );
    assert_close("efficient, Xi", &gaps("NoFF", &[EFFICIENT], &["Xi"]), &[3.7], 0.05);
    for (economy, expected) in [("NoFF", 0.082), ("FF_linear", 0.121), ("FF_convex", 0.137)] {
        assert_close(economy, &gaps(economy, &[], &["Z"]), &[expected], 1e-3);
    }
}

#[test]
fn second_order_welfare_is_the_quadratic_loss() {
    let model = model(&["NoFF"], &[EFFICIENT]);
    let mut plan = plan(&model);
    for (shock, expected) in [("m", -5.52070e-5), ("chi", -0.0620600)] {
        // The even part of welfare, along small first-order paths, is its second-order term.
        let scale = 1e-2;
        let [up, down] = [scale, -scale].map(|scale| {
            let shock = model.shock(shock).unwrap().scaled(scale);
            let response = plan.under_rule(&Start::default(), &shock, Method::Linear).unwrap();
            plan.welfare(&response).unwrap().total()
        });
        assert_close(shock, &[(up + down) / (2.0 * scale * scale) / expected], &[1.0], 1e-4);
    }
}

#[test]
fn where_a_lead_is_written_moves_the_plan_but_no_rule() {
    let rewritten = |define: Value, conditions: Value| {
        let mut file = bundled_file(NAME);
        file["variants"]["FF_convex"] = json!({ "define": define, "conditions": conditions });
        from_file(&file)
    };
    let [logs, ratios] = [false, true].map(|as_ratio| {
        let conditions = ["E1", "E2", "E3", "E4"].map(|name| {
            let written = bundled_file(NAME)["conditions"][name].as_str().unwrap().to_owned();
            let (left, right) = written.split_once('=').unwrap();
            let ex_post = left.replace("Rd *", "").replace("/ Pi(+1)", "* r(+1)");
            (
                name,
                if as_ratio {
                    format!("({ex_post}) / {right} = 1")
                } else {
                    format!("log({left}) = log({right})")
                },
            )
        });
        rewritten(json!(["r = Rd(-1) / Pi"]), Value::from_iter(conditions))
    });
    let (bundled, ex_ante) = (model(&[], &[]), model(&["ex_ante_rate"], &[]));
    let shock: Shock = bundled.shock("Z").unwrap();
    let under_rule = respond(&bundled, &shock, Method::Linear);
    for (model, impact) in [
        (&bundled, [2.4766, 0.0497]),
        (&ratios, [2.4766, 0.0497]),
        (&ex_ante, [2.4661, 0.0471]),
        (&logs, [2.9465, 0.1987]),
    ] {
        let response = plan(model).response(&shock, PlanMethod::Primal).unwrap();
        assert_close("the plan", &["y", "pi"].map(|name| response.path(name).unwrap()[0]), &impact, 1e-4);
        let response = respond(model, &shock, Method::Linear);
        assert_close("the rule", response.path("y").unwrap(), under_rule.path("y").unwrap(), 1e-9);
    }
}
