//! The stationary solution: values, then the distribution, then aggregates.

mod accounts;
mod autoregression;
mod chains;
mod conservation;
mod derivatives;
mod krylov;
mod mass;
mod sizes;
mod values;
mod warm_start;

pub use autoregression::InexactChain;
pub(crate) use krylov::fixed_point;

use std::sync::Arc;

use seqspace_linalg::dot;

use crate::error::Error;
use crate::frame::{Dependencies, Frame};
use crate::household::{GridTop, GridTopMonitor, Household};
use crate::thresholds::FULL_ACCURACY;
use crate::transition::{SparseStage, Weights};
use derivatives::DirectionalDerivative;
use warm_start::Iterate;

/// A household's stationary solution at given inputs.
#[derive(Clone, Debug)]
pub struct Stationary {
    pub(crate) x: Vec<f64>,
    pub(crate) frame: Frame,
    pub(crate) weights: Weights,
    pub(crate) mass: Vec<f64>,
    aggregates: Vec<f64>,
    sizes: Vec<f64>,
    iterations: usize,
    tolerance: f64,
    /// The last derivatives taken here or at a solution that led here; they predict the next solution.
    derivatives: Arc<[DirectionalDerivative]>,
}

impl Stationary {
    /// The value of each output.
    pub fn aggregates(&self) -> &[f64] {
        &self.aggregates
    }

    /// The size of each output's terms: about the mean of its outcome's absolute value.
    pub fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// How many periods were evaluated to find the values.
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}

impl Household {
    /// Solves at the inputs `x`, starting from `near` if that works and from the guess otherwise.
    ///
    /// At a tolerance looser than [`FULL_ACCURACY`], households that would leave the top of the grid are held
    /// there, so that a calibration can find its way back. At full accuracy they are an error, unless they are
    /// too few to matter.
    ///
    /// # Errors
    /// If a grid, a chain or a borrowing limit is not valid at `x`, a result is not finite, the values or the
    /// distribution do not converge, or households leave a grid.
    pub fn stationary(
        &self,
        x: &[f64],
        near: Option<&Stationary>,
        tolerance: f64,
    ) -> Result<Stationary, Error> {
        let stationary = self.on_threads(|| {
            let warm = near.and_then(|near| self.solve_from(x, Some(near), tolerance).ok());
            warm.map_or_else(|| self.solve_from(x, None, tolerance), Ok)
        })?;
        if tolerance <= FULL_ACCURACY {
            self.period.check_searches(0..self.period.steps.len(), &stationary.frame, true)?;
        }
        Ok(stationary)
    }

    /// The grids whose top is crowded in the stationary distribution.
    pub fn grid_top(&self, stationary: &Stationary) -> Vec<GridTop> {
        let mut monitors = self.monitors(&stationary.frame);
        for monitor in monitors.iter_mut() {
            monitor.see(&stationary.mass, None);
        }
        monitors.into_iter().filter_map(GridTopMonitor::worst).collect()
    }

    /// The factors of the stationary `K`, in the order in which mass passes through them.
    pub fn sparse_transition(&self, stationary: &Stationary) -> Vec<SparseStage> {
        self.layout.transition.to_sparse(&stationary.weights)
    }

    /// One attempt at the stationary solution, from `near` or else from the guess.
    fn solve_from(&self, x: &[f64], near: Option<&Stationary>, tolerance: f64) -> Result<Stationary, Error> {
        let start = match near {
            Some(near) => self.warm_start(near, x),
            None => Iterate { values: self.guessed_values(x)?, mass: self.first_mass() },
        };
        let mut frame = near.map_or_else(|| self.period.frame(x), |near| near.frame.clone());
        self.period.set_inputs(&mut frame, |input| x[input]);
        frame.set(self.layout.ceiling, &[f64::INFINITY], Dependencies::SETTING);

        let solved = self.solve_values(x, &mut frame, start.values, near.is_some(), tolerance);
        let iterations = self.complete_period(x, &mut frame, solved)?;
        if near.is_none() || tolerance <= FULL_ACCURACY {
            self.check_chains(&frame)?;
        }
        self.check_finite(&frame, self.layout.outcomes.iter().map(|(outcome, _)| outcome))?;

        let mut weights = Weights::default();
        let mass = self.solve_distribution(&mut frame, &mut weights, start.mass, tolerance)?;
        let aggregates = self.layout.outcome_slots().map(|slot| dot(&mass, &frame.arrays[slot])).collect();
        let mut stationary = Stationary {
            x: x.to_vec(),
            sizes: self.aggregate_sizes(&frame, &mass, tolerance)?,
            frame,
            weights,
            mass,
            aggregates,
            iterations,
            tolerance,
            derivatives: Arc::default(),
        };
        if let Some(near) = near {
            stationary.derivatives = self.updated_derivatives(near, &stationary);
        }
        Ok(stationary)
    }

    /// Runs every step at the values in `frame`, and passes on what their solver returned. A bad grid, chain or
    /// borrowing limit is the likely cause of any failure, so it is reported first.
    fn complete_period(
        &self,
        x: &[f64],
        frame: &mut Frame,
        iterations: Result<usize, Error>,
    ) -> Result<usize, Error> {
        frame.invalidate(Dependencies::ALL);
        let ran = self.period.run(frame);
        self.check_requirements(frame, |slot| {
            ran.is_ok() && (iterations.is_ok() || !self.period.depends(slot, Dependencies::TOMORROW))
        })?;
        self.check_expectations(frame)?;
        let solved = iterations.and_then(|iterations| ran.map(|()| iterations));
        if solved.is_err() || self.cannot_consume(frame) {
            let values = if solved.is_ok() { self.values_of(frame) } else { self.guessed_values(x)? };
            if let Some(error) = self.past_limit(x, &values) {
                return Err(error);
            }
        }
        solved
    }

    /// The distribution under the choices in `frame`, whose transition is left in `weights`. If there is none,
    /// households are held at the top of each grid.
    fn solve_distribution(
        &self,
        frame: &mut Frame,
        weights: &mut Weights,
        start: Vec<f64>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        self.layout.transition.capture(frame, weights);
        let solved = self.solve_mass(weights, start, tolerance);
        if solved.is_ok() || self.layout.brackets.is_empty() {
            return solved;
        }
        log::debug!("household distribution: none found, so choices now stop at the top of each grid");
        frame.set(self.layout.ceiling, &[1.0], Dependencies::SETTING);
        self.period.run(frame)?;
        self.layout.transition.capture(frame, weights);
        let mass = self.solve_mass(weights, self.first_mass(), tolerance)?;
        if tolerance <= FULL_ACCURACY
            && let Some(error) = self.short_grid(frame, &mass)
        {
            return Err(error);
        }
        Ok(mass)
    }
}
