//! The whole tensor `d²Y_t / dX_k dX_m`.
//!
//! Let `G_t` be the function of tomorrow's state whose mean is the output at date `t`: `Kᵗ⁻¹ y`, or `Kᵗ y` for an
//! outcome on the next period's distribution. Let `dG_t^k` be its change when today's news is `k`. Then
//!
//! ```text
//! dG_t^k = K dG_{t-1}^{k-1} + dK_{k-1} G_{t-1}
//! F[t,k,m] = G_t·P_km + P_k·dG_t^m + P_m·dG_t^k,  plus D·d²y_km at t = 0
//! H[t,k,m] = F[t,k,m] + H[t-1,k-1,m-1]
//! ```

use std::sync::{Mutex, PoisonError};

use ndarray::{Array2, Array3, ArrayView2, s};
use rayon::prelude::*;
use seqspace_linalg::{dot, product};

use crate::period::{Period, Timing};

/// A period with second derivatives.
pub trait SecondOrder: Period {
    /// The period's first-order response to one piece of news.
    type Tangent: Send + Sync;
    /// A function of tomorrow's state, prepared for [`Self::pull_moved`].
    type Pulled: Sync;

    /// The responses to a unit change of one input `k = 0, 1, ..., horizon - 1` periods ahead.
    fn tangents(&self, input: usize, horizon: usize) -> Vec<Self::Tangent>;

    /// `P_k`.
    fn moved_mass<'a>(&self, tangent: &'a Self::Tangent) -> &'a [f64];

    /// `dy_k`; `None` if it is zero.
    fn moved_outcome<'a>(&self, tangent: &'a Self::Tangent, output: usize) -> Option<&'a [f64]>;

    /// Prepares a function `G`.
    fn prepare(&self, function: &[f64]) -> Self::Pulled;

    /// Replaces `moved` by `K moved + dK_k G`.
    fn pull_moved(&self, tangent: &Self::Tangent, function: &Self::Pulled, moved: &mut Vec<f64>);

    /// Shows `visit` the direct effects `D·d²y_km` and `P_km`, for pairs of news that move back a period at a time.
    fn sweep_pairs(
        &self,
        first: &[Self::Tangent],
        second: &[Self::Tangent],
        visit: &mut dyn FnMut(&[f64], &[f64]),
    );
}

/// For each output, entry `[t, k, m]` is its second derivative at date `t` in the first input at date `k` and the
/// second at date `m`.
pub fn tensors(period: &impl SecondOrder, inputs: [usize; 2], horizon: usize) -> Vec<Array3<f64>> {
    let mut tensors: Vec<_> =
        (0..period.outputs()).map(|_| Array3::zeros((horizon, horizon, horizon))).collect();
    fake_news(period, inputs, horizon, horizon, |output, at, value| tensors[output][at] += value);
    for (tensor, t) in (0..tensors.len()).flat_map(|tensor| (1..horizon).map(move |t| (tensor, t))) {
        let (earlier, mut later) = tensors[tensor].multi_slice_mut((s![t - 1, ..-1, ..-1], s![t, 1.., 1..]));
        later += &earlier;
    }
    tensors
}

/// The slices of [`tensors`] at one date, without their memory.
pub fn at_date(
    period: &impl SecondOrder,
    inputs: [usize; 2],
    horizon: usize,
    date: usize,
) -> Vec<Array2<f64>> {
    let mut slices = vec![Array2::zeros((horizon, horizon)); period.outputs()];
    fake_news(period, inputs, horizon, date + 1, |output, [t, k, m], value| {
        if let Some(sum) = slices[output].get_mut([k + date - t, m + date - t]) {
            *sum += value;
        }
    });
    slices
}

/// Gives `add` the terms of `F[t,k,m]` for `t < dates`.
fn fake_news<P: SecondOrder>(
    period: &P,
    [a, b]: [usize; 2],
    horizon: usize,
    dates: usize,
    mut add: impl FnMut(usize, [usize; 3], f64) + Send,
) {
    let (first, other) =
        rayon::join(|| period.tangents(a, horizon), || (a != b).then(|| period.tangents(b, horizon)));
    let second = other.as_ref().unwrap_or(&first);
    let functions: Vec<Array2<f64>> =
        (0..period.outputs()).map(|output| functions(period, output, dates)).collect();
    for (output, functions) in functions.iter().enumerate() {
        cross_terms(period, output, functions.view(), [&first, second], |t, terms| {
            for ((k, m), &value) in terms.indexed_iter() {
                add(output, [t, k, m], value);
            }
            if a == b {
                terms.t().indexed_iter().for_each(|((k, m), &value)| add(output, [t, k, m], value));
            }
        });
        if a != b {
            cross_terms(period, output, functions.view(), [second, &first], |t, terms| {
                terms.t().indexed_iter().for_each(|((k, m), &value)| add(output, [t, k, m], value));
            });
        }
    }

    let add = Mutex::new(add);
    let diagonals = (0..horizon).map(|k| (k, 0)).chain((1..horizon).filter(|_| a != b).map(|m| (0, m)));
    diagonals.par_bridge().for_each(|(k, m)| {
        let (mut direct, mut masses) =
            (Vec::new(), Vec::with_capacity((horizon - k - m) * period.distribution().len()));
        period.sweep_pairs(&first[k..], &second[m..], &mut |effects, mass| {
            direct.push(effects.to_vec());
            masses.extend_from_slice(mass);
        });
        let masses =
            Array2::from_shape_vec((direct.len(), period.distribution().len()), masses).unwrap_or_default();
        for (output, functions) in functions.iter().enumerate() {
            let mut terms = product(functions.view(), masses.t());
            terms.row_mut(0).iter_mut().zip(&direct).for_each(|(term, effects)| *term += effects[output]);
            let mut add = add.lock().unwrap_or_else(PoisonError::into_inner);
            for ((t, back), &value) in terms.indexed_iter() {
                add(output, [t, k + back, m + back], value);
                if a == b && k > 0 {
                    add(output, [t, back, k + back], value);
                }
            }
        }
    });
}

/// The first date whose output depends on tomorrow's state.
fn delay(period: &dyn Period, output: usize) -> usize {
    usize::from(period.outcome(output).1 == Timing::Start)
}

/// Row `t` is `G_t`, less its mean.
fn functions(period: &dyn Period, output: usize, dates: usize) -> Array2<f64> {
    let outcome = period.outcome(output).0;
    let mean = dot(period.distribution(), outcome);
    let (mut function, mut scratch): (Vec<f64>, _) =
        (outcome.iter().map(|value| value - mean).collect(), Vec::new());
    let mut rows = Array2::zeros((dates, outcome.len()));
    for mut row in rows.rows_mut().into_iter().skip(delay(period, output)) {
        row.assign(&ndarray::aview1(&function));
        period.pull(&mut function, &mut scratch);
    }
    rows
}

/// Shows `visit`, for each date, the matrix `P_k·dG_t^m`, with `k` from the first input and `m` from the second.
fn cross_terms<P: SecondOrder>(
    period: &P,
    output: usize,
    functions: ArrayView2<f64>,
    [first, second]: [&[P::Tangent]; 2],
    mut visit: impl FnMut(usize, Array2<f64>),
) {
    let (horizon, states, delay) = (first.len(), functions.ncols(), delay(period, output));
    let masses = Array2::from_shape_fn((horizon, states), |(k, state)| period.moved_mass(&first[k])[state]);
    let mut moved = Array2::zeros((horizon, states));
    for (mut row, tangent) in moved.rows_mut().into_iter().skip(delay).zip(second) {
        period.moved_outcome(tangent, output).inspect(|outcome| row.assign(&ndarray::aview1(outcome)));
    }
    let mut next = moved.clone();
    for (t, function) in functions.rows().into_iter().enumerate().skip(delay) {
        visit(t, product(masses.view(), moved.t()));
        let function = period.prepare(&function.to_vec());
        if let (Some(moved), Some(next)) = (moved.as_slice(), next.as_slice_mut()) {
            let (none, later) = next.split_at_mut(states);
            none.fill(0.0);
            let rows = later.par_chunks_mut(states).zip(moved.par_chunks(states)).zip(second);
            rows.for_each_init(Vec::new, |row, ((next, moved), tangent)| {
                moved.clone_into(row);
                period.pull_moved(tangent, &function, row);
                next.copy_from_slice(row);
            });
        }
        std::mem::swap(&mut moved, &mut next);
    }
}
