//! Second derivatives of a household at its stationary solution.

mod period;

pub(crate) use period::ExpandedPeriod;

use std::borrow::Cow;

use ndarray::{Array2, Array3, ArrayView2, Axis};
use seqspace_fakenews::{along, at_date, tensors};
use seqspace_linalg::axpy;

use crate::error::Error;
use crate::frame::Dependencies;
use crate::household::Household;
use crate::stationary::Stationary;

/// How second derivatives treat linear interpolation, lotteries and kinks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Curvature {
    /// With the curvature that they hide put back: right for the economy.
    #[default]
    Smooth,
    /// With every bracket and branch held where it is: exact for the scheme, under tiny shocks.
    Frozen,
}

/// A stationary household, ready for second derivatives.
#[derive(Debug)]
pub struct SecondOrderPeriod<'a> {
    pub(crate) household: &'a Household,
    pub(crate) stationary: Cow<'a, Stationary>,
}

impl Household {
    /// Prepares for second derivatives at `stationary`.
    ///
    /// # Errors
    /// If the period cannot be compiled or evaluated with the curvature remedy.
    pub fn second_order<'a>(
        &'a self,
        stationary: &'a Stationary,
        curvature: Curvature,
    ) -> Result<SecondOrderPeriod<'a>, Error> {
        if curvature == Curvature::Frozen || self.layout.arrays.brackets.is_empty() {
            return Ok(SecondOrderPeriod { household: self, stationary: Cow::Borrowed(stationary) });
        }
        let household = self.with_curvature(&stationary.x)?;
        // The remedy changes no value, so one period gives the same solution in its own arrays.
        let mut copy = stationary.clone();
        copy.frame = household.period.frame(&stationary.x);
        copy.frame.set(
            household.layout.ceiling,
            &stationary.frame.arrays[self.layout.ceiling],
            Dependencies::SETTING,
        );
        household.set_tomorrow(&mut copy.frame, &self.values_of(&stationary.frame));
        household.period.run(&mut copy.frame)?;
        household.layout.transition.capture(&copy.frame, &mut copy.weights);
        Ok(SecondOrderPeriod { household, stationary: Cow::Owned(copy) })
    }
}

impl SecondOrderPeriod<'_> {
    /// `d²Y_t / dh²` for each output (row) and date, when the inputs deviate by `h dx` and the distribution at date 0
    /// goes a share `h` of the way to `start`.
    ///
    /// # Errors
    /// If `start` is not a distribution over the states, a derivative is not finite, or an implicit step is singular.
    pub fn along(&self, dx: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Array2<f64>, Error> {
        let moves = |input: &usize| dx.row(*input).iter().any(|change| *change != 0.0);
        let inputs: Vec<usize> = (0..dx.nrows()).filter(moves).collect();
        let outputs: Vec<usize> = (0..self.household.outputs().len()).collect();
        let period = ExpandedPeriod::new(self, &inputs, &outputs)?;
        let mut moved = vec![0.0; self.household.states()];
        if let Some(start) = start {
            moved = self.household.masses(&self.stationary, start)?;
            axpy(&mut moved, -1.0, &self.stationary.mass);
        }
        let seconds = along(&period, dx.select(Axis(0), &inputs).view(), moved).outputs;
        self.check_finite(seconds.rows().into_iter().zip(&outputs))?;
        Ok(seconds)
    }

    /// For each of `outputs`, entry `[t, k, m]` is `d²Y_t / da_k db_m`.
    ///
    /// # Errors
    /// If a derivative is not finite, or an implicit step is singular.
    pub fn tensors(
        &self,
        inputs: [usize; 2],
        outputs: &[usize],
        horizon: usize,
    ) -> Result<Vec<Array3<f64>>, Error> {
        let tensors = tensors(&ExpandedPeriod::new(self, &inputs, outputs)?, positions(inputs), horizon);
        self.check_finite(tensors.iter().zip(outputs))?;
        Ok(tensors)
    }

    /// The slices of [`Self::tensors`] at one date.
    ///
    /// # Errors
    /// If a derivative is not finite, or an implicit step is singular.
    pub fn at_date(
        &self,
        inputs: [usize; 2],
        outputs: &[usize],
        horizon: usize,
        date: usize,
    ) -> Result<Vec<Array2<f64>>, Error> {
        let slices = at_date(&ExpandedPeriod::new(self, &inputs, outputs)?, positions(inputs), horizon, date);
        self.check_finite(slices.iter().zip(outputs))?;
        Ok(slices)
    }

    /// Refuses derivatives that are not finite. Each array of them comes with the output to name.
    pub(crate) fn check_finite<'a>(
        &self,
        results: impl Iterator<Item = (impl IntoIterator<Item = &'a f64>, &'a usize)>,
    ) -> Result<(), Error> {
        for (entries, output) in results {
            if entries.into_iter().any(|entry| !entry.is_finite()) {
                return Err(Error::DerivativeNotFinite { output: self.household.outputs()[*output].clone() });
            }
        }
        Ok(())
    }
}

/// Equal inputs share one sweep.
fn positions([a, b]: [usize; 2]) -> [usize; 2] {
    [0, usize::from(a != b)]
}
