//! A short cut to the fixed point of an implicit value, such as that of an HJB equation.
//!
//! Its equation `r(u, v') = 0` is solved with `v' + θ (u - v')` in place of `v'`. That stretches the time step
//! by `1 / (1 - θ)`, and at `θ = 1` it is the stationary equation itself, for one banded solve per Newton step.

use seqspace_expr::Id;

use crate::arrays::{Equation, Read, Shape, Slot, Source, Via};
use crate::error::Error;
use crate::frame::{Dependencies, Frame};
use crate::language::Layout;
use crate::linear::{Derivatives, Linear};
use crate::program::{Program, schedule};

/// The factor by which the stretch grows after a step that works. A larger one takes fewer steps, and fails more often.
const GROWTH: f64 = 8.0;
/// From this stretch, in time steps, the next step is the stationary equation.
const LONGEST: f64 = 2e3;
/// The most steps to try. Plain iteration goes on from wherever they end.
const MAX_LONG_STEPS: usize = 60;

/// The period of a household whose only value is implicit, with `θ` for a setting.
#[derive(Debug)]
pub(crate) struct LongTimeStep {
    pub program: Program,
    theta: Slot,
    pub today: Slot,
    pub tomorrow: Slot,
}

impl LongTimeStep {
    /// `None` unless the household's only value is implicit.
    pub fn new(layout: &Layout) -> Option<LongTimeStep> {
        let [value] = layout.values.as_slice() else { return None };
        let today = value.today.slot;
        let tomorrow = value.tomorrow;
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
                let blend = arrays.graph.template("(1 - theta) * next + theta * u", &names);
                image = blend.expect("the formula is valid, and its names are given");
            }
            images.push(image);
        }
        let residual = arrays.graph.substitute(&[equation.residual], |_, leaf| images[leaf as usize])[0];
        arrays.solve(today, Equation { residual, ..*equation.clone() });
        Some(LongTimeStep { program: schedule(&arrays, &[today], &[]).ok()?, theta, today, tomorrow })
    }

    /// One step back from tomorrow's `values`.
    pub fn run(&self, frame: &mut Frame, values: &[f64], theta: f64) -> Result<(), Error> {
        frame.set(self.theta, &[theta], Dependencies::SETTING);
        frame.set(self.tomorrow, values, Dependencies::TOMORROW);
        self.program.run(frame)
    }

    /// Brings `values` as near the fixed point as it can, lengthening the step while Newton's method holds.
    /// Returns the number of steps tried.
    pub fn solve(&self, x: &[f64], values: &mut [f64], warm: bool) -> usize {
        let mut frame = self.program.frame(x);
        let mut stretch = if warm { LONGEST } else { 1.0 };
        for count in 1..MAX_LONG_STEPS {
            let last = stretch >= LONGEST;
            let theta = if last { 1.0 } else { 1.0 - 1.0 / stretch };
            let is_solved = self.run(&mut frame, values, theta).is_ok();
            log::trace!("household values: long step {count}, theta {theta}, solved: {is_solved}");
            if is_solved {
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
        MAX_LONG_STEPS
    }

    /// The change of the stationary values along each direction of the inputs.
    pub fn derivatives(
        &self,
        x: &[f64],
        values: &[f64],
        active: Dependencies,
        directions: &[Vec<f64>],
    ) -> Result<Vec<Vec<f64>>, Error> {
        let mut frame = self.program.frame(x);
        self.run(&mut frame, values, 1.0)?;
        let linear = Linear::new(&self.program, &Derivatives::new(&self.program, active), &frame)?;
        let needed = linear.needed([self.today]);
        let derivative = |direction: &Vec<f64>| {
            let mut tangents = linear.zeros();
            linear.seed(&mut tangents, direction);
            linear.tangent(&mut tangents, &needed);
            std::mem::take(tangents.entry(self.today, values.len()))
        };
        Ok(directions.iter().map(derivative).collect())
    }
}
