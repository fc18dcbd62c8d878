//! Jacobians: `J[0,s] = D·dy_s` and `J[t,s] = J[t-1,s-1] + E_{t-1}·P_s`, with `E_t = Kᵗ y`.

use ndarray::{Array2, ArrayView1, s};
use rayon::prelude::*;
use seqspace_linalg::product;

use crate::BlockMatrix;
use crate::low_rank::LowRank;
use crate::period::{Period, Timing, centred_outcome};
use crate::support::{Stack, Support, importance};

/// Up to this many outputs share a basis, and `P` is used as it is. With more, it pays to compress each `E` and each
/// `P` on its own, since finding a basis takes time quadratic in its size.
const FEW_OUTPUTS: usize = 2;

/// `d output_t / d input_s` for `t, s < horizon`, indexed by output and then by position in `inputs`.
pub fn jacobians(period: &dyn Period, inputs: &[usize], horizon: usize) -> BlockMatrix {
    let support = Support::new(&period.reached());
    let outputs = 0..period.outputs();
    if inputs.is_empty() || outputs.is_empty() {
        return vec![Vec::new(); outputs.len()];
    }
    let mut sweeps = vec![Default::default(); inputs.len()];
    let mut expected = vec![Stack::default(); outputs.len()];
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
fn inner_products(expected: &[Stack], moved: &[Stack]) -> BlockMatrix {
    let of_mass = importance(moved.iter());
    let of_outcomes = importance(expected.iter());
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
    let mut news = period.news(input);
    let mut mass = vec![0.0; period.distribution().len()];
    let mut moved = support.stack(horizon);
    for direct in direct.rows_mut() {
        news.advance(direct.into_slice().expect("a new array is stored by rows"), &mut mass);
        moved.push(support, &mass);
    }
    (direct, moved)
}

/// Row `t` is `E_t` less its mean.
fn expectations(period: &dyn Period, output: usize, horizon: usize, support: &Support) -> Stack {
    let mut function = centred_outcome(period, output);
    let mut scratch = Vec::new();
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
    if timing == Timing::Start {
        let entries = news.as_slice_mut().expect("a product is stored by rows");
        entries.copy_within(..entries.len() - horizon, horizon);
        entries[..horizon].fill(0.0);
    }
    if horizon > 0 {
        let mut first = news.row_mut(0);
        first += &direct;
    }
    for t in 1..horizon {
        let (earlier, mut later) = news.multi_slice_mut((s![t - 1, ..-1], s![t, 1..]));
        later += &earlier;
    }
    news
}
