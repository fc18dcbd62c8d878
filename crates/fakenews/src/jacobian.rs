//! Jacobians: `J[0,s] = D·dy_s` and `J[t,s] = J[t-1,s-1] + E_{t-1}·P_s`, with `E_t = Kᵗ y`.

use ndarray::{Array2, ArrayView1, s};
use rayon::prelude::*;
use seqspace_linalg::{dot, product};

use crate::low_rank::LowRank;
use crate::period::{Period, Timing};
use crate::support::{Stack, Support, importance};

/// Up to this many outputs share a basis, and `P` is used as it is. With more, it pays to compress each `E` and each
/// `P` on its own, since finding a basis takes time quadratic in its size.
const FEW_OUTPUTS: usize = 2;

/// `d output_t / d input_s` for `t, s < horizon`, indexed by output and then by position in `inputs`.
pub fn jacobians(period: &dyn Period, inputs: &[usize], horizon: usize) -> Vec<Vec<Array2<f64>>> {
    let (support, outputs) = (Support::new(&period.reached()), 0..period.outputs());
    if inputs.is_empty() || outputs.is_empty() {
        return vec![Vec::new(); outputs.len()];
    }
    let (mut sweeps, mut expected) =
        (vec![Default::default(); inputs.len()], vec![Stack::default(); outputs.len()]);
    // The sweeps take longest, so they start first.
    rayon::scope_fifo(|tasks| {
        let support = &support;
        for (result, &input) in sweeps.iter_mut().zip(inputs) {
            tasks.spawn_fifo(move |_| *result = sweep(period, input, horizon, support));
        }
        for (result, output) in expected.iter_mut().zip(outputs) {
            tasks.spawn_fifo(move |_| *result = expectations(period, output, horizon, support));
        }
    });
    let (direct, moved): (Vec<_>, Vec<_>) = sweeps.into_iter().unzip();
    let row = |(output, by_input): (usize, Vec<Array2<f64>>)| {
        let jacobian = |(through_mass, direct): (_, &Array2<f64>)| {
            accumulate(direct.column(output), through_mass, period.outcome(output).1)
        };
        by_input.into_par_iter().zip(&direct).map(jacobian).collect()
    };
    inner_products(&expected, &moved).into_par_iter().enumerate().map(row).collect()
}

/// `E_t·P_s` for each output and input. An error in one factor matters only as far as the other is large there.
fn inner_products(expected: &[Stack], moved: &[Stack]) -> Vec<Vec<Array2<f64>>> {
    let (of_mass, of_outcomes) = (importance(moved.iter()), importance(expected.iter()));
    if expected.len() <= FEW_OUTPUTS {
        let joint = LowRank::new(&Vec::from_iter(expected.iter().map(Stack::view)), &of_mass);
        let projected: Vec<_> =
            moved.par_iter().map(|mass| product(mass.view(), joint.basis().t())).collect();
        let row = |output| projected.par_iter().map(|it| product(joint.weights(output), it.t())).collect();
        return (0..expected.len()).into_par_iter().map(row).collect();
    }
    let compress = |stacks: &[Stack], importance: &[f64]| -> Vec<LowRank> {
        stacks.par_iter().map(|stack| LowRank::new(&[stack.view()], importance)).collect()
    };
    let (expected, moved) = rayon::join(|| compress(expected, &of_mass), || compress(moved, &of_outcomes));
    let pair = |left: &LowRank, right: &LowRank| {
        let core = product(left.basis(), right.basis().t());
        product(product(left.weights(0), core.view()).view(), right.weights(0).t())
    };
    expected.par_iter().map(|left| moved.par_iter().map(|right| pair(left, right)).collect()).collect()
}

/// The effects of news about each date on the outputs today, and `P`.
fn sweep(period: &dyn Period, input: usize, horizon: usize, support: &Support) -> (Array2<f64>, Stack) {
    let mut direct = Array2::zeros((horizon, period.outputs()));
    let (mut news, mut mass) = (period.news(input), vec![0.0; period.distribution().len()]);
    let mut moved = support.stack(horizon);
    for direct in direct.rows_mut() {
        news.advance(direct.into_slice().unwrap_or_default(), &mut mass);
        moved.push(support, &mass);
    }
    (direct, moved)
}

/// Row `t` is `E_t` less its mean. Each `P_s` sums to zero, so the mean would add only rounding error.
fn expectations(period: &dyn Period, output: usize, horizon: usize, support: &Support) -> Stack {
    let outcome = period.outcome(output).0;
    let mean = dot(period.distribution(), outcome);
    let (mut function, mut scratch) = (Vec::from_iter(outcome.iter().map(|value| value - mean)), Vec::new());
    let mut expected = support.stack(horizon);
    for _ in 0..horizon {
        expected.push(support, &function);
        period.pull(&mut function, &mut scratch);
    }
    expected
}

/// Sums the fake-news matrix along each diagonal. Its first row is `direct`, and `through_mass[t, s]` is
/// `E_t·P_s`, which reaches an outcome on the next period's distribution a period later.
fn accumulate(direct: ArrayView1<f64>, through_mass: Array2<f64>, timing: Timing) -> Array2<f64> {
    let horizon = direct.len();
    let mut news = through_mass;
    if let (Timing::Start, Some(entries)) = (timing, news.as_slice_mut()) {
        entries.copy_within(..entries.len() - horizon, horizon);
        entries[..horizon].fill(0.0);
    }
    news.rows_mut().into_iter().take(1).for_each(|mut first| first += &direct);
    for t in 1..horizon {
        let (earlier, mut later) = news.multi_slice_mut((s![t - 1, ..-1], s![t, 1..]));
        later += &earlier;
    }
    news
}
