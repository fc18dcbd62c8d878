//! The tangent of every array in a program. An adjoint sweep keeps its cotangents in the same type.

use crate::arrays::Slot;

/// Arrays that are zero are only marked so: most are, and their memory is kept for the next sweep.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tangents {
    arrays: Vec<Vec<f64>>,
    live: Vec<bool>,
}

impl Tangents {
    pub fn new(slots: usize) -> Tangents {
        Tangents { arrays: vec![Vec::new(); slots], live: vec![false; slots] }
    }

    /// A copy in which all other arrays are zero.
    pub fn only(&self, slots: &[Slot]) -> Tangents {
        let mut copy = Tangents::new(self.live.len());
        for &slot in slots.iter().filter(|slot| self.live[**slot]) {
            copy.arrays[slot].clone_from(&self.arrays[slot]);
            copy.live[slot] = true;
        }
        copy
    }

    pub fn clear(&mut self) {
        self.live.fill(false);
    }

    pub fn zero(&mut self, slot: Slot) {
        self.live[slot] = false;
    }

    /// `None` stands for zero.
    #[inline]
    pub fn get(&self, slot: Slot) -> Option<&[f64]> {
        self.live[slot].then(|| &self.arrays[slot][..])
    }

    /// Several arrays, where an empty one stands for zero.
    pub fn all(&self, slots: impl Iterator<Item = Slot>) -> Vec<&[f64]> {
        slots.map(|slot| self.get(slot).unwrap_or_default()).collect()
    }

    /// Makes all zero but the second slot of each pair, which takes what the first held.
    pub fn step_back(&mut self, pairs: &[[Slot; 2]]) {
        let is_shared = |slot: Slot| pairs.as_flattened().iter().filter(|other| **other == slot).count() > 1;
        let take = |&[from, _]: &[Slot; 2]| {
            let array = &mut self.arrays[from];
            self.live[from].then(|| if is_shared(from) { array.clone() } else { std::mem::take(array) })
        };
        let taken: Vec<_> = pairs.iter().map(take).collect();
        self.clear();
        for (&[from, to], array) in pairs.iter().zip(taken) {
            let Some(array) = array else { continue };
            let spare = std::mem::replace(&mut self.arrays[to], array);
            self.live[to] = true;
            if !is_shared(from) {
                self.arrays[from] = spare;
            }
        }
    }

    pub fn copy_to(&self, slot: Slot, out: &mut [f64]) {
        match self.get(slot) {
            Some(values) => out.copy_from_slice(values),
            None => out.fill(0.0),
        }
    }

    /// The array, to add to.
    #[inline(always)]
    pub fn entry(&mut self, slot: Slot, len: usize) -> &mut Vec<f64> {
        let array = &mut self.arrays[slot];
        if !std::mem::replace(&mut self.live[slot], true) {
            array.clear();
            array.resize(len, 0.0);
        }
        array
    }

    /// Adds `scale` times `values` to an array.
    pub fn add(&mut self, slot: Slot, scale: f64, values: &[f64]) {
        if scale == 1.0 && !std::mem::replace(&mut self.live[slot], true) {
            values.clone_into(&mut self.arrays[slot]);
        } else {
            seqspace_linalg::axpy(self.entry(slot, values.len()), scale, values);
        }
    }

    /// Changes one array while the others are read. `change` is told whether to add; if not, it must set every entry.
    pub fn write(&mut self, slot: Slot, len: usize, change: impl FnOnce(&mut [f64], bool, &Tangents)) {
        let mut array = std::mem::take(&mut self.arrays[slot]);
        array.resize(len, 0.0);
        change(&mut array, self.live[slot], self);
        self.arrays[slot] = array;
        self.live[slot] = true;
    }

    /// Adds to one array while the others are read.
    #[inline(always)]
    pub fn update(&mut self, slot: Slot, len: usize, change: impl FnOnce(&mut [f64], &Tangents)) {
        let mut array = std::mem::take(self.entry(slot, len));
        change(&mut array, self);
        self.arrays[slot] = array;
    }
}
