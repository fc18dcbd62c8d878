//! Tangent against differences, adjoint against tangent, fake news against brute force.

use ndarray::Array2;
use seqspace_linalg::dot;

use super::examples::ALL;
use super::{assert_close, noise};
use crate::arrays::Slot;
use crate::frame::Frame;
use crate::linear::{Linear, Tangents};
use crate::{FULL_ACCURACY, Household, Stationary, When};

/// The inputs that can move along a path.
pub fn dynamic(household: &Household) -> Vec<usize> {
    (0..household.inputs().len())
        .filter(|input| matches!(household.inputs()[*input].when, When::Shift(_)))
        .collect()
}

pub fn results(household: &Household) -> Vec<Slot> {
    let layout = &household.layout;
    let mut slots: Vec<Slot> = layout.today_slots().chain(layout.forward_slots()).collect();
    slots.sort_unstable();
    slots.dedup();
    slots
}

/// A random change of the inputs and of tomorrow's values.
pub struct Direction {
    pub x: Vec<f64>,
    pub values: Vec<f64>,
}

impl Direction {
    pub fn new(household: &Household, stationary: &Stationary, seed: u64) -> Direction {
        let mut noise = noise(seed);
        let mut x = vec![0.0; stationary.x.len()];
        for input in dynamic(household) {
            x[input] = noise() * stationary.x[input];
        }
        let values =
            household.values_of(&stationary.frame).iter().map(|value| 0.002 * value * noise()).collect();
        Direction { x, values }
    }

    pub fn tangent(&self, household: &Household, linear: &Linear) -> Tangents {
        let mut tangents = linear.zeros();
        linear.seed(&mut tangents, &self.x);
        household.seed_tomorrow(&mut tangents, &self.values);
        linear.tangent(&mut tangents, &linear.needed(results(household)));
        tangents
    }

    pub fn frame(&self, household: &Household, stationary: &Stationary, step: f64) -> Frame {
        let mut frame = stationary.frame.clone();
        let mut values = household.values_of(&frame);
        seqspace_linalg::axpy(&mut values, step, &self.values);
        household.set_tomorrow(&mut frame, &values);
        household.period.set_inputs(&mut frame, |input| stationary.x[input] + step * self.x[input]);
        household.period.run(&mut frame).unwrap();
        frame
    }
}

pub fn difference(up: &[f64], down: &[f64], step: f64) -> Vec<f64> {
    up.iter().zip(down).map(|(up, down)| (up - down) / (2.0 * step)).collect()
}

#[test]
fn tangents_match_differences_and_adjoints_match_tangents() {
    for example in ALL {
        let (household, stationary) = example.solve();
        let inputs = dynamic(&household);
        let linear = household.linearise(&stationary.frame, &inputs).unwrap();
        for seed in 1..4 {
            let direction = Direction::new(&household, &stationary, seed);
            let mut tangent = direction.tangent(&household, &linear);
            let [up, down] = [1e-7, -1e-7].map(|step| direction.frame(&household, &stationary, step));
            let mut cotangent = linear.zeros();
            let mut noise = noise(seed + 10);
            let mut forward = 0.0;
            for slot in results(&household) {
                let expected = difference(&up.arrays[slot], &down.arrays[slot], 1e-7);
                let found = tangent.entry(slot, expected.len());
                assert_close(example.name, &*found, &expected, 2e-5);
                let weights: Vec<f64> = found.iter().map(|_| noise()).collect();
                forward += dot(&weights, found);
                cotangent.add(slot, 1.0, &weights);
            }
            linear.adjoint(&mut cotangent);
            let mut values = direction.values.clone();
            household.read_tomorrow(&cotangent, &mut values);
            let moved: Vec<f64> = inputs.iter().map(|input| direction.x[*input]).collect();
            let backward =
                dot(&linear.input_gradient(&cotangent, &inputs), &moved) + dot(&values, &direction.values);
            assert_close(example.name, &[backward], &[forward], 1e-10);
        }
    }
}

pub fn steady_paths(stationary: &Stationary, horizon: usize) -> Array2<f64> {
    Array2::from_shape_fn((stationary.x.len(), horizon), |(input, _)| stationary.x[input])
}

#[test]
fn fake_news_matches_brute_force_in_every_column() {
    let horizon = 7;
    let step = 1e-6;
    for example in ALL {
        let (household, stationary) = example.solve();
        let inputs = dynamic(&household);
        let outputs = (0..household.outputs().len()).collect::<Vec<_>>();
        let jacobians = household.jacobians(&stationary, &inputs, &outputs, horizon).unwrap();
        for (position, &input) in inputs.iter().enumerate() {
            for date in 0..horizon {
                let [up, down] = [step, -step].map(|step| {
                    let mut x = steady_paths(&stationary, horizon);
                    x[[input, date]] += step;
                    household.path(&stationary, x.view()).unwrap().aggregates
                });
                let found =
                    Array2::from_shape_fn(up.dim(), |(output, t)| jacobians[output][position][[t, date]]);
                let what = format!("{}, {} at {date}", example.name, household.inputs()[input].name);
                assert_close(&what, &found, &((up - down) / (2.0 * step)), 5e-6);
            }
        }
    }
}

#[test]
fn stationary_derivatives_match_differences() {
    for example in ALL {
        let (household, mut stationary) = example.solve();
        let mut noise = noise(5);
        // The grids and chains move too.
        let moved = |(input, level): (&crate::Input, &f64)| {
            if input.when == When::Size { 0.0 } else { noise() * level }
        };
        let direction: Vec<f64> = household.inputs().iter().zip(&stationary.x).map(moved).collect();
        let found = household
            .stationary_derivatives(&mut stationary, std::slice::from_ref(&direction), 1e-10)
            .unwrap();
        let [up, down] = [1e-6, -1e-6].map(|step| {
            let x: Vec<f64> =
                stationary.x.iter().zip(&direction).map(|(level, change)| level + step * change).collect();
            household.stationary(&x, Some(&stationary), FULL_ACCURACY).unwrap()
        });
        assert_close(example.name, &found, &difference(up.aggregates(), down.aggregates(), 1e-6), 2e-5);
    }
}

#[test]
fn with_no_shock_nothing_moves_and_mass_is_conserved() {
    for example in ALL {
        let (household, stationary) = example.solve();
        assert!((stationary.mass.iter().sum::<f64>() - 1.0).abs() < 1e-13);
        assert!(stationary.mass.iter().all(|mass| *mass > -1e-14), "{}", example.name);
        let path = household.path(&stationary, steady_paths(&stationary, 200).view()).unwrap();
        for column in path.aggregates.columns() {
            assert_close(example.name, column, stationary.aggregates(), 1e-9);
        }
    }
}

#[test]
fn a_brief_path_equals_the_whole_one() {
    for example in ALL {
        let (household, stationary) = example.solve();
        let mut x = steady_paths(&stationary, 15);
        let mut noise = noise(3);
        for input in dynamic(&household) {
            for date in 0..4 {
                x[[input, date]] *= 1.0 + 0.01 * noise();
            }
        }
        let brief = household.brief_path(&stationary, x.slice(ndarray::s![.., ..4]), None, 15).unwrap();
        assert_close(example.name, &brief, &household.path(&stationary, x.view()).unwrap().aggregates, 1e-10);
    }
}
