//! One period as a list of steps, and its evaluation.

mod band;
mod implicit;
mod kernel;
mod mix;
mod multiply_add;
mod schedule;

pub(crate) use band::{Band, BandFactor};
pub(crate) use implicit::{Factor, Implicit};
pub(crate) use kernel::Kernel;
pub(crate) use mix::Mix;
pub(crate) use multiply_add::{has_fma, multiply_add};
pub(crate) use schedule::schedule;

use std::collections::HashSet;
use std::ops::Range;

use crate::arrays::{Arrays, Slot, Source};
use crate::error::Error;
use crate::frame::{Access, Dependencies, Frame, Item, Way};
use crate::interpolation::{Locate, Search};

/// The three kinds of step that have derivatives, and the two that find brackets.
#[derive(Debug)]
pub(crate) enum Action {
    Pointwise(Kernel),
    Mix { mix: Mix, values: Slot, out: Slot },
    Implicit(Box<Implicit>),
    Search(Search),
    Locate { locate: Locate, out: usize },
}

/// An action, and what it must run again for.
#[derive(Debug)]
pub(crate) struct ProgramStep {
    pub action: Action,
    pub dependencies: Dependencies,
}

/// Steps, each after those that it reads.
#[derive(Debug)]
pub(crate) struct Program {
    pub steps: Vec<ProgramStep>,
    /// `None` for an array that the program does not use.
    pub dependencies: Vec<Option<Dependencies>>,
    inputs: Vec<(usize, Slot)>,
    blank: Frame,
}

impl Program {
    pub fn new(
        arrays: &Arrays,
        steps: Vec<ProgramStep>,
        dependencies: Vec<Option<Dependencies>>,
        indices: usize,
    ) -> Program {
        let mut blank = Vec::new();
        let mut inputs = Vec::new();
        for (slot, source) in arrays.sources.iter().enumerate() {
            blank.push(match source {
                _ if dependencies[slot].is_none() => Vec::new(),
                Source::Table(values) => values.clone(),
                _ => vec![0.0; arrays.axes.len(arrays.shapes[slot])],
            });
            if let Source::Input { number, .. } = source {
                inputs.push((*number, slot));
            }
        }
        Program { steps, dependencies, inputs, blank: Frame::new(blank, indices) }
    }

    /// A frame with the inputs `x`, on which no step has run.
    pub fn frame(&self, x: &[f64]) -> Frame {
        let mut frame = self.blank.clone();
        self.set_inputs(&mut frame, |input| x[input]);
        frame
    }

    pub fn set_inputs(&self, frame: &mut Frame, x: impl Fn(usize) -> f64) {
        for &(input, slot) in &self.inputs {
            frame.set(slot, &[x(input)], Dependencies::input(input));
        }
    }

    /// The array of each input.
    pub fn inputs(&self) -> impl Iterator<Item = (usize, Slot)> + '_ {
        self.inputs.iter().copied().filter(|(_, slot)| self.dependencies[*slot].is_some())
    }

    pub fn depends(&self, slot: Slot, on: Dependencies) -> bool {
        self.dependencies[slot].is_some_and(|dependencies| dependencies.meets(on))
    }

    pub fn len(&self, slot: Slot) -> usize {
        self.blank.arrays[slot].len()
    }

    /// Runs the steps whose dependencies have changed.
    pub fn run(&self, frame: &mut Frame) -> Result<(), Error> {
        self.run_part(0..self.steps.len(), frame)
    }

    /// Runs those of some steps whose dependencies have changed. [Invalidate](Frame::invalidate) before running the
    /// others.
    pub fn run_part(&self, part: Range<usize>, frame: &mut Frame) -> Result<(), Error> {
        let stale = frame.stale;
        for step in self.steps[part]
            .iter()
            .filter(|step| stale == Dependencies::ALL || step.dependencies.meets(stale))
        {
            match &step.action {
                Action::Pointwise(kernel) => kernel.run(frame),
                Action::Mix { mix, values, out } => {
                    let mut result = std::mem::take(&mut frame.arrays[*out]);
                    mix.set(Way::Pull, &frame.arrays[mix.matrix], &frame.arrays[*values], &mut result);
                    frame.arrays[*out] = result;
                }
                Action::Implicit(implicit) if frame.is_held(implicit.unknown()) => {}
                Action::Implicit(implicit) => implicit.run(frame)?,
                Action::Search(search) => search.run(frame),
                Action::Locate { locate, out } => locate.run(frame, *out),
            }
        }
        frame.stale = Dependencies::NONE;
        Ok(())
    }

    /// For each step, whether `slots` need it.
    fn needs(&self, slots: impl IntoIterator<Item = Slot>) -> Vec<bool> {
        let mut wanted: HashSet<Item> = slots.into_iter().map(Item::Array).collect();
        let mut needs = vec![false; self.steps.len()];
        for (step, needed) in self.steps.iter().zip(&mut needs).rev() {
            *needed = step.writes().iter().any(|item| wanted.contains(item));
            if *needed {
                wanted.extend(step.reads());
            }
        }
        needs
    }

    /// Moves the steps that `slots` need ahead of the others, and returns their number.
    pub fn put_first(&mut self, slots: impl IntoIterator<Item = Slot>) -> usize {
        let needs = self.needs(slots);
        let mut steps: Vec<(bool, ProgramStep)> = needs.iter().copied().zip(self.steps.drain(..)).collect();
        steps.sort_by_key(|(needed, _)| !needed);
        self.steps.extend(steps.into_iter().map(|(_, step)| step));
        needs.iter().filter(|needed| **needed).count()
    }

    /// Refuses a frame in which a search had several answers. `thorough` adds the costly checks.
    pub fn check_searches(&self, part: Range<usize>, frame: &Frame, thorough: bool) -> Result<(), Error> {
        for step in &self.steps[part] {
            if let Action::Search(search) = &step.action {
                search.check(frame, thorough)?;
            }
        }
        Ok(())
    }
}

impl ProgramStep {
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
