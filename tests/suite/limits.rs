//! Requests past a limit are refused before any solver runs.

use seqspace::{ErrorKind, Model};

use crate::common::Folder;

/// It has no steady state, so a solver that ran would end with status 3.
const UNSOLVABLE: &str = r#"{
  "parameters": { "z": 1, "n": 10 },
  "blocks": { "people": {
    "states": { "a": "uniform_grid(0, 1, n)" }, "moves": { "a": "a / (2 + x^2)" }, "outputs": { "A": "a" } } },
  "unknowns": ["x", "y", "v", "w"],
  "conditions": ["x^2 + z + A = 0", "y = x", "v = y", "w = v"]
}"#;

#[test]
fn the_estimate_comes_before_the_steady_state() {
    let folder = Folder::new().with("m.json", UNSOLVABLE);
    folder.assert_fails("irf m.json --shock z=1", 3, &[]);
    let cases = [
        ("irf m.json --shock z=1 --horizon 100001", "100000"),
        (
            "compare m.json --shock z=1 --set n=2000000",
            "24 GB of it is for 2000000 household states x 300 dates",
        ),
        ("distribution m.json --shock z=1 --set n=2000000", "SEQSPACE_MEMORY_GB"),
        ("jacobian m.json --block people --inputs x --horizon 100000", "shorter horizon"),
        ("steady m.json --set n=2000001", "2000000"),
    ];
    cases.into_iter().for_each(|(command, words)| folder.assert_fails(command, 2, &[words]));
}

#[test]
fn the_library_makes_the_same_checks() {
    let model = Model::load("rbc").unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(10_000).unwrap();
    let error = dynamics.jacobians(&["Z"; 50], &["Y", "C", "K", "L"]).unwrap_err();
    assert!(error.to_string().contains("4 outputs x 50 inputs x 10000^2 dates"), "{error}");
    assert_eq!(error.kind(), ErrorKind::BadInput);
}

#[test]
fn the_environment_sets_the_memory_limit() {
    let folder = Folder::new().with("m.json", UNSOLVABLE);
    let run = |options: &str, limit| {
        let mut command = folder.command(&format!("irf m.json --shock z=1 {options}"));
        let output =
            command.env("SEQSPACE_MEMORY_GB", limit).env("SEQSPACE_SOLVER", "direct").output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    assert_eq!(run("--horizon 10000", "64").0, Some(3));
    let dense = "25.6 GB of it is for a dense system of (4 unknowns x 10000";
    assert!(run("--horizon 10000", "16").1.contains(dense));
    for (limit, words) in [("0.001", "limit of 1 MB"), ("plenty", "`plenty`")] {
        let (status, message) = run("", limit);
        assert!(status == Some(2) && message.contains(words), "{message}");
    }
}

#[test]
fn a_table_has_a_largest_size() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(300_000_000).unwrap();
    let error = Model::load("rbc").unwrap().shock(file.path().to_str().unwrap()).unwrap_err();
    assert!(error.to_string().contains("300 MB, more than the limit of 256 MB"), "{error}");

    let names: Vec<String> = (0..=1000).map(|index| format!("z{index}")).collect();
    let folder = Folder::new().with("wide.csv", &format!("{}\n1\n", names.join(",")));
    folder.assert_fails("irf rbc --shock wide.csv", 2, &["1000 columns"]);
}
