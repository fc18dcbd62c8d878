//! Comparisons, and the other operations that switch between two branches, where the branches do not meet.

use std::collections::{BTreeSet, HashMap};

use seqspace_expr::{Binary, Graph, Id, Node, Unary};

use super::neighbours::{Neighbours, Pair};
use super::{Cause, Found, Variation};
use crate::arrays::{Arrays, Part, Shape, Slot, Source};
use crate::frame::Frame;
use crate::thresholds::NEAR_KINK;
use crate::transition::Stage;

/// An operation whose value can jump.
pub(super) struct Switch {
    pub node: Id,
    /// What differs between two points that lie on different branches.
    pub side: Id,
    /// What stands for the operation on either branch.
    branches: [Id; 2],
}

impl Switch {
    pub fn at(graph: &mut Graph, node: Id) -> Option<Self> {
        let (side, branches) = match graph.node(node) {
            Node::Unary(Unary::Sign, _) => (node, [graph.constant(1.0), graph.constant(-1.0)]),
            Node::Unary(Unary::Floor, _) => (node, [graph.with_number(Binary::Add, node, 1.0), node]),
            Node::Select(number, yes, no) if !is_truth(graph, number) => {
                (graph.with_number(Binary::NotEqual, number, 0.0), [yes, no])
            }
            // Logic on comparisons switches only where one of those does.
            operation
                if is_truth(graph, node) && !operation.children().all(|child| is_truth(graph, child)) =>
            {
                (node, [graph.constant(1.0), graph.constant(0.0)])
            }
            _ => return None,
        };
        Some(Self { node, side, branches })
    }

    /// By how much `root` is larger on the first branch than on the second.
    fn gap(&self, graph: &mut Graph, root: Id) -> Id {
        let [first, second] = self.branches.map(|branch| {
            let mut images = HashMap::new();
            for id in graph.needed(&[root], &|id| id == self.node) {
                let image =
                    if id == self.node { branch } else { graph.rebuild(graph.node(id), |it| images[&it]) };
                images.insert(id, image);
            }
            images[&root]
        });
        graph.sub(first, second)
    }
}

/// Whether a node is 1 or 0.
fn is_truth(graph: &Graph, node: Id) -> bool {
    use Binary::{And, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual, Or};
    matches!(
        graph.node(node),
        Node::Unary(Unary::Not, _)
            | Node::Binary(Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual | And | Or, ..)
    )
}

/// One switch in the formula of one array, with the arrays that show whether it jumps.
struct Suspect {
    switch: Id,
    array: Slot,
    shape: Shape,
    value: Slot,
    side: Slot,
    gap: Slot,
}

impl Neighbours<'_> {
    /// The switches that some input moves, and at which one of the `used` arrays jumps.
    pub(super) fn thresholds(&self, used: &BTreeSet<Part>) -> Vec<Found> {
        let mut arrays = self.household.layout.arrays.clone();
        let mut suspects = Vec::new();
        for part in used {
            if let &Part::Array(slot) = part
                && !self.is_lottery_share(slot)
            {
                suspects.extend(self.suspects_in(&mut arrays, slot));
            }
        }
        if suspects.is_empty() {
            return Vec::new();
        }
        let slots = suspects.iter().flat_map(|it| [it.value, it.side, it.gap]).collect();
        let Some(frame) = self.evaluate(&arrays, slots) else { return Vec::new() };
        let layout = &self.household.layout;
        let behind_choices = layout.arrays.upstream([Part::Array(layout.probability)], |_| true);
        let found = |suspect: &Suspect| {
            let is_payoff =
                suspect.shape != layout.states && behind_choices.contains(&Part::Array(suspect.array));
            let share = self.variation(suspect, &frame, is_payoff).lost_share()?;
            let origin = Part::Node(suspect.switch);
            Some(Found {
                cause: Cause::Threshold,
                origin,
                trigger: self.trigger(suspect.switch),
                shown_in: Part::Array(suspect.array),
                share,
            })
        };
        suspects.iter().filter_map(found).collect()
    }

    /// A lottery's shares start afresh in each cell. The moves that they come from are looked at instead.
    fn is_lottery_share(&self, slot: Slot) -> bool {
        let stages = &self.household.layout.transition.stages;
        stages.iter().any(|stage| matches!(stage, Stage::Lottery(_)) && stage.slots().contains(&slot))
    }

    fn suspects_in(&self, arrays: &mut Arrays, array: Slot) -> Vec<Suspect> {
        let (&Source::Formula(root), Some(shape)) =
            (&arrays.sources[array], self.population_shape(arrays.shapes[array]))
        else {
            return Vec::new();
        };
        let mut suspects = Vec::new();
        for node in arrays.graph.needed(&[root], &|_| false) {
            let Some(switch) = Switch::at(&mut arrays.graph, node) else { continue };
            let varies = arrays.shape(&[switch.side]);
            if !self.axes.iter().any(|&axis| varies.has(axis))
                || self.household.inputs_of(self.trigger(node)).is_empty()
            {
                continue;
            }
            let gap = switch.gap(&mut arrays.graph, root);
            let [value, side, gap] = [root, switch.side, gap].map(|node| arrays.store(node, shape));
            suspects.push(Suspect { switch: node, array, shape, value, side, gap });
        }
        suspects
    }

    /// What decides the branch of the switch at `node`.
    pub(super) fn trigger(&self, node: Id) -> Part {
        match self.household.layout.arrays.graph.node(node) {
            Node::Select(condition, ..) => Part::Node(condition),
            _ => Part::Node(node),
        }
    }

    /// The payoff of a choice counts by what it does to the probability, since any penalty will do to rule one out.
    fn variation(&self, suspect: &Suspect, frame: &Frame, is_payoff: bool) -> Variation {
        let weights =
            if is_payoff { self.state_shares(suspect.shape) } else { self.weights(suspect.shape, frame) };
        let value = if is_payoff { self.household.layout.probability } else { suspect.value };
        let [value, side, gap] = [value, suspect.side, suspect.gap].map(|slot| &frame.arrays[slot]);
        let mut variation = Variation::default();
        for pair in self.axes.iter().flat_map(|&axis| self.pairs(suspect.shape, axis)) {
            let Pair { low, high, .. } = pair;
            let change = value[high] - value[low];
            let is_crossed = (side[low] - side[high]).abs() > 0.0;
            let jump = if is_crossed { jump_between(&pair, gap) } else { 0.0 };
            let jump = if is_payoff && jump > 0.0 { change.abs() } else { jump };
            variation.add(0.5 * (weights[low] + weights[high]), change, jump);
        }
        variation
    }
}

/// The least gap between two branches at a pair of neighbours, or zero if the branches meet there. They do if the gap
/// is no more than what it changes by over a few cells, since the scheme's own error is as large.
fn jump_between(pair: &Pair, gap: &[f64]) -> f64 {
    let &Pair { before, low, high, after } = pair;
    let cells = [(before, low), (Some(low), high), (after, high)];
    let changes = cells.into_iter().filter_map(|(from, to)| Some((gap[from?] - gap[to]).abs()));
    let step = changes.fold(0.0, f64::max);
    let is_apart =
        [low, high].iter().all(|&point| gap[point].is_finite() && gap[point].abs() > NEAR_KINK * step);
    if is_apart { gap[low].abs().min(gap[high].abs()) } else { 0.0 }
}
