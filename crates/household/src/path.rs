//! Nonlinear paths under perfect foresight: values backwards from the steady state, then mass forwards.

use std::collections::BTreeSet;
use std::mem::swap;
use std::sync::PoisonError;

use ndarray::{Array2, ArrayView2, ArrayViewMut1, s};
use seqspace_fakenews::Timing;
use seqspace_linalg::{dot, in_pool};

use crate::arrays::Slot;
use crate::crowding::{GridTop, Watch};
use crate::error::Error;
use crate::household::Household;
use crate::program::{Causes, Frame, Item, Step};
use crate::stationary::{MASS_SLACK, Stationary};
use crate::transition::Weights;

/// How far below zero rounding may take a mass along a path.
pub(crate) const PATH_SLACK: f64 = 10.0 * MASS_SLACK;

/// The states times dates that one thread hands to the other at a time.
const BATCH: usize = 16_000;

/// A household's response to paths of its inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Path {
    /// The level of each output (row) at each date (column).
    pub aggregates: Array2<f64>,
    /// The grids whose top is crowded at some date.
    pub grid_top: Vec<GridTop>,
    /// The values at date 0, and the distribution at the horizon.
    pub(crate) first_values: Vec<f64>,
    pub(crate) last_mass: Vec<f64>,
}

/// What the forward pass needs from one period of the backward pass, in the order of the carried items.
#[derive(Debug, Default)]
pub(crate) struct Record {
    arrays: Vec<Vec<f64>>,
    indices: Vec<Vec<u32>>,
}

/// The parts of a frame that a [`Record`] holds.
struct Carried {
    /// Each with whether every date computes it afresh, and reads it no more afterwards.
    arrays: Vec<(Slot, bool)>,
    indices: Vec<usize>,
}

impl Carried {
    fn save(&self, frame: &mut Frame, record: &mut Record) {
        record.arrays.resize(self.arrays.len(), Vec::new());
        record.indices.resize(self.indices.len(), Vec::new());
        for (kept, &(slot, is_spent)) in record.arrays.iter_mut().zip(&self.arrays) {
            if is_spent && kept.len() == frame.arrays[slot].len() {
                swap(kept, &mut frame.arrays[slot]);
            } else {
                kept.clone_from(&frame.arrays[slot]);
            }
        }
        record
            .indices
            .iter_mut()
            .zip(&self.indices)
            .for_each(|(kept, index)| kept.clone_from(&frame.indices[*index]));
    }

    fn exchange(&self, frame: &mut Frame, record: &mut Record) {
        record
            .arrays
            .iter_mut()
            .zip(&self.arrays)
            .for_each(|(kept, (slot, _))| swap(kept, &mut frame.arrays[*slot]));
        record
            .indices
            .iter_mut()
            .zip(&self.indices)
            .for_each(|(kept, index)| swap(kept, &mut frame.indices[*index]));
    }
}

impl Household {
    /// The response to `x`, which holds the level of each input (row) at each date (column).
    /// The path starts from the stationary distribution and ends at the stationary values.
    pub fn path(&self, stationary: &Stationary, x: ArrayView2<f64>) -> Result<Path, Error> {
        self.solve_path(stationary, x, &stationary.mass)
    }

    /// The outputs over `horizon` dates, if the inputs are back at rest after the last column of `x`. Those later
    /// dates cost little, since nobody chooses anything new.
    pub fn brief_path(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        start: Option<&[f64]>,
        horizon: usize,
    ) -> Result<Array2<f64>, Error> {
        let early =
            start.map_or_else(|| self.path(stationary, x), |start| self.path_from(stationary, x, start))?;
        let mut aggregates = Array2::zeros((self.outputs().len(), horizon));
        aggregates.slice_mut(s![.., ..x.ncols()]).assign(&early.aggregates);
        let operator = self.layout.transition.operator(&stationary.weights)?.repeated();
        let (mut mass, mut scratch) = (early.last_mass, Vec::new());
        let outcome = |slot: Slot| &stationary.frame.arrays[slot][..];
        for mut aggregates in aggregates.columns_mut().into_iter().skip(x.ncols()) {
            self.aggregate(outcome, &mass, Timing::Start, &mut aggregates);
            operator.push(&mut mass, &mut scratch);
            self.aggregate(outcome, &mass, Timing::End, &mut aggregates);
        }
        Ok(aggregates)
    }

    fn aggregate<'a>(
        &self,
        read: impl Fn(Slot) -> &'a [f64],
        mass: &[f64],
        when: Timing,
        aggregates: &mut ArrayViewMut1<f64>,
    ) {
        let outcomes = aggregates.iter_mut().zip(&self.layout.outcomes);
        for (aggregate, (outcome, _)) in outcomes.filter(|(_, (_, timing))| *timing == when) {
            *aggregate = dot(mass, read(outcome.slot));
        }
    }

    pub(crate) fn solve_path(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        start: &[f64],
    ) -> Result<Path, Error> {
        let moves = |input: &usize| x.row(*input).iter().any(|level| *level != stationary.x[*input]);
        let moving = Causes::moving(&(0..x.nrows()).filter(moves).collect::<Vec<_>>());
        let kept = || self.records.lock().unwrap_or_else(PoisonError::into_inner);
        let mut records = std::mem::take(&mut *kept());
        records.resize_with(x.ncols().max(records.len()), Record::default);
        let mut pass = Pass {
            household: self,
            at_rest: &stationary.frame,
            frame: stationary.frame.clone(),
            moving,
            carried: self.carried(moving),
        };
        let dates = &mut records[..x.ncols()];
        let path = in_pool(|| pass.backward(x, dates).and_then(|()| pass.forward(start, dates)));
        *kept() = records;
        path
    }

    /// A path is bound by memory traffic, so the lottery is worked out on the way forward, from the choices.
    fn carried(&self, moving: Causes) -> Carried {
        let (backward, forward) = self.period.steps.split_at(self.backward_steps);
        let outcomes = self.layout.outcomes.iter().map(|(outcome, _)| outcome.slot);
        let mut wanted: BTreeSet<Item> =
            outcomes.chain(self.layout.transition.slots()).map(Item::Array).collect();
        wanted.extend(
            self.layout.brackets.iter().copied().map(Item::Index).chain(forward.iter().flat_map(Step::reads)),
        );
        let given = self
            .period
            .inputs()
            .map(|(_, slot)| slot)
            .chain(self.layout.values.iter().map(|value| value.tomorrow));
        let given = given.filter(|slot| self.period.depends(*slot, moving)).map(Item::Array);
        let mut carried = Carried { arrays: Vec::new(), indices: Vec::new() };
        for item in
            backward.iter().filter(|step| step.causes.meets(moving)).flat_map(Step::writes).chain(given)
        {
            match item {
                _ if !wanted.contains(&item) => {}
                Item::Array(slot) => {
                    let is_value = self.value_pairs().as_flattened().contains(&slot);
                    carried.arrays.push((slot, self.period.depends(slot, Causes::TOMORROW) && !is_value));
                }
                Item::Index(index) => carried.indices.push(index),
            }
        }
        carried
    }
}

struct Pass<'a> {
    household: &'a Household,
    at_rest: &'a Frame,
    frame: Frame,
    moving: Causes,
    carried: Carried,
}

impl Pass<'_> {
    fn backward(&mut self, x: ArrayView2<f64>, records: &mut [Record]) -> Result<(), Error> {
        for (date, record) in records.iter_mut().enumerate().rev() {
            self.household.period.set_inputs(&mut self.frame, |input| x[[input, date]]);
            let chosen = self.choose();
            if chosen.is_err() || self.household.starves(&self.frame) {
                let tomorrow = self.household.values_of(&self.frame);
                let past = self.household.past_limit(&x.column(date).to_vec(), &tomorrow);
                past.map_or(chosen, Err).map_err(|error| error.at_date(date))?;
            }
            self.carried.save(&mut self.frame, record);
            self.household
                .layout
                .values
                .iter()
                .for_each(|value| self.frame.step_back(value.today.slot, value.tomorrow));
        }
        Ok(())
    }

    fn choose(&mut self) -> Result<(), Error> {
        let Pass { household, frame, moving, .. } = self;
        let Household { period, layout, backward_steps, .. } = household;
        period.run_part(0..*backward_steps, frame)?;
        let values = layout.values.iter().map(|value| &value.today);
        household.check_finite(frame, values.chain(layout.outcomes.iter().map(|(outcome, _)| outcome)))?;
        household.check_requirements(frame, |slot| period.depends(slot, *moving))?;
        period.check_searches(0..*backward_steps, frame, false)
    }

    /// One thread moves the mass through some dates while another works out the transitions of the next.
    fn forward(&mut self, start: &[f64], records: &mut [Record]) -> Result<Path, Error> {
        let (household, at_rest) = (self.household, self.at_rest);
        let mut flow = Flow {
            household,
            at_rest,
            carried: self.carried.arrays.iter().map(|(slot, _)| *slot).collect(),
            watches: household.watches(&self.frame),
            aggregates: Array2::zeros((household.outputs().len(), records.len())),
            mass: start.to_vec(),
            scratch: Vec::new(),
            date: 0,
        };
        let (first_values, batch) = (household.values_of(&self.frame), BATCH.div_ceil(household.states()));
        let mut batches = records.chunks_mut(batch);
        let [mut ready, mut coming] = [(); 2].map(|()| vec![Weights::default(); batch]);
        let (mut current, mut date): (&[Record], _) = (&[], 0);
        loop {
            let next = batches.next().unwrap_or_default();
            let (moved, prepared) =
                rayon::join(|| flow.advance(current, &ready), || self.transitions(date, next, &mut coming));
            moved.and(prepared)?;
            if next.is_empty() {
                let grid_top = flow.watches.into_iter().filter_map(Watch::worst).collect();
                return Ok(Path {
                    aggregates: flow.aggregates,
                    first_values,
                    last_mass: flow.mass,
                    grid_top,
                });
            }
            (date, current) = (date + next.len(), next);
            swap(&mut ready, &mut coming);
        }
    }

    /// The weights of some dates, from `first` on.
    fn transitions(
        &mut self,
        first: usize,
        records: &mut [Record],
        weights: &mut [Weights],
    ) -> Result<(), Error> {
        let Household { period, layout, backward_steps, .. } = self.household;
        for (date, (record, weights)) in (first..).zip(records.iter_mut().zip(weights)) {
            self.carried.exchange(&mut self.frame, record);
            self.frame.invalidate(self.moving);
            let ran = period.run_part(*backward_steps..period.steps.len(), &mut self.frame);
            ran.map_err(|error| error.at_date(date))?;
            layout.transition.capture(&self.frame, weights);
            self.carried.exchange(&mut self.frame, record);
        }
        Ok(())
    }
}

/// The distribution on its way forwards, and what has been measured of it.
struct Flow<'a> {
    household: &'a Household,
    /// Holds the outcomes that do not move. A record holds the others, in the order of `carried`.
    at_rest: &'a Frame,
    carried: Vec<Slot>,
    watches: Vec<Watch>,
    aggregates: Array2<f64>,
    mass: Vec<f64>,
    scratch: Vec<f64>,
    date: usize,
}

impl Flow<'_> {
    fn advance(&mut self, records: &[Record], weights: &[Weights]) -> Result<(), Error> {
        let Flow { household, at_rest, carried, watches, aggregates, mass, scratch, date } = self;
        for (record, weights) in records.iter().zip(weights) {
            let position = |slot: Slot| carried.iter().position(|other| *other == slot);
            let outcome =
                |slot: Slot| &position(slot).map_or(&at_rest.arrays[slot], |at| &record.arrays[at])[..];
            watches.iter_mut().for_each(|watch| watch.see(mass, Some(*date)));
            household.aggregate(outcome, mass, Timing::Start, &mut aggregates.column_mut(*date));
            (household.layout.transition.operator(weights))
                .map(|operator| operator.push(mass, scratch))
                .and_then(|()| household.check_mass(mass, PATH_SLACK))
                .map_err(|error| error.at_date(*date))?;
            household.aggregate(outcome, mass, Timing::End, &mut aggregates.column_mut(*date));
            *date += 1;
        }
        Ok(())
    }
}
