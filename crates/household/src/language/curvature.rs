//! Putting back the curvature that linear interpolation hides.
//!
//! With brackets and branches frozen, a second derivative is exact for the scheme but wrong for the economy,
//! however fine the grid: households do cross knots and kinks. Each term added here is a product of two
//! deviations from the point of expansion, so values and first derivatives stay exactly as they are.

use seqspace_expr::{Binary, Id, Node, Unary};

use super::{Compiler, Law};
use crate::arrays::Via;
use crate::error::Error;
use crate::shape::Axis;

impl Compiler<'_> {
    fn frozen(&mut self, node: Id) -> Id {
        self.arrays.graph.unary(Unary::Frozen, node)
    }

    fn deviation(&mut self, node: Id) -> Id {
        let frozen = self.frozen(node);
        self.arrays.graph.sub(node, frozen)
    }

    /// Half the square of the change in `position`.
    fn half_square(&mut self, position: Id) -> Result<Id, Error> {
        let moved = self.deviation(position);
        Ok(self.arrays.graph.template("0.5 * moved^2", &[("moved", moved)])?)
    }

    /// The weights of the second differences at a bracket's two knots. An end of the axis has none.
    fn knot_weights(&mut self, bracket: usize, position: Id) -> Result<[Id; 2], Error> {
        let axis = self.arrays.brackets[bracket].axis;
        let last = self.arrays.axes.lens[axis] - 1;
        let inner = self.arrays.along(axis, |at| f64::from(at % last != 0));
        let [below, above] = self.arrays.ends(inner, bracket);
        let names = [("t", position), ("below", below), ("above", above)];
        let graph = &mut self.arrays.graph;
        Ok([
            graph.template("below * (1 - min(max(t, 0), 1))", &names)?,
            graph.template("above * min(max(t, 0), 1)", &names)?,
        ])
    }

    /// The second difference of `values` at a position in a bracket, and their rise across it.
    fn bend_and_rise(&mut self, values: Id, bracket: usize, weights: [Id; 2]) -> [Id; 2] {
        let axis = self.arrays.brackets[bracket].axis;
        let changes = [1, -1].map(|by| self.change(values, Via::Shift { axis, by }));
        let second = self.arrays.graph.sum(changes);
        let (seconds, [below, above]) =
            (self.arrays.ends(second, bracket), self.arrays.ends(values, bracket));
        let graph = &mut self.arrays.graph;
        let terms = [0, 1].map(|side| graph.mul(weights[side], seconds[side]));
        [graph.sum(terms), graph.sub(above, below)]
    }

    /// `g'' h² dt² / 2`, for `values` read where `left - right` is zero. In the position `t` along the axis,
    /// `g'' h²` is the values' second difference, less their slope in the gap times the gap's.
    pub(super) fn interpolation_curvature(
        &mut self,
        values: Id,
        [left, right]: [Id; 2],
        bracket: usize,
        position: Id,
    ) -> Result<Id, Error> {
        let weights = self.knot_weights(bracket, position)?;
        let [[bend, rise], [left_bend, left_rise], [right_bend, right_rise]] =
            [values, left, right].map(|node| self.bend_and_rise(node, bracket, weights));
        let graph = &mut self.arrays.graph;
        let (gap_bend, gap_rise) = (graph.sub(left_bend, right_bend), graph.sub(left_rise, right_rise));
        let names = [("bend", bend), ("rise", rise), ("gap_bend", gap_bend), ("gap_rise", gap_rise)];
        let curvature = graph.template("bend - rise / gap_rise * gap_bend", &names)?;
        let (curvature, square) = (self.frozen(curvature), self.half_square(position)?);
        Ok(self.arrays.graph.mul(curvature, square))
    }

    /// The same term for whatever function a lottery reads, as shares for the knots from one below its bracket to
    /// one above. They keep the mass and its mean.
    pub(super) fn lottery_curvature(
        &mut self,
        points: Id,
        bracket: usize,
        position: Id,
    ) -> Result<Vec<(isize, Id)>, Error> {
        let weights = self.knot_weights(bracket, position)?;
        let ([bend, rise], square) =
            (self.bend_and_rise(points, bracket, weights), self.half_square(position)?);
        let names = [("a", weights[0]), ("b", weights[1]), ("skew", self.arrays.graph.div(bend, rise))];
        let share = |(offset, text): (isize, &str)| {
            let weight = self.arrays.graph.template(text, &names)?;
            let weight = self.frozen(weight);
            Ok((offset, self.arrays.graph.mul(weight, square)))
        };
        (-1..).zip(["a", "b - 2 * a + skew", "a - 2 * b - skew", "b"]).map(share).collect()
    }

    /// How much `node` changes between neighbouring points, along the grid state where that is most.
    fn spacing(&mut self, node: Id) -> Result<Id, Error> {
        let shape = self.arrays.shape(&[node]);
        let grids = self
            .declared
            .iter()
            .filter(|declared| matches!(declared.law, Law::Grid))
            .map(|declared| declared.axis);
        let axes: Vec<Axis> = grids
            .filter(|&axis| self.states.has(axis) && shape.has(axis) && self.arrays.axes.lens[axis] > 2)
            .collect();
        let mut most = self.arrays.graph.constant(0.0);
        for axis in axes {
            let last = self.arrays.axes.lens[axis] - 1;
            let sides = self.arrays.along(axis, |at| if at % last == 0 { 1.0 } else { 2.0 });
            let [up, down] = [1, -1].map(|by| self.change(node, Via::Shift { axis, by }));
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

    /// A mask that also holds near where it switches, so that both branches are known around the kink.
    pub(super) fn widened(&mut self, mask: Id) -> Result<Id, Error> {
        let Some(margin) = self.margin(mask) else { return Ok(mask) };
        let names = [("mask", mask), ("margin", margin), ("spacing", self.spacing(margin)?)];
        Ok(self.arrays.graph.template("mask or abs(margin) < 3 * spacing", &names)?)
    }

    /// Where two branches meet at `margin = 0` and differ by `jump`, the second derivative holds
    /// `δ(margin) d(margin) d(jump)`. The delta is spread over the two points around the kink, such as that at a
    /// borrowing limit. A switch between branches that do not meet adds nothing.
    pub(super) fn with_kink(&mut self, node: Id) -> Result<Id, Error> {
        let (margin, jump) = match self.arrays.graph.node(node) {
            Node::Binary(Binary::Max, a, b) => {
                (Some(self.arrays.graph.sub(a, b)), self.arrays.graph.sub(a, b))
            }
            Node::Binary(Binary::Min, a, b) => {
                (Some(self.arrays.graph.sub(b, a)), self.arrays.graph.sub(a, b))
            }
            Node::Select(condition, yes, no) => (self.margin(condition), self.arrays.graph.sub(yes, no)),
            _ => return Ok(node),
        };
        let Some(margin) = margin else { return Ok(node) };
        let names =
            [("margin", margin), ("jump", jump), ("h", self.spacing(margin)?), ("step", self.spacing(jump)?)];
        if self.arrays.graph.is_zero(names[2].1) {
            return Ok(node);
        }
        let delta = self
            .arrays
            .graph
            .template("(abs(jump) <= 3 * step) * max(1 - abs(margin) / h, 0) / h", &names)?;
        let names = [
            ("node", node),
            ("delta", self.frozen(delta)),
            ("margin", self.deviation(margin)),
            ("jump", self.deviation(jump)),
        ];
        Ok(self.arrays.graph.template("node + if(delta, 0.5 * delta * margin * jump, 0)", &names)?)
    }
}
