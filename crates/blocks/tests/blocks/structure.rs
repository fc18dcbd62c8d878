//! Order and nesting, single blocks, and the description of the graph.

use ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace_blocks::{Block, ModelDefinition, System};

use crate::models::*;

/// The RBC model with one block per definition, of which the first `inside` join labour in a solved block.
fn nested(definitions: &[&str], inside: usize) -> ModelDefinition {
    let mut blocks: Vec<Block> = definitions.iter().map(|text| simple(&text[..1], &[text])).collect();
    let inner = solved("labour", blocks.drain(..inside).collect(), &["L"], &RBC_CONDITIONS[..1]);
    blocks.push(Block::Solved(inner));
    ModelDefinition { root: solved("", blocks, &["K"], &RBC_CONDITIONS[1..]), ..rbc() }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn order_and_nesting_change_no_answer(definitions in Just(RBC.to_vec()).prop_shuffle(), inside in 0..=5usize) {
        let shocks = [decaying("Z", 0.05, 0.8, 60)];
        let [found, expected] = [nested(&definitions, inside), rbc()].map(|model| {
            let mut dynamics = dynamics(&model, 60);
            [dynamics.linear(&shocks).unwrap(), dynamics.nonlinear(&shocks).unwrap()]
        });
        for (found, expected) in found.iter().zip(&expected) {
            for (name, path) in &expected.series {
                assert_close(found.get(name).unwrap(), path, 1e-12);
            }
        }
    }
}

#[test]
fn a_block_alone_holds_everything_else_fixed() {
    let pricing =
        solved("pricing", vec![simple("flow", &["flow = 2 * d"])], &["p"], &["value: p = flow + p(+1) / 2"]);
    let mut model = model(&["z: 1"], &["d = z + p(-1) / 10"], &[], &[]);
    model.root.blocks.push(Block::Solved(pricing));
    let mut dynamics = dynamics(&model, 6);

    let discounted =
        Array2::from_shape_fn((6, 6), |(t, s)| if s >= t { 2.0 * 0.5f64.powi((s - t) as i32) } else { 0.0 });
    assert_close(
        dynamics.block_jacobian("pricing", &["d"], &["p"]).unwrap().get("p", "d").unwrap(),
        &discounted,
        1e-15,
    );
    let lag = Array2::from_shape_fn((6, 6), |(t, s)| if s + 1 == t { 0.1 } else { 0.0 });
    assert_close(dynamics.block_jacobian("main", &["p"], &[]).unwrap().get("d", "p").unwrap(), &lag, 1e-15);
}

#[test]
fn asking_for_few_outputs_first_changes_no_later_answer() {
    let model = model(&["z: 1"], &["twice = 2 * x"], &["x"], &["law: x = z + x(-1) / 2"]);
    let mut dynamics = dynamics(&model, 3);
    assert_eq!(dynamics.jacobian(&["z"], &["x"]).unwrap().outputs, ["x"]);
    assert_close(
        dynamics.linear(&[impulse("z", 1.0, 0)]).unwrap().get("twice").unwrap(),
        &[2.0, 1.0, 0.5],
        1e-15,
    );
}

#[test]
fn the_description_sorts_blocks() {
    let description =
        System::compile(&nested(&[RBC[3], RBC[4], RBC[2], RBC[1], RBC[0]], 1)).unwrap().describe();
    let position = |name| description.blocks.iter().position(|block| block.name == name).unwrap();
    assert!(position("Y") < position("r"));
    assert_eq!(position("I"), position("labour") + 1);
    assert_eq!(description.blocks[position("I")].inputs, ["delta", "K"]);
    assert_eq!(description.blocks[position("labour")].conditions, ["goods"]);
    assert_eq!(description.calibrated, ["vphi", "beta", "Z"]);
}

#[test]
fn a_condition_may_take_the_name_of_its_residual() {
    let model = model(&[], &["gap = x - 2"], &["x"], &["gap: gap"]);
    assert_eq!(steady(&model).unwrap().value("x"), Some(2.0));
}

#[test]
fn a_shock_moves_only_the_parameter_named() {
    let paths = dynamics(&model(&["a: 1", "b: 2 * a"], &["y = a + b"], &[], &[]), 1)
        .nonlinear(&[impulse("a", 1.0, 0)])
        .unwrap();
    assert_eq!(paths.get("y").unwrap(), [1.0]);
    assert_eq!(paths.warnings[0].code(), "derived-parameter");
}
