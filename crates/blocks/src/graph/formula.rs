//! One formula, compiled with its first derivatives.

use seqspace_expr::{Binary, Graph, Id, Leaf, Node, Operand, Tape, Unary};

use crate::error::Error;
use crate::graph::{Dated, FlatModel, Var};

/// One formula, ready to be evaluated with its derivatives.
#[derive(Clone)]
pub struct CompiledFormula {
    /// What the formula reads, in the order of the tape's leaves.
    pub operands: Vec<Dated>,
    node: Id,
    value: Tape,
    /// One output per operand.
    derivatives: Tape,
    /// One output per number that the formula adds or subtracts: that number times the derivative in it.
    numbers: Tape,
}

impl CompiledFormula {
    pub(crate) fn compile(flat: &mut FlatModel, node: Id) -> Self {
        let value = Tape::compile(&flat.graph, &[node]);
        let derivatives: Vec<Id> =
            value.leaves().iter().map(|&leaf| flat.graph.derivative(node, leaf)).collect();
        let operands = value.leaves().iter().map(|&leaf| flat.dated(leaf)).collect();
        let numbers = added_numbers(&mut flat.graph, node);
        Self {
            operands,
            node,
            value,
            derivatives: Tape::compile(&flat.graph, &derivatives),
            numbers: Tape::compile(&flat.graph, &numbers),
        }
    }

    /// The formula, in the model's graph.
    pub(crate) fn node(&self) -> Id {
        self.node
    }

    fn operand(&self, leaf: Leaf) -> Dated {
        self.operands[self.value.leaves().partition_point(|&other| other < leaf)]
    }

    /// The value where every variable is constant.
    pub fn value_at(&self, values: &[f64]) -> f64 {
        self.value.scalar(|leaf| values[self.operand(leaf).var])[0]
    }

    /// Each operand with its partial derivative, where every variable is constant.
    pub fn derivatives_at(&self, values: &[f64]) -> impl Iterator<Item = (Dated, f64)> + use<'_> {
        self.operands.iter().copied().zip(self.derivatives.scalar(|leaf| values[self.operand(leaf).var]))
    }

    /// The second derivatives that are not zero, row by row, where every variable is constant. `graph` is a copy
    /// of the model's.
    pub fn second_derivatives_at(&self, graph: &mut Graph, values: &[f64]) -> Vec<SecondDerivative> {
        let leaves = self.value.leaves();
        let derivatives: Vec<Id> = leaves.iter().map(|&leaf| graph.derivative(self.node, leaf)).collect();
        let mut second_derivatives = Vec::new();
        for (&leaf, &left) in leaves.iter().zip(&self.operands) {
            let row = graph.derivatives(&derivatives, leaf);
            let row = Tape::compile(graph, &row).scalar(|leaf| values[self.operand(leaf).var]);
            let entries = self.operands.iter().zip(row).filter(|(_, value)| *value != 0.0);
            second_derivatives.extend(entries.map(|(&right, value)| SecondDerivative { left, right, value }));
        }
        second_derivatives
    }

    /// The size of the formula's terms: the sum of `|derivative| * size` over its operands and added numbers.
    ///
    /// Nothing cancels in it, so it is the scale of the rounding error, and of a residual worth noticing.
    pub fn size_at(&self, values: &[f64], sizes: &[f64]) -> f64 {
        let numbers = self.numbers.scalar(|leaf| values[self.operand(leaf).var]);
        self.spread_at(values, sizes) + total(numbers.into_iter())
    }

    /// The most that the value moves, to first order, when each operand moves by up to its entry of `moves`.
    pub fn spread_at(&self, values: &[f64], moves: &[f64]) -> f64 {
        total(self.derivatives_at(values).map(|(operand, derivative)| derivative * moves[operand.var]))
    }

    /// The value at every date.
    pub fn values_along<'a>(&self, horizon: usize, read: impl Fn(Dated) -> &'a [f64]) -> Vec<f64> {
        self.value.arrays(horizon, &|leaf| Operand::Array(read(self.operand(leaf)))).swap_remove(0)
    }

    /// The partial derivative with respect to each operand, at every date.
    pub fn derivatives_along<'a>(&self, horizon: usize, read: impl Fn(Dated) -> &'a [f64]) -> Vec<Vec<f64>> {
        self.derivatives.arrays(horizon, &|leaf| Operand::Array(read(self.operand(leaf))))
    }
}

fn total(terms: impl Iterator<Item = f64>) -> f64 {
    terms.map(f64::abs).filter(|term| term.is_finite()).sum()
}

/// For each sum in `root` that holds a number, the derivative of `root` with respect to that number's logarithm. A
/// function that is not zero at zero holds one too, as `exp(x) = 1 + x + ...` does.
fn added_numbers(graph: &mut Graph, root: Id) -> Vec<Id> {
    // Leaves counted down from the largest stand for the relative changes, and are then set to zero.
    let mut lowest = Leaf::MAX;
    let moved = graph.rewrite(&[root], |graph, node| {
        let (whole, number) = match node {
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let number = graph.value(a).or(graph.value(b))?;
                (graph.binary(op, a, b), graph.constant(number))
            }
            Node::Unary(op @ (Unary::Exp | Unary::Cos | Unary::NormalCdf | Unary::NormalPdf), a) => {
                let value = graph.unary(op, a);
                (value, value)
            }
            _ => return None,
        };
        lowest -= 1;
        let relative = graph.leaf(lowest);
        let change = graph.mul(relative, number);
        Some(graph.add(whole, change))
    })[0];
    let derivatives: Vec<Id> = (lowest..Leaf::MAX).map(|leaf| graph.derivative(moved, leaf)).collect();
    graph.substitute(
        &derivatives,
        |graph, leaf| if leaf >= lowest { graph.constant(0.0) } else { graph.leaf(leaf) },
    )
}

/// One second derivative of a formula. A cross derivative is listed in both orders.
#[derive(Clone, Copy)]
pub struct SecondDerivative {
    /// The first operand.
    pub left: Dated,
    /// The second operand.
    pub right: Dated,
    /// The derivative in the two.
    pub value: f64,
}

impl SecondDerivative {
    /// Refuses a derivative of `var` that is not finite.
    ///
    /// # Errors
    ///
    /// If it is NaN or infinite.
    pub fn finite(self, flat: &FlatModel, var: Var) -> Result<Self, Error> {
        if self.value.is_finite() {
            return Ok(self);
        }
        Err(Error::NoSecondDerivative {
            name: flat.name(var).to_owned(),
            operands: format!("`{}` and `{}`", flat.written(self.left), flat.written(self.right)),
            place: flat.variables[var].place.clone(),
        })
    }
}
