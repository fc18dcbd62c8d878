//! Zeros of the symbol that are only accounting.
//!
//! By the households' budgets, excess demand for goods is `1 - (1 + r) z` times that for assets. A model that
//! clears goods instead of assets has the same solutions, but a zero at `1 / (1 + r)`, and one more turn. Such a
//! zero is known by this: the combination of conditions that vanishes there does so *whatever* households choose.
//!
//! So each real zero `z` of the determinant is found by a scan and bisection. With `u` the left null vector of the
//! symbol there, and `F` a household's fake-news matrix, it is accounting if for news of each date `s`
//!
//! ```text
//! Σ_outputs (u' d conditions / d output) Σ_t zᵗ F[t, s] = 0
//! ```

use std::collections::BTreeMap;

use ndarray::{Array1, ArrayView1};

use super::winding::log_determinant;
use crate::graph::{Kind, Var};
use crate::linear::{ToeplitzSymbol, last_news};

/// Zeros are sought for interest rates up to about this, per period.
const HIGHEST_RATE: f64 = 0.5;
/// The scan tries this many rates, each this share of the one before, so that it reaches down to about 1e-5.
const SCAN_POINTS: i32 = 40;
const SCAN_RATIO: f64 = 0.75;
/// The halvings of an interval of the scan, which place a zero to about 1e-10 of its rate.
const BISECTIONS: usize = 32;
/// News of the dates from 1 up to this one stands for every change of behaviour.
const NEWS_DATES: usize = 4;
/// The share of a response to news that may fail to cancel, besides what the horizon cuts off. A larger one forgives
/// coarser grids, and risks taking a true zero for accounting.
const CANCELS: f64 = 5e-3;
/// What the horizon cuts off is taken to be this share of what comes in its last quarter.
const CUT_OFF: f64 = 0.25;
/// What fails to cancel is surely not the horizon's doing if it is this many times what comes in that quarter.
const SURELY_UNCANCELLED: f64 = 2.0;
/// A mode that moves an input by less than this share of what its parts could is taken not to move it. That is well
/// above the error in the place of the zero.
const UNMOVED_BY_MODE: f64 = 1e-6;

/// The effect of news on the vanishing combination, in present value.
#[derive(Default)]
struct Effect {
    sum: f64,
    /// The sum of the terms' absolute values.
    size: f64,
    /// The part of `size` that comes in the last quarter of the dates.
    late: f64,
}

/// How many such zeros lie inside the circle of this radius, and whether the horizon is long enough to tell.
pub(super) fn accounting_zeros(symbol: &ToeplitzSymbol, radius: f64) -> (usize, bool) {
    if symbol.het_jacobians.is_empty() || symbol.horizon < 3 {
        return (0, true);
    }
    let symbol = &symbol.myopic();
    let is_positive = |z: f64| Some(log_determinant(symbol, z.into())?.im.cos() > 0.0);
    let points = (0..SCAN_POINTS).rev().map(|k| radius * (1.0 - HIGHEST_RATE * SCAN_RATIO.powi(k)));
    let signs: Vec<(f64, bool)> =
        [radius].into_iter().chain(points).map_while(|z| Some((z, is_positive(z)?))).collect();
    let zero = |pair: &[(f64, bool)]| {
        let mut outer = pair[0].0;
        let mut inner = pair[1].0;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (outer + inner);
            if is_positive(middle) == Some(pair[0].1) {
                outer = middle;
            } else {
                inner = middle;
            }
        }
        inner
    };
    let zeros = signs
        .windows(2)
        .filter(|pair| pair[0].1 != pair[1].1)
        .filter_map(|pair| uncancelled(symbol, zero(pair)));
    let mut count = 0;
    let mut is_sure = true;
    for (left, late) in zeros {
        count += usize::from(left < CANCELS + CUT_OFF * late);
        is_sure &= left < CANCELS || left > SURELY_UNCANCELLED * late;
    }
    (count, is_sure)
}

/// Whether the scaled unknowns' `mode` moves any household. One that does not, such as that of a discounted sum kept
/// for reporting, owes nothing to their budgets.
fn reaches_households(symbol: &ToeplitzSymbol, z: f64, mode: ArrayView1<f64>, units: &[f64]) -> bool {
    let responses = symbol.responses(z.into(), &symbol.flat.unknowns);
    symbol.het_jacobians.values().flatten().any(|(input, _)| {
        let derivatives = || responses[*input].iter().zip(units).map(|(response, unit)| response.re * unit);
        let moved: f64 = derivatives().zip(mode).map(|(derivative, share)| derivative * share).sum();
        moved.abs() > UNMOVED_BY_MODE * derivatives().map(f64::abs).sum::<f64>()
    })
}

/// News changes choices and no budget, so the fake-news columns stand for any change of behaviour. Returns
/// the share of their effect on the vanishing combination that does not cancel, and the share that comes late.
fn uncancelled(symbol: &ToeplitzSymbol, z: f64) -> Option<(f64, f64)> {
    let (svd, scales, units) = symbol.decomposed(z)?;
    reaches_households(symbol, z, svd.v.columns().into_iter().next_back()?, &units).then_some(())?;
    let vanishing = &svd.u.columns().into_iter().next_back()? * &Array1::from(scales);
    let outputs: Vec<Var> = symbol.het_jacobians.keys().copied().collect();
    let weights = vanishing.dot(&symbol.matrix(z.into(), &outputs).mapv(|entry| entry.re));
    let horizon = symbol.horizon;
    // One effect for each block, input and date of the news.
    let mut effects: BTreeMap<(usize, Var, usize), Effect> = BTreeMap::new();
    for ((&output, matrices), weight) in symbol.het_jacobians.iter().zip(weights) {
        let Kind::Output(block) = symbol.flat.variables[output].kind else { continue };
        for ((input, matrix), news) in
            matrices.iter().flat_map(|pair| (1..horizon.min(NEWS_DATES)).map(move |news| (pair, news)))
        {
            let effect = effects.entry((block, *input, news)).or_default();
            let remainder = 1.0 / (1.0 - z * last_news(matrix.view()).1);
            for date in 0..horizon {
                let fake = matrix[[date, news]]
                    - date.checked_sub(1).map_or(0.0, |before| matrix[[before, news - 1]]);
                let term =
                    weight * z.powi(date as i32) * fake * if date + 1 == horizon { remainder } else { 1.0 };
                effect.sum += term;
                effect.size += term.abs();
                effect.late += term.abs() * f64::from(4 * date >= 3 * horizon);
            }
        }
    }
    let left: f64 = effects.values().map(|effect| effect.sum.abs()).sum();
    let size: f64 = effects.values().map(|effect| effect.size).sum();
    let late: f64 = effects.values().map(|effect| effect.late).sum();
    (size > 0.0).then(|| (left / size, late / size))
}
