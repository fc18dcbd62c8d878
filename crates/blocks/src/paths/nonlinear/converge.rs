//! Newton's iteration for one share of the shock, and its test of convergence.

use seqspace_linalg::{Anderson, axpy};

use super::{Iterate, Transition};
use crate::error::{Error, Miss};
use crate::linear::{Factorisation, HetJacobians, Linearisation};
use crate::thresholds::{ANDERSON_MEMORY, PATH_TOLERANCE};

/// The residual to reach, as a share of the size of a condition's terms, on a path that only serves as the start for a
/// larger shock. The step to that shock misses by far more.
const STAGE_TOLERANCE: f64 = 1e-6;
/// From this share of a condition's terms down, a last step that should reach the tolerance is taken in the linear
/// model alone, which saves a pass through the households.
const LAST_STEP_FROM: f64 = 1e-8;
/// Iterations have stalled when this many in a row leave more than this share of the best residuals' length. Being
/// more patient would cost passes before the shock is made smaller.
const STALLED_STEPS: usize = 12;
const PROGRESS: f64 = 0.9;
/// A step is accepted if it beats the worst of this many iterates before it. Accelerated steps do not all improve.
const WINDOW: usize = 4;
/// The first steps may make the residuals this many times as long as they were at the start.
const FIRST_RISE: f64 = 2.0;
/// How many lengths of a step are tried, each half of the last. Households make each trial costly.
const STEP_LENGTHS: i32 = 12;
const STEP_LENGTHS_WITH_HOUSEHOLDS: i32 = 4;
/// An iterate repeats an earlier one if it is closer to it than this share of its own step.
const REPEATS: f64 = 0.05;

/// What the iterates so far say about convergence.
struct History {
    /// The length of the residuals of each.
    norms: Vec<f64>,
    /// The unknowns after each step.
    visited: Vec<Vec<f64>>,
    /// The length of the residuals at the last step that made progress, and the steps since.
    best: f64,
    stalled: usize,
    /// The worst factor by which a step has shortened the residuals, if any was taken.
    contraction: Option<f64>,
}

impl History {
    fn new(start: &Iterate, contraction: Option<f64>) -> Self {
        let norms = vec![FIRST_RISE * start.norm, start.norm];
        Self { norms, visited: Vec::new(), best: start.norm, stalled: 0, contraction }
    }

    fn record(&mut self, from: &Iterate, to: &Iterate) {
        self.contraction = Some((to.norm / from.norm).max(self.contraction.unwrap_or(0.0)));
        self.norms.push(to.norm);
        self.visited.push(to.unknowns.clone());
        if to.norm < PROGRESS * self.best {
            self.best = to.norm;
            self.stalled = 0;
        } else {
            self.stalled += 1;
        }
    }

    /// The length of residuals that the next step must beat.
    fn ceiling(&self) -> f64 {
        self.norms.iter().rev().take(WINDOW).fold(0.0, |worst: f64, &norm| worst.max(norm))
    }

    /// Whether a step in the linear model will do. It is not accelerated, so expect no more of it than of the worst so
    /// far.
    fn is_one_step_short(&self, current: &Iterate, tolerance: f64) -> bool {
        current.error <= LAST_STEP_FROM
            && self.contraction.is_some_and(|contraction| contraction * current.error <= tolerance)
    }

    /// After how many steps the last iterate repeats an earlier one.
    fn period(&self) -> Option<usize> {
        let last = self.visited.last()?;
        let distance =
            |other: &Vec<f64>| last.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let distances: Vec<f64> = self.visited.iter().rev().take(STALLED_STEPS).map(distance).collect();
        (2..distances.len()).find(|&period| distances[period] < REPEATS * distances[1])
    }
}

impl Transition<'_> {
    /// Solves for a `share` of the shock. `safe` is the solution for a smaller one. `contraction` is the worst
    /// factor by which a step towards `start` has shortened the residuals, if any was taken.
    pub(super) fn converge(
        &mut self,
        share: f64,
        start: Vec<f64>,
        safe: &[f64],
        contraction: Option<f64>,
    ) -> Result<Iterate, Error> {
        let tolerance = if share == 1.0 { PATH_TOLERANCE } else { STAGE_TOLERANCE };
        // An extrapolated start may lie outside the model's domain.
        let mut current = self.evaluate(share, start).or_else(|_| self.evaluate(share, safe.to_vec()))?;
        let mut anderson = (!self.is_sparse()).then(|| Anderson::new(self.linear.len(), ANDERSON_MEMORY));
        let mut history = History::new(&current, contraction);
        while current.error > tolerance {
            // Stop early, if `finish` can do the rest or if steps lead nowhere.
            if !self.is_sparse() && history.is_one_step_short(&current, tolerance) {
                log::debug!("nonlinear path, leaving the last step to the linear model");
                break;
            }
            if history.stalled >= STALLED_STEPS || self.is_out_of_passes() {
                log::debug!("nonlinear path, stalled at a residual of {:.1e}", current.error);
                return Err(self.stalled(&current, history.period()));
            }

            // Take a step.
            let next = self.advance(share, &current, history.ceiling(), anderson.as_mut())?;
            history.record(&current, &next);
            current = next;
        }
        if self.is_sparse() && share == 1.0 && current.error > f64::EPSILON {
            self.polish(current)
        } else {
            Ok(current)
        }
    }

    /// One more Newton step is cheap, and leaves only rounding error.
    fn polish(&mut self, current: Iterate) -> Result<Iterate, Error> {
        match self.evaluate(1.0, self.newton_point(&current)) {
            Ok(polished) if polished.error <= current.error => Ok(polished),
            _ => self.evaluate(1.0, current.unknowns),
        }
    }

    /// The next iterate: one whose residuals are shorter than `ceiling`.
    fn advance(
        &mut self,
        share: f64,
        from: &Iterate,
        ceiling: f64,
        anderson: Option<&mut Anderson>,
    ) -> Result<Iterate, Error> {
        let newton = self.newton_point(from);
        let mut halvings = 0..STEP_LENGTHS;

        // Try the accelerated step first. With no history it is the plain one, which need not be tried twice.
        if let Some(anderson) = anderson {
            let mut mixed = from.unknowns.clone();
            anderson.mix(&mut mixed, &newton, Some(&self.unknown_weights));
            halvings = i32::from(mixed == newton)..STEP_LENGTHS_WITH_HOUSEHOLDS;
            match self.evaluate(share, mixed) {
                Ok(next) if next.norm < ceiling => return Ok(next),
                _ => anderson.reset(),
            }
        }

        // Then the plain step, ever shorter.
        let mut last_error = None;
        for length in halvings.map(|halvings| 0.5f64.powi(halvings)) {
            log::trace!("nonlinear path, trying {length} of a plain step");
            let trial = from.unknowns.iter().zip(&newton).map(|(from, to)| from + length * (to - from));
            match self.evaluate(share, trial.collect()) {
                Ok(next) if next.norm < ceiling => return Ok(next),
                other => last_error = other.err(),
            }
        }
        Err(last_error.unwrap_or_else(|| self.stalled(from, None)))
    }

    /// Where the linear model puts the solution. `from` must be the point last evaluated.
    pub(super) fn newton_point(&self, from: &Iterate) -> Vec<f64> {
        let along_path = if self.is_sparse() { self.factor_along_path().ok() } else { None };
        let factorisation = along_path.as_ref().unwrap_or(self.factorisation);
        let mut point =
            factorisation.correction(self.steady.system().flat(), &from.residuals, self.levels.horizon());
        axpy(&mut point, 1.0, &from.unknowns);
        point
    }

    fn factor_along_path(&self) -> Result<Factorisation, Error> {
        let subsystem = self.factorisation.subsystem();
        let linearisation = Linearisation::new(
            self.steady,
            &self.levels,
            self.terminal_condition,
            subsystem,
            &[],
            &mut HetJacobians::default(),
            self.progress,
        )?;
        Factorisation::new(self.steady.system().flat(), subsystem, &linearisation)
    }

    /// The error that names the worst residual of `at`.
    fn stalled(&self, at: &Iterate, period: Option<usize>) -> Error {
        let flat = self.steady.system().flat();
        let horizon = self.levels.horizon();
        let is_worst = |scaled: &f64| scaled.is_nan() || scaled.abs() == at.error;
        let index = self.scaled(&at.residuals).iter().position(is_worst);
        let index = index.expect("an iterate that stalls has residuals, and its error is the largest");
        let equation = flat.name(flat.conditions[index / horizon]).to_owned();
        let worst = Miss { equation, residual: at.residuals[index], relative: at.error };
        match period {
            Some(period) => Error::Cycles { period, date: index % horizon, worst },
            None => Error::Stalled { iterations: self.passes, date: index % horizon, worst },
        }
    }
}
