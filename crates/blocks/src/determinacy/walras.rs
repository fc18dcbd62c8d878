//! Zeros of the symbol that are only accounting.
//!
//! By the households' budgets, excess demand for goods is `1 - (1 + r) z` times that for assets. A model that
//! clears goods instead of assets has the same solutions, but a zero at `1 / (1 + r)`, and one more turn. Such a
//! zero is known by this: the combination of conditions that vanishes there does so *whatever* households choose.

use std::collections::BTreeMap;

use ndarray::{Array1, ArrayView1};

use super::winding::log_determinant;
use crate::graph::{Kind, Var};
use crate::linear::{ToeplitzSymbol, last_news};

/// Zeros are sought for interest rates up to about this, per period.
const HIGHEST_RATE: f64 = 0.5;
const SCAN: i32 = 40;
/// The share of a response to news that may fail to cancel, besides what the horizon cuts off.
const CANCELS: f64 = 5e-3;
/// A mode that moves an input by less than this share of what its parts could is taken not to move it.
const STILL: f64 = 1e-6;

/// How many such zeros lie inside the circle of this radius, and whether the horizon is long enough to tell.
pub(super) fn accounting_zeros(symbol: &ToeplitzSymbol, radius: f64) -> (usize, bool) {
    if symbol.dense.is_empty() || symbol.horizon < 3 {
        return (0, true);
    }
    let symbol = &symbol.myopic();
    let is_positive = |z: f64| Some(log_determinant(symbol, z.into())?.im.cos() > 0.0);
    let points = (0..SCAN).rev().map(|k| radius * (1.0 - HIGHEST_RATE * 0.75f64.powi(k)));
    let signs: Vec<(f64, bool)> =
        [radius].into_iter().chain(points).map_while(|z| Some((z, is_positive(z)?))).collect();
    let zero = |pair: &[(f64, bool)]| {
        let mut outer = pair[0].0;
        let mut inner = pair[1].0;
        for _ in 0..32 {
            let middle = 0.5 * (outer + inner);
            *(if is_positive(middle) == Some(pair[0].1) { &mut outer } else { &mut inner }) = middle;
        }
        inner
    };
    let zeros = signs
        .windows(2)
        .filter(|pair| pair[0].1 != pair[1].1)
        .filter_map(|pair| uncancelled(symbol, zero(pair)));
    zeros.fold((0, true), |(count, is_sure), (left, late)| {
        // What the horizon cuts off is a fraction of what comes late.
        let cancels = left < CANCELS + 0.25 * late;
        (count + usize::from(cancels), is_sure && (left < CANCELS || left > 2.0 * late))
    })
}

/// Whether the scaled unknowns' `mode` moves any household. One that does not, such as that of a discounted sum kept
/// for reporting, owes nothing to their budgets.
fn reaches_households(symbol: &ToeplitzSymbol, z: f64, mode: ArrayView1<f64>, units: &[f64]) -> bool {
    let responses = symbol.responses(z.into(), &symbol.flat.unknowns);
    symbol.dense.values().flatten().any(|(input, _)| {
        let slopes = || responses[*input].iter().zip(units).map(|(response, unit)| response.re * unit);
        let moved: f64 = slopes().zip(mode).map(|(slope, share)| slope * share).sum();
        moved.abs() > STILL * slopes().map(f64::abs).sum::<f64>()
    })
}

/// News changes choices and no budget, so the fake-news columns stand for any change of behaviour. Returns
/// the share of their effect on the vanishing combination that does not cancel, and the share that comes late.
fn uncancelled(symbol: &ToeplitzSymbol, z: f64) -> Option<(f64, f64)> {
    let (svd, scales, units) = symbol.decomposed(z)?;
    reaches_households(symbol, z, svd.v.columns().into_iter().next_back()?, &units).then_some(())?;
    let vanishing = &svd.u.columns().into_iter().next_back()? * &Array1::from(scales);
    let outputs: Vec<Var> = symbol.dense.keys().copied().collect();
    let weights = vanishing.dot(&symbol.matrix(z.into(), &outputs).mapv(|entry| entry.re));
    let horizon = symbol.horizon;
    // For each block, input and date of the news: the present value, then the sizes of all terms and of late ones.
    let mut sums: BTreeMap<(usize, Var, usize), [f64; 3]> = BTreeMap::new();
    for ((&output, matrices), weight) in symbol.dense.iter().zip(weights) {
        let Kind::Output(block) = symbol.flat.variables[output].kind else { continue };
        for ((input, matrix), news) in
            matrices.iter().flat_map(|pair| (1..horizon.min(4)).map(move |news| (pair, news)))
        {
            let sums = sums.entry((block, *input, news)).or_default();
            let remainder = 1.0 / (1.0 - z * last_news(matrix.view()).1);
            for date in 0..horizon {
                let fake = matrix[[date, news]]
                    - date.checked_sub(1).map_or(0.0, |before| matrix[[before, news - 1]]);
                let term =
                    weight * z.powi(date as i32) * fake * if date + 1 == horizon { remainder } else { 1.0 };
                *sums = [
                    sums[0] + term,
                    sums[1] + term.abs(),
                    sums[2] + term.abs() * f64::from(4 * date >= 3 * horizon),
                ];
            }
        }
    }
    let [left, size, late] =
        sums.values().fold([0.0; 3], |all, own| [all[0] + own[0].abs(), all[1] + own[1], all[2] + own[2]]);
    (size > 0.0).then(|| (left / size, late / size))
}
