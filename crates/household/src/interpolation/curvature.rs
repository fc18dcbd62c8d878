//! Putting back the curvature that linear interpolation hides.
//!
//! With brackets frozen, a second derivative is exact for the scheme but wrong for the economy, however fine the
//! grid: households do cross knots. Each term added here is a product of two deviations from the point of
//! expansion, so values and first derivatives stay exactly as they are.

use seqspace_expr::{Graph, Id, Unary};

use super::{Interpolation, PiecewiseLinear, Position, Shares};
use crate::arrays::{Arrays, Via};
use crate::error::Error;

/// Linear interpolation, with the second derivative of the smooth function that it stands for.
pub(crate) struct LinearWithCurvature;

impl Interpolation for LinearWithCurvature {
    /// Adds `g'' h² dt² / 2`. In the position `t` along the axis, `g'' h²` is the values' second difference, less
    /// their slope in the gap between the sides times the gap's.
    fn read(&self, arrays: &mut Arrays, values: Id, sides: [Id; 2], at: Position) -> Result<Id, Error> {
        let linear = arrays.between(values, at);
        let weights = knot_weights(arrays, at)?;
        let [values, left, right] =
            [values, sides[0], sides[1]].map(|node| differences(arrays, node, at.bracket, weights));
        let graph = &mut arrays.graph;
        let names = [
            ("second", values.second),
            ("first", values.first),
            ("gap_second", graph.sub(left.second, right.second)),
            ("gap_first", graph.sub(left.first, right.first)),
        ];
        let curvature = graph.template("second - first / gap_first * gap_second", &names)?;
        let curvature = frozen(graph, curvature);
        let square = half_square(graph, at.fraction)?;
        let term = graph.mul(curvature, square);
        Ok(graph.add(linear, term))
    }

    /// Adds that term for whatever function a lottery reads, as shares for the knots from one below its bracket to
    /// one above. They keep the mass and its mean.
    fn shares(&self, arrays: &mut Arrays, knots: Id, at: Position, ceiling: Id) -> Result<Shares, Error> {
        let mut second_order = Vec::new();
        // Two knots have no second difference.
        if arrays.axes.lens[arrays.brackets[at.bracket].axis] > 2 {
            let weights = knot_weights(arrays, at)?;
            let spacing = differences(arrays, knots, at.bracket, weights);
            let graph = &mut arrays.graph;
            let square = half_square(graph, at.fraction)?;
            let names =
                [("a", weights[0]), ("b", weights[1]), ("skew", graph.div(spacing.second, spacing.first))];
            for (knot, formula) in (-1..).zip(["a", "b - 2 * a + skew", "a - 2 * b - skew", "b"]) {
                let weight = graph.template(formula, &names)?;
                let weight = frozen(graph, weight);
                second_order.push((knot, graph.mul(weight, square)));
            }
        }
        Ok(Shares { second_order, ..PiecewiseLinear.shares(arrays, knots, at, ceiling)? })
    }
}

/// `node` at the point of expansion: its derivatives are zero.
pub(super) fn frozen(graph: &mut Graph, node: Id) -> Id {
    graph.unary(Unary::Frozen, node)
}

/// `node` less its value at the point of expansion.
pub(super) fn deviation(graph: &mut Graph, node: Id) -> Id {
    let frozen = frozen(graph, node);
    graph.sub(node, frozen)
}

/// Half the square of the deviation of `node`.
fn half_square(graph: &mut Graph, node: Id) -> Result<Id, Error> {
    let moved = deviation(graph, node);
    Ok(graph.template("0.5 * moved^2", &[("moved", moved)])?)
}

/// The weights of the second differences at a bracket's two knots. An end of the axis has none.
fn knot_weights(arrays: &mut Arrays, at: Position) -> Result<[Id; 2], Error> {
    let axis = arrays.brackets[at.bracket].axis;
    let last = arrays.axes.lens[axis] - 1;
    let inner = arrays.along(axis, |knot| f64::from(knot % last != 0));
    let [below, above] = arrays.ends(inner, at.bracket);
    let names = [("t", at.fraction), ("below", below), ("above", above)];
    Ok([
        arrays.graph.template("below * (1 - min(max(t, 0), 1))", &names)?,
        arrays.graph.template("above * min(max(t, 0), 1)", &names)?,
    ])
}

/// The differences of an array along a bracket's axis.
struct Differences {
    /// Its rise across the bracket.
    first: Id,
    /// Its second differences at the two knots, weighted.
    second: Id,
}

fn differences(arrays: &mut Arrays, values: Id, bracket: usize, weights: [Id; 2]) -> Differences {
    let axis = arrays.brackets[bracket].axis;
    let changes = [1, -1].map(|by| arrays.change(values, Via::Shift { axis, by }));
    let everywhere = arrays.graph.sum(changes);
    let at_ends = arrays.ends(everywhere, bracket);
    let [below, above] = arrays.ends(values, bracket);
    let terms = [0, 1].map(|side| arrays.graph.mul(weights[side], at_ends[side]));
    let second = arrays.graph.sum(terms);
    Differences { first: arrays.graph.sub(above, below), second }
}
