//! Shorthand for writing models, and the models that several tests share.

use seqspace_blocks::{
    Block, Error, Guess, ModelDefinition, PathSolver, Progress, Shock, Solved, SolvedSteadyState, System,
    Unknown,
};
use seqspace_expr::Formula;

pub fn formula(text: &str) -> Formula {
    Formula::new(text, "test")
}

pub fn formulas(texts: &[&str]) -> Vec<Formula> {
    texts.iter().copied().map(formula).collect()
}

/// Each text is `name: formula`.
pub fn named(texts: &[&str]) -> Vec<(String, Formula)> {
    texts
        .iter()
        .map(|text| text.split_once(": ").unwrap())
        .map(|(name, text)| (name.to_owned(), formula(text)))
        .collect()
}

pub fn simple(name: &str, define: &[&str]) -> Block {
    Block::Simple { name: name.to_owned(), define: formulas(define) }
}

pub fn solved(name: &str, blocks: Vec<Block>, unknowns: &[&str], conditions: &[&str]) -> Solved {
    let unknowns = unknowns.iter().map(|name| Unknown { name: (*name).to_owned(), guess: None }).collect();
    Solved { name: name.to_owned(), blocks, unknowns, conditions: named(conditions) }
}

pub fn model(
    parameters: &[&str],
    define: &[&str],
    unknowns: &[&str],
    conditions: &[&str],
) -> ModelDefinition {
    let root = solved("", vec![simple("main", define)], unknowns, conditions);
    ModelDefinition { parameters: named(parameters), root, ..ModelDefinition::default() }
}

pub fn start(name: &str, start: &str) -> (String, Guess) {
    (name.to_owned(), Guess { start: Some(formula(start)), ..Guess::default() })
}

pub fn between(name: &str, lower: &str, upper: &str) -> (String, Guess) {
    (name.to_owned(), Guess { start: None, lower: Some(formula(lower)), upper: Some(formula(upper)) })
}

pub fn steady(model: &ModelDefinition) -> Result<SolvedSteadyState, Error> {
    System::compile(model)?.steady_state(&Progress::default())
}

pub fn dynamics(model: &ModelDefinition, horizon: usize) -> PathSolver {
    PathSolver::new(&steady(model).unwrap(), horizon, &Progress::default()).unwrap()
}

pub fn decaying(input: &str, size: f64, rho: f64, horizon: usize) -> Shock {
    Shock { input: input.to_owned(), path: (0..horizon).map(|t| size * rho.powi(t as i32)).collect() }
}

pub fn impulse(input: &str, size: f64, date: usize) -> Shock {
    Shock { input: input.to_owned(), path: (0..=date).map(|t| if t == date { size } else { 0.0 }).collect() }
}

#[track_caller]
pub fn assert_close<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let found = Vec::from_iter(found);
    let expected = Vec::from_iter(expected);
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.into_iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance, "at {index}: {found} against {expected}");
    }
}

/// Columns of the general-equilibrium Jacobian against central differences of nonlinear paths.
pub fn assert_jacobian_matches_paths(
    dynamics: &mut PathSolver,
    input: &str,
    dates: &[usize],
    step: f64,
    tolerance: f64,
) {
    let jacobians = dynamics.jacobian(&[input], &[]).unwrap();
    for &date in dates {
        let [up, down] = [step, -step].map(|size| dynamics.nonlinear(&[impulse(input, size, date)]).unwrap());
        for output in &jacobians.outputs {
            let pairs = up.get(output).unwrap().iter().zip(down.get(output).unwrap());
            let differences: Vec<f64> = pairs.map(|(up, down)| (up - down) / (2.0 * step)).collect();
            assert_close(jacobians.get(output, input).unwrap().column(date), &differences, tolerance);
        }
    }
}

pub const RBC: [&str; 5] = [
    "Y = Z * K(-1)^alpha * L^(1 - alpha)",
    "r = alpha * Y / K(-1) - delta",
    "w = (1 - alpha) * Y / L",
    "I = K - (1 - delta) * K(-1)",
    "C = w / (vphi * L)",
];
pub const RBC_CONDITIONS: [&str; 2] = ["goods: Y = C + I", "euler: 1 / C = beta * (1 + r(+1)) / C(+1)"];

pub fn rbc() -> ModelDefinition {
    ModelDefinition {
        solve_for: vec![start("vphi", "0.9"), start("beta", "0.98"), start("Z", "1"), start("K", "2")],
        so_that: formulas(&["r = 0.01", "Y = 1", "L = 1"]),
        ..model(&["alpha: 0.11", "delta: 0.025"], &RBC, &["K", "L"], &RBC_CONDITIONS)
    }
}

pub fn new_keynesian(rule: &str) -> ModelDefinition {
    model(
        &["beta: 0.99", "kappa: 0.1", "phi: 1.5", "v: 0", "rn: 0"],
        &[rule],
        &["x", "pi"],
        &["demand: x = x(+1) - (i - pi(+1) - rn)", "phillips: pi = beta * pi(+1) + kappa * x"],
    )
}
