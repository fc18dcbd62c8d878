//! The solvers for large models, against those for small ones.

#[path = "../../benches/scale/models.rs"]
mod models;

use std::process::Output;

use seqspace::Model;
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, largest, numbers};

fn run(folder: &Folder, command: &str, settings: &[(&str, &str)]) -> Output {
    folder.command(&format!("{command} --format json")).envs(settings.iter().copied()).output().unwrap()
}

#[track_caller]
fn answer(output: Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn assert_refused(output: Output, status: i32, words: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(status) && message.contains(words), "{message}");
}

fn flattened(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(flattened).collect(),
        Value::Object(entries) => entries.values().flat_map(flattened).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}

/// Each entry under `key` is held to its own peak, or to a hundredth of the largest if it hardly moves. The residuals of
/// conditions are noise, and are left out.
#[track_caller]
fn assert_solvers_agree(folder: &Folder, command: &str, key: &str) {
    let [found, expected] =
        ["iterative", "direct"].map(|it| answer(run(folder, command, &[("SEQSPACE_SOLVER", it)])));
    let least = 0.01 * largest(&flattened(&expected[key]));
    for (name, path) in expected[key].as_object().unwrap() {
        let (what, path) = (format!("{command}: {name}"), flattened(path));
        if largest(&path) > 1e-4 * least {
            assert_close(&what, &flattened(&found[key][name]), &path, 1e-9 * largest(&path).max(least));
        }
    }
}

fn with_file(file: &Value) -> Folder {
    Folder::new().with("m.json", &file.to_string())
}

fn bundled(name: &str) -> Value {
    serde_json::from_str(Model::bundled_json(name).unwrap()).unwrap()
}

#[test]
fn iterations_agree_with_the_dense_solver_by_every_method() {
    let (folder, hank) = (Folder::new(), "hank-one-asset --set n_a=30 --horizon 100");
    for method in ["linear", "second-order", "nonlinear"] {
        assert_solvers_agree(&folder, &format!("irf {hank} --shock tfp --method {method}"), "paths");
    }
    assert_solvers_agree(&folder, &format!("irf {hank} --variant bound --shock demand"), "paths");
    assert_solvers_agree(
        &folder,
        "jacobian krusell-smith --set n_a=30 --horizon 41 --inputs Z --outputs K,C",
        "jacobians",
    );
}

#[test]
fn they_agree_on_regions_that_clear_goods_markets() {
    let folder = with_file(&models::regions(3));
    for method in ["linear", "nonlinear"] {
        assert_solvers_agree(
            &folder,
            &format!("irf m.json --set n_a=30 --horizon 100 --shock monetary --method {method}"),
            "paths",
        );
    }
}

#[test]
fn they_agree_on_a_price_level_with_a_unit_root() {
    let mut file = bundled("hank-one-asset");
    (file["unknowns"]["P"], file["conditions"]["level"]) =
        (json!(0), json!("P = P(-1) + pi + 0.5 * (P(+1) - P)"));
    file["steady_state"]["skip"] = json!(["level"]);
    file["steady_state"]["so_that"].as_array_mut().unwrap().push("P = 0".into());
    assert_solvers_agree(
        &with_file(&file),
        "irf m.json --set n_a=30 --horizon 100 --shock monetary",
        "paths",
    );
}

/// The second planner's interest rate acts with a lag, so its last date is idle.
#[test]
fn they_agree_on_plans() {
    for model in ["davila-schaab-hank --set dt=1", "hank-sticky-wage"] {
        assert_solvers_agree(
            &Folder::new(),
            &format!("ramsey {model} --set n_a=30 --horizon 80 --shock tfp"),
            "paths",
        );
    }
}

/// An indeterminate part and an explosive one hide each other from the determinacy test, if their variables are mixed
/// and the explosive one oscillates. The shock reaches neither.
#[test]
fn iterations_refuse_a_singular_system_that_the_shock_would_not_reveal() {
    let mut file = bundled("krusell-smith");
    file["unknowns"] = json!(["K", "u", "v"]);
    (file["conditions"]["many"], file["conditions"]["none"]) =
        (json!("u + v = 2 * (u(+1) + v(+1))"), json!("u - v = -2 * (u(-1) - v(-1))"));
    let command = "irf m.json --set n_a=30 --horizon 100 --shock tfp";
    assert_refused(
        run(&with_file(&file), command, &[("SEQSPACE_SOLVER", "iterative")]),
        3,
        "SEQSPACE_SOLVER=direct",
    );
}

#[test]
fn iterations_stand_in_for_a_dense_system_that_would_not_fit() {
    let (folder, limit) = (with_file(&models::regions(4)), ("SEQSPACE_MEMORY_GB", "0.045"));
    let command = "irf m.json --set n_a=30 --horizon 200 --shock monetary";
    assert!(numbers(&answer(run(&folder, command, &[limit]))["paths"]["Y0"])[0] > 0.0);
    assert_refused(
        run(&folder, command, &[limit, ("SEQSPACE_SOLVER", "direct")]),
        2,
        "a dense system of (9 unknowns",
    );
    assert_refused(run(&folder, command, &[("SEQSPACE_SOLVER", "quick")]), 2, "`quick`");
}

/// Two sectors go to the general sparse solver, and twelve are factored date by date.
#[test]
fn many_equal_sectors_behave_as_two() {
    for command in ["irf", "ramsey"] {
        let command = format!("{command} m.json --shock cost_push --method nonlinear --horizon 300");
        let [many, two] = [12, 2].map(|count| with_file(&models::sectors(count, 0.0)).json(&command));
        for name in ["x", "pi", "i", "y1"] {
            let expected = numbers(&two["paths"][name]);
            assert_close(name, &numbers(&many["paths"][name]), &expected, 1e-9 * largest(&expected));
        }
    }
}

/// A dense system would take 37 GB under the rule, and an ordering that fills in across dates over 4.
#[test]
#[cfg(target_os = "linux")]
fn many_coupled_equations_stay_sparse() {
    use std::io::Read;

    let folder = with_file(&models::sectors(22, 0.2));
    for command in ["irf", "ramsey"] {
        let mut command =
            folder.command(&format!("{command} m.json --shock cost_push --horizon 1000 --format json"));
        let mut child = command.stdout(std::process::Stdio::piped()).spawn().unwrap();
        // The answer overfills the pipe, so the program is still there once it has begun to write.
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        assert!(child.wait_with_output().unwrap().status.success());
        let peak =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()).unwrap();
        assert!(peak.parse::<u64>().unwrap() < 300_000, "{peak} kB");
    }
}
