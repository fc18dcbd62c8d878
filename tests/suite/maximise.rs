//! The best steady state over some parameters.

use serde_json::json;

use crate::common::{Folder, assert_close};

/// Solow's model, in which consumption is largest at the golden rule `s = alpha`.
fn solow() -> Folder {
    let file = json!({
        "parameters": { "s": 0.1, "alpha": 0.3, "delta": 0.1, "p": 0, "idle": 1 },
        "define": ["Y = Z * K(-1)^alpha", "C = (1 - s) * Y", "root = sqrt(1 - p)"],
        "unknowns": { "K": { "start": 1, "lower": 0 } },
        "conditions": ["K = (1 - delta) * K(-1) + s * Y"],
        "steady_state": { "solve_for": { "Z": 1 }, "so_that": ["Y = 1"] },
    });
    Folder::new().with("m.json", &file.to_string())
}

#[test]
fn the_golden_rule_is_found_without_calibrating_again() {
    let found = solow().json("steady m.json --maximise C-(p-2*s)^2 --over s,p");
    let values = ["s", "p", "Z"].map(|name| found["steady_state"][name].as_f64().unwrap());
    assert_close("s, p and Z", &values, &[0.3, 0.6, 1.0], 1e-6);
    assert_close("C", &found["maximum"]["value"].as_f64(), &[0.7 * 3f64.powf(0.3 / 0.7)], 1e-9);
    assert!(solow().output("steady m.json --maximise C --over s").contains("chosen"));
}

#[test]
fn no_maximum_is_reported_where_there_is_none() {
    for (arguments, status, word) in [
        ("Y --over s", 3, "maximum"),
        ("-root --over p", 3, "no interior maximum"),
        ("C --over s,idle", 2, "`idle`"),
        ("C --over p", 3, "does not change with `p`"),
        ("C --over s,s", 2, "each once"),
        ("C --over K", 2, "`K`"),
        ("absent --over s", 2, "`absent`"),
        ("C", 2, "--over"),
    ] {
        solow().assert_fails(&format!("steady m.json --maximise {arguments}"), status, &[word]);
    }
}
