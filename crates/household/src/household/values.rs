//! The values that one period hands to the period before it, as one vector: end to end, in the order of `guess`.

use seqspace_linalg::{max_abs, vectorised};

use super::Household;
use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::{Dependencies, Frame};
use crate::linear::Tangents;

impl Household {
    /// The guesses, end to end.
    pub(crate) fn guessed_values(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        let mut frame = self.guess.frame(x);
        self.guess.run(&mut frame)?;
        Ok(self.layout.values.iter().flat_map(|value| &frame.arrays[value.guess]).copied().collect())
    }

    /// A zero for each entry of the values.
    pub(crate) fn zero_values(&self) -> Vec<f64> {
        vec![0.0; self.layout.values.len() * self.states()]
    }

    /// Tomorrow's values in `frame`, end to end.
    pub(crate) fn values_of(&self, frame: &Frame) -> Vec<f64> {
        self.layout.values.iter().flat_map(|value| &frame.arrays[value.tomorrow]).copied().collect()
    }

    /// Sets tomorrow's values in `frame`.
    pub(crate) fn set_tomorrow(&self, frame: &mut Frame, values: &[f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks(self.states())) {
            frame.set(value.tomorrow, values, Dependencies::TOMORROW);
        }
    }

    /// One over the scale of each entry: its own size for a marginal value, else the largest of its array.
    pub(crate) fn inverse_scales(&self, values: &[f64], out: &mut Vec<f64>) {
        out.clear();
        for values in values.chunks(self.states()) {
            if vectorised(|| values.iter().fold(true, |positive, value| positive & (*value > 0.0))) {
                vectorised(|| out.extend(values.iter().map(|value| 1.0 / value)));
            } else {
                out.extend(std::iter::repeat_n(1.0 / max_abs(values).max(f64::MIN_POSITIVE), values.len()));
            }
        }
    }

    /// Makes today's values in `frame` tomorrow's, for the period before it.
    pub(crate) fn step_back(&self, frame: &mut Frame) {
        for value in &self.layout.values {
            frame.step_back(value.today.slot, value.tomorrow);
        }
    }

    /// The slots of each value today and tomorrow.
    pub(crate) fn value_pairs(&self) -> Vec<[Slot; 2]> {
        self.layout.values.iter().map(|value| [value.today.slot, value.tomorrow]).collect()
    }

    /// Adds `values`, end to end, to the tangents of tomorrow's values.
    pub(crate) fn seed_tomorrow(&self, tangents: &mut Tangents, values: &[f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks(self.states())) {
            tangents.add(value.tomorrow, 1.0, values);
        }
    }

    /// Copies the tangents of today's values, end to end.
    pub(crate) fn read_today(&self, tangents: &Tangents, values: &mut [f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks_mut(self.states())) {
            tangents.copy_to(value.today.slot, values);
        }
    }

    /// Copies the cotangents of tomorrow's values, end to end.
    pub(crate) fn read_tomorrow(&self, cotangents: &Tangents, values: &mut [f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks_mut(self.states())) {
            cotangents.copy_to(value.tomorrow, values);
        }
    }

    /// Adds `promise` to the cotangents of today's values.
    pub(crate) fn seed_today(&self, cotangents: &mut Tangents, promise: &[f64]) {
        for (value, promise) in self.layout.values.iter().zip(promise.chunks(self.states())) {
            cotangents.add(value.today.slot, 1.0, promise);
        }
    }
}
