//! Vectors over the states that news can reach, one for each date. Products over states need no others.

use std::ops::Range;

use ndarray::ArrayView2;
use seqspace_linalg::{count_moved, max_abs, vectorised};

/// Runs of consecutive states.
pub(crate) struct Support(Vec<Range<usize>>);

impl Support {
    pub fn new(reached: &[bool]) -> Self {
        let mut runs = Vec::new();
        let mut start = 0;
        for run in reached.chunk_by(|a, b| a == b) {
            if run[0] {
                runs.push(start..start + run.len());
            }
            start += run.len();
        }
        Self(runs)
    }

    /// An empty stack, with room for this many rows.
    pub fn stack(&self, rows: usize) -> Stack {
        let len = self.0.iter().map(Range::len).sum();
        Stack { rows: 0, entries: Vec::with_capacity(rows * len), largest: vec![0.0; len] }
    }
}

/// One row for each date.
#[derive(Clone, Default)]
pub(crate) struct Stack {
    rows: usize,
    entries: Vec<f64>,
    /// The largest absolute entry of each column.
    largest: Vec<f64>,
}

impl Stack {
    /// Adds the part of `values` that is in the support which made this stack.
    pub fn push(&mut self, support: &Support, values: &[f64]) {
        for run in support.0.iter() {
            self.entries.extend_from_slice(&values[run.clone()]);
        }
        let columns = self.entries[self.rows * self.largest.len()..].iter().zip(&mut self.largest);
        count_moved(2 * columns.len());
        vectorised(
            #[inline(always)]
            || {
                for (entry, most) in columns {
                    *most = entry.abs().max(*most);
                }
            },
        );
        self.rows += 1;
    }

    pub fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.rows, self.largest.len()), &self.entries)
            .expect("each row has one length")
    }
}

/// For each state, the most that any of `stacks` has there, as a share of that stack's largest entry.
pub(crate) fn importance<'a>(stacks: impl Iterator<Item = &'a Stack>) -> Vec<f64> {
    let mut shares = Vec::new();
    for Stack { largest, .. } in stacks {
        let scale = 1.0 / max_abs(largest).max(f64::MIN_POSITIVE);
        shares.resize(largest.len(), 0.0);
        for (most, own) in shares.iter_mut().zip(largest) {
            *most = (scale * own).max(*most);
        }
    }
    shares
}
