//! The pointwise step: fused expressions over arrays that are read in place or gathered.

use std::sync::Arc;

use seqspace_expr::{Graph, Id, Operand, Tape, scatter};
use seqspace_linalg::{count_moved, in_parts};

use super::{Frame, POINTS_PER_THREAD};
use crate::arrays::Slot;

/// Which entry of an array each point of a kernel reads.
#[derive(Clone, Debug)]
pub(crate) enum Access {
    Scalar,
    Same,
    Fixed(Arc<[u32]>),
    /// A fixed index that is [a cycle](Operand::Cycle) with this hold, which is faster to read.
    Cycle(Arc<[u32]>, usize),
    /// By one of the frame's index arrays, plus an offset.
    Found {
        index: usize,
        offset: usize,
    },
}

impl Access {
    /// The fastest way to read an array of length `len` by a fixed index.
    pub fn by_index(index: Arc<[u32]>, len: usize) -> Access {
        const SHORTEST_RUN: usize = 16;
        let hold = index.iter().take_while(|at| **at == 0).count().max(1);
        let run = if hold == 1 { len } else { hold };
        let expected =
            || (0..len as u32).flat_map(|at| std::iter::repeat_n(at, hold)).cycle().take(index.len());
        if run >= SHORTEST_RUN && index.iter().copied().eq(expected()) {
            Access::Cycle(index, hold)
        } else {
            Access::Fixed(index)
        }
    }
}

/// One operand of a kernel: a linear map from an array to the kernel's points.
#[derive(Clone, Debug)]
pub(crate) struct Tap {
    pub slot: Slot,
    pub access: Access,
}

impl Tap {
    /// The map applied to `values`, which are the array's own or a tangent of them.
    #[inline(always)]
    pub fn read<'a>(&'a self, values: &'a [f64], frame: &'a Frame) -> Operand<'a> {
        match &self.access {
            Access::Scalar => Operand::Scalar(values[0]),
            Access::Same => Operand::Array(values),
            Access::Cycle(_, hold) => Operand::Cycle { values, hold: *hold },
            Access::Fixed(index) => Operand::Gather { values, index },
            Access::Found { index, offset } => {
                Operand::Gather { values: &values[*offset..], index: &frame.indices[*index] }
            }
        }
    }

    /// The entry of the array that each of `len` points reads.
    pub fn positions(&self, frame: &Frame, len: usize) -> Vec<u32> {
        match &self.access {
            Access::Scalar => vec![0; len],
            Access::Same => (0..len as u32).collect(),
            Access::Fixed(index) | Access::Cycle(index, _) => index.to_vec(),
            Access::Found { index, offset } => {
                frame.indices[*index].iter().map(|at| at + *offset as u32).collect()
            }
        }
    }

    /// The transpose of [`Self::read`]: adds `chunk`, which begins at point `start`, to `target`.
    #[inline(always)]
    pub fn add_back(&self, target: &mut [f64], frame: &Frame, start: usize, chunk: &[f64]) {
        let (target, index) = match &self.access {
            Access::Scalar => return target[0] += total(chunk),
            Access::Cycle(_, hold) => return add_cycle(target, *hold, start, chunk),
            Access::Same => {
                return target[start..].iter_mut().zip(chunk).for_each(|(sum, term)| *sum += term);
            }
            Access::Fixed(index) => (target, &index[start..]),
            Access::Found { index, offset } => (&mut target[*offset..], &frame.indices[*index][start..]),
        };
        scatter(target, index, chunk);
    }
}

/// A sum in eight lanes, which vectorises.
#[inline(always)]
fn total(terms: &[f64]) -> f64 {
    let (blocks, rest) = terms.as_chunks::<8>();
    let lanes = blocks.iter().fold([0.0; 8], |sums, block| std::array::from_fn(|k| sums[k] + block[k]));
    lanes.iter().chain(rest).sum()
}

/// The transpose of reading [a cycle](Operand::Cycle) from point `start` on, a run at a time.
#[inline(always)]
fn add_cycle(target: &mut [f64], hold: usize, mut start: usize, mut terms: &[f64]) {
    while !terms.is_empty() {
        let at = start / hold % target.len();
        let length = if hold == 1 { target.len() - at } else { hold - start % hold };
        let (run, rest) = terms.split_at(length.min(terms.len()));
        if hold == 1 {
            target[at..].iter_mut().zip(run).for_each(|(sum, term)| *sum += term);
        } else {
            target[at] += total(run);
        }
        (start, terms) = (start + run.len(), rest);
    }
}

/// `outputs[k] = roots[k]` at each of `len` points, where leaf `j` of the graph is `taps[j]`.
#[derive(Debug)]
pub(crate) struct Kernel {
    pub graph: Graph,
    pub roots: Vec<Id>,
    pub taps: Vec<Tap>,
    pub outputs: Vec<Slot>,
    pub len: usize,
    tape: Tape,
}

impl Kernel {
    pub fn new(graph: Graph, roots: Vec<Id>, taps: Vec<Tap>, outputs: Vec<Slot>, len: usize) -> Kernel {
        Kernel { tape: Tape::compile(&graph, &roots), graph, roots, taps, outputs, len }
    }

    pub fn operand<'a>(&'a self, tap: usize, frame: &'a Frame) -> Operand<'a> {
        let tap = &self.taps[tap];
        tap.read(&frame.arrays[tap.slot], frame)
    }

    /// Evaluates `tape`, made from this kernel's graph, into one array for each of its outputs.
    pub fn evaluate(&self, tape: &Tape, frame: &Frame, results: &mut [Vec<f64>]) {
        let read = self.taps.iter().filter(|tap| !matches!(tap.access, Access::Scalar)).count();
        count_moved((read + results.len()) * self.len);
        results.iter_mut().for_each(|result| result.resize(self.len, 0.0));
        in_parts(
            Vec::from_iter(results.iter_mut().map(Vec::as_mut_slice)),
            POINTS_PER_THREAD,
            &|first, part| {
                tape.run(first, &|leaf| self.operand(leaf as usize, frame), part);
            },
        );
    }

    pub fn run(&self, frame: &mut Frame) {
        let mut writing = std::mem::take(&mut frame.writing);
        writing.extend(self.outputs.iter().map(|slot| std::mem::take(&mut frame.arrays[*slot])));
        self.evaluate(&self.tape, frame, &mut writing);
        for (slot, values) in self.outputs.iter().zip(writing.drain(..)) {
            frame.arrays[*slot] = values;
        }
        frame.writing = writing;
    }
}
