//! One period's numbers, what each depends on, and the ways to read them.

mod record;
mod tap;

pub(crate) use record::{Carried, Record};
pub(crate) use tap::{Access, Tap, Way};

use crate::arrays::Slot;

/// What an array depends on. Inputs beyond the available bits share them, which costs time and nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Dependencies(u128);

impl Dependencies {
    pub const NONE: Dependencies = Dependencies(0);
    pub const TOMORROW: Dependencies = Dependencies(1);
    pub const SETTING: Dependencies = Dependencies(2);
    /// Makes every step run, even a constant one.
    pub const ALL: Dependencies = Dependencies(u128::MAX);

    pub fn input(input: usize) -> Dependencies {
        // The two lowest bits are taken.
        Dependencies(4 << (input % 126))
    }

    /// Tomorrow's values, and some inputs.
    pub fn moving(inputs: &[usize]) -> Dependencies {
        inputs.iter().fold(Dependencies::TOMORROW, |all, input| all.with(Dependencies::input(*input)))
    }

    pub fn with(self, other: Dependencies) -> Dependencies {
        Dependencies(self.0 | other.0)
    }

    pub fn meets(self, other: Dependencies) -> bool {
        self.0 & other.0 != 0
    }
}

/// The numbers of one period.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub arrays: Vec<Vec<f64>>,
    pub indices: Vec<Vec<u32>>,
    /// What has changed since the steps last ran.
    pub stale: Dependencies,
    /// Holds a kernel's outputs while it reads the other arrays.
    pub writing: Vec<Vec<f64>>,
    /// The implicit arrays that are given, and not solved for.
    held: Vec<Slot>,
}

impl Frame {
    /// A frame of these arrays and of `indices` empty index arrays, on which no step has run.
    pub fn new(arrays: Vec<Vec<f64>>, indices: usize) -> Frame {
        Frame { arrays, indices: vec![Vec::new(); indices], stale: Dependencies::ALL, ..Frame::default() }
    }

    /// Whether an implicit array has been [given](Self::hold) its solution.
    pub fn is_held(&self, slot: Slot) -> bool {
        self.held.contains(&slot)
    }

    /// Sets an array that no step computes. An array that the program does not read is left empty.
    pub fn set(&mut self, slot: Slot, values: &[f64], cause: Dependencies) {
        let array = &mut self.arrays[slot];
        if !array.is_empty() && (cause == Dependencies::TOMORROW || array != values) {
            array.copy_from_slice(values);
            self.stale = self.stale.with(cause);
        }
    }

    /// Gives an implicit array a solution that is already known.
    pub fn hold(&mut self, slot: Slot, values: &[f64]) {
        self.arrays[slot].copy_from_slice(values);
        if !self.is_held(slot) {
            self.held.push(slot);
        }
    }

    /// Makes today's value in `today` tomorrow's value in `tomorrow`.
    pub fn step_back(&mut self, today: Slot, tomorrow: Slot) {
        // A step that only copies tomorrow's value shares its array.
        if let Ok([today, tomorrow]) = self.arrays.get_disjoint_mut([today, tomorrow]) {
            tomorrow.copy_from_slice(today);
        }
        self.stale = self.stale.with(Dependencies::TOMORROW);
    }

    /// Makes the steps with any of these dependencies run again.
    pub fn invalidate(&mut self, dependencies: Dependencies) {
        self.stale = self.stale.with(dependencies);
    }
}

/// Something in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Item {
    Array(Slot),
    Index(usize),
}
