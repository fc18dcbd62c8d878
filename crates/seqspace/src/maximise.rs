//! The best steady state over some parameters.

use std::time::Instant;

use ndarray::Array1;

use crate::error::InnerError;
use crate::file::evaluate;
use crate::{Error, ErrorKind, Quantity, SteadyState};
use seqspace_ramsey::SearchError;
use seqspace_ramsey::rules::simplex::{Axis, Landscape, Position, climb};

/// The first step in a parameter, as a share of its size. It is small, since each trial must find a steady state from
/// the best so far.
const FIRST_STEP: f64 = 1e-2;
/// The size of a parameter whose own value says nothing of its scale, as zero does not.
const SIZE_OF_ZERO: f64 = 0.1;
/// A value is a parameter's size if a first step moves the objective by this share. The search then ends on steps whose
/// effect is still above rounding error.
const FELT: f64 = 1e-6;
/// Values that differ by less than this share are the same, but for rounding error.
const RESOLUTION: f64 = 1e-14;

impl SteadyState {
    /// The steady state at the values of the parameters `over` that maximise the formula `objective` locally,
    /// searching from here. As in [`Self::after_change`], nothing is calibrated again.
    ///
    /// This compares steady states and ignores the way there, so it is not the steady state of a Ramsey plan.
    pub fn maximise<'a>(&self, objective: &str, over: &[&'a str]) -> Result<Self, Error> {
        if over.is_empty() || (1..over.len()).any(|at| over[..at].contains(&over[at])) {
            return Err(Error::new(SearchError::Parameters));
        }
        let clock = Instant::now();
        let objective = Quantity::from(objective);
        let start = over.iter().map(|name| self.value(name)).collect::<Result<Array1<f64>, _>>()?;
        let steady = self.after_change(over.iter().copied().zip(start.iter().copied()))?;
        let value = value_of(&objective, &steady)?;
        let axis = |(&name, &start): (&&'a str, &f64)| {
            let own = FIRST_STEP * start.abs();
            let stepped = || value_of(&objective, &steady.after_change([(name, start + own)])?);
            let is_felt = || stepped().is_ok_and(|stepped| (stepped - value).abs() > FELT * value.abs());
            let is_own_size = start.abs() >= SIZE_OF_ZERO || (start != 0.0 && is_felt());
            let step = if is_own_size { own } else { FIRST_STEP * SIZE_OF_ZERO };
            Axis { name, step, limits: [f64::NEG_INFINITY, f64::INFINITY] }
        };
        let axes: Vec<Axis> = over.iter().zip(&start).map(axis).collect();
        let mut states = SteadyStates { objective, over, value, steady };
        let top = climb(&mut states, &axes, (start, value), RESOLUTION)?;
        if top.positions.contains(&Position::Edge) {
            return Err(Error::new(SearchError::Edge { at: top.place }));
        }
        Self::new(states.steady.solution, &self.progress, clock)
    }

    /// The value here of a formula in the model's names.
    pub fn evaluate(&self, formula: &str) -> Result<f64, Error> {
        value_of(&formula.into(), self)
    }
}

fn value_of(formula: &Quantity, steady: &SteadyState) -> Result<f64, Error> {
    Ok(evaluate(formula, "the formula".to_owned(), &steady.solution)?)
}

struct SteadyStates<'a> {
    objective: Quantity,
    over: &'a [&'a str],
    /// The best value so far and its steady state, from which every trial starts.
    value: f64,
    steady: SteadyState,
}

impl Landscape<InnerError> for SteadyStates<'_> {
    fn height(&mut self, x: &Array1<f64>) -> Result<Option<f64>, InnerError> {
        let steady = match self.steady.after_change(self.over.iter().copied().zip(x.iter().copied())) {
            Ok(steady) => steady,
            Err(error) if error.kind() == ErrorKind::BadInput => return Err(InnerError::Trial(error)),
            Err(_) => return Ok(None),
        };
        let value = value_of(&self.objective, &steady).ok().filter(|value| value.is_finite());
        if let Some(value) = value.filter(|value| *value > self.value) {
            self.value = value;
            self.steady = steady;
        }
        Ok(value)
    }
}
