//! A compiled household, and the checks on one period's numbers.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use seqspace_linalg::{in_pool, max_abs, vectorised};

use crate::arrays::{Slot, Source};
use crate::crowding::chosen_states;
use crate::definition::{Definition, Input};
use crate::error::{Error, Misuse};
use crate::language::{Layout, Named, Requirement, compile};
use crate::limit::bottom_states;
use crate::linear::{Linear, Rules};
use crate::path::Record;
use crate::program::{Causes, Frame, POINTS_PER_THREAD, Program};
use crate::schedule::schedule;
use crate::shape::{Axis, Shape};
use crate::stationary::LongStep;

/// Probabilities typed to eight digits would lose mass visibly over a long horizon.
const PROBABILITY_SLACK: f64 = 1e-10;

/// A population of households, ready to be solved for any values of its inputs.
#[derive(Debug)]
pub struct Household {
    pub(crate) layout: Layout,
    /// One period: values, outcomes and the transition's weights.
    pub(crate) period: Program,
    /// The period's first steps give the values, and these and some more all but the transition.
    pub(crate) value_steps: usize,
    pub(crate) backward_steps: usize,
    pub(crate) guess: Program,
    /// The states that households choose, each with its position among the grids.
    pub(crate) chosen: Vec<(Axis, usize)>,
    /// The points at the bottom of all their grids.
    pub(crate) bottom: Vec<usize>,
    pub(crate) long_step: Option<LongStep>,
    /// The memory of the last path, kept because touching new memory costs as much as the path itself.
    pub(crate) records: Mutex<Vec<Record>>,
    outputs: Vec<String>,
    definition: Definition,
    smooth: OnceLock<Result<Box<Household>, Error>>,
    /// Computes every named step, where `period` fuses most of them away.
    every_step: OnceLock<Result<Program, Error>>,
    /// The derivatives of the values in tomorrow's.
    pub(crate) value_rules: OnceLock<Rules<1>>,
    rules: Mutex<HashMap<Causes, Arc<Rules<1>>>>,
}

impl Household {
    /// Compiles a definition. `constant` gives the parameters that set the number of points on an axis.
    pub fn compile(definition: &Definition, constant: &dyn Fn(&str) -> Option<f64>) -> Result<Self, Error> {
        Self::from_layout(definition, compile(definition, constant, false)?)
    }

    /// The same household with the curvature remedy. `x` gives the sizes of its grids.
    pub(crate) fn smooth(&self, x: &[f64]) -> Result<&Household, Error> {
        let constant =
            |name: &str| self.inputs().iter().position(|input| input.name == name).map(|input| x[input]);
        let compiled =
            || Self::from_layout(&self.definition, compile(&self.definition, &constant, true)?).map(Box::new);
        self.smooth.get_or_init(compiled).as_deref().map_err(Error::clone)
    }

    fn from_layout(definition: &Definition, layout: Layout) -> Result<Self, Error> {
        let required = || layout.requirements.iter().map(|(_, slot, _)| *slot);
        let mut period = schedule(&layout.arrays, &results(&layout), &layout.brackets)?;
        let values = || layout.values.iter().map(|value| value.today.slot);
        let outcomes = layout.outcomes.iter().map(|(outcome, _)| outcome.slot);
        let backward_steps =
            period.put_first(values().chain(outcomes).chain(required()).chain(layout.consumption));
        let value_steps = period.put_first(values());
        let guess = schedule(
            &layout.arrays,
            &layout.values.iter().map(|value| value.guess).collect::<Vec<_>>(),
            &[],
        )?;
        for (value, (_, formula)) in layout.values.iter().zip(&definition.guess) {
            if guess.depends(value.guess, Causes::TOMORROW) {
                return Err(Misuse::GuessReadsTomorrow.at(&formula.whole()));
            }
        }
        let chosen = chosen_states(definition, &layout, &period);
        Ok(Household {
            bottom: bottom_states(&layout, chosen.iter().map(|(axis, _)| Shape::of(*axis)).collect()),
            chosen,
            outputs: layout.outcomes.iter().map(|(outcome, _)| outcome.name.clone()).collect(),
            long_step: LongStep::new(&layout),
            layout,
            period,
            value_steps,
            backward_steps,
            guess,
            records: Mutex::default(),
            every_step: OnceLock::new(),
            value_rules: OnceLock::new(),
            rules: Mutex::default(),
            definition: definition.clone(),
            smooth: OnceLock::new(),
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
        let active = Causes::moving(inputs);
        let mut known = self.rules.lock().unwrap_or_else(PoisonError::into_inner);
        let rules = known.entry(active).or_insert_with(|| Arc::new(Rules::new(&self.period, active))).clone();
        drop(known);
        Linear::new(&self.period, &rules, frame)
    }

    /// Refuses grids, probabilities and rates that are not valid, among the arrays `which` selects.
    pub(crate) fn check_requirements(
        &self,
        frame: &Frame,
        which: impl Fn(Slot) -> bool,
    ) -> Result<(), Error> {
        let arrays = &self.layout.arrays;
        for (requirement, slot, place) in self.layout.requirements.iter().filter(|(_, slot, _)| which(*slot))
        {
            let (values, place) = (&frame.arrays[*slot], || place.clone());
            let least = || {
                values.iter().fold(f64::INFINITY, |least, &value| if value >= least { least } else { value })
            };
            match *requirement {
                Requirement::Increasing => {
                    if let Some(pair) =
                        values.windows(2).find(|pair| pair[0].partial_cmp(&pair[1]).is_none_or(|o| o.is_ge()))
                    {
                        return Err(Error::Grid { below: pair[0], above: pair[1], place: place() });
                    }
                }
                Requirement::NotNegative if least() < 0.0 => {
                    return Err(Error::Negative { least: least(), place: place() });
                }
                Requirement::NotNegative => {}
                Requirement::Probabilities(axis) => {
                    let (stride, len) =
                        (arrays.axes.stride(arrays.shapes[*slot], axis), arrays.axes.lens[axis]);
                    let lanes =
                        values.chunks(stride * len).flat_map(|slab| (0..stride).map(move |at| &slab[at..]));
                    let mut sums = lanes.map(|lane| lane.iter().step_by(stride).sum::<f64>());
                    let wrong =
                        sums.find(|sum| !(1.0 - PROBABILITY_SLACK..1.0 + PROBABILITY_SLACK).contains(sum));
                    if wrong.is_some() || least() < -PROBABILITY_SLACK {
                        return Err(Error::Probabilities {
                            least: least(),
                            sum: wrong.unwrap_or(1.0),
                            place: place(),
                        });
                    }
                }
            }
        }
        Ok(())
    }

    /// Refuses a frame in which one of `results` is not finite, and names the step where that began.
    pub(crate) fn check_finite<'a>(
        &self,
        frame: &Frame,
        mut results: impl Iterator<Item = &'a Named>,
    ) -> Result<(), Error> {
        let Some(result) = results.find(|result| !max_abs(&frame.arrays[result.slot]).is_finite()) else {
            return Ok(());
        };
        let point = frame.arrays[result.slot].iter().position(|value| !value.is_finite()).unwrap_or(0);
        let steps = self.evaluate_steps(frame).ok();
        let (arrays, states) = (&self.layout.arrays, self.layout.states);
        // A step may be NaN in a branch that is not taken, so prefer one that fails where the result does.
        let failure = |step: &Named, frame: &Frame, same_point: bool| {
            let shape = arrays.shapes[step.slot];
            let shared = |at: usize| {
                let differs = |axis| {
                    arrays.axes.coordinate(shape, at, axis) != arrays.axes.coordinate(states, point, axis)
                };
                !same_point || !states.axes().filter(|axis| shape.has(*axis)).any(differs)
            };
            let (at, value) = frame.arrays[step.slot]
                .iter()
                .enumerate()
                .find(|(at, value)| !value.is_finite() && shared(*at))?;
            let point = arrays.axes.describe(shape, at);
            Some(Error::NotFinite {
                name: step.name.clone(),
                value: *value,
                point,
                place: step.place.clone(),
            })
        };
        let earlier =
            |same_point| self.layout.steps.iter().find_map(|step| failure(step, steps.as_ref()?, same_point));
        earlier(true).or_else(|| earlier(false)).or_else(|| failure(result, frame, false)).map_or(Ok(()), Err)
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
        let (layout, program) = (&self.layout, self.every_step()?);
        let mut full = program.frame(&vec![0.0; layout.inputs.len()]);
        let given = self
            .period
            .inputs()
            .map(|(_, slot)| slot)
            .chain(layout.values.iter().map(|value| value.tomorrow));
        given.chain([layout.ceiling]).for_each(|slot| full.set(slot, &frame.arrays[slot], Causes::ALL));
        program.run(&mut full)?;
        Ok(full)
    }

    /// Refuses a distribution with a mass below `-allowed`, which a choice beyond the grid produces.
    pub(crate) fn check_mass(&self, mass: &[f64], allowed: f64) -> Result<(), Error> {
        if vectorised(|| mass.iter().fold(true, |valid, mass| valid & (*mass >= -allowed))) {
            return Ok(());
        }
        let (point, mass) =
            mass.iter().copied().enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        Err(Error::NegativeMass { mass, point: self.layout.arrays.axes.describe(self.layout.states, point) })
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
    slots.extend(layout.outcomes.iter().map(|(outcome, _)| outcome.slot));
    slots.extend(layout.grids.iter().map(|(points, _)| points.slot));
    slots.extend(layout.requirements.iter().map(|(_, slot, _)| *slot));
    slots.extend(layout.transition.slots().into_iter().chain(layout.consumption));
    slots
}
