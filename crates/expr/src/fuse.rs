//! A graph's nodes as a list of operations. Storing a result costs more than computing it, so a node that has one
//! reader is merged into it where a loop exists for the pair. Nothing rounds differently for that.

use std::collections::{HashMap, HashSet};

use crate::graph::{Graph, Id, Node};
use crate::operator::{Binary, Unary};

/// What an operation computes from its operands `a`, `b` and `c`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Copy,
    Unary(Unary),
    Binary(Binary),
    Select,
    /// `(a inner b) outer c`, or `c outer (a inner b)` if `flipped`. Both are among the four of arithmetic.
    Chain {
        inner: Binary,
        outer: Binary,
        flipped: bool,
    },
    /// `a + c * (b - a)`.
    Between,
    /// `(c - a) / (b - a)`.
    Position,
}

/// A form with three operands. One that takes fewer ignores the last.
pub(crate) type Operation<T> = (Form, [T; 3]);

/// The operations that compute `order`, which lists children first, each with the node that it gives.
pub(crate) fn operations(graph: &Graph, order: &[Id], outputs: &[Id]) -> Vec<(Id, Operation<Id>)> {
    let mut readers: HashMap<Id, usize> = HashMap::new();
    for id in order.iter().flat_map(|id| graph.node(*id).children()).chain(outputs.iter().copied()) {
        *readers.entry(id).or_default() += 1;
    }

    // From the outputs down, so that a node that was merged into its reader is no longer wanted.
    let mut wanted: HashSet<Id> = outputs.iter().copied().collect();
    let fuser = Fuser { graph, readers };
    let mut operations = Vec::new();
    for &id in order.iter().rev() {
        if let Some(operation) = wanted.contains(&id).then(|| fuser.operation(id)).flatten() {
            wanted.extend(operation.1);
            operations.push((id, operation));
        }
    }
    operations.reverse();
    operations
}

struct Fuser<'a> {
    graph: &'a Graph,
    readers: HashMap<Id, usize>,
}

impl Fuser<'_> {
    fn operation(&self, id: Id) -> Option<Operation<Id>> {
        Some(match self.graph.node(id) {
            Node::Constant(_) | Node::Leaf(_) => return None,
            Node::Unary(op, a) => (Form::Unary(op), [a; 3]),
            Node::Select(a, b, c) => (Form::Select, [a, b, c]),
            Node::Binary(op, a, b) => (self.interpolation(op, a, b))
                .or_else(|| self.chain(op, a, b, false))
                .or_else(|| self.chain(op, b, a, true))
                .unwrap_or((Form::Binary(op), [a, b, b])),
        })
    }

    /// The operands of `id`, if it is an `op` that has one reader.
    fn read_once(&self, id: Id, op: Binary) -> Option<[Id; 2]> {
        match self.graph.node(id) {
            Node::Binary(own, a, b) if own == op && self.readers[&id] == 1 => Some([a, b]),
            _ => None,
        }
    }

    fn interpolation(&self, op: Binary, a: Id, b: Id) -> Option<Operation<Id>> {
        let between = |low: Id, part: Id| {
            let [x, y] = self.read_once(part, Binary::Mul)?;
            [(x, y), (y, x)].into_iter().find_map(|(rise, position)| {
                let [high, _] = self.read_once(rise, Binary::Sub).filter(|[_, from]| *from == low)?;
                Some((Form::Between, [low, high, position]))
            })
        };
        match op {
            Binary::Add => between(a, b).or_else(|| between(b, a)),
            Binary::Div => {
                let [query, low] = self.read_once(a, Binary::Sub)?;
                let [high, from] = self.read_once(b, Binary::Sub)?;
                (from == low).then_some((Form::Position, [low, high, query]))
            }
            _ => None,
        }
    }

    fn chain(&self, outer: Binary, first: Id, c: Id, flipped: bool) -> Option<Operation<Id>> {
        const ARITHMETIC: [Binary; 4] = [Binary::Add, Binary::Sub, Binary::Mul, Binary::Div];
        let (inner, [a, b]) = ARITHMETIC.into_iter().find_map(|op| Some((op, self.read_once(first, op)?)))?;
        let flipped = flipped && matches!(outer, Binary::Sub | Binary::Div);
        (ARITHMETIC.contains(&outer) && self.interpolation(inner, a, b).is_none())
            .then_some((Form::Chain { inner, outer, flipped }, [a, b, c]))
    }
}
