//! Nonlinear paths under perfect foresight: values backwards from the steady state, then mass forwards.

use std::collections::BTreeSet;
use std::mem::swap;
use std::sync::PoisonError;

use ndarray::{Array2, ArrayView2, ArrayViewMut1};
use seqspace_fakenews::Timing;
use seqspace_linalg::dot;

use crate::arrays::Slot;
use crate::crowding::{Crowding, Watch};
use crate::error::Error;
use crate::household::Household;
use crate::program::{Causes, Frame, Item, Step};
use crate::stationary::{MASS_SLACK, Stationary};
use crate::transition::Weights;

/// How far below zero rounding may take a mass along a path.
pub(crate) const PATH_SLACK: f64 = 10.0 * MASS_SLACK;

/// A household's response to paths of its inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Path {
    /// The level of each output (row) at each date (column).
    pub aggregates: Array2<f64>,
    /// The grids whose top is crowded at some date.
    pub crowding: Vec<Crowding>,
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
    arrays: Vec<Slot>,
    indices: Vec<usize>,
}

impl Carried {
    fn save(&self, frame: &Frame, record: &mut Record) {
        record.arrays.resize(self.arrays.len(), Vec::new());
        record.indices.resize(self.indices.len(), Vec::new());
        record
            .arrays
            .iter_mut()
            .zip(&self.arrays)
            .for_each(|(kept, slot)| kept.clone_from(&frame.arrays[*slot]));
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
            .for_each(|(kept, slot)| swap(kept, &mut frame.arrays[*slot]));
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
        records.resize_with(x.ncols(), Record::default);
        let mut pass =
            Pass { household: self, frame: stationary.frame.clone(), moving, carried: self.carried(moving) };
        let path = pass.backward(x, &mut records).and_then(|()| pass.forward(start, &mut records));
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
                Item::Array(slot) => carried.arrays.push(slot),
                Item::Index(index) => carried.indices.push(index),
            }
        }
        carried
    }
}

struct Pass<'a> {
    household: &'a Household,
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
            self.carried.save(&self.frame, record);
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

    fn forward(&mut self, start: &[f64], records: &mut [Record]) -> Result<Path, Error> {
        let first_values = self.household.values_of(&self.frame);
        let mut aggregates = Array2::zeros((self.household.outputs().len(), records.len()));
        let (mut mass, mut scratch, mut weights) = (start.to_vec(), Vec::new(), Weights::default());
        let mut watches = self.household.watches(&self.frame);
        for (date, (record, mut aggregates)) in records.iter_mut().zip(aggregates.columns_mut()).enumerate() {
            self.carried.exchange(&mut self.frame, record);
            watches.iter_mut().for_each(|watch| watch.see(&mass, Some(date)));
            self.aggregate(&mass, Timing::Start, &mut aggregates);
            self.advance(&mut weights, &mut mass, &mut scratch).map_err(|error| error.at_date(date))?;
            self.aggregate(&mass, Timing::End, &mut aggregates);
            self.carried.exchange(&mut self.frame, record);
        }
        Ok(Path {
            aggregates,
            first_values,
            last_mass: mass,
            crowding: watches.into_iter().filter_map(Watch::worst).collect(),
        })
    }

    fn aggregate(&self, mass: &[f64], when: Timing, aggregates: &mut ArrayViewMut1<f64>) {
        let outcomes = aggregates.iter_mut().zip(&self.household.layout.outcomes);
        for (aggregate, (outcome, _)) in outcomes.filter(|(_, (_, timing))| *timing == when) {
            *aggregate = dot(mass, &self.frame.arrays[outcome.slot]);
        }
    }

    fn advance(
        &mut self,
        weights: &mut Weights,
        mass: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) -> Result<(), Error> {
        let Household { period, layout, backward_steps, .. } = self.household;
        self.frame.invalidate(self.moving);
        period.run_part(*backward_steps..period.steps.len(), &mut self.frame)?;
        layout.transition.capture(&self.frame, weights);
        layout.transition.operator(weights)?.push(mass, scratch);
        self.household.check_mass(mass, PATH_SLACK)
    }
}
