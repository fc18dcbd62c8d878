//! Jacobians: `J[0,s] = D·dy_s` and `J[t,s] = J[t-1,s-1] + E_{t-1}·P_s`, with `E_t = Kᵗ y`.

use ndarray::{Array2, ArrayView1, s};
use rayon::prelude::*;
use seqspace_linalg::{dot, max_abs, vectorised};

use crate::low_rank::LowRank;
use crate::period::{Period, Timing};

/// `d output_t / d input_s` for `t, s < horizon`, indexed by output and then by input.
pub fn jacobians(period: &dyn Period, inputs: usize, horizon: usize) -> Vec<Vec<Array2<f64>>> {
    let sweeps: Vec<Sweep> = (0..inputs).into_par_iter().map(|input| sweep(period, input, horizon)).collect();
    // An error in E matters only as far as some news moves mass there.
    let mut importance = vec![0.0; period.distribution().len()];
    for sweep in &sweeps {
        let scale = 1.0 / max_abs(&sweep.reach).max(f64::MIN_POSITIVE);
        importance.iter_mut().zip(&sweep.reach).for_each(|(most, reach)| *most = (scale * reach).max(*most));
    }
    let row = |output: usize| {
        let (expected, timing) =
            (expectations(period, output, horizon, &importance), period.outcome(output).1);
        let jacobian = |sweep: &Sweep| {
            accumulate(sweep.direct.column(output), expected.inner_products(sweep.mass.view()), timing)
        };
        sweeps.par_iter().map(jacobian).collect()
    };
    (0..period.outputs()).into_par_iter().map(row).collect()
}

/// Row `s` holds the effects of news about `s` periods ahead.
struct Sweep {
    direct: Array2<f64>,
    mass: Array2<f64>,
    /// The largest change of mass in each state.
    reach: Vec<f64>,
}

fn sweep(period: &dyn Period, input: usize, horizon: usize) -> Sweep {
    let states = period.distribution().len();
    let mut direct = Array2::zeros((horizon, period.outputs()));
    let (mut mass, mut moved, mut reach) =
        (Vec::with_capacity(horizon * states), vec![0.0; states], vec![0.0; states]);
    let mut news = period.news(input);
    for direct in direct.rows_mut() {
        news.advance(direct.into_slice().unwrap_or_default(), &mut moved);
        mass.extend_from_slice(&moved);
        vectorised(|| reach.iter_mut().zip(&moved).for_each(|(most, moved)| *most = moved.abs().max(*most)));
    }
    Sweep { direct, mass: Array2::from_shape_vec((horizon, states), mass).unwrap_or_default(), reach }
}

/// Row `t` is `E_t` less its mean. Each `P_s` sums to zero, so the mean would add only rounding error.
fn expectations(period: &dyn Period, output: usize, horizon: usize, importance: &[f64]) -> LowRank {
    let outcome = period.outcome(output).0;
    let mean = dot(period.distribution(), outcome);
    let mut function: Vec<f64> = outcome.iter().map(|value| value - mean).collect();
    let mut scratch = Vec::new();
    LowRank::new(horizon, importance, |row| {
        row.clone_from(&function);
        period.pull(&mut function, &mut scratch);
    })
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
