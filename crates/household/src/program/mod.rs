//! One period as a list of steps, and its evaluation.

mod band;
mod implicit;
mod kernel;
mod mix;
mod search;

pub(crate) use band::{Band, BandFactor};
pub(crate) use implicit::{Factor, Implicit};
pub(crate) use kernel::{Access, Kernel, Tap};
pub(crate) use mix::Mix;
pub(crate) use search::{Locate, Search};

use std::collections::HashSet;
use std::ops::Range;

use crate::arrays::{Arrays, Slot, Source};
use crate::error::Error;
use crate::transition::Way;

/// A step is shared among threads if each gets this many points, which is some microseconds of work.
pub(crate) const POINTS_PER_THREAD: usize = 4000;

/// What an array depends on. Inputs beyond the available bits share them, which costs time and nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Causes(u128);

impl Causes {
    pub const NONE: Causes = Causes(0);
    pub const TOMORROW: Causes = Causes(1);
    pub const SETTING: Causes = Causes(2);
    /// Makes every step run, even a constant one.
    pub const ALL: Causes = Causes(u128::MAX);

    pub fn input(input: usize) -> Causes {
        Causes(4 << (input % 126))
    }

    /// Tomorrow's values, and some inputs.
    pub fn moving(inputs: &[usize]) -> Causes {
        inputs.iter().fold(Causes::TOMORROW, |all, input| all.with(Causes::input(*input)))
    }

    pub fn with(self, other: Causes) -> Causes {
        Causes(self.0 | other.0)
    }

    pub fn meets(self, other: Causes) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Debug)]
pub(crate) enum Action {
    Pointwise(Kernel),
    Mix { mix: Mix, values: Slot, out: Slot },
    Implicit(Box<Implicit>),
    Search(Search),
    Locate { locate: Locate, out: usize },
}

#[derive(Debug)]
pub(crate) struct Step {
    pub action: Action,
    pub causes: Causes,
}

/// The numbers of one period.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub arrays: Vec<Vec<f64>>,
    pub indices: Vec<Vec<u32>>,
    /// What has changed since the steps last ran.
    stale: Causes,
    /// Holds a kernel's outputs while it reads the other arrays.
    writing: Vec<Vec<f64>>,
    /// The implicit arrays that are given, and not solved for.
    held: Vec<Slot>,
}

impl Frame {
    /// Sets an array that no step computes. An array that the program does not read is left empty.
    pub fn set(&mut self, slot: Slot, values: &[f64], cause: Causes) {
        let array = &mut self.arrays[slot];
        if !array.is_empty() && (cause == Causes::TOMORROW || array != values) {
            array.copy_from_slice(values);
            self.stale = self.stale.with(cause);
        }
    }

    /// Gives an implicit array a solution that is already known.
    pub fn hold(&mut self, slot: Slot, values: &[f64]) {
        self.arrays[slot].copy_from_slice(values);
        self.held.extend((!self.held.contains(&slot)).then_some(slot));
    }

    /// Makes today's value in `today` tomorrow's value in `tomorrow`.
    pub fn step_back(&mut self, today: Slot, tomorrow: Slot) {
        if let Ok([today, tomorrow]) = self.arrays.get_disjoint_mut([today, tomorrow]) {
            tomorrow.copy_from_slice(today);
        }
        self.stale = self.stale.with(Causes::TOMORROW);
    }

    /// Makes the steps with any of these causes run again.
    pub fn invalidate(&mut self, causes: Causes) {
        self.stale = self.stale.with(causes);
    }
}

#[derive(Debug)]
pub(crate) struct Program {
    pub steps: Vec<Step>,
    /// `None` for an array that the program does not use.
    pub causes: Vec<Option<Causes>>,
    inputs: Vec<(usize, Slot)>,
    blank: Frame,
}

impl Program {
    pub fn new(arrays: &Arrays, steps: Vec<Step>, causes: Vec<Option<Causes>>, indices: usize) -> Program {
        let mut blank = Frame { indices: vec![Vec::new(); indices], stale: Causes::ALL, ..Frame::default() };
        let mut inputs = Vec::new();
        for (slot, source) in arrays.sources.iter().enumerate() {
            blank.arrays.push(match source {
                _ if causes[slot].is_none() => Vec::new(),
                Source::Table(values) => values.clone(),
                _ => vec![0.0; arrays.axes.len(arrays.shapes[slot])],
            });
            if let Source::Input { number, .. } = source {
                inputs.push((*number, slot));
            }
        }
        Program { steps, causes, inputs, blank }
    }

    /// A frame with the inputs `x`, on which no step has run.
    pub fn frame(&self, x: &[f64]) -> Frame {
        let mut frame = self.blank.clone();
        self.set_inputs(&mut frame, |input| x[input]);
        frame
    }

    pub fn set_inputs(&self, frame: &mut Frame, x: impl Fn(usize) -> f64) {
        for &(input, slot) in &self.inputs {
            frame.set(slot, &[x(input)], Causes::input(input));
        }
    }

    /// The array of each input.
    pub fn inputs(&self) -> impl Iterator<Item = (usize, Slot)> + '_ {
        self.inputs.iter().copied().filter(|(_, slot)| self.causes[*slot].is_some())
    }

    pub fn depends(&self, slot: Slot, on: Causes) -> bool {
        self.causes[slot].is_some_and(|causes| causes.meets(on))
    }

    pub fn len(&self, slot: Slot) -> usize {
        self.blank.arrays[slot].len()
    }

    /// Runs the steps whose causes have changed.
    pub fn run(&self, frame: &mut Frame) -> Result<(), Error> {
        self.run_part(0..self.steps.len(), frame)
    }

    /// Like [`Self::run`], for some of the steps. [Invalidate](Frame::invalidate) before running the others.
    pub fn run_part(&self, part: Range<usize>, frame: &mut Frame) -> Result<(), Error> {
        let stale = frame.stale;
        for step in self.steps[part].iter().filter(|step| stale == Causes::ALL || step.causes.meets(stale)) {
            match &step.action {
                Action::Pointwise(kernel) => kernel.run(frame),
                Action::Mix { mix, values, out } => {
                    let mut result = std::mem::take(&mut frame.arrays[*out]);
                    mix.set(Way::Pull, &frame.arrays[mix.matrix], &frame.arrays[*values], &mut result);
                    frame.arrays[*out] = result;
                }
                Action::Implicit(implicit) if frame.held.contains(&implicit.unknown()) => {}
                Action::Implicit(implicit) => implicit.run(frame)?,
                Action::Search(search) => search.run(frame),
                Action::Locate { locate, out } => locate.run(frame, *out),
            }
        }
        frame.stale = Causes::NONE;
        Ok(())
    }

    /// For each step, whether `slots` need it.
    fn needs(&self, slots: impl IntoIterator<Item = Slot>) -> Vec<bool> {
        let mut wanted: HashSet<Item> = slots.into_iter().map(Item::Array).collect();
        let mut needs = vec![false; self.steps.len()];
        for (step, needed) in self.steps.iter().zip(&mut needs).rev() {
            *needed = step.writes().iter().any(|item| wanted.contains(item));
            wanted.extend(if *needed { step.reads() } else { Vec::new() });
        }
        needs
    }

    /// Moves the steps that `slots` need ahead of the others, and returns their number.
    pub fn put_first(&mut self, slots: impl IntoIterator<Item = Slot>) -> usize {
        let needs = self.needs(slots);
        let mut steps: Vec<(bool, Step)> = needs.iter().copied().zip(self.steps.drain(..)).collect();
        steps.sort_by_key(|(needed, _)| !needed);
        self.steps.extend(steps.into_iter().map(|(_, step)| step));
        needs.iter().filter(|needed| **needed).count()
    }

    /// Refuses a frame in which a search had several answers. `thorough` adds the costly checks.
    pub fn check_searches(&self, part: Range<usize>, frame: &Frame, thorough: bool) -> Result<(), Error> {
        self.steps[part].iter().try_for_each(|step| match &step.action {
            Action::Search(search) => search.check(frame, thorough),
            _ => Ok(()),
        })
    }
}

/// Something in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Item {
    Array(Slot),
    Index(usize),
}

impl Step {
    pub fn writes(&self) -> Vec<Item> {
        match &self.action {
            Action::Search(search) => vec![Item::Index(search.bracket)],
            Action::Locate { out, .. } => vec![Item::Index(*out)],
            _ => self.outputs().iter().copied().map(Item::Array).collect(),
        }
    }

    pub fn reads(&self) -> Vec<Item> {
        let mut reads: Vec<Item> = match &self.action {
            Action::Pointwise(_) => Vec::new(),
            Action::Implicit(implicit) => [implicit.start, implicit.mask].map(Item::Array).to_vec(),
            Action::Mix { mix, values, .. } => [mix.matrix, *values].map(Item::Array).to_vec(),
            Action::Locate { locate, .. } => vec![Item::Index(locate.bracket)],
            Action::Search(search) => {
                let (query, along) = search.goal.slots();
                along.into_iter().chain(query).map(Item::Array).collect()
            }
        };
        for tap in self.kernel().iter().flat_map(|kernel| &kernel.taps) {
            reads.push(Item::Array(tap.slot));
            if let Access::Found { index, .. } = tap.access {
                reads.push(Item::Index(index));
            }
        }
        reads
    }

    /// The arrays that the step writes.
    pub fn outputs(&self) -> &[Slot] {
        match &self.action {
            Action::Pointwise(kernel) => &kernel.outputs,
            Action::Implicit(implicit) => &implicit.kernel.outputs,
            Action::Mix { out, .. } => std::slice::from_ref(out),
            Action::Search(_) | Action::Locate { .. } => &[],
        }
    }

    /// The pointwise expressions of the step: its outputs, or its residual.
    pub fn kernel(&self) -> Option<&Kernel> {
        match &self.action {
            Action::Pointwise(kernel) => Some(kernel),
            Action::Implicit(implicit) => Some(&implicit.kernel),
            _ => None,
        }
    }
}
