//! The size of a formula's terms, and of the terms of its derivatives, with nothing cancelling.

use std::collections::HashMap;

use seqspace_expr::{Binary, Graph, Id, Node, Tape};

use crate::graph::{FlatModel, Var};

/// A formula at some values, with every sum taken over absolute values.
pub(super) struct Terms {
    pub size: f64,
    /// The same for its derivative in each variable. That of `x - rho * x` is `1 + rho`, not `1 - rho`.
    pub slopes: Vec<(Var, f64)>,
}

impl Terms {
    /// For the formula at `root`, given the value of each variable and the size of its own terms.
    pub fn new(flat: &FlatModel, root: Id, values: &[f64], sizes: &[f64]) -> Self {
        let nodes = flat.graph.needed(&[root], &|_| false);
        let value = node_values(flat, &nodes, values);

        let mut size: HashMap<Id, f64> = HashMap::new();
        for &id in &nodes {
            let own = match flat.graph.node(id) {
                Node::Leaf(leaf) => sizes[flat.dated(leaf).var],
                Node::Binary(Binary::Add | Binary::Sub, a, b) => size[&a] + size[&b],
                Node::Binary(Binary::Mul, a, b) => size[&a] * size[&b],
                _ => value[&id].abs(),
            };
            size.insert(id, own);
        }

        // The chain rule, backwards, in absolute values.
        let mut weights = HashMap::from([(root, 1.0)]);
        let mut slopes = Vec::new();
        for &id in nodes.iter().rev() {
            let Some(&weight) = weights.get(&id) else { continue };
            let partials = match flat.graph.node(id) {
                Node::Leaf(leaf) => {
                    slopes.push((flat.dated(leaf).var, weight));
                    continue;
                }
                Node::Binary(Binary::Add | Binary::Sub, a, b) => vec![(a, 1.0), (b, 1.0)],
                Node::Binary(Binary::Mul, a, b) => vec![(a, size[&b]), (b, size[&a])],
                node => node.children().map(|child| (child, partial(node, child, &value).abs())).collect(),
            };
            for (child, partial) in partials.into_iter().filter(|(_, it)| it.is_normal()) {
                *weights.entry(child).or_default() += weight * partial;
            }
        }
        Self { size: size[&root], slopes }
    }
}

/// The value of each of `nodes`, which come children first.
fn node_values(flat: &FlatModel, nodes: &[Id], values: &[f64]) -> HashMap<Id, f64> {
    let mut value: HashMap<Id, f64> = HashMap::new();
    for &id in nodes {
        let own = match flat.graph.node(id) {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Leaf(leaf) => values[flat.dated(leaf).var],
            Node::Unary(op, a) => op.apply(value[&a]),
            Node::Binary(op, a, b) => op.apply(value[&a], value[&b]),
            Node::Select(condition, yes, no) => value[if value[&condition] == 0.0 { &no } else { &yes }],
        };
        value.insert(id, own);
    }
    value
}

/// The derivative of one operation in one of its operands.
fn partial(node: Node, operand: Id, value: &HashMap<Id, f64>) -> f64 {
    let mut graph = Graph::default();
    let image = |child| (child, if child == operand { graph.leaf(0) } else { graph.constant(value[&child]) });
    let images: HashMap<Id, Id> = node.children().map(image).collect();
    let operation = graph.rebuild(node, |child| images[&child]);
    let derivative = graph.derivative(operation, 0);
    Tape::compile(&graph, &[derivative]).scalar(|_| value[&operand])[0]
}
