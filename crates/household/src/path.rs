//! Nonlinear paths under perfect foresight: values backwards from the steady state, then mass forwards.

use std::collections::BTreeSet;
use std::mem::swap;
use std::sync::PoisonError;

use ndarray::{Array2, ArrayView2, ArrayViewMut1, s};
use seqspace_fakenews::Timing;
use seqspace_linalg::{dot, in_pool};

use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::{Carried, Dependencies, Frame, Item, Record};
use crate::household::{GridTop, GridTopMonitor, Household};
use crate::program::ProgramStep;
use crate::stationary::Stationary;
use crate::thresholds::PATH_SLACK;
use crate::transition::Weights;

/// The states times dates that one thread hands to the other at a time. More would meet less often, and leave
/// each thread idle for longer at the two ends of the path.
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

impl Household {
    /// The response to `x`, which holds the level of each input (row) at each date (column).
    /// The path starts from the stationary distribution and ends at the stationary values.
    ///
    /// # Errors
    /// If at some date the formulas fail or give a number that is not valid, or households leave a grid.
    pub fn path(&self, stationary: &Stationary, x: ArrayView2<f64>) -> Result<Path, Error> {
        self.solve_path(stationary, x, &stationary.mass)
    }

    /// The response to `x`, as in [`Self::path`], from the given share of households in each state.
    ///
    /// # Errors
    /// If `start` is not a distribution over the states, or for any of the reasons of [`Self::path`].
    pub fn path_from(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        start: &[f64],
    ) -> Result<Path, Error> {
        self.solve_path(stationary, x, &self.masses(stationary, start)?)
    }

    /// The outputs over `horizon` dates, if the inputs are back at rest after the last column of `x`. Those later
    /// dates cost little, since nobody chooses anything new.
    ///
    /// # Errors
    /// For any of the reasons of [`Self::path_from`], within the dates of `x`.
    pub fn brief_path(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        start: Option<&[f64]>,
        horizon: usize,
    ) -> Result<Array2<f64>, Error> {
        let early = self.solve_path(stationary, x, &self.starting_mass(stationary, start)?)?;
        let mut aggregates = Array2::zeros((self.outputs().len(), horizon));
        aggregates.slice_mut(s![.., ..x.ncols()]).assign(&early.aggregates);
        let operator = self.layout.transition.operator(&stationary.weights)?.repeated();
        let mut mass = early.last_mass;
        let mut scratch = Vec::new();
        let outcome = |slot: Slot| &stationary.frame.arrays[slot][..];
        for mut aggregates in aggregates.columns_mut().into_iter().skip(x.ncols()) {
            self.aggregate(outcome, &mass, Timing::Start, &mut aggregates);
            operator.push(&mut mass, &mut scratch);
            self.aggregate(outcome, &mass, Timing::End, &mut aggregates);
        }
        Ok(aggregates)
    }

    /// Sets each output that is measured `when` to the mean of its outcome.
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
        let moving = Dependencies::moving(&(0..x.nrows()).filter(moves).collect::<Vec<_>>());
        let cache = || self.records.lock().unwrap_or_else(PoisonError::into_inner);
        let mut records = std::mem::take(&mut *cache());
        records.resize_with(x.ncols().max(records.len()), Record::default);
        let mut pass = PathSweep {
            household: self,
            stationary: &stationary.frame,
            frame: stationary.frame.clone(),
            moving,
            carried: self.carried(moving),
        };
        let dates = &mut records[..x.ncols()];
        let path = in_pool(|| pass.backward(x, dates).and_then(|()| pass.forward(start, dates)));
        *cache() = records;
        path
    }

    /// A path is bound by memory traffic, so the lottery is worked out on the way forward, from the choices.
    fn carried(&self, moving: Dependencies) -> Carried {
        let (backward, forward) = self.period.steps.split_at(self.backward_steps);
        let mut wanted: BTreeSet<Item> = self.layout.forward_slots().map(Item::Array).collect();
        wanted.extend(self.layout.brackets.iter().copied().map(Item::Index));
        wanted.extend(forward.iter().flat_map(ProgramStep::reads));
        let given = self.given_slots().filter(|slot| self.period.depends(*slot, moving)).map(Item::Array);
        let mut carried = Carried { arrays: Vec::new(), indices: Vec::new() };
        for item in backward
            .iter()
            .filter(|step| step.dependencies.meets(moving))
            .flat_map(ProgramStep::writes)
            .chain(given)
        {
            match item {
                _ if !wanted.contains(&item) => {}
                Item::Array(slot) => {
                    let is_value = self.value_pairs().as_flattened().contains(&slot);
                    carried
                        .arrays
                        .push((slot, self.period.depends(slot, Dependencies::TOMORROW) && !is_value));
                }
                Item::Index(index) => carried.indices.push(index),
            }
        }
        carried
    }
}

/// The periods of one path, evaluated in one frame.
struct PathSweep<'a> {
    household: &'a Household,
    stationary: &'a Frame,
    frame: Frame,
    moving: Dependencies,
    carried: Carried,
}

impl PathSweep<'_> {
    /// Solves each date's choices from the last date back, and records them.
    fn backward(&mut self, x: ArrayView2<f64>, records: &mut [Record]) -> Result<(), Error> {
        for (date, record) in records.iter_mut().enumerate().rev() {
            self.household.period.set_inputs(&mut self.frame, |input| x[[input, date]]);
            let chosen = self.choose();
            if chosen.is_err() || self.household.cannot_consume(&self.frame) {
                let tomorrow = self.household.values_of(&self.frame);
                let past = self.household.past_limit(&x.column(date).to_vec(), &tomorrow);
                // A limit that cannot be met is the likely cause of any failure, so it is reported first.
                if let Some(error) = past.or(chosen.err()) {
                    return Err(error.at_date(date));
                }
            }
            self.carried.save(&mut self.frame, record);
            self.household.step_back(&mut self.frame);
        }
        Ok(())
    }

    /// Runs and checks the steps of one date, up to the transition.
    fn choose(&mut self) -> Result<(), Error> {
        let PathSweep { household, frame, moving, .. } = self;
        let Household { period, layout, backward_steps, .. } = household;
        period.run_part(0..*backward_steps, frame)?;
        let values = layout.values.iter().map(|value| &value.today);
        household.check_finite(frame, values.chain(layout.outcomes.iter().map(|(outcome, _)| outcome)))?;
        household.check_requirements(frame, |slot| period.depends(slot, *moving))?;
        period.check_searches(0..*backward_steps, frame, false)
    }

    /// One thread moves the mass through some dates while another works out the transitions of the next.
    fn forward(&mut self, start: &[f64], records: &mut [Record]) -> Result<Path, Error> {
        let household = self.household;
        let stationary = self.stationary;
        let mut population = MovingMass {
            household,
            stationary,
            carried: self.carried.arrays.iter().map(|(slot, _)| *slot).collect(),
            monitors: household.monitors(&self.frame),
            aggregates: Array2::zeros((household.outputs().len(), records.len())),
            mass: start.to_vec(),
            scratch: Vec::new(),
            date: 0,
        };
        let first_values = household.values_of(&self.frame);
        let batch = BATCH.div_ceil(household.states());
        let mut batches = records.chunks_mut(batch);
        // The dates whose transitions are ready, and the first date after them.
        let mut current: &[Record] = &[];
        let mut ready = vec![Weights::default(); batch];
        let mut date = 0;
        let mut coming = vec![Weights::default(); batch];
        loop {
            // A last round, with nothing to prepare, moves the mass through the last batch.
            let next = batches.next().unwrap_or(&mut []);
            let (moved, prepared) = rayon::join(
                || population.advance(current, &ready),
                || self.transitions(date, next, &mut coming),
            );
            moved.and(prepared)?;
            if next.is_empty() {
                break;
            }
            date += next.len();
            current = next;
            swap(&mut ready, &mut coming);
        }
        let grid_top = population.monitors.into_iter().filter_map(GridTopMonitor::worst).collect();
        Ok(Path { aggregates: population.aggregates, grid_top, first_values, last_mass: population.mass })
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
struct MovingMass<'a> {
    household: &'a Household,
    /// Holds the outcomes that do not move. A record holds the others, in the order of `carried`.
    stationary: &'a Frame,
    carried: Vec<Slot>,
    monitors: Vec<GridTopMonitor>,
    aggregates: Array2<f64>,
    mass: Vec<f64>,
    scratch: Vec<f64>,
    date: usize,
}

impl MovingMass<'_> {
    fn advance(&mut self, records: &[Record], weights: &[Weights]) -> Result<(), Error> {
        let MovingMass { household, stationary, carried, monitors, aggregates, mass, scratch, date } = self;
        for (record, weights) in records.iter().zip(weights) {
            let position = |slot: Slot| carried.iter().position(|other| *other == slot);
            let outcome =
                |slot: Slot| &position(slot).map_or(&stationary.arrays[slot], |at| &record.arrays[at])[..];
            for monitor in monitors.iter_mut() {
                monitor.see(mass, Some(*date));
            }
            household.aggregate(outcome, mass, Timing::Start, &mut aggregates.column_mut(*date));
            let dated = |error: Error| error.at_date(*date);
            household.layout.transition.operator(weights).map_err(dated)?.push(mass, scratch);
            household.check_mass(mass, PATH_SLACK).map_err(dated)?;
            household.aggregate(outcome, mass, Timing::End, &mut aggregates.column_mut(*date));
            *date += 1;
        }
        Ok(())
    }
}
