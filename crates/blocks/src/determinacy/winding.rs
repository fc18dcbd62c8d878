//! The winding number of the symbol's determinant, along a circle just inside the unit one.

use std::f64::consts::PI;

use num_complex::Complex64;
use seqspace_linalg::ComplexLu;

use super::UNIT_ROOT;
use super::walras::accounting_zeros;
use crate::error::Winding;
use crate::linear::ToeplitzSymbol;

/// A step along the circle is halved until the determinant's logarithm changes by less than this.
const LARGEST_CHANGE: f64 = 0.5;
const SHORTEST_STEP: f64 = 1e-9;
const MOST_POINTS: usize = 20_000;
/// The winding is settled if the determinant keeps this share of its size, even if longer Jacobians go on to
/// change it `OVERSHOOT` times as much as their last dates did.
const SETTLED: f64 = 0.2;
const OVERSHOOT: f64 = 2.0;

/// The logarithm of the determinant; `None` if it is zero or not finite.
pub(super) fn log_determinant(symbol: &ToeplitzSymbol, z: Complex64) -> Option<Complex64> {
    let log = ComplexLu::new(symbol.matrix(z, &symbol.flat.unknowns).view()).ok()?.log_determinant();
    log.is_finite().then_some(log)
}

/// The logarithm of the ratio of two determinants.
fn change(from: Complex64, to: Complex64) -> Complex64 {
    Complex64::new(to.re - from.re, (to.im - from.im + PI).rem_euclid(2.0 * PI) - PI)
}

/// Whether `1 + k step` stays clear of zero, for `k` from -1 to the overshoot.
fn stays_clear(step: Complex64) -> bool {
    let nearest = (-step.re / step.norm_sqr().max(f64::MIN_POSITIVE)).clamp(-1.0, OVERSHOOT);
    (1.0 + nearest * step).norm() > SETTLED
}

/// Solutions may grow by the factor `growth` each period. `shorter` is the same symbol from shorter Jacobians.
/// `None` if the symbol is singular.
pub(crate) fn wind(
    symbol: &ToeplitzSymbol,
    shorter: Option<&ToeplitzSymbol>,
    growth: f64,
) -> Option<Winding> {
    let radius = 1.0 / (growth * (1.0 + UNIT_ROOT));
    let point = |angle: f64| Some((angle, log_determinant(symbol, Complex64::from_polar(radius, angle))?));
    // Coefficients are real, so half the circle gives half the turns. Slow roots crowd near angle zero.
    let even = 16 + 4 * symbol.degree().min(MOST_POINTS / 8);
    let angles = (1..=even).rev().map(|k| k as f64).chain((1..12).map(|k| 0.4f64.powi(k)));
    let mut ahead = angles.map(|steps| point(PI * steps / even as f64)).collect::<Option<Vec<_>>>()?;
    let mut here = point(0.0)?;
    let mut turned = 0.0;
    let mut points = 0;
    let mut is_settled = true;
    let mut agrees = |(angle, log): (f64, Complex64)| {
        let other = |shorter| log_determinant(shorter, Complex64::from_polar(radius, angle));
        is_settled &= shorter.is_none_or(|shorter| {
            other(shorter).is_some_and(|other| stays_clear(1.0 - change(log, other).exp()))
        });
    };
    agrees(here);
    while let Some(&next) = ahead.last() {
        let step = change(here.1, next.1);
        points += 1;
        if step.norm() > LARGEST_CHANGE && next.0 - here.0 > SHORTEST_STEP {
            ahead.push(point(0.5 * (here.0 + next.0)).filter(|_| points < MOST_POINTS)?);
        } else {
            (here, turned) = (ahead.pop()?, turned + step.im);
            agrees(here);
        }
    }
    let (accounting, is_sure) = accounting_zeros(symbol, radius);
    let horizon = (!symbol.dense.is_empty()).then_some(symbol.horizon);
    Some(Winding {
        number: (turned / PI).round() as i64 - accounting as i64,
        accounting,
        horizon,
        is_settled: is_settled && is_sure,
    })
}
