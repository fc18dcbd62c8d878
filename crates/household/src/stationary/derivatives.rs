//! Exact derivatives of the stationary solution: `dv = f_v dv + f_x dx`, then `dD = Kᵀ dD + dKᵀ D`.

use ndarray::Array2;
use rayon::prelude::*;
use seqspace_linalg::{dot, norm, vectorised};

use super::Stationary;
use super::accounts::Accounts;
use super::krylov::fixed_point;
use super::warm_start::Iterate;
use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::{Dependencies, Way};
use crate::household::Household;
use crate::linear::{Linear, Needed};
use crate::transition::Operator;

/// The finest tolerance of a derivative, as a share of its source's norm. Rounding keeps GMRES from going further.
const FINEST_TOLERANCE: f64 = 1e-14;
/// A residual of this share of the norm of the starting derivative is taken for its rounding error.
const START_ROUNDING: f64 = 1e-13;
/// The tolerance of a response of the distribution that need only keep the accounts, if it is then corrected to keep
/// them, and if not. Uncorrected, it misses them by up to a thousand times its tolerance, since an inflow is mostly
/// spikes that cancel.
const ROUGH_RESPONSE: f64 = 1e-3;
const UNCORRECTED_RESPONSE: f64 = 1e-9;

/// The change of the solution along one direction of the inputs.
#[derive(Clone, Debug)]
pub(super) struct DirectionalDerivative {
    pub direction: Vec<f64>,
    pub values: Vec<f64>,
    pub mass: Vec<f64>,
    aggregates: Vec<f64>,
}

/// What every direction shares.
struct Linearisation<'a> {
    linear: Linear<'a>,
    /// What the outcomes and the transition need.
    for_aggregates: Needed,
    operator: Operator<'a>,
    /// Set if the distribution's response is rough.
    accounts: Option<Accounts>,
}

impl Stationary {
    /// The change of the values and of the distribution along one of the last derivatives' directions.
    pub(crate) fn derivative(&self, direction: usize) -> (&[f64], &[f64]) {
        (&self.derivatives[direction].values, &self.derivatives[direction].mass)
    }
}

impl Household {
    /// The derivative of each output (row) along each direction of the inputs (column), to a relative
    /// tolerance. `stationary` remembers them, and is then a better start for a solve nearby.
    ///
    /// # Errors
    /// If a derivative is not finite, or the linear problem for the values or the distribution cannot be solved.
    pub fn stationary_derivatives(
        &self,
        stationary: &mut Stationary,
        directions: &[Vec<f64>],
        tolerance: f64,
    ) -> Result<Array2<f64>, Error> {
        let inputs = self.moved_inputs(directions);
        let period = self.linearisation(stationary, &inputs)?;
        let values = self.values_of(&stationary.frame);
        // A long step gives the derivatives of an implicit value at once, and leaves GMRES only to confirm them.
        let starts = self.long_step.as_ref().and_then(|step| {
            step.derivatives(&stationary.x, &values, Dependencies::moving(&inputs), directions).ok()
        });
        let starts = starts.unwrap_or_else(|| vec![vec![0.0; values.len()]; directions.len()]);
        let for_values = period.linear.needed(self.layout.today_slots());
        let tolerance = tolerance.max(FINEST_TOLERANCE);
        let derivative = |(direction, start): (&Vec<f64>, _)| {
            let values = self.value_derivative(&period.linear, &for_values, direction, start, tolerance)?;
            let mass = vec![0.0; stationary.mass.len()];
            self.derivative(stationary, &period, direction, Iterate { values, mass }, tolerance)
        };
        let derivatives: Vec<DirectionalDerivative> =
            directions.par_iter().zip(starts).map(derivative).collect::<Result<_, _>>()?;
        let table = self.table(&derivatives)?;
        stationary.derivatives = derivatives.into();
        Ok(table)
    }

    /// As [`Self::stationary_derivatives`], but the values change as the derivatives that `stationary` remembers say.
    ///
    /// Budgets hold under any policy. So these derivatives, though rough, satisfy the identities that budgets imply, for
    /// the price of a rough response of the distribution.
    ///
    /// # Errors
    /// If a derivative is not finite, or the linear problem for the distribution cannot be solved.
    pub fn accounting_derivatives(
        &self,
        stationary: &Stationary,
        directions: &[Vec<f64>],
    ) -> Result<Array2<f64>, Error> {
        let mut period = self.linearisation(stationary, &self.moved_inputs(directions))?;
        period.accounts = Accounts::new(self, stationary, &period.operator);
        let tolerance = if period.accounts.is_some() { ROUGH_RESPONSE } else { UNCORRECTED_RESPONSE };
        let derivative = |direction: &Vec<f64>| {
            let predicted = self.predicted_change(stationary, direction);
            self.derivative(stationary, &period, direction, predicted, tolerance)
        };
        self.table(&directions.par_iter().map(derivative).collect::<Result<Vec<_>, _>>()?)
    }

    fn moved_inputs(&self, directions: &[Vec<f64>]) -> Vec<usize> {
        let moves = |input: &usize| directions.iter().any(|direction| direction[*input] != 0.0);
        (0..self.inputs().len()).filter(moves).collect()
    }

    fn linearisation<'a>(
        &'a self,
        stationary: &'a Stationary,
        inputs: &[usize],
    ) -> Result<Linearisation<'a>, Error> {
        let linear = self.linearise(&stationary.frame, inputs)?;
        let for_aggregates = linear.needed(self.layout.forward_slots());
        let operator = self.layout.transition.operator(&stationary.weights)?.repeated();
        Ok(Linearisation { linear, for_aggregates, operator, accounts: None })
    }

    /// The derivatives of the outputs, one row each.
    fn table(&self, derivatives: &[DirectionalDerivative]) -> Result<Array2<f64>, Error> {
        let table = Array2::from_shape_fn((self.outputs().len(), derivatives.len()), |(output, k)| {
            derivatives[k].aggregates[output]
        });
        match table.indexed_iter().find(|(_, derivative)| !derivative.is_finite()) {
            Some(((output, _), _)) => {
                Err(Error::DerivativeNotFinite { output: self.outputs()[output].clone() })
            }
            None => Ok(table),
        }
    }

    /// The derivative along one direction, given that of the values. That of the distribution is sought from `mass`.
    fn derivative(
        &self,
        stationary: &Stationary,
        Linearisation { linear, for_aggregates, operator, accounts }: &Linearisation,
        direction: &[f64],
        Iterate { values, mass }: Iterate,
        tolerance: f64,
    ) -> Result<DirectionalDerivative, Error> {
        let mut tangents = linear.zeros();
        linear.seed(&mut tangents, direction);
        self.seed_tomorrow(&mut tangents, &values);
        linear.tangent(&mut tangents, for_aggregates);

        let masses = operator.acted_on(Way::Push, &mut stationary.mass.clone());
        let mut inflow = Vec::new();
        operator.sweep(Way::Push, &[(&tangents, &masses)], &mut inflow, &mut Vec::new(), None);
        let mut mass = self.mass_response(operator, &stationary.mass, &inflow, mass, tolerance)?;
        if let Some(accounts) = accounts {
            accounts.correct(operator, &inflow, &mut mass);
        }
        let aggregate = |slot: Slot| {
            dot(&mass, &stationary.frame.arrays[slot])
                + tangents.get(slot).map_or(0.0, |moved| dot(&stationary.mass, moved))
        };
        Ok(DirectionalDerivative {
            aggregates: self.layout.outcome_slots().map(aggregate).collect(),
            direction: direction.to_vec(),
            values,
            mass,
        })
    }

    fn value_derivative(
        &self,
        linear: &Linear,
        needed: &Needed,
        direction: &[f64],
        start: Vec<f64>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let mut tangents = linear.zeros();
        let mut source = self.zero_values();
        linear.seed(&mut tangents, direction);
        linear.tangent(&mut tangents, needed);
        self.read_today(&tangents, &mut source);
        let allowed =
            |source: &[f64], start: &[f64]| (tolerance * norm(source)).max(START_ROUNDING * norm(start));
        Ok(self.value_response(linear, needed, source, start, allowed)?.0)
    }

    /// Solves `dv = f_v dv + source` from `change`, and counts the periods. It works in units of the values' own
    /// scale, in which `tolerance` sees the source and the start.
    pub(super) fn value_response(
        &self,
        linear: &Linear,
        needed: &Needed,
        mut source: Vec<f64>,
        mut change: Vec<f64>,
        tolerance: impl Fn(&[f64], &[f64]) -> f64,
    ) -> Result<(Vec<f64>, usize), Error> {
        let mut inverse = Vec::new();
        self.inverse_scales(&self.values_of(linear.frame), &mut inverse);
        let scales: Vec<f64> = inverse.iter().map(|inverse| 1.0 / inverse).collect();
        let rescale = |values: &mut [f64], by: &[f64]| {
            vectorised(
                #[inline(always)]
                || {
                    for (value, by) in values.iter_mut().zip(by) {
                        *value *= by;
                    }
                },
            );
        };
        rescale(&mut source, &inverse);
        rescale(&mut change, &inverse);
        let mut tangents = linear.zeros();
        let pairs = self.value_pairs();
        let mut periods = |moved: &mut Vec<f64>, count: usize| {
            rescale(moved, &scales);
            tangents.clear();
            self.seed_tomorrow(&mut tangents, moved);
            linear.tangent(&mut tangents, needed);
            for _ in 1..count {
                tangents.step_back(&pairs);
                linear.tangent(&mut tangents, needed);
            }
            self.read_today(&tangents, moved);
            rescale(moved, &inverse);
        };
        let what = "the derivative of the stationary values";
        let tolerance = tolerance(&source, &change);
        let count = fixed_point(what, &mut periods, Some(&source), &mut change, tolerance)?;
        rescale(&mut change, &scales);
        Ok((change, count))
    }
}
