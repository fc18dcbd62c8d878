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

use ndarray::{Array2, Array3, ArrayView2, aview1, s};
use rayon::prelude::*;
use seqspace_linalg::product;

use crate::period::{Period, centred_outcome};
use crate::second_order::{SecondOrder, direct_effects, sweep_news};

/// For each output, entry `[t, k, m]` is its second derivative at date `t` in the first input at date `k` and the
/// second at date `m`.
pub fn tensors(period: &impl SecondOrder, inputs: [usize; 2], horizon: usize) -> Vec<Array3<f64>> {
    let mut tensors: Vec<_> =
        (0..period.outputs()).map(|_| Array3::zeros((horizon, horizon, horizon))).collect();
    fake_news(period, inputs, horizon, horizon, |output, at, value| tensors[output][at] += value);
    for tensor in &mut tensors {
        for t in 1..horizon {
            let (earlier, mut later) = tensor.multi_slice_mut((s![t - 1, ..-1, ..-1], s![t, 1.., 1..]));
            later += &earlier;
        }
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

/// The period's first-order response to one piece of news.
struct Response<P: SecondOrder> {
    tangent: P::Tangent,
    /// `P_k`, as a vector and for another derivative of `K` to act on.
    mass: Vec<f64>,
    operand: P::Operand,
}

/// The responses to a unit change of one input `k = 0, 1, ..., horizon - 1` periods ahead.
fn responses<P: SecondOrder>(period: &P, input: usize, horizon: usize) -> Vec<Response<P>> {
    let mut responses = Vec::new();
    sweep_news(period, input, horizon, |tangent, _| {
        let mut mass = Vec::new();
        let mut operand = P::Operand::default();
        let terms = [(tangent, period.distribution_operand())];
        period.push_moved(&terms, &mut mass, &mut Vec::new(), Some(&mut operand));
        responses.push(Response { tangent: tangent.clone(), mass, operand });
    });
    responses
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
        rayon::join(|| responses(period, a, horizon), || (a != b).then(|| responses(period, b, horizon)));
    let second = other.as_ref().unwrap_or(&first);
    let functions: Vec<Array2<f64>> =
        (0..period.outputs()).map(|output| functions(period, output, dates)).collect();

    // `P_k·dG_t^m` and `P_m·dG_t^k`. For one input, each is the other's transpose.
    for (output, functions) in functions.iter().enumerate() {
        let mut add_matrix = |t: usize, terms: ArrayView2<f64>| {
            for ((k, m), &value) in terms.indexed_iter() {
                add(output, [t, k, m], value);
            }
        };
        cross_terms(period, output, functions.view(), [&first, second], |t, terms| {
            add_matrix(t, terms.view());
            if a == b {
                add_matrix(t, terms.t());
            }
        });
        if a != b {
            cross_terms(period, output, functions.view(), [second, &first], |t, terms| {
                add_matrix(t, terms.t())
            });
        }
    }

    // `G_t·P_km` and `D·d²y_km`, a diagonal of `(k, m)` at a time, since `d²v` passes along it.
    let add = Mutex::new(add);
    let diagonals = (0..horizon).map(|k| (k, 0)).chain((1..horizon).filter(|_| a != b).map(|m| (0, m)));
    diagonals.par_bridge().for_each(|(k, m)| {
        let (direct, masses) = sweep_pairs(period, &first[k..], &second[m..]);
        for (output, functions) in functions.iter().enumerate() {
            let mut terms = product(functions.view(), masses.t());
            for (term, effects) in terms.row_mut(0).iter_mut().zip(&direct) {
                *term += effects[output];
            }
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

/// `D·d²y_km` for each output, and `P_km`, with a row for each pair of news as both move back a period at a time.
fn sweep_pairs<P: SecondOrder>(
    period: &P,
    first: &[Response<P>],
    second: &[Response<P>],
) -> (Vec<Vec<f64>>, Array2<f64>) {
    let pairs = first.len().min(second.len());
    let states = period.distribution().len();
    let mut direct = Vec::with_capacity(pairs);
    let mut masses = Vec::with_capacity(pairs * states);

    let mut tangent = period.zero_tangent();
    let mut values = vec![0.0; period.values()];
    let mut second_scratch = P::Scratch::default();
    let mut mass = Vec::new();
    let mut scratch = Vec::new();
    for (a, b) in first.iter().zip(second) {
        period.second_tangent([&a.tangent, &b.tangent], &values, &mut tangent, &mut second_scratch);
        period.read_values(&tangent, &mut values);
        direct.push(direct_effects(period, &tangent));
        let terms =
            [(&tangent, period.distribution_operand()), (&a.tangent, &b.operand), (&b.tangent, &a.operand)];
        mass.clear();
        period.push_moved(&terms, &mut mass, &mut scratch, None);
        masses.extend_from_slice(&mass);
    }
    let masses =
        Array2::from_shape_vec((pairs, states), masses).expect("a pushed mass has an entry for each state");
    (direct, masses)
}

/// Row `t` is `G_t`, less its mean.
fn functions(period: &dyn Period, output: usize, dates: usize) -> Array2<f64> {
    let (_, timing) = period.outcome(output);
    let mut function = centred_outcome(period, output);
    let mut scratch = Vec::new();
    let mut rows = Array2::zeros((dates, function.len()));
    for mut row in rows.rows_mut().into_iter().skip(timing.delay()) {
        row.assign(&aview1(&function));
        period.pull(&mut function, &mut scratch);
    }
    rows
}

/// Shows `visit`, for each date, the matrix `P_k·dG_t^m`, with `k` from the first input and `m` from the second.
fn cross_terms<P: SecondOrder>(
    period: &P,
    output: usize,
    functions: ArrayView2<f64>,
    [first, second]: [&[Response<P>]; 2],
    mut visit: impl FnMut(usize, Array2<f64>),
) {
    let horizon = first.len();
    let states = functions.ncols();
    let delay = period.outcome(output).1.delay();
    let masses = Array2::from_shape_fn((horizon, states), |(k, state)| first[k].mass[state]);

    // Row `m` is `dG_t^m`, at the first date that has one.
    let mut moved = Array2::zeros((horizon, states));
    for (mut row, response) in moved.rows_mut().into_iter().skip(delay).zip(second) {
        if let Some(outcome) = period.moved_outcome(&response.tangent, output) {
            row.assign(&aview1(outcome));
        }
    }
    let mut next = moved.clone();
    for (t, function) in functions.rows().into_iter().enumerate().skip(delay) {
        visit(t, product(masses.view(), moved.t()));
        let function = period.function_operand(&function.to_vec());
        let earlier = moved.as_slice().expect("a new array is stored by rows");
        let (none, later) = next.as_slice_mut().expect("a new array is stored by rows").split_at_mut(states);
        none.fill(0.0);
        let rows = later.par_chunks_mut(states).zip(earlier.par_chunks(states)).zip(second);
        rows.for_each_init(Vec::new, |row, ((next, earlier), response)| {
            earlier.clone_into(row);
            period.pull_moved(&response.tangent, &function, row);
            next.copy_from_slice(row);
        });
        std::mem::swap(&mut moved, &mut next);
    }
}
