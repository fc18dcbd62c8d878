//! The part of a frame that a path keeps for each date, between its backward pass and its forward pass.

use std::mem::swap;

use super::Frame;
use crate::arrays::Slot;

/// What the forward pass needs from one period of the backward pass, in the order of the carried items.
#[derive(Debug, Default)]
pub(crate) struct Record {
    pub arrays: Vec<Vec<f64>>,
    pub indices: Vec<Vec<u32>>,
}

/// The parts of a frame that a [`Record`] holds.
pub(crate) struct Carried {
    /// Each with whether every date computes it afresh, and reads it no more afterwards.
    pub arrays: Vec<(Slot, bool)>,
    pub indices: Vec<usize>,
}

impl Carried {
    /// Copies the carried parts of `frame` to `record`, or moves those that are spent.
    pub fn save(&self, frame: &mut Frame, record: &mut Record) {
        record.arrays.resize(self.arrays.len(), Vec::new());
        record.indices.resize(self.indices.len(), Vec::new());
        for (kept, &(slot, is_spent)) in record.arrays.iter_mut().zip(&self.arrays) {
            if is_spent && kept.len() == frame.arrays[slot].len() {
                swap(kept, &mut frame.arrays[slot]);
            } else {
                kept.clone_from(&frame.arrays[slot]);
            }
        }
        for (kept, index) in record.indices.iter_mut().zip(&self.indices) {
            kept.clone_from(&frame.indices[*index]);
        }
    }

    /// Swaps the carried parts of `frame` with `record`. A second call undoes it.
    pub fn exchange(&self, frame: &mut Frame, record: &mut Record) {
        for (kept, (slot, _)) in record.arrays.iter_mut().zip(&self.arrays) {
            swap(kept, &mut frame.arrays[*slot]);
        }
        for (kept, index) in record.indices.iter_mut().zip(&self.indices) {
            swap(kept, &mut frame.indices[*index]);
        }
    }
}
