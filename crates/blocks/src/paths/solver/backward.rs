//! Paths of a model that only looks back, found one date at a time.
//!
//! Such a model has one path from any start, and needs no stable steady state: an epidemic leaves the one that it starts
//! near, and ends at another. The path is followed until it rests, to be sure that it does not explode.

use ndarray::{Array1, Array2, Axis};
use seqspace_linalg::{DenseLu, axpy, max_abs};

use super::{PathSolver, Shocked};
use crate::error::Error;
use crate::graph::{Dated, Var};
use crate::linear::equilibrate;
use crate::paths::ending::{Ending, limit};
use crate::paths::nonlinear::SolvedPath;
use crate::paths::results::{Paths, Shock};
use crate::paths::start::{Departure, Start};
use crate::paths::verify::Order;
use crate::steady::SolvedSteadyState;
use crate::thresholds::PATH_TOLERANCE;

/// A path that does not rest is followed for this many dates times variables, which keeps it to about a second.
const MOST_VALUES: usize = 1 << 18;
/// It is then bounded, as a cycle is, if doubling its dates raised no peak by more than this share. Even a path that grows
/// like a logarithm gains several times as much.
const BOUNDED: f64 = 0.01;
/// The most Newton steps at one date, and the most halvings of each. A smooth equation needs a few.
const MOST_STEPS: usize = 50;
const MOST_HALVINGS: i32 = 30;

impl PathSolver {
    /// The nonlinear path. `None` unless the model only looks back, each date has one solution, and the path is bounded.
    pub(crate) fn date_by_date(&self, start: &Start, shocks: &[Shock]) -> Result<Option<Paths>, Error> {
        if !self.system().looks_only_back() {
            return Ok(None);
        }
        let shocked = self.add_up(shocks)?;
        let departure = Departure::new(start, &self.steady, self.horizon())?;
        let mut recursion = Recursion::new(&self.steady, &shocked, &departure);
        let mut dates = 2 * self.horizon();
        let (mut deviations, limits) = loop {
            self.progress.proceed()?;
            if recursion.run_until(dates).is_none() {
                return Ok(None);
            }
            let deviations = recursion.deviations();
            let mut limits: Vec<Option<f64>> = deviations.iter().map(|path| limit(path)).collect();
            for &condition in &self.system().flat().conditions {
                limits[condition] = Some(0.0);
            }
            dates *= 2;
            if limits.iter().all(Option::is_some) || dates * deviations.len() > MOST_VALUES {
                break (deviations, limits);
            }
        };
        let grows = |path: &[f64]| max_abs(path) > (1.0 + BOUNDED) * max_abs(&path[..path.len() / 2]);
        if self.system().flat().unknowns.iter().any(|&unknown| grows(&deviations[unknown])) {
            return Ok(None);
        }
        for path in &mut deviations {
            path.truncate(self.horizon());
        }
        let solved = SolvedPath { deviations, passes: 1, residual: recursion.worst, warning: None };
        let paths = self.assemble(start, departure, &shocked, solved, Ending::Known(limits));
        paths.verified(start, Order::Exact, &[]).map(Some)
    }
}

/// The levels of all variables, up to the date that has been reached.
struct Recursion<'a> {
    steady: &'a SolvedSteadyState,
    /// Each starts `lags` dates before 0, and a parameter's runs `leads` dates ahead.
    levels: Vec<Vec<f64>>,
    lags: usize,
    leads: usize,
    dates: usize,
    /// The largest residual so far, as a share of its terms.
    worst: f64,
}

impl<'a> Recursion<'a> {
    fn new(steady: &'a SolvedSteadyState, shocked: &Shocked, departure: &Departure) -> Self {
        let reach = steady.system().reach();
        let lags = reach.longest_lag().max(1);
        let levels = |(var, level): (Var, &f64)| {
            let history = &departure.history[var];
            // A lag past the horizon has no value of its own, and shares the earliest.
            let before = (0..lags).rev().map(|lag| history.get(lag).or(history.last()).unwrap_or(&0.0));
            before.chain(shocked.get(&var).into_iter().flatten()).map(|deviation| level + deviation).collect()
        };
        let levels = steady.values().iter().enumerate().map(levels).collect();
        Self { steady, levels, lags, leads: reach.longest_lead(), dates: 0, worst: 0.0 }
    }

    /// `None` if some date has no solution.
    fn run_until(&mut self, dates: usize) -> Option<()> {
        for (path, level) in self.levels.iter_mut().zip(self.steady.values()) {
            path.resize(self.lags + dates + self.leads, *level);
        }
        while self.dates < dates {
            let residual = self.solve_date()?;
            self.worst = self.worst.max(residual);
            self.dates += 1;
        }
        Some(())
    }

    fn deviations(&self) -> Vec<Vec<f64>> {
        let deviations = |(path, steady): (&Vec<f64>, &f64)| {
            path[self.lags..][..self.dates].iter().map(|level| level - steady).collect()
        };
        self.levels.iter().zip(self.steady.values()).map(deviations).collect()
    }

    /// Newton's method on the next date, from the values of the one before. Returns the residual that it leaves.
    fn solve_date(&mut self) -> Option<f64> {
        let unknowns = &self.steady.system().flat().unknowns;
        let mut point: Array1<f64> =
            unknowns.iter().map(|&var| self.levels[var][self.lags + self.dates - 1]).collect();
        let mut residuals = self.evaluate(&point)?;
        for _ in 0..MOST_STEPS {
            let (jacobian, sizes) = self.differentiate();
            let sizes = sizes + residuals.abs() + f64::MIN_POSITIVE;
            let error = |residuals: &Array1<f64>| max_abs(&(residuals / &sizes).to_vec());
            let before = error(&residuals);
            let step = newton_step(jacobian, &residuals)?;
            // One step past the tolerance leaves only rounding error, which an unstable root would amplify.
            if before <= PATH_TOLERANCE {
                return self.evaluate(&(point - step)).map(|residuals| error(&residuals));
            }
            (point, residuals) = (0..MOST_HALVINGS).find_map(|halvings| {
                let trial = &point - 0.5_f64.powi(halvings) * &step;
                let residuals = self.evaluate(&trial).filter(|residuals| error(residuals) < before)?;
                Some((trial, residuals))
            })?;
        }
        None
    }

    fn read(&self, Dated { var, shift }: Dated) -> &[f64] {
        &self.levels[var][(self.lags + self.dates).wrapping_add_signed(shift as isize)..][..1]
    }

    /// Sets the next date's variables, and returns its residuals. `None` if a value is not finite.
    fn evaluate(&mut self, unknowns: &Array1<f64>) -> Option<Array1<f64>> {
        let system = self.steady.system();
        let at = self.lags + self.dates;
        for (&var, &level) in system.flat().unknowns.iter().zip(unknowns) {
            self.levels[var][at] = level;
        }
        for (var, formula) in system.formulas() {
            let level = formula.values_along(1, |operand| self.read(operand))[0];
            self.levels[var][at] = level.is_finite().then_some(level)?;
        }
        Some(
            system
                .flat()
                .conditions
                .iter()
                .map(|&var| self.levels[var][at] - self.steady.values()[var])
                .collect(),
        )
    }

    /// At the point last evaluated: the conditions' derivatives in that date's unknowns, and the sizes of their terms.
    fn differentiate(&self) -> (Array2<f64>, Array1<f64>) {
        let system = self.steady.system();
        let flat = system.flat();
        let count = flat.unknowns.len();
        let mut gradients = vec![Vec::new(); self.levels.len()];
        for (column, &var) in flat.unknowns.iter().enumerate() {
            gradients[var] = (0..count).map(|at| f64::from(at == column)).collect();
        }
        let mut sizes = self.steady.exact_sizes().to_vec();
        for (var, formula) in system.formulas() {
            let mut gradient = vec![0.0; count];
            let derivatives = formula.derivatives_along(1, |operand| self.read(operand));
            for (&operand, derivative) in formula.operands.iter().zip(derivatives) {
                let term = derivative[0].abs() * self.read(operand)[0].abs().max(sizes[operand.var]);
                sizes[var] += if term.is_finite() { term } else { 0.0 };
                if operand.shift == 0 && gradients[operand.var].iter().any(|entry| *entry != 0.0) {
                    axpy(&mut gradient, derivative[0], &gradients[operand.var]);
                }
            }
            gradients[var] = gradient;
        }
        let jacobian =
            Array2::from_shape_fn((count, count), |(row, column)| gradients[flat.conditions[row]][column]);
        (jacobian, flat.conditions.iter().map(|&var| sizes[var]).collect())
    }
}

/// `jacobian⁻¹ residuals`, or `None` if it is singular.
fn newton_step(jacobian: Array2<f64>, residuals: &Array1<f64>) -> Option<Array1<f64>> {
    let sizes =
        Vec::from_iter(jacobian.indexed_iter().map(|((row, column), entry)| (row, column, entry.abs())));
    let (rows, columns) = equilibrate(residuals.len(), &sizes);
    let rows = Array1::from(rows).insert_axis(Axis(1));
    let columns = Array1::from(columns);
    let lu = DenseLu::new(jacobian * &rows * &columns).ok().filter(|lu| lu.check_condition().is_ok())?;
    let step = lu.solve((rows * residuals.view().insert_axis(Axis(1))).view());
    Some(&step.column(0) * &columns)
}
