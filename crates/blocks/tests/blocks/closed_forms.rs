//! Models whose solutions are known.

use crate::models::*;

#[test]
fn brock_mirman_saves_a_constant_share_after_any_shock() {
    let alpha = 0.3f64;
    let beta = 0.96;
    let horizon = 120;
    let model = model(
        &["alpha: 0.3", "beta: 0.96", "Z: 1"],
        &["Y = Z * K(-1)^alpha", "C = Y - K"],
        &["K"],
        &["euler: 1 / C = beta * alpha * Y(+1) / K / C(+1)"],
    );
    let rest = (alpha * beta).powf(1.0 / (1.0 - alpha));
    assert_close([&steady(&model).unwrap().value("K").unwrap()], [&rest], 1e-14);

    let mut dynamics = dynamics(&model, horizon);
    for size in [0.01, -0.95, 30.0] {
        let shock = decaying("Z", size, 0.7, horizon);
        let mut level = rest;
        let mut first_order = 0.0;
        let mut exact = Vec::new();
        let mut linear = Vec::new();
        for dz in &shock.path {
            level = alpha * beta * (1.0 + dz) * level.powf(alpha);
            first_order = rest * dz + alpha * first_order;
            exact.push(level - rest);
            linear.push(first_order);
        }
        let shocks = [shock];
        assert_close(dynamics.linear(&shocks).unwrap().get("K").unwrap(), &linear, 1e-12);
        assert_close(dynamics.nonlinear(&shocks).unwrap().get("K").unwrap(), &exact, 1e-11);
    }
}

#[test]
fn new_keynesian_responses_match_undetermined_coefficients() {
    let beta = 0.99;
    let kappa = 0.1;
    let phi = 1.5;
    let rho = 0.6;
    let horizon = 5000;
    let mut dynamics = dynamics(&new_keynesian("i = phi * pi + v"), horizon);
    let gain = 1.0 / ((1.0 - beta * rho) * (1.0 - rho) + kappa * (phi - rho));
    let shocks = [decaying("v", 0.004, rho, horizon), decaying("v", 0.006, rho, horizon)];
    for paths in [dynamics.linear(&shocks).unwrap(), dynamics.nonlinear(&shocks).unwrap()] {
        assert_close(paths.get("pi").unwrap(), &decaying("", -0.01 * kappa * gain, rho, horizon).path, 1e-14);
        assert_close(
            paths.get("x").unwrap(),
            &decaying("", -0.01 * (1.0 - beta * rho) * gain, rho, horizon).path,
            1e-14,
        );
        assert_eq!(paths.warnings, []);
    }
}

#[test]
fn a_lower_bound_on_the_interest_rate_matches_backward_induction() {
    let shock = decaying("rn", -0.03, 0.85, 150);
    let paths = dynamics(&new_keynesian("i = max(phi * pi + rn + v, -0.01)"), 150)
        .nonlinear(std::slice::from_ref(&shock))
        .unwrap();
    let mut x = 0.0;
    let mut pi = 0.0;
    let mut expected = Vec::new();
    for &rn in shock.path.iter().rev() {
        x = if rn < -0.01 { x + 0.01 + pi + rn } else { 0.0 };
        pi = 0.99 * pi + 0.1 * x;
        expected.insert(0, x);
    }
    assert!(expected[0] < -0.05);
    assert_close(paths.get("x").unwrap(), &expected, 1e-13);
}

#[test]
fn leads_and_lags_of_any_length_read_the_steady_state_outside_the_horizon() {
    let model =
        model(&["z: 1"], &["a = z(+2) * z(-1)", "b = a(-3) + z(+50) + z(-50)", "gap = a / ss(a)"], &[], &[]);
    let mut dynamics = dynamics(&model, 6);
    let shocks = [impulse("z", 0.5, 1), impulse("z", 1.0, 4)];
    let linear = dynamics.linear(&shocks).unwrap();
    let nonlinear = dynamics.nonlinear(&shocks).unwrap();
    assert_eq!(linear.get("b").unwrap(), [0.0, 0.0, 0.0, 0.0, 0.0, 1.5]);
    assert_eq!(nonlinear.get("b").unwrap(), [0.0, 0.0, 0.0, 0.0, 0.0, 2.0]);
    assert_eq!(nonlinear.get("gap").unwrap(), [0.0, 0.0, 2.0, 0.0, 0.0, 1.0]);
}

#[test]
fn the_equilibrium_jacobian_is_the_derivative_of_nonlinear_paths() {
    let mut dynamics = dynamics(&rbc(), 40);
    for input in ["Z", "beta", "alpha"] {
        assert_jacobian_matches_paths(&mut dynamics, input, &[0, 7, 39], 1e-6, 1e-7);
    }
}

#[test]
fn newton_needs_few_passes_and_none_wasted_on_no_shock() {
    let mut dynamics = dynamics(&rbc(), 300);
    assert!(dynamics.nonlinear(&[decaying("Z", 0.1, 0.8, 300)]).unwrap().iterations <= 5);
    let still = dynamics.nonlinear(&[]).unwrap();
    assert_eq!(still.iterations, 1);
    assert_close(still.get("K").unwrap(), &[0.0; 300], 1e-15);
}
