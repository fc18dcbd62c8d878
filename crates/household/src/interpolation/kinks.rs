//! Putting back the curvature that a frozen branch hides: households do cross kinks, such as a borrowing limit.
//!
//! As in `curvature`, each term is a product of two deviations, so values and first derivatives stay as they are.

use seqspace_expr::{Binary, Id, Node};

use super::curvature::{deviation, frozen};
use crate::arrays::{Arrays, Axis, Via};
use crate::error::Error;
use crate::thresholds::NEAR_KINK;

/// Adds the terms of kinks to a graph.
pub(crate) struct Kinks<'a> {
    pub arrays: &'a mut Arrays,
    /// The states with grids, along which households lie close together.
    pub grids: Vec<Axis>,
}

impl Kinks<'_> {
    /// Where two branches meet at `margin = 0` and differ by `jump`, the second derivative holds
    /// `δ(margin) d(margin) d(jump)`. The delta is spread over the two points around the kink. A switch between
    /// branches that do not meet adds nothing.
    pub fn with_kink(&mut self, node: Id) -> Result<Id, Error> {
        let (margin, yes, no) = match self.arrays.graph.node(node) {
            Node::Binary(Binary::Max, a, b) => (Some(self.arrays.graph.sub(a, b)), a, b),
            Node::Binary(Binary::Min, a, b) => (Some(self.arrays.graph.sub(b, a)), a, b),
            Node::Select(condition, yes, no) => (self.margin(condition), yes, no),
            _ => return Ok(node),
        };
        let jump = self.arrays.graph.sub(yes, no);
        let Some(margin) = margin else { return Ok(node) };
        let margin_spacing = self.spacing(margin)?;
        let jump_spacing = self.spacing(jump)?;
        let graph = &mut self.arrays.graph;
        if graph.is_zero(margin_spacing) {
            return Ok(node);
        }
        let names = [("margin", margin), ("jump", jump), ("h", margin_spacing), ("step", jump_spacing)];
        let hat = format!("(abs(jump) <= {NEAR_KINK} * step) * max(1 - abs(margin) / h, 0) / h");
        let delta = graph.template(&hat, &names)?;
        let names = [
            ("node", node),
            ("delta", frozen(graph, delta)),
            ("margin", deviation(graph, margin)),
            ("jump", deviation(graph, jump)),
        ];
        Ok(graph.template("node + if(delta, 0.5 * delta * margin * jump, 0)", &names)?)
    }

    /// A mask that also holds near where it switches, so that both branches are known around the kink.
    pub fn widened(&mut self, mask: Id) -> Result<Id, Error> {
        let Some(margin) = self.margin(mask) else { return Ok(mask) };
        let names = [("mask", mask), ("margin", margin), ("spacing", self.spacing(margin)?)];
        Ok(self.arrays.graph.template(&format!("mask or abs(margin) < {NEAR_KINK} * spacing"), &names)?)
    }

    /// How much `node` changes between neighbouring points, along the grid where that is most.
    fn spacing(&mut self, node: Id) -> Result<Id, Error> {
        let shape = self.arrays.shape(&[node]);
        let mut most = self.arrays.graph.constant(0.0);
        for &axis in &self.grids {
            let last = self.arrays.axes.lens[axis] - 1;
            if !shape.has(axis) || last < 2 {
                continue;
            }
            let sides = self.arrays.along(axis, |at| if at % last == 0 { 1.0 } else { 2.0 });
            let [up, down] = [1, -1].map(|by| self.arrays.change(node, Via::Shift { axis, by }));
            let names = [("most", most), ("up", up), ("down", down), ("sides", sides)];
            most = self.arrays.graph.template("max(most, (abs(up) + abs(down)) / sides)", &names)?;
        }
        Ok(most)
    }

    /// By how much a comparison holds.
    fn margin(&mut self, condition: Id) -> Option<Id> {
        match self.arrays.graph.node(condition) {
            Node::Binary(Binary::Greater | Binary::GreaterOrEqual, a, b)
            | Node::Binary(Binary::Less | Binary::LessOrEqual, b, a) => Some(self.arrays.graph.sub(a, b)),
            _ => None,
        }
    }
}
