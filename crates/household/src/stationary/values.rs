//! The fixed point `v = f(v, x)`: by iteration with Anderson acceleration, and from nearby by Newton's method,
//! whose linear periods cost a fraction of the true ones.

use seqspace_linalg::{Anderson, axpy, max_abs};

use crate::error::Error;
use crate::frame::{Dependencies, Frame};
use crate::household::Household;
use crate::linear::{Derivatives, Linear};

// A "change" is the most that any value changes in one period, as a share of its own scale.

/// Periods between two accelerated steps. They damp the fast errors, so that the memory goes to the slow ones.
const PERIODS_PER_ROUND: usize = 8;
/// The rounds that Anderson acceleration remembers. More would catch more slow errors, at more work in each round.
const MEMORY: usize = 16;
/// Periods before giving up. More would admit more patient households, and delay the error for the rest.
const MAX_PERIODS: usize = 40_000;
/// Acceleration starts from this change down. Far from the solution, extrapolating does more harm than good.
const ACCELERATE_BELOW: f64 = 2e-2;
/// Newton's method takes over from this change down.
const NEWTON_BELOW: f64 = 1e-2;
/// A Newton step is not worth setting up for a change of less than this multiple of the tolerance.
const NEWTON_ABOVE: f64 = 3.0;
/// A Newton step leaves about this multiple of the square of the change, so its linear solve need go no further.
const CURVATURE: f64 = 10.0;
/// A Newton step's linear solve measures its residual by the root mean square, and takes the largest entry for this multiple of it.
const PEAK_TO_MEAN: f64 = 4.0;
/// The periods of the round after a Newton step, which only has to measure the change that is left.
const PERIODS_AFTER_NEWTON: usize = 2;
/// Rounds without a new least change before acceleration is given a rest, of as many rounds.
const PATIENCE: usize = 15;
/// The rounds for which acceleration rests after it has left the domain of the formulas.
const REST_AFTER_FAILURE: usize = 3;
/// A change that has stopped falling is taken for rounding error if it is at most this.
const ROUNDING: f64 = 3e-12;
/// A change has stopped falling after more than this many rounds without a new least one.
const ROUNDING_PATIENCE: usize = 2;

/// The state of the iteration between two rounds. A round is a few true periods, and then a step from their result.
struct ValueIteration {
    /// Where the next round starts, and whether that was extrapolated, by Anderson's method or Newton's.
    values: Vec<f64>,
    is_extrapolated: bool,
    /// The periods of the next round, and those of all rounds so far, true or linear.
    periods: usize,
    count: usize,
    /// Today's values after the last round, one over their scales, and their changes in its last period.
    image: Vec<f64>,
    inverse_scales: Vec<f64>,
    changes: Vec<f64>,
    /// The least change so far, and the rounds since it.
    least: f64,
    stalled: usize,
    anderson: Anderson,
    /// The rounds before acceleration is tried again.
    rest: usize,
    /// After a step that fails to halve the change, Newton's method rests until iteration has done so.
    newton_below: f64,
}

impl ValueIteration {
    fn new(values: Vec<f64>, count: usize, newton_below: f64) -> Self {
        Self {
            is_extrapolated: false,
            periods: 1,
            count,
            image: values.clone(),
            inverse_scales: Vec::new(),
            changes: values.clone(),
            least: f64::INFINITY,
            stalled: 0,
            anderson: Anderson::new(values.len(), MEMORY),
            rest: 0,
            newton_below,
            values,
        }
    }

    /// Goes back to the last plain iterate.
    fn retreat(&mut self) {
        self.values.copy_from_slice(&self.image);
        self.is_extrapolated = false;
        self.anderson.reset();
        self.rest = REST_AFTER_FAILURE;
    }

    /// Notes a round's change, and rests acceleration if the least change has long stood.
    fn has_converged(&mut self, change: f64, tolerance: f64) -> bool {
        if change < self.least {
            self.least = change;
            self.stalled = 0;
        } else {
            self.stalled += 1;
        }
        if change <= tolerance || (change <= ROUNDING && self.stalled > ROUNDING_PATIENCE) {
            return true;
        }
        if self.stalled >= PATIENCE {
            self.least = change;
            self.stalled = 0;
            self.rest = PATIENCE;
        }
        false
    }

    /// Starts the next round from the result of a Newton step, which took `linear_periods`.
    fn take_newton_step(&mut self, values: Vec<f64>, linear_periods: usize, change: f64) {
        self.values = values;
        self.is_extrapolated = true;
        self.periods = PERIODS_AFTER_NEWTON;
        self.count += linear_periods;
        self.anderson.reset();
        self.newton_below = 0.5 * change;
    }

    /// Starts the next round from the last one's result, accelerated if that is safe.
    fn take_iteration_step(&mut self, change: f64) {
        self.is_extrapolated =
            self.rest == 0 && change < ACCELERATE_BELOW && self.periods == PERIODS_PER_ROUND;
        if self.is_extrapolated {
            self.anderson.mix(&mut self.values, &self.image, Some(&self.inverse_scales));
        } else {
            self.anderson.reset();
            self.values.copy_from_slice(&self.image);
            self.rest = self.rest.saturating_sub(1);
        }
        self.periods = PERIODS_PER_ROUND;
    }
}

impl Household {
    /// Leaves the fixed point in `frame` as tomorrow's values, and returns the number of periods evaluated.
    pub(super) fn solve_values(
        &self,
        x: &[f64],
        frame: &mut Frame,
        mut values: Vec<f64>,
        warm: bool,
        tolerance: f64,
    ) -> Result<usize, Error> {
        self.set_tomorrow(frame, &values);
        let mut state = match &self.long_step {
            // Long steps are Newton's method already, and leave iteration little to do.
            Some(long_step) => {
                let count = long_step.solve(x, &mut values, warm);
                ValueIteration::new(values, count, 0.0)
            }
            None => ValueIteration::new(values, 0, NEWTON_BELOW),
        };
        while state.count < MAX_PERIODS {
            // Run the round's periods. A failure is the extrapolation's fault, if there was one.
            state.count += state.periods;
            let ran = self.iterate(frame, &state.values, state.periods);
            let is_finite = |slot: usize| max_abs(&frame.arrays[slot]).is_finite();
            if state.is_extrapolated && !(ran.is_ok() && self.layout.today_slots().all(is_finite)) {
                log::trace!("household values: period {}, the extrapolation left the domain", state.count);
                state.retreat();
                continue;
            }
            ran?;
            self.check_finite(frame, self.layout.values.iter().map(|value| &value.today))?;

            // Measure the change in the last of them.
            let change = self.read_image(frame, &mut state);
            log::trace!("household values: period {}, change {change:.3e}", state.count);
            if state.has_converged(change, tolerance) {
                log::debug!("household values: change {change:.1e} after {} periods", state.count);
                self.set_tomorrow(frame, &state.image);
                return Ok(state.count);
            }

            // Choose where the next round starts.
            if (NEWTON_ABOVE * tolerance..state.newton_below).contains(&change) {
                if let Some((values, periods)) = self.newton_step(frame, &state.image, change, tolerance) {
                    log::trace!("household values: a Newton step of {periods} linear periods");
                    state.take_newton_step(values, periods, change);
                    continue;
                }
                state.newton_below = 0.0;
            }
            state.take_iteration_step(change);
        }
        Err(self.not_converged(&state))
    }

    /// The error that names the value which still changes most.
    fn not_converged(&self, state: &ValueIteration) -> Error {
        let changes = state.changes.chunks(self.states()).map(max_abs).zip(&self.layout.values);
        let worst = changes.max_by(|a, b| a.0.total_cmp(&b.0));
        let (change, value) = worst.expect("a household with no values converges in its first round");
        Error::Values { name: value.today.name.clone(), change, iterations: state.count }
    }

    /// The fixed point of the period in `frame`, linearised, and the linear periods that it took. `image` holds today's
    /// values, which differ from tomorrow's by at most the share `change`.
    fn newton_step(
        &self,
        frame: &Frame,
        image: &[f64],
        change: f64,
        tolerance: f64,
    ) -> Option<(Vec<f64>, usize)> {
        let derivatives = self
            .value_derivatives
            .get_or_init(|| Derivatives::of_first(self.value_steps, &self.period, Dependencies::TOMORROW));
        let linear = Linear::new(&self.period, derivatives, frame).ok()?;
        let needed = linear.needed(self.layout.today_slots());
        let mut values = self.values_of(frame);
        let mut residual = image.to_vec();
        axpy(&mut residual, -1.0, &values);
        let aim = tolerance.max(CURVATURE * change * change);
        let allowed = |_: &[f64], _: &[f64]| aim * (image.len() as f64).sqrt() / PEAK_TO_MEAN;
        let (step, periods) =
            self.value_response(&linear, &needed, residual, self.zero_values(), allowed).ok()?;
        axpy(&mut values, 1.0, &step);
        Some((values, periods))
    }

    /// Evaluates `periods` periods back from `values`, and stops early at one that is not finite.
    fn iterate(&self, frame: &mut Frame, values: &[f64], periods: usize) -> Result<(), Error> {
        self.set_tomorrow(frame, values);
        self.period.run_part(0..self.value_steps, frame)?;
        for _ in 1..periods {
            if self.layout.today_slots().any(|slot| max_abs(&frame.arrays[slot]).is_nan()) {
                break;
            }
            self.step_back(frame);
            self.period.run_part(0..self.value_steps, frame)?;
        }
        Ok(())
    }

    /// Copies today's values to the state's image, and returns their largest relative change in the last period.
    fn read_image(&self, frame: &Frame, state: &mut ValueIteration) -> f64 {
        let ValueIteration { image, inverse_scales, changes, .. } = state;
        let parts = image.chunks_mut(self.states()).zip(changes.chunks_mut(self.states()));
        for (value, (image, changes)) in self.layout.values.iter().zip(parts) {
            image.copy_from_slice(&frame.arrays[value.today.slot]);
            changes.copy_from_slice(&frame.arrays[value.tomorrow]);
        }
        self.inverse_scales(image, inverse_scales);
        for ((before, after), inverse) in changes.iter_mut().zip(&*image).zip(&*inverse_scales) {
            *before = (after - *before) * inverse;
        }
        max_abs(changes)
    }
}
