//! The winding number of each part's determinant, along a circle just inside the unit one.

use std::f64::consts::PI;

use ndarray::Array2;
use num_complex::Complex64;
use seqspace_linalg::ComplexLu;

use super::parts::{Part, Parts};
use crate::linear::ToeplitzSymbol;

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

/// The turns of each part's determinant.
pub(crate) struct Turns {
    pub by_part: Vec<i64>,
    /// False if longer Jacobians might change one of them.
    pub is_settled: bool,
}

/// An angle, and the logarithm of each part's determinant there.
struct Point {
    angle: f64,
    logs: Vec<Complex64>,
}

impl Point {
    /// `None` if a determinant is zero or not finite.
    fn new(symbol: &ToeplitzSymbol, parts: &Parts, radius: f64, angle: f64) -> Option<Self> {
        let matrix = symbol.matrix(Complex64::from_polar(radius, angle), &symbol.flat.unknowns);
        let log_determinant = |Part { conditions, unknowns }: &Part| {
            let shape = (conditions.len(), unknowns.len());
            let block =
                Array2::from_shape_fn(shape, |(row, column)| matrix[[conditions[row], unknowns[column]]]);
            Some(ComplexLu::new(block.view()).ok()?.log_determinant()).filter(|log| log.is_finite())
        };
        Some(Self { angle, logs: parts.parts.iter().map(log_determinant).collect::<Option<_>>()? })
    }

    fn changes_to(&self, other: &Self) -> impl Iterator<Item = Complex64> {
        self.logs.iter().zip(&other.logs).map(|(from, to)| change(*from, *to))
    }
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

/// `shorter` is the symbol as read from shorter Jacobians. `None` if the symbol is singular.
pub(crate) fn wind(
    symbol: &ToeplitzSymbol,
    shorter: Option<&ToeplitzSymbol>,
    parts: &Parts,
    radius: f64,
) -> Option<Turns> {
    let point = |angle: f64| Point::new(symbol, parts, radius, angle);
    // Coefficients are real, so half the circle gives half the turns. Slow roots crowd near angle zero.
    let even = FIRST_STEPS + STEPS_PER_DEGREE * symbol.degree().min(MOST_POINTS / (2 * STEPS_PER_DEGREE));
    let angles =
        (1..=even).rev().map(|k| k as f64).chain((1..=REFINEMENTS).map(|k| REFINEMENT_RATIO.powi(k)));
    let mut ahead = angles.map(|steps| point(PI * steps / even as f64)).collect::<Option<Vec<_>>>()?;
    let mut here = point(0.0)?;
    let mut turned = vec![0.0; parts.parts.len()];
    let mut points = 0;
    let agrees = |here: &Point| {
        shorter.is_none_or(|shorter| {
            let other = Point::new(shorter, parts, radius, here.angle);
            other.is_some_and(|other| here.changes_to(&other).all(|change| stays_clear(1.0 - change.exp())))
        })
    };
    let mut is_settled = agrees(&here);

    // Walk from angle 0 to π, and put a point in the middle of each step that changes too much.
    while let Some(next) = ahead.last() {
        points += 1;
        let is_coarse = here.changes_to(next).any(|change| change.norm() > LARGEST_CHANGE);
        if is_coarse && next.angle - here.angle > SHORTEST_STEP {
            ahead.push(point(0.5 * (here.angle + next.angle)).filter(|_| points < MOST_POINTS)?);
            continue;
        }
        for (turned, change) in turned.iter_mut().zip(here.changes_to(next)) {
            *turned += change.im;
        }
        here = ahead.pop()?;
        is_settled &= agrees(&here);
    }
    let by_part: Vec<i64> = turned.into_iter().map(|angle| (angle / PI).round() as i64).collect();
    log::trace!("winding number, {by_part:?} turns over {points} points");
    Some(Turns { by_part, is_settled })
}
