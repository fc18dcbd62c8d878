//! The checks on optimal policy are the library's: a Rust caller hears what the command line says.

use std::collections::BTreeSet;

use seqspace::{Concept, ErrorKind, Method, Model, PlanMethod, Settings, Start, Warning};
use serde_json::{Value, json};

use crate::common::{Folder, bundled, bundled_file, from_file, plan_of};

/// The textbook model with a loss that lacks its minus sign.
fn wrong_sign() -> Value {
    let mut file = bundled_file("nk-textbook");
    file["planner"]["objective"] = json!("loss");
    file
}

fn said(warnings: &[Warning]) -> BTreeSet<(String, String)> {
    warnings.iter().map(|it| (it.code().to_owned(), it.message().to_owned())).collect()
}

fn printed(output: &Value) -> BTreeSet<(String, String)> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    output["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| (text(&it["code"]), text(&it["message"])))
        .collect()
}

fn has(warnings: &[Warning], code: &str) -> bool {
    warnings.iter().any(|warning| warning.code() == code)
}

#[test]
fn a_minimum_is_flagged_in_its_steady_state_and_has_no_path() {
    let model = from_file(&wrong_sign());
    let shock = model.shock("cost_push").unwrap();
    let mut plan = plan_of(&model, None);
    assert!(has(plan.steady_state().warnings(), "not-maximum"));
    let folder = Folder::new().with("model.json", &wrong_sign().to_string());
    for method in [PlanMethod::Primal, PlanMethod::Dual, PlanMethod::Nonlinear] {
        let error = plan.response(&shock, method).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoSolution);
        folder.assert_fails(
            &format!("ramsey model.json --shock cost_push --method {method}"),
            3,
            &[&error.to_string()],
        );
    }

    let mut unchecked =
        model.ramsey(&model.steady_state().unwrap(), &Settings::default().unchecked(true)).unwrap();
    assert!(unchecked.response(&shock, PlanMethod::Primal).unwrap().warnings().is_empty());
    assert!(unchecked.response(&shock, PlanMethod::Dual).is_err());
}

#[test]
fn a_plan_that_could_not_be_tested_says_so() {
    let model = bundled("nk-textbook", &[], &[("phi_pi", 0.0), ("phi_x", 0.0)]);
    let shock = model.shock("cost_push").unwrap();
    let mut plan = plan_of(&model, None);
    assert!(has(plan.steady_state().warnings(), "rule-not-determinate"));
    let response = plan.response(&shock, PlanMethod::Primal).unwrap();
    let output = Folder::new().json("ramsey nk-textbook --shock cost_push --set phi_pi=0 --set phi_x=0");
    assert_eq!(said(response.warnings()), printed(&output));
    assert!(plan.against_rule(&Start::default(), &shock, PlanMethod::Primal).unwrap().rule().is_none());
}

#[test]
fn discretion_warns_as_its_command_does() {
    let folder = Folder::new().with("model.json", &wrong_sign().to_string());
    let cases = [
        (from_file(&wrong_sign()), "model.json", "cost_push", "not-concave"),
        (
            bundled("nk-textbook", &[], &[("phi_pi", 0.5)]),
            "nk-textbook --set phi_pi=0.5",
            "cost_push",
            "rule-not-solved",
        ),
        (
            bundled("davila-schaab-rank", &[], &[("tauL", 0.1)]),
            "davila-schaab-rank --set tauL=0.1",
            "tfp",
            "welfare-first-order",
        ),
    ];
    for (model, arguments, shock, code) in cases {
        let steady = model.steady_state().unwrap();
        let mut policy = model.discretion(&steady, Concept::PathAsGiven, &Settings::default()).unwrap();
        let both =
            policy.against_rule(&Start::default(), &model.shock(shock).unwrap(), Method::Linear).unwrap();
        assert!(has(both.warnings(), code), "{arguments}: {:?}", both.warnings());
        let output = folder.json(&format!("discretion {arguments} --shock {shock} --concept path-as-given"));
        assert_eq!(said(both.warnings()), printed(&output), "{arguments}");
    }
}

#[test]
fn the_library_ranks_policies_as_the_command_does() {
    let model = Model::bundled("nk-textbook").unwrap();
    let steady = model.steady_state().unwrap();
    let shocks = [model.shock("cost_push").unwrap()];
    let over = ["phi_pi=1.1:3".parse().unwrap()];
    let rank =
        |shocks, method| model.rank_policies(&steady, shocks, &over, None, method, &Settings::default());
    let ranking = rank(&shocks, Method::Linear).unwrap();
    let output = Folder::new().json("rules nk-textbook --shock cost_push --over phi_pi=1.1:3");
    let rows = output["ranking"].as_array().unwrap();
    assert_eq!(rows.len(), ranking.policies().len());
    for (row, policy) in rows.iter().zip(ranking.policies()) {
        assert_eq!((&row["policy"], &row["rank"]), (&json!(policy.name()), &json!(policy.rank())));
        assert_eq!(row["welfare"], json!(policy.welfare()[0].total()));
    }
    assert_eq!(said(ranking.warnings()), printed(&output));
    assert_eq!(rank(&shocks, Method::SecondOrder).unwrap_err().kind(), ErrorKind::BadInput);
    assert_eq!(rank(&[], Method::Linear).unwrap_err().kind(), ErrorKind::BadInput);
}
