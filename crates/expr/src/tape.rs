//! Evaluation of expressions over arrays, in chunks that stay in the first-level cache.

use std::cell::Cell;
use std::collections::HashMap;

use crate::fuse::{Form, Operation, operations};
use crate::graph::{Graph, Id, Leaf, Node};
use crate::operand::{Operand, gather};
use crate::operator::Binary;
use crate::vector;

/// How many points are evaluated at a time.
pub const CHUNK: usize = 256;
/// The numbers in a line of the cache.
const LINE: usize = 8;

thread_local! {
    static REGISTERS: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// Some expressions of a graph, ready to be evaluated.
///
/// Operations work on numbered places: the variables, the constants, the outputs, and then some that are reused.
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
        let mut places = HashMap::new();
        for &id in &order {
            if let Node::Leaf(leaf) = graph.node(id) {
                places.insert(id, tape.leaves.partition_point(|other| *other < leaf));
            } else if let Some(value) = graph.value(id) {
                places.insert(id, tape.leaves.len() + tape.constants.len());
                tape.constants.push(value);
            }
        }
        let (first_output, first_temporary) = (places.len(), places.len() + outputs.len());
        for (&id, place) in outputs.iter().zip(first_output..) {
            places.entry(id).or_insert(place);
        }

        let (operations, mut free) = (operations(graph, &order, outputs), Vec::new());
        let mut last_reader: HashMap<Id, Id> = operations
            .iter()
            .flat_map(|(id, (_, operands))| operands.map(|operand| (operand, *id)))
            .collect();
        for (id, (form, operands)) in operations {
            let target = *places.entry(id).or_insert_with(|| {
                tape.temporaries += usize::from(free.is_empty());
                free.pop().unwrap_or(first_temporary + tape.temporaries - 1)
            });
            tape.operations.push((target, (form, operands.map(|operand| places[&operand]))));
            for operand in operands.into_iter().filter(|operand| places[operand] >= first_temporary) {
                if last_reader.get(&operand) == Some(&id) {
                    last_reader.remove(&operand);
                    free.push(places[&operand]);
                }
            }
        }
        let copies = outputs.iter().zip(first_output..).filter(|(id, place)| places[*id] != *place);
        tape.operations.extend(copies.map(|(id, place)| (place, (Form::Copy, [places[id]; 3]))));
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
        let (mut memory, width) = (REGISTERS.take(), len.min(CHUNK).next_multiple_of(LINE));
        let count = self.leaves.len() + self.constants.len() + self.temporaries;
        memory.resize(memory.len().max(count * width + LINE), 0.0);
        let aligned = memory.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        let mut registers = memory[aligned..].chunks_mut(width);
        let mut register = || registers.next().unwrap_or_default();

        let (mut places, mut loads) = (Vec::with_capacity(count + self.outputs), Vec::new());
        let constants = self.constants.iter().map(|value| Operand::Scalar(*value));
        for operand in self.leaves.iter().map(|leaf| operand(*leaf)).chain(constants) {
            places.push(match operand {
                Operand::Array(values) => Place::Input(&values[first..]),
                Operand::Scalar(value) => Place::Uniform(register(), value),
                _ => {
                    loads.push((places.len(), operand));
                    Place::Register(register())
                }
            });
        }
        places.extend(outputs.into_iter().map(Place::Output));
        places.extend((0..self.temporaries).map(|_| Place::Register(register())));
        pulp::Arch::new().dispatch(Run {
            operations: &self.operations,
            places: &mut places,
            loads: &loads,
            first,
            len,
        });
        drop(places);
        REGISTERS.set(memory);
    }
}

/// Inputs and outputs hold every point, and are used where they lie. The others hold one chunk.
enum Place<'a> {
    Input(&'a [f64]),
    Output(&'a mut [f64]),
    Register(&'a mut [f64]),
    Uniform(&'a mut [f64], f64),
}

impl Place<'_> {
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
            Self::Input(_) => &mut [],
            Self::Output(values) => &mut values[start..][..count],
            Self::Register(values) | Self::Uniform(values, _) => &mut values[..count],
        }
    }
}

/// One evaluation, compiled once for each set of vector instructions.
struct Run<'r, 'a> {
    operations: &'r [(usize, Operation<usize>)],
    places: &'r mut [Place<'a>],
    /// The variables that have to be brought into a register.
    loads: &'r [(usize, Operand<'a>)],
    first: usize,
    len: usize,
}

impl pulp::WithSimd for Run<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Run { operations, places, loads, first, len } = self;
        for place in places.iter_mut() {
            if let Place::Uniform(values, value) = place {
                values.fill(*value);
            }
        }
        for start in (0..len).step_by(CHUNK) {
            let count = CHUNK.min(len - start);
            load(places, loads, first + start, count);
            for &(target, (form, [a, b, c])) in operations {
                let mut place = std::mem::replace(&mut places[target], Place::Input(&[]));
                let out = place.write(start, count);
                let [x, y, z] = [
                    places[a].read(start, count),
                    places[b].read(start, count),
                    places[c].read(start, count),
                ];
                match (form, &places[b]) {
                    (Form::Binary(Binary::Pow), Place::Uniform(_, exponent)) => {
                        vector::power(out, x, y, *exponent)
                    }
                    _ => vector::apply(form, out, x, y, z),
                }
                places[target] = place;
            }
        }
    }
}

/// The two ends of a bracket have one index, and are gathered together.
#[inline(always)]
fn load(places: &mut [Place], mut loads: &[(usize, Operand)], point: usize, count: usize) {
    while let [(place, operand), rest @ ..] = loads {
        loads = rest;
        if let (
            Operand::Gather { values, index },
            [(next, Operand::Gather { values: others, index: same }), ..],
        ) = (operand, rest)
            && std::ptr::eq(*index, *same)
            && let Ok([low, high]) = places.get_disjoint_mut([*place, *next])
        {
            gather([values, others], &index[point..], [low.write(0, count), high.write(0, count)]);
            loads = &rest[1..];
        } else {
            operand.load(point, places[*place].write(0, count));
        }
    }
}
