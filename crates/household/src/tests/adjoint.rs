//! The planner's gradient against differences of its objective, and its derivatives against differences of it.

use ndarray::{Array2, Axis};

use super::adjoint_jacobians::{Cause, adjoint_jacobians};
use super::assert_close;
use super::derivatives::{difference, dynamic, steady_paths};
use super::examples::ALL;
use crate::{Curvature, FULL_ACCURACY, Household, Valuation, ValuedPath};

const HORIZON: usize = 5;
const STEP: f64 = 1e-6;

/// The continuous-time household's own discount factor, which makes its promise singular.
fn valuation(household: &Household) -> Valuation {
    Valuation {
        weights: [0.3, -0.8, 0.0][..household.outputs().len()].to_vec(),
        discount: 0.975,
        keep: 1.0,
        is_instant: false,
    }
}

#[test]
fn the_gradient_along_a_path_is_that_of_the_objective() {
    for example in ALL {
        let (household, stationary) = example.solve();
        let inputs = dynamic(&household);
        let valuation = valuation(&household);
        let adjoint = household.adjoint(&stationary, &inputs, &valuation).unwrap();
        let mut x = steady_paths(&stationary, HORIZON);
        let valuations = vec![valuation.clone(); HORIZON];
        for date in
            household.adjoint_path(&stationary, &adjoint, x.view(), &valuations, None).unwrap().columns()
        {
            assert_close(example.name, date, adjoint.gradient(), 1e-9);
        }
        for input in inputs.iter() {
            x[[*input, 2]] *= 1.001;
        }
        let objective = |x: &Array2<f64>| {
            let ValuedPath { outputs, penalty, left } =
                household.valued_path(&stationary, &adjoint, x.view(), None).unwrap();
            let flows = outputs.t().dot(&ndarray::aview1(&valuation.weights));
            penalty + flows.iter().rev().fold(left, |later, flow| flow + valuation.discount * later)
        };
        let expected = Array2::from_shape_fn((inputs.len(), HORIZON), |(input, date)| {
            let [up, down] = [STEP, -STEP].map(|step| {
                let mut x = x.clone();
                x[[inputs[input], date]] += step;
                objective(&x)
            });
            (up - down) / (2.0 * STEP * valuation.discount.powi(date as i32))
        });
        assert_close(
            example.name,
            &household.adjoint_path(&stationary, &adjoint, x.view(), &valuations, None).unwrap(),
            &expected,
            1e-5,
        );
    }
}

#[test]
fn the_gradient_s_derivatives_match_differences() {
    derivatives_match_differences(1.0, false);
}

#[test]
fn so_do_those_of_a_planner_who_keeps_no_promise() {
    derivatives_match_differences(0.0, false);
    derivatives_match_differences(0.0, true);
}

fn derivatives_match_differences(keep: f64, is_instant: bool) {
    for example in ALL {
        let (household, mut stationary) = example.solve();
        let inputs = dynamic(&household);
        let valuation = Valuation { keep, is_instant, ..valuation(&household) };
        let adjoint = household.adjoint(&stationary, &inputs[1..], &valuation).unwrap();
        let causes = [
            Cause::Input(inputs[0]),
            Cause::Input(inputs[2]),
            Cause::Weight(1),
            Cause::Discount,
            Cause::Keep,
        ];
        let jacobians =
            adjoint_jacobians(&household, &stationary, &adjoint, &causes, HORIZON, Curvature::Frozen)
                .unwrap();
        let moved = |cause: Cause, step: f64, x: &mut [f64], valuation: &mut Valuation| match cause {
            Cause::Input(input) => x[input] += step,
            Cause::Weight(output) => valuation.weights[output] += step,
            Cause::Discount => valuation.discount += step,
            Cause::Keep => valuation.keep += step,
        };
        for ((number, cause), date) in causes
            .into_iter()
            .filter(|cause| keep > 0.0 || *cause != Cause::Keep)
            .enumerate()
            .flat_map(|cause| [(cause, 0), (cause, 3)])
        {
            let [up, down] = [STEP, -STEP].map(|step| {
                let mut x = steady_paths(&stationary, HORIZON);
                let mut own = stationary.x.clone();
                let mut valuations = vec![valuation.clone(); HORIZON];
                moved(cause, step, &mut own, &mut valuations[date]);
                x.column_mut(date).assign(&ndarray::aview1(&own));
                household.adjoint_path(&stationary, &adjoint, x.view(), &valuations, None).unwrap()
            });
            let found: Vec<f64> =
                jacobians.iter().flat_map(|row| row[number].column(date).to_vec()).collect();
            assert_close(
                &format!("{}, {cause:?}", example.name),
                &found,
                &((up - down) / (2.0 * STEP)),
                1e-5,
            );
        }

        for cause in [causes[1], causes[2], causes[3]] {
            // A planner who parts from the households' own discount factor no longer keeps the sum of its promise.
            let valuation = Valuation { discount: 0.96, ..valuation.clone() };
            let adjoint = household.adjoint(&stationary, &inputs[1..], &valuation).unwrap();
            let mut change = (
                vec![0.0; stationary.x.len()],
                Valuation {
                    weights: vec![0.0; valuation.weights.len()],
                    discount: 0.0,
                    keep: 0.0,
                    is_instant: false,
                },
            );
            moved(cause, 1.0, &mut change.0, &mut change.1);
            let found = household.adjoint_derivatives(&mut stationary, &adjoint, &[change], 1e-11).unwrap();
            let [up, down] = [0.3 * STEP, -0.3 * STEP].map(|step| {
                let mut x = stationary.x.clone();
                let mut valuation = valuation.clone();
                moved(cause, step, &mut x, &mut valuation);
                let stationary = household.stationary(&x, Some(&stationary), FULL_ACCURACY).unwrap();
                household.adjoint(&stationary, &inputs[1..], &valuation).unwrap()
            });
            let expected = difference(up.gradient(), down.gradient(), 0.3 * STEP);
            assert_close(
                &format!("{}, {cause:?} at rest", example.name),
                found.index_axis(Axis(1), 0),
                &expected,
                1e-3,
            );
        }
    }
}
