//! A small Krusell-Smith economy.

use seqspace_blocks::{Block, ModelDefinition, System};
use seqspace_household::Definition;

use crate::models::*;

const HORIZON: usize = 80;

/// A household that reports `assets`, discounts by `beta` and earns `rate`.
fn household(name: &str, assets: &str, beta: &str, rate: &str) -> Block {
    let definition = Definition {
        states: named(&["e: rouwenhorst(0.9, 0.6, 3)", "a: log_grid(a_min, 100, n_a)"]),
        guess: named(&["Va: 1 / (0.1 * (a + w * e))"]),
        steps: formulas(&[
            &format!("cash = (1 + {rate}) * a + w * e"),
            &format!("c_endo = 1 / ({beta} * expect(Va(+1)))"),
            "saving = max(interp(cash, c_endo + a, a), a_min)",
            "c = cash - saving",
            &format!("Va = (1 + {rate}) / c"),
        ]),
        moves: named(&["a: saving"]),
        outputs: named(&[&format!("{assets}: saving"), &format!("C_{name}: c")]),
        ..Definition::default()
    };
    Block::Household { name: name.to_owned(), definition }
}

fn economy(households: Vec<Block>, market: &str) -> ModelDefinition {
    let mut model =
        model(&["alpha: 0.11", "delta: 0.025", "L: 1", "a_min: 0", "n_a: 60"], &RBC[..4], &["K"], &[market]);
    model.root.blocks.extend(households);
    model.solve_for = vec![between("beta", "0.9", "0.989"), start("Z", "0.9"), start("K", "3")];
    model.so_that = formulas(&["r = 0.01", "Y = 1"]);
    model
}

pub fn krusell_smith() -> ModelDefinition {
    economy(vec![household("all", "A", "beta", "r")], "assets: A = K")
}

#[test]
fn calibration_clears_both_markets_in_few_solves() {
    let steady = steady(&krusell_smith()).unwrap();
    let value = |name| steady.value(name).unwrap();
    assert_close(&[value("A"), value("C_all") + value("I")], &[0.11 / 0.035, 1.0], 1e-9);
    assert!(steady.household_solves() <= 12, "{} solves", steady.household_solves());
    assert_eq!(steady.household("all").unwrap().1.aggregates()[0], value("A"));
    assert_eq!(steady.warnings(), []);
}

#[test]
fn the_equilibrium_jacobian_is_the_derivative_of_nonlinear_paths() {
    let mut dynamics = dynamics(&krusell_smith(), HORIZON);
    assert_jacobian_matches_paths(&mut dynamics, "Z", &[0, 9, HORIZON - 1], 1e-5, 1e-4);
    assert_jacobian_matches_paths(&mut dynamics, "beta", &[5], 1e-5, 1e-4);
}

#[test]
fn small_and_large_shocks_obey_walras_law() {
    let mut dynamics = dynamics(&krusell_smith(), HORIZON);
    for (size, most_passes) in [(0.01, 6), (-0.5, 25), (2.0, 40)] {
        let paths = dynamics.nonlinear(&[decaying("Z", size, 0.8, HORIZON)]).unwrap();
        let spending: Vec<f64> =
            paths.get("C_all").unwrap().iter().zip(paths.get("I").unwrap()).map(|(c, i)| c + i).collect();
        assert_close(&spending, paths.get("Y").unwrap(), 1e-8);
        assert!(paths.iterations <= most_passes, "{} passes for {size}", paths.iterations);
    }
}

#[test]
fn two_equal_halves_behave_as_one_household() {
    let halves = vec![household("one", "A1", "beta", "r"), household("two", "A2", "beta", "r")];
    let shocks = [decaying("Z", 0.02, 0.8, HORIZON)];
    let [found, expected] = [economy(halves, "assets: (A1 + A2) / 2 = K"), krusell_smith()].map(|model| {
        let mut dynamics = dynamics(&model, HORIZON);
        [dynamics.linear(&shocks).unwrap(), dynamics.nonlinear(&shocks).unwrap()]
    });
    for (found, expected) in found.iter().zip(&expected) {
        assert_close(found.get("K").unwrap(), expected.get("K").unwrap(), 1e-8);
    }
}

#[test]
fn a_lagged_input_shifts_the_columns_of_the_households_jacobian() {
    let lagged = economy(vec![household("all", "A", "beta", "r(-1)")], "assets: A = K");
    let [found, plain] = [lagged, krusell_smith()]
        .map(|model| dynamics(&model, 20).block_jacobian("all", &["r"], &["A"]).unwrap());
    let found = found.get("A", "r").unwrap();
    let plain = plain.get("A", "r").unwrap();
    assert_close(found.column(3), plain.column(4), 1e-8);
    assert_close(found.column(19), &[0.0; 20], 0.0);
}

#[test]
fn grids_stay_fixed_along_a_path() {
    let system = System::compile(&krusell_smith()).unwrap();
    assert_eq!(system.check_shock("a_min").unwrap()[0].code(), "fixed-grid");
    assert!(system.check_shock("n_a").unwrap_err().to_string().contains("number of grid points"));
}
