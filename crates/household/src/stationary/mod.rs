//! The stationary solution: values, then the distribution, then aggregates.

mod chains;
mod krylov;
mod long_step;
mod mass;
mod slopes;
mod values;

pub(crate) use krylov::{fixed_point, norm};
pub(crate) use long_step::LongStep;

use std::sync::Arc;

use seqspace_linalg::dot;

use crate::error::Error;
use crate::household::Household;
use crate::program::{Causes, Frame};
use crate::transition::Weights;
use slopes::Slope;

/// The tolerance for a final answer: the most that a value may change, relative to itself, in one more period.
pub const FULL_ACCURACY: f64 = 1e-12;

/// A mass this little below zero, from rounding or from a far tail that leaves the grid, changes no result.
pub(crate) const MASS_SLACK: f64 = 1e-9;

/// A household's stationary solution at given inputs.
#[derive(Clone, Debug)]
pub struct Stationary {
    pub(crate) x: Vec<f64>,
    pub(crate) frame: Frame,
    pub(crate) weights: Weights,
    pub(crate) mass: Vec<f64>,
    aggregates: Vec<f64>,
    iterations: usize,
    tolerance: f64,
    /// The last derivatives taken here or at a solution that led here; they predict the next solution.
    slopes: Arc<[Slope]>,
}

impl Stationary {
    /// The value of each output.
    pub fn aggregates(&self) -> &[f64] {
        &self.aggregates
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
    pub fn stationary(
        &self,
        x: &[f64],
        near: Option<&Stationary>,
        tolerance: f64,
    ) -> Result<Stationary, Error> {
        let stationary = self.on_threads(|| {
            let warm = near.and_then(|near| self.settle(x, Some(near), tolerance).ok());
            warm.map_or_else(|| self.settle(x, None, tolerance), Ok)
        })?;
        if tolerance <= FULL_ACCURACY {
            self.period.check_searches(0..self.period.steps.len(), &stationary.frame, true)?;
        }
        Ok(stationary)
    }

    fn settle(&self, x: &[f64], near: Option<&Stationary>, tolerance: f64) -> Result<Stationary, Error> {
        let (mut frame, values, start) = match near {
            Some(near) => {
                let (values, mass) = self.predict(near, x);
                (near.frame.clone(), values, mass)
            }
            None => (self.period.frame(x), self.guessed_values(x)?, self.first_mass()),
        };
        self.period.set_inputs(&mut frame, |input| x[input]);
        frame.set(self.layout.ceiling, &[f64::INFINITY], Causes::SETTING);
        let iterations = self.solve_values(x, &mut frame, values, near.is_some(), tolerance);
        // A bad grid or chain is the likely cause of any failure, so it is reported first.
        frame.invalidate(Causes::ALL);
        let ran = self.period.run(&mut frame);
        self.check_requirements(&frame, |slot| {
            ran.is_ok() && (iterations.is_ok() || !self.period.depends(slot, Causes::TOMORROW))
        })?;
        let solved = iterations.and_then(|iterations| ran.map(|()| iterations));
        if solved.is_err() || self.starves(&frame) {
            let values = if solved.is_ok() { self.values_of(&frame) } else { self.guessed_values(x)? };
            self.past_limit(x, &values).map_or(Ok(()), Err)?;
        }
        let iterations = solved?;
        if near.is_none() || tolerance <= FULL_ACCURACY {
            self.check_chains(&frame)?;
        }
        self.check_finite(&frame, self.layout.outcomes.iter().map(|(outcome, _)| outcome))?;

        let mut weights = Weights::default();
        self.layout.transition.capture(&frame, &mut weights);
        let mass = match self.solve_mass(&weights, start, tolerance) {
            Ok(mass) => mass,
            Err(error) if self.layout.brackets.is_empty() => return Err(error),
            Err(_) => {
                frame.set(self.layout.ceiling, &[1.0], Causes::SETTING);
                self.period.run(&mut frame)?;
                self.layout.transition.capture(&frame, &mut weights);
                let mass = self.solve_mass(&weights, self.first_mass(), tolerance)?;
                match self.crowded_top(&frame, &mass).filter(|_| tolerance <= FULL_ACCURACY) {
                    Some(error) => return Err(error),
                    None => mass,
                }
            }
        };
        let aggregates =
            self.layout.outcomes.iter().map(|(outcome, _)| dot(&mass, &frame.arrays[outcome.slot])).collect();
        let mut stationary = Stationary {
            x: x.to_vec(),
            frame,
            weights,
            mass,
            aggregates,
            iterations,
            slopes: Arc::default(),
            tolerance,
        };
        stationary.slopes = near.map(|near| self.corrected_slopes(near, &stationary)).unwrap_or_default();
        Ok(stationary)
    }
}
