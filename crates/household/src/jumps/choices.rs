//! Choices that jump with no comparison in sight: under tiny taste shocks, and between local optima.

use std::collections::BTreeSet;

use super::neighbours::{Neighbours, Pair};
use super::switches::Switch;
use super::{Cause, Found, Variation};
use crate::arrays::{Arrays, Bracket, Goal, Part, Read, Shape, Slot, Source, Via};

/// A choice switches within a cell if more than this share of households choose otherwise at its other end. A logit's
/// slope, summed over the points of a grid, misses its integral by `2 x / sinh(x)` with `x = 2 π² / h`, where `h` is
/// the rise of the log odds over a cell. That is 3% at this share, `tanh(h / 4)`, and soon after it is all of it.
const SHARP: f64 = 0.6;

impl Neighbours<'_> {
    /// The discrete choices whose probabilities the grid does not resolve.
    pub(super) fn sharp_choices(&self) -> Vec<Found> {
        let layout = &self.household.layout;
        let found = |&slot: &Slot| {
            let share = self.choice_variation(slot)?.lost_share()?;
            let part = Part::Array(slot);
            // Outcomes and moves hold the formula of the probabilities, and need not read their array.
            let shown_in =
                if let Source::Formula(root) = layout.arrays.sources[slot] { Part::Node(root) } else { part };
            Some(Found { cause: Cause::SharpChoice, origin: part, trigger: part, shown_in, share })
        };
        layout.probabilities.iter().filter_map(found).collect()
    }

    fn choice_variation(&self, probabilities: Slot) -> Option<Variation> {
        let layout = &self.household.layout;
        let shape = layout.states.with(layout.choices);
        let mut arrays = layout.arrays.clone();
        let rules = self.rules_behind(&mut arrays, probabilities, shape);
        let frame = self.evaluate(&arrays, [&rules[..], &[probabilities]].concat())?;

        // Choices vary fastest, so each state has one row of them.
        let count = arrays.axes.len(layout.choices);
        let own = arrays.shapes[probabilities];
        let repeats = (count / arrays.axes.len(own.without(layout.states))) as f64;
        let places = arrays.axes.project(shape, own, Shape::SCALAR);
        let chance = |point: usize| frame.arrays[probabilities][places[point] as usize] / repeats;

        let mut variation = Variation::default();
        for Pair { low, high, .. } in self.axes.iter().flat_map(|&axis| self.pairs(layout.states, axis)) {
            let mut changed = 0.0;
            let mut by_rule = 0.0;
            for (from, to) in (0..count).map(|choice| (low * count + choice, high * count + choice)) {
                let change = (chance(to) - chance(from)).abs();
                changed += 0.5 * change;
                if rules.iter().any(|&rule| frame.arrays[rule][from] != frame.arrays[rule][to]) {
                    by_rule += change;
                }
            }
            let jump = if changed - by_rule > SHARP { changed } else { 0.0 };
            variation.add(0.5 * (self.shares[low] + self.shares[high]), changed, jump);
        }
        Some(variation)
    }

    /// The sides of the switches behind an array that do not look ahead. A choice that a rule opens or closes, as a test
    /// of wealth does, switches where the rule says, and the rule is judged as a threshold.
    fn rules_behind(&self, arrays: &mut Arrays, slot: Slot, shape: Shape) -> Vec<Slot> {
        let mut rules = Vec::new();
        for part in arrays.upstream([Part::Array(slot)], |_| true) {
            if let Part::Node(node) = part
                && let Some(switch) = Switch::at(&mut arrays.graph, node)
                && arrays.shape(&[switch.side]).without(shape) == Shape::SCALAR
                && !arrays.looks_ahead(self.trigger(switch.node))
            {
                rules.push(arrays.store(switch.side, shape));
            }
        }
        rules
    }

    /// The upper envelopes, among the `used` parts, on which neighbours take different rising runs of the knots.
    pub(super) fn envelopes(&self, used: &BTreeSet<Part>) -> Vec<Found> {
        let arrays = &self.household.layout.arrays;
        let mut seen = BTreeSet::new();
        let mut found = Vec::new();
        for &part in used {
            if let Part::Node(node) = part
                && let Some(Read { via: Via::Bracket { bracket, .. }, .. }) = arrays.read_by(node)
                && seen.insert(bracket)
                && let Some(share) = self.envelope_variation(bracket).and_then(|it| it.lost_share())
            {
                found.push(Found {
                    cause: Cause::Envelope,
                    origin: part,
                    trigger: part,
                    shown_in: part,
                    share,
                });
            }
        }
        found
    }

    /// How far apart the segments of neighbours are, in knots.
    fn envelope_variation(&self, bracket: usize) -> Option<Variation> {
        let arrays = &self.household.layout.arrays;
        let &Bracket { goal: Goal::Envelope { knots, .. }, axis, shape: own, .. } = &arrays.brackets[bracket]
        else {
            return None;
        };
        let shape = self.population_shape(own).filter(|_| self.axes.contains(&axis))?;
        let weights = self.weights(shape, &self.evaluate(arrays, Vec::new())?);
        let frame = &self.stationary.frame;
        let places = arrays.axes.project(shape, own, Shape::SCALAR);
        let lanes = arrays.axes.project(shape, arrays.shapes[knots], Shape::of(axis));
        let stride = arrays.axes.stride(arrays.shapes[knots], axis);

        let mut variation = Variation::default();
        for Pair { low, high, .. } in self.pairs(shape, axis) {
            let [from, to] = [low, high].map(|point| frame.indices[bracket][places[point] as usize] as usize);
            let knot = |at: usize| frame.arrays[knots][lanes[low] as usize + at * stride];
            let doubles_back = (from.min(to)..from.max(to)).any(|at| knot(at + 1) <= knot(at));
            let distance = from.abs_diff(to) as f64;
            variation.add(
                0.5 * (weights[low] + weights[high]),
                distance,
                if doubles_back { distance } else { 0.0 },
            );
        }
        Some(variation)
    }
}
