//! Perfect-foresight paths.
//!
//! With no het block this is Newton's method on the sparse Jacobian along the path. Otherwise the
//! steady-state Jacobian stands in for it, with Anderson acceleration. Steps that fail or make things worse
//! are shortened, and if that is not enough the shock and the start's distance from the steady state are raised
//! to their full size in stages.

mod converge;
mod kinks;
mod pass;
mod warm_start;

use seqspace_linalg::{axpy, dot, max_abs};
use seqspace_notices::{Progress, Stage, Warning};

use crate::error::Error;
use crate::linear::{Factorisation, Levels, LinearModel, Linearisation, TerminalCondition};
use crate::paths::Shocked;
use crate::paths::start::Departure;
use crate::steady::SolvedSteadyState;

/// The smallest share of the shock that one stage may add. If even that fails, the path most likely ends there.
const SMALLEST_SHOCK_STAGE: f64 = 1.0 / 256.0;
/// The most passes through the model for one path, which bounds the time to an error. Households make a pass costly.
const MOST_PASSES: usize = 5000;
const MOST_PASSES_WITH_HOUSEHOLDS: usize = 500;
/// A variable counts as at least this share of the size that its rounding error goes by. The tolerance of a path is then
/// still several hundred times that error.
const LEAST_SIZE: f64 = 1e-3;

/// How far the shock has been raised towards its full size.
struct Continuation {
    /// The largest share of the shock that has been solved for, and the unknowns there.
    reached: f64,
    unknowns: Vec<f64>,
    /// The derivative of the unknowns in the share, from the last two solutions.
    tangent: Vec<f64>,
    /// The share that the next stage adds.
    stage: f64,
}

impl Continuation {
    /// At no shock, with the whole of it as the first stage. `linear` is the unknowns' response to that.
    fn new(linear: &[f64]) -> Self {
        Self { reached: 0.0, unknowns: vec![0.0; linear.len()], tangent: linear.to_vec(), stage: 1.0 }
    }

    fn next_share(&self) -> f64 {
        f64::min(self.reached + self.stage, 1.0)
    }

    fn extrapolate(&self, share: f64) -> Vec<f64> {
        let mut unknowns = self.unknowns.clone();
        axpy(&mut unknowns, share - self.reached, &self.tangent);
        unknowns
    }

    /// Takes the solution for `share`, and doubles the stage.
    fn advance(&mut self, share: f64, unknowns: Vec<f64>) {
        let added = share - self.reached;
        self.tangent = unknowns.iter().zip(&self.unknowns).map(|(new, old)| (new - old) / added).collect();
        self.unknowns = unknowns;
        self.stage = 2.0 * added;
        self.reached = share;
    }
}

/// What a linear or a nonlinear solve finds, before it is checked.
pub(crate) struct SolvedPath {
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
    terminal_condition: &'a TerminalCondition,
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
    /// The positions of the conditions whose terms are all zero, at rest and to first order.
    unmeasured: Vec<usize>,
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
        LinearModel { linearisation, factorisation, terminal_condition }: LinearModel<'a>,
        progress: &'a Progress,
    ) -> Self {
        let flat = steady.system().flat();
        let sizes =
            sizes(steady, linear.iter().map(|path| max_abs(path)).collect(), linearisation, factorisation);
        // What has no size yet has no say in how iterates are mixed.
        let weight =
            |&var: &usize| vec![if sizes[var] > 0.0 { 1.0 / sizes[var] } else { 0.0 }; levels.horizon()];
        let inputs = flat.het_blocks.iter().flat_map(|wiring| &wiring.inputs);
        let inputs = inputs.map(|&var| (&linear[var][..], sizes[var].max(f64::MIN_POSITIVE)));
        Self {
            remaining: warm_start::remaining(&Vec::from_iter(inputs), levels.horizon()),
            linear: flat.unknowns.iter().flat_map(|&var| &linear[var]).copied().collect(),
            unknown_weights: flat.unknowns.iter().flat_map(weight).collect(),
            condition_weights: flat.conditions.iter().flat_map(weight).collect(),
            unmeasured: (0..flat.conditions.len()).filter(|&at| sizes[flat.conditions[at]] == 0.0).collect(),
            steady,
            shocked,
            departure,
            terminal_condition,
            linearisation,
            factorisation,
            progress,
            levels,
            passes: 0,
            closest: None,
            doubt: None,
        }
    }

    /// Tries the whole shock; if that fails, a smaller share of it, and on from there.
    pub fn solve(mut self) -> Result<SolvedPath, Error> {
        let mut warm_start = self.warm_start();
        let mut continuation = Continuation::new(&self.linear);
        loop {
            // Choose a share of the shock, and a start for it. Only the first attempt can have a warm one.
            let share = continuation.next_share();
            let (start, contraction) = match warm_start.take() {
                Some(warm) => (warm.unknowns, warm.contraction),
                None => (continuation.extrapolate(share), None),
            };
            log::debug!("nonlinear path, solving for {:.1}% of the shock", 100.0 * share);

            // Solve for it.
            self.closest = None;
            let converged = self.converge(share, start, &continuation.unknowns, contraction);
            let outcome = converged.or_else(|error| self.accept_on_kink(share, error));

            // Finish, go further, give up, or go half as far.
            let reached = continuation.reached;
            match outcome {
                Ok(solution) if share == 1.0 => return Ok(self.finish(&solution)),
                Ok(solution) => continuation.advance(share, solution.unknowns),
                Err(error) if error.is_bad_input() => return Err(error),
                Err(error) if share - reached <= SMALLEST_SHOCK_STAGE || self.is_out_of_passes() => {
                    return Err(Error::NoPath { reached, cause: Box::new(error) });
                }
                Err(error) => {
                    log::debug!("nonlinear path, halving the stage, since {error}");
                    continuation.stage = 0.5 * (share - reached);
                }
            }
        }
    }

    fn is_sparse(&self) -> bool {
        self.steady.het_blocks().is_empty()
    }

    fn is_out_of_passes(&self) -> bool {
        self.passes >= if self.is_sparse() { MOST_PASSES } else { MOST_PASSES_WITH_HOUSEHOLDS }
    }

    /// With households, a last step in the linear model costs next to nothing and gains some digits.
    fn finish(mut self, solution: &Iterate) -> SolvedPath {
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
        SolvedPath {
            deviations: self.steady.values().iter().enumerate().map(deviation).collect(),
            passes: self.passes,
            residual: solution.error,
            warning: self.doubt.map(|doubt| Warning::OnKink { doubt }),
        }
    }

    /// One pass through the model, under a `share` of the shock.
    fn evaluate(&mut self, share: f64, unknowns: Vec<f64>) -> Result<Iterate, Error> {
        self.evaluate_until(share, unknowns, None)
    }

    /// A pass in which households are linear from the date `cut` on, if there is one, as in a [`warm_start`].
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
            for (level, deviation) in levels.zip(deviations) {
                *level = values[var] + scale * deviation;
            }
        }
        self.progress.proceed()?;
        self.passes += 1;
        self.levels.set_tails(self.terminal_condition, values);
        let starts = self.departure.apply(self.steady, share, &mut self.levels);
        let cut = cut.map(|date| (date, self.linearisation));
        pass::evaluate(self.steady, &mut self.levels, self.terminal_condition, &starts, cut)?;

        // What the steady state left of a residual is no response to the shock.
        let solved = self.doubt.and(self.first_inexact()).unwrap_or(usize::MAX);
        let residual = |&var: &usize| {
            self.levels
                .path(var)
                .iter()
                .map(move |level| if var < solved { level - values[var] } else { 0.0 })
        };
        let mut residuals: Vec<f64> = flat.conditions.iter().flat_map(residual).collect();
        let horizon = self.levels.horizon();
        for pin in self.terminal_condition.pins_over(horizon).filter(|pin| pin.condition < solved) {
            let position = flat.conditions.iter().position(|&condition| condition == pin.condition);
            let first = horizon * position.expect("a pin is on a condition");
            residuals[first + pin.row(horizon)] += self.levels.sum_at_end(&pin.form, values);
        }
        self.measure_conditions();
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

    /// Weighs the conditions that only higher orders move by their terms at the point last evaluated.
    fn measure_conditions(&mut self) {
        if self.unmeasured.is_empty() {
            return;
        }
        let peak = |(var, steady): (usize, &f64)| {
            self.levels.path(var).iter().fold(0.0, |peak: f64, level| peak.max((level - steady).abs()))
        };
        let peaks = self.steady.values().iter().enumerate().map(peak).collect();
        let sizes = sizes(self.steady, peaks, self.linearisation, self.factorisation);
        let conditions = &self.steady.system().flat().conditions;
        let horizon = self.levels.horizon();
        for &at in &self.unmeasured {
            let weight = 1.0 / sizes[conditions[at]].max(f64::MIN_POSITIVE);
            self.condition_weights[at * horizon..][..horizon].fill(weight);
        }
    }

    fn scaled(&self, residuals: &[f64]) -> Vec<f64> {
        residuals.iter().zip(&self.condition_weights).map(|(residual, weight)| residual * weight).collect()
    }
}

/// The size of each variable's terms, in the steady state or along a path with these `peaks` if that is larger.
fn sizes(
    steady: &SolvedSteadyState,
    peaks: Vec<f64>,
    linearisation: &Linearisation,
    factors: &Factorisation,
) -> Vec<f64> {
    let error_sizes = factors.error_sizes(linearisation, peaks.clone());
    let size = |var: usize| steady.exact_sizes()[var].max(peaks[var]).max(LEAST_SIZE * error_sizes[var]);
    let mut sizes: Vec<f64> = (0..peaks.len()).map(size).collect();
    for (var, formula) in steady.system().formulas() {
        sizes[var] = formula.size_at(steady.values(), &sizes).max(sizes[var]);
    }
    sizes
}
