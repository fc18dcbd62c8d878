//! A safeguarded Newton's method for a few equations, within bounds. It knows nothing of models.
//!
//! Each iteration takes the first of these that helps: a Newton step with a line search, bisection (one
//! unknown), Levenberg-Marquardt steps (several).

mod restarts;
mod steps;

use ndarray::Array2;
pub(super) use restarts::solve;
use seqspace_linalg::max_abs;

use super::scaled::ScaledJacobian;
use super::units::SOLVED_ZERO;
use crate::error::Error;
use crate::graph::Search;
use crate::thresholds::{SINGULAR, STEADY_TOLERANCE};

/// The residual that will do once no step helps, as a share of the size of an equation's terms. Residuals may be noisy.
const ACCEPTABLE: f64 = 1e-8;
/// The loosest tolerance asked of the inner iterations of costly equations. Far from the root, more digits are wasted.
const LOOSEST: f64 = 1e-5;
/// How many times that tolerance the error in their residuals may be, as slow dynamics add it up.
const AMPLIFICATION: f64 = 1e3;
/// A residual is told from noise when it is this many times as large.
const ABOVE_NOISE: f64 = 10.0;
/// The least share of a residual that a step with an updated Jacobian is expected to leave.
const BEST_CONTRACTION: f64 = 3e-3;
/// A costly Jacobian is updated, not recomputed, after a step that leaves at most this share of the residual.
const FAST_CONTRACTION: f64 = 0.3;
/// How wrong a costly Jacobian may be, as a share of a column's length: ten times what its derivatives are asked for.
const ROUGH_DERIVATIVES: f64 = 1e-3;
/// An unknown is on a plateau if a change by all of its size would move the equations by less than this share of their
/// terms. Newton's step in it is then hundreds of times its size, and leads nowhere.
const PLATEAU: f64 = 1e-2;
/// The most iterations from one start, for cheap equations and for costly ones. They bound the time to the next start.
const MOST_ITERATIONS: usize = 300;
const MOST_COSTLY_ITERATIONS: usize = 60;

pub(super) trait Equations {
    /// The residuals at `x`, with inner iterations run to `tolerance`; zero asks for their best.
    fn residuals(&mut self, x: &[f64], tolerance: f64) -> Result<Residuals, Error>;

    /// The Jacobian at the point last evaluated.
    fn jacobian(&mut self) -> Result<Array2<f64>, Error>;

    /// A cheap Jacobian at the point last evaluated. It may be rough, but if some equations follow from the others, its
    /// rows do too. `None` if there is no need to look.
    fn accounting_jacobian(&mut self) -> Result<Option<Array2<f64>>, Error>;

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

/// A point at which the equations hold.
pub(super) struct Root {
    pub point: Point,
    /// False if the Jacobian may be singular there.
    pub is_isolated: bool,
    /// Whether some unknowns are zero, and the equations have no derivative there.
    pub is_collapsed: bool,
}

pub(super) enum NewtonError {
    /// The equations or their derivatives could not be evaluated.
    Undefined(Error),
    /// No step from here helps.
    Stuck(Box<DeadEnd>),
}

impl From<Error> for NewtonError {
    fn from(error: Error) -> Self {
        Self::Undefined(error)
    }
}

/// Where a search ended with no root.
pub(super) struct DeadEnd {
    pub point: Point,
    /// The last Jacobian.
    pub model: Option<ScaledJacobian>,
    /// Why the equations could not be evaluated at a trial from there.
    pub obstacle: Option<Error>,
}

struct Newton<'a> {
    equations: &'a mut dyn Equations,
    searches: &'a [Search],
    /// The size below which each unknown counts as near zero.
    units: &'a [f64],
    is_costly: bool,
    may_be_loose: bool,
    /// With one unknown, the latest places where the residual was negative and positive.
    signs: [Option<f64>; 2],
    /// The trust region: the most that a step may move an unknown, as a share of its size.
    radius: f64,
    obstacle: Option<Error>,
    /// The unknowns that were on a plateau at the first start.
    flat: Option<Vec<usize>>,
    /// Those that had fallen from their starts when a search came to grief at zero.
    collapsed: Vec<usize>,
}

impl<'a> Newton<'a> {
    fn new(equations: &'a mut dyn Equations, searches: &'a [Search], units: &'a [f64]) -> Self {
        let is_costly = equations.is_costly();
        Self {
            equations,
            searches,
            units,
            is_costly,
            may_be_loose: is_costly,
            signs: [None; 2],
            radius: f64::INFINITY,
            obstacle: None,
            flat: None,
            collapsed: Vec::new(),
        }
    }

    /// Iterates from one start.
    fn run(&mut self, start: Vec<f64>) -> Result<Root, NewtonError> {
        self.signs = [None; 2];
        let mut point = self.evaluate(start, self.tolerance_after(1.0))?;
        log::debug!("steady state, start at {:?}, residual {:.1e}", point.x, point.error);
        // The Jacobian that Broyden's update has carried to `point`, if there is one.
        let mut updated = None;
        let mut last_model = None;
        let most_iterations = if self.is_costly { MOST_COSTLY_ITERATIONS } else { MOST_ITERATIONS };
        for _ in 0..most_iterations {
            // Test for convergence. Only residuals at full accuracy can pass.
            if point.tolerance > 0.0 && point.error <= ABOVE_NOISE * point.tolerance {
                point = self.evaluate_again(point)?;
            }
            if point.error <= STEADY_TOLERANCE && point.tolerance == 0.0 {
                return self.finish(point, updated);
            }

            // Linearise.
            let is_fresh = updated.is_none();
            let jacobian = match updated.take() {
                Some(updated) => updated,
                None => self.jacobian(&point)?,
            };
            // Under a unit root, chasing what an earlier piece left of its residual would lead anywhere.
            if point.error <= SINGULAR && !self.is_costly && !self.is_isolated(&jacobian, &point) {
                return Ok(Root { point, is_isolated: false, is_collapsed: false });
            }
            let Some(model) = self.model(&jacobian, &point) else { break };
            let model = &*last_model.insert(model);

            // Step. If none helps, blame an old Jacobian first, and then a loose tolerance.
            self.obstacle = None;
            match self.advance(&point, model, is_fresh) {
                Some(next) => {
                    updated = self.broyden_update(jacobian, model, &point, &next);
                    point = next;
                    self.equations.stepped(point.error);
                }
                None if is_fresh && point.tolerance == 0.0 => break,
                None => {
                    let remedy = if is_fresh { "full accuracy" } else { "a fresh Jacobian" };
                    log::debug!("steady state, no step helps, so trying {remedy}");
                    self.may_be_loose &= !is_fresh;
                    point = self.evaluate_again(point)?;
                }
            }
        }

        // The tolerance is out of reach. A point that is nearly as good will do, if full accuracy confirms it.
        if point.error <= ACCEPTABLE {
            point = self.evaluate(point.x, 0.0)?;
        }
        if point.error <= ACCEPTABLE {
            return self.finish(point, updated);
        }
        if point.x.iter().zip(self.searches).any(|(x, search)| x.abs() < SOLVED_ZERO * search.start.abs()) {
            self.note_collapse(&point);
        }
        log::debug!("steady state, stuck at {:?}, residual {:.1e}", point.x, point.error);
        Err(NewtonError::Stuck(Box::new(DeadEnd {
            point,
            model: last_model,
            obstacle: self.obstacle.take(),
        })))
    }

    /// The Jacobian at `point`, which was evaluated last. Notes what it shows of where else to start.
    fn jacobian(&mut self, point: &Point) -> Result<Array2<f64>, Error> {
        let jacobian = self.equations.jacobian();
        match &jacobian {
            Ok(jacobian) if self.flat.is_none() && self.is_costly => {
                let model = ScaledJacobian::of_terms(jacobian, &point.residuals, self.scales(point));
                self.flat = model.map(|model| model.flat_columns(PLATEAU));
            }
            Err(Error::NoDerivative { .. }) if point.x.contains(&0.0) => {
                self.note_collapse(point);
            }
            _ => {}
        }
        jacobian
    }

    fn note_collapse(&mut self, point: &Point) {
        let has_fallen = |at: &usize| point.x[*at].abs() < self.searches[*at].start.abs();
        self.collapsed = (0..point.x.len()).filter(has_fallen).collect();
    }

    /// Evaluates `point` once more, to the tolerance that its own residual calls for.
    fn evaluate_again(&mut self, point: Point) -> Result<Point, Error> {
        self.evaluate(point.x, self.tolerance_after(point.error))
    }

    /// The Jacobian after the step between two points, if it is costly and has served well enough to be kept.
    fn broyden_update(
        &self,
        mut jacobian: Array2<f64>,
        model: &ScaledJacobian,
        from: &Point,
        to: &Point,
    ) -> Option<Array2<f64>> {
        let is_worth_keeping = self.is_costly && merit(model, to) <= FAST_CONTRACTION * merit(model, from);
        is_worth_keeping.then(|| {
            let change = difference(&to.residuals.values, &from.residuals.values);
            model.update(&mut jacobian, &difference(&to.x, &from.x), &change);
            jacobian
        })
    }

    /// Polishes the root of cheap equations down to rounding error, and sees whether it is isolated.
    fn finish(&mut self, mut point: Point, jacobian: Option<Array2<f64>>) -> Result<Root, NewtonError> {
        // Costly derivatives are rough, and an update learns only along the steps taken, which never go where the
        // equations leave a root open. Only a lone unknown's secant needs no second opinion.
        let is_secant = jacobian.is_some() && point.x.len() == 1;
        let jacobian = jacobian.map_or_else(|| self.jacobian(&point), Ok);
        let is_collapsed = matches!(jacobian, Err(Error::NoDerivative { .. })) && point.x.contains(&0.0);
        let jacobian = jacobian.ok();
        let is_rough = self.is_costly && !is_secant && jacobian.is_some();
        let second_opinion = if is_rough { self.equations.accounting_jacobian()? } else { None };
        let is_isolated = jacobian.iter().chain(&second_opinion).all(|it| self.is_isolated(it, &point));
        let model = jacobian.and_then(|jacobian| self.model(&jacobian, &point));
        if let Some(model) = model.filter(|_| is_isolated && !self.is_costly) {
            let polished = self.evaluate(self.moved(&point.x, &model.step(0.0), 1.0), 0.0);
            point = match polished {
                Ok(polished) if polished.error <= point.error => polished,
                _ => self.evaluate(point.x, 0.0)?,
            };
        }
        Ok(Root { point, is_isolated, is_collapsed })
    }

    fn model(&self, jacobian: &Array2<f64>, point: &Point) -> Option<ScaledJacobian> {
        ScaledJacobian::new(jacobian, &point.residuals, self.scales(point))
    }

    fn scales(&self, point: &Point) -> Vec<f64> {
        point.x.iter().zip(self.units).map(|(x, unit)| x.abs().max(*unit)).collect()
    }

    fn is_isolated(&self, jacobian: &Array2<f64>, point: &Point) -> bool {
        ScaledJacobian::of_terms(jacobian, &point.residuals, self.scales(point)).is_none_or(|model| {
            if self.is_costly {
                !model.may_be_singular(ROUGH_DERIVATIVES)
            } else {
                model.nullity(SINGULAR) == 0
            }
        })
    }

    /// A step from `error` should leave about its square, or a small share of it, and noise must stay below that.
    fn tolerance_after(&self, error: f64) -> f64 {
        let tolerance = (error * error.max(BEST_CONTRACTION) / AMPLIFICATION).min(LOOSEST);
        if self.may_be_loose && tolerance > STEADY_TOLERANCE { tolerance } else { 0.0 }
    }

    fn evaluate(&mut self, x: Vec<f64>, tolerance: f64) -> Result<Point, Error> {
        let residuals = self.equations.residuals(&x, tolerance)?;
        let error = max_abs(&residuals.relative());
        log::trace!("steady state, trial at {x:?}, residual {error:.1e}");
        if let [x] = &x[..]
            && let [residual] = &residuals.values[..]
            && error > ABOVE_NOISE * AMPLIFICATION * tolerance
        {
            self.signs[usize::from(*residual > 0.0)] = Some(*x);
        }
        Ok(Point { x, residuals, error, tolerance })
    }
}

/// The length of the scaled residuals, which a step should shorten.
fn merit(model: &ScaledJacobian, point: &Point) -> f64 {
    model.scaled(&point.residuals).fold(0.0, |length: f64, entry| length.hypot(*entry))
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}
