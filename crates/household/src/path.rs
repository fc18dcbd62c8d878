//! Nonlinear paths under perfect foresight: values backwards from the steady state, then mass forwards.

use std::sync::PoisonError;

use ndarray::{Array2, ArrayView2};
use seqspace_fakenews::Timing;
use seqspace_linalg::dot;

use crate::error::Error;
use crate::household::Household;
use crate::program::{Causes, Frame};
use crate::stationary::{MASS_SLACK, Stationary};
use crate::transition::Weights;

/// A household's response to paths of its inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Path {
    /// The level of each output (row) at each date (column).
    pub aggregates: Array2<f64>,
}

/// What the forward pass needs from one period of the backward pass.
#[derive(Debug, Default)]
pub(crate) struct Record {
    outcomes: Vec<Vec<f64>>,
    weights: Weights,
}

impl Household {
    /// The response to `x`, which holds the level of each input (row) at each date (column).
    /// The path starts from the stationary distribution and ends at the stationary values.
    pub fn path(&self, stationary: &Stationary, x: ArrayView2<f64>) -> Result<Path, Error> {
        let kept = || self.records.lock().unwrap_or_else(PoisonError::into_inner);
        let mut records = std::mem::take(&mut *kept());
        records.resize_with(x.ncols(), Record::default);
        let path = self
            .backward(stationary, x, &mut records)
            .and_then(|()| self.forward(&stationary.mass, &records));
        *kept() = records;
        path
    }

    fn backward(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        records: &mut [Record],
    ) -> Result<(), Error> {
        let moves = |input: &usize| x.row(*input).iter().any(|level| *level != stationary.x[*input]);
        let moving = Causes::moving(&(0..x.nrows()).filter(moves).collect::<Vec<_>>());
        let mut frame = stationary.frame.clone();
        for (date, record) in records.iter_mut().enumerate().rev() {
            self.period.set_inputs(&mut frame, |input| x[[input, date]]);
            self.run_checked(&mut frame, moving).map_err(|error| error.at_date(date))?;
            record.outcomes.resize(self.outputs().len(), Vec::new());
            for (kept, (outcome, _)) in record.outcomes.iter_mut().zip(&self.layout.outcomes) {
                kept.clone_from(&frame.arrays[outcome.slot]);
            }
            self.layout.transition.capture(&frame, &mut record.weights);
            self.layout.values.iter().for_each(|value| frame.step_back(value.today.slot, value.tomorrow));
        }
        Ok(())
    }

    fn run_checked(&self, frame: &mut Frame, moving: Causes) -> Result<(), Error> {
        self.period.run(frame)?;
        let values = self.layout.values.iter().map(|value| &value.today);
        self.check_finite(frame, values.chain(self.layout.outcomes.iter().map(|(outcome, _)| outcome)))?;
        self.check_requirements(frame, |slot| self.period.depends(slot, moving))?;
        self.period.check_searches(frame, false)
    }

    fn forward(&self, start: &[f64], records: &[Record]) -> Result<Path, Error> {
        let mut aggregates = Array2::zeros((self.outputs().len(), records.len()));
        let (mut mass, mut scratch) = (start.to_vec(), Vec::new());
        for (date, record) in records.iter().enumerate() {
            let mut aggregate = |mass: &[f64], when: Timing| {
                for (output, _) in
                    self.layout.outcomes.iter().enumerate().filter(|(_, (_, timing))| *timing == when)
                {
                    aggregates[[output, date]] = dot(mass, &record.outcomes[output]);
                }
            };
            aggregate(&mass, Timing::Start);
            let operator =
                self.layout.transition.operator(&record.weights).map_err(|error| error.at_date(date))?;
            operator.push(&mut mass, &mut scratch);
            self.check_mass(&mass, 10.0 * MASS_SLACK).map_err(|error| error.at_date(date))?;
            aggregate(&mass, Timing::End);
        }
        Ok(Path { aggregates })
    }
}
