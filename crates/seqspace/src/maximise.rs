//! The best steady state over some parameters, by Nelder and Mead's simplex.
//!
//! It needs no derivative, so the kinks of a household's grid do not stop it, and it treats a point with no steady
//! state as merely a bad one.

use std::time::Instant;

use ndarray::Array1;

use crate::error::Fault;
use crate::start::evaluate;
use crate::{Error, ErrorKind, Quantity, SteadyState};

/// The first step in a parameter, as a share of its size or of 0.1. The other lengths are in such steps.
const FIRST_STEP: f64 = 1e-2;
/// The width of the simplex at which a search ends.
const WIDTH: f64 = 1e-5;
/// How far from the result the objective must be seen to be lower.
const PROBE: f64 = 0.1;
const MOST_TRIALS_EACH: usize = 400;

#[derive(Debug, thiserror::Error)]
pub(crate) enum MaximumFault {
    #[error("name one or more parameters to maximise over, each once")]
    Parameters,
    #[error("the objective does not change with `{name}` near {at}, so it has no single maximum")]
    Flat { name: String, at: String },
    #[error(
        "no interior maximum: the objective rises as far as {at}, past which it or the steady state is not found"
    )]
    Edge { at: String },
    #[error("no maximum was found in {trials} steady states; the objective was still rising at {at}")]
    Unbounded { trials: usize, at: String },
}

impl SteadyState {
    /// The steady state at the values of the parameters `over` that maximise the formula `objective` locally,
    /// searching from here. As in [`Self::with_parameters`], nothing is calibrated again.
    ///
    /// This compares steady states and ignores the way there, so it is not the steady state of a Ramsey plan.
    pub fn maximise(&self, objective: &str, over: &[&str]) -> Result<Self, Error> {
        if over.is_empty() || (1..over.len()).any(|at| over[..at].contains(&over[at])) {
            return Err(Fault::Maximum(MaximumFault::Parameters).into());
        }
        let (clock, objective) = (Instant::now(), Quantity::from(objective));
        let start = over.iter().map(|name| self.value(name)).collect::<Result<Array1<f64>, _>>()?;
        let steady = self.with_parameters(over.iter().copied().zip(start.iter().copied()))?;
        let best = Point { x: start.clone(), value: value_of(&objective, &steady)? };
        let steps = start.mapv(|value| FIRST_STEP * value.abs().max(0.1));
        let mut search = Search { objective, over, steps, best, steady, trials: 0 };
        // A simplex can collapse short of the top, so it starts anew until no probe does better.
        loop {
            search.climb()?;
            if search.is_at_top()? {
                return Self::new(search.steady.solution, &self.progress, clock);
            }
        }
    }

    /// The value here of a formula in the model's names.
    pub fn evaluate(&self, formula: &str) -> Result<f64, Error> {
        value_of(&formula.into(), self)
    }
}

fn value_of(formula: &Quantity, steady: &SteadyState) -> Result<f64, Error> {
    Ok(evaluate(formula, "the formula".to_owned(), &steady.solution)?)
}

#[derive(Clone)]
struct Point {
    x: Array1<f64>,
    /// Minus infinity where there is no steady state or no objective.
    value: f64,
}

struct Search<'a> {
    objective: Quantity,
    over: &'a [&'a str],
    steps: Array1<f64>,
    best: Point,
    /// The steady state at `best`, from which every trial starts.
    steady: SteadyState,
    trials: usize,
}

impl Search<'_> {
    fn trial(&mut self, x: Array1<f64>) -> Result<Point, Error> {
        if self.trials == MOST_TRIALS_EACH * self.over.len() {
            return Err(self.fail(|at| MaximumFault::Unbounded { trials: self.trials, at }));
        }
        self.trials += 1;
        let steady = match self.steady.with_parameters(self.over.iter().copied().zip(x.iter().copied())) {
            Ok(steady) => Some(steady),
            Err(error) if error.kind() == ErrorKind::BadInput => return Err(error),
            Err(_) => None,
        };
        let value = steady.as_ref().and_then(|steady| value_of(&self.objective, steady).ok());
        let point = Point { x, value: value.filter(|it| it.is_finite()).unwrap_or(f64::NEG_INFINITY) };
        if let Some(steady) = steady.filter(|_| point.value > self.best.value) {
            (self.best, self.steady) = (point.clone(), steady);
        }
        Ok(point)
    }

    fn beside(&mut self, centre: &Point, axis: usize, steps: f64) -> Result<Point, Error> {
        let mut x = centre.x.clone();
        x[axis] += steps * self.steps[axis];
        self.trial(x)
    }

    fn climb(&mut self) -> Result<(), Error> {
        let (count, start) = (self.over.len(), self.best.clone());
        let mut simplex =
            (0..count).map(|axis| self.beside(&start, axis, 1.0)).collect::<Result<Vec<_>, _>>()?;
        simplex.push(start);
        loop {
            simplex.sort_by(|a, b| b.value.total_cmp(&a.value));
            let is_near = |point: &Point| {
                ((&point.x - &simplex[0].x) / &self.steps).iter().all(|gap| gap.abs() < WIDTH)
            };
            if simplex.iter().all(is_near) {
                return Ok(());
            }
            if let Some(better) = self.replacement(&simplex)? {
                simplex[count] = better;
            } else {
                for vertex in 1..=count {
                    simplex[vertex] = self.trial((&simplex[vertex].x + &simplex[0].x) / 2.0)?;
                }
            }
        }
    }

    /// A point to replace the worst of a sorted simplex, on its line through the centre of the others.
    fn replacement(&mut self, simplex: &[Point]) -> Result<Option<Point>, Error> {
        let count = self.over.len();
        let (others, worst) = (&simplex[..count], &simplex[count]);
        let centre = others.iter().fold(Array1::<f64>::zeros(count), |sum, it| sum + &it.x) / count as f64;
        let along = |share: f64| &centre + (&centre - &worst.x) * share;
        let reflected = self.trial(along(1.0))?;
        if reflected.value > others[0].value {
            let expanded = self.trial(along(2.0))?;
            return Ok(Some(if expanded.value > reflected.value { expanded } else { reflected }));
        }
        if reflected.value > others[count - 1].value {
            return Ok(Some(reflected));
        }
        let contracted = self.trial(along(if reflected.value > worst.value { 0.5 } else { -0.5 }))?;
        Ok((contracted.value > reflected.value.max(worst.value)).then_some(contracted))
    }

    /// Whether the objective is lower on both sides of the best point, in every parameter.
    fn is_at_top(&mut self) -> Result<bool, Error> {
        let top = self.best.clone();
        for axis in 0..self.over.len() {
            let sides = [self.beside(&top, axis, PROBE)?.value, self.beside(&top, axis, -PROBE)?.value];
            if sides.iter().all(|side| (side - top.value).abs() <= 1e-14 * top.value.abs()) {
                return Err(self.fail(|at| MaximumFault::Flat { name: self.over[axis].to_owned(), at }));
            } else if self.best.value > top.value {
                return Ok(false);
            } else if sides.contains(&f64::NEG_INFINITY) {
                return Err(self.fail(|at| MaximumFault::Edge { at }));
            }
        }
        Ok(true)
    }

    fn fail(&self, fault: impl FnOnce(String) -> MaximumFault) -> Error {
        let values = self.over.iter().zip(&self.best.x).map(|(name, value)| format!("{name} = {value:.6e}"));
        Fault::Maximum(fault(values.collect::<Vec<_>>().join(", "))).into()
    }
}
