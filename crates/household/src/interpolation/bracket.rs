//! Where a point lies among knots, as formulas: its bracket, and how far across that it is.

use seqspace_expr::{Id, Place};

use crate::arrays::{Arrays, Axis, Bracket, Goal, Shape, Slot, Via};
use crate::error::{DefinitionError, Error};

/// A place between two knots.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    pub bracket: usize,
    /// 0 at the bracket's lower end and 1 at its upper.
    pub fraction: Id,
}

impl Arrays {
    /// Where `query` lies among `knots`. They must increase, unless an `objective` chooses among their rising runs.
    pub fn locate(
        &mut self,
        query: Id,
        knots: Id,
        objective: Option<Id>,
        axis: Axis,
        place: &Place,
    ) -> Result<Position, Error> {
        let query_slot = self.store(query, Shape::SCALAR);
        let knots_slot = self.lanes(knots, axis, place)?;
        let goal = match objective {
            None => Goal::Sorted { query: query_slot, knots: knots_slot },
            Some(objective) => {
                let objective = self.lanes(objective, axis, place)?;
                Goal::Envelope { query: query_slot, knots: knots_slot, objective }
            }
        };
        let bracket = self.bracket(goal, axis, place);
        let [below, above] = self.ends(knots, bracket);
        let distance = self.graph.sub(query, below);
        let width = self.graph.sub(above, below);
        Ok(Position { bracket, fraction: self.graph.div(distance, width) })
    }

    /// Where `left` falls to `right`. It stops at the first point, and extends beyond the last.
    pub fn crossing(&mut self, left: Id, right: Id, axis: Axis, place: &Place) -> Result<Position, Error> {
        let gap = self.graph.sub(left, right);
        self.check_varies(gap, axis, place)?;
        let goal =
            Goal::Crossing { left: self.store(left, Shape::SCALAR), right: self.store(right, Shape::SCALAR) };
        let bracket = self.bracket(goal, axis, place);
        let left = self.ends(left, bracket);
        let right = self.ends(right, bracket);
        let gaps =
            [("below", self.graph.sub(left[0], right[0])), ("above", self.graph.sub(left[1], right[1]))];
        let fraction = self.graph.template("if(below < 0, 0, below / (below - above))", &gaps)?;
        Ok(Position { bracket, fraction })
    }

    /// `node` at the two ends of a bracket.
    pub(super) fn ends(&mut self, node: Id, bracket: usize) -> [Id; 2] {
        [0, 1].map(|side| self.moved(node, Via::Bracket { bracket, side }))
    }

    /// `values` at a position, linearly.
    pub(super) fn between(&mut self, values: Id, at: Position) -> Id {
        let [below, above] = self.ends(values, at.bracket);
        let rise = self.graph.sub(above, below);
        let part = self.graph.mul(at.fraction, rise);
        self.graph.add(below, part)
    }

    /// The bracket for `goal`; equal searches are made once.
    fn bracket(&mut self, goal: Goal, axis: Axis, place: &Place) -> usize {
        if let Some(known) = self.brackets.iter().position(|other| (other.goal, other.axis) == (goal, axis)) {
            return known;
        }
        let (query, along) = goal.slots();
        let lanes = along.iter().map(|slot| self.shapes[*slot].without(Shape::of(axis)));
        let shape = lanes.chain(query.map(|slot| self.shapes[slot])).collect();
        self.brackets.push(Bracket { goal, axis, shape, place: place.clone() });
        self.brackets.len() - 1
    }

    /// Stores `node`, which a search reads along `axis`.
    fn lanes(&mut self, node: Id, axis: Axis, place: &Place) -> Result<Slot, Error> {
        self.check_varies(node, axis, place)?;
        Ok(self.store(node, Shape::SCALAR))
    }

    fn check_varies(&self, node: Id, axis: Axis, place: &Place) -> Result<(), Error> {
        if !self.shape(&[node]).has(axis) || self.axes.lens[axis] < 2 {
            return Err(DefinitionError::Constant(self.axes.names[axis].clone()).at(place));
        }
        Ok(())
    }
}
