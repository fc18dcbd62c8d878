//! The model, its planner and its cost-push shock.

use seqspace_blocks::{
    AdaptiveSolver, ModelDefinition, Paths, Progress, ShockProfile, ShockShape, SolverSettings, System,
    Unknown,
};
use seqspace_expr::Formula;
use seqspace_ramsey::{Economy, Planner, PolicySolver, Regime, StationaryPlan};

pub const BETA: f64 = 0.99;
pub const KAPPA: f64 = 0.1;
/// The weight of the output gap in the loss.
pub const LAMBDA: f64 = 0.02;
/// The coefficient of the Taylor rule.
pub const PHI: f64 = 1.5;
/// The size and the persistence of the shock.
pub const SIZE: f64 = 0.01;
pub const RHO: f64 = 0.5;
pub const HORIZON: usize = 80;

pub const OBJECTIVE: &str = "-(pi^2 + lambda * x^2) / 2";

pub fn definition() -> ModelDefinition {
    let mut model = ModelDefinition::default();
    for (name, value) in [("beta", BETA), ("kappa", KAPPA), ("lambda", LAMBDA), ("phi", PHI), ("u", 0.0)] {
        model.parameters.push((name.into(), Formula::new(value.to_string(), name)));
    }
    for (unknown, name, condition) in [
        ("x", "demand", "x = x(+1) - (i - pi(+1))"),
        ("pi", "phillips", "pi = beta * pi(+1) + kappa * x + u"),
        ("i", "taylor", "i = phi * pi"),
    ] {
        model.root.unknowns.push(Unknown { name: unknown.into(), guess: None });
        model.root.conditions.push((name.into(), Formula::new(condition, name)));
    }
    model
}

/// The solver for a planner who maximises `objective`, free of the Taylor rule.
pub fn solver(objective: &str, regime: Regime) -> PolicySolver {
    solver_in(&definition(), objective, regime)
}

/// The solver for such a planner in a variant of the model.
pub fn solver_in(model: &ModelDefinition, objective: &str, regime: Regime) -> PolicySolver {
    let progress = Progress::default();
    let steady = System::compile(model).unwrap().steady_state(&progress).unwrap();
    let planner = Planner {
        objective: Formula::new(objective, "objective"),
        discount: Formula::new("beta", "discount"),
        free: vec!["taylor".into()],
        normalise: Vec::new(),
    };
    let economy = Economy::new(&steady, &planner, &progress).unwrap();
    let plan = StationaryPlan::new(&economy, regime, &progress).unwrap();
    let primal = AdaptiveSolver::new(plan.steady().clone(), HORIZON, SolverSettings::default(), &progress);
    PolicySolver::new(plan, primal.unwrap())
}

pub fn cost_push() -> ShockProfile {
    let mut shock = ShockProfile::default();
    shock.add("u", "the shock", 1.0, ShockShape::Decaying { size: SIZE, rho: RHO, start: 0.0 });
    shock
}

/// The path of the shock, times `factor`.
pub fn times_shock(factor: f64) -> Vec<f64> {
    (0..HORIZON).map(|date| factor * SIZE * RHO.powi(date as i32)).collect()
}

#[track_caller]
pub fn assert_path(paths: &Paths, name: &str, expected: &[f64]) {
    let found = paths.get(name).unwrap();
    assert_eq!(found.len(), expected.len());
    for (date, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() < 1e-10, "`{name}` at date {date}: {found}, not {expected}");
    }
}
