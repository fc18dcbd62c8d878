//! Random systems, dealt at random into nested blocks, against plain iteration on their equations.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace_blocks::{Block, ModelDefinition, Solved};

use crate::models::*;

const COUNT: usize = 7;
/// Effects at least halve over each lead or lag, so nothing is left of them at this date.
const HORIZON: usize = 60;
const GROUPS: usize = 4;

/// `x = z + sum of weight * (tanh(x_other(shift) + OFFSET) - tanh(OFFSET))`: a contraction, at rest at zero.
#[derive(Clone, Debug)]
struct Equation {
    terms: Vec<(f64, usize, isize)>,
    /// A definition may read only earlier variables and unknowns; other equations become conditions.
    wants_to_be_unknown: bool,
    group: usize,
}

const OFFSET: f64 = 0.5;

fn equations() -> impl Strategy<Value = Vec<Equation>> {
    let terms = prop::collection::vec((-0.1..0.1, 0..COUNT, -2..=2isize), 1..=3);
    let equation = (terms, prop::bool::weighted(0.2), 0..GROUPS)
        .prop_map(|(terms, wants_to_be_unknown, group)| Equation { terms, wants_to_be_unknown, group });
    prop::collection::vec(equation, COUNT)
}

/// Group 0 is the model, and group `g` lies inside group `parents[g - 1] % g`.
fn arranged(equations: &[Equation], order: &[usize], parents: &[usize]) -> ModelDefinition {
    let mut groups: Vec<Solved> =
        (0..GROUPS).map(|group| solved(&format!("g{group}"), vec![], &[], &[])).collect();
    for &index in order {
        let Equation { terms, wants_to_be_unknown, group } = &equations[index];
        let term = |(weight, other, shift): &_| {
            format!(" + {weight} * (tanh(x{other}({shift}) + {OFFSET}) - tanh({OFFSET}))")
        };
        let name = format!("x{index}");
        let group = &mut groups[*group];
        let text = format!("{name} = z{}", terms.iter().map(term).collect::<String>());
        let closes_a_loop = equations[..=index].iter().flat_map(|it| &it.terms).any(|term| term.1 == index);
        if *wants_to_be_unknown || closes_a_loop {
            let own = solved("", vec![], &[&name], &[&format!("c{index}: {text}")]);
            group.unknowns.extend(own.unknowns);
            group.conditions.extend(own.conditions);
        } else {
            group.blocks.push(simple(&format!("b{index}"), &[&text]));
        }
    }
    for group in (1..GROUPS).rev() {
        let inner = groups.remove(group);
        groups[parents[group - 1] % group].blocks.push(Block::Solved(inner));
    }
    ModelDefinition { parameters: named(&["z: 0"]), root: groups.remove(0), ..ModelDefinition::default() }
}

fn iterate(equations: &[Equation], shock: &[f64], effect: impl Fn(f64) -> f64) -> Vec<Vec<f64>> {
    let mut paths = vec![vec![0.0; HORIZON]; COUNT];
    for _ in 0..30 {
        let at =
            |other: usize, date: Option<usize>| *date.and_then(|date| paths[other].get(date)).unwrap_or(&0.0);
        let next = |equation: &Equation, date: usize| {
            let terms = equation.terms.iter();
            terms.fold(*shock.get(date).unwrap_or(&0.0), |sum, &(weight, other, shift)| {
                sum + weight * effect(at(other, date.checked_add_signed(shift)))
            })
        };
        paths = equations.iter().map(|it| (0..HORIZON).map(|date| next(it, date)).collect()).collect();
    }
    paths
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_order_and_nesting_gives_the_one_answer(
        equations in equations(),
        order in Just((0..COUNT).collect::<Vec<_>>()).prop_shuffle(),
        parents in prop::collection::vec(0..6usize, GROUPS - 1),
    ) {
        let shocks = [impulse("z", 0.5, 3)];
        let mut dynamics = dynamics(&arranged(&equations, &order, &parents), HORIZON);
        let linear = iterate(&equations, &shocks[0].path, |x| x / OFFSET.cosh().powi(2));
        let nonlinear = iterate(&equations, &shocks[0].path, |x| (x + OFFSET).tanh() - OFFSET.tanh());
        for (found, expected) in [(dynamics.linear(&shocks), linear), (dynamics.nonlinear(&shocks), nonlinear)] {
            let found = found.unwrap();
            for (index, path) in expected.iter().enumerate() {
                assert_close(found.get(&format!("x{index}")).unwrap(), path, 1e-9);
            }
        }
    }
}
