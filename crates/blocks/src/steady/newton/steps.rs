//! The three kinds of step: along Newton's direction, damped, and by bisection.

use super::{ACCEPTABLE, Newton, Point, difference, merit};
use crate::graph::Search;
use crate::steady::scaled::ScaledJacobian;

/// The factor by which the trust region grows each time that it holds a step back.
const RADIUS_GROWTH: f64 = 1.3;
/// The share of the way to a bound that one step may go. Equations often cannot be evaluated on it.
const TOWARDS_BOUND: f64 = 0.9;
/// An unknown that a step takes below this share of its unit is zero, but for rounding.
const STEPPED_TO_ZERO: f64 = 1e-13;
/// The most trials of a line search, for cheap equations and for costly ones.
const LINE_TRIALS: usize = 40;
const COSTLY_LINE_TRIALS: usize = 6;
/// Armijo's condition: a step must gain this share of what the linear model promises.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// The share of its length that a step keeps after a trial that could not be evaluated.
const RETREAT: f64 = 0.4;
/// The least and the greatest share that it keeps after a trial that did not help. Its parabola may be far off.
const SHORTEST_BACKTRACK: f64 = 0.1;
const LONGEST_BACKTRACK: f64 = 0.7;
/// The dampings to try, in squared singular values of the scaled Jacobian: from nearly Newton's step to steepest
/// descent.
const MARQUARDT_DAMPINGS: [f64; 7] = [1e-6, 1e-4, 1e-2, 1.0, 1e1, 1e2, 1e4];
/// The share of the residuals' length that a damped step must gain. It is the last resort, so little will do.
const DAMPED_DECREASE: f64 = 1e-6;
/// The rounds of the search for a change of sign, for cheap equations and for costly ones.
const BRACKET_ROUNDS: i32 = 12;
const COSTLY_BRACKET_ROUNDS: i32 = 3;
/// The first round looks this share of the unknown's size away, and each later one this many times as far.
const FIRST_PROBE: f64 = 0.05;
const PROBE_GROWTH: f64 = 4.0;
/// A bracket narrower than this share of its ends is down to rounding error, and holds a jump.
const NARROWEST_BRACKET: f64 = 1e-14;

impl Newton<'_> {
    /// The point after the first kind of step that helps. `is_fresh` says that `model` was computed at `from`.
    pub(super) fn advance(&mut self, from: &Point, model: &ScaledJacobian, is_fresh: bool) -> Option<Point> {
        // Near the floor of the noise, and with an old Jacobian, a step works at once or is not worth the search.
        if !is_fresh || from.error <= ACCEPTABLE {
            return self.line_search(from, model, 1);
        }
        let trials = if self.is_costly { COSTLY_LINE_TRIALS } else { LINE_TRIALS };
        if let Some(found) = self.line_search(from, model, trials) {
            Some(found)
        } else if from.residuals.values.len() == 1 && from.x.len() == 1 {
            log::debug!("steady state, Newton's step fails, so bisecting");
            self.bisect(from)
        } else {
            log::debug!("steady state, Newton's step fails, so damping it");
            self.damped(from, model)
        }
    }

    /// `x + length * step`, with each unknown stopped short of its bounds.
    pub(super) fn moved(&self, x: &[f64], step: &[f64], length: f64) -> Vec<f64> {
        let moved =
            x.iter().zip(step).zip(self.searches).zip(self.units).map(|(((x, step), search), unit)| {
                let least = TOWARDS_BOUND * (search.lower - x);
                let most = TOWARDS_BOUND * (search.upper - x);
                let to = x + (length * step).max(least).min(most);
                let is_zero =
                    to.abs() < STEPPED_TO_ZERO * unit && (search.lower..=search.upper).contains(&0.0);
                if is_zero { 0.0 } else { to }
            });
        moved.collect()
    }

    /// Evaluates a step from `from`, and remembers why if that fails.
    fn trial(&mut self, x: Vec<f64>, from: &Point) -> Option<Point> {
        match self.evaluate(x, self.tolerance_after(from.error)) {
            Ok(point) => Some(point),
            Err(error) => {
                self.obstacle = Some(error);
                None
            }
        }
    }

    fn line_search(&mut self, from: &Point, model: &ScaledJacobian, trials: usize) -> Option<Point> {
        // Start with as much of Newton's step as the trust region allows.
        let step = model.step(0.0);
        let before = model.scaled(&from.residuals);
        let reach =
            step.iter().zip(model.columns()).map(|(step, size)| step.abs() / size).fold(0.0, f64::max);
        let mut length = f64::min(1.0, self.radius / reach);
        if length < 1.0 {
            self.radius *= RADIUS_GROWTH;
        }
        for _ in 0..trials {
            // The bounds may shorten the step, and it must not leave an interval that is known to hold a root.
            let x = self.moved(&from.x, &step, length);
            length = model.inner(&difference(&x, &from.x), &step) / model.inner(&step, &step);
            if x == from.x || !length.is_finite() {
                return None;
            }
            let is_left =
                |(low, high): (f64, f64)| (low..=high).contains(&from.x[0]) && !(low..=high).contains(&x[0]);
            if self.bracket().is_some_and(is_left) {
                length *= 0.5;
                continue;
            }

            let Some(trial) = self.trial(x, from) else {
                length *= RETREAT;
                continue;
            };
            if merit(model, &trial) < (1.0 - SUFFICIENT_DECREASE * length) * merit(model, from) {
                return Some(trial);
            }

            // Along the step the residual is about f (1 - t + q t^2): aim at its root, or else its minimum.
            let left = model.scaled(&trial.residuals).dot(&before) / before.dot(&before);
            let q = (left - 1.0 + length) / (length * length);
            let aim = if q < 0.25 { 2.0 / (1.0 + (1.0 - 4.0 * q).sqrt()) } else { 0.5 / q };
            length = aim.max(SHORTEST_BACKTRACK * length).min(LONGEST_BACKTRACK * length);
        }
        None
    }

    fn damped(&mut self, from: &Point, model: &ScaledJacobian) -> Option<Point> {
        MARQUARDT_DAMPINGS.into_iter().find_map(|damping| {
            let x = self.moved(&from.x, &model.step(damping), 1.0);
            let trial = self.trial(x, from)?;
            (merit(model, &trial) < (1.0 - DAMPED_DECREASE) * merit(model, from)).then_some(trial)
        })
    }

    /// With one unknown, an interval over which the residual has been seen to change sign.
    fn bracket(&self) -> Option<(f64, f64)> {
        let negative = self.signs[0]?;
        let positive = self.signs[1]?;
        Some((negative.min(positive), negative.max(positive)))
    }

    /// The middle of an interval over which the residual changes sign, after a search for one on both sides.
    fn bisect(&mut self, from: &Point) -> Option<Point> {
        let x = from.x[0];
        let Search { lower, upper, .. } = self.searches[0];
        let tolerance = self.tolerance_after(from.error);
        let rounds = if self.is_costly { COSTLY_BRACKET_ROUNDS } else { BRACKET_ROUNDS };
        for round in 0..rounds {
            for (bound, side) in [(lower, -1.0), (upper, 1.0)] {
                if self.bracket().is_none() {
                    let reach = PROBE_GROWTH.powi(round);
                    let free = x + side * FIRST_PROBE * reach * x.abs().max(self.units[0]);
                    let probe =
                        if bound.is_finite() { bound + (x - bound) * 0.5 / (reach * reach) } else { free };
                    // Only the sign matters, and an error says nothing about it.
                    self.evaluate(vec![probe], tolerance).ok();
                }
            }
        }
        let (low, high) = self
            .bracket()
            .filter(|(low, high)| high - low > NARROWEST_BRACKET * high.abs().max(low.abs()))?;
        self.evaluate(vec![0.5 * (low + high)], tolerance).ok()
    }
}
