//! A period as a graph of arrays, before it is put in order.
//!
//! Pointwise arithmetic lives in one expression graph. Its leaves are reads of arrays: at the same point, at a
//! neighbour, or at a bracket that a search found. Only what is read that way has to be stored.

mod shape;
mod upstream;

pub(crate) use shape::{Axes, Axis, Shape};
pub(crate) use upstream::Part;

use std::collections::HashMap;
use std::sync::Arc;

use seqspace_expr::{Binary, Graph, Id, Leaf, Node, Place};

/// An array, by its position in [`Arrays`] and in a frame.
pub(crate) type Slot = usize;

/// Where an array's numbers come from.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    /// An aggregate input, by number. A fixed one stays put along a path.
    Input {
        number: usize,
        fixed: bool,
    },
    /// One of tomorrow's values.
    Tomorrow,
    /// A number that the solver sets.
    Setting,
    Table(Vec<f64>),
    Formula(Id),
    /// A matrix applied along one axis.
    Mix {
        matrix: Slot,
        values: Slot,
        axis: Axis,
    },
    Implicit(Box<Equation>),
}

/// `residual = 0` where `mask` holds; elsewhere the unknown is `start`.
#[derive(Clone, Debug)]
pub(crate) struct Equation {
    pub residual: Id,
    pub start: Id,
    pub mask: Id,
    pub place: Place,
}

/// Which point of an array is read, given the reader's point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Via {
    Same,
    Pick {
        axis: Axis,
        at: usize,
    },
    /// Stops at the ends of the axis.
    Shift {
        axis: Axis,
        by: isize,
    },
    Rename {
        from: Axis,
        to: Axis,
    },
    /// `side` is 0 for the bracket's lower end and 1 for its upper end.
    Bracket {
        bracket: usize,
        side: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Read {
    pub slot: Slot,
    pub via: Via,
}

/// What a search looks for along its axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The segment of increasing knots that holds the query.
    Sorted { query: Slot, knots: Slot },
    /// The segment in which `left` falls below `right`.
    Crossing { left: Slot, right: Slot },
    /// Among the rising segments that hold the query, the one with the highest objective.
    Envelope { query: Slot, knots: Slot, objective: Slot },
}

impl Goal {
    /// The query, if there is one, and the arrays read along the axis.
    pub fn slots(self) -> (Option<Slot>, Vec<Slot>) {
        match self {
            Self::Sorted { query, knots } => (Some(query), vec![knots]),
            Self::Crossing { left, right } => (None, vec![left, right]),
            Self::Envelope { query, knots, objective } => (Some(query), vec![knots, objective]),
        }
    }
}

/// A segment along `axis` for each point of `shape`. It is frozen in every derivative.
#[derive(Clone, Debug)]
pub(crate) struct Bracket {
    pub goal: Goal,
    pub axis: Axis,
    pub shape: Shape,
    pub place: Place,
}

/// The graph, and the source and shape of each array that it reads.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arrays {
    pub axes: Axes,
    pub graph: Graph,
    pub sources: Vec<Source>,
    pub shapes: Vec<Shape>,
    pub brackets: Vec<Bracket>,
    /// What each leaf of the graph reads.
    pub reads: Vec<Read>,
    leaves: HashMap<Read, Leaf>,
    stored: HashMap<(Id, Shape), Slot>,
}

impl Arrays {
    pub fn add(&mut self, source: Source, shape: Shape) -> Slot {
        self.sources.push(source);
        self.shapes.push(shape);
        self.sources.len() - 1
    }

    pub fn read(&mut self, slot: Slot, via: Via) -> Id {
        let leaf = *self.leaves.entry(Read { slot, via }).or_insert_with(|| {
            self.reads.push(Read { slot, via });
            self.reads.len() as Leaf - 1
        });
        self.graph.leaf(leaf)
    }

    /// A new array, read at the same point.
    pub fn new_leaf(&mut self, source: Source, shape: Shape) -> Id {
        let slot = self.add(source, shape);
        self.read(slot, Via::Same)
    }

    /// Fixed numbers along one axis.
    pub fn along(&mut self, axis: Axis, value: impl Fn(usize) -> f64) -> Id {
        self.new_leaf(Source::Table((0..self.axes.lens[axis]).map(value).collect()), Shape::of(axis))
    }

    /// An array with one expression for each point.
    pub fn table(&mut self, shape: Shape, entries: &[Id]) -> Id {
        // An entry that is not a number stands as zero here, and is selected below.
        let numbers = entries.iter().map(|entry| self.graph.value(*entry).unwrap_or(0.0)).collect();
        let mut table = self.new_leaf(Source::Table(numbers), shape);
        let mut position = None;
        for (point, &entry) in entries.iter().enumerate() {
            if self.graph.value(entry).is_none() {
                let count = || Source::Table((0..entries.len()).map(|point| point as f64).collect());
                let position = *position.get_or_insert_with(|| self.new_leaf(count(), shape));
                let here = self.graph.with_number(Binary::Equal, position, point as f64);
                table = self.graph.select(here, entry, table);
            }
        }
        table
    }

    pub fn shape_of_read(&self, Read { slot, via }: Read) -> Shape {
        let shape = self.shapes[slot];
        match via {
            Via::Same | Via::Shift { .. } => shape,
            Via::Pick { axis, .. } => shape.without(Shape::of(axis)),
            Via::Rename { from, to } => shape.without(Shape::of(from)).with(Shape::of(to)),
            Via::Bracket { bracket, .. } => {
                let bracket = &self.brackets[bracket];
                shape.without(Shape::of(bracket.axis)).with(bracket.shape)
            }
        }
    }

    /// For each point of `over`, the point of `into` that `via` reads. A bracket counts as the start of its axis.
    pub fn index(&self, over: Shape, into: Shape, via: Via) -> Arc<[u32]> {
        let axes = &self.axes;
        let strides = self.axes.strides(into);
        let offsets = axes.offsets(over, |this, at| match via {
            Via::Pick { axis, .. } | Via::Rename { from: axis, .. } if axis == this => 0,
            Via::Bracket { bracket, .. } if self.brackets[bracket].axis == this => 0,
            Via::Shift { axis, by } if axis == this => {
                at.saturating_add_signed(by).min(axes.lens[this] - 1) * strides[this]
            }
            Via::Rename { from, to } if to == this => at * (strides[from] + strides[to]),
            _ => at * strides[this],
        });
        let start = if let Via::Pick { axis, at } = via { at * strides[axis] } else { 0 };
        offsets.into_iter().map(|offset| offset + start as u32).collect()
    }

    /// The axes that any of `nodes` varies along.
    pub fn shape(&self, nodes: &[Id]) -> Shape {
        self.graph
            .leaves(nodes)
            .into_iter()
            .map(|leaf| self.shape_of_read(self.reads[leaf as usize]))
            .collect()
    }

    /// An array that holds `node`, repeated so that it also has the axes `also`.
    pub fn store(&mut self, node: Id, also: Shape) -> Slot {
        let shape = self.shape(&[node]).with(also);
        if let Node::Leaf(leaf) = self.graph.node(node)
            && let Read { slot, via: Via::Same } = self.reads[leaf as usize]
            && self.shapes[slot] == shape
        {
            return slot;
        }
        if let Some(&slot) = self.stored.get(&(node, shape)) {
            return slot;
        }
        let slot = self.add(Source::Formula(node), shape);
        self.stored.insert((node, shape), slot);
        slot
    }

    /// `node` at another point.
    pub fn moved(&mut self, node: Id, via: Via) -> Id {
        let axis = match via {
            Via::Same => return node,
            Via::Pick { axis, .. } | Via::Shift { axis, .. } | Via::Rename { from: axis, .. } => axis,
            Via::Bracket { bracket, .. } => self.brackets[bracket].axis,
        };
        if !self.shape(&[node]).has(axis) {
            return node;
        }
        let slot = self.store(node, Shape::SCALAR);
        self.read(slot, via)
    }

    /// `node` at another point, less `node` here.
    pub fn change(&mut self, node: Id, via: Via) -> Id {
        let there = self.moved(node, via);
        self.graph.sub(there, node)
    }

    /// `node` at each point of an axis.
    pub fn picks(&mut self, node: Id, axis: Axis) -> Vec<Id> {
        (0..self.axes.lens[axis]).map(|at| self.moved(node, Via::Pick { axis, at })).collect()
    }

    /// The sum of `node` over an axis.
    pub fn sum(&mut self, node: Id, axis: Axis) -> Id {
        let terms = self.picks(node, axis);
        self.graph.sum(terms)
    }

    /// `matrix` applied to `node` along `axis`. The rows sum to one, so a constant passes through.
    pub fn mix(&mut self, matrix: Slot, node: Id, axis: Axis) -> Id {
        let shape = self.shape(&[node]);
        if !shape.has(axis) {
            return node;
        }
        let values = self.store(node, Shape::SCALAR);
        let same = |source: &Source| match *source {
            Source::Mix { matrix: other_matrix, values: other_values, .. } => {
                other_matrix == matrix && other_values == values
            }
            _ => false,
        };
        let slot = self.sources.iter().position(same);
        let slot = slot.unwrap_or_else(|| self.add(Source::Mix { matrix, values, axis }, shape));
        self.read(slot, Via::Same)
    }

    /// An array whose equation comes later, since the equation reads it.
    pub fn unknown(&mut self, shape: Shape) -> (Slot, Id) {
        let slot = self.add(Source::Setting, shape);
        (slot, self.read(slot, Via::Same))
    }

    /// Gives an [unknown](Self::unknown) its equation.
    pub fn solve(&mut self, unknown: Slot, equation: Equation) {
        self.shapes[unknown] = self.shape(&[equation.residual, equation.start, equation.mask]);
        self.sources[unknown] = Source::Implicit(Box::new(equation));
    }
}
