//! Evaluation of expressions over arrays, in chunks that stay in the first-level cache.

use std::cell::Cell;
use std::collections::HashMap;

use crate::gather::{cycle, gather};
use crate::graph::{Graph, Id, Leaf, Node};
use crate::operator::{Binary, Unary};
use crate::vector;

/// How many points are evaluated at a time.
pub const CHUNK: usize = 256;

/// The values of a variable at all points.
#[derive(Clone, Copy, Debug)]
pub enum Operand<'a> {
    /// The same at every point.
    Scalar(f64),
    /// One value per point.
    Array(&'a [f64]),
    /// Each value `hold` times over, and the whole again and again: an array spread over further axes.
    Cycle {
        /// The array read.
        values: &'a [f64],
        /// How many points in a row read the same value.
        hold: usize,
    },
    /// `values[index[i]]` at point `i`.
    Gather {
        /// The array read.
        values: &'a [f64],
        /// One position per point.
        index: &'a [u32],
    },
}

impl Operand<'_> {
    /// The value at one point.
    #[inline(always)]
    pub fn at(&self, point: usize) -> f64 {
        match self {
            Self::Scalar(value) => *value,
            Self::Array(values) => values[point],
            Self::Cycle { values, hold } => values[point / hold % values.len()],
            Self::Gather { values, index } => values[index[point] as usize],
        }
    }

    /// Fills `out` with the values from point `start` on.
    #[inline(always)]
    pub fn load(&self, start: usize, out: &mut [f64]) {
        match self {
            Self::Scalar(value) => out.fill(*value),
            Self::Array(values) => out.copy_from_slice(&values[start..start + out.len()]),
            Self::Cycle { values, hold } => cycle(values, *hold, start, out),
            Self::Gather { values, index } => gather(values, &index[start..], out),
        }
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Register([f64; CHUNK]);

thread_local! {
    static REGISTERS: Cell<Vec<Register>> = const { Cell::new(Vec::new()) };
}

/// An operation on registers.
#[derive(Clone, Copy, Debug)]
enum Operation {
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
}

/// Some expressions of a graph, ready to be evaluated.
///
/// Variables take the first registers and constants the next; the rest are reused.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    leaves: Vec<Leaf>,
    constants: Vec<f64>,
    operations: Vec<(usize, Operation)>,
    outputs: Vec<usize>,
    registers: usize,
}

impl Tape {
    /// A tape for `outputs`, which share their common parts.
    pub fn compile(graph: &Graph, outputs: &[Id]) -> Self {
        let order = graph.needed(outputs, &|_| false);
        let mut tape = Self { leaves: graph.leaves(outputs), ..Self::default() };
        let mut last_reader = HashMap::new();
        let mut register = HashMap::new();
        for &id in &order {
            last_reader.extend(graph.node(id).children().map(|child| (child, id)));
            if let Node::Leaf(leaf) = graph.node(id) {
                register.insert(id, tape.leaves.partition_point(|other| *other < leaf));
            } else if let Some(value) = graph.value(id) {
                register.insert(id, tape.leaves.len() + tape.constants.len());
                tape.constants.push(value);
            }
        }
        for output in outputs {
            last_reader.remove(output);
        }
        let fixed = register.len();
        tape.registers = fixed;
        let mut free = Vec::new();
        for &id in &order {
            let operation = match graph.node(id) {
                Node::Leaf(_) | Node::Constant(_) => continue,
                Node::Unary(op, a) => Operation::Unary(op, register[&a]),
                Node::Binary(op, a, b) => Operation::Binary(op, register[&a], register[&b]),
                Node::Select(a, b, c) => Operation::Select(register[&a], register[&b], register[&c]),
            };
            let target = free.pop().unwrap_or(tape.registers);
            tape.registers = tape.registers.max(target + 1);
            register.insert(id, target);
            tape.operations.push((target, operation));
            for child in graph.node(id).children() {
                if register[&child] >= fixed && last_reader.get(&child) == Some(&id) {
                    last_reader.remove(&child);
                    free.push(register[&child]);
                }
            }
        }
        tape.outputs = outputs.iter().map(|output| register[output]).collect();
        tape
    }

    /// The variables that the tape reads, in increasing order.
    pub fn leaves(&self) -> &[Leaf] {
        &self.leaves
    }

    /// The outputs at one point.
    pub fn scalar(&self, value: impl Fn(Leaf) -> f64) -> Vec<f64> {
        let mut results = vec![0.0; self.outputs.len()];
        self.run(1, &|leaf| Operand::Scalar(value(leaf)), &mut |output, _, values| {
            results[output] = values[0]
        });
        results
    }

    /// The outputs at `len` points, one new array each.
    pub fn arrays<'a>(&self, len: usize, operand: &dyn Fn(Leaf) -> Operand<'a>) -> Vec<Vec<f64>> {
        let mut results: Vec<Vec<f64>> = self.outputs.iter().map(|_| Vec::with_capacity(len)).collect();
        self.run(len, operand, &mut |output, _, values| results[output].extend_from_slice(values));
        results
    }

    /// Evaluates at `len` points without allocating. `store(output, start, values)` receives each chunk of
    /// each output, in the order of the points.
    pub fn run<'a>(
        &self,
        len: usize,
        operand: &dyn Fn(Leaf) -> Operand<'a>,
        store: &mut dyn FnMut(usize, usize, &[f64]),
    ) {
        let mut registers = REGISTERS.take();
        if registers.len() < self.registers {
            registers.resize(self.registers, Register([0.0; CHUNK]));
        }
        pulp::Arch::new().dispatch(Run { tape: self, registers: &mut registers, len, operand, store });
        REGISTERS.set(registers);
    }
}

/// One evaluation, compiled once for each set of vector instructions.
struct Run<'r, 'a> {
    tape: &'r Tape,
    registers: &'r mut [Register],
    len: usize,
    operand: &'r dyn Fn(Leaf) -> Operand<'a>,
    store: &'r mut dyn FnMut(usize, usize, &[f64]),
}

impl pulp::WithSimd for Run<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Run { tape, registers, len, operand, store } = self;
        for (register, value) in registers[tape.leaves.len()..].iter_mut().zip(&tape.constants) {
            register.0[..len.min(CHUNK)].fill(*value);
        }
        for start in (0..len).step_by(CHUNK) {
            let count = CHUNK.min(len - start);
            for (register, &leaf) in registers.iter_mut().zip(&tape.leaves) {
                match operand(leaf) {
                    Operand::Scalar(_) if start > 0 => {}
                    operand => operand.load(start, &mut register.0[..count]),
                }
            }
            for &(target, operation) in &tape.operations {
                execute(registers, target, operation, count);
            }
            for (output, &register) in tape.outputs.iter().enumerate() {
                store(output, start, &registers[register].0[..count]);
            }
        }
    }
}

#[inline(always)]
fn execute(registers: &mut [Register], target: usize, operation: Operation, count: usize) {
    let (before, rest) = registers.split_at_mut(target);
    let (out, after) = rest.split_at_mut(1);
    let out = &mut out[0].0[..count];
    let read = |at: usize| &if at < target { &before[at] } else { &after[at - target - 1] }.0[..count];
    match operation {
        Operation::Unary(op, a) => vector::unary(op, out, read(a)),
        Operation::Binary(op, a, b) => vector::binary(op, out, read(a), read(b)),
        Operation::Select(a, b, c) => vector::select(out, read(a), read(b), read(c)),
    }
}
