//! The kinks and jumps of aggregate formulas, which derivatives at the steady state do not see.

use std::collections::HashSet;

use seqspace_expr::{Binary, Graph, Id, Node, Tape, Unary};
use seqspace_notices::Warning;

use super::bounds::spells;
use crate::graph::{CompiledFormula, FlatModel, Kind, Var};
use crate::linear::{Levels, Linearisation};
use crate::steady::SolvedSteadyState;
use crate::thresholds::STEADY_TOLERANCE;

/// A distance to a kink below this share of its terms is none. It is a hundred times the error of a steady state.
const ON_KINK: f64 = 100.0 * STEADY_TOLERANCE;

/// Where a formula changes branch.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Switch {
    /// Where the first node passes the second.
    Between(Id, Id),
    /// Where the node passes zero.
    AtZero(Id),
    /// Where the node passes a whole number.
    AtWholeNumbers(Id),
}

struct Kink {
    /// The variable whose formula has it.
    var: Var,
    /// What decides the branch, and its value in the steady state.
    argument: CompiledFormula,
    at_rest: f64,
    /// The nearest values of the argument, below and above, at which the branch changes.
    edges: [f64; 2],
    /// The size of the argument's terms.
    size: f64,
}

/// The kinks on the branches that a steady state takes.
pub(super) struct Kinks {
    steady: SolvedSteadyState,
    kinks: Vec<Kink>,
}

impl Kinks {
    pub fn new(steady: &SolvedSteadyState) -> Self {
        let flat = steady.system().flat();
        let mut seen = HashSet::new();
        let mut found = Vec::new();
        for (var, variable) in flat.variables.iter().enumerate() {
            // A formula with no place was derived from another, and has only that one's kinks.
            if let (Kind::Defined(root), Some(_)) = (variable.kind, &variable.place) {
                found.extend(switches(steady, root, &mut seen).into_iter().map(|switch| (var, switch)));
            }
        }
        let mut kinks = Vec::new();
        if !found.is_empty() {
            let mut flat = flat.clone();
            kinks.extend(found.into_iter().map(|(var, switch)| Kink::new(steady, &mut flat, var, switch)));
        }
        Self { steady: steady.clone(), kinks }
    }

    /// The warnings for derivatives that were taken in `linearisation`.
    pub fn under_derivatives(&self, linearisation: &Linearisation) -> impl Iterator<Item = Warning> {
        let matters = |kink: &&Kink| {
            linearisation.covers(kink.var)
                && kink.argument.operands.iter().any(|it| linearisation.moves(it.var))
        };
        let at_rest = self.kinks.iter().filter(|kink| kink.is_at_rest()).filter(matters);
        at_rest.map(|kink| Warning::KinkAtRest { formula: self.describe(kink) })
    }

    /// The warnings for an approximate path, given its `levels` and what each variable's rounding error is a share of.
    pub fn along(&self, levels: impl FnOnce() -> Levels, error_sizes: &[f64]) -> Vec<Warning> {
        if self.kinks.is_empty() {
            return Vec::new();
        }
        let levels = levels();
        let warning = |kink: &Kink| {
            let path = kink.argument.values_along(levels.horizon(), |operand| levels.shifted(operand));
            let noise = ON_KINK * kink.argument.spread_at(self.steady.values(), error_sizes)
                + f64::EPSILON * kink.size;
            let formula = self.describe(kink);
            if kink.is_at_rest() {
                let moves = path.iter().any(|value| (value - kink.at_rest).abs() > noise);
                return moves.then_some(Warning::KinkAtRest { formula });
            }
            let is_across =
                |date: &usize| path[*date] < kink.edges[0] - noise || path[*date] > kink.edges[1] + noise;
            let dates: Vec<usize> = (0..path.len()).filter(is_across).collect();
            (!dates.is_empty()).then(|| Warning::KinkCrossed { formula, dates: spells(&dates) })
        };
        self.kinks.iter().filter_map(warning).collect()
    }

    /// The name of the formula, and its text unless that is its name.
    fn describe(&self, kink: &Kink) -> String {
        let variable = &self.steady.system().flat().variables[kink.var];
        match variable.place.as_ref().map(|place| place.formula.text.trim()) {
            Some(text) if text != variable.name => format!("`{}` ({text})", variable.name),
            _ => format!("`{}`", variable.name),
        }
    }
}

impl Kink {
    /// Adds the argument to `flat`, a copy of the model.
    fn new(steady: &SolvedSteadyState, flat: &mut FlatModel, var: Var, switch: Switch) -> Self {
        let node = match switch {
            Switch::Between(first, second) => flat.graph.sub(first, second),
            Switch::AtZero(node) | Switch::AtWholeNumbers(node) => node,
        };
        let argument = CompiledFormula::compile(flat, node);
        let at_rest = argument.value_at(steady.values());
        let edges = match switch {
            Switch::AtWholeNumbers(_) => [at_rest.floor(), at_rest.floor() + 1.0],
            _ if at_rest < 0.0 => [f64::NEG_INFINITY, 0.0],
            _ => [0.0, f64::INFINITY],
        };
        Self { var, size: argument.size_at(steady.values(), steady.exact_sizes()), argument, at_rest, edges }
    }

    fn is_at_rest(&self) -> bool {
        self.edges.iter().any(|edge| (edge - self.at_rest).abs() <= ON_KINK * self.size)
    }
}

/// The switches under `root`, but for those under nodes already `seen`, or on the side of an `if` that is not taken.
fn switches(steady: &SolvedSteadyState, root: Id, seen: &mut HashSet<Id>) -> Vec<Switch> {
    let flat = steady.system().flat();
    let graph: &Graph = &flat.graph;
    let holds = |condition: Id| {
        Tape::compile(graph, &[condition]).scalar(|leaf| steady.values()[flat.dated(leaf).var])[0] != 0.0
    };
    let mut switches = Vec::new();
    let mut pending = vec![root];
    while let Some(id) = pending.pop() {
        if !seen.insert(id) {
            continue;
        }
        let node = graph.node(id);
        match node {
            Node::Select(condition, yes, no) => {
                pending.extend([condition, if holds(condition) { yes } else { no }])
            }
            _ => pending.extend(node.children()),
        }
        switches.extend(match node {
            Node::Unary(Unary::Abs | Unary::Sign, argument) => Some(Switch::AtZero(argument)),
            Node::Unary(Unary::Floor, argument) => Some(Switch::AtWholeNumbers(argument)),
            Node::Binary(
                Binary::Add
                | Binary::Sub
                | Binary::Mul
                | Binary::Div
                | Binary::Pow
                | Binary::And
                | Binary::Or,
                ..,
            ) => None,
            Node::Binary(_, first, second) => Some(Switch::Between(first, second)),
            _ => None,
        });
    }
    switches
}
