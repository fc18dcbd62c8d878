//! Evaluation of expressions over arrays, in chunks that stay in the first-level cache.

use std::cell::Cell;
use std::collections::HashMap;

use crate::fuse::{Form, Operation, operations};
use crate::graph::{Graph, Id, Leaf, Node};
use crate::operand::{Operand, gather};
use crate::operator::Binary;
use crate::vector;

/// How many points are evaluated at a time. More would spread the cost of choosing each operation, but fewer registers
/// would then fit in the cache.
pub const CHUNK: usize = 256;
/// The numbers in a line of the cache.
const CACHE_LINE: usize = 8;

thread_local! {
    static REGISTERS: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// Some expressions of a graph, ready to be evaluated.
///
/// Operations work on numbered slots: the variables, the constants, the outputs, and then some that are reused.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    leaves: Vec<Leaf>,
    constants: Vec<f64>,
    outputs: usize,
    temporaries: usize,
    operations: Vec<(usize, Operation<usize>)>,
}

impl Tape {
    /// A tape for `outputs`, which share their common parts.
    pub fn compile(graph: &Graph, outputs: &[Id]) -> Self {
        let order = graph.needed(outputs, &|_| false);
        let mut tape = Self { leaves: graph.leaves(outputs), outputs: outputs.len(), ..Self::default() };

        // Variables, constants and outputs have slots of their own.
        let mut slots = HashMap::new();
        for &id in &order {
            if let Node::Leaf(leaf) = graph.node(id) {
                slots.insert(id, tape.leaves.partition_point(|other| *other < leaf));
            } else if let Some(value) = graph.value(id) {
                slots.insert(id, tape.leaves.len() + tape.constants.len());
                tape.constants.push(value);
            }
        }
        let first_output = slots.len();
        let first_temporary = slots.len() + outputs.len();
        for (&id, slot) in outputs.iter().zip(first_output..) {
            slots.entry(id).or_insert(slot);
        }

        // Every other result takes a temporary slot, which is free again after its last reader.
        let operations = operations(graph, &order, outputs);
        let mut free = Vec::new();
        let mut last_reader: HashMap<Id, Id> = operations
            .iter()
            .flat_map(|(id, (_, operands))| operands.map(|operand| (operand, *id)))
            .collect();
        for (id, (form, operands)) in operations {
            let target = *slots.entry(id).or_insert_with(|| {
                free.pop().unwrap_or_else(|| {
                    tape.temporaries += 1;
                    first_temporary + tape.temporaries - 1
                })
            });
            tape.operations.push((target, (form, operands.map(|operand| slots[&operand]))));
            for operand in operands.into_iter().filter(|operand| slots[operand] >= first_temporary) {
                if last_reader.get(&operand) == Some(&id) {
                    last_reader.remove(&operand);
                    free.push(slots[&operand]);
                }
            }
        }

        // An output that is a variable, a constant or an earlier output is copied.
        let copies = outputs.iter().zip(first_output..).filter(|(id, slot)| slots[*id] != *slot);
        tape.operations.extend(copies.map(|(id, slot)| (slot, (Form::Copy, [slots[id]; 3]))));
        tape
    }

    /// The variables that the tape reads, in increasing order.
    pub fn leaves(&self) -> &[Leaf] {
        &self.leaves
    }

    /// The outputs at one point.
    pub fn scalar(&self, value: impl Fn(Leaf) -> f64) -> Vec<f64> {
        let mut results = vec![0.0; self.outputs];
        self.run(0, &|leaf| Operand::Scalar(value(leaf)), results.chunks_mut(1).collect());
        results
    }

    /// The outputs at `len` points, one new array each.
    pub fn arrays<'a>(&self, len: usize, operand: &dyn Fn(Leaf) -> Operand<'a>) -> Vec<Vec<f64>> {
        let mut results = vec![vec![0.0; len]; self.outputs];
        self.run(0, operand, results.iter_mut().map(Vec::as_mut_slice).collect());
        results
    }

    /// Fills one slice for each output, all of one length, with its values from point `first` on.
    pub fn run<'a>(&self, first: usize, operand: &dyn Fn(Leaf) -> Operand<'a>, outputs: Vec<&mut [f64]>) {
        let Some(len) = outputs.first().map(|output| output.len()).filter(|len| *len > 0) else { return };

        // Cut the thread's memory into registers, each at the start of a cache line.
        let mut memory = REGISTERS.take();
        let width = len.min(CHUNK).next_multiple_of(CACHE_LINE);
        let count = self.leaves.len() + self.constants.len() + self.temporaries;
        memory.resize(memory.len().max(count * width + CACHE_LINE), 0.0);
        let aligned = memory.as_ptr().align_offset(CACHE_LINE * size_of::<f64>()).min(CACHE_LINE);
        let mut registers = memory[aligned..].chunks_mut(width);
        let mut register = || registers.next().expect("the memory has a register for every slot");

        // Fill the slots, in the order in which they are numbered.
        let mut slots = Vec::with_capacity(count + self.outputs);
        let mut loads = Vec::new();
        let constants = self.constants.iter().map(|value| Operand::Scalar(*value));
        for operand in self.leaves.iter().map(|leaf| operand(*leaf)).chain(constants) {
            slots.push(match operand {
                Operand::Array(values) => Slot::Input(&values[first..]),
                Operand::Scalar(value) => Slot::Uniform(register(), value),
                _ => {
                    loads.push((slots.len(), operand));
                    Slot::Register(register())
                }
            });
        }
        slots.extend(outputs.into_iter().map(Slot::Output));
        slots.extend((0..self.temporaries).map(|_| Slot::Register(register())));
        pulp::Arch::new().dispatch(Run {
            operations: &self.operations,
            slots: &mut slots,
            loads: &loads,
            first,
            len,
        });
        drop(slots);
        REGISTERS.set(memory);
    }
}

/// Inputs and outputs hold every point, and are used where they lie. The others hold one chunk.
enum Slot<'a> {
    Input(&'a [f64]),
    Output(&'a mut [f64]),
    Register(&'a mut [f64]),
    Uniform(&'a mut [f64], f64),
}

impl Slot<'_> {
    #[inline(always)]
    fn read(&self, start: usize, count: usize) -> &[f64] {
        match self {
            Self::Input(values) => &values[start..][..count],
            Self::Output(values) => &values[start..][..count],
            Self::Register(values) | Self::Uniform(values, _) => &values[..count],
        }
    }

    #[inline(always)]
    fn write(&mut self, start: usize, count: usize) -> &mut [f64] {
        match self {
            Self::Input(_) => unreachable!("no operation or load writes to an input"),
            Self::Output(values) => &mut values[start..][..count],
            Self::Register(values) | Self::Uniform(values, _) => &mut values[..count],
        }
    }
}

/// One evaluation, compiled once for each set of vector instructions.
struct Run<'r, 'a> {
    operations: &'r [(usize, Operation<usize>)],
    slots: &'r mut [Slot<'a>],
    /// The variables that have to be brought into a register.
    loads: &'r [(usize, Operand<'a>)],
    first: usize,
    len: usize,
}

impl pulp::WithSimd for Run<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Run { operations, slots, loads, first, len } = self;
        for slot in slots.iter_mut() {
            if let Slot::Uniform(values, value) = slot {
                values.fill(*value);
            }
        }
        for start in (0..len).step_by(CHUNK) {
            let count = CHUNK.min(len - start);
            load(slots, loads, first + start, count);
            for &(target, (form, [a, b, c])) in operations {
                let mut slot = std::mem::replace(&mut slots[target], Slot::Input(&[]));
                let out = slot.write(start, count);
                let [x, y, z] =
                    [slots[a].read(start, count), slots[b].read(start, count), slots[c].read(start, count)];
                match (form, &slots[b]) {
                    (Form::Binary(Binary::Pow), Slot::Uniform(_, exponent)) => {
                        vector::power::<S>(out, x, y, *exponent)
                    }
                    _ => vector::apply::<S>(form, out, x, y, z),
                }
                slots[target] = slot;
            }
        }
    }
}

/// Brings one chunk of each of `loads` into its register. The two ends of a bracket have one index, and are
/// gathered together.
#[inline(always)]
fn load(slots: &mut [Slot], mut loads: &[(usize, Operand)], point: usize, count: usize) {
    while let [(slot, operand), rest @ ..] = loads {
        loads = rest;
        if let Operand::Gather { values, index } = operand
            && let [(next, Operand::Gather { values: others, index: same }), ..] = rest
            && std::ptr::eq(*index, *same)
            && let Ok([low, high]) = slots.get_disjoint_mut([*slot, *next])
        {
            gather([values, others], &index[point..], [low.write(0, count), high.write(0, count)]);
            loads = &rest[1..];
        } else {
            operand.load(point, slots[*slot].write(0, count));
        }
    }
}
