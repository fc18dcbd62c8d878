//! Borrowing limits past the natural one: those at the bottom of the grid could not consume anything.

use super::Household;
use crate::arrays::{Goal, Shape, Slot, Source};
use crate::error::{Error, PastLimit};
use crate::frame::Frame;
use crate::language::Layout;
use crate::program::{Program, schedule};

/// The step of a difference quotient in an input, as a share of that input. It only finds names for a message.
const NUDGE: f64 = 1e-6;
/// An input sets a limit if the limit's elasticity in it is above this. Rounding over [`NUDGE`] gives far less.
const SETS_LIMIT: f64 = 1e-3;
/// The halvings that find the natural limit, to a billionth of the given one. The message shows four decimals.
const BISECTIONS: usize = 30;

/// One period in which implicit values are not solved for, but equal tomorrow's. It runs where the period fails.
struct Probe<'a> {
    household: &'a Household,
    program: Program,
    tomorrow: &'a [f64],
}

impl Probe<'_> {
    fn run(&self, x: &[f64]) -> Option<Frame> {
        let mut frame = self.program.frame(x);
        self.household.set_tomorrow(&mut frame, self.tomorrow);
        self.program.run(&mut frame).ok().map(|()| frame)
    }

    /// `x`, with the inputs of these names raised.
    fn raised(&self, x: &[f64], names: &[&str], by: f64) -> Vec<f64> {
        let inputs = self.household.inputs().iter().zip(x);
        inputs.map(|(input, x)| if names.contains(&input.name.as_str()) { x + by } else { *x }).collect()
    }

    /// The inputs that move the least entry of one of `floors`, whose size is `scale`.
    fn limits(&self, x: &[f64], frame: &Frame, floors: &[Slot], scale: f64) -> Vec<(String, f64)> {
        let least =
            |frame: &Frame, slot: Slot| frame.arrays[slot].iter().copied().fold(f64::INFINITY, f64::min);
        let mut limits: Vec<(String, f64)> = Vec::new();
        for (input, &value) in self.household.inputs().iter().zip(x) {
            let nudge = NUDGE * if value == 0.0 { scale } else { value.abs() };
            let Some(moved) = self.run(&self.raised(x, &[&input.name], nudge)) else { continue };
            let follows =
                |&slot: &Slot| (least(&moved, slot) - least(frame, slot)).abs() > SETS_LIMIT * NUDGE * scale;
            if floors.iter().any(follows) && limits.iter().all(|(name, _)| *name != input.name) {
                limits.push((input.name.clone(), value));
            }
        }
        limits
    }

    /// Bisects between the `bottom` and no borrowing at all.
    fn natural(&self, x: &[f64], limits: &[(String, f64)], bottom: f64) -> Option<f64> {
        let names: Vec<&str> = limits.iter().map(|(name, _)| name.as_str()).collect();
        let is_feasible = |limit: f64| {
            self.run(&self.raised(x, &names, limit - bottom))
                .is_some_and(|at| self.household.poorest(&at).is_none())
        };
        if bottom >= 0.0 || limits.iter().any(|(_, value)| *value != bottom) || !is_feasible(0.0) {
            return None;
        }
        let mut past = bottom;
        let mut within = 0.0;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (past + within);
            if is_feasible(middle) {
                within = middle;
            } else {
                past = middle;
            }
        }
        Some(within)
    }
}

impl Household {
    /// Whether some households at the bottom of the grids have nothing to consume in `frame`.
    pub(crate) fn cannot_consume(&self, frame: &Frame) -> bool {
        self.poorest(frame).is_some()
    }

    /// The state at the bottom of the chosen grids with the least consumption, if that is none. An array that is nowhere
    /// positive is not consumption, and crosses no pole.
    fn poorest(&self, frame: &Frame) -> Option<(usize, f64)> {
        self.layout.consumption.iter().find_map(|&slot| {
            let consumption = &frame.arrays[slot];
            let points = self.bottom.iter().map(|&at| (at, consumption[at]));
            let poorest = points.filter(|(_, it)| *it <= 0.0).min_by(|a, b| a.1.total_cmp(&b.1));
            poorest.filter(|_| consumption.iter().any(|it| *it > 0.0))
        })
    }

    /// The error for a limit that cannot be met at the inputs `x`, given `tomorrow`'s values, if there is one.
    pub(crate) fn past_limit(&self, x: &[f64], tomorrow: &[f64]) -> Option<Error> {
        let layout = &self.layout;
        if layout.consumption.is_empty() {
            return None;
        }

        // A program for consumption, the choices and their grids, that solves for no value.
        let mut arrays = layout.arrays.clone();
        for value in &layout.values {
            if let Source::Implicit(equation) = &layout.arrays.sources[value.today.slot] {
                arrays.sources[value.today.slot] = Source::Formula(equation.start);
            }
        }
        let choices = layout.brackets.iter().filter_map(|&bracket| match arrays.brackets[bracket].goal {
            Goal::Sorted { query, .. } => Some((arrays.brackets[bracket].axis, query)),
            _ => None,
        });
        let choices: Vec<_> = choices.collect();
        let grids = self.chosen.iter().map(|&(axis, grid)| (axis, &layout.grids[grid].0));
        let slots = choices.iter().map(|(_, query)| *query).chain(grids.clone().map(|(_, grid)| grid.slot));
        let program =
            schedule(&arrays, &slots.chain(layout.consumption.iter().copied()).collect::<Vec<_>>(), &[])
                .ok()?;
        let probe = Probe { household: self, program, tomorrow };

        // The poorest households, and the lowest of the grids, which is taken for the one that they borrow on.
        let frame = probe.run(x)?;
        let (point, consumption) = self.poorest(&frame)?;
        let bottoms = grids.map(|(axis, grid)| (axis, grid, frame.arrays[grid.slot][0]));
        let (axis, grid, bottom) = bottoms.min_by(|a, b| a.2.total_cmp(&b.2))?;
        let chosen = choices.iter().filter(|(other, _)| *other == axis).map(|(_, query)| *query);
        let scale = if bottom == 0.0 { frame.arrays[grid.slot][1] } else { bottom.abs() };
        let parameters = probe.limits(x, &frame, &chosen.chain([grid.slot]).collect::<Vec<_>>(), scale);
        Some(Error::PastLimit(Box::new(PastLimit {
            state: grid.name.clone(),
            bottom,
            point: arrays.axes.describe(layout.states, point),
            consumption,
            natural: probe.natural(x, &parameters, bottom),
            parameters,
        })))
    }
}

/// The states at which each of the `chosen` axes is at its first point.
pub(crate) fn bottom_states(layout: &Layout, chosen: Shape) -> Vec<usize> {
    let places = layout.arrays.axes.project(layout.states, chosen, Shape::SCALAR);
    (0..places.len()).filter(|&at| places[at] == 0 && chosen != Shape::SCALAR).collect()
}
