//! Vectors over the states that news can reach, one for each date. Products over states need no others.

use std::ops::Range;

use ndarray::ArrayView2;
use seqspace_linalg::{count_moved, max_abs, vectorised};

/// Runs of consecutive states.
pub(crate) struct Support(Vec<Range<usize>>);

impl Support {
    pub fn new(reached: &[bool]) -> Self {
        let (mut runs, mut start) = (Vec::new(), 0);
        for run in reached.chunk_by(|a, b| a == b) {
            runs.extend(run[0].then_some(start..start + run.len()));
            start += run.len();
        }
        Self(runs)
    }

    /// `count` rows, each the part of a vector that `next` gives.
    pub fn stack(&self, count: usize, mut next: impl FnMut(&mut dyn FnMut(&[f64]))) -> Stack {
        let len = self.0.iter().map(Range::len).sum();
        let (mut entries, mut largest) = (Vec::with_capacity(count * len), vec![0.0; len]);
        let mut append = |values: &[f64]| {
            self.0.iter().for_each(|run| entries.extend_from_slice(&values[run.clone()]));
            let row = &entries[entries.len() - len..];
            vectorised(|| {
                largest.iter_mut().zip(row).for_each(|(most, entry)| *most = entry.abs().max(*most))
            });
        };
        count_moved(2 * count * len);
        (0..count).for_each(|_| next(&mut append));
        Stack { count, entries, largest }
    }
}

/// One row for each date.
pub(crate) struct Stack {
    count: usize,
    entries: Vec<f64>,
    /// The largest absolute entry of each column.
    largest: Vec<f64>,
}

impl Stack {
    pub fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.count, self.largest.len()), &self.entries)
            .expect("every date appended one row")
    }
}

/// For each state, the most that any of `stacks` has there, as a share of that stack's largest entry.
pub(crate) fn importance<'a>(stacks: impl Iterator<Item = &'a Stack>) -> Vec<f64> {
    let mut shares = Vec::new();
    for Stack { largest, .. } in stacks {
        let scale = 1.0 / max_abs(largest).max(f64::MIN_POSITIVE);
        shares.resize(largest.len(), 0.0);
        shares.iter_mut().zip(largest).for_each(|(most, own)| *most = (scale * own).max(*most));
    }
    shares
}
