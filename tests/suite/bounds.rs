//! Occasionally binding bounds: against reference paths, a search over spells, and rules written with `max`.

use ndarray::{Array1, Array2, s};
use seqspace::{Concept, Method, Model, PlanMethod, Response, Settings, Shock};
use seqspace_linalg::DenseLu;
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, bundled_file, largest, numbers, reference, respond};

const FLOOR: f64 = -0.01;

/// The text of a bundled model, with `patch` as its default variant.
fn patched(name: &str, patch: Value) -> String {
    let mut file = bundled_file(name);
    file["variants"]["patch"] = patch;
    file["default_variant"] = "patch".into();
    file.to_string()
}

fn textbook(patch: Value) -> Model {
    Model::from_json(&patched("nk-textbook", patch)).unwrap()
}

fn floor() -> Value {
    json!({ "bounds": { "i": { "lower": FLOOR, "replaces": "rule" } } })
}

fn folder(patch: Value) -> Folder {
    Folder::new().with("model.json", &patched("nk-textbook", patch))
}

#[track_caller]
fn assert_same(found: &Response, expected: &Response, names: &[&str], tolerance: f64) {
    for name in names {
        assert_close(name, found.path(name).unwrap(), expected.path(name).unwrap(), tolerance);
    }
}

/// At each date the slack and the shadow are not negative, and one of them is zero.
#[track_caller]
fn assert_complementary(slack: &Array1<f64>, shadow: &Array1<f64>) {
    for (date, (slack, shadow)) in slack.iter().zip(shadow).enumerate() {
        assert!(slack.min(*shadow).abs() <= 1e-9, "date {date}: slack {slack}, shadow {shadow}");
    }
}

#[test]
fn harrison_under_commitment_matches_the_reference() {
    let reference = reference("harrison-bound");
    for variant in ["baseline", "long", "passive"] {
        let mut model = Model::load("harrison").unwrap();
        model.set_variants(&[variant, "bound"]).unwrap();
        let mut plan = model.ramsey(&model.steady_state().unwrap(), &Settings::default()).unwrap();
        for shock in ["recession", "announced_recession"] {
            let response = plan.response(&model.shock(shock).unwrap(), PlanMethod::Primal).unwrap();
            let expected = &reference[variant][shock];
            assert_eq!(json!(response.bound_dates("R").unwrap()), expected["dates_at_bound"]);
            for name in ["x", "pi", "R", "V", "d"] {
                let (path, what) = (response.path(name).unwrap(), format!("{variant}, {shock}: {name}"));
                assert_close(&what, path.slice(s![..16]), &numbers(&expected[name]), 1e-7);
            }
            let loss = -plan.welfare(&response).unwrap().discounted();
            assert_close("loss", &[loss], &[expected["loss"].as_f64().unwrap()], 1e-7);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Policy {
    Rule,
    Discretion,
    Commitment,
}

const DATES: usize = 36;

/// The textbook model from conditions derived by hand, with the rate at its floor during `spell`. The columns are
/// inflation, the gap, the rate and the shadow. There is nothing if they are not complementary.
fn with_spell(policy: Policy, natural: &[f64], spell: &[usize]) -> Option<Array2<f64>> {
    let (beta, kappa, weight, [pi, x, i, phillips, euler]) = (0.99, 0.17, 0.17 / 9.0, [0, 1, 2, 3, 4]);
    let keep = f64::from(policy == Policy::Commitment);
    let shadow = match policy {
        Policy::Rule => vec![(i, 0, 1.0), (pi, 0, -1.5), (x, 0, -0.125)],
        _ => vec![(euler, 0, 1.0)],
    };
    let (mut matrix, mut right) = (Array2::zeros((5 * DATES, 5 * DATES)), Array2::zeros((5 * DATES, 1)));
    for date in 0..DATES {
        let equations = [
            vec![(pi, 0, 1.0), (pi, 1, -beta), (x, 0, -kappa)],
            vec![(x, 0, 1.0), (x, 1, -1.0), (i, 0, 1.0), (pi, 1, -1.0)],
            vec![(pi, 0, 1.0), (phillips, 0, 1.0), (phillips, -1, -keep), (euler, -1, -keep / beta)],
            vec![(x, 0, weight), (phillips, 0, -kappa), (euler, 0, 1.0), (euler, -1, -keep / beta)],
            if spell.contains(&date) { vec![(i, 0, 1.0)] } else { shadow.clone() },
        ];
        for (row, terms) in equations.into_iter().enumerate() {
            for (variable, shift, slope) in terms {
                if let Some(at) = date.checked_add_signed(shift).filter(|at| *at < DATES) {
                    matrix[[5 * date + row, 5 * at + variable]] = slope;
                }
            }
        }
        right[[5 * date + 1, 0]] = natural.get(date).copied().unwrap_or(0.0);
        right[[5 * date + 4, 0]] = if spell.contains(&date) { FLOOR } else { 0.0 };
    }
    let solved = DenseLu::new(matrix).unwrap().solve(right.view());
    let paths = Array2::from_shape_fn((DATES, 4), |(date, column)| match column {
        3 => shadow.iter().map(|(variable, _, slope)| slope * solved[[5 * date + variable, 0]]).sum(),
        _ => solved[[5 * date + column, 0]],
    });
    paths.rows().into_iter().all(|at| at[i] >= FLOOR - 1e-12 && at[3] >= -1e-12).then_some(paths)
}

#[test]
fn each_policy_finds_the_one_spell_that_a_search_finds() {
    let model = textbook(floor());
    let steady = model.steady_state().unwrap();
    for natural in [vec![-0.02; 5], vec![0.0, 0.0, 0.0, -0.012, -0.013, -0.011]] {
        let shock = Shock::path("r_natural", natural.clone());
        for policy in [Policy::Rule, Policy::Discretion, Policy::Commitment] {
            let spells = (0..6).flat_map(|first| (first..10).map(move |last| Vec::from_iter(first..=last)));
            let valid = |spell: Vec<usize>| Some((with_spell(policy, &natural, &spell)?, spell));
            let [(expected, spell)] =
                <[_; 1]>::try_from(spells.filter_map(valid).collect::<Vec<_>>()).unwrap();
            for (method, planned) in
                [(Method::Linear, PlanMethod::Primal), (Method::Nonlinear, PlanMethod::Nonlinear)]
            {
                let response = match policy {
                    Policy::Rule => steady.dynamics(DATES).unwrap().response(&shock, method),
                    Policy::Commitment => model
                        .ramsey(&steady, &Settings::default().horizon(DATES))
                        .unwrap()
                        .response(&shock, planned),
                    Policy::Discretion => model
                        .discretion(&steady, Concept::PathAsGiven, &Settings::default().horizon(DATES))
                        .and_then(|mut discretion| discretion.response(&shock, method)),
                };
                let response = response.unwrap();
                assert_eq!(response.bound_dates("i").unwrap(), spell, "{policy:?}");
                let lever = if policy == Policy::Rule { "shadow(i)" } else { "shadow_price(i)" };
                for (name, expected) in ["pi", "x", "i", lever].into_iter().zip(expected.columns()) {
                    assert_close(
                        &format!("{policy:?}: {name}"),
                        response.path(name).unwrap(),
                        expected,
                        1e-11,
                    );
                }
            }
        }
    }
}

#[test]
fn a_corridor_agrees_with_max_and_min_whichever_way_the_rule_is_written() {
    let notional = "0.5 * i(-1) + phi_pi * pi + 20 * pi^2";
    let kinked =
        textbook(json!({ "conditions": { "rule": format!("i = min(max({notional}, -0.01), 0.008)") } }));
    let shock = Shock::path("r_natural", [-0.05, -0.04, -0.02, -0.01, 0.0, 0.0, 0.0, 0.0, 0.01, 0.02]);
    let expected = respond(&kinked, &shock, Method::Nonlinear);
    for rule in [format!("i = {notional}"), format!("100 * ({notional}) = 100 * i")] {
        let bounds = json!({ "i": { "lower": -0.01, "upper": 0.008, "replaces": "rule" } });
        let model = textbook(json!({ "conditions": { "rule": rule }, "bounds": bounds }));
        let response = respond(&model, &shock, Method::Nonlinear);
        assert_same(&response, &expected, &["pi", "x", "i"], 1e-10);
        let shadow = response.path("shadow(i)").unwrap();
        assert!(shadow.iter().any(|it| *it > 1e-4) && shadow.iter().any(|it| *it < -1e-4));
    }
}

#[test]
fn two_bounds_hold_at_once() {
    let model = |rule: &str, spending: &str, bounds: Value| {
        let euler = "x - g = x(+1) - g(+1) - (i - pi(+1) - r_natural)";
        let conditions = json!({ "rule": rule, "spending": spending, "euler": euler });
        textbook(json!({ "unknowns": { "g": 0 }, "conditions": conditions, "bounds": bounds }))
    };
    let bounds = json!({ "i": { "lower": FLOOR, "replaces": "rule" }, "g": { "upper": 0.004, "replaces": "spending" } });
    let shock = Shock::decaying("r_natural", -0.02, 0.7, 0);
    let response = respond(&model("i = 1.5 * pi", "g = -0.3 * x", bounds), &shock, Method::Linear);
    let kinked = model("i = max(1.5 * pi, -0.01)", "g = min(-0.3 * x, 0.004)", json!({}));
    assert_same(&response, &respond(&kinked, &shock, Method::Nonlinear), &["pi", "x", "i", "g"], 1e-11);
    assert_eq!(response.bounds().filter(|(_, dates)| !dates.is_empty()).count(), 2);
}

#[test]
fn a_demand_shock_takes_hank_to_the_bound() {
    let mut model = Model::load("hank-one-asset").unwrap();
    model.set_variants(&["bound"]).unwrap();
    model.set("n_a", 50).unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(150).unwrap();
    for method in [Method::Linear, Method::Nonlinear] {
        let response = dynamics.response(&model.shock("demand").unwrap(), method).unwrap();
        let path = |name| response.path(name).unwrap().to_owned();
        // The rule's own miss, and not the reported shadow.
        assert_complementary(&(path("i") + 0.005), &(path("i") - 1.5 * path("pi")));
        assert!(response.bound_dates("i").unwrap().starts_with(&[0, 1, 2]));
        assert!(largest(&path("asset_mkt")) < 1e-8);
    }
}

#[test]
fn a_nonlinear_path_is_found_where_the_linear_model_has_none() {
    let dynamics = |patch: Value| {
        let mut model = Model::from_json(&patched("hank-one-asset", patch)).unwrap();
        model.set_variants(&["bound", "patch"]).unwrap();
        model.set("n_a", 50).unwrap();
        model.steady_state().unwrap().dynamics(150).unwrap()
    };
    let (mut bounded, shock) = (dynamics(json!({})), Shock::decaying("beta", 0.009, 0.8, 0));
    assert!(bounded.response(&shock, Method::Linear).unwrap_err().to_string().contains("cycles"));
    let kinked =
        dynamics(json!({ "bounds": null, "conditions": { "taylor": "i = max(rstar + phi * pi, 0)" } }));
    let [found, expected] = [bounded, kinked].map(|mut it| it.response(&shock, Method::Nonlinear).unwrap());
    assert_same(&found, &expected, &["Y", "pi", "i"], 1e-8);
}

#[test]
fn planners_of_nonlinear_economies_keep_the_bound() {
    let bounds = json!({ "bounds": { "i": { "lower": "ss(i) - 0.003", "replaces": "rule" } } });
    let folder = Folder::new()
        .with("rank.json", &patched("davila-schaab-rank", bounds.clone()))
        .with("hank.json", &patched("davila-schaab-hank", bounds));
    for command in [
        "ramsey rank.json --unchecked",
        "ramsey hank.json --unchecked --set n_a=41",
        "discretion rank.json --concept path-as-given",
    ] {
        let plan =
            folder.json(&format!("{command} --shock rho=-0.008,rho=0.85 --horizon 120 --method nonlinear"));
        let path = |name: &str| Array1::from(numbers(&plan["paths"][name]));
        assert_complementary(&(path("i") + 0.003), &path("shadow_price(i)"));
        assert!(path("shadow_price(i)")[0] > 0.0, "{command}");
    }
}

#[test]
fn a_bound_that_is_not_reached_changes_nothing() {
    let (free, bounded) = (textbook(json!({})), textbook(floor()));
    let shock = Shock::decaying("u", 0.001, 0.8, 0);
    let [expected, found] = [free, bounded].map(|model| {
        let mut plan =
            model.ramsey(&model.steady_state().unwrap(), &Settings::default().horizon(40)).unwrap();
        [PlanMethod::Primal, PlanMethod::Dual].map(|method| plan.response(&shock, method).unwrap())
    });
    for (found, expected) in found.iter().zip(&expected) {
        assert_same(found, expected, &["pi", "x", "i", "intercept(rule)"], 1e-12);
        assert!(found.bound_dates("i").unwrap().is_empty() && found.bound_dates("x").is_err());
    }
}

#[test]
fn a_planner_keeps_a_bound_that_replaces_nothing() {
    let folder = folder(json!({ "bounds": { "pi": { "upper": 0.002 } } }));
    let plan = folder.json("ramsey model.json --shock cost_push");
    let path = |name: &str| Array1::from(numbers(&plan["paths"][name]));
    assert_complementary(&(0.002 - path("pi")), &-path("shadow_price(pi)"));
    assert_eq!(plan["bound_dates"]["pi"][0], 0);
    assert!(plan["rule"]["failure"].as_str().unwrap().contains("nothing gives way"));
    folder.assert_fails("irf model.json --shock cost_push", 3, &["`pi` crosses its bound", "replaces"]);
}

#[test]
fn commands_report_the_dates_or_say_that_they_ignore_the_bound() {
    let folder = folder(floor());
    let irf = folder.json("irf model.json --shock demand");
    assert_eq!(irf["bound_dates"], json!({ "i": [0, 1] }));
    assert!(folder.output("irf model.json --shock demand").contains("On the bound: i at dates 0-1\n"));
    let plan = folder.output("ramsey model.json --shock r_natural=-0.02,rho=0.8");
    assert!(
        plan.contains("On the bound (plan): i at dates 0-") && plan.contains("On the bound (rule): i at")
    );
    for command in ["irf model.json --shock demand --method second-order", "jacobian model.json --inputs u"] {
        assert_eq!(folder.json(command)["warnings"][0]["code"], "bound-ignored", "{command}");
    }
    for option in ["--method dual", "--efficiency"] {
        folder.assert_fails(&format!("ramsey model.json --shock r_natural=-0.05 {option}"), 3, &["crosses"]);
    }
    // The model is linear but for the bound, so only the second-order method errs, and the kink gives it no order.
    let compared = folder.json("compare model.json --shock demand --scales 0.1,2,3");
    let gap = |run: usize| compared["comparison"][run]["gaps"]["x"]["absolute"].as_f64().unwrap();
    assert!(gap(1) < 1e-12 && gap(3) < 1e-12 && gap(4) > 1e-3);
    assert_eq!(compared["orders"]["second-order"]["x"], Value::Null);
}

#[test]
fn a_model_with_no_equilibrium_on_the_bound_is_reported_as_cycling() {
    // r = max(2 r + e, -1) has no solution for e above 1.
    let model = json!({
        "parameters": { "e": 0 }, "unknowns": ["r"], "define": ["y = r"], "conditions": { "rule": "r = 2 * y + e" },
        "bounds": { "r": { "lower": -1, "replaces": "rule" } },
    });
    let folder = Folder::new().with("model.json", &model.to_string());
    for method in ["linear", "nonlinear"] {
        let command = format!("irf model.json --shock e=2 --method {method}");
        folder.assert_fails(&command, 3, &["cycles", "`r` at date 0", "`r` at no date"]);
    }
}

#[test]
fn a_bound_that_binds_for_too_long_is_never_silent() {
    let folder = folder(floor());
    let short = folder.json("irf model.json --shock r_natural=-0.02,rho=0.9 --horizon 5");
    assert_eq!(short["warnings"][0]["code"], "bound-outlasts-horizon");
    folder.assert_fails("irf model.json --shock r_natural=-0.02,rho=1", 3, &["steady state", "lower bound"]);
    let hank = "irf hank-one-asset --variant bound --set n_a=30 --shock rstar=-0.01,start=19 --horizon 20";
    folder.assert_fails(hank, 3, &["still on its bound", "lengthen"]);
}

#[test]
fn bad_bounds_are_refused() {
    let cases = [
        (json!({ "ii": { "lower": 0 } }), 2, "`ii`"),
        (json!({ "kappa": { "lower": 0 } }), 2, "is a parameter"),
        (json!({ "i": { "replaces": "rule" } }), 2, "needs `lower`"),
        (json!({ "i": { "lowr": 0 } }), 2, "lowr"),
        (json!({ "i": -1 }), 2, "an object with lower"),
        (json!({ "i": { "lower": "flor" } }), 2, "bounds.i.lower"),
        (json!({ "i": { "lower": -1, "replaces": "rul" } }), 2, "`rul`"),
        (
            json!({ "i": { "lower": -1, "replaces": "rule" }, "x": { "upper": 1, "replaces": "rule" } }),
            2,
            "two",
        ),
        (json!({ "i": { "lower": 0.01, "replaces": "rule" } }), 3, "lower bound is 0.01"),
        (json!({ "i": { "lower": -1, "upper": -2 } }), 3, "upper bound is -2"),
        (json!({ "i": { "lower": "log(-1)" } }), 2, "lower(i)"),
    ];
    for (bounds, status, words) in cases {
        folder(json!({ "bounds": bounds })).assert_fails("steady model.json", status, &[words]);
    }
}

#[test]
fn a_limit_with_a_multiplier_is_the_same_however_it_is_written() {
    // A store of goods that cannot go below zero, or above a capacity. Prices are linear in what is eaten.
    let solve = |bound: Value, conditions: Value, shock: f64, method: Method| {
        let file = json!({
            "parameters": { "harvest": 0 },
            "define": ["price = store - store(-1) - harvest"],
            "unknowns": { "store": 0, "mu": 0 },
            "conditions": conditions,
            "bounds": { "store": bound }
        });
        respond(
            &Model::from_json(&file.to_string()).unwrap(),
            &Shock::decaying("harvest", shock, 0.5, 0),
            method,
        )
    };
    let euler = "price + 0.1 * store = 0.95 * price(+1) + mu";
    for (side, sign) in [("lower", -1.0), ("upper", 1.0)] {
        for method in [Method::Linear, Method::Nonlinear] {
            let bound = json!({ side: 0.3 * sign, "replaces": "slack" });
            let found = solve(bound.clone(), json!({ "euler": euler, "slack": "mu = 0" }), sign, method);
            let slack = 0.3 - sign * &found.path("store").unwrap();
            assert_complementary(&slack, &(-sign * &found.path("mu").unwrap()));
            assert!(found.bound_dates("store").unwrap().len() > 1);
            for conditions in [
                json!({ "euler": euler, "slack": "0 = mu" }),
                json!({ "slack": "price + 0.1 * (store(-1) + price + harvest) = 0.95 * price(+1)", "none": "mu = 0" }),
            ] {
                let other = solve(bound.clone(), conditions, sign, method);
                assert_same(&other, &found, &["store", "shadow(store)"], 1e-9);
                assert_eq!(other.bound_dates("store").unwrap(), found.bound_dates("store").unwrap());
            }
        }
    }
}

#[test]
fn a_bound_that_the_steady_state_touches_holds_only_where_it_must() {
    for level in [0.0, 0.02] {
        let file = json!({
            "parameters": { "natural": 0, "level": level },
            "unknowns": { "x": 0, "i": level },
            "conditions": { "euler": "x = 0.8 * x(+1) - (i - level - natural)", "rule": "i = level + x" },
            "bounds": { "i": { "lower": "level", "replaces": "rule" } }
        });
        let model = Model::from_json(&file.to_string()).unwrap();
        for method in [Method::Linear, Method::Nonlinear] {
            let solve = |size, rho| respond(&model, &Shock::decaying("natural", size, rho, 0), method);
            let lifted = solve(0.01, 0.5);
            assert_eq!((lifted.bound_dates("i").unwrap(), lifted.warnings()), (&[][..], &[][..]));
            let once = solve(-0.01, 0.0);
            assert_eq!((once.bound_dates("i").unwrap(), once.warnings()), (&[0][..], &[][..]));

            // The rate never leaves the bound, as under a peg.
            let held = solve(-0.01, 0.5);
            assert_close("x", &[held.path("x").unwrap()[0]], &[-0.01 / (1.0 - 0.8 * 0.5)], 1e-10);
            assert_eq!(held.warnings()[0].code(), "bound-outlasts-horizon");
        }
    }
}
