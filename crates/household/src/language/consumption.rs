//! Which arrays must be positive for a household's values to mean anything. Consumption is one, whatever its name.

use std::collections::{HashMap, HashSet};

use seqspace_expr::{Binary, Graph, Id, Kind, Node, Syntax, Unary};

use super::{Compiler, Law, Value};
use crate::arrays::{Part, Shape, Slot, Source, Via};
use crate::error::Error;

/// A formula that is divided by, or whose logarithm or power is taken.
struct Base {
    node: Id,
    /// Where it is an error for it not to be positive, if the operation is used.
    is_singular: Id,
    /// Where the operation is used: on a branch that is taken.
    is_used: Id,
}

impl Compiler<'_> {
    /// The results of the household's choices at which its values have a pole, or leave their domain. Each is NaN
    /// where it may have any sign. Exponential and quadratic utility give none.
    pub(super) fn consumption(&mut self, values: &[Value]) -> Result<Vec<Slot>, Error> {
        if self.restores_curvature {
            return Ok(Vec::new());
        }
        if let Some(declared) = self.declared_consumption() {
            return Ok(vec![declared]);
        }
        let roots = values.iter().map(|value| Part::Array(value.today.slot));
        let mut budgets = Vec::new();
        let mut others = Vec::new();
        for part in self.arrays.upstream(roots, |_| true) {
            for Base { node, is_singular, is_used } in self.bases_of(part)? {
                let node = self.as_of_today(node, values);
                // What a budget leaves after saving must be positive, even if the formulas guard against it not being.
                if self.moves.iter().any(|&choice| subtracts(&self.arrays.graph, node, choice)) {
                    budgets.extend(self.where_it_matters(node, is_singular));
                } else if self.is_chosen(node, is_used) {
                    let matters = both(&mut self.arrays.graph, is_used, is_singular);
                    others.extend(self.where_it_matters(node, matters));
                }
            }
        }
        let mut slots = Vec::new();
        for slot in budgets.into_iter().chain(others) {
            if !slots.contains(&slot) {
                slots.push(slot);
            }
        }
        Ok(slots)
    }

    /// The step that `welfare` names, if some formula needs it to be positive.
    fn declared_consumption(&mut self) -> Option<Slot> {
        let definition = self.definition;
        let welfare = definition.welfare.as_ref()?;
        let name = welfare.consumption.text.trim();
        let steps = definition.steps.iter().filter_map(|step| Some(step.definition().ok()?.1));
        let equations = definition.implicit.iter().filter_map(|(_, it)| Some(it.equation().ok()?.residual()));
        let utility = welfare.utility.expression().ok();
        steps.chain(equations).chain(utility).find(|syntax| needs_positive(syntax, name))?;
        let node = (*self.names.get(name)?)?;
        let node = self.over_choices(node);
        self.on_states(node, Shape::SCALAR, &welfare.consumption.whole()).ok()
    }

    /// The bases in the formula of an array.
    fn bases_of(&mut self, part: Part) -> Result<Vec<Base>, Error> {
        let root = match part {
            Part::Array(slot) => match &self.arrays.sources[slot] {
                Source::Formula(root) => *root,
                Source::Implicit(equation) => equation.residual,
                _ => return Ok(Vec::new()),
            },
            Part::Node(_) => return Ok(Vec::new()),
        };
        let graph = &mut self.arrays.graph;
        let mut bases = Vec::new();
        for (id, is_used) in uses(graph, root) {
            let (node, is_singular) = match graph.node(id) {
                Node::Unary(Unary::Log, x) | Node::Binary(Binary::Div, _, x) => (x, graph.constant(1.0)),
                Node::Unary(Unary::Sqrt, x) => (x, graph.with_number(Binary::NotEqual, x, 0.0)),
                Node::Binary(Binary::Pow, x, power) => {
                    (x, graph.template("p < 0 or (x != 0 and p != floor(p))", &[("x", x), ("p", power)])?)
                }
                _ => continue,
            };
            bases.push(Base { node: without_powers(graph, node), is_singular, is_used });
        }
        Ok(bases)
    }

    /// Today's value in place of tomorrow's, if that is what `node` is.
    fn as_of_today(&self, node: Id, values: &[Value]) -> Id {
        let read = self.arrays.read_by(node).filter(|read| read.via == Via::Same);
        let value = read.and_then(|read| values.iter().find(|value| value.tomorrow == read.slot));
        value.and_then(|value| self.names[&value.today.name]).unwrap_or(node)
    }

    /// Whether `node` comes of today's choices. An expectation is an input to them, and the width of a bracket is
    /// interpolation's own affair.
    fn is_chosen(&self, node: Id, is_used: Id) -> bool {
        let arrays = &self.arrays;
        let reads: Vec<_> =
            arrays.graph.leaves(&[node]).into_iter().map(|it| arrays.reads[it as usize]).collect();
        let is_expected =
            reads.iter().any(|read| read.via == Via::Same && arrays.is_expectation(Part::Array(read.slot)));
        let is_width = reads.iter().all(|read| matches!(read.via, Via::Bracket { .. }));
        !is_expected && !is_width && [node, is_used].into_iter().any(|it| arrays.looks_ahead(Part::Node(it)))
    }

    /// The mean of `node` over discrete choices where it `matters`, if that is an array along a grid of the states.
    fn where_it_matters(&mut self, node: Id, matters: Id) -> Option<Slot> {
        let shape = self.arrays.shape(&[node]);
        let is_on_grid = self.declared.iter().any(|it| matches!(it.law, Law::Grid) && shape.has(it.axis));
        let nothing = self.arrays.graph.constant(f64::NAN);
        let node = self.arrays.graph.select(matters, node, nothing);
        let node = self.over_choices(node);
        let is_on_states = self.arrays.shape(&[node]).without(self.states) == Shape::SCALAR;
        (is_on_grid && is_on_states).then(|| self.arrays.store(node, self.states))
    }
}

/// What `node` is a power of, since an even one hides a change of sign.
fn without_powers(graph: &Graph, mut node: Id) -> Id {
    loop {
        match graph.node(node) {
            Node::Binary(Binary::Pow, base, _) => node = base,
            Node::Binary(Binary::Mul, a, b) if a == b => node = a,
            _ => return node,
        }
    }
}

/// Each node of a formula, from its root down, and the condition under which the root depends on it.
fn uses(graph: &mut Graph, root: Id) -> Vec<(Id, Id)> {
    let mut conditions = HashMap::from([(root, graph.constant(1.0))]);
    let mut uses = Vec::new();
    for id in graph.needed(&[root], &|_| false).into_iter().rev() {
        let is_used = conditions[&id];
        uses.push((id, is_used));
        let children = match graph.node(id) {
            Node::Select(holds, yes, no) => {
                let fails = graph.unary(Unary::Not, holds);
                vec![(holds, is_used), (yes, both(graph, is_used, holds)), (no, both(graph, is_used, fails))]
            }
            node => node.children().map(|child| (child, is_used)).collect(),
        };
        for (child, condition) in children {
            let known = conditions.get(&child).copied();
            conditions.insert(child, known.map_or(condition, |known| either(graph, known, condition)));
        }
    }
    uses
}

fn both(graph: &mut Graph, a: Id, b: Id) -> Id {
    match (graph.value(a), graph.value(b)) {
        (Some(1.0), _) => b,
        (_, Some(1.0)) => a,
        _ => graph.binary(Binary::And, a, b),
    }
}

fn either(graph: &mut Graph, a: Id, b: Id) -> Id {
    match (graph.value(a), graph.value(b)) {
        (_, Some(1.0)) => b,
        (Some(1.0), _) => a,
        _ if a == b => a,
        _ => graph.binary(Binary::Or, a, b),
    }
}

/// Whether `choice` is a term that `node` subtracts, at any price.
fn subtracts(graph: &Graph, node: Id, choice: Id) -> bool {
    let mut seen = HashSet::new();
    let mut pending = vec![(node, false)];
    while let Some((id, is_negated)) = pending.pop() {
        if id == choice || !seen.insert((id, is_negated)) {
            continue;
        }
        let terms = match graph.node(id) {
            Node::Binary(Binary::Add | Binary::Mul, a, b) => vec![(a, is_negated), (b, is_negated)],
            Node::Binary(Binary::Sub, a, b) => vec![(a, is_negated), (b, !is_negated)],
            Node::Binary(Binary::Div, a, _) => vec![(a, is_negated)],
            Node::Unary(Unary::Neg, a) => vec![(a, !is_negated)],
            _ => Vec::new(),
        };
        if terms.contains(&(choice, true)) {
            return true;
        }
        pending.extend(terms);
    }
    false
}

/// Whether `syntax` takes the logarithm or a root of `name`, divides by it, or raises it to a power that may be
/// negative.
fn needs_positive(syntax: &Syntax, name: &str) -> bool {
    let is_it = |part: &Syntax| part.plain_name() == Some(name);
    match &syntax.kind {
        Kind::Binary(Binary::Pow, base, power) if is_it(base) => {
            !matches!(power.kind, Kind::Number(power) if power.fract() == 0.0)
        }
        Kind::Binary(Binary::Div, _, divisor) if is_it(divisor) => true,
        Kind::Binary(_, left, right) => needs_positive(left, name) || needs_positive(right, name),
        Kind::Unary(_, inner) => needs_positive(inner, name),
        Kind::Call { name: function, args } => {
            (["log", "ln", "sqrt"].contains(&function.as_str()) && args.iter().any(is_it))
                || args.iter().any(|arg| needs_positive(arg, name))
        }
        _ => false,
    }
}
