//! Risk at the bound: Harrison's section 4, closed forms, and the refusals.

use seqspace::{ErrorKind, Model, Response, Risk, Shock};
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, bundled, bundled_file, from_file, numbers, reference};

fn harrison(variant: &str, settings: &[(&str, f64)]) -> Model {
    bundled("harrison", &[variant, "risk"], settings)
}

fn solve(model: &Model) -> Risk {
    model.risk(&model.steady_state().unwrap()).unwrap()
}

fn floor() -> f64 {
    100.0 * 0.9926_f64.ln()
}

/// As the reference counts them: within half a basis point a year.
fn quarters_on_bound(path: &Response) -> usize {
    path.path("R").unwrap().iter().filter(|rate| 4.0 * (*rate - floor()) < 0.005).count()
}

fn assert_table_4(what: &str, risk: &Risk, expected: &Value) {
    let moments = |name| [risk.mean(name).unwrap(), risk.sd(name).unwrap()];
    let [mean, sd] = moments("R");
    let pairs = [
        ("pi", moments("pi"), [0.003, 0.003]),
        ("x", moments("x"), [0.005, 0.01]),
        ("R_annual_level", [4.0 * (mean - floor()), 4.0 * sd], [0.05, 0.03]),
        ("d", moments("d"), [0.015, 0.01]),
    ];
    for (name, found, tolerances) in pairs {
        for (at, expected) in numbers(&expected[name]).iter().enumerate() {
            assert_close(&format!("{what} {name}, moment {at}"), [&found[at]], [expected], tolerances[at]);
        }
    }
    let singles = [
        ("loss", risk.loss(), 0.001),
        ("loss_at_bound", risk.loss_on_bound().unwrap(), 0.002),
        ("loss_off_bound", risk.loss_off_bound().unwrap(), 0.001),
        ("percent_at_bound", 100.0 * risk.share_on_bound(), 1.0),
    ];
    for (name, found, tolerance) in singles {
        assert_close(&format!("{what} {name}"), [&found], [&expected[name].as_f64().unwrap()], tolerance);
    }
}

fn assert_figure(what: &str, path: &Response, expected: &Value) {
    assert_eq!(json!(quarters_on_bound(path)), expected["quarters_at_bound"], "{what}");
    for name in ["x", "pi", "R", "d"] {
        assert_close(&format!("{what} {name}"), path.path(name).unwrap(), &numbers(&expected[name]), 0.03);
    }
}

/// Returns the quarters on the bound and the impact on output in Figure 6, by variant.
fn replicate(case: usize) -> [(usize, f64); 3] {
    let reference = &reference("harrison-risk")["stochastic"][case];
    ["baseline", "long", "passive"].map(|variant| {
        let model = harrison(variant, &[("sd_u", reference["sd_u"].as_f64().unwrap()), ("n_d", 61.0)]);
        let (risk, expected) = (solve(&model), &reference["results"][variant]);
        assert!(risk.warnings().is_empty());
        assert_table_4(variant, &risk, expected);
        let recession = model.shock("recession").unwrap();
        let path = risk.path(&recession, 20).unwrap();
        assert_figure(&format!("{variant}, figure 6"), &path, &expected["recession_from_zero_debt"]);
        if let Some(debt) = risk.state() {
            let path = risk.path_from(debt, risk.mean(debt).unwrap(), &recession, 20).unwrap();
            assert_figure(&format!("{variant}, figure 8"), &path, &expected["recession_from_mean_debt"]);
        }
        (quarters_on_bound(&path), path.path("x").unwrap()[0])
    })
}

#[test]
fn table_4_and_the_figures_hold_with_the_printed_cost_push_sd() {
    assert_eq!(replicate(0).map(|(quarters, _)| quarters), [8, 8, 10]);
}

#[test]
fn table_4_and_the_figures_hold_with_the_inferred_cost_push_sd() {
    let [baseline, long, passive] = replicate(1);
    assert_eq!([baseline.0, long.0, passive.0], [8, 10, 15]);
    assert!(passive.1 < baseline.1 && baseline.1 < long.1);
}

#[test]
fn trap_7_perfect_foresight_makes_the_passive_recession_mildest_and_risk_makes_it_deepest() {
    let folder = Folder::new();
    let impacts = |command: &str| {
        ["baseline", "passive"].map(|variant| {
            let out = folder.json(&format!("{command} --variant {variant} --variant risk --shock recession"));
            (
                numbers(&out["paths"]["x"])[0],
                numbers(&out["paths"]["R"]).iter().filter(|it| **it < floor() + 1e-7).count(),
            )
        })
    };
    let [baseline, passive] = impacts("discretion harrison");
    assert!(passive.0 > baseline.0 && [baseline.1, passive.1] == [6, 6]);
    let [baseline, passive] = impacts("risk harrison --set n_d=13");
    assert!(passive.0 < baseline.0 && baseline.1 > 6 && passive.1 > baseline.1);
}

#[test]
fn trap_8_too_much_risk_is_reported_as_divergence() {
    let command = "risk harrison --variant passive --variant risk --set sd_r=0.25 --set sd_u=0.15";
    Folder::new().assert_fails(command, 3, &["diverges", "smaller shocks"]);
}

/// Starting from no penalty on the last debt would give the slopes `1 / beta` and 0 (trap 1).
#[test]
fn with_the_bound_far_away_the_solution_is_the_linear_one() {
    let cases = [
        ("baseline", [0.825_388_85, 0.179_482_71, 0.702_159], [-4.289_844, 0.720_432]),
        ("long", [0.942_290_16, 0.084_005_32, 0.117_626], [-5.276_047, 0.708_773]),
        ("passive", [0.0; 3], [-5.777_071, 0.733_131]),
    ];
    for (variant, slopes, impacts) in cases {
        let risk = solve(&harrison(variant, &[("lb", -1e3), ("n_d", 13.0), ("d_min", -4.0), ("n_r", 5.0)]));
        let found = ["d", "pi", "x"].map(|name| risk.unbounded_slope(name).unwrap());
        assert_close(variant, &found[..2], &slopes[..2], 1e-7);
        assert_close(variant, &found, &slopes, 1e-6);
        assert_eq!((risk.share_on_bound(), risk.loss_on_bound()), (0.0, None));
        assert!(risk.mean("pi").unwrap().abs() < 1e-7);

        let path = risk.path(&Shock::path("u", [0.3]), 4).unwrap();
        let [x, pi, d] = ["x", "pi", "d"].map(|name| path.path(name).unwrap());
        assert_close(variant, &[x[0] / 0.3, pi[0] / 0.3], &impacts, 2e-6);
        assert_close(variant, &[d[1], pi[1], x[1]], &found.map(|slope| slope * d[0]), 1e-7);
    }
}

/// The textbook model with a rate that is bounded far away, after a JSON merge patch.
fn textbook(patch: &Value) -> Model {
    let mut file = bundled_file("nk-textbook");
    file["bounds"] = json!({ "i": { "lower": -10, "replaces": "rule" } });
    file["risk"] = json!({ "shocks": {
        "u": { "rho": 0.8, "sd": 0.01, "nodes": 7 }, "r_natural": { "rho": 0.5, "sd": 0.01, "nodes": 3 } } });
    file["variants"] = json!({ "changed": patch });
    file["default_variant"] = json!("changed");
    from_file(&file)
}

#[test]
fn the_textbook_model_has_its_inflation_bias_and_variance() {
    let risk = solve(&textbook(&json!({ "parameters": { "x_star": 0.05 } })));
    let (beta, kappa, weight) = (0.99, 0.17_f64, 0.17 / 9.0);
    let slope = |rho: f64| weight / (kappa.powi(2) + weight * (1.0 - beta * rho));
    let expected = [kappa * 0.05 * slope(1.0), slope(0.8) * 0.01 / 0.6];
    assert_close("pi", &[risk.mean("pi").unwrap(), risk.sd("pi").unwrap()], &expected, 1e-9);
}

#[test]
fn an_upper_bound_mirrors_a_lower_one() {
    let [lower, upper] = [json!({ "lower": -0.015 }), json!({ "lower": null, "upper": 0.015 })]
        .map(|bound| solve(&textbook(&json!({ "bounds": { "i": bound }, "risk": { "shocks": { "u": { "sd": 0.0002 }, "r_natural": { "rho": 0.3, "sd": 0.012 } } } }))));
    assert!(lower.mean("pi").unwrap() < 0.0);
    let [lower, upper] = [(lower, 1.0), (upper, -1.0)]
        .map(|(risk, sign)| [sign * risk.mean("pi").unwrap(), risk.share_on_bound(), risk.loss()]);
    assert!(lower[1] > 0.0);
    assert_close("the mirror", &lower, &upper, 1e-8);
}

#[test]
fn a_loss_may_read_the_lagged_state() {
    let grid = json!({ "grid": { "lower": -0.3, "upper": 0.3, "nodes": 7 } });
    let in_loss = json!({ "planner": { "objective": "-loss - 0.1 * (i - i(-1))^2" }, "risk": grid });
    let in_constraint = json!({
        "blocks": { "change": { "define": ["di = i - i(-1)"] } },
        "planner": { "objective": "-loss - 0.1 * di^2" }, "risk": grid });
    let [direct, defined] = [in_loss, in_constraint].map(|patch| {
        let risk = solve(&textbook(&patch));
        [risk.unbounded_slope("i").unwrap(), risk.sd("pi").unwrap(), risk.loss()]
    });
    assert!(direct[0] > 0.01);
    assert_close("smoothing", &direct, &defined, 1e-9);
}

#[test]
fn models_outside_the_class_are_refused_with_advice() {
    let phillips = |extra| json!({ "conditions": { "phillips": format!("pi = beta * pi(+1) + kappa * x + u + {extra}") } });
    let process = |process| json!({ "risk": { "shocks": { "u": process } } });
    let cases = [
        (phillips("max(x - 1, 0)"), "`phillips` is not linear"),
        (phillips("0.1 * pi(-1) + 0.1 * x(-1)"), "2 endogenous states (pi, x)"),
        (phillips("0.1 * pi(-1)"), "`pi` is an endogenous state"),
        (phillips("0.1 * pi(+2)"), "reads `pi(+2)`"),
        (phillips("u(-1)"), "reads `u(-1)`"),
        (json!({ "planner": { "objective": "-pi^4" } }), "not quadratic"),
        (json!({ "planner": { "free": ["rule", "euler"] } }), "2 instruments"),
        (json!({ "bounds": null }), "one entry in `bounds`"),
        (json!({ "bounds": { "i": { "replaces": "euler" } } }), "must replace the policy rule"),
        (json!({ "risk": null }), "no random shocks"),
        (process(json!({ "rho": 1 })), "risk.shocks.u.rho is 1"),
        (process(json!({ "sd": 0 })), "must be positive"),
        (process(json!({ "nodes": 2.5 })), "whole number"),
        (json!({ "risk": { "shocks": { "pi": { "sd": 1, "nodes": 3 } } } }), "risk.shocks.pi"),
    ];
    for (patch, words) in cases {
        let model = textbook(&patch);
        let error = model.risk(&model.steady_state().unwrap()).unwrap_err();
        assert!(error.kind() == ErrorKind::BadInput && error.to_string().contains(words), "{patch}: {error}");
    }
}

#[test]
fn a_loss_with_no_minus_sign_is_not_a_maximum() {
    let model = textbook(&json!({ "planner": { "objective": "loss" } }));
    let error = model.risk(&model.steady_state().unwrap()).unwrap_err();
    assert!(error.kind() == ErrorKind::NoSolution && error.to_string().contains("minus sign"), "{error}");
}

#[test]
fn the_command_gives_moments_and_a_path_and_keeps_to_the_nodes() {
    let (folder, small) =
        (Folder::new(), "risk harrison --variant risk --set n_r=5 --set n_u=3 --set n_d=13");
    let table = folder.output(&format!("{small} --shock e_r=-0.8,rho=0.85 --from-mean"));
    for words in ["Markov-perfect", "off the bound", "a start from d=", "On the bound"] {
        assert!(table.contains(words), "{table}");
    }
    assert!(folder.output(&format!("{small} --format csv")).starts_with("variable,mean,sd\n"));
    assert!(folder.run(&format!("{small} --set n_d=3")).stderr.contains("[coarse-grid]"));
    folder.assert_fails(&format!("{small} --shock recession"), 2, &["`e_r`", "more nodes"]);
    folder.assert_fails(&format!("{small} --shock g"), 2, &["no random shock named `gbar`"]);
    folder.assert_fails(&format!("{small} --initial d=9"), 2, &["widen risk.grid"]);
    folder.assert_fails(&format!("{small} --initial x=1"), 2, &["not the model's endogenous state"]);
    folder.assert_fails(&format!("{small} --set d_min=-0.1"), 3, &["leaves its grid"]);
}
