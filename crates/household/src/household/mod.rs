//! A compiled household, and what can be said of one period's numbers without solving anything.

mod checks;
mod grid_top;
mod limit;
mod long_step;
mod values;

pub use grid_top::GridTop;
pub(crate) use grid_top::GridTopMonitor;
pub(crate) use long_step::LongTimeStep;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use seqspace_linalg::in_pool;

use crate::arrays::{Axis, Shape, Slot, Source};
use crate::definition::{Definition, Input};
use crate::error::{DefinitionError, Error};
use crate::frame::{Dependencies, Frame, Record};
use crate::language::{Layout, compile};
use crate::linear::{Derivatives, Linear};
use crate::program::{Program, schedule};
use crate::thresholds::POINTS_PER_THREAD;
use grid_top::chosen_states;
use limit::bottom_states;

/// A population of households, ready to be solved for any values of its inputs.
#[derive(Debug)]
pub struct Household {
    pub(crate) layout: Layout,
    /// One period: values, outcomes and the transition's weights.
    pub(crate) period: Program,
    /// The period's first steps give the values, and these and some more all but the transition.
    pub(crate) value_steps: usize,
    pub(crate) backward_steps: usize,
    /// Computes where the iteration on the values starts.
    pub(crate) guess: Program,
    /// The states that households choose, each with its position among the grids.
    pub(crate) chosen: Vec<(Axis, usize)>,
    /// The points at the bottom of all their grids.
    pub(crate) bottom: Vec<usize>,
    pub(crate) long_step: Option<LongTimeStep>,
    /// The memory of the last path, kept because touching new memory costs as much as the path itself.
    pub(crate) records: Mutex<Vec<Record>>,
    outputs: Vec<String>,
    definition: Definition,
    /// This household, compiled again with the curvature remedy.
    with_curvature: OnceLock<Result<Box<Household>, Error>>,
    /// Computes every named step, where `period` fuses most of them away.
    every_step: OnceLock<Result<Program, Error>>,
    /// The program for the sizes of the outcomes' terms.
    pub(crate) outcome_terms: OnceLock<Result<(Program, Vec<Slot>), Error>>,
    /// The derivatives of the values in tomorrow's.
    pub(crate) value_derivatives: OnceLock<Derivatives<1>>,
    /// The derivatives of the whole period, for each set of inputs that it has been linearised in.
    derivatives: Mutex<HashMap<Dependencies, Arc<Derivatives<1>>>>,
}

impl Household {
    /// Compiles a definition. `constant` gives the parameters that set the number of points on an axis.
    ///
    /// # Errors
    /// If a formula does not parse or means nothing where it stands, a required key is empty, or the arrays would be
    /// too large.
    pub fn compile(definition: &Definition, constant: &dyn Fn(&str) -> Option<f64>) -> Result<Self, Error> {
        Self::from_layout(definition, compile(definition, constant, false)?)
    }

    /// This household with the curvature remedy. `x` gives the sizes of its grids.
    pub(crate) fn with_curvature(&self, x: &[f64]) -> Result<&Household, Error> {
        let constant =
            |name: &str| self.inputs().iter().position(|input| input.name == name).map(|input| x[input]);
        let compiled =
            || Self::from_layout(&self.definition, compile(&self.definition, &constant, true)?).map(Box::new);
        self.with_curvature.get_or_init(compiled).as_deref().map_err(Error::clone)
    }

    fn from_layout(definition: &Definition, layout: Layout) -> Result<Self, Error> {
        let required = layout.requirements.iter().map(|(_, slot, _)| *slot);
        let mut period = schedule(&layout.arrays, &results(&layout), &layout.brackets)?;
        let consumption = layout.consumption.iter().copied();
        let backward = layout.today_slots().chain(layout.outcome_slots()).chain(required).chain(consumption);
        let backward_steps = period.put_first(backward);
        let value_steps = period.put_first(layout.today_slots());
        let guesses: Vec<Slot> = layout.values.iter().map(|value| value.guess).collect();
        let guess = schedule(&layout.arrays, &guesses, &[])?;
        for (value, (_, formula)) in layout.values.iter().zip(&definition.guess) {
            if guess.depends(value.guess, Dependencies::TOMORROW) {
                return Err(DefinitionError::GuessReadsTomorrow.at(&formula.whole()));
            }
        }
        let chosen = chosen_states(definition, &layout, &period);
        Ok(Household {
            bottom: bottom_states(&layout, chosen.iter().map(|(axis, _)| Shape::of(*axis)).collect()),
            chosen,
            outputs: layout.outcomes.iter().map(|(outcome, _)| outcome.name.clone()).collect(),
            long_step: LongTimeStep::new(&layout),
            layout,
            period,
            value_steps,
            backward_steps,
            guess,
            records: Mutex::default(),
            every_step: OnceLock::new(),
            outcome_terms: OnceLock::new(),
            value_derivatives: OnceLock::new(),
            derivatives: Mutex::default(),
            definition: definition.clone(),
            with_curvature: OnceLock::new(),
        })
    }

    /// The model's names that the household reads. Every `x` lists their values in this order.
    pub fn inputs(&self) -> &[Input] {
        &self.layout.inputs
    }

    /// The names of the aggregates.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// The number of points in the state space.
    pub fn states(&self) -> usize {
        self.layout.arrays.axes.len(self.layout.states)
    }

    /// The most numbers that the arrays of one period can hold.
    pub fn numbers(&self) -> usize {
        let arrays = &self.layout.arrays;
        arrays.shapes.iter().map(|&shape| arrays.axes.len(shape)).fold(0, usize::saturating_add)
    }

    /// Runs `work` where its periods can be shared among threads, if they are large enough to gain.
    pub(crate) fn on_threads<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        if self.states() >= 2 * POINTS_PER_THREAD { in_pool(work) } else { work() }
    }

    /// The period at `frame`, linearised in tomorrow's values and in `inputs`.
    pub(crate) fn linearise<'a>(&'a self, frame: &'a Frame, inputs: &[usize]) -> Result<Linear<'a>, Error> {
        let active = Dependencies::moving(inputs);
        let mut known = self.derivatives.lock().unwrap_or_else(PoisonError::into_inner);
        let derivatives =
            known.entry(active).or_insert_with(|| Arc::new(Derivatives::new(&self.period, active))).clone();
        drop(known);
        Linear::new(&self.period, &derivatives, frame)
    }

    /// The period, with every named step and the utility stored.
    pub(crate) fn every_step(&self) -> Result<&Program, Error> {
        let layout = &self.layout;
        let compile = || {
            let mut slots = results(layout);
            slots.extend(layout.steps.iter().chain(&layout.observed).map(|named| named.slot));
            slots.extend(layout.welfare.iter().flat_map(|welfare| [welfare.utility.slot, welfare.discount]));
            schedule(&layout.arrays, &slots, &layout.brackets)
        };
        self.every_step.get_or_init(compile).as_ref().map_err(Error::clone)
    }

    /// The period of `frame` again, by [`Self::every_step`].
    pub(crate) fn evaluate_steps(&self, frame: &Frame) -> Result<Frame, Error> {
        let layout = &self.layout;
        let program = self.every_step()?;
        let mut full = program.frame(&vec![0.0; layout.inputs.len()]);
        for slot in self.given_slots().chain([layout.ceiling]) {
            full.set(slot, &frame.arrays[slot], Dependencies::ALL);
        }
        program.run(&mut full)?;
        Ok(full)
    }

    /// The period of `frame` again, by a program for arrays that were added to this household's. No equation is solved
    /// a second time.
    pub(crate) fn evaluate_beside(&self, program: &Program, frame: &Frame) -> Result<Frame, Error> {
        let layout = &self.layout;
        let mut beside = program.frame(&vec![0.0; layout.inputs.len()]);
        for slot in self.given_slots().chain([layout.ceiling]) {
            beside.set(slot, &frame.arrays[slot], Dependencies::ALL);
        }
        for slot in (0..layout.arrays.sources.len()).filter(|&slot| layout.arrays.is_implicit(slot)) {
            if beside.arrays[slot].len() == frame.arrays[slot].len() {
                beside.hold(slot, &frame.arrays[slot]);
            }
        }
        program.run(&mut beside)?;
        Ok(beside)
    }

    /// The arrays that a period is given: the inputs, and tomorrow's values.
    pub(crate) fn given_slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.period.inputs().map(|(_, slot)| slot).chain(self.layout.tomorrow_slots())
    }

    /// The permanent type of each state.
    pub(crate) fn types(&self) -> Vec<u32> {
        self.layout.arrays.axes.project(self.layout.states, self.layout.types, Shape::SCALAR)
    }
}

/// What one period must hold.
fn results(layout: &Layout) -> Vec<Slot> {
    let inputs =
        layout.arrays.sources.iter().enumerate().filter(|(_, source)| matches!(source, Source::Input { .. }));
    let mut slots: Vec<Slot> =
        inputs.map(|(slot, _)| slot).chain([layout.type_weights, layout.ceiling]).collect();
    slots.extend(layout.values.iter().flat_map(|value| [value.today.slot, value.tomorrow]));
    slots.extend(layout.outcome_slots());
    slots.extend(layout.grids.iter().map(|(points, _)| points.slot));
    slots.extend(layout.requirements.iter().map(|(_, slot, _)| *slot));
    slots.extend(layout.transition.slots());
    slots.extend(&layout.consumption);
    slots.extend(layout.autoregressions.iter().flat_map(|chain| [chain.rho, chain.sd]));
    slots
}
