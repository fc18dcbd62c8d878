//! Bad input gets a message that names the place and the cause, the right exit status, and no output.

use crate::common::Folder;

#[track_caller]
fn assert_model_fails(text: &str, status: i32, words: &[&str]) {
    Folder::new().with("model.json", text).assert_fails("steady model.json --out result.json", status, words);
}

#[test]
fn malformed_json() {
    assert_model_fails("{\n  \"define\": [\"y = 1\"\n}", 2, &["model.json:3:1"]);
    assert_model_fails("", 2, &["model.json is empty"]);
    assert_model_fails("[]", 2, &["one JSON object"]);
    assert_model_fails("{}", 2, &["no equations"]);
    assert_model_fails(r#"{"format": 2, "novelty": 1}"#, 2, &["format 2"]);
    assert_model_fails(&"[".repeat(100_000), 2, &["nested past the limit"]);
}

#[test]
fn wrong_keys_and_shapes() {
    assert_model_fails(
        r#"{"blocks": {"firm": {"defin": []}}}"#,
        2,
        &["blocks.firm", "`defin`", "model.json:1:22"],
    );
    assert_model_fails(r#"{"parameters": {"a": 1, "a": 2}}"#, 2, &["model.json:1:25", "`a` is repeated"]);
    assert_model_fails(r#"{"parameters": {"a": true}}"#, 2, &["parameters.a", "a number or a formula"]);
    assert_model_fails(r#"{"unknowns": {"x": [1, 2, 3]}}"#, 2, &["unknowns.x", "[lower, upper]"]);
    assert_model_fails(r#"{"blocks": {"b": ["y = 1"]}}"#, 2, &["blocks.b:", "expected a block"]);
    assert_model_fails(r#"{"shocks": {"s": {"Z": [0.1, 0.8]}}}"#, 2, &["shocks.s.Z:", "an object with size"]);
    assert_model_fails(r#"{"blocks": {"b": {}}}"#, 2, &["blocks.b is empty"]);
    assert_model_fails(
        r#"{"blocks": {"b": {"define": ["y = 1"], "steps": ["c = 1"]}}}"#,
        2,
        &["blocks.b", "`steps`"],
    );
    assert_model_fails(
        r#"{"variants": {"v": {"titel": ""}}, "default_variant": "v"}"#,
        2,
        &["variants.v", "`titel`"],
    );
}

#[test]
fn a_formula_that_does_not_parse() {
    assert_model_fails(
        r#"{"blocks": {"b": {"define": ["x = 1", "y = (x"]}}}"#,
        2,
        &["blocks.b.define[1]", "`)`"],
    );
}

#[test]
fn an_unknown_name() {
    let text = r#"{"parameters": {"alpha": 1}, "blocks": {"firm": {"define": ["Y = 2 * alpah"]}}}"#;
    assert_model_fails(text, 2, &["blocks.firm.define[0]", "`alpah`", "`alpha`"]);
    assert_model_fails(r#"{"define": ["y = 1"], "report": ["z"]}"#, 2, &["report[0]", "`z`"]);
    assert_model_fails(
        r#"{"define": ["y = 1"], "shocks": {"s": {"z": {"size": 1}}}}"#,
        2,
        &["shocks.s", "`z`"],
    );
}

#[test]
fn a_name_defined_twice() {
    let text = r#"{"blocks": {"first": {"define": ["Y = 1"]}, "second": {"define": ["Y = 2"]}}}"#;
    assert_model_fails(text, 2, &["`Y`", "first", "second"]);
}

#[test]
fn a_cycle() {
    let text = r#"{"blocks": {"a": {"define": ["wage = price"]}, "b": {"define": ["price = 2 * wage"]}}}"#;
    assert_model_fails(text, 2, &["cycle", "wage", "price"]);
}

#[test]
fn unequal_counts() {
    assert_model_fails(
        r#"{"unknowns": ["x", "y"], "conditions": ["x = y"]}"#,
        2,
        &["2 unknowns", "1 condition"],
    );
    let text = r#"{"unknowns": ["x"], "conditions": ["x = 1"], "steady_state": {"so_that": ["x = 2"]}}"#;
    assert_model_fails(text, 2, &["steady", "1 unknown", "2 "]);
}

#[test]
fn a_nan() {
    assert_model_fails(
        r#"{"parameters": {"a": "log(-1)"}, "define": ["y = a"]}"#,
        2,
        &["parameters.a", "NaN"],
    );
    let text = r#"{"parameters": {"a": -1}, "blocks": {"b": {"define": ["y = sqrt(a)"]}}}"#;
    assert_model_fails(text, 3, &["blocks.b.define[0]", "NaN"]);
    let folder = Folder::new().with("model.json", &text.replace("-1", "1"));
    folder.assert_fails(
        "irf model.json --shock a=-2 --method nonlinear --out paths.csv",
        3,
        &["blocks.b.define[0]"],
    );
    folder.assert_fails("compare model.json --shock a=-0.2 --scales 10", 3, &["scaled by 10"]);
}

#[test]
fn no_convergence() {
    assert_model_fails(r#"{"unknowns": {"x": 3}, "conditions": {"never": "x^2 + 1 = 0"}}"#, 3, &["never"]);
}

#[test]
fn a_failure_leaves_an_old_output_file_alone() {
    let folder = Folder::new().with("paths.csv", "old");
    folder.assert_fails("irf rbc --shock Z=-5 --method nonlinear --horizon 20 --out paths.csv", 3, &[]);
    assert_eq!(folder.read("paths.csv"), "old");
}

#[test]
fn bad_options() {
    let folder = Folder::new().with_model("flat-new-keynesian");
    let cases: [(&str, &[&str]); 23] = [
        ("steady krusel-smith", &["`krusell-smith`"]),
        ("steady elsewhere/model.json", &["cannot read elsewhere/model.json"]),
        ("models rcb", &["`rbc`"]),
        ("steady rbc --set alpah=0.3", &["`alpah`", "`alpha`"]),
        ("steady rbc --set beta=0.9", &["`beta`", "solve_for"]),
        ("steady rbc --set Y=2", &["`Y`", "equations determine"]),
        ("steady rbc --set alpha", &["NAME=VALUE"]),
        ("steady rbc --set alpha=0,3", &["the value set for alpha"]),
        ("steady krusell-smith --set n_a=2.5", &["n_a"]),
        ("steady model.json --variant hwak", &["`hawk`"]),
        ("steady rbc --threads 0", &["--threads"]),
        ("steady rbc --out result.xyz", &["result.xyz", "--format"]),
        ("steady rbc --out result.csv --format json", &["does not match"]),
        ("steady rbc --out missing/result.csv", &["cannot write missing/result.csv"]),
        ("steady model.json --out model.json", &["overwrite"]),
        ("irf rbc", &["--shock"]),
        ("irf rbc --shock tfp --horizon 0", &["horizon"]),
        ("irf rbc --shock tfp --method exact", &["nonlinear"]),
        ("irf krusell-smith --shock n_a=1", &["`n_a`"]),
        ("compare rbc --shock tfp --scales 1,nan", &["scales"]),
        ("jacobian rbc --inputs Q --outputs Y", &["`Q`"]),
        ("jacobian rbc --inputs Z --outputs Q", &["`Q`"]),
        ("jacobian rbc --inputs Z --outputs Y --block frim", &["`frim`"]),
    ];
    for (arguments, words) in cases {
        folder.assert_fails(arguments, 2, words);
    }
}
