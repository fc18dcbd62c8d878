//! The pointwise step: fused expressions over arrays that are read in place or gathered.

use seqspace_expr::{Graph, Id, Operand, Tape};
use seqspace_linalg::{count_moved, in_parts};

use crate::arrays::Slot;
use crate::frame::{Access, Frame, Tap};
use crate::thresholds::POINTS_PER_THREAD;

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
        for result in results.iter_mut() {
            result.resize(self.len, 0.0);
        }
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
