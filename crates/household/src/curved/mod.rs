//! Second derivatives of a household at its stationary solution, and a planner's adjoints.

mod adjoint;
mod adjoint_jacobians;
mod along;
mod discounted;
mod multipliers;
mod pairs;
mod uncommitted;

pub use adjoint::{Adjoint, Valuation};
pub use adjoint_jacobians::Cause;

use std::borrow::Cow;

use ndarray::{Array2, Array3};
use seqspace_fakenews::{at_date, discounted_hessians, tensors};

use crate::error::Error;
use crate::household::Household;
use crate::linear::{Field, Needed, Quadratic};
use crate::news::Linearised;
use crate::program::Causes;
use crate::stationary::Stationary;
use discounted::Discounted;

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
    pub fn second_order<'a>(
        &'a self,
        stationary: &'a Stationary,
        curvature: Curvature,
    ) -> Result<SecondOrderPeriod<'a>, Error> {
        if curvature == Curvature::Frozen || self.layout.arrays.brackets.is_empty() {
            return Ok(SecondOrderPeriod { household: self, stationary: Cow::Borrowed(stationary) });
        }
        let household = self.smooth(&stationary.x)?;
        let mut copy = stationary.clone();
        copy.frame = household.period.frame(&stationary.x);
        copy.frame.set(
            household.layout.ceiling,
            &stationary.frame.arrays[self.layout.ceiling],
            Causes::SETTING,
        );
        household.set_tomorrow(&mut copy.frame, &self.values_of(&stationary.frame));
        household.period.run(&mut copy.frame)?;
        household.layout.transition.capture(&copy.frame, &mut copy.weights);
        Ok(SecondOrderPeriod { household, stationary: Cow::Owned(copy) })
    }
}

/// A period expanded to second order.
struct Expanded<'a> {
    first: Linearised<'a>,
    quadratic: Quadratic,
    /// The arrays whose first derivatives are needed, and those whose second are.
    needed: [Needed; 2],
}

impl<'a> Expanded<'a> {
    fn new(curved: &'a SecondOrderPeriod, inputs: &'a [usize], outputs: &'a [usize]) -> Result<Self, Error> {
        let layout = &curved.household.layout;
        let first = Linearised::new(curved.household, &curved.stationary, inputs, outputs)?;
        let mut quadratic = Quadratic::new(&first.linear);
        let mut results = layout.transition.slots();
        results.extend(layout.values.iter().map(|value| value.today.slot));
        results.extend(outputs.iter().map(|output| layout.outcomes[*output].0.slot));
        let second = first.linear.needed_with_sources(results.iter().copied());
        results.extend(quadratic.keep(first.linear.program, &second.slots));
        Ok(Self { needed: [first.linear.needed(results), second], first, quadratic })
    }

    /// Fills `field` with the period's tangent, given a change of the inputs and one of tomorrow's values.
    fn tangent(&self, field: &mut Field, direction: Option<&[f64]>, values: Option<&[f64]>) {
        field.clear();
        direction.inspect(|direction| self.first.linear.seed(field, direction));
        values.inspect(|values| self.first.household.seed_tomorrow(field, values));
        self.first.linear.tangent(field, &self.needed[0]);
    }

    /// Shows `visit` the tangent for a unit change of one input 0, 1, 2, ... periods ahead, and tomorrow's values in it.
    fn sweep_news(&self, input: usize, horizon: usize, mut visit: impl FnMut(&Field, &[f64])) {
        let (household, mut field) = (self.first.household, self.first.linear.field());
        let (direction, mut values) = (self.first.unit(input), household.zero_values());
        for ahead in 0..horizon {
            self.tangent(&mut field, (ahead == 0).then_some(&direction), (ahead > 0).then_some(&values));
            visit(&field, &values);
            household.read_today(&field, &mut values);
        }
    }
}

impl SecondOrderPeriod<'_> {
    /// For each of `outputs`, entry `[t, k, m]` is `d²Y_t / da_k db_m`.
    pub fn tensors(
        &self,
        inputs: [usize; 2],
        outputs: &[usize],
        horizon: usize,
    ) -> Result<Vec<Array3<f64>>, Error> {
        let tensors = tensors(&Expanded::new(self, &inputs, outputs)?, positions(inputs), horizon);
        self.check(tensors.iter().map(|tensor| tensor.iter()).zip(outputs))?;
        Ok(tensors)
    }

    /// The slices of [`Self::tensors`] at one date.
    pub fn at_date(
        &self,
        inputs: [usize; 2],
        outputs: &[usize],
        horizon: usize,
        date: usize,
    ) -> Result<Vec<Array2<f64>>, Error> {
        let slices = at_date(&Expanded::new(self, &inputs, outputs)?, positions(inputs), horizon, date);
        self.check(slices.iter().map(|slice| slice.iter()).zip(outputs))?;
        Ok(slices)
    }

    /// The Hessian of `Σ_{t<T} Bᵗ weights·Y_t + Bᵀ λ·D_T + φ·v_0`, for each pair of `inputs`.
    pub fn discounted(
        &self,
        inputs: &[usize],
        weights: &[f64],
        discount: f64,
        horizon: usize,
    ) -> Result<Vec<Vec<Array2<f64>>>, Error> {
        let outputs: Vec<usize> = (0..weights.len()).filter(|output| weights[*output] != 0.0).collect();
        let period = Expanded::new(self, inputs, &outputs)?;
        let multipliers = period.first.multipliers(weights, discount, true)?;
        let hessians = discounted_hessians(&Discounted::new(&period, &multipliers), inputs.len(), horizon);
        self.check(hessians.iter().flatten().map(|hessian| hessian.iter()).zip(outputs.iter().cycle()))?;
        Ok(hessians)
    }

    fn check<'a>(
        &self,
        mut results: impl Iterator<Item = (impl Iterator<Item = &'a f64>, &'a usize)>,
    ) -> Result<(), Error> {
        match results
            .find_map(|(mut entries, output)| entries.any(|entry| !entry.is_finite()).then_some(output))
        {
            Some(output) => {
                Err(Error::DerivativeNotFinite { output: self.household.outputs()[*output].clone() })
            }
            None => Ok(()),
        }
    }
}

/// Equal inputs share one sweep.
fn positions([a, b]: [usize; 2]) -> [usize; 2] {
    [0, usize::from(a != b)]
}
