//! Whether households come near the top of a grid, which then shapes the answer.

use std::fmt;

use super::Household;
use crate::arrays::{Axis, Goal, Shape};
use crate::definition::Definition;
use crate::frame::{Dependencies, Frame};
use crate::language::Layout;
use crate::program::Program;
use crate::thresholds::FEWEST_POINTS;
use crate::transition::Stage;

/// Where the top of a grid begins, as a share of its range.
const TOP: f64 = 0.95;
/// Where the stretch begins over which the tail's decay is measured, as a share of the range.
const TAIL: f64 = 0.75;
/// The share of households at the top that gets a warning. A smaller one would warn of tails that move no aggregate.
const CROWDED: f64 = 1e-3;
/// The share of households that a longer grid should leave at its top: far enough below the warning to last.
const SPARSE: f64 = 1e-6;
/// A move is onto a point of the grid if it misses that by less than this share of the grid's range, which is rounding.
const ON_POINT: f64 = 1e-12;
/// The limits on the range that is suggested, as multiples of today's. Less would hardly help, and more would trust
/// the tail's decay too far.
const LEAST_STRETCH: f64 = 1.25;
const MOST_STRETCH: f64 = 5.0;

/// Households near the top of a chosen state's grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridTop {
    /// The state.
    pub state: String,
    /// Its last point.
    pub top: f64,
    /// The share of households in the last twentieth of its range.
    pub share: f64,
    /// A top that they would hardly reach, if their tail goes on falling as it does.
    pub enough: f64,
    /// The date at which the share is largest, along a path.
    pub date: Option<usize>,
}

impl fmt::Display for GridTop {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { state, top, share, enough, date } = self;
        let when = date.map_or(String::new(), |date| format!("at t = {date}, "));
        let top = *top as f32;
        write!(
            out,
            "{when}{:.2}% of households are near the top of the grid of `{state}`, {top}; unless that bound is part \
             of the model, extend the grid to about {enough}",
            100.0 * share
        )
    }
}

/// The states whose motion looks ahead, each with the position of its grid. Age or income is nobody's choice.
pub(crate) fn chosen_states(
    definition: &Definition,
    layout: &Layout,
    period: &Program,
) -> Vec<(Axis, usize)> {
    let looks_ahead = |slot| period.depends(slot, Dependencies::TOMORROW);
    let mut names = Vec::new();
    for stage in &layout.transition.stages {
        match stage {
            Stage::Lottery(lottery) if lottery.corners.iter().any(|(_, slot)| looks_ahead(*slot)) => {
                names.extend(definition.moves.iter().map(|(name, _)| name));
            }
            // Each drift has two neighbours, and they come first.
            Stage::Flow(flow) => names.extend(
                (definition.drifts.iter().zip(flow.neighbours.iter().step_by(2)))
                    .filter(|(_, (_, rate))| looks_ahead(*rate))
                    .map(|((name, _), _)| name),
            ),
            _ => {}
        }
    }
    let states = layout.states.axes().zip(0..);
    states.filter(|&(_, grid)| names.contains(&&layout.grids[grid].0.name)).collect()
}

/// Watches the top of one grid over any number of distributions.
pub(crate) struct GridTopMonitor {
    pub state: String,
    /// The grid's first and last points.
    ends: [f64; 2],
    /// The states at the top, and the others in the tail, each with the weight of its type.
    top: Vec<(usize, f64)>,
    tail: Vec<(usize, f64)>,
    worst: Option<GridTop>,
}

impl GridTopMonitor {
    /// Notes a distribution, if it has more households at the top than any so far, and enough for a warning.
    pub fn see(&mut self, mass: &[f64], date: Option<usize>) {
        let share = total(&self.top, mass);
        if share > self.worst.as_ref().map_or(CROWDED, |worst| worst.share) {
            let enough = self.enough(mass);
            self.worst = Some(GridTop { state: self.state.clone(), top: self.ends[1], share, enough, date });
        }
    }

    /// Extrapolates the share above a point as an exponential, to at most five times the range, and rounds up.
    pub fn enough(&self, mass: &[f64]) -> f64 {
        let [bottom, top] = self.ends;
        let at_top = total(&self.top, mass).max(2.0 * SPARSE);
        let decay = (total(&self.tail, mass).max(0.0) / at_top).ln_1p() / (TOP - TAIL);
        let stretch = (TOP + (at_top / SPARSE).ln() / decay).clamp(LEAST_STRETCH, MOST_STRETCH);
        // Two significant digits of the range.
        let power = (top - bottom).log10().floor() as i32 - 1;
        let units = ((bottom + stretch * (top - bottom)) / 10f64.powi(power)).ceil();
        if power < 0 { units / 10f64.powi(-power) } else { units * 10f64.powi(power) }
    }

    pub fn worst(self) -> Option<GridTop> {
        self.worst
    }
}

fn total(states: &[(usize, f64)], mass: &[f64]) -> f64 {
    states.iter().map(|&(at, weight)| weight * mass[at]).sum()
}

impl Household {
    /// A monitor for each chosen state whose grid is long enough to have a top.
    pub(crate) fn monitors(&self, frame: &Frame) -> Vec<GridTopMonitor> {
        let layout = &self.layout;
        let types = self.types();
        let monitor = |&(axis, grid): &(Axis, usize)| {
            let named = &layout.grids[grid].0;
            let points = Some(&frame.arrays[named.slot]).filter(|points| points.len() >= FEWEST_POINTS)?;
            let bottom = *points.first()?;
            let top = *points.last()?;
            let places = layout.arrays.axes.project(layout.states, Shape::of(axis), Shape::SCALAR);
            let between = |from: f64, to: f64| {
                let is_inside = |at: &usize| {
                    (from..to).contains(&((points[places[*at] as usize] - bottom) / (top - bottom)))
                };
                let weighted = |at: usize| (at, frame.arrays[layout.type_weights][types[at] as usize]);
                (0..places.len()).filter(is_inside).map(weighted).collect()
            };
            let ends = [bottom, top];
            let tail = between(TAIL, TOP);
            Some(GridTopMonitor {
                state: named.name.clone(),
                ends,
                top: between(TOP, f64::INFINITY),
                tail,
                worst: None,
            })
        };
        self.chosen.iter().filter(|(axis, _)| !self.is_counter(frame, *axis)).filter_map(monitor).collect()
    }

    /// Whether a state goes from point to point by a fixed rule, as age does. Then nobody lies between two points, and
    /// the last is meant to be reached.
    pub(crate) fn is_counter(&self, frame: &Frame, axis: Axis) -> bool {
        let layout = &self.layout;
        let arrays = &layout.arrays;
        layout.brackets.iter().map(|&bracket| &arrays.brackets[bracket]).any(|bracket| {
            let Goal::Sorted { query, knots } = bracket.goal else { return false };
            let is_rule = arrays.shapes[query].without(layout.states) == Shape::SCALAR
                && !self.period.depends(query, Dependencies::TOMORROW);
            let knots = &frame.arrays[knots];
            let slack = ON_POINT * (knots[knots.len() - 1] - knots[0]);
            let is_on_point = |to: &f64| {
                let next = knots.partition_point(|knot| *knot < to - slack);
                knots.get(next).is_some_and(|knot| *knot <= to + slack)
            };
            bracket.axis == axis && is_rule && frame.arrays[query].iter().all(is_on_point)
        })
    }
}
