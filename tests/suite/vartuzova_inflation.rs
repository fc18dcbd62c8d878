//! Optimal inflation in Vartuzova's economy with long debt, against the thesis and an independent computation.

use seqspace::{ErrorKind, Model, PlanMethod, Settings, SteadyState};

use crate::common::{Folder, assert_close, bundled, plan_of};

fn economy(name: &str, variants: &[&str], set: &[(&str, f64)]) -> (Model, SteadyState) {
    let model = bundled(name, variants, set);
    let steady = model.steady_state().unwrap();
    (model, steady)
}

/// In per cent a year.
fn inflation(steady: &SteadyState) -> [f64; 1] {
    [400.0 * steady.value("pi").unwrap()]
}

fn timeless(name: &str, variant: &str, dt: f64) -> [f64; 1] {
    let (model, steady) = economy(name, &[variant], &[("dt", dt)]);
    inflation(model.ramsey(&steady, &Settings::default().horizon(model.horizon())).unwrap().steady_state())
}

#[test]
fn the_best_steady_state_has_the_thesis_s_inflation() {
    for (variant, expected, tolerance) in [("u6", 0.069, 0.003), ("u26", 0.239, 0.005)] {
        let (_, steady) = economy("vartuzova-debt", &[variant, "inflation-target"], &[("xi", 0.0)]);
        let best = steady.maximise("W", &["pi_ss"]).unwrap();
        assert_close(variant, &inflation(&best), &[expected], tolerance);
    }
}

#[test]
fn the_timeless_plan_deflates_where_households_borrow() {
    for (variant, expected, tolerance) in [("u6", -0.0278, 0.004), ("am-pf", -3.77, 0.1)] {
        assert_close(variant, &timeless("vartuzova-debt", variant, 0.25), &[expected], tolerance);
    }
}

/// Zero is the result in continuous time. The scheme's error is proportional to the step.
#[test]
fn with_one_family_the_timeless_plan_has_no_inflation() {
    let at = |dt| timeless("vartuzova-debt-rank", "am-pf", dt);
    assert_close("a short step", &at(1e-4), &[0.0], 1e-6);
    assert_close("half the step", &[at(0.125)[0] / at(0.25)[0]], &[0.5], 1e-2);
}

/// Were `pi(+1)` not weighted by the growth of output, the penalty would reward a spike in output at date 0. That
/// grows as the step shrinks, until the plan is a saddle.
#[test]
fn with_one_family_the_plan_stays_a_maximum_and_has_a_limit_as_the_step_shrinks() {
    let model = |dt| bundled("vartuzova-debt-rank", &[], &[("dt", dt)]);
    plan_of(&model(0.001), None).check_maximum().unwrap();
    let [long, short] = [0.1, 0.05].map(model).map(|model| {
        let response = plan_of(&model, None).response(&model.shock("costpush").unwrap(), PlanMethod::Primal);
        response.unwrap().path("Y").unwrap()[0]
    });
    assert_close("output on impact", &[short / long], &[1.0], 0.15);
}

#[test]
fn with_a_loose_limit_there_is_no_stationary_plan() {
    let (model, steady) = economy("vartuzova-debt", &["u26"], &[]);
    let error = model.ramsey(&steady, &Settings::default().horizon(model.horizon())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoSolution);
    assert!(error.to_string().contains("no stationary plan"), "{error}");
}

#[test]
fn the_worth_of_inflation_announced_far_ahead() {
    let test = "ramsey vartuzova-debt --variant inflation-target --efficiency";
    let run = |options: &str| Folder::new().json(&format!("{test} {options}"));
    let gradient = |options: &str| run(options)["gradient"]["rule"].as_f64().unwrap();
    assert_close("a loose limit", &[gradient("--variant u26 --horizon 400") / -0.4359], &[1.0], 0.02);

    // With no borrowing the tax rule leaves debt slowly explosive.
    Folder::new().assert_fails(&format!("{test} --set b_min=0 --horizon 400"), 3, &["no stable solution"]);
    let anyway = run("--set b_min=0 --horizon 400 --ignore-determinacy");
    assert_eq!(anyway["warnings"][0]["code"], "not-determinate");

    // Its gradient is the scheme's error, and with a short step the grid's alone.
    let fine_steps = "--set b_min=0 --set dt=0.001 --horizon 100 --ignore-determinacy";
    let [coarse, fine] = [191, 761].map(|n_b| gradient(&format!("{fine_steps} --set n_b={n_b}")));
    assert_close("no borrowing", &[coarse / 0.094], &[1.0], 0.02);
    assert!(fine.abs() < 0.5 * coarse, "{fine} against {coarse}");
}
