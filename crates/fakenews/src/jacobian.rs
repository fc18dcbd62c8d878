//! Jacobians: `J[0,s] = D·dy_s` and `J[t,s] = J[t-1,s-1] + E_{t-1}·P_s`, with `E_t = Kᵗ y`.

use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;
use seqspace_linalg::{add_product, dot};

use crate::period::{Period, Timing};

/// `d output_t / d input_s` for `t, s < horizon`, indexed by output and then by input.
pub fn jacobians(period: &dyn Period, inputs: usize, horizon: usize) -> Vec<Vec<Array2<f64>>> {
    let (sweeps, expectations): (Vec<Sweep>, Vec<Array2<f64>>) = rayon::join(
        || (0..inputs).into_par_iter().map(|input| sweep(period, input, horizon)).collect(),
        || {
            (0..period.outputs())
                .into_par_iter()
                .map(|output| expectations(period, output, horizon))
                .collect()
        },
    );
    let row = |(output, expected): (usize, &Array2<f64>)| {
        let timing = period.outcome(output).1;
        sweeps.par_iter().map(|sweep| accumulate(fake_news(sweep, output, timing, expected.view()))).collect()
    };
    expectations.par_iter().enumerate().map(row).collect()
}

/// Row `s` holds the effects of news about `s` periods ahead.
struct Sweep {
    direct: Array2<f64>,
    mass: Array2<f64>,
}

fn sweep(period: &dyn Period, input: usize, horizon: usize) -> Sweep {
    let mut direct = Array2::zeros((horizon, period.outputs()));
    let mut mass = Array2::zeros((horizon, period.distribution().len()));
    let mut news = period.news(input);
    for (direct, mass) in direct.rows_mut().into_iter().zip(mass.rows_mut()) {
        if let (Some(direct), Some(mass)) = (direct.into_slice(), mass.into_slice()) {
            news.advance(direct, mass);
        }
    }
    Sweep { direct, mass }
}

/// Row `t` is `E_t` less its mean. Each `P_s` sums to zero, so the mean would add only rounding error.
fn expectations(period: &dyn Period, output: usize, horizon: usize) -> Array2<f64> {
    let outcome = period.outcome(output).0;
    let mean = dot(period.distribution(), outcome);
    let mut function: Vec<f64> = outcome.iter().map(|value| value - mean).collect();
    let mut scratch = function.clone();
    let mut rows = Array2::zeros((horizon, function.len()));
    for row in rows.rows_mut().into_iter().filter_map(|row| row.into_slice()) {
        row.copy_from_slice(&function);
        period.pull(&mut function, &mut scratch);
    }
    rows
}

/// The effect at date `t` of news at date 0 about date `s`, retracted a period later.
fn fake_news(sweep: &Sweep, output: usize, timing: Timing, expected: ArrayView2<f64>) -> Array2<f64> {
    let horizon = expected.nrows();
    let mut news = Array2::zeros((horizon, horizon));
    if horizon > 0 {
        news.row_mut(0).assign(&sweep.direct.column(output));
        let delay = usize::from(timing == Timing::Start);
        add_product(
            news.slice_mut(s![delay.., ..]),
            1.0,
            expected.slice(s![..horizon - delay, ..]),
            sweep.mass.t(),
        );
    }
    news
}

/// Sums along each diagonal.
fn accumulate(mut news: Array2<f64>) -> Array2<f64> {
    for t in 1..news.nrows() {
        let (earlier, mut later) = news.multi_slice_mut((s![t - 1, ..-1], s![t, 1..]));
        later += &earlier;
    }
    news
}
