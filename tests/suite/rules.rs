//! Optimal simple rules, the ranking of policies, and the reuse of household Jacobians that makes them fast.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use seqspace::{Coefficient, Dynamics, Method, Model, PlanMethod, Position, Settings, Shock, Start};
use serde_json::Value;

use crate::common::{Folder, assert_close, largest, plan_of};

const BETA: f64 = 0.99;
const KAPPA: f64 = 0.17;
const WEIGHT: f64 = KAPPA / 9.0;
const RHO: f64 = 0.8;

/// The loss of `nk-textbook` under a Taylor rule, by undetermined coefficients, after shocks of these sizes.
fn taylor_loss([phi_pi, phi_x]: [f64; 2], cost_push: f64, demand: f64) -> f64 {
    let (phillips, euler) = (1.0 - BETA * RHO, 1.0 - RHO + phi_x);
    let determinant = phillips * euler + KAPPA * (phi_pi - RHO);
    let loss = |u: f64, r: f64| {
        discounted((euler * u + KAPPA * r) / determinant, (phillips * r - (phi_pi - RHO) * u) / determinant)
    };
    loss(cost_push, 0.0) + loss(0.0, demand)
}

fn discounted(pi: f64, x: f64) -> f64 {
    (pi * pi + WEIGHT * x * x) / 2.0 / (1.0 - BETA * RHO * RHO)
}

/// The loss after the cost push if `x = -slope * pi` at every date.
fn targeting_loss(slope: f64) -> f64 {
    let pi = 0.01 / (1.0 - BETA * RHO + KAPPA * slope);
    discounted(pi, slope * pi)
}

/// Under commitment the price level follows `p = d p(-1) + d u / (1 - d beta rho)`, and `x = -9 p`.
fn commitment_loss() -> f64 {
    let a = WEIGHT / (WEIGHT * (1.0 + BETA) + KAPPA * KAPPA);
    let d = (1.0 - (1.0 - 4.0 * BETA * a * a).sqrt()) / (2.0 * a * BETA);
    let (mut price, mut loss) = (0.0, 0.0);
    for t in 0..400 {
        let pi = (d - 1.0) * price + d * 0.01 * RHO.powi(t) / (1.0 - d * BETA * RHO);
        price += pi;
        loss += BETA.powi(t) * (pi * pi + WEIGHT * (9.0 * price).powi(2)) / 2.0;
    }
    loss
}

fn over(list: &str) -> Vec<Coefficient> {
    list.split(',').map(|text| text.parse().unwrap()).collect()
}

fn row<'a>(output: &'a Value, policy: &str) -> &'a Value {
    output["ranking"].as_array().unwrap().iter().find(|row| row["policy"] == policy).unwrap()
}

#[test]
fn the_textbook_ranking_has_the_closed_form_losses() {
    let output = Folder::new().json("rules nk-textbook --shock cost_push --over phi_pi");
    // The best rule of this form is the best constant ratio of the gap to inflation.
    let slope = KAPPA / WEIGHT / (1.0 - BETA * RHO);
    let expected = [
        ("commitment", commitment_loss()),
        ("optimised rule", targeting_loss(slope)),
        ("discretion", targeting_loss(KAPPA / WEIGHT)),
        ("rule", taylor_loss([1.5, 0.125], 0.01, 0.0)),
    ];
    let unit = KAPPA / 54.0 / (1.0 - BETA);
    for (place, (policy, loss)) in expected.into_iter().enumerate() {
        let (row, behind) = (&output["ranking"][place], loss - commitment_loss());
        assert_eq!((&row["policy"], &row["rank"]), (&policy.into(), &(place + 1).into()));
        let found = ["welfare", "behind", "behind_equivalent"].map(|key| row[key].as_f64().unwrap());
        assert_close(policy, &found, &[-loss, behind, behind / unit], 1e-8 * loss);
    }
    let found = &output["optimised_rule"]["coefficients"]["phi_pi"];
    assert_close("phi_pi", &found["value"].as_f64(), &[RHO + slope * (1.0 - RHO + 0.125)], 1e-4);
    assert_eq!((&found["position"], &output["warnings"]), (&"interior".into(), &Value::Array(Vec::new())));
}

#[test]
fn no_rule_on_a_grid_beats_the_optimised_one() {
    let model = Model::load("nk-textbook").unwrap();
    let shocks = ["cost_push", "demand"].map(|name| model.shock(name).unwrap());
    for (limits, most_pi, least_x) in
        [("phi_pi=0:5,phi_x=0:1", 5.0, 0.0), ("phi_pi=:30,phi_x=0.3:1", 30.0, 0.3)]
    {
        let best = plan_of(&model, None).optimised_rule(&over(limits), &shocks, Method::Linear).unwrap();
        let found: Vec<f64> = best.coefficients().map(|(_, value, _)| value).collect();
        let loss = taylor_loss([found[0], found[1]], 0.01, -0.01);
        assert_close(limits, &[best.welfare()], &[-loss], 1e-9 * loss);
        let point = |(i, j)| [1.01 + (most_pi - 1.01) * i / 400.0, least_x + (1.0 - least_x) * j / 400.0];
        let grid = (0..=400).flat_map(|i| (0..=400).map(move |j| (f64::from(i), f64::from(j)))).map(point);
        let least = grid.map(|rule| taylor_loss(rule, 0.01, -0.01)).fold(f64::INFINITY, f64::min);
        assert!(loss <= least * (1.0 + 1e-9) && loss > least * (1.0 - 1e-4), "{limits}: {loss}, {least}");
    }
}

#[test]
fn an_optimum_at_the_edge_of_determinacy_is_reported() {
    // With all the weight on output the planner wants phi_pi near rho, but the Taylor principle forbids it.
    let mut model = Model::load("nk-textbook").unwrap();
    model.set("weight_x", 100).unwrap();
    let (shocks, edge) = ([model.shock("cost_push").unwrap()], 1.0 - (1.0 - BETA) * 0.125 / KAPPA);
    for others_may_ignore_it in [false, true] {
        let settings = Settings::default().ignore_determinacy(others_may_ignore_it);
        let mut plan = model.ramsey(&model.steady_state().unwrap(), &settings).unwrap();
        let best = plan.optimised_rule(&over("phi_pi"), &shocks, Method::Linear).unwrap();
        let (_, value, position) = best.coefficients().next().unwrap();
        assert!(position == Position::Edge && value > edge && value < edge + 1e-4, "{value}");
    }
}

#[test]
fn the_table_says_what_stops_a_coefficient_and_what_is_not_ranked() {
    let folder = Folder::new();
    for (arguments, words) in [
        ("--shock demand --over phi_pi=1:3", "phi_pi = 3 (at its upper limit)"),
        ("--shock demand --over phi_pi", "phi_pi = 150 (still improving"),
        ("--shock cost_push --over phi_x=0.1:", "phi_x = 0.1 (at its lower limit)"),
        ("--shock cost_push --over phi_pi --set weight_x=100", "edge of determinacy"),
        ("--shock cost_push --over e_i", "does not change with `e_i`"),
        ("--shock cost_push", "--over some of: phi_pi, phi_x, e_i"),
        ("--shock cost_push --over phi_pi=2:4 --format csv", "behind_equivalent,note,phi_pi\n1,commitment,-"),
    ] {
        let table = folder.output(&format!("rules nk-textbook {arguments}"));
        assert!(table.contains(words), "{arguments}\n{table}");
    }
    for (arguments, policy, words) in [
        ("--set x_star=0.01", "discretion", "steady state"),
        ("--set phi_pi=0.5", "rule", "indeterminate"),
        ("--set phi_pi=0.5 --ignore-determinacy", "rule", "indeterminate"),
        ("--set phi_pi=0.5 --over phi_pi", "optimised rule", "must start from"),
    ] {
        let output = folder.json(&format!("rules nk-textbook --shock cost_push {arguments}"));
        let unranked = row(&output, policy);
        assert!(unranked["rank"].is_null() && unranked["welfare"].is_null(), "{unranked}");
        assert!(unranked["note"].as_str().unwrap().contains(words), "{unranked}");
        assert_eq!(row(&output, "commitment")["rank"], 1);
    }
    let tied = folder.json("rules nk-textbook --shock demand");
    assert_eq!(["commitment", "discretion", "rule"].map(|it| row(&tied, it)["rank"].clone()), [1, 1, 3]);
}

#[test]
fn welfare_that_outlasts_the_horizon_gets_a_warning() {
    // A rule that is nearly active lets debt return very slowly.
    let warns = |horizon: usize| {
        let command = format!("rules harrison --shock u --set phi_pi=0.99 --unchecked --horizon {horizon}");
        Folder::new().run(&command).stderr.contains("the rule row still accrues")
    };
    assert_eq!([100, 600].map(warns), [true, false]);
}

#[test]
fn only_coefficients_of_the_rule_can_be_chosen() {
    for (over, word) in [
        ("kappa", "those are `phi_pi`, `phi_x`, `e_i`"),
        ("weight_x", "not a coefficient"),
        ("pi", "not a coefficient"),
        ("phi_p", "Did you mean"),
        ("phi_pi,phi_pi", "each once"),
        ("phi_pi=3:2", "lower below the upper"),
        ("phi_pi=nan:2", "must be finite"),
        ("phi_pi=2", "NAME=LOWER:UPPER"),
    ] {
        Folder::new().assert_fails(&format!("rules nk-textbook --shock demand --over {over}"), 2, &[word]);
    }
}

/// A small model, and a count of the times that it computes household Jacobians.
fn counted(name: &str) -> (Model, Arc<AtomicUsize>) {
    let (mut model, count) = (Model::load(name).unwrap(), Arc::new(AtomicUsize::new(0)));
    model.set("n_a", 30).unwrap();
    model.set("n_e", 2).unwrap();
    model.set("rho_e", 0.8).unwrap();
    let counter = count.clone();
    model.on_progress(move |step| {
        counter.fetch_add(usize::from(step.to_string().contains("household Jacobians")), Ordering::Relaxed);
    });
    (model, count)
}

fn output(dynamics: &mut Dynamics) -> Vec<f64> {
    let response = dynamics.response(&Shock::decaying("Z", 0.01, 0.8, 0), Method::Linear).unwrap();
    response.path("Y").unwrap().to_vec()
}

#[test]
fn new_settings_give_a_fresh_solve_and_keep_the_households_that_they_leave_alone() {
    let (mut model, count) = counted("hank-one-asset");
    let mut dynamics = model.steady_state().unwrap().dynamics(150).unwrap();
    let mut previous = output(&mut dynamics);
    // Each change is made on top of the last. The debt moves the calibration, and `a_max` the grid.
    for (name, value, is_kept) in [
        ("phi", 2.0, true),
        ("kappa", 0.05, true),
        ("B", 3.0, false),
        ("phi", 1.3, true),
        ("a_max", 90.0, false),
    ] {
        let before = count.load(Ordering::Relaxed);
        dynamics = dynamics.with_parameters(&[(name, value)]).unwrap();
        let found = output(&mut dynamics);
        assert_eq!(count.load(Ordering::Relaxed) == before, is_kept, "{name}");

        model.set(name, value).unwrap();
        let (fresh, reused) = (model.steady_state().unwrap(), dynamics.steady_state().unwrap());
        let [expected, values] = [&fresh, &reused].map(|it| it.values().map(|it| it.1).collect::<Vec<_>>());
        assert_close(name, &values, &expected, 1e-8);
        assert_close(name, &found, &output(&mut fresh.dynamics(150).unwrap()), 1e-7 * largest(&found));
        assert_ne!(found, std::mem::replace(&mut previous, found.clone()));
    }
    for (name, value, words) in
        [("n_a", 40.0, "grid points"), ("beta", 0.9, "solves for it"), ("phi", f64::NAN, "finite")]
    {
        let message = dynamics.with_parameters(&[(name, value)]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn derived_parameters_follow_a_setting() {
    let model = Model::load("nk-textbook").unwrap();
    let mut dynamics = model.dynamics(&model.steady_state().unwrap(), &Settings::default()).unwrap();
    let steady = dynamics.with_parameters(&[("epsilon", 5.0)]).unwrap().steady_state().unwrap();
    assert_close("weight_x", &[steady.value("weight_x").unwrap()], &[KAPPA / 5.0], 1e-15);
}

#[test]
fn a_rule_for_households_beats_its_neighbours_and_needs_their_jacobians_once() {
    let (mut model, count) = counted("hank-sticky-wage");
    let shocks = ["costpush", "tfp"].map(|name| model.shock(name).unwrap().scaled(0.1));
    let plan = |model: &Model| {
        model.ramsey(&model.steady_state().unwrap(), &Settings::default().horizon(100)).unwrap()
    };
    let mut own = plan(&model);
    let best = own.optimised_rule(&over("phi_pi=1.05:20"), &shocks, Method::Linear).unwrap();
    assert!(count.load(Ordering::Relaxed) <= 6 && best.trials() > 6, "{count:?} in {}", best.trials());

    let mut planned = 0.0;
    for shock in &shocks {
        let response = own.response(shock, PlanMethod::Primal).unwrap();
        planned += own.welfare(&response).unwrap().total();
    }
    assert!(planned > best.welfare());
    let (_, chosen, _) = best.coefficients().next().unwrap();
    let mut afresh = |phi_pi: f64| {
        model.set("phi_pi", phi_pi).unwrap();
        let (mut plan, mut total) = (plan(&model), 0.0);
        for shock in &shocks {
            let response = plan.under_rule(&Start::default(), shock, Method::Linear).unwrap();
            total += plan.welfare(&response).unwrap().total();
        }
        total
    };
    assert_close("welfare", &[afresh(chosen)], &[best.welfare()], 1e-4 * (planned - best.welfare()));
    for neighbour in [0.9 * chosen, 1.1 * chosen].into_iter().filter(|it| (1.05..20.0).contains(it)) {
        assert!(afresh(neighbour) < best.welfare(), "{neighbour} beats {chosen}");
    }
}
