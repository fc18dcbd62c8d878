//! Exact derivatives, as more nodes of the same graph. A second derivative is a derivative of one.
//!
//! At a kink the branch is frozen: `abs` and `sign` take the side to the right of zero, and `max` and
//! `min` take their second argument in a tie.

use std::collections::HashMap;

use crate::graph::{Graph, Id, Leaf, Node};
use crate::operator::{Binary, Unary};

impl Graph {
    /// The derivative of `root` with respect to one variable.
    pub fn derivative(&mut self, root: Id, leaf: Leaf) -> Id {
        self.derivatives(&[root], leaf)[0]
    }

    /// The derivatives of all `roots` with respect to one variable.
    pub fn derivatives(&mut self, roots: &[Id], leaf: Leaf) -> Vec<Id> {
        self.tangents(roots, |graph, other| graph.constant(f64::from(other == leaf)))
    }

    /// The derivatives of `roots` along the direction that moves each variable by `direction`'s node.
    pub fn tangents(&mut self, roots: &[Id], mut direction: impl FnMut(&mut Graph, Leaf) -> Id) -> Vec<Id> {
        // sign(0) is 0, which would hide the slope of sign(x) * abs(x) at zero.
        let roots = self.rewrite(roots, |graph, node| match node {
            Node::Unary(Unary::Sign, x) => Some(graph.sign_from_the_right(x)),
            _ => None,
        });
        let zero = self.constant(0.0);
        let mut tangents = HashMap::new();
        for id in self.needed(&roots, &|_| false) {
            let node = self.node(id);
            let tangent = match node {
                Node::Leaf(leaf) => direction(self, leaf),
                _ if node.children().all(|child| tangents[&child] == zero) => zero,
                Node::Constant(_) => zero,
                Node::Unary(op, x) => {
                    let slope = self.unary_slope(op, x, id);
                    self.mul(slope, tangents[&x])
                }
                Node::Binary(op, x, y) => self.binary_tangent(op, [x, y], [tangents[&x], tangents[&y]], id),
                Node::Select(condition, yes, no) => self.select(condition, tangents[&yes], tangents[&no]),
            };
            tangents.insert(id, tangent);
        }
        roots.iter().map(|root| tangents[root]).collect()
    }

    fn sign_from_the_right(&mut self, x: Id) -> Id {
        let negative = self.with_number(Binary::Less, x, 0.0);
        let minus = self.constant(-1.0);
        let plus = self.constant(1.0);
        self.select(negative, minus, plus)
    }

    /// The derivative of `value = op(x)`.
    fn unary_slope(&mut self, op: Unary, x: Id, value: Id) -> Id {
        match op {
            Unary::Neg => self.constant(-1.0),
            Unary::Frozen | Unary::Not | Unary::Sign | Unary::Floor => self.constant(0.0),
            Unary::Exp => value,
            Unary::Expm1 => self.unary(Unary::Exp, x),
            Unary::Log => self.number_with(Binary::Div, 1.0, x),
            Unary::Log1p => self.reciprocal_of_one_plus(x),
            Unary::Sqrt => self.number_with(Binary::Div, 0.5, value),
            Unary::Abs => self.sign_from_the_right(x),
            Unary::Sin => self.unary(Unary::Cos, x),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, x);
                self.neg(sine)
            }
            Unary::Atan => {
                let square = self.mul(x, x);
                self.reciprocal_of_one_plus(square)
            }
            Unary::Tanh => {
                let square = self.mul(value, value);
                self.number_with(Binary::Sub, 1.0, square)
            }
            Unary::NormalCdf => self.unary(Unary::NormalPdf, x),
            Unary::NormalPdf => {
                let product = self.mul(x, value);
                self.neg(product)
            }
        }
    }

    fn reciprocal_of_one_plus(&mut self, x: Id) -> Id {
        let sum = self.with_number(Binary::Add, x, 1.0);
        self.number_with(Binary::Div, 1.0, sum)
    }

    /// The tangent of `value = op(x, y)`.
    fn binary_tangent(&mut self, op: Binary, [x, y]: [Id; 2], [dx, dy]: [Id; 2], value: Id) -> Id {
        match op {
            Binary::Add | Binary::Sub => self.binary(op, dx, dy),
            Binary::Mul => {
                let terms = [self.mul(dx, y), self.mul(x, dy)];
                self.sum(terms)
            }
            // (dx - value dy) / y never squares y, so it holds at any scale.
            Binary::Div => {
                let moved = self.mul(value, dy);
                let numerator = self.sub(dx, moved);
                self.div(numerator, y)
            }
            Binary::Pow => {
                let lowered = self.with_number(Binary::Sub, y, 1.0);
                let power = self.pow(x, lowered);
                let log = self.unary(Unary::Log, x);
                let in_base = self.vanishing_product(y, power);
                let in_exponent = self.vanishing_product(value, log);
                let terms = [self.mul(in_base, dx), self.mul(in_exponent, dy)];
                self.sum(terms)
            }
            Binary::Min | Binary::Max => {
                let first = self.binary(if op == Binary::Min { Binary::Less } else { Binary::Greater }, x, y);
                self.select(first, dx, dy)
            }
            _ => self.constant(0.0),
        }
    }

    /// `a * b`, but zero where `a` is zero and `b` is infinite: the limit that a power has at a zero base.
    fn vanishing_product(&mut self, a: Id, b: Id) -> Id {
        let product = self.mul(a, b);
        if self.value(a).is_some() {
            return product;
        }
        let size = self.unary(Unary::Abs, b);
        let infinite = self.with_number(Binary::Equal, size, f64::INFINITY);
        let vanishes = self.with_number(Binary::Equal, a, 0.0);
        let both = self.binary(Binary::And, vanishes, infinite);
        let zero = self.constant(0.0);
        self.select(both, zero, product)
    }
}
