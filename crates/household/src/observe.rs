//! What each household does and how many there are, in the steady state and along a path.

use ndarray::ArrayView2;

use crate::error::Error;
use crate::frame::Frame;
use crate::household::Household;
use crate::language::Named;
use crate::stationary::Stationary;
use crate::thresholds::PATH_SLACK;
use crate::transition::Weights;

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
        let grid = |(points, is_exogenous): &(Named, bool)| Grid {
            name: points.name.clone(),
            points: stationary.frame.arrays[points.slot].clone(),
            is_exogenous: *is_exogenous,
        };
        self.layout.grids.iter().map(grid).collect()
    }

    /// The stationary population.
    ///
    /// # Errors
    /// If the household has a `welfare` entry, and its value is not finite or does not converge.
    pub fn snapshot(&self, stationary: &Stationary) -> Result<Snapshot, Error> {
        let frame = self.evaluate_steps(&stationary.frame)?;
        let value =
            self.layout.welfare.as_ref().map(|_| self.stationary_value(stationary, 1.0)).transpose()?;
        Ok(Snapshot { mass: self.distribution(stationary), arrays: self.observed(&frame), value })
    }

    /// The population at each of `dates` along the path of `x`. A date past the horizon is left out.
    ///
    /// # Errors
    /// If `start` is not a distribution over the states, some date fails, or [`Self::snapshot`] does.
    pub fn snapshots(
        &self,
        stationary: &Stationary,
        x: ArrayView2<f64>,
        start: Option<&[f64]>,
        dates: &[usize],
    ) -> Result<Vec<Snapshot>, Error> {
        let transition = &self.layout.transition;
        let last = dates.iter().copied().fold(0, usize::max);
        let mut frame = self.evaluate_steps(&stationary.frame)?;
        let mut value = self.snapshot(stationary)?.value;

        // Backwards: choices and values. Until its mass is known, a snapshot holds the weights of the types there.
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
            if date <= last {
                periods.push((weights, seen));
            }
            self.step_back(&mut frame);
        }
        periods.reverse();

        // Forwards: the distribution.
        let mut mass = self.starting_mass(stationary, start)?;
        for (date, (weights, seen)) in periods.iter_mut().enumerate() {
            self.check_mass(&mass, PATH_SLACK).map_err(|error| error.at_date(date))?;
            if let Some(seen) = seen {
                seen.mass = self.shares(&mass, &seen.mass);
            }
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
