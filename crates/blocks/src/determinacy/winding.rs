//! The winding number of the symbol's determinant, along a circle just inside the unit one.

use std::f64::consts::PI;

use num_complex::Complex64;
use seqspace_linalg::ComplexLu;

use super::walras::accounting_zeros;
use crate::error::Winding;
use crate::linear::ToeplitzSymbol;
use crate::thresholds::UNIT_ROOT;

/// A step along the circle is halved until the determinant's logarithm changes by less than this. Its angle is
/// known only up to whole turns, so a step must stay well short of half of one.
const LARGEST_CHANGE: f64 = 0.5;
/// The least step, in radians. It is far below the distance from the circle to a unit root.
const SHORTEST_STEP: f64 = 1e-9;
/// The circle starts with this many even steps, and this many more for each lead or lag in the symbol.
const FIRST_STEPS: usize = 16;
const STEPS_PER_DEGREE: usize = 4;
/// The first of those steps is cut this many times, each by this share.
const REFINEMENTS: i32 = 11;
const REFINEMENT_RATIO: f64 = 0.4;
/// A determinant that needs more points than this is taken for rounding error, and the symbol for singular.
const MOST_POINTS: usize = 20_000;
/// The winding is settled if the determinant keeps this share of its size, even if longer Jacobians go on to
/// change it `OVERSHOOT` times as much as their last dates did.
const CLEARANCE: f64 = 0.2;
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
    (1.0 + nearest * step).norm() > CLEARANCE
}

/// Solutions may grow by the factor `growth` each period. `shorter` is the symbol as read from shorter Jacobians.
/// `None` if the symbol is singular.
pub(crate) fn wind(
    symbol: &ToeplitzSymbol,
    shorter: Option<&ToeplitzSymbol>,
    growth: f64,
) -> Option<Winding> {
    let radius = 1.0 / (growth * (1.0 + UNIT_ROOT));
    let point = |angle: f64| Some((angle, log_determinant(symbol, Complex64::from_polar(radius, angle))?));
    // Coefficients are real, so half the circle gives half the turns. Slow roots crowd near angle zero.
    let even = FIRST_STEPS + STEPS_PER_DEGREE * symbol.degree().min(MOST_POINTS / (2 * STEPS_PER_DEGREE));
    let angles =
        (1..=even).rev().map(|k| k as f64).chain((1..=REFINEMENTS).map(|k| REFINEMENT_RATIO.powi(k)));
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

    // Walk from angle 0 to π, and put a point in the middle of each step that changes too much.
    while let Some(&next) = ahead.last() {
        let step = change(here.1, next.1);
        points += 1;
        if step.norm() > LARGEST_CHANGE && next.0 - here.0 > SHORTEST_STEP {
            ahead.push(point(0.5 * (here.0 + next.0)).filter(|_| points < MOST_POINTS)?);
        } else {
            here = ahead.pop()?;
            turned += step.im;
            agrees(here);
        }
    }
    log::trace!("winding number, {:.2} turns over {points} points", turned / PI);
    let (accounting, is_sure) = accounting_zeros(symbol, radius);
    let horizon = (!symbol.het_jacobians.is_empty()).then_some(symbol.horizon);
    Some(Winding {
        number: (turned / PI).round() as i64 - accounting as i64,
        accounting,
        horizon,
        is_settled: is_settled && is_sure,
    })
}
