//! Reading an array at the points of another: a linear map, and its transpose.

use std::sync::Arc;

use seqspace_expr::{Operand, scatter};

use super::Frame;
use crate::arrays::Slot;

/// An index is read as a cycle if its runs have this many points. Each run has a fixed cost, which a gather has not.
const SHORTEST_RUN: usize = 16;

/// Whether a linear map acts on a function, or its transpose on a distribution.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    /// Mass forwards, by `Kᵀ`.
    Push,
    /// A function backwards, by `K`.
    Pull,
}

impl Way {
    /// The row and the column for a move from one state to another.
    #[inline(always)]
    pub fn entry(self, from: usize, to: usize) -> [usize; 2] {
        if self == Self::Push { [to, from] } else { [from, to] }
    }
}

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
        match &self.access {
            Access::Scalar => target[0] += total(chunk),
            Access::Same => {
                for (sum, term) in target[start..].iter_mut().zip(chunk) {
                    *sum += term;
                }
            }
            Access::Cycle(_, hold) => add_cycle(target, *hold, start, chunk),
            Access::Fixed(index) => scatter(target, &index[start..], chunk),
            Access::Found { index, offset } => {
                scatter(&mut target[*offset..], &frame.indices[*index][start..], chunk)
            }
        }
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
            for (sum, term) in target[at..].iter_mut().zip(run) {
                *sum += term;
            }
        } else {
            target[at] += total(run);
        }
        start += run.len();
        terms = rest;
    }
}
