//! Permanent changes, and paths that start away from the steady state.

use seqspace::{ErrorKind, Method, Model, Response, Shock, Start, SteadyState};

use crate::common::{Folder, assert_close, bundled_file, from_file, largest, numbers, small};

const ALPHA: f64 = 0.36;
const SAVED: f64 = ALPHA * 0.96;

/// Brock and Mirman's capital, from `k` before date 0, with productivity as a multiple of the calibrated one.
fn capital(mut k: f64, productivity: impl Fn(usize) -> f64) -> Vec<f64> {
    let step = |date| {
        k = SAVED * productivity(date) * (k / SAVED).powf(ALPHA);
        k - SAVED
    };
    (0..60).map(step).collect()
}

fn solve(steady: &SteadyState, start: &Start, shock: &Shock, method: Method) -> Response {
    steady.dynamics(300).unwrap().transition(start, shock, method).unwrap()
}

#[test]
fn brock_mirman_follows_its_closed_form() {
    let richer = SAVED * 1.1f64.powf(1.0 / (1.0 - ALPHA));
    let cases = [
        ("--initial K=0.1", capital(0.1, |_| 1.0)),
        ("--initial K(-1)=K/1000", capital(SAVED / 1000.0, |_| 1.0)),
        ("--from Z=1.1*Z", capital(richer, |_| 1.0)),
        ("--shock permanent", capital(SAVED, |_| 1.1)),
        ("--shock announced", capital(SAVED, |date| if date < 5 { 1.0 } else { 1.1 })),
        ("--shock Z=9*Z,rho=1 --shock Z=Z --initial K=0.2", capital(0.2, |date| 10.0 + f64::from(date == 0))),
    ];
    for (options, expected) in cases {
        let found = Folder::new().json(&format!("irf brock-mirman --method nonlinear {options}"));
        assert_close(options, &numbers(&found["paths"]["K"]), &expected, 1e-10);
        let ends = ["steady_state", "final_steady_state"].map(|key| found[key]["K"].as_f64().unwrap());
        assert_close(options, &ends, &[SAVED, SAVED + expected[59]], 1e-10);
    }
    let linear = Folder::new().json("irf brock-mirman --initial K=K+0.1");
    let expected: Vec<f64> = (1..=60).map(|age| 0.1 * ALPHA.powi(age)).collect();
    assert_close("linear", &numbers(&linear["paths"]["K"]), &expected, 1e-12);
}

#[test]
fn each_lag_takes_its_own_value() {
    let text = r#"{ "parameters": { "u": 1 }, "define": ["y = u(-1) + 2 * x(-3)"],
        "unknowns": ["x"], "conditions": ["x = 0.5 * x(-2)"] }"#;
    let steady = Model::from_json(text).unwrap().steady_state().unwrap();
    let start = Start::default().initial("x", 1).initial("x(-2)", 4).initial("u", 11);
    for method in [Method::Linear, Method::Nonlinear] {
        let found = solve(&steady, &start, &Shock::default(), method);
        assert_close("y", found.path("y").unwrap().iter().take(6), &[12.0, 8.0, 2.0, 4.0, 1.0, 2.0], 1e-12);
    }
}

#[test]
fn derived_parameters_stay_and_steady_values_follow() {
    let text = r#"{ "parameters": { "u": 1, "twice": "2 * u", "g": "y / 4" },
        "define": ["y = u + twice + g", "gap = y - ss(y)"] }"#;
    let steady = Model::from_json(text).unwrap().steady_state().unwrap();
    let found = solve(&steady, &Start::default(), &Shock::decaying("u", 1.0, 1.0, 2), Method::Nonlinear);
    assert_close("y", found.path("y").unwrap().iter().take(4), &[0.0, 0.0, 1.0, 1.0], 1e-12);
    assert_close("gap", found.path("gap").unwrap().iter().take(4), &[-1.0, -1.0, 0.0, 0.0], 1e-12);
    assert!(found.warnings().iter().any(|warning| warning.code() == "derived-parameter"));
}

#[test]
fn stand_ins_outlast_calibration_targets() {
    // `goods` also holds at r = 0, and `level` holds at any p.
    let text = r#"{ "parameters": { "B": 1 }, "define": ["A = beta * exp(r)"],
        "unknowns": { "r": 0.02, "p": 1 },
        "conditions": { "goods": "A - B = (1 + r) * (A(-1) - B(-1))", "level": "p = p(-1)" },
        "steady_state": { "solve_for": { "beta": 1 }, "skip": ["goods", "level"],
            "so_that": ["r = 0.02", "p = 3 * B", "A = B"] } }"#;
    let changed = Model::from_json(text).unwrap().steady_state().unwrap().after_change([("B", 2)]).unwrap();
    let found = ["r", "p", "beta"].map(|name| changed.value(name).unwrap());
    assert_close("r, p, beta", &found, &[0.02 + 2f64.ln(), 6.0, (-0.02f64).exp()], 1e-10);
}

#[test]
fn households_keep_bond_clearing_when_goods_clearing_is_skipped() {
    let mut file = bundled_file("krusell-smith");
    file["conditions"] = serde_json::json!({ "goods": "Y = C + I" });
    file["steady_state"]["skip"] = serde_json::json!(["goods"]);
    file["steady_state"]["so_that"] = serde_json::json!(["r = r_ss", "A = K", "Y = Y_ss"]);
    (file["parameters"]["n_a"], file["parameters"]["n_e"]) = (60.into(), 3.into());
    let capital = [from_file(&file), small("krusell-smith", 60)].map(|model| {
        model.steady_state().unwrap().after_change([("Z", "1.2 * Z")]).unwrap().value("K").unwrap()
    });
    assert_close("K", &capital[..1], &capital[1..], 1e-7);
}

#[test]
fn with_households_a_permanent_shock_ends_at_the_new_steady_state() {
    let steady = small("krusell-smith", 60).steady_state().unwrap();
    let found = solve(&steady, &Start::default(), &Shock::decaying("Z", 0.05, 1.0, 0), Method::Nonlinear);
    // With log utility and no borrowing, the economy scales with Z^(1 / (1 - alpha)), up to the grid.
    let (old, growth) = (steady.value("K").unwrap(), 1.0 + 0.05 / steady.value("Z").unwrap());
    let new = found.final_steady_state().find(|(name, _)| *name == "K").unwrap().1;
    assert_close("new K", &[new / old], &[growth.powf(1.0 / 0.89)], 1e-3);
    assert_close("late K", &[old + found.path("K").unwrap()[280]], &[new], 1e-6);
    assert_close("Y on impact", &[found.path("Y").unwrap()[0]], &[growth - 1.0], 1e-10);
    // Walras's law at date 0 needs the old distribution and the old capital to agree.
    assert!(largest(found.path("goods_mkt").unwrap()) < 1e-7);
}

#[test]
fn the_stationary_distribution_moves_nothing() {
    let steady = small("hank-one-asset", 60).steady_state().unwrap();
    for method in [Method::Linear, Method::Nonlinear] {
        let found = solve(&steady, &Start::from_steady_state(&steady), &Shock::default(), method);
        assert!(found.paths().all(|(_, path)| largest(path) < 1e-7), "{method}");
    }
}

#[test]
fn the_linear_transition_is_right_to_first_order() {
    let steady = small("hank-one-asset", 60).steady_state().unwrap();
    let mut dynamics = steady.dynamics(300).unwrap();
    let gaps = [0.01, 0.001].map(|size| {
        let before = steady.after_change([("Z", 1.0 + size), ("rstar", 0.005 + size / 10.0)]).unwrap();
        let [linear, exact] = [Method::Linear, Method::Nonlinear].map(|method| {
            let found = dynamics.transition(&Start::from_steady_state(&before), &Shock::default(), method);
            found.unwrap().path("Y").unwrap().to_owned()
        });
        largest(&(&linear - &exact)) / largest(&exact)
    });
    assert!(gaps[1] < 0.01 && gaps[1] < 0.2 * gaps[0], "{gaps:?}");
}

/// Wealth halves each period, so its mean shows the distribution at date 0.
const DECAY: &str = r#"{ "horizon": 5, "blocks": { "people": {
    "states": { "e": "rouwenhorst(0.5, 0.2, 2)", "a": "log_grid(0, 4, 3)" },
    "moves": { "a": "a / 2" }, "outputs": { "A": "a", "E": "e", "TOP": "a == last(a)" } } } }"#;

#[test]
fn distributions_come_from_densities_and_files() {
    let folder = Folder::new().with("m.json", DECAY).with("d.csv", "mass\n0.25\n0\n0.25\n0.5\n0\n0\n");
    let path =
        |options: &str, name: &str| numbers(&folder.json(&format!("irf m.json {options}"))["paths"][name]);
    for (spec, mean) in [("a>3", 4.0), ("people:e*(a>3)", 4.0), ("d.csv", 1.0)] {
        for method in ["linear", "nonlinear"] {
            let options = format!("--distribution {spec} --method {method}");
            assert_close(spec, &path(&options, "A")[..3], &[mean, mean / 2.0, mean / 4.0], 1e-9);
            assert_close(spec, &path(&options, "E"), &[0.0; 5], 1e-9);
        }
    }
    // The grid is 0, m, 4, so the cells are m, 2 and 4 - m wide.
    let middle = 0.25 * 17f64.sqrt() - 0.25;
    assert_close("uniform", &path("--distribution 1", "TOP")[..1], &[(4.0 - middle) / 6.0], 1e-9);
}

#[test]
fn bad_starts_are_refused() {
    let folder = (Folder::new().with("m.json", DECAY).with("short.csv", "mass\n1\n"))
        .with("heavy.csv", "mass\n1\n1\n0\n0\n0\n0\n")
        .with("negative.csv", "mass\n2\n-1\n0\n0\n0\n0\n")
        .with("order.csv", "a,mass\n0,1\n0,0\n0,0\n0,0\n0,0\n0,0\n");
    let cases = [
        ("brock-mirman", "--shock"),
        ("brock-mirman --initial k=1", "`K`"),
        ("brock-mirman --initial Y=1", "K(-1)"),
        ("brock-mirman --initial K(-2)=1", "K(-2)"),
        ("brock-mirman --initial K(1)=1", "one lag"),
        ("brock-mirman --initial K=1/0", "finite"),
        ("brock-mirman --from K=1", "determined by the model"),
        ("brock-mirman --from Y_ss=2", "no dynamic equation"),
        ("brock-mirman --distribution 1", "has none"),
        ("m.json --distribution a-1", "not negative"),
        ("m.json --distribution a==1", "zero at every"),
        ("m.json --distribution b", "`b`"),
        ("m.json --distribution short.csv", "6 states"),
        ("m.json --distribution heavy.csv", "people"),
        ("m.json --distribution negative.csv", "people"),
        ("m.json --distribution order.csv", "line 3"),
        ("m.json --distribution heavy.csv --out heavy.csv", "overwrite"),
    ];
    for (options, word) in cases {
        folder.assert_fails(&format!("irf {options}"), 2, &[word]);
    }
    folder.assert_fails("irf brock-mirman --shock beta=-2,rho=1", 3, &["beta = -1.04"]);

    let steady = |text: &str| Model::from_json(text).unwrap().steady_state().unwrap();
    let elsewhere = Start::from_steady_state(&steady(&DECAY.replace("0, 4, 3", "0, 5, 3")));
    for start in [elsewhere, Start::default().masses("people", [1.0])] {
        let refusal =
            steady(DECAY).dynamics(5).unwrap().transition(&start, &Shock::default(), Method::Nonlinear);
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::BadInput);
    }
}
