//! Calibration, and the safeguards of the steady-state search.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace_blocks::ModelDefinition;

use crate::models::*;

fn value(model: &ModelDefinition, name: &str) -> f64 {
    steady(model).unwrap().value(name).unwrap()
}

#[test]
fn rbc_calibration_matches_the_algebra() {
    let steady = steady(&rbc()).unwrap();
    let capital: f64 = 0.11 / 0.035;
    let expected = [capital, 1.0 / 1.01, capital.powf(-0.11), 0.89 / (1.0 - 0.025 * capital)];
    assert_close(&["K", "beta", "Z", "vphi"].map(|name| steady.value(name).unwrap()), &expected, 1e-13);
    assert_eq!(steady.warnings(), []);
}

#[test]
fn parameters_read_calibrated_values_and_variables() {
    let mut model = model(&["a: 1", "b: 2 * a", "ratio: y / b"], &["y = b^2"], &[], &[]);
    model.solve_for = vec![("a".into(), Default::default())];
    model.so_that = formulas(&["y = 36"]);
    assert_close([&value(&model, "ratio")], [&6.0], 1e-13);
}

#[test]
fn a_cycle_through_a_steady_state_value_is_solved() {
    let model = model(&["C: 4"], &["Y = C + G", "G = ss(Y) / 5"], &[], &[]);
    assert_close([&value(&model, "Y")], [&5.0], 1e-14);
    let paths = dynamics(&model, 2).nonlinear(&[impulse("C", 1.0, 0)]).unwrap();
    assert_close(paths.get("Y").unwrap(), &[1.0, 0.0], 1e-14);
}

#[test]
fn bounds_and_starts_choose_the_root() {
    let mut model = model(&["four: 4"], &[], &["x", "y"], &["square: x^2 = four", "other: y^2 = 9"]);
    model.solve_for = vec![between("x", "-10 * four", "0"), start("y", "x / 2")];
    assert_close(&[value(&model, "x"), value(&model, "y")], &[-2.0, -3.0], 1e-14);
}

#[test]
fn awkward_equations_are_solved() {
    let cases = [
        ("f: atan(x - 30)", 30.0),
        ("f: log(x) = -20", (-20f64).exp()),
        ("f: log(1 - x) = -1", 1.0 - (-1f64).exp()),
        ("f: max(x, 5) = 7", 7.0),
        ("f: (x - 1)^3 = 8", 3.0),
        ("f: sqrt(x) = 1e5", 1e10),
    ];
    for (condition, root) in cases {
        assert_close([&(value(&model(&[], &[], &["x"], &[condition]), "x") / root)], [&1.0], 1e-11);
    }
}

#[test]
fn roots_at_and_near_zero_are_found() {
    for (condition, root) in
        [("f: exp(x) = 1", 0.0), ("f: x^2", 0.0), ("f: sin(x) / 3", 0.0), ("f: log(1 + x) = 1e-10", 1e-10)]
    {
        assert_close([&value(&model(&[], &[], &["x"], &[condition]), "x")], [&root], 1e-15);
    }
}

#[test]
fn a_start_with_a_singular_jacobian_is_left_behind() {
    let model = model(&[], &[], &["x", "y"], &["product: x * y = 6", "sum: x + y + (x - 1)^3 = 6"]);
    assert_close(&[value(&model, "x"), value(&model, "y")], &[2.0, 3.0], 1e-12);
}

#[test]
fn a_skipped_condition_leaves_room_for_a_target() {
    let mut model = model(&["e: 0"], &[], &["p"], &["walk: p = p(-1) + e"]);
    assert_eq!(steady(&model).unwrap().warnings()[0].code(), "steady-state-not-unique");
    model.skip = vec!["walk".into()];
    model.so_that = formulas(&["p = 3"]);
    assert_eq!(value(&model, "p"), 3.0);
    let paths = dynamics(&model, 3).linear(&[impulse("e", 1.0, 1)]).unwrap();
    assert_close(paths.get("p").unwrap(), &[0.0, 1.0, 1.0], 1e-15);
    assert_eq!(paths.warnings, []);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rescaling_conditions_changes_nothing(first in -14..14, second in -14..14) {
        let mut scaled = rbc();
        scaled.root.conditions = named(&[
            &format!("goods: 1e{first} * (Y - C - I)"),
            &format!("euler: 1e{second} * (1 / C - beta * (1 + r(+1)) / C(+1))"),
        ]);
        assert_close([&value(&scaled, "vphi")], [&value(&rbc(), "vphi")], 1e-13);
        let [found, expected] = [scaled, rbc()].map(|model| dynamics(&model, 50).nonlinear(&[decaying("Z", 0.1, 0.8, 50)]).unwrap());
        assert_close(found.get("K").unwrap(), expected.get("K").unwrap(), 1e-12);
    }
}
