//! The timeless promise: the stationary multiplier `φ` on the households' own recursion, `B φ = f_vᵀ φ + g`.
//!
//! If the values hold a value function that is discounted by `B`, that equation is singular: adding a distribution
//! to `φ` only rescales welfare. `φ` then sums to zero.

use seqspace_linalg::{axpy, max_abs, norm};

use crate::error::Error;
use crate::frame::Dependencies;
use crate::household::LongTimeStep;
use crate::linear::{Derivatives, Linear, Tangents};
use crate::news::LinearisedPeriod;
use crate::stationary::fixed_point;

const SUBJECT: &str = "the timeless promise";
/// The residual at which GMRES ends, as a share of the source's norm. A smaller one risks stalling on rounding error.
const PROMISE_TOLERANCE: f64 = 2e-12;
/// A value has the planner's discount factor if a unit of its level passes to the period before as `B`, within this.
const SAME_DISCOUNT: f64 = 1e-10;
/// The planner puts nothing on a value's level if the source sums to less than this share of its largest entry.
const LEVEL_SHARE: f64 = 1e-6;
/// Added to that allowance, as a share of the promise's unit, for a source that is all rounding error.
const LEVEL_FLOOR: f64 = 1e-12;
/// The share by which `θ` falls short of `1 / B`, where the long step may be singular. It only guides refinement.
const NEAR_SINGULAR: f64 = 1e-9;
/// Refinement ends at a residual that has stopped halving and is below this share of the largest entries of the source
/// and the promise.
const RESIDUAL_SHARE: f64 = 1e-11;
/// Added to that allowance, as a share of the promise's unit, for a source that is all rounding error.
const RESIDUAL_FLOOR: f64 = 1e-15;
/// Refinements before giving up: enough to halve the residual down to rounding error.
const MAX_PROMISE_REFINEMENTS: usize = 60;

impl LinearisedPeriod<'_> {
    /// Solves for `φ`, where `g` is the cotangent of tomorrow's values, and `worth` the size of `λ`.
    pub(super) fn promise(
        &self,
        cotangents: &Tangents,
        discount: f64,
        worth: f64,
    ) -> Result<Vec<f64>, Error> {
        let mut source = self.household.zero_values();
        self.household.read_tomorrow(cotangents, &mut source);
        let is_singular = self.check_levels(&source, discount, worth)?;
        match &self.household.long_step {
            Some(long_step) => self.promise_by_refinement(long_step, &source, discount, worth, is_singular),
            None => self.promise_by_gmres(&source, discount),
        }
    }

    /// Replaces `promise` by `f_vᵀ promise`.
    fn carry_promise(&self, promise: &mut [f64], scratch: &mut Tangents) {
        scratch.clear();
        self.household.seed_today(scratch, promise);
        self.linear.adjoint(scratch);
        self.household.read_tomorrow(scratch, promise);
    }

    /// Works in units that make each entry the effect of a relative change in the value.
    fn promise_by_gmres(&self, source: &[f64], discount: f64) -> Result<Vec<f64>, Error> {
        let household = self.household;
        let mut inverses = Vec::new();
        household.inverse_scales(&household.values_of(self.linear.frame), &mut inverses);
        let source: Vec<f64> =
            source.iter().zip(&inverses).map(|(source, inverse)| source / (inverse * discount)).collect();
        let mut scratch = self.linear.zeros();
        let mut carry = |promise: &mut Vec<f64>, count: usize| {
            for (promise, inverse) in promise.iter_mut().zip(&inverses) {
                *promise *= inverse;
            }
            for _ in 0..count {
                self.carry_promise(promise, &mut scratch);
            }
            let discount = discount.powi(count as i32);
            for (promise, inverse) in promise.iter_mut().zip(&inverses) {
                *promise /= inverse * discount;
            }
        };
        let mut promise = household.zero_values();
        let tolerance = PROMISE_TOLERANCE * norm(&source);
        let periods = fixed_point(SUBJECT, &mut carry, Some(&source), &mut promise, tolerance)?;
        log::debug!("household promise: solved in {periods} periods");
        Ok(promise.iter().zip(&inverses).map(|(promise, inverse)| promise * inverse).collect())
    }

    /// Refines with the adjoint of a long step: `(I - θ f_vᵀ)⁻¹ = I + θ / (1 - θ) (du/dv')ᵀ`. If that is singular at
    /// `θ = 1 / B`, `φ` sums to zero for each type.
    fn promise_by_refinement(
        &self,
        long_step: &LongTimeStep,
        source: &[f64],
        discount: f64,
        worth: f64,
        is_singular: bool,
    ) -> Result<Vec<f64>, Error> {
        let LinearisedPeriod { household, stationary, .. } = self;

        // The long step, linearised at the stationary values.
        let theta = (1.0 - NEAR_SINGULAR) / discount;
        let values = household.values_of(&stationary.frame);
        let mut frame = long_step.program.frame(&stationary.x);
        frame.hold(long_step.today, &values);
        long_step.run(&mut frame, &values, theta)?;
        let derivatives = Derivatives::new(&long_step.program, Dependencies::TOMORROW);
        let linear = Linear::new(&long_step.program, &derivatives, &frame)?;
        let resolve = |residual: &mut Vec<f64>| {
            let mut cotangents = linear.zeros();
            cotangents.add(long_step.today, theta / (1.0 - theta), residual);
            linear.adjoint(&mut cotangents);
            axpy(residual, 1.0, cotangents.entry(long_step.tomorrow, values.len()));
        };

        // One step of inverse iteration gives the null vector, if there is one.
        let mut null = stationary.mass.clone();
        resolve(&mut null);

        let mut scratch = self.linear.zeros();
        let mut promise = vec![0.0; values.len()];
        let unit = promise_unit(worth, &values);
        let mut size = f64::NAN;
        for refinement in 0..MAX_PROMISE_REFINEMENTS {
            let mut residual = promise.clone();
            self.carry_promise(&mut residual, &mut scratch);
            axpy(&mut residual, -discount, &promise);
            axpy(&mut residual, 1.0, source);
            if is_singular {
                household.remove_totals(&mut residual, &null);
            }
            let before = size;
            size = max_abs(&residual);
            let allowed = || RESIDUAL_SHARE * (max_abs(source) + max_abs(&promise)) + RESIDUAL_FLOOR * unit;
            if size == 0.0 || (size > 0.5 * before && size <= allowed()) {
                log::debug!("household promise: residual {size:.1e} after {refinement} refinements");
                return Ok(promise);
            }
            resolve(&mut residual);
            axpy(&mut promise, 1.0 / discount, &residual);
            if is_singular {
                household.remove_totals(&mut promise, &null);
            }
        }
        Err(Error::Krylov { what: SUBJECT, residual: size, iterations: MAX_PROMISE_REFINEMENTS })
    }

    /// Whether some value is discounted by `B`. Its level must then be worth nothing to the planner.
    fn check_levels(&self, source: &[f64], discount: f64, worth: f64) -> Result<bool, Error> {
        let states = self.household.states();
        let mut any = false;
        for (value, source) in self.household.layout.values.iter().zip(source.chunks(states)) {
            let mut tangents = self.linear.zeros();
            tangents.entry(value.tomorrow, states).fill(1.0);
            self.linear.tangent(&mut tangents, &self.linear.needed([value.today.slot]));
            let levels = tangents.entry(value.today.slot, states);
            let is_discounted = levels.iter().all(|level| (level - discount).abs() < SAME_DISCOUNT);
            let unit = promise_unit(worth, &self.linear.frame.arrays[value.tomorrow]);
            if is_discounted
                && source.iter().sum::<f64>().abs() > LEVEL_SHARE * max_abs(source) + LEVEL_FLOOR * unit
            {
                return Err(Error::LevelOfValue { name: value.today.name.clone() });
            }
            any |= is_discounted;
        }
        Ok(any)
    }
}

/// A promise turns values into the planner's objective, so its unit is the ratio of their sizes.
fn promise_unit(worth: f64, values: &[f64]) -> f64 {
    worth / max_abs(values).max(f64::MIN_POSITIVE)
}
