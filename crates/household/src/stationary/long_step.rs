//! A short cut to the fixed point of an implicit value, such as that of an HJB equation.
//!
//! Its equation `r(u, v') = 0` is solved with `v' + θ (u - v')` in place of `v'`. That stretches the time step
//! by `1 / (1 - θ)`, and at `θ = 1` it is the stationary equation itself, for one banded solve per Newton step.

use seqspace_expr::Id;
use seqspace_linalg::{axpy, max_abs};

use super::Stationary;
use crate::arrays::{Equation, Read, Slot, Source, Via};
use crate::error::Error;
use crate::household::Household;
use crate::language::Layout;
use crate::linear::{Linear, Rules};
use crate::program::{Causes, Frame, Program};
use crate::schedule::schedule;
use crate::shape::Shape;

const GROWTH: f64 = 8.0;
/// From this stretch the next step is the stationary equation.
const LONGEST: f64 = 2e3;
/// How near a singular matrix is factored, when it is only a means of refinement.
const NEAR_SINGULAR: f64 = 1e-9;
const MAX_STEPS: usize = 60;

#[derive(Debug)]
pub(crate) struct LongStep {
    program: Program,
    theta: Slot,
    today: Slot,
    tomorrow: Slot,
}

impl LongStep {
    /// `None` unless the household's only value is implicit.
    pub fn new(layout: &Layout) -> Option<LongStep> {
        let [value] = layout.values.as_slice() else { return None };
        let (today, tomorrow) = (value.today.slot, value.tomorrow);
        let Source::Implicit(equation) = &layout.arrays.sources[today] else { return None };
        let mut arrays = layout.arrays.clone();
        let theta = arrays.add(Source::Setting, Shape::SCALAR);
        let mut images: Vec<Id> = Vec::new();
        for Read { slot, via } in arrays.reads.clone() {
            let mut image = arrays.read(slot, via);
            if slot == tomorrow {
                let names = [
                    ("next", image),
                    ("u", arrays.read(today, via)),
                    ("theta", arrays.read(theta, Via::Same)),
                ];
                image = arrays.graph.template("(1 - theta) * next + theta * u", &names).ok()?;
            }
            images.push(image);
        }
        let residual = arrays.graph.substitute(&[equation.residual], |_, leaf| images[leaf as usize])[0];
        arrays.solve(today, Equation { residual, ..*equation.clone() });
        Some(LongStep { program: schedule(&arrays, &[today], &[]).ok()?, theta, today, tomorrow })
    }

    fn run(&self, frame: &mut Frame, values: &[f64], theta: f64) -> Result<(), Error> {
        frame.set(self.theta, &[theta], Causes::SETTING);
        frame.set(self.tomorrow, values, Causes::TOMORROW);
        self.program.run(frame)
    }

    /// Brings `values` as near the fixed point as it can, lengthening the step while Newton's method holds.
    /// Returns the number of steps tried.
    pub fn solve(&self, x: &[f64], values: &mut [f64], warm: bool) -> usize {
        let mut frame = self.program.frame(x);
        let mut stretch = if warm { LONGEST } else { 1.0 };
        for count in 1..MAX_STEPS {
            let last = stretch >= LONGEST;
            if self.run(&mut frame, values, if last { 1.0 } else { 1.0 - 1.0 / stretch }).is_ok() {
                values.copy_from_slice(&frame.arrays[self.today]);
                stretch *= GROWTH;
                if last {
                    return count;
                }
            } else if stretch <= 1.0 {
                return count;
            } else {
                stretch = (stretch.min(LONGEST) / (GROWTH * GROWTH)).max(1.0);
            }
        }
        MAX_STEPS
    }

    /// Solves `B φ = step(φ) + source`, where `step` is `f_vᵀ`, by refinement with the adjoint of a long step:
    /// `(I - θ f_vᵀ)⁻¹ = I + θ / (1 - θ) (du/dv')ᵀ`. If that is singular at `θ = 1 / B`, `φ` sums to zero for each type.
    pub fn promise(
        &self,
        household: &Household,
        stationary: &Stationary,
        step: &mut dyn FnMut(&mut Vec<f64>),
        source: &[f64],
        discount: f64,
        is_singular: bool,
    ) -> Result<Vec<f64>, Error> {
        let (theta, values) = ((1.0 - NEAR_SINGULAR) / discount, household.values_of(&stationary.frame));
        let mut frame = self.program.frame(&stationary.x);
        frame.hold(self.today, &values);
        self.run(&mut frame, &values, theta)?;
        let linear = Linear::new(&self.program, &Rules::new(&self.program, Causes::TOMORROW), &frame)?;
        let resolve = |residual: &mut Vec<f64>| {
            let mut field = linear.field();
            field.add(self.today, theta / (1.0 - theta), residual);
            linear.adjoint(&mut field);
            axpy(residual, 1.0, field.entry(self.tomorrow, values.len()));
        };
        let mut neutral = stationary.mass.clone();
        resolve(&mut neutral);
        let (mut promise, mut size) = (vec![0.0; values.len()], f64::NAN);
        for _ in 0..MAX_STEPS {
            let mut residual = promise.clone();
            step(&mut residual);
            axpy(&mut residual, -discount, &promise);
            axpy(&mut residual, 1.0, source);
            if is_singular {
                household.remove_totals(&mut residual, &neutral);
            }
            let before = std::mem::replace(&mut size, max_abs(&residual));
            if size == 0.0
                || (size > 0.5 * before && size <= 1e-11 * (max_abs(source) + max_abs(&promise)) + 1e-15)
            {
                return Ok(promise);
            }
            resolve(&mut residual);
            axpy(&mut promise, 1.0 / discount, &residual);
            if is_singular {
                household.remove_totals(&mut promise, &neutral);
            }
        }
        Err(Error::Krylov { what: "the timeless promise", residual: size, iterations: MAX_STEPS })
    }

    /// The change of the stationary values along each direction of the inputs.
    pub fn slopes(
        &self,
        x: &[f64],
        values: &[f64],
        active: Causes,
        directions: &[Vec<f64>],
    ) -> Result<Vec<Vec<f64>>, Error> {
        let mut frame = self.program.frame(x);
        self.run(&mut frame, values, 1.0)?;
        let linear = Linear::new(&self.program, &Rules::new(&self.program, active), &frame)?;
        let slope = |direction: &Vec<f64>| {
            let mut field = linear.field();
            linear.seed(&mut field, direction);
            linear.tangent(&mut field, &linear.needed([self.today]));
            std::mem::take(field.entry(self.today, values.len()))
        };
        Ok(directions.iter().map(slope).collect())
    }
}
