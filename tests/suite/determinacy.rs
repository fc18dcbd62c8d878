//! Determinacy, terminal conditions and the length of the horizon.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace::{Determinacy, Method, Model, Settings, Shock};
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, bundled_file, from_file, largest, respond, test_model};

fn new_keynesian(phi: f64, smoothing: f64) -> Model {
    let model = json!({
        "parameters": { "beta": 0.99, "kappa": 0.1, "phi": phi, "s": smoothing, "v": 0 },
        "unknowns": { "x": 0, "pi": 0, "i": 0 },
        "conditions": ["x = x(+1) - (i - pi(+1))", "pi = kappa * x + beta * pi(+1)", "i = s * i(-1) + (1 - s) * phi * pi + v"]
    });
    Model::from_json(&model.to_string()).unwrap()
}

fn determinacy(model: &Model) -> Determinacy {
    model.dynamics(&model.steady_state().unwrap(), &Settings::default()).unwrap().determinacy().unwrap()
}

/// A bundled model's file, changed.
fn edited(name: &str, edit: impl FnOnce(&mut Value)) -> Model {
    let mut file = bundled_file(name);
    edit(&mut file);
    from_file(&file)
}

#[test]
fn indeterminate_models_are_refused_and_their_neighbours_solve() {
    let folder = Folder::new().with_model("flat-new-keynesian");
    for (model, shock, bad, good) in [
        ("model.json", "monetary", "phi=0.5", "phi=1.02"),
        ("davila-schaab-rank", "tfp", "phi_pi=0", "phi_pi=1.1"),
        ("vartuzova-capital --set dt=1 --horizon 300", "tfp", "phi_pi=1.5", "phi_pi=0.5"),
        ("hank-one-asset --set n_a=60", "tfp", "phi=0.5", "phi=1.5"),
    ] {
        folder.assert_fails(
            &format!("irf {model} --shock {shock} --set {bad} --out paths.csv"),
            3,
            &["indeterminate"],
        );
        assert_eq!(folder.json(&format!("check {model} --set {good}"))["determinacy"]["winding_number"], 0);
        folder.json(&format!("irf {model} --shock {shock} --set {good}"));
        let check = folder.run(&format!("check {model} --set {bad}"));
        assert!(check.status == Some(3) && check.stdout.contains("winding number: -1"), "{}", check.stdout);
    }
    folder.assert_fails(
        "jacobian davila-schaab-rank --inputs A --outputs Y --set phi_pi=0",
        3,
        &["indeterminate"],
    );
    folder.assert_fails("irf vartuzova-debt-rank --shock tfp --set xi=0", 3, &["no stable solution"]);
    let forced = folder.json("irf davila-schaab-rank --shock tfp --set phi_pi=0.99 --ignore-determinacy");
    assert_eq!(forced["warnings"][0]["code"], "not-determinate");
}

#[test]
fn the_rank_condition_catches_roots_that_belong_to_other_variables() {
    let model = r#"{ "unknowns": ["a", "b"], "conditions": ["a = 2 * a(-1)", "b = 2 * b(+1)"] }"#;
    let found = determinacy(&Model::from_json(model).unwrap());
    assert_eq!(
        (found.stable_roots().zip(found.predetermined()), found.is_determinate()),
        (Some((1, 1)), false)
    );
}

#[test]
fn clearing_goods_or_assets_gives_the_same_verdict() {
    for (phi, winding) in [(1.5, 0), (0.3, -1)] {
        for market in ["A = B", "C = w * L + Div"] {
            let model = edited("hank-one-asset", |file| {
                (file["parameters"]["n_a"], file["parameters"]["phi"]) = (60.into(), phi.into());
                file["conditions"]["asset_mkt"] = market.into();
                file["steady_state"]["skip"] = json!(["asset_mkt"]);
                file["steady_state"]["so_that"].as_array_mut().unwrap().push("A = B".into());
            });
            assert_eq!(determinacy(&model).winding_number(), Some(winding), "{market}, {phi}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Default::default() })]

    #[test]
    fn winding_and_roots_agree_with_the_taylor_principle(phi in 0.0..3.0, smoothing in 0.0..0.95) {
        let found = determinacy(&new_keynesian(phi, smoothing));
        prop_assert_eq!(found.is_determinate(), phi > 1.0);
        prop_assert_eq!(found.winding_number(), Some(-i64::from(phi < 1.0)));
    }

    #[test]
    fn winding_and_roots_agree_on_any_system(c in prop::collection::vec(-1.5..1.5f64, 9)) {
        let conditions = [
            format!("a = {} * a(+1) + {} * b(-2) + {} * c", c[0], c[1], c[2]),
            format!("b = {} * b(-1) + {} * a(+2) + {} * c(-1)", c[3], c[4], c[5]),
            format!("c = {} * c(-1) + {} * a + {} * b(+1)", c[6], c[7], c[8]),
        ];
        let model = json!({ "unknowns": { "a": 0, "b": 0, "c": 0 }, "conditions": conditions });
        let found = determinacy(&Model::from_json(&model.to_string()).unwrap());
        let (stable, predetermined) = found.stable_roots().zip(found.predetermined()).unwrap();
        prop_assert_eq!(found.winding_number(), Some(predetermined as i64 - stable as i64));
    }
}

#[test]
fn active_fiscal_policy_under_a_peg_does_not_depend_on_the_horizon() {
    let steady = test_model("fiscal-peg").steady_state().unwrap();
    for (horizon, method) in
        [(2, Method::Linear), (100, Method::Linear), (200, Method::Nonlinear), (400, Method::Linear)]
    {
        let response = steady
            .dynamics(horizon)
            .unwrap()
            .response(&Shock::decaying("rstar", 1.0, 0.85, 0), method)
            .unwrap();
        assert_close("x(0)", &[response.path("x").unwrap()[0]], &[4.668122], 5e-7);
        assert_eq!((response.path("x").unwrap().len(), response.warnings()), (horizon, &[][..]));
    }
}

#[test]
fn with_no_household_a_short_horizon_is_the_start_of_a_long_one() {
    let steady = Model::bundled("rbc").unwrap().steady_state().unwrap();
    let [mut short, mut long] = [6, 500].map(|horizon| steady.dynamics(horizon).unwrap());
    for shock in [Shock::decaying("Z", 0.1, 0.99, 0), Shock::path("Z", [0.0, 0.0, 0.0, 0.0, 0.0, 0.2])] {
        for (method, tolerance) in [(Method::Linear, 1e-12), (Method::Nonlinear, 1e-6)] {
            let [short, long] =
                [&mut short, &mut long].map(|dynamics| dynamics.response(&shock, method).unwrap());
            assert_close("C", short.path("C").unwrap(), long.path("C").unwrap().iter().take(6), tolerance);
        }
    }
    let [short, long] = [&mut short, &mut long].map(|dynamics| dynamics.jacobians(&["Z"], &["C"]).unwrap());
    let corner = long.matrix("C", "Z").unwrap().slice_move(ndarray::s![..6, ..6]);
    assert_close("Jacobian", short.matrix("C", "Z").unwrap(), corner, 1e-12);
}

#[test]
fn a_random_walk_in_debt_stays_where_it_gets_to() {
    let model = r#"{ "parameters": { "r": 0.04, "y": 1 }, "unknowns": { "c": 1, "b": 0 },
        "conditions": ["1 / c = 1 / c(+1)", "b = (1 + r) * b(-1) + y - c"], "horizon": 20 }"#;
    for method in [Method::Linear, Method::Nonlinear] {
        let response = respond(&Model::from_json(model).unwrap(), &Shock::decaying("y", 0.1, 0.0, 0), method);
        assert_close("annuity", response.path("c").unwrap(), &[0.1 * 0.04 / 1.04; 20], 1e-12);
        assert_eq!(response.warnings(), []);
    }
}

#[test]
fn a_price_level_that_never_returns_works_with_households() {
    let small = |file: &mut Value| file["parameters"]["n_a"] = 60.into();
    let in_levels = edited("hank-one-asset", |file| {
        small(file);
        file["unknowns"]["P"] = 1.into();
        file["conditions"]["level"] = "P = P(-1) * (1 + pi)".into();
        let phillips = file["conditions"]["nkpc_res"].as_str().unwrap().replace("1 + pi(+1)", "P(+1) / P");
        file["conditions"]["nkpc_res"] = phillips.into();
    });
    let shock = Shock::decaying("rstar", -0.0025, 0.61, 0);
    for method in [Method::Linear, Method::Nonlinear] {
        let (found, expected) =
            (respond(&in_levels, &shock, method), respond(&edited("hank-one-asset", small), &shock, method));
        assert_close("Y", found.path("Y").unwrap(), expected.path("Y").unwrap(), 1e-9);
        assert!(
            found.path("P").unwrap()[299] > 1e-3 && found.warnings().is_empty(),
            "{:?}",
            found.warnings()
        );
    }
}

#[test]
fn the_truncation_error_is_estimated_and_a_default_horizon_lengthened() {
    let mut model = Model::bundled("krusell-smith").unwrap();
    model.set("n_a", 60).unwrap();
    let steady = model.steady_state().unwrap();
    let solve = |horizon, rho| {
        steady
            .dynamics(horizon)
            .unwrap()
            .response(&Shock::decaying("Z", 0.01, rho, 0), Method::Linear)
            .unwrap()
    };
    let (short, long) = (solve(40, 0.5), solve(300, 0.5));
    let message = short.warnings()[0].message();
    let name = message.split('`').nth(1).unwrap();
    let estimate: f64 = message.split("off by ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    let exact = long.path(name).unwrap();
    let errors: Vec<f64> = short.path(name).unwrap().iter().zip(exact).take(20).map(|(a, b)| a - b).collect();
    let ratio = estimate / (largest(&errors) / largest(exact));
    assert!((0.3..3.0).contains(&ratio) && long.warnings().is_empty(), "{ratio}: {message}");

    let mut dynamics = model.dynamics(&steady, &Settings::default()).unwrap();
    let response = dynamics.response(&Shock::decaying("Z", 0.01, 0.98, 0), Method::Linear).unwrap();
    assert_eq!((dynamics.horizon(), response.warnings()[0].code()), (600, "horizon-lengthened"));
    assert_close("K", response.path("K").unwrap(), solve(600, 0.98).path("K").unwrap(), 1e-13);
    assert!(solve(300, 0.98).warnings().iter().any(|warning| warning.code() == "shock-outlasts-horizon"));
}

#[test]
fn a_path_that_does_not_exist_never_passes_for_one() {
    // Once the shock passes 1, the equation has no root, and Newton's method jumps across the kink.
    let model = r#"{ "parameters": { "e": 0 }, "unknowns": { "x": 2 }, "conditions": ["abs(x) = 1 - e"] }"#;
    Folder::new().with("kink.json", model).assert_fails(
        "irf kink.json --shock e=2 --method nonlinear",
        3,
        &["50%"],
    );
}

#[test]
fn a_shorter_time_step_changes_no_verdict() {
    for dt in [1.0, 1e-3, 1e-5] {
        for (phi, debt_growth, verdict) in
            [(1.5, -0.02, "determinate"), (0.9, -0.02, "indeterminate"), (1.5, 0.02, "no stable solution")]
        {
            // The price level adds a unit root.
            let file = json!({
                "parameters": { "dt": dt, "phi": phi, "growth": debt_growth },
                "unknowns": { "x": 0, "pi": 0, "debt": 0, "level": 0 },
                "conditions": [
                    "(x(+1) - x) / dt = (phi - 1) * pi",
                    "(pi(+1) - pi) / dt = 0.03 * pi - 0.1 * x",
                    "(debt - debt(-1)) / dt = growth * debt(-1)",
                    "(level - level(-1)) / dt = pi"
                ]
            });
            assert_eq!(determinacy(&from_file(&file)).verdict(), verdict, "{file}");
        }
    }
}

#[test]
fn a_unit_root_in_rounded_numbers_is_still_stable() {
    let file = json!({
        "unknowns": { "c": 0, "b": 0 },
        "conditions": ["c = 0.99 * 1.010101 * c(+1)", "b = 1.010101 * b(-1) - c"]
    });
    assert!(determinacy(&from_file(&file)).is_determinate());
}
