//! Discretion in which each planner takes later policy as given, against closed forms and independent computations.

use seqspace::{Concept, Discretion, Method, Model, PlanMethod, Response, Settings, Shock, Start};
use serde_json::Value;

use crate::common::{Folder, assert_close, bundled_file, from_file, largest, numbers, reference};

fn discretion(model: &Model, horizon: usize) -> Discretion {
    model
        .discretion(
            &model.steady_state().unwrap(),
            Concept::PathAsGiven,
            &Settings::default().horizon(horizon),
        )
        .unwrap()
}

/// A bundled model with some parameters set, whose planner holds office for an instant or for a period.
fn model(name: &str, is_instant: bool, settings: &[(&str, f64)]) -> Model {
    let mut file = bundled_file(name);
    if !is_instant {
        file["planner"]["instant"] = false.into();
    }
    let mut model = from_file(&file);
    settings.iter().for_each(|&(name, value)| model.set(name, value).unwrap());
    model
}

fn check_steady_state(policy: &Discretion, expected: &Value) {
    for (name, expected) in expected.as_object().unwrap() {
        assert_close(name, &[policy.steady_state().value(name).unwrap()], &expected.as_f64(), 1e-6);
    }
}

/// Each planner sets `kappa pi + weight (x - x_star) = 0`.
#[test]
fn the_textbook_inflation_bias_response_and_loss() {
    let (beta, kappa, weight, target, size, rho) = (0.99, 0.17, 0.17 / 9.0, 0.02, 0.01, 0.8_f64);
    let model = model("nk-textbook", false, &[("x_star", target)]);
    let mut policy = discretion(&model, 150);
    let bias = kappa * target / (1.0 - beta + kappa * kappa / weight);
    assert_close("bias", &[policy.steady_state().value("pi").unwrap()], &[bias], 1e-12);

    let impact = size / (1.0 - beta * rho + kappa * kappa / weight);
    let pi: Vec<f64> = (0..150).map(|date| impact * rho.powi(date)).collect();
    let x: Vec<f64> = pi.iter().map(|pi| -kappa / weight * pi).collect();
    let scale = -(1.0 + kappa * kappa / weight) / 2.0;
    let gain = scale * (2.0 * bias * impact / (1.0 - beta * rho) + impact.powi(2) / (1.0 - beta * rho * rho));
    let level = gain + scale * bias * bias / (1.0 - beta);
    for method in [Method::Linear, Method::SecondOrder, Method::Nonlinear] {
        let response = policy.response(&model.shock("cost_push").unwrap(), method).unwrap();
        assert_close("pi", response.path("pi").unwrap(), &pi, 1e-10);
        assert_close("x", response.path("x").unwrap(), &x, 1e-10);
        let welfare = policy.welfare(&response).unwrap();
        let found = [welfare.discounted(), welfare.level(), welfare.penalty()];
        assert_close("welfare", &found, &[gain, level, 0.0], 1e-11);
    }
}

#[test]
fn the_level_of_welfare_follows_a_moving_discount_factor() {
    let model = model("davila-schaab-rank", true, &[("tauL", 0.1), ("dt", 1.0)]);
    let mut policy = discretion(&model, 80);
    let response = policy.response(&model.shock("demand").unwrap(), Method::Nonlinear).unwrap();
    let rest = |name| policy.steady_state().value(name).unwrap();
    let at = |name, date| rest(name) + response.path(name).unwrap()[date];
    let sum = (0..80).rfold(rest("U") / (1.0 - rest("beta")), |later, t| at("U", t) + at("beta", t) * later);
    assert_close("level", &[policy.welfare(&response).unwrap().level()], &[sum], 1e-8);
    // The planner of an instant picks efficient hours, and the Phillips curve then gives inflation.
    let inflation = 10.0 / 100.0 * (1.0 - 1.1 * 0.9) / 0.02;
    assert_close("at rest", &[rest("N"), rest("piw")], &[1.0, inflation], 1e-9);
}

/// The mass of all households, lenders and debtors, times their mean value at date 0.
fn values(response: &Response) -> [f64; 3] {
    let all = &response.populations("households", &[0]).unwrap()[0];
    ["1", "a >= 0", "a < 0"]
        .map(|group| all.given(group).unwrap())
        .map(|it| it.share() * it.welfare().unwrap())
}

#[test]
fn nuno_thomas_transitions_and_losses_for_an_instant_and_for_a_period() {
    let (small, none) = ([("n_a", 200.0), ("dt", 1.0)], Shock::default());
    let economy = model("nuno-thomas", true, &small);
    let zero_inflation = economy.steady_state().unwrap();
    let start = Start::from_steady_state(&zero_inflation);
    let mut plan = economy.ramsey(&zero_inflation, &Settings::default().horizon(300)).unwrap();
    plan.set_promises(0.0);
    let committed = plan.transition(&start, &none, PlanMethod::Nonlinear).unwrap();
    let (best, best_values) = (plan.welfare(&committed).unwrap().level(), values(&committed));

    for (key, is_instant) in [("instant", true), ("period", false)] {
        let case = &reference("discretion")[key];
        let mut policy = discretion(&model("nuno-thomas", is_instant, &small), 300);
        check_steady_state(&policy, &case["steady_state"]);
        let response = policy.transition(&start, &none, Method::Nonlinear).unwrap();
        for (name, expected) in case["paths"].as_object().unwrap() {
            let (rest, path) = (policy.steady_state().value(name).unwrap(), response.path(name).unwrap());
            let found: Vec<f64> = numbers(&case["dates"]).iter().map(|t| rest + path[*t as usize]).collect();
            assert_close(&format!("{key}: {name}"), &found, &numbers(expected), 1e-6);
        }
        let expected = ["W", "W_commitment"].map(|name| case[name].as_f64().unwrap());
        assert_close("welfare", &[policy.welfare(&response).unwrap().level(), best], &expected, 1e-6);
        let loss = |(best, own): (&f64, f64)| 100.0 * (0.03016 * (best - own)).exp_m1();
        let losses: Vec<f64> = best_values.iter().zip(values(&response)).map(loss).collect();
        assert_close("losses", &losses, &numbers(&case["losses"]), 1e-4);
        assert!(policy.welfare(&committed).is_err(), "the plan has another steady state");
    }
}

#[test]
fn steady_states_of_the_papers() {
    let hank = discretion(&Model::bundled("davila-schaab-hank").unwrap(), 10);
    check_steady_state(&hank, &reference("discretion")["davila_schaab"]);
    let open = discretion(&Model::bundled("nuno-thomas").unwrap(), 10);
    check_steady_state(&open, &reference("discretion")["nuno_thomas"]);
}

/// In general equilibrium with households, the gap between the two is of second order.
#[test]
fn nonlinear_paths_tend_to_linear_ones() {
    for is_instant in [true, false] {
        let mut policy = discretion(&model("davila-schaab-hank", is_instant, &[("dt", 1.0)]), 80);
        let model = Model::bundled("davila-schaab-hank").unwrap();
        let [large, small] = [1e-4, 1e-5].map(|size| {
            let shock = model.shock(&format!("A={size},rho=0.5")).unwrap();
            let [linear, exact] = [Method::Linear, Method::Nonlinear]
                .map(|method| policy.response(&shock, method).unwrap().path("N").unwrap().to_owned());
            largest(&(&exact - &linear)) / largest(&linear)
        });
        assert!(small < 1e-4 && small < 0.2 * large, "instant: {is_instant}; gaps {large:e}, {small:e}");
    }
}

#[test]
fn the_command_names_its_concept_and_shows_no_penalty() {
    let (folder, command) =
        (Folder::new(), "discretion nk-textbook --concept path-as-given --shock cost_push");
    let table = folder.output(command);
    assert!(table.contains("path-as-given discretion") && !table.contains("penalty"), "{table}");
    let json = folder.json(command);
    assert_eq!(json["concept"], "path-as-given");
    assert_eq!(json["warnings"], serde_json::json!([]));
    let level = |json: &Value, name: &str| json["welfare"][name]["level"].as_f64().unwrap();
    let committed = folder.json("ramsey nk-textbook --shock cost_push");
    assert!(level(&json, "rule") < level(&json, "discretion"));
    assert!(level(&json, "discretion") < level(&committed, "plan"));

    folder.assert_fails("discretion nk-textbook --concept markov", 2, &["markov-perfect"]);
    folder.assert_fails("discretion nk-textbook --shock u=0.01,rho=1", 2, &["permanent"]);
}

#[test]
fn the_command_warns_of_what_it_cannot_give() {
    let wrong_sign = Model::bundled_json("nk-textbook").unwrap().replace("\"-loss\"", "\"loss\"");
    let folder = Folder::new().with("model.json", &wrong_sign);
    for (arguments, code) in [
        ("model.json", "not-concave"),
        ("nk-textbook --shock cost_push --set phi_pi=0.5", "rule-not-solved"),
        ("davila-schaab-rank --set tauL=0.1 --shock tfp", "welfare-first-order"),
        ("davila-schaab-hank --set dt=1 --horizon 80 --shock demand --method nonlinear", "no-equivalent"),
    ] {
        let warnings =
            folder.json(&format!("discretion {arguments} --concept path-as-given"))["warnings"].take();
        assert!(warnings.to_string().contains(code), "{arguments}: {warnings}");
    }
}

#[test]
fn an_instant_needs_a_condition_for_each_lead() {
    let text = Model::bundled_json("nk-textbook").unwrap().replace("kappa * x + u", "kappa * x(+1) + u");
    let folder = Folder::new().with("model.json", &text.replace("\"free\"", "\"instant\": true, \"free\""));
    folder.assert_fails("discretion model.json --concept path-as-given", 2, &["instant", "lead"]);
}
