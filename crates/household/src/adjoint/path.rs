//! The planner's gradient along a nonlinear path.
//!
//! The social value of a household runs backwards and the promise forwards, in current values:
//! `λ_t = y_t + K_t (y_end,t + B_t λ_{t+1})` and `B_t φ_{t+1} = keep_{t+1} dl_t/dv'`.

use ndarray::{Array2, ArrayView2, aview1};
use seqspace_linalg::{axpy, dot};

use super::{Adjoint, Valuation};
use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::Frame;
use crate::household::Household;
use crate::program::Action;
use crate::stationary::Stationary;
use crate::transition::Weights;

/// What the forward sweep needs from one date.
struct Dated {
    /// Tomorrow's values.
    values: Vec<f64>,
    /// The implicit arrays, so that they need not be solved for again.
    solved: Vec<(Slot, Vec<f64>)>,
    /// `B λ'`.
    social_value: Vec<f64>,
}

/// The periods of one path, evaluated in one frame.
struct AdjointSweep<'a> {
    household: &'a Household,
    adjoint: &'a Adjoint,
    x: ArrayView2<'a, f64>,
    valuations: &'a [Valuation],
    frame: Frame,
    weights: Weights,
}

/// A path of households, as a planner values it.
pub struct ValuedPath {
    /// One row for each output.
    pub outputs: Array2<f64>,
    /// `φ·(v_0 - v)`, the timeless penalty.
    pub penalty: f64,
    /// `λ·(D_T - D)`, the social value of the distribution that is left.
    pub left: f64,
}

impl Household {
    /// The gradient (row) at each date (column), along the inputs `x` and a valuation for each date. The path
    /// inherits the stationary promise, and ends at the stationary social value.
    ///
    /// # Errors
    /// If `start` is not a distribution over the states, or an implicit step cannot be solved at some date.
    pub fn adjoint_path(
        &self,
        stationary: &Stationary,
        adjoint: &Adjoint,
        x: ArrayView2<f64>,
        valuations: &[Valuation],
        start: Option<&[f64]>,
    ) -> Result<Array2<f64>, Error> {
        let mut sweep = AdjointSweep {
            household: self,
            adjoint,
            x: x.view(),
            valuations,
            frame: stationary.frame.clone(),
            weights: Weights::default(),
        };
        let dates = sweep.backward()?;
        sweep.forward(dates, self.starting_mass(stationary, start)?)
    }

    /// The outputs along `x`, and the value to the planner of what lies before and after.
    ///
    /// # Errors
    /// For any of the reasons of [`Self::path_from`].
    pub fn valued_path(
        &self,
        stationary: &Stationary,
        adjoint: &Adjoint,
        x: ArrayView2<f64>,
        start: Option<&[f64]>,
    ) -> Result<ValuedPath, Error> {
        let mut path = self.solve_path(stationary, x, &self.starting_mass(stationary, start)?)?;
        axpy(&mut path.first_values, -1.0, &self.values_of(&stationary.frame));
        axpy(&mut path.last_mass, -1.0, &stationary.mass);
        let penalty = dot(adjoint.promise(), &path.first_values);
        let left = dot(adjoint.social_value(), &path.last_mass);
        Ok(ValuedPath { outputs: path.aggregates, penalty, left })
    }
}

impl AdjointSweep<'_> {
    /// Carries the values and the social value back from the horizon. The result starts at date 0.
    fn backward(&mut self) -> Result<Vec<Dated>, Error> {
        let household = self.household;
        let solves = household.period.steps.iter().filter(|step| matches!(step.action, Action::Implicit(_)));
        let implicit: Vec<Slot> = solves.flat_map(|step| step.outputs()).copied().collect();
        let mut social_value = self.adjoint.social_value().to_vec();
        let mut dates = Vec::new();
        for (date, valuation) in self.valuations.iter().enumerate().rev() {
            self.run(date)?;
            for value in &mut social_value {
                *value *= valuation.discount;
            }
            dates.push(Dated {
                values: household.values_of(&self.frame),
                solved: implicit.iter().map(|&slot| (slot, self.frame.arrays[slot].clone())).collect(),
                social_value: social_value.clone(),
            });
            let operator = household.layout.transition.operator(&self.weights)?;
            household.social_value_back(&self.frame, &operator, &valuation.weights, &mut social_value);
            household.step_back(&mut self.frame);
        }
        dates.reverse();
        Ok(dates)
    }

    /// Carries `mass` and the promise forwards, and takes each date's gradient.
    fn forward(&mut self, dates: Vec<Dated>, mut mass: Vec<f64>) -> Result<Array2<f64>, Error> {
        let Self { household, adjoint, valuations, .. } = *self;
        let mut promise = adjoint.promise().to_vec();
        let mut gradients = Array2::zeros((adjoint.inputs.len(), valuations.len()));
        for (date, (valuation, mut dated)) in valuations.iter().zip(dates).enumerate() {
            // The period again, and its linearisation.
            household.set_tomorrow(&mut self.frame, &dated.values);
            for (slot, solved) in &dated.solved {
                self.frame.hold(*slot, solved);
            }
            self.run(date)?;
            let mut linear = household.linearise(&self.frame, &adjoint.inputs)?;
            let operator = household.layout.transition.operator(&self.weights)?;
            adjoint.restrict(&mut linear);

            // The adjoint of its Lagrangian.
            let weights = &valuation.weights;
            let functions =
                household.social_value_back(&self.frame, &operator, weights, &mut dated.social_value);
            let mut cotangents = linear.zeros();
            household.seed_social_value(&linear, &operator, &mut cotangents, weights, &functions, &mut mass);
            for promise in &mut promise {
                *promise *= valuation.keep;
            }
            household.seed_today(&mut cotangents, &promise);
            linear.adjoint(&mut cotangents);
            gradients.column_mut(date).assign(&aview1(&linear.input_gradient(&cotangents, &adjoint.inputs)));

            // The promise that it leaves.
            household.read_tomorrow(&cotangents, &mut promise);
            for promise in &mut promise {
                *promise /= valuation.discount;
            }
        }
        Ok(gradients)
    }

    /// Runs the period at one date's inputs, and takes its transition.
    fn run(&mut self, date: usize) -> Result<(), Error> {
        let Household { period, layout, .. } = self.household;
        period.set_inputs(&mut self.frame, |input| self.x[[input, date]]);
        period.run(&mut self.frame).map_err(|error| error.at_date(date))?;
        layout.transition.capture(&self.frame, &mut self.weights);
        Ok(())
    }
}
