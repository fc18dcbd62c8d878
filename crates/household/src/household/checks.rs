//! The checks on one period's numbers.

use seqspace_expr::Place;
use seqspace_linalg::{max_abs, vectorised};

use super::Household;
use crate::arrays::{Axis, Shape, Slot};
use crate::error::Error;
use crate::frame::Frame;
use crate::language::{Named, Requirement};
use crate::thresholds::FULL_ACCURACY;

/// How far probabilities may sum from one, or lie below zero. Ones typed to eight digits would lose mass visibly over
/// a long horizon.
const PROBABILITY_SLACK: f64 = 1e-10;
/// An array is the same at two draws if it differs by less than this share of itself. That is the error of the
/// probabilities, with room for a power that it is raised to.
const SAME_AT_DRAWS: f64 = 100.0 * PROBABILITY_SLACK;

impl Household {
    /// Refuses grids, probabilities and rates that are not valid, among the arrays `which` selects.
    pub(crate) fn check_requirements(
        &self,
        frame: &Frame,
        which: impl Fn(Slot) -> bool,
    ) -> Result<(), Error> {
        for (requirement, slot, place) in self.layout.requirements.iter().filter(|(_, slot, _)| which(*slot))
        {
            let values = &frame.arrays[*slot];
            match *requirement {
                Requirement::Increasing => check_increasing(values, place)?,
                Requirement::NotNegative => check_not_negative(values, place)?,
                Requirement::Probabilities(axis) => self.check_probabilities(values, *slot, axis, place)?,
                Requirement::SameAtEachDraw { .. } => {}
            }
        }
        Ok(())
    }

    /// Refuses an expectation that reads at tomorrow's draw what is known today, and differs between draws.
    pub(crate) fn check_expectations(&self, frame: &Frame) -> Result<(), Error> {
        let arrays = &self.layout.arrays;
        for (requirement, slot, place) in &self.layout.requirements {
            let Requirement::SameAtEachDraw { axis, name } = requirement else { continue };
            let values = &frame.arrays[*slot];
            let shape = arrays.shapes[*slot];
            let at_first_draw = arrays.axes.project(shape, shape, Shape::of(*axis));
            let rounding = FULL_ACCURACY * max_abs(values);
            let differs = |(value, first): (&f64, u32)| {
                (value - values[first as usize]).abs() > (SAME_AT_DRAWS * value.abs()).max(rounding)
            };
            if values.iter().zip(at_first_draw).any(differs) {
                let state = arrays.axes.names[*axis].clone();
                return Err(Error::KnownToday { name: name.clone(), state, place: place.clone() });
            }
        }
        Ok(())
    }

    fn check_probabilities(
        &self,
        values: &[f64],
        slot: Slot,
        axis: Axis,
        place: &Place,
    ) -> Result<(), Error> {
        let arrays = &self.layout.arrays;
        let stride = arrays.axes.stride(arrays.shapes[slot], axis);
        let slabs = values.chunks(stride * arrays.axes.lens[axis]);
        let lanes = slabs.flat_map(|slab| (0..stride).map(move |at| &slab[at..]));
        let mut sums = lanes.map(|lane| lane.iter().step_by(stride).sum::<f64>());
        let wrong = sums.find(|sum| !(1.0 - PROBABILITY_SLACK..1.0 + PROBABILITY_SLACK).contains(sum));
        let least = least(values);
        if wrong.is_some() || least < -PROBABILITY_SLACK {
            return Err(Error::Probabilities { least, sum: wrong.unwrap_or(1.0), place: place.clone() });
        }
        Ok(())
    }

    /// Refuses a frame in which one of `results` is not finite, and names the step where that began.
    pub(crate) fn check_finite<'a>(
        &self,
        frame: &Frame,
        mut results: impl Iterator<Item = &'a Named>,
    ) -> Result<(), Error> {
        let Some(result) = results.find(|result| !max_abs(&frame.arrays[result.slot]).is_finite()) else {
            return Ok(());
        };
        let state = frame.arrays[result.slot].iter().position(|value| !value.is_finite());
        // A step may be NaN in a branch that is not taken, so prefer one that fails where the result does.
        let steps = self.evaluate_steps(frame).ok();
        let first_step =
            |state| self.layout.steps.iter().find_map(|step| self.not_finite(step, steps.as_ref()?, state));
        let error =
            first_step(state).or_else(|| first_step(None)).or_else(|| self.not_finite(result, frame, None));
        Err(error.expect("an array whose largest entry is not finite has such an entry"))
    }

    /// The error for the first entry of `array` that is not finite, among those of one `state` if that is given.
    fn not_finite(&self, array: &Named, frame: &Frame, state: Option<usize>) -> Option<Error> {
        let axes = &self.layout.arrays.axes;
        let states = self.layout.states;
        let shape = self.layout.arrays.shapes[array.slot];
        let belongs = |point: usize, state: usize| {
            let mut shared = states.axes().filter(|axis| shape.has(*axis));
            shared.all(|axis| axes.coordinate(shape, point, axis) == axes.coordinate(states, state, axis))
        };
        let mut entries = frame.arrays[array.slot].iter().copied().enumerate();
        let (point, value) = entries
            .find(|(point, value)| !value.is_finite() && state.is_none_or(|state| belongs(*point, state)))?;
        Some(Error::NotFinite {
            name: array.name.clone(),
            value,
            point: axes.describe(shape, point),
            place: array.place.clone(),
        })
    }

    /// Refuses a distribution with a mass below `-allowed`, which a choice beyond the grid produces.
    pub(crate) fn check_mass(&self, mass: &[f64], allowed: f64) -> Result<(), Error> {
        if vectorised(|| mass.iter().fold(true, |valid, mass| valid & (*mass >= -allowed))) {
            return Ok(());
        }
        let least = mass.iter().copied().enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let (point, mass) = least.expect("a distribution that fails the test has an entry");
        Err(Error::NegativeMass { mass, point: self.layout.arrays.axes.describe(self.layout.states, point) })
    }
}

fn check_increasing(values: &[f64], place: &Place) -> Result<(), Error> {
    let is_rising = |pair: &[f64]| pair[0] < pair[1];
    match values.windows(2).find(|pair| !is_rising(pair)) {
        Some(pair) => Err(Error::Grid { below: pair[0], above: pair[1], place: place.clone() }),
        None => Ok(()),
    }
}

fn check_not_negative(values: &[f64], place: &Place) -> Result<(), Error> {
    let least = least(values);
    if least < 0.0 { Err(Error::Negative { least, place: place.clone() }) } else { Ok(()) }
}

fn least(values: &[f64]) -> f64 {
    values.iter().fold(f64::INFINITY, |least, &value| if value >= least { least } else { value })
}
