//! Expressions as one flat vector of nodes, children first, with equal nodes stored once.

use std::collections::{HashMap, HashSet};

use crate::operator::{Binary, Unary, select};

/// A variable. Its meaning is the business of whoever builds the graph.
pub type Leaf = u32;

/// A node's position in its graph. A child's is less than its parent's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    /// The position, for tables kept beside the graph.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A number, as its bits.
    Constant(u64),
    /// A variable.
    Leaf(Leaf),
    /// A function of one node.
    Unary(Unary, Id),
    /// A function of two nodes.
    Binary(Binary, Id, Id),
    /// The second node where the first is not zero, and the third elsewhere.
    Select(Id, Id, Id),
}

impl Node {
    /// The nodes that this one reads.
    pub fn children(self) -> impl Iterator<Item = Id> {
        match self {
            Self::Constant(_) | Self::Leaf(_) => [None; 3],
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        }
        .into_iter()
        .flatten()
    }
}

/// A set of expressions. The constructors simplify, but only by identities that need no tolerance.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    known: HashMap<Node, Id>,
}

macro_rules! shorthand {
    ($($name:ident $op:ident $doc:literal;)*) => {$(
        #[doc = $doc]
        pub fn $name(&mut self, a: Id, b: Id) -> Id {
            self.binary(Binary::$op, a, b)
        }
    )*};
}

impl Graph {
    /// The operation at `id`.
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The value of `id`, if it is a constant.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether `id` is the constant zero.
    pub fn is_zero(&self, id: Id) -> bool {
        self.value(id) == Some(0.0)
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Id(self.nodes.len() as u32 - 1)
        })
    }

    /// A number.
    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    /// A variable.
    pub fn leaf(&mut self, leaf: Leaf) -> Id {
        self.intern(Node::Leaf(leaf))
    }

    /// `op(a)`.
    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        match (op, self.node(a)) {
            (_, Node::Constant(bits)) => self.constant(op.apply(f64::from_bits(bits))),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    /// `op(a, b)`.
    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Div, Mul, Pow, Sub};
        match (op, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) => self.constant(op.apply(x, y)),
            (Add | Sub, _, Some(0.0)) | (Mul | Div | Pow, _, Some(1.0)) | (Mul | Div, Some(0.0), _) => a,
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) | (Mul, _, Some(0.0)) => b,
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => self.neg(b),
            (Mul | Div, _, Some(-1.0)) => self.neg(a),
            (Pow, _, Some(0.0)) => self.constant(1.0),
            (Pow, _, Some(2.0)) => self.mul(a, a),
            (Sub, ..) if a == b => self.constant(0.0),
            (Div, ..) if a == b => self.constant(1.0),
            (Add | Mul, ..) => self.intern(Node::Binary(op, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    /// `yes` where `condition` is not zero, and `no` elsewhere.
    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match self.value(condition).map(|value| select(value, 1.0, 0.0)) {
            Some(1.0) => yes,
            Some(0.0) => no,
            Some(_) => condition,
            None if yes == no => yes,
            None => self.intern(Node::Select(condition, yes, no)),
        }
    }

    shorthand! {
        add Add "`a + b`.";
        sub Sub "`a - b`.";
        mul Mul "`a * b`.";
        div Div "`a / b`.";
        pow Pow "`a ^ b`.";
    }

    /// `-a`.
    pub fn neg(&mut self, a: Id) -> Id {
        self.unary(Unary::Neg, a)
    }

    /// `op(a, number)`.
    pub fn with_number(&mut self, op: Binary, a: Id, number: f64) -> Id {
        let number = self.constant(number);
        self.binary(op, a, number)
    }

    /// `op(number, b)`.
    pub fn number_with(&mut self, op: Binary, number: f64, b: Id) -> Id {
        let number = self.constant(number);
        self.binary(op, number, b)
    }

    /// The sum of `terms`; zero if there is none.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        let zero = self.constant(0.0);
        terms.into_iter().fold(zero, |sum, term| self.add(sum, term))
    }

    /// The nodes that `roots` need, children first. Nothing below a node that `is_given` is visited.
    pub fn needed(&self, roots: &[Id], is_given: &dyn Fn(Id) -> bool) -> Vec<Id> {
        let mut seen = HashSet::new();
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if seen.insert(id) && !is_given(id) {
                pending.extend(self.node(id).children());
            }
        }
        let mut order: Vec<Id> = seen.into_iter().collect();
        order.sort_unstable();
        order
    }

    /// The variables that `roots` read, in increasing order.
    pub fn leaves(&self, roots: &[Id]) -> Vec<Leaf> {
        let leaf = |id| if let Node::Leaf(leaf) = self.node(id) { Some(leaf) } else { None };
        let mut leaves: Vec<Leaf> = self.needed(roots, &|_| false).into_iter().filter_map(leaf).collect();
        leaves.sort_unstable();
        leaves
    }

    /// `node` with each child replaced by its image, simplified.
    pub fn rebuild(&mut self, node: Node, image: impl Fn(Id) -> Id) -> Id {
        match node {
            Node::Constant(_) | Node::Leaf(_) => self.intern(node),
            Node::Unary(op, a) => self.unary(op, image(a)),
            Node::Binary(op, a, b) => self.binary(op, image(a), image(b)),
            Node::Select(a, b, c) => self.select(image(a), image(b), image(c)),
        }
    }

    /// `roots` rebuilt from the bottom up; `rule` sees each rebuilt node and may give another for it.
    pub fn rewrite(&mut self, roots: &[Id], mut rule: impl FnMut(&mut Graph, Node) -> Option<Id>) -> Vec<Id> {
        let mut images = HashMap::new();
        for id in self.needed(roots, &|_| false) {
            let node = self.node(id);
            let rebuilt = self.rebuild(node, |child| images[&child]);
            // A node that simplified to one of its children has been through the rule already.
            let is_new = node.children().all(|child| images[&child] != rebuilt);
            let replaced = match self.node(rebuilt) {
                Node::Leaf(_) if !matches!(node, Node::Leaf(_)) => None,
                node if is_new => rule(self, node),
                _ => None,
            };
            images.insert(id, replaced.unwrap_or(rebuilt));
        }
        roots.iter().map(|root| images[root]).collect()
    }

    /// `roots` with each variable replaced by what `image` gives for it, all at once.
    pub fn substitute(&mut self, roots: &[Id], mut image: impl FnMut(&mut Graph, Leaf) -> Id) -> Vec<Id> {
        self.rewrite(
            roots,
            |graph, node| if let Node::Leaf(leaf) = node { Some(image(graph, leaf)) } else { None },
        )
    }
}
