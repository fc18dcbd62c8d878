//! What each household does and how many there are, in the steady state and along a path.

use ndarray::ArrayView2;

use crate::error::Error;
use crate::household::Household;
use crate::path::Path;
use crate::program::Frame;
use crate::stationary::Stationary;
use crate::transition::Weights;

/// How far the masses of a given distribution may sum from one.
const TOTAL_SLACK: f64 = 1e-8;

/// One state and its points.
#[derive(Clone, Debug)]
pub struct Grid {
    /// The state's name.
    pub name: String,
    /// Its points in the steady state.
    pub points: Vec<f64>,
    /// Whether it follows a chain or is a permanent type, and so is no choice of the household's.
    pub is_exogenous: bool,
}

/// The population at one date. Every array runs over the states, the last one fastest.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The share of households in each state at the start of the date.
    pub mass: Vec<f64>,
    /// Each state, choice and step that varies along nothing else, averaged over discrete choices.
    pub arrays: Vec<(String, Vec<f64>)>,
    /// Each household's value, if the definition has a `welfare` entry.
    pub value: Option<Vec<f64>>,
}

impl Household {
    /// The states, in the order declared.
    pub fn grids(&self, stationary: &Stationary) -> Vec<Grid> {
        let grid = |(points, is_exogenous): &(crate::language::Named, bool)| Grid {
            name: points.name.clone(),
            points: stationary.frame.arrays[points.slot].clone(),
            is_exogenous: *is_exogenous,
        };
        self.layout.grids.iter().map(grid).collect()
    }

    /// The stationary share of households in each state.
    pub fn distribution(&self, stationary: &Stationary) -> Vec<f64> {
        self.shares(&stationary.mass, &stationary.frame.arrays[self.layout.type_weights])
    }

    /// Masses are below zero by a negligible amount at most, since a solve refuses anything more.
    fn shares(&self, mass: &[f64], type_weights: &[f64]) -> Vec<f64> {
        mass.iter()
            .zip(self.types())
            .map(|(mass, kind)| mass.max(0.0) * type_weights[kind as usize])
            .collect()
    }

    /// The inverse of [`Self::distribution`].
    pub(crate) fn masses(&self, stationary: &Stationary, shares: &[f64]) -> Result<Vec<f64>, Error> {
        let (total, weights) =
            (shares.iter().sum::<f64>(), &stationary.frame.arrays[self.layout.type_weights]);
        let mass =
            |(&share, kind): (&f64, u32)| if share == 0.0 { 0.0 } else { share / weights[kind as usize] };
        let masses: Vec<f64> = shares.iter().zip(self.types()).map(mass).collect();
        let valid = masses.iter().all(|mass| (0.0..f64::INFINITY).contains(mass))
            && (total - 1.0).abs() <= TOTAL_SLACK;
        if valid && shares.len() == self.states() {
            Ok(masses)
        } else {
            Err(Error::Start { states: self.states(), found: shares.len(), total })
        }
    }

    /// As [`Self::path`], from the given share of households in each state.
    pub fn path_from(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        start: &[f64],
    ) -> Result<Path, Error> {
        self.solve_path(stationary, x, &self.masses(stationary, start)?)
    }

    /// The stationary population.
    pub fn snapshot(&self, stationary: &Stationary) -> Result<Snapshot, Error> {
        let frame = self.evaluate_steps(&stationary.frame)?;
        let value =
            self.layout.welfare.as_ref().map(|_| self.stationary_value(stationary, 1.0)).transpose()?;
        Ok(Snapshot { mass: self.distribution(stationary), arrays: self.observed(&frame), value })
    }

    /// The population at each of `dates` along the path of `x`. A date past the horizon is left out.
    pub fn snapshots(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        start: Option<&[f64]>,
        dates: &[usize],
    ) -> Result<Vec<Snapshot>, Error> {
        let (transition, last) = (&self.layout.transition, dates.iter().max().copied().unwrap_or(0));
        let mut frame = self.evaluate_steps(&stationary.frame)?;
        let mut value = self.snapshot(stationary)?.value;
        let mut periods = Vec::new();
        for date in (0..x.ncols()).rev() {
            let program = self.every_step()?;
            program.set_inputs(&mut frame, |input| x[[input, date]]);
            program.run(&mut frame).map_err(|error| error.at_date(date))?;
            let mut weights = Weights::default();
            transition.capture(&frame, &mut weights);
            if let Some(value) = &mut value {
                self.value_back(&frame, &transition.operator(&weights)?, true, value);
            }
            let seen = dates.contains(&date).then(|| Snapshot {
                mass: frame.arrays[self.layout.type_weights].clone(),
                arrays: self.observed(&frame),
                value: value.clone(),
            });
            periods.extend((date <= last).then_some((weights, seen)));
            self.layout.values.iter().for_each(|value| frame.step_back(value.today.slot, value.tomorrow));
        }
        periods.reverse();
        let mut mass =
            start.map_or_else(|| Ok(stationary.mass.clone()), |start| self.masses(stationary, start))?;
        for (date, (weights, seen)) in periods.iter_mut().enumerate() {
            self.check_mass(&mass, crate::path::PATH_SLACK).map_err(|error| error.at_date(date))?;
            seen.iter_mut().for_each(|seen| seen.mass = self.shares(&mass, &seen.mass));
            transition.operator(weights)?.push(&mut mass, &mut Vec::new());
        }
        Ok(dates.iter().filter_map(|date| periods.get(*date)?.1.clone()).collect())
    }

    fn observed(&self, frame: &Frame) -> Vec<(String, Vec<f64>)> {
        self.layout
            .observed
            .iter()
            .map(|named| (named.name.clone(), frame.arrays[named.slot].clone()))
            .collect()
    }
}
