//! The three forms of the second derivative against each other and against brute force, and the curvature remedy.

use ndarray::{Array2, Axis};
use seqspace_linalg::dot;

use super::derivatives::{dynamic, steady_paths};
use super::examples::{ALL, Example, HOURS, ONE_ASSET, TWO_ASSETS};
use super::{assert_close, noise};
use crate::second_order::ExpandedPeriod;
use crate::{Curvature, Household, SecondOrderPeriod, Stationary};

const HORIZON: usize = 6;

fn input(household: &Household, name: &str) -> usize {
    household.inputs().iter().position(|input| input.name == name).unwrap()
}

/// Random paths for two inputs.
fn direction(stationary: &Stationary, pair: [usize; 2], seed: u64) -> Array2<f64> {
    let mut noise = noise(seed);
    let mut dx = Array2::zeros((stationary.x.len(), HORIZON));
    for input in pair {
        dx.row_mut(input).mapv_inplace(|_| noise() * stationary.x[input]);
    }
    dx
}

fn second_difference(
    household: &Household,
    stationary: &Stationary,
    dx: &Array2<f64>,
    step: f64,
) -> Array2<f64> {
    let at = |step: f64| {
        household
            .path(stationary, (steady_paths(stationary, dx.ncols()) + step * dx).view())
            .unwrap()
            .aggregates
    };
    (at(step) + at(-step) - 2.0 * at(0.0)) / (step * step)
}

/// `d²/dh²` of the planner's objective in [`SecondOrderPeriod::discounted`].
fn objective_along(period: &SecondOrderPeriod, dx: &Array2<f64>, weights: &[f64], discount: f64) -> f64 {
    let inputs: Vec<usize> = (0..dx.nrows()).collect();
    let outputs: Vec<usize> = (0..weights.len()).collect();
    let expanded = ExpandedPeriod::new(period, &inputs, &outputs).unwrap();
    let multipliers = expanded.first.multipliers(weights, discount, true).unwrap();
    let seconds = seqspace_fakenews::along(&expanded, dx.view(), vec![0.0; period.household.states()]);
    let mut later = dot(&multipliers.social_value, &seconds.last_mass);
    for outputs in seconds.outputs.columns().into_iter().rev() {
        later = dot(weights, &outputs.to_vec()) + discount * later;
    }
    later + dot(&multipliers.promise, &seconds.first_values)
}

#[test]
fn the_three_forms_agree_with_each_other_and_with_brute_force() {
    for (example, curvature) in
        ALL.iter().flat_map(|example| [(example, Curvature::Frozen), (example, Curvature::Smooth)])
    {
        let (household, stationary) = example.solve();
        let period = household.second_order(&stationary, curvature).unwrap();
        let outputs: Vec<usize> = (0..household.outputs().len()).collect();
        let inputs = dynamic(&household);
        for (seed, pair) in
            inputs.iter().zip(inputs.iter().cycle().skip(1)).map(|(a, b)| [*a, *b]).enumerate()
        {
            let what = format!("{}, {curvature:?}, {}", example.name, household.inputs()[pair[0]].name);
            let dx = direction(&stationary, pair, seed as u64);
            let along = period.along(dx.view(), None).unwrap();
            let weights: Vec<f64> = outputs.iter().map(|output| [0.7, -0.4, 0.0][*output]).collect();
            let discounted = period.discounted(&pair, &weights, 0.975, HORIZON).unwrap();
            let mut contracted = Array2::zeros(along.dim());
            let mut objective = 0.0;
            for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let form =
                    |matrix: ndarray::ArrayView2<f64>| dx.row(pair[a]).dot(&matrix.dot(&dx.row(pair[b])));
                let [tensors, swapped] = [[pair[a], pair[b]], [pair[b], pair[a]]]
                    .map(|pair| period.tensors(pair, &outputs, HORIZON).unwrap());
                let slices = period.at_date([pair[a], pair[b]], &outputs, HORIZON, 3).unwrap();
                for &output in &outputs {
                    assert_close(
                        &what,
                        &tensors[output],
                        swapped[output].view().permuted_axes([0, 2, 1]),
                        1e-10,
                    );
                    assert_close(&what, &slices[output], tensors[output].index_axis(Axis(0), 3), 1e-12);
                    for t in 0..HORIZON {
                        contracted[[output, t]] += form(tensors[output].index_axis(Axis(0), t))
                    }
                }
                assert_close(&what, &discounted[a][b], discounted[b][a].t(), 1e-10);
                objective += form(discounted[a][b].view());
            }
            assert_close(&what, &contracted, &along, 1e-10);
            assert_close(&what, &[objective], &[objective_along(&period, &dx, &weights, 0.975)], 1e-10);
            if curvature == Curvature::Frozen {
                // A small step may still cross a knot, and a smaller one has a rounding error of 1e-15 / step².
                let gap = |step: &f64| {
                    seqspace_linalg::max_abs(
                        (second_difference(&household, &stationary, &dx, *step) - &along).as_slice().unwrap(),
                    )
                };
                let least = [3e-3, 1e-3, 3e-4, 1e-4, 3e-5].iter().map(gap).fold(f64::INFINITY, f64::min);
                assert!(
                    least < 1e-4 * seqspace_linalg::max_abs(along.as_slice().unwrap()).max(0.1),
                    "{what}: {least:e}"
                );
            }
        }
    }
}

/// `d²C_t / dh²` for `r_t = r + h 0.8ᵗ`, by a rule or else by a second difference of step `h`.
fn curvature_of(example: &Example, name: &str, output: usize, rule: Result<Curvature, f64>) -> Vec<f64> {
    let (household, stationary) = example.solve();
    let shocked = input(&household, name);
    let dx = Array2::from_shape_fn((stationary.x.len(), 60), |(input, t)| {
        f64::from(input == shocked) * 0.8f64.powi(t as i32)
    });
    let seconds = match rule {
        Ok(rule) => household.second_order(&stationary, rule).unwrap().along(dx.view(), None).unwrap(),
        Err(step) => second_difference(&household, &stationary, &dx, step),
    };
    [0, 1, 5, 20].map(|t| seconds[[output, t]]).to_vec()
}

fn with_text(example: &Example, changes: &[(&str, &str)]) -> Example {
    let text = changes.iter().fold(example.text.to_owned(), |text, (old, new)| text.replace(old, new));
    Example { text: text.leak(), ..*example }
}

#[test]
fn the_remedy_restores_the_curvature_that_interpolation_hides() {
    let household = |points: &str| {
        let changes = [
            ("sd_e, 3", "sd_e, 7"),
            ("a_max, n_a", points),
            ("limit", "0"),
            ("beta", "0.97"),
            ("eis", "0.5"),
        ];
        with_text(&ONE_ASSET, &changes)
    };
    let truth = curvature_of(&household("100, 8000"), "r", 1, Err(0.005));
    assert_close("truth", &truth, &[2.098, 1.593, 1.995, 3.146], 3e-4);
    assert_close(
        "frozen",
        &curvature_of(&household("100, 200"), "r", 1, Ok(Curvature::Frozen)),
        &[2.378, 1.854, 2.176, 3.149],
        3e-4,
    );
    for points in ["100, 200", "100, 1000"] {
        let smooth = curvature_of(&household(points), "r", 1, Ok(Curvature::Smooth));
        println!("{smooth:?}");
        assert!(
            smooth.iter().zip(&truth).all(|(smooth, truth)| (smooth / truth - 1.0).abs() < 0.01),
            "{smooth:?}"
        );
    }
}

#[test]
fn the_remedy_serves_a_limit_that_is_solved_for_and_two_assets() {
    let finer = with_text(&TWO_ASSETS, &[("30, 12", "30, 70"), ("300, 15", "300, 80"), ("1, 8", "1, 40")]);
    for (example, name, output) in
        [(with_text(&HOURS, &[("a_max, 30", "a_max, 400")]), "r", 1), (finer, "rb", 1)]
    {
        let [truth, frozen, smooth] = [Err(0.004), Ok(Curvature::Frozen), Ok(Curvature::Smooth)]
            .map(|rule| curvature_of(&example, name, output, rule));
        let error = |found: &[f64]| found.iter().zip(&truth).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        println!("{truth:?} {frozen:?} {smooth:?}");
        assert!(error(&smooth) < 0.35 * error(&frozen), "{}: {truth:?} {frozen:?} {smooth:?}", example.name);
    }
}
