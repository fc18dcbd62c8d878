//! Each mistake is refused with its name and its cause.

use seqspace_blocks::{Block, Error, ModelDefinition, PathSolver, Progress};

use crate::models::*;

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, is_bad_input: bool, words: &str) {
    let Err(error) = result else { panic!("expected an error about {words}") };
    assert!(error.to_string().contains(words), "{error}");
    assert_eq!(error.is_bad_input(), is_bad_input, "{error}");
}

#[test]
fn errors_in_names() {
    assert_refused(steady(&model(&["alpha: 1"], &["y = alpah"], &[], &[])), true, "did you mean `alpha`");
    assert_refused(steady(&model(&["y: 1"], &["y = 2"], &[], &[])), true, "`y` is defined twice");
    assert_refused(steady(&model(&[], &[], &["x"], &["x: x = 2"])), true, "the unknowns of the model");
    assert_refused(steady(&model(&["a b: 1"], &[], &[], &[])), true, "`a b`, in test, is not a name");
    assert_refused(steady(&model(&[], &["y(+1) = 2"], &[], &[])), true, "a definition has the form");
    let mut twice = rbc();
    twice.root.blocks.push(simple("main", &[]));
    assert_refused(steady(&twice), true, "two blocks are named `main`");
    assert_refused(
        steady(&ModelDefinition { skip: vec!["eulr".into()], ..rbc() }),
        true,
        "did you mean `euler`",
    );
}

#[test]
fn cycles() {
    assert_refused(
        steady(&model(&[], &["a = b", "b = c(+1)", "c = a"], &[], &[])),
        true,
        "a -> b -> c -> a; make one",
    );
    assert_refused(steady(&model(&[], &["k = k(-1) / 2"], &[], &[])), true, "k -> k");
    assert_refused(steady(&model(&["a: b", "b: a + 1"], &[], &[], &[])), true, "parameters form a cycle");
}

#[test]
fn unequal_counts() {
    assert_refused(
        steady(&model(&[], &[], &["x", "y"], &["f: x"])),
        true,
        "2 unknowns (`x`, `y`) but 1 condition (`f`)",
    );
    let mut inner = model(&[], &[], &[], &[]);
    inner.root.blocks.push(Block::Solved(solved("inner", vec![], &["x"], &[])));
    assert_refused(steady(&inner), true, "block `inner` has 1 unknown");
    assert_refused(steady(&ModelDefinition { so_that: vec![], ..rbc() }), true, "5 unknowns");
    let mut lopsided = model(&[], &[], &["x"], &["f: x = 1"]);
    lopsided.solve_for = vec![start("y", "1")];
    lopsided.so_that = formulas(&["x = 1"]);
    assert_refused(
        steady(&lopsided),
        true,
        "too few equations read `y`, and there are too few unknowns in `f`, `x = 1`",
    );
}

#[test]
fn errors_in_guesses() {
    let with =
        |guess| ModelDefinition { solve_for: vec![guess], ..model(&[], &["y = x"], &["x"], &["f: y = 1"]) };
    assert_refused(steady(&with(between("x", "2", "1"))), true, "needs lower < upper");
    assert_refused(steady(&with(between("x", "y", "1"))), true, "the bound of `x`");
    assert_refused(steady(&with(start("x", "y"))), true, "the start of `x`");
    assert_refused(steady(&with(start("y", "1"))), true, "fix its value with `so_that`");
    assert_refused(steady(&with(between("x", "2", "3"))), false, "`f` is off by 1.000e0");
}

#[test]
fn no_steady_state() {
    assert_refused(
        steady(&model(&["a: -1"], &["y = log(a)"], &[], &[])),
        false,
        "`y` is NaN in the steady state, where a = -1",
    );
    for condition in [
        "f: x^2 + 1",
        "f: 1 / x",
        "f: exp(x)",
        "f: 1 + sqrt(x)",
        "f: 1 + abs(x)^0.1",
        "f: 1e-30 * (2 + sin(x))",
    ] {
        assert_refused(steady(&model(&[], &[], &["x"], &[condition])), false, "`f`");
    }
    let skipped = ModelDefinition {
        skip: vec!["f".into()],
        so_that: formulas(&["x = 2"]),
        ..model(&[], &[], &["x"], &["f: x = 1"])
    };
    assert_refused(steady(&skipped), false, "`skip` does not hold");
}

#[test]
fn errors_in_requests() {
    let model = model(&["z: 1", "unused: 1"], &["y = z + ss(unused)"], &[], &[]);
    let mut dynamics = dynamics(&model, 3);
    assert_refused(dynamics.linear(&[impulse("Z", 1.0, 0)]), true, "did you mean `z`");
    assert_refused(dynamics.linear(&[impulse("y", 1.0, 0)]), true, "determined by the model");
    assert_refused(dynamics.linear(&[impulse("unused", 1.0, 0)]), true, "enters no dynamic equation");
    assert_refused(dynamics.linear(&[impulse("z", 1.0, 3)]), true, "lasts 4 periods");
    assert_refused(dynamics.linear(&[impulse("z", f64::NAN, 2)]), true, "NaN at t = 2");
    assert_refused(dynamics.jacobian(&["z"], &["q"]), true, "no variable named `q`");
    assert_refused(dynamics.block_jacobian("man", &["z"], &[]), true, "did you mean `main`");
    assert_refused(dynamics.block_jacobian("main", &["y"], &[]), true, "not among the inputs");
    for horizon in [0, usize::MAX] {
        assert_refused(
            PathSolver::new(&steady(&model).unwrap(), horizon, &Progress::default()),
            true,
            "horizon",
        );
    }
}

#[test]
fn singular_linear_models() {
    let respond = |model: &ModelDefinition| dynamics(model, 300).linear(&[impulse("z", 0.1, 0)]);
    let twins = model(&["z: 2"], &[], &["x", "y"], &["f: x + y = z", "g: 3 * x + 3 * y = 3 * z"]);
    assert_refused(steady(&twins), false, "`f`, `g` are not independent");
    assert_refused(
        respond(&model(&["z: 1"], &[], &["x"], &["f: x = 2 * x(-1) + z"])),
        false,
        "no stable solution",
    );
    assert_refused(
        respond(&model(&["z: 1"], &[], &["x"], &["f: ss(x) = z"])),
        false,
        "no unknown moves the condition `f`",
    );
    let unused = model(&["z: 1"], &[], &["x", "y"], &["f: x = z", "g: ss(y) = x"]);
    assert_refused(respond(&unused), false, "no condition depends on the unknown `y`");
    assert_refused(
        respond(&model(&["z: 0"], &["y = sqrt(z)"], &[], &[])),
        false,
        "`y` has no finite derivative with respect to `z`",
    );
}

#[test]
fn paths_that_do_not_exist() {
    let mut undefined = dynamics(&model(&["z: 1"], &["y = log(z)"], &[], &[]), 9);
    assert_refused(undefined.nonlinear(&[impulse("z", -1.7, 4)]), false, "`y` is NaN at t = 4");
    let mut rootless = dynamics(&model(&["z: 1"], &[], &["x"], &["f: x^2 = z"]), 9);
    assert_refused(rootless.nonlinear(&[impulse("z", -1.7, 4)]), false, "at t = 4, `f` is off by");
}
