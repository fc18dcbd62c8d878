//! The fixed point `v = f(v, x)`: by iteration with Anderson acceleration, and from nearby by Newton's method,
//! whose linear periods cost a fraction of the true ones.

use seqspace_linalg::{Anderson, axpy, max_abs, vectorised};

use crate::error::Error;
use crate::household::Household;
use crate::linear::{Linear, Rules};
use crate::program::{Causes, Frame};

/// Periods between two accelerated steps. They damp the fast errors, so that the memory goes to the slow ones.
const PERIODS: usize = 8;
const MEMORY: usize = 16;
const MAX_PERIODS: usize = 40_000;
/// Far from the solution, extrapolating does more harm than good.
const ACCELERATE_BELOW: f64 = 2e-2;
/// Newton's method takes over from this change down. A step leaves about `CURVATURE` times its square.
const NEWTON_BELOW: f64 = 1e-2;
const CURVATURE: f64 = 10.0;
/// Rounds without a new least change before acceleration is given a rest.
const PATIENCE: usize = 15;
/// A change that has stopped falling is taken for rounding error if it is at most this.
const ROUNDING: f64 = 3e-12;

impl Household {
    /// The guesses, end to end.
    pub(super) fn guessed_values(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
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

    pub(crate) fn set_tomorrow(&self, frame: &mut Frame, values: &[f64]) {
        for (value, values) in self.layout.values.iter().zip(values.chunks(self.states())) {
            frame.set(value.tomorrow, values, Causes::TOMORROW);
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

    /// Leaves the fixed point in `frame` as tomorrow's values, and returns the number of periods evaluated.
    pub(super) fn solve_values(
        &self,
        x: &[f64],
        frame: &mut Frame,
        mut values: Vec<f64>,
        warm: bool,
        tolerance: f64,
    ) -> Result<usize, Error> {
        let mut count = 0;
        self.set_tomorrow(frame, &values);
        if let Some(long_step) = &self.long_step {
            count += long_step.solve(x, &mut values, warm);
        }
        let today: Vec<_> = self.layout.values.iter().map(|value| value.today.slot).collect();
        let mut anderson = Anderson::new(values.len(), MEMORY);
        let (mut image, mut changes, mut scales) = (values.clone(), values.clone(), Vec::new());
        let (mut extrapolated, mut least, mut stalled, mut rest) = (false, f64::INFINITY, 0, 0);
        // After a step that fails to halve the change, Newton's method rests until iteration has done so.
        let (mut periods, mut newton_below) = (1, if self.long_step.is_none() { NEWTON_BELOW } else { 0.0 });
        while count < MAX_PERIODS {
            count += periods;
            let ran = self.iterate(frame, &values, periods);
            let finite = || today.iter().all(|slot| max_abs(&frame.arrays[*slot]).is_finite());
            if extrapolated && !(ran.is_ok() && finite()) {
                // The extrapolation left the domain: go back to the last plain iterate.
                values.copy_from_slice(&image);
                anderson.reset();
                (extrapolated, rest) = (false, 3);
                continue;
            }
            ran?;
            self.check_finite(frame, self.layout.values.iter().map(|value| &value.today))?;
            let change = self.read_image(frame, &mut image, &mut scales, &mut changes);
            (least, stalled) = if change < least { (change, 0) } else { (least, stalled + 1) };
            if change <= tolerance || (change <= ROUNDING && stalled > 2) {
                self.set_tomorrow(frame, &image);
                return Ok(count);
            }
            if stalled >= PATIENCE {
                (least, stalled, rest) = (change, 0, PATIENCE);
            }
            if (3.0 * tolerance..newton_below).contains(&change) {
                let stepped = self.newton_step(frame, &image, change, tolerance);
                newton_below = if stepped.is_some() { 0.5 * change } else { 0.0 };
                if let Some((next, linear_periods)) = stepped {
                    anderson.reset();
                    (values, count, periods, extrapolated) = (next, count + linear_periods, 2, true);
                    continue;
                }
            }
            extrapolated = rest == 0 && change < ACCELERATE_BELOW && periods == PERIODS;
            if extrapolated {
                anderson.mix(&mut values, &image, Some(&scales));
            } else {
                anderson.reset();
                values.copy_from_slice(&image);
                rest = rest.saturating_sub(1);
            }
            periods = PERIODS;
        }
        let sizes = changes.chunks(self.states()).map(max_abs).zip(&self.layout.values);
        let worst = sizes
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(change, value)| (change, value.today.name.clone()));
        let (change, name) = worst.unwrap_or_default();
        Err(Error::Values { name, change, iterations: count })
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
        let rules = self
            .value_rules
            .get_or_init(|| Rules::of_first(self.value_steps, &self.period, Causes::TOMORROW));
        let linear = Linear::new(&self.period, rules, frame).ok()?;
        let needed = linear.needed(self.layout.values.iter().map(|value| value.today.slot));
        let (mut values, mut residual) = (self.values_of(frame), image.to_vec());
        axpy(&mut residual, -1.0, &values);
        let aim = tolerance.max(CURVATURE * change * change);
        let allowed = |_: &[f64], _: &[f64]| aim * (image.len() as f64).sqrt() / 4.0;
        let (step, periods) =
            self.value_response((&linear, &needed), residual, self.zero_values(), allowed).ok()?;
        axpy(&mut values, 1.0, &step);
        Some((values, periods))
    }

    /// Evaluates `periods` periods back from `values`, and stops early at one that is not finite.
    fn iterate(&self, frame: &mut Frame, values: &[f64], periods: usize) -> Result<(), Error> {
        self.set_tomorrow(frame, values);
        self.period.run_part(0..self.value_steps, frame)?;
        for _ in 1..periods {
            if self.layout.values.iter().any(|value| max_abs(&frame.arrays[value.today.slot]).is_nan()) {
                break;
            }
            self.layout.values.iter().for_each(|value| frame.step_back(value.today.slot, value.tomorrow));
            self.period.run_part(0..self.value_steps, frame)?;
        }
        Ok(())
    }

    /// Copies today's values to `image`, and returns their largest relative change in the last period.
    fn read_image(
        &self,
        frame: &Frame,
        image: &mut [f64],
        scales: &mut Vec<f64>,
        changes: &mut [f64],
    ) -> f64 {
        let states = self.states();
        for ((value, image), changes) in
            self.layout.values.iter().zip(image.chunks_mut(states)).zip(changes.chunks_mut(states))
        {
            image.copy_from_slice(&frame.arrays[value.today.slot]);
            changes.copy_from_slice(&frame.arrays[value.tomorrow]);
        }
        self.inverse_scales(image, scales);
        changes
            .iter_mut()
            .zip(image)
            .zip(scales)
            .for_each(|((before, after), scale)| *before = (*after - *before) * *scale);
        max_abs(changes)
    }
}
