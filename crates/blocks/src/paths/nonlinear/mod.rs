//! Perfect-foresight paths.
//!
//! With no dense block this is Newton's method on the sparse Jacobian along the path. Otherwise the
//! steady-state Jacobian stands in for it, with Anderson acceleration. Steps that fail or make things worse
//! are shortened, and if that is not enough the shock and the start's distance from the steady state are raised
//! to their full size in stages.

mod kinks;
mod pass;
mod warm_start;

use seqspace_linalg::{Anderson, axpy, dot, max_abs};
use seqspace_notices::{Progress, Stage, Warning};

use crate::error::{Error, Miss};
use crate::graph::EvaluationStep;
use crate::linear::{Factorisation, HetJacobians, Levels, LinearModel, Linearisation, TerminalCondition};
use crate::paths::Shocked;
use crate::paths::start::Departure;
use crate::steady::SolvedSteadyState;

/// The residual to reach, as a share of the size of a condition's terms.
const TOLERANCE: f64 = 1e-10;
/// The same, for a path that only serves as the start for a larger shock.
const STAGE_TOLERANCE: f64 = 1e-6;
/// From this residual down, a last step that should reach the tolerance is taken in the linear model alone,
/// which saves a pass through the households.
const LAST_STEP_FROM: f64 = 1e-8;
/// The smallest share of the shock that one stage may add.
const SMALLEST_STAGE: f64 = 1.0 / 256.0;
/// Iterations have stalled when this many in a row fail to cut the best residual by a tenth.
const PATIENCE: usize = 12;
/// A step is accepted if it beats the worst of this many residuals before it.
const WINDOW: usize = 4;
const ANDERSON_MEMORY: usize = 20;

pub(crate) struct Solved {
    /// The level deviations of every variable.
    pub deviations: Vec<Vec<f64>>,
    pub passes: usize,
    pub residual: f64,
    pub warning: Option<Warning>,
}

/// The unknowns' deviations and the conditions' residuals, as stacked paths.
#[derive(Clone)]
struct Iterate {
    unknowns: Vec<f64>,
    residuals: Vec<f64>,
    /// The largest scaled residual, and the length of them all.
    error: f64,
    norm: f64,
}

pub(crate) struct Transition<'a> {
    steady: &'a SolvedSteadyState,
    shocked: &'a Shocked,
    departure: &'a Departure,
    closure: &'a TerminalCondition,
    linearisation: &'a Linearisation,
    factorisation: &'a Factorisation,
    progress: &'a Progress,
    /// The paths at the point last evaluated.
    levels: Levels,
    /// The unknowns' linear response.
    linear: Vec<f64>,
    /// One over the size of each stacked unknown, and of each stacked condition's terms.
    unknown_weights: Vec<f64>,
    condition_weights: Vec<f64>,
    /// How much of the households' inputs is left at each date: see [`warm_start::remaining`].
    remaining: Vec<f64>,
    passes: usize,
    /// Where some conditions may stay inexact, the best iterate for the present share of the shock.
    closest: Option<Iterate>,
    /// Once it is set, those conditions are left as they are.
    doubt: Option<f64>,
}

impl<'a> Transition<'a> {
    pub fn new(
        steady: &'a SolvedSteadyState,
        levels: Levels,
        shocked: &'a Shocked,
        departure: &'a Departure,
        linear: &[Vec<f64>],
        LinearModel { linearisation, factorisation, closure }: LinearModel<'a>,
        progress: &'a Progress,
    ) -> Self {
        let flat = steady.system().flat();
        let sizes = sizes(steady, linear);
        let weight = |&var: &usize| vec![1.0 / sizes[var].max(f64::MIN_POSITIVE); levels.horizon()];
        let inputs = flat.het_blocks.iter().flat_map(|wiring| &wiring.inputs);
        let inputs = inputs.map(|&var| (&linear[var][..], sizes[var].max(f64::MIN_POSITIVE)));
        Self {
            remaining: warm_start::remaining(&Vec::from_iter(inputs), levels.horizon()),
            linear: flat.unknowns.iter().flat_map(|&var| &linear[var]).copied().collect(),
            unknown_weights: flat.unknowns.iter().flat_map(weight).collect(),
            condition_weights: flat.conditions.iter().flat_map(weight).collect(),
            steady,
            shocked,
            departure,
            closure,
            linearisation,
            factorisation,
            progress,
            levels,
            passes: 0,
            closest: None,
            doubt: None,
        }
    }

    /// Tries the whole shock; after a failure, a smaller share of it, and on from there.
    pub fn solve(mut self) -> Result<Solved, Error> {
        let mut reached = 0.0;
        let mut stage = 1.0;
        let mut warm_start = self.warm_start();
        let mut unknowns = vec![0.0; self.linear.len()];
        let mut slope = self.linear.clone();
        loop {
            let share = f64::min(reached + stage, 1.0);
            let mut start = unknowns.clone();
            axpy(&mut start, share - reached, &slope);
            let (start, contraction) =
                warm_start.take().map_or((start, None), |it| (it.unknowns, it.contraction));
            self.closest = None;
            match self
                .converge(share, start, &unknowns, contraction)
                .or_else(|failure| self.settle_on_kink(share, failure))
            {
                Ok(solution) if share == 1.0 => return Ok(self.finish(&solution)),
                Ok(solution) => {
                    slope = solution
                        .unknowns
                        .iter()
                        .zip(&unknowns)
                        .map(|(new, old)| (new - old) / (share - reached))
                        .collect();
                    (unknowns, stage, reached) = (solution.unknowns, 2.0 * (share - reached), share);
                }
                Err(error) if error.is_bad_input() => return Err(error),
                Err(error) if share - reached <= SMALLEST_STAGE || self.is_out_of_passes() => {
                    return Err(Error::NoPath { reached, cause: Box::new(error) });
                }
                Err(_) => stage = 0.5 * (share - reached),
            }
        }
    }

    fn is_sparse(&self) -> bool {
        self.steady.het_blocks().is_empty()
    }

    fn is_out_of_passes(&self) -> bool {
        self.passes >= if self.is_sparse() { 5000 } else { 500 }
    }

    /// With households, a last step in the linear model costs next to nothing and gains some digits.
    fn finish(mut self, solution: &Iterate) -> Solved {
        if !self.is_sparse() {
            let moves = self.factorisation.cancel(
                self.steady.system().flat(),
                self.linearisation,
                &solution.residuals,
            );
            for (var, moved) in moves.into_iter().enumerate().filter_map(|(var, moved)| Some((var, moved?))) {
                // Conditions keep the residuals that were measured.
                if !self.steady.system().flat().conditions.contains(&var) {
                    axpy(self.levels.path_mut(var), 1.0, &moved.into_path());
                }
            }
        }
        let deviation =
            |(var, steady): (usize, &f64)| self.levels.path(var).iter().map(|level| level - steady).collect();
        Solved {
            deviations: self.steady.values().iter().enumerate().map(deviation).collect(),
            passes: self.passes,
            residual: solution.error,
            warning: self.doubt.map(|doubt| Warning::OnKink { doubt }),
        }
    }

    /// Solves for a `share` of the shock. `safe` is the solution for a smaller one. `contraction` is the worst
    /// factor by which a step has shortened the residuals, if any was taken.
    fn converge(
        &mut self,
        share: f64,
        start: Vec<f64>,
        safe: &[f64],
        mut contraction: Option<f64>,
    ) -> Result<Iterate, Error> {
        let tolerance = if share == 1.0 { TOLERANCE } else { STAGE_TOLERANCE };
        let mut current = self.evaluate(share, start).or_else(|_| self.evaluate(share, safe.to_vec()))?;
        let mut anderson = (!self.is_sparse()).then(|| Anderson::new(self.linear.len(), ANDERSON_MEMORY));
        let mut norms = vec![2.0 * current.norm, current.norm];
        let mut best = current.norm;
        let mut idle = 0;
        let mut visited = Vec::new();
        while current.error > tolerance {
            // A last step in the linear model is not accelerated, so expect no more of it than of the worst so far.
            let is_close = |contraction: f64| contraction * current.error <= tolerance;
            if !self.is_sparse() && current.error <= LAST_STEP_FROM && contraction.is_some_and(is_close) {
                break;
            }
            if idle >= PATIENCE || self.is_out_of_passes() {
                return Err(self.stalled(&current, period(&visited)));
            }
            let ceiling = norms.iter().rev().take(WINDOW).fold(0.0, |worst: f64, &norm| worst.max(norm));
            let next = self.advance(share, &current, ceiling, anderson.as_mut())?;
            (contraction, current) = (Some((next.norm / current.norm).max(contraction.unwrap_or(0.0))), next);
            norms.push(current.norm);
            visited.push(current.unknowns.clone());
            (best, idle) = if current.norm < 0.9 * best { (current.norm, 0) } else { (best, idle + 1) };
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
        let mut lengths = 0..12;
        if let Some(anderson) = anderson {
            let mut mixed = from.unknowns.clone();
            anderson.mix(&mut mixed, &newton, Some(&self.unknown_weights));
            lengths = i32::from(mixed == newton)..4;
            match self.evaluate(share, mixed) {
                Ok(next) if next.norm < ceiling => return Ok(next),
                _ => anderson.reset(),
            }
        }
        let mut failure = None;
        for length in lengths.map(|halvings| 0.5f64.powi(halvings)) {
            let trial = from.unknowns.iter().zip(&newton).map(|(from, to)| from + length * (to - from));
            match self.evaluate(share, trial.collect()) {
                Ok(next) if next.norm < ceiling => return Ok(next),
                other => failure = other.err(),
            }
        }
        Err(failure.unwrap_or_else(|| self.stalled(from, None)))
    }

    /// Where the linear model puts the solution. `from` must be the point last evaluated.
    fn newton_point(&self, from: &Iterate) -> Vec<f64> {
        let along_path = if self.is_sparse() { self.factor_along_path().ok() } else { None };
        let factorisation = along_path.as_ref().unwrap_or(self.factorisation);
        let mut point =
            factorisation.correction(self.steady.system().flat(), &from.residuals, self.levels.horizon());
        axpy(&mut point, 1.0, &from.unknowns);
        point
    }

    fn factor_along_path(&self) -> Result<Factorisation, Error> {
        let part = self.factorisation.part();
        let linearisation = Linearisation::new(
            self.steady,
            &self.levels,
            self.closure,
            part,
            &[],
            &mut HetJacobians::default(),
            self.progress,
        )?;
        Factorisation::new(self.steady.system().flat(), part, &linearisation)
    }

    fn evaluate(&mut self, share: f64, unknowns: Vec<f64>) -> Result<Iterate, Error> {
        self.evaluate_until(share, unknowns, None)
    }

    /// With a `cut`, this is a [warm_start].
    fn evaluate_until(
        &mut self,
        share: f64,
        unknowns: Vec<f64>,
        cut: Option<usize>,
    ) -> Result<Iterate, Error> {
        let flat = self.steady.system().flat();
        let values = self.steady.values();
        let shocks = self.shocked.iter().map(|(&var, path)| (var, share, path.as_slice()));
        let guesses = flat
            .unknowns
            .iter()
            .zip(unknowns.chunks(self.levels.horizon()))
            .map(|(&var, path)| (var, 1.0, path));
        for (var, scale, deviations) in shocks.chain(guesses) {
            let levels = self.levels.path_mut(var).iter_mut();
            levels.zip(deviations).for_each(|(level, deviation)| *level = values[var] + scale * deviation);
        }
        self.progress.proceed()?;
        self.passes += 1;
        self.levels.close(self.closure, values);
        let starts = self.departure.apply(self.steady, share, &mut self.levels);
        pass::evaluate(self.steady, &mut self.levels, &starts, cut.map(|date| (date, self.linearisation)))?;

        // What the steady state left of a residual is no response to the shock.
        let solved = self.doubt.and(self.first_inexact()).unwrap_or(usize::MAX);
        let residual = |&var: &usize| {
            self.levels
                .path(var)
                .iter()
                .map(move |level| if var < solved { level - values[var] } else { 0.0 })
        };
        let residuals: Vec<f64> = flat.conditions.iter().flat_map(residual).collect();
        let scaled = self.scaled(&residuals);
        let error = max_abs(&scaled);
        let norm = dot(&scaled, &scaled).sqrt();
        self.progress.report(Stage::NonlinearPath, self.passes, Some(error));
        let iterate = Iterate { unknowns, residuals, error, norm };
        if self.first_inexact().is_some() && self.closest.as_ref().is_none_or(|closest| norm < closest.norm) {
            self.closest = Some(iterate.clone());
        }
        Ok(iterate)
    }

    fn scaled(&self, residuals: &[f64]) -> Vec<f64> {
        residuals.iter().zip(&self.condition_weights).map(|(residual, weight)| residual * weight).collect()
    }

    fn stalled(&self, at: &Iterate, period: Option<usize>) -> Error {
        let flat = self.steady.system().flat();
        let horizon = self.levels.horizon();
        let index =
            self.scaled(&at.residuals).iter().position(|scaled| scaled.abs() == at.error).unwrap_or(0);
        let equation = flat.name(flat.conditions[index / horizon]).to_owned();
        let worst = Miss { equation, residual: at.residuals[index], relative: at.error };
        match period {
            Some(period) => Error::Cycles { period, date: index % horizon, worst },
            None => Error::Stalled { iterations: self.passes, date: index % horizon, worst },
        }
    }
}

/// After how many steps the last iterate repeats an earlier one, to within a small share of its own step.
fn period(visited: &[Vec<f64>]) -> Option<usize> {
    let last = visited.last()?;
    let distance = |other: &Vec<f64>| last.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let distances: Vec<f64> = visited.iter().rev().take(PATIENCE).map(distance).collect();
    (2..distances.len()).find(|&period| distances[period] < 0.05 * distances[1])
}

/// The size of each variable's terms, in the steady state or along the `linear` response if that is larger.
fn sizes(steady: &SolvedSteadyState, linear: &[Vec<f64>]) -> Vec<f64> {
    let mut sizes: Vec<f64> =
        steady.sizes().iter().zip(linear).map(|(size, path)| size.max(max_abs(path))).collect();
    for step in steady.system().steps() {
        if let EvaluationStep::Define(var, rule) = step {
            sizes[*var] = rule.size_at(steady.values(), &sizes).max(sizes[*var]);
        }
    }
    sizes
}
