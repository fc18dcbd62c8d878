//! The ways to write a shock, on a model that only echoes its inputs.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace::{Method, Model};

use crate::common::{Folder, assert_close, numbers, respond};

const ECHO: &str = r#"{
  "parameters": { "u": 2, "rho": 0.5 },
  "define": ["y = u + 10 * rho"],
  "shocks": { "both": { "u": { "size": "y / 7", "start": "u" }, "rho": { "size": 0.1 } } },
  "horizon": 5
}"#;

fn echo() -> Folder {
    Folder::new().with("echo.json", ECHO)
}

#[track_caller]
fn assert_echo(folder: &Folder, shocks: &str, expected: [f64; 5]) {
    assert_close(
        shocks,
        &numbers(&folder.json(&format!("irf echo.json {shocks}"))["paths"]["y"]),
        &expected,
        1e-12,
    );
}

#[test]
fn named_and_inline_shocks_add() {
    let folder = echo();
    assert_echo(&folder, "--shock both", [1.0, 0.0, 1.0, 0.0, 0.0]);
    assert_echo(&folder, "--shock rho=1,start=1,rho=0.5", [0.0, 10.0, 5.0, 2.5, 1.25]);
    assert_echo(&folder, "--shock u=-1 --shock u=min(3,y) --shock both", [3.0, 0.0, 1.0, 0.0, 0.0]);
}

#[test]
fn csv_paths_may_have_dates() {
    let folder =
        echo().with("plain.csv", "u, rho\n1, 0\n2, 0.1\n").with("dated.csv", "\u{feff}t,u\r\n1,4\r\n3,5\r\n");
    assert_echo(&folder, "--shock plain.csv", [1.0, 3.0, 0.0, 0.0, 0.0]);
    assert_echo(&folder, "--shock dated.csv", [0.0, 4.0, 0.0, 5.0, 0.0]);
}

#[test]
fn a_shock_that_the_horizon_cuts_gets_a_warning() {
    let outcome =
        echo().run("irf krusell-smith --set n_a=40 --horizon 20 --shock Z=0.01,rho=0.9 --format json");
    assert!(
        outcome.stderr.starts_with("warning: ")
            && outcome.stdout.contains(r#""code":"shock-outlasts-horizon""#)
    );
}

#[test]
fn bad_descriptions_are_refused() {
    let cases: [(&str, &[&str]); 11] = [
        ("boht", &["`boht`", "`both`"]),
        ("v=1", &["`v`"]),
        ("y=1", &["`y`"]),
        ("u=", &["INPUT=SIZE"]),
        ("u=big", &["`big`"]),
        ("u=1/0", &["finite"]),
        ("u=1,rh=0.5", &["`rh=0.5`"]),
        ("u=1,rho=0.5,rho=0.6", &["twice"]),
        ("u=1,rho=1.01", &["rho is 1.01"]),
        ("u=1,start=5", &["start is 5"]),
        ("missing.csv", &["cannot read missing.csv"]),
    ];
    for (spec, words) in cases {
        echo().assert_fails(&format!("irf echo.json --shock {spec}"), 2, words);
    }
}

#[test]
fn bad_csv_files_are_refused() {
    let cases: [(&str, &[&str]); 9] = [
        ("", &["no table"]),
        ("t\n0\n", &["no shock"]),
        ("u,u\n1,2\n", &["twice"]),
        ("v\n1\n", &["`v`"]),
        ("u\n1\nNaN\n", &["line 3", "`NaN`"]),
        ("u\n1\n\n2\n", &["line 3", "blank"]),
        ("u,rho\n1\n", &["line 2", "`rho`", "empty"]),
        ("t,u\n2,1\n2,1\n", &["line 3", "repeats the date of line 2"]),
        ("t,u\n5,1\n", &["date 5", "horizon"]),
    ];
    for (text, words) in cases {
        echo().with("z.csv", text).assert_fails(
            "irf echo.json --shock z.csv",
            2,
            &[&["z.csv"], words].concat(),
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn a_description_keeps_every_digit(size in -1e3..1e3_f64, rho in -0.99..0.99_f64, start in 0..4_usize) {
        let model = Model::from_json(ECHO).unwrap();
        let shock = model.shock(&format!("u={size:e}, rho = {rho}, start={start}")).unwrap();
        let response = respond(&model, &shock, Method::Linear);
        let path = response.path("u").unwrap();
        prop_assert_eq!((path[start], path[start + 1]), (size, size * rho));
    }
}
