//! The pairs of households that lie next to each other on a grid, and their weights.

use crate::arrays::{Arrays, Axis, Shape, Slot};
use crate::frame::Frame;
use crate::household::Household;
use crate::program::schedule;
use crate::stationary::Stationary;
use crate::thresholds::FEWEST_POINTS;

/// A stationary population, along the grids that stand for a continuum.
pub(super) struct Neighbours<'a> {
    pub household: &'a Household,
    pub stationary: &'a Stationary,
    pub axes: Vec<Axis>,
    /// The share of households in each state.
    pub shares: Vec<f64>,
}

/// Two points of an array that are neighbours along an axis, and the next point on either side, if there is one.
pub(super) struct Pair {
    pub before: Option<usize>,
    pub low: usize,
    pub high: usize,
    pub after: Option<usize>,
}

impl<'a> Neighbours<'a> {
    pub fn new(household: &'a Household, stationary: &'a Stationary) -> Self {
        let layout = &household.layout;
        let is_continuum = |(axis, (_, is_exogenous)): &(Axis, &(_, bool))| {
            !is_exogenous
                && layout.arrays.axes.lens[*axis] >= FEWEST_POINTS
                && !household.is_counter(&stationary.frame, *axis)
        };
        let axes =
            layout.states.axes().zip(&layout.grids).filter(is_continuum).map(|(axis, _)| axis).collect();
        Self { household, stationary, axes, shares: household.distribution(stationary) }
    }

    /// The states, with the discrete choices if `shape` has any. `None` if it has other axes, where nobody is.
    pub fn population_shape(&self, shape: Shape) -> Option<Shape> {
        let layout = &self.household.layout;
        let with_choices = layout.states.with(layout.choices);
        [layout.states, with_choices].into_iter().find(|whole| shape.without(*whole) == Shape::SCALAR)
    }

    /// The stationary period with some more `slots` of `arrays`, and the choices' probability.
    pub fn evaluate(&self, arrays: &Arrays, mut slots: Vec<Slot>) -> Option<Frame> {
        slots.push(self.household.layout.probability);
        let program = schedule(arrays, &slots, &[]).ok()?;
        self.household.evaluate_beside(&program, &self.stationary.frame).ok()
    }

    /// The share of households at each point of a [population's shape](Self::population_shape).
    pub fn weights(&self, shape: Shape, frame: &Frame) -> Vec<f64> {
        let layout = &self.household.layout;
        if shape == layout.states {
            return self.shares.clone();
        }
        let chances = &frame.arrays[layout.probability];
        self.state_shares(shape).into_iter().zip(chances).map(|(share, chance)| share * chance).collect()
    }

    /// The share of households in the state of each point, whatever they choose.
    pub fn state_shares(&self, shape: Shape) -> Vec<f64> {
        let layout = &self.household.layout;
        let states = layout.arrays.axes.project(shape, layout.states, Shape::SCALAR);
        states.into_iter().map(|state| self.shares[state as usize]).collect()
    }

    /// The neighbours along `axis` in an array of this shape.
    pub fn pairs(&self, shape: Shape, axis: Axis) -> impl Iterator<Item = Pair> {
        let axes = &self.household.layout.arrays.axes;
        let stride = axes.stride(shape, axis);
        let len = axes.lens[axis];
        (0..axes.len(shape)).filter_map(move |low| {
            let at = low / stride % len;
            let before = (at > 0).then(|| low - stride);
            let after = (at + 2 < len).then(|| low + 2 * stride);
            (at + 1 < len).then(|| Pair { before, low, high: low + stride, after })
        })
    }
}
