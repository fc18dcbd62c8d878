//! What a part of the period is computed from.

use std::collections::BTreeSet;

use seqspace_expr::{Id, Node};

use super::{Arrays, Read, Slot, Source, Via};

/// A formula, or an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Part {
    Node(Id),
    Array(Slot),
}

impl Arrays {
    /// `roots`, and all that they read within the period. Only parts that are `open` are looked into.
    pub fn upstream(
        &self,
        roots: impl IntoIterator<Item = Part>,
        open: impl Fn(Part) -> bool,
    ) -> BTreeSet<Part> {
        let mut seen = BTreeSet::new();
        let mut pending = Vec::from_iter(roots);
        while let Some(part) = pending.pop() {
            if seen.insert(part) && open(part) {
                pending.extend(self.parts_read(part));
            }
        }
        seen
    }

    /// Whether `part` depends on tomorrow's values.
    pub fn looks_ahead(&self, part: Part) -> bool {
        self.upstream([part], |_| true).into_iter().any(|part| self.is_tomorrow(part))
    }

    /// Whether `part` is one of tomorrow's values.
    pub fn is_tomorrow(&self, part: Part) -> bool {
        matches!(part, Part::Array(slot) if matches!(self.sources[slot], Source::Tomorrow))
    }

    /// Whether `part` is an expectation over a chain.
    pub fn is_expectation(&self, part: Part) -> bool {
        matches!(part, Part::Array(slot) if matches!(self.sources[slot], Source::Mix { .. }))
    }

    /// Whether an array solves an equation.
    pub fn is_implicit(&self, slot: Slot) -> bool {
        matches!(self.sources[slot], Source::Implicit(_))
    }

    /// What `node` reads, if it is a leaf.
    pub fn read_by(&self, node: Id) -> Option<Read> {
        if let Node::Leaf(leaf) = self.graph.node(node) { Some(self.reads[leaf as usize]) } else { None }
    }

    fn parts_read(&self, part: Part) -> Vec<Part> {
        match part {
            Part::Node(node) => match self.read_by(node) {
                Some(Read { slot, via: Via::Bracket { bracket, .. } }) => {
                    let (query, along) = self.brackets[bracket].goal.slots();
                    along.into_iter().chain(query).chain([slot]).map(Part::Array).collect()
                }
                Some(Read { slot, .. }) => vec![Part::Array(slot)],
                None => self.graph.node(node).children().map(Part::Node).collect(),
            },
            Part::Array(slot) => match &self.sources[slot] {
                Source::Formula(root) => vec![Part::Node(*root)],
                Source::Mix { matrix, values, .. } => vec![Part::Array(*matrix), Part::Array(*values)],
                Source::Implicit(equation) => {
                    [equation.residual, equation.start, equation.mask].map(Part::Node).to_vec()
                }
                Source::Input { .. } | Source::Tomorrow | Source::Setting | Source::Table(_) => Vec::new(),
            },
        }
    }
}
