//! The economies of Dávila and Schaab under their policy rules, against an independent computation.

use seqspace::{Method, Model};

use crate::cases::{Tolerances, at_node, check_cases, check_columns};
use crate::common::{assert_close, largest, numbers, reference, respond};

const HANK: &str = "davila-schaab-hank";
const TOLERANCES: Tolerances = Tolerances { steady_state: 1e-8, path: path_tolerance };

fn path_tolerance(method: Method, peak: f64) -> f64 {
    let tolerance = if peak < 1e-10 { 1e-10 } else { 1e-6 * peak };
    if method == Method::Nonlinear { tolerance.min(1e-8) } else { tolerance }
}

#[test]
fn hank() {
    check_cases(HANK, &reference("davila-schaab")["hank"], &TOLERANCES);
}

#[test]
fn rank() {
    check_cases("davila-schaab-rank", &reference("davila-schaab")["rank"], &TOLERANCES);
}

#[test]
fn other_grids_steps_and_parameters() {
    check_cases(HANK, &reference("davila-schaab")["sensitivity"], &TOLERANCES);
}

#[test]
fn masses_values_and_consumption() {
    let nodes = &reference("davila-schaab")["nodes"];
    let arrays = ["g", "V", "c"].map(|name| numbers(&nodes[name]));
    for (z, a) in [0, 1].into_iter().flat_map(|z| [0, 1, 2, 12, 13, 30, 60].map(|a| (z, a))) {
        let expected = arrays.iter().map(|array| &array[101 * z + a]);
        assert_close(&format!("node {z}, {a}"), &at_node(HANK, [z, a], ["V", "c"]), expected, 1e-8);
    }
}

#[test]
fn household_jacobians() {
    let model = Model::bundled(HANK).unwrap();
    let mut dynamics = model.steady_state().unwrap().dynamics(model.horizon()).unwrap();
    let jacobians = dynamics.block_jacobians("households", &["r", "N"], &["C"]).unwrap();
    check_columns(&jacobians, &reference("davila-schaab")["household_jacobian"], 1e-7);
}

/// Also with log utility, and a mean productivity other than 1.
#[test]
fn goods_clearing_clears_bonds_and_discounted_utility_is_the_value() {
    for (gamma, z_low) in [(2.0, 0.8), (1.0, 0.7)] {
        let mut model = Model::bundled(HANK).unwrap();
        model.set("gamma", gamma).unwrap();
        model.set("z_low", z_low).unwrap();
        let steady = model.steady_state().unwrap();
        let response = respond(&model, &model.shock("demand").unwrap(), Method::Nonlinear);
        assert!(largest(response.path("B").unwrap()) < 1e-8);
        let level = |name, date| steady.value(name).unwrap() + response.path(name).unwrap()[date];
        let (dt, last) = (steady.value("dt").unwrap(), model.horizon() - 1);
        let earlier = |later: f64, date| dt * level("U", date) + level("beta", date) * later;
        assert_close("welfare", &[(0..last).rev().fold(level("W", last), earlier)], &[level("W", 0)], 1e-8);
    }
}
