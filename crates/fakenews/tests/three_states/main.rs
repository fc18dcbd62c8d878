//! Every recursion against finite differences of a nonlinear simulation, on a period written out by hand.

mod model;
mod period;

use ndarray::{Array1, Array2, array, aview1};
use seqspace_fakenews::{
    UncommittedGradient, along, at_date, discounted_hessians, jacobians, promise_effects, tensors,
};

use model::{INPUTS, Path, Results, STATES, Stationary, TIMINGS, index};
use period::{DISCOUNT, Planner, ThreeStates, WEIGHTS};

const HORIZON: usize = 5;
/// A second difference then has a truncation error of about 1e-7, and a rounding error of about as much.
const STEP: f64 = 2e-4;
const TOLERANCE: f64 = 5e-6;

#[track_caller]
fn assert_close(found: f64, expected: f64, at: impl std::fmt::Debug) {
    assert!((found - expected).abs() < TOLERANCE, "at {at:?}: {found}, not {expected}");
}

fn first_difference(function: impl Fn(f64) -> f64) -> f64 {
    (function(STEP) - function(-STEP)) / (2.0 * STEP)
}

fn mixed_difference(function: impl Fn(f64, f64) -> f64) -> f64 {
    first_difference(|a| first_difference(|b| function(a, b)))
}

/// The path from the stationary distribution, when each `[input, date]` deviates by its step.
fn path(stationary: &Stationary, steps: &[([usize; 2], f64)]) -> Path {
    let mut x = Array2::zeros((INPUTS, HORIZON));
    for &(at, step) in steps {
        x[at] += step;
    }
    stationary.simulate(&x, &stationary.mass)
}

const PAIRS: [[usize; 2]; 4] = [[0, 0], [0, 1], [1, 0], [1, 1]];

#[test]
fn jacobians_match_differences() {
    // Up to two outputs share a basis, and more are compressed apart.
    for outputs in 1..=TIMINGS.len() {
        let period = ThreeStates::new(outputs);
        let inputs = [1, 0];
        let found = jacobians(&period, &inputs, HORIZON);
        assert_eq!(found.len(), outputs);
        for (output, row) in found.iter().enumerate() {
            for (position, input) in inputs.into_iter().enumerate() {
                for ((t, s), &found) in row[position].indexed_iter() {
                    let level = |step| path(&period.stationary, &[([input, s], step)]).outputs[[output, t]];
                    assert_close(found, first_difference(level), [output, input, t, s]);
                }
            }
        }
    }
}

/// `d²Y_t / da_k db_m`.
fn second_derivative(period: &ThreeStates, output: usize, [a, b]: [usize; 2], [t, k, m]: [usize; 3]) -> f64 {
    mixed_difference(|first, second| {
        path(&period.stationary, &[([a, k], first), ([b, m], second)]).outputs[[output, t]]
    })
}

#[test]
fn tensors_match_differences() {
    let period = ThreeStates::new(TIMINGS.len());
    for pair in PAIRS {
        let found = tensors(&period, pair, HORIZON);
        for output in 0..TIMINGS.len() {
            assert_eq!(found[output].dim(), (HORIZON, HORIZON, HORIZON));
            for ((t, k, m), &found) in found[output].indexed_iter() {
                assert_close(
                    found,
                    second_derivative(&period, output, pair, [t, k, m]),
                    (output, pair, t, k, m),
                );
            }
        }
    }
}

#[test]
fn the_hessian_at_a_date_matches_differences() {
    let period = ThreeStates::new(TIMINGS.len());
    for pair in PAIRS {
        for t in [0, 2, HORIZON - 1] {
            let found = at_date(&period, pair, HORIZON, t);
            assert_eq!(found.len(), TIMINGS.len());
            for (output, hessian) in found.iter().enumerate() {
                for ((k, m), &found) in hessian.indexed_iter() {
                    assert_close(
                        found,
                        second_derivative(&period, output, pair, [t, k, m]),
                        (output, pair, t, k, m),
                    );
                }
            }
        }
    }
}

#[test]
fn the_second_derivative_along_a_direction_matches_differences() {
    let period = ThreeStates::new(TIMINGS.len());
    let stationary = &period.stationary;
    let dx = array![[0.5, -0.3, 0.0, 0.8, 0.2], [0.1, 0.7, -0.6, 0.0, -0.4]];
    let moved = array![0.3, -0.1, -0.2];
    let found = along(&period, dx.view(), moved.to_vec());
    let difference = |measure: &dyn Fn(Path) -> f64| {
        mixed_difference(|a, b| {
            measure(stationary.simulate(&((a + b) * &dx), &(&stationary.mass + (a + b) * &moved)))
        })
    };
    assert_eq!(found.outputs.dim(), (TIMINGS.len(), HORIZON));
    for (at, &found) in found.outputs.indexed_iter() {
        assert_close(found, difference(&|path| path.outputs[at]), at);
    }
    for state in 0..STATES {
        assert_close(found.last_mass[state], difference(&|path| path.masses[HORIZON][state]), state);
        assert_close(found.first_values[state], difference(&|path| path.periods[0].values[state]), state);
    }
}

#[test]
fn the_discounted_hessian_matches_differences_of_the_planner_s_objective() {
    let planner = Planner::new(true);
    let objective = |path: Path| {
        let flows = aview1(&WEIGHTS).dot(&path.outputs);
        let left = planner.social_value.dot(&path.masses[HORIZON]);
        planner.promise.dot(&path.periods[0].values)
            + flows.iter().rev().fold(left, |later, flow| flow + DISCOUNT * later)
    };
    let found = discounted_hessians(&planner, HORIZON);
    for [a, b] in PAIRS {
        assert_eq!(found[a][b].dim(), (HORIZON, HORIZON));
        for ((k, m), &found) in found[a][b].indexed_iter() {
            let level = |first, second| {
                objective(path(&planner.period.stationary, &[([a, k], first), ([b, m], second)]))
            };
            assert_close(found, mixed_difference(level), [a, b, k, m]);
        }
    }
}

#[test]
fn the_effects_on_the_promise_match_differences() {
    let Planner { period, promise, .. } = Planner::new(true);
    for input in 0..INPUTS {
        let found = promise_effects(&period, &promise.to_vec(), input, HORIZON);
        assert_eq!(found.len(), HORIZON);
        for (date, found) in found.into_iter().enumerate() {
            let penalty =
                |step| promise.dot(&path(&period.stationary, &[([input, date], step)]).periods[0].values);
            assert_close(found, first_difference(penalty), [input, date]);
        }
    }
}

/// What moves the gradient of a planner who keeps no promise, at one date.
#[derive(Clone, Copy, Debug)]
enum Cause {
    Input(usize),
    Weight(usize),
    Discount,
}

/// `g_t`, when `cause` deviates by `step` at date `s`. The planner of `t` takes tomorrow's `v` and `λ` as given.
fn uncommitted_gradient(
    planner: &Planner,
    chosen: usize,
    t: usize,
    cause: Cause,
    s: usize,
    step: f64,
) -> f64 {
    let mut steps = Vec::new();
    let mut weights = [WEIGHTS; HORIZON];
    let mut discounts = [DISCOUNT; HORIZON];
    match cause {
        Cause::Input(input) => steps.push(([input, s], step)),
        Cause::Weight(output) => weights[s][output] += step,
        Cause::Discount => discounts[s] += step,
    }
    let path = path(&planner.period.stationary, &steps);
    let mut later = planner.social_value.clone();
    for date in (t + 1..HORIZON).rev() {
        later = path.periods[date].social_value(aview1(&weights[date]), &(discounts[date] * later));
    }
    let unit = Array1::from_shape_fn(INPUTS, |input| f64::from(input == chosen));
    let direction = index(aview1(&[0.0; STATES]), unit.view());
    first_difference(|deviation| {
        let today = Results::at(&(&path.indices[t] + deviation * &direction), 0);
        path.masses[t].dot(&today.social_value(aview1(&weights[t]), &(discounts[t] * &later)))
    })
}

#[test]
fn the_jacobians_of_an_uncommitted_gradient_match_differences() {
    let planner = Planner::new(false);
    let tangents = (0..INPUTS).map(|input| planner.period.unit_tangent(STATES + input));
    let gradient = UncommittedGradient::new(&planner, tangents, HORIZON);
    let in_inputs = gradient.in_inputs();
    let causes = [Cause::Input(0), Cause::Input(1), Cause::Weight(0), Cause::Weight(1), Cause::Discount];
    for (chosen, in_inputs) in in_inputs.iter().enumerate() {
        for cause in causes {
            let found = match cause {
                Cause::Input(input) => in_inputs[input].clone(),
                Cause::Weight(output) => gradient.in_weight(chosen, output),
                Cause::Discount => gradient.in_discount(chosen, &planner.social_value.to_vec()),
            };
            for ((t, s), &found) in found.indexed_iter() {
                let expected =
                    first_difference(|step| uncommitted_gradient(&planner, chosen, t, cause, s, step));
                assert_close(found, expected, (chosen, cause, t, s));
            }
        }
    }
}
