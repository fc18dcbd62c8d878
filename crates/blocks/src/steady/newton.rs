//! A safeguarded Newton's method for a few equations, within bounds. It knows nothing of models.
//!
//! Each iteration takes the first of these that helps: a Newton step with a line search, bisection (one
//! unknown), Levenberg-Marquardt steps (several).

use ndarray::Array2;
use seqspace_linalg::max_abs;

use super::model::{LinearModel, SINGULAR};
use crate::error::Error;
use crate::graph::Search;

/// The residual to reach, as a share of the size of an equation's terms.
pub(super) const TOLERANCE: f64 = 1e-11;
/// The residual that will do once no step helps, since residuals may be noisy.
const ACCEPTABLE: f64 = 1e-8;
/// The loosest tolerance asked of costly equations.
const LOOSEST: f64 = 1e-5;
/// How much larger than that tolerance the error in their residuals may be.
const AMPLIFICATION: f64 = 1e3;
/// The least share of a residual that a step with an updated Jacobian is expected to leave.
const BEST_CONTRACTION: f64 = 3e-3;
/// A costly Jacobian is updated, not recomputed, after a step that leaves at most this share of the residual.
const FAST_CONTRACTION: f64 = 0.3;
/// The trust region of a second attempt, and how it grows each time that it holds a step back.
const CAUTIOUS_RADIUS: f64 = 0.1;
const RADIUS_GROWTH: f64 = 1.3;
/// How wrong a costly Jacobian may be.
const ROUGH_DERIVATIVES: f64 = 1e-3;
/// The share of the way to a bound that one step may go.
const TOWARDS_BOUND: f64 = 0.9;
/// An unknown below this share of its typical size is taken to be zero.
const NEGLIGIBLE: f64 = 1e-13;

pub(super) trait Equations {
    /// The residuals at `x`, with inner iterations run to `tolerance`; zero asks for their best.
    fn residuals(&mut self, x: &[f64], tolerance: f64) -> Result<Residuals, Error>;

    /// The Jacobian at the point last evaluated.
    fn jacobian(&mut self) -> Result<Array2<f64>, Error>;

    /// Whether evaluations iterate, and so are worth saving.
    fn is_costly(&self) -> bool;

    /// Hears of each step taken.
    fn stepped(&mut self, error: f64);
}

#[derive(Clone)]
pub(super) struct Residuals {
    pub values: Vec<f64>,
    /// The size of each equation's terms.
    pub sizes: Vec<f64>,
}

impl Residuals {
    pub fn relative(&self) -> Vec<f64> {
        self.values
            .iter()
            .zip(&self.sizes)
            .map(|(value, size)| value.abs() / size.max(f64::MIN_POSITIVE))
            .collect()
    }
}

#[derive(Clone)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub residuals: Residuals,
    /// The largest relative residual.
    pub error: f64,
    tolerance: f64,
}

pub(super) struct Solution {
    pub point: Point,
    /// False if the Jacobian may be singular there.
    pub is_isolated: bool,
}

pub(super) enum NewtonError {
    /// The equations or their derivatives could not be evaluated.
    Undefined(Error),
    /// No step from here helps.
    Stuck(Box<Dead>),
}

/// A dead end.
pub(super) struct Dead {
    pub point: Point,
    /// The last linear model.
    pub model: Option<LinearModel>,
    /// Why the equations could not be evaluated at a trial from there.
    pub obstacle: Option<Error>,
}

/// Solves from the searches' starts, or failing that from a few others. The solution is the point last evaluated.
pub(super) fn solve(equations: &mut dyn Equations, searches: &[Search]) -> Result<Solution, NewtonError> {
    let is_costly = equations.is_costly();
    let mut newton = Newton {
        equations,
        searches,
        is_costly,
        may_be_loose: is_costly,
        signs: [None; 2],
        obstacle: None,
        radius: f64::INFINITY,
    };
    let mut failure = match newton.run(searches.iter().map(|search| search.start).collect()) {
        Ok(solution) => return Ok(solution),
        Err(NewtonError::Undefined(error)) if error.is_bad_input() => {
            return Err(NewtonError::Undefined(error));
        }
        Err(failure) => failure,
    };
    // Whole steps are fastest from a good start. From a bad one they can overshoot to where the equations are flat.
    let again = (is_costly && matches!(failure, NewtonError::Stuck(_)))
        .then(|| searches.iter().map(|search| search.start).collect());
    for start in again.into_iter().chain(other_starts(searches, is_costly)) {
        newton.radius = if is_costly { CAUTIOUS_RADIUS } else { f64::INFINITY };
        match newton.run(start) {
            Ok(solution) => return Ok(solution),
            Err(stuck @ NewtonError::Stuck(_)) if says_little(&failure) => failure = stuck,
            Err(_) => {}
        }
    }
    Err(failure)
}

/// A start outside the equations' domain says less than a dead end elsewhere, unless it names a borrowing limit.
fn says_little(failure: &NewtonError) -> bool {
    match failure {
        NewtonError::Undefined(Error::Household { error, .. }) => {
            !matches!(**error, seqspace_household::Error::PastLimit(_))
        }
        NewtonError::Undefined(_) => true,
        NewtonError::Stuck(_) => false,
    }
}

/// First towards either end of the unknowns' ranges, since far from its root an equation is often flat, as saving
/// is among the very impatient. Then multiples of the start.
fn other_starts(searches: &[Search], is_costly: bool) -> Vec<Vec<f64>> {
    let towards = |share: f64| {
        let moved = searches.iter().map(|&Search { start, lower, upper }| {
            let bound = if share > 0.0 { upper } else { lower };
            if (upper - lower).is_finite() { start + share.abs() * (bound - start) } else { start }
        });
        moved.collect::<Vec<f64>>()
    };
    let factors: &[f64] = if is_costly { &[0.9, 1.2, 0.5, 2.0] } else { &[0.9, 0.5, 2.0, 0.1, 10.0, -1.0] };
    let multiples = factors.iter().map(|&factor| searches.iter().map(|it| other_start(it, factor)).collect());
    let within = [0.8, 0.96, -0.5].into_iter().map(towards).filter(|start| *start != towards(0.0));
    within.chain(multiples).collect()
}

/// The start times `factor`, or halfway to the bound that this would cross.
fn other_start(search: &Search, factor: f64) -> f64 {
    let Search { start, lower, upper } = *search;
    let other = if start == 0.0 { factor - 1.0 } else { start * factor };
    if lower < other && other < upper { other } else { 0.5 * (start + other.clamp(lower, upper)) }
}

struct Newton<'a> {
    equations: &'a mut dyn Equations,
    searches: &'a [Search],
    is_costly: bool,
    may_be_loose: bool,
    /// With one unknown, the latest places where the residual was negative and positive.
    signs: [Option<f64>; 2],
    /// The trust region: the most that a step may move an unknown, as a share of its size.
    radius: f64,
    obstacle: Option<Error>,
}

impl Newton<'_> {
    fn run(&mut self, start: Vec<f64>) -> Result<Solution, NewtonError> {
        self.signs = [None; 2];
        let mut point = self.evaluate(start, self.tolerance_after(1.0)).map_err(NewtonError::Undefined)?;
        let (mut updated, mut latest): (Option<Array2<f64>>, _) = (None, None);
        for _ in 0..if self.is_costly { 60 } else { 300 } {
            if point.tolerance > 0.0 && point.error <= 10.0 * point.tolerance {
                point = self
                    .evaluate(point.x, self.tolerance_after(point.error))
                    .map_err(NewtonError::Undefined)?;
            }
            if point.error <= TOLERANCE && point.tolerance == 0.0 {
                return self.finish(point, updated);
            }
            let is_fresh = updated.is_none();
            let mut jacobian = updated
                .take()
                .map_or_else(|| self.equations.jacobian(), Ok)
                .map_err(NewtonError::Undefined)?;
            // Under a unit root, chasing what an earlier piece left of its residual would lead anywhere.
            if point.error <= SINGULAR && !self.is_costly && !self.is_isolated(&jacobian, &point) {
                return Ok(Solution { point, is_isolated: false });
            }
            let Some(model) = self.model(&jacobian, &point) else { break };
            let model = &*latest.insert(model);
            self.obstacle = None;
            match self.advance(&point, model, is_fresh) {
                Some(next) => {
                    if self.is_costly && merit(model, &next) <= FAST_CONTRACTION * merit(model, &point) {
                        let change = difference(&next.residuals.values, &point.residuals.values);
                        model.update(&mut jacobian, &difference(&next.x, &point.x), &change);
                        updated = Some(jacobian);
                    }
                    point = next;
                    self.equations.stepped(point.error);
                }
                None if is_fresh && point.tolerance == 0.0 => break,
                None => {
                    // Blame the old Jacobian first, and then the loose tolerance.
                    self.may_be_loose &= !is_fresh;
                    point = self
                        .evaluate(point.x, self.tolerance_after(point.error))
                        .map_err(NewtonError::Undefined)?;
                }
            }
        }
        if point.error <= ACCEPTABLE {
            point = self.evaluate(point.x, 0.0).map_err(NewtonError::Undefined)?;
        }
        if point.error <= ACCEPTABLE {
            return self.finish(point, updated);
        }
        Err(NewtonError::Stuck(Box::new(Dead { point, model: latest, obstacle: self.obstacle.take() })))
    }

    /// Polishes the root of cheap equations down to rounding error, and sees whether it is isolated.
    fn finish(&mut self, mut point: Point, jacobian: Option<Array2<f64>>) -> Result<Solution, NewtonError> {
        let jacobian = jacobian.or_else(|| self.equations.jacobian().ok());
        let is_isolated = jacobian.as_ref().is_none_or(|jacobian| self.is_isolated(jacobian, &point));
        let model = jacobian.and_then(|jacobian| self.model(&jacobian, &point));
        if let Some(model) = model.filter(|_| is_isolated && !self.is_costly) {
            let polished = self.evaluate(self.moved(&point.x, &model.step(0.0), 1.0), 0.0);
            point = match polished {
                Ok(polished) if polished.error <= point.error => polished,
                _ => self.evaluate(point.x, 0.0).map_err(NewtonError::Undefined)?,
            };
        }
        Ok(Solution { point, is_isolated })
    }

    fn model(&self, jacobian: &Array2<f64>, point: &Point) -> Option<LinearModel> {
        LinearModel::new(jacobian, &point.residuals, self.scales(point))
    }

    fn scales(&self, point: &Point) -> Vec<f64> {
        point.x.iter().zip(self.searches).map(|(x, search)| x.abs().max(search.typical())).collect()
    }

    fn is_isolated(&self, jacobian: &Array2<f64>, point: &Point) -> bool {
        LinearModel::of_terms(jacobian, &point.residuals, self.scales(point)).is_none_or(|model| {
            if self.is_costly {
                !model.may_be_singular(ROUGH_DERIVATIVES)
            } else {
                model.nullity(SINGULAR) == 0
            }
        })
    }

    /// Evaluates a step from `from`, and remembers why if that fails.
    fn trial(&mut self, x: Vec<f64>, from: &Point) -> Option<Point> {
        self.evaluate(x, self.tolerance_after(from.error)).map_err(|error| self.obstacle = Some(error)).ok()
    }

    /// A step from `error` should leave about its square, or a small share of it, and noise must stay below that.
    fn tolerance_after(&self, error: f64) -> f64 {
        let tolerance = (error * error.max(BEST_CONTRACTION) / AMPLIFICATION).min(LOOSEST);
        if self.may_be_loose && tolerance > TOLERANCE { tolerance } else { 0.0 }
    }

    fn evaluate(&mut self, x: Vec<f64>, tolerance: f64) -> Result<Point, Error> {
        let residuals = self.equations.residuals(&x, tolerance)?;
        let error = max_abs(&residuals.relative());
        if let ([x], [residual], true) =
            (&x[..], &residuals.values[..], error > 10.0 * AMPLIFICATION * tolerance)
        {
            self.signs[usize::from(*residual > 0.0)] = Some(*x);
        }
        Ok(Point { x, residuals, error, tolerance })
    }

    /// `x + length * step`, with each unknown stopped short of its bounds.
    fn moved(&self, x: &[f64], step: &[f64], length: f64) -> Vec<f64> {
        let moved = x.iter().zip(step).zip(self.searches).map(|((x, step), search)| {
            let to = x
                + (length * step)
                    .max(TOWARDS_BOUND * (search.lower - x))
                    .min(TOWARDS_BOUND * (search.upper - x));
            let is_zero =
                to.abs() < NEGLIGIBLE * search.typical() && (search.lower..=search.upper).contains(&0.0);
            if is_zero { 0.0 } else { to }
        });
        moved.collect()
    }

    fn advance(&mut self, from: &Point, model: &LinearModel, is_fresh: bool) -> Option<Point> {
        // Near the floor of the noise, and with an old Jacobian, a step works at once or is not worth the search.
        if !is_fresh || from.error <= ACCEPTABLE {
            return self.line_search(from, model, 1);
        }
        let found = self.line_search(from, model, if self.is_costly { 6 } else { 40 });
        found.or_else(|| {
            if from.residuals.values.len() == 1 && from.x.len() == 1 {
                self.bisect(from)
            } else {
                self.damped(from, model)
            }
        })
    }

    fn line_search(&mut self, from: &Point, model: &LinearModel, trials: usize) -> Option<Point> {
        let step = model.step(0.0);
        let before = model.scaled(&from.residuals);
        let reach =
            step.iter().zip(model.columns()).map(|(step, size)| step.abs() / size).fold(0.0, f64::max);
        let mut length = f64::min(1.0, self.radius / reach);
        if length < 1.0 {
            self.radius *= RADIUS_GROWTH;
        }
        for _ in 0..trials {
            let x = self.moved(&from.x, &step, length);
            length = model.inner(&difference(&x, &from.x), &step) / model.inner(&step, &step);
            if x == from.x || !length.is_finite() {
                return None;
            }
            if self
                .bracket()
                .is_some_and(|(low, high)| (low..=high).contains(&from.x[0]) && !(low..=high).contains(&x[0]))
            {
                length *= 0.5;
                continue;
            }
            let Some(trial) = self.trial(x, from) else {
                length *= 0.4;
                continue;
            };
            if merit(model, &trial) < (1.0 - 1e-4 * length) * merit(model, from) {
                return Some(trial);
            }
            // Along the step the residual is about f (1 - t + q t^2): aim at its root, or else its minimum.
            let left = model.scaled(&trial.residuals).dot(&before) / before.dot(&before);
            let q = (left - 1.0 + length) / (length * length);
            let aim = if q < 0.25 { 2.0 / (1.0 + (1.0 - 4.0 * q).sqrt()) } else { 0.5 / q };
            length = aim.max(0.1 * length).min(0.7 * length);
        }
        None
    }

    fn damped(&mut self, from: &Point, model: &LinearModel) -> Option<Point> {
        [1e-6, 1e-4, 1e-2, 1.0, 1e1, 1e2, 1e4].into_iter().find_map(|damping| {
            let x = self.moved(&from.x, &model.step(damping), 1.0);
            let trial = self.trial(x, from)?;
            (merit(model, &trial) < (1.0 - 1e-6) * merit(model, from)).then_some(trial)
        })
    }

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
        for round in 0..if self.is_costly { 3 } else { 12 } {
            for (bound, side) in [(lower, -1.0), (upper, 1.0)] {
                if self.bracket().is_none() {
                    let reach = 4f64.powi(round);
                    let free = x + side * 0.05 * reach * x.abs().max(self.searches[0].typical());
                    let probe =
                        if bound.is_finite() { bound + (x - bound) * 0.5 / (reach * reach) } else { free };
                    // Only the sign matters, and a failure says nothing about it.
                    self.evaluate(vec![probe], tolerance).ok();
                }
            }
        }
        let (low, high) =
            self.bracket().filter(|(low, high)| high - low > 1e-14 * high.abs().max(low.abs()))?;
        self.evaluate(vec![0.5 * (low + high)], tolerance).ok()
    }
}

fn merit(model: &LinearModel, point: &Point) -> f64 {
    model.scaled(&point.residuals).fold(0.0, |length: f64, entry| length.hypot(*entry))
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}
