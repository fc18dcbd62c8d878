//! The implicit step, `r(u, inputs) = 0`, by Newton's method: point by point, or with a banded Jacobian.
//!
//! On an upwind HJB equation the envelope theorem makes Newton's method the same as policy iteration.

use seqspace_expr::{Leaf, Operand, Place, Tape};
use seqspace_linalg::{axpy, max_abs, vectorised};

use super::{Band, BandFactor, Kernel};
use crate::arrays::{Axes, Shape, Slot};
use crate::error::Error;
use crate::frame::{Access, Frame};

/// A mask is mostly false, so it is scanned this many points at a time.
const SCAN: usize = 32;
/// Newton steps, halved ones included. More would only delay the error for an equation with no solution.
const MAX_ITERATIONS: usize = 120;
/// A Newton step this small, relative to the unknown, leaves an error of about its square.
const LAST_STEP: f64 = 1e-10;

#[derive(Debug)]
pub(crate) struct Implicit {
    /// Its one root is the residual, and its one output the unknown.
    pub kernel: Kernel,
    /// The taps that read the unknown.
    own: Vec<usize>,
    /// The residual, then its derivative for each of `own`.
    newton: Tape,
    /// `None` if each point reads only itself.
    band: Option<Band>,
    pub start: Slot,
    pub mask: Slot,
    place: Place,
}

/// The Jacobian of the residual in the unknown, ready to solve with.
pub(crate) enum Factor {
    /// Minus one over each derivative.
    Diagonal(Vec<f64>),
    Band(BandFactor),
}

impl Factor {
    /// Replaces `residual` by the change of the unknown that offsets it.
    pub fn offset(&self, residual: &mut [f64], transposed: bool) {
        match self {
            Self::Diagonal(factors) => vectorised(
                #[inline(always)]
                || {
                    for (value, factor) in residual.iter_mut().zip(factors) {
                        *value *= factor;
                    }
                },
            ),
            Self::Band(negated) => negated.solve(residual, transposed),
        }
    }
}

impl Implicit {
    pub fn new(
        mut kernel: Kernel,
        start: Slot,
        mask: Slot,
        place: Place,
        axes: &Axes,
        shape: Shape,
    ) -> Result<Implicit, Error> {
        let own: Vec<usize> =
            (0..kernel.taps.len()).filter(|&tap| kernel.taps[tap].slot == kernel.outputs[0]).collect();
        let mut outputs = kernel.roots.clone();
        outputs.extend(own.iter().map(|&tap| kernel.graph.derivative(kernel.roots[0], tap as Leaf)));
        let same: Vec<u32> = (0..kernel.len as u32).collect();
        let points = |&tap: &usize| {
            if let Access::Fixed(index) | Access::Cycle(index, _) = &kernel.taps[tap].access {
                index
            } else {
                &same[..]
            }
        };
        let neighbours: Vec<&[u32]> = own.iter().map(points).collect();
        let band = (neighbours != [&same]).then(|| Band::new(axes, shape, &neighbours)).transpose()?;
        Ok(Implicit { newton: Tape::compile(&kernel.graph, &outputs), kernel, own, band, start, mask, place })
    }

    pub fn unknown(&self) -> Slot {
        self.kernel.outputs[0]
    }

    fn error(&self, residual: f64) -> Error {
        Error::Implicit { residual, place: self.place.clone() }
    }

    /// The residual at the frame's unknown and, if it is finite, the Jacobian there.
    pub fn linearise(&self, frame: &Frame) -> Result<(Vec<f64>, Factor), Error> {
        let mut results = vec![Vec::new(); 1 + self.own.len()];
        self.kernel.evaluate(&self.newton, frame, &mut results);
        let residual = results.remove(0);
        let size = max_abs(&residual);
        let factor = match &self.band {
            _ if !size.is_finite() => None,
            None => results
                .pop()
                .map(|derivatives| Factor::Diagonal(derivatives.into_iter().map(|it| -1.0 / it).collect())),
            Some(band) => {
                let derivatives: Vec<&[f64]> = results.iter().map(Vec::as_slice).collect();
                band.factor(&derivatives, -1.0, |_| 0.0).map(Factor::Band)
            }
        };
        Ok((residual, factor.ok_or_else(|| self.error(size))?))
    }

    pub fn run(&self, frame: &mut Frame) -> Result<(), Error> {
        let slots = [self.unknown(), self.start];
        let [unknown, start] =
            frame.arrays.get_disjoint_mut(slots).expect("scheduling refuses a start that reads its unknown");
        unknown.copy_from_slice(start);
        if self.band.is_some() { self.solve_together(frame) } else { self.solve_each(frame) }
    }

    /// Halves a step only if it leads outside the domain: policy iteration need not lower the residual.
    fn solve_together(&self, frame: &mut Frame) -> Result<(), Error> {
        let mut taken: Vec<f64> = Vec::new();
        let mut size = f64::NAN;
        for iteration in 0..MAX_ITERATIONS {
            let linearised = self.linearise(frame);
            let unknown = &mut frame.arrays[self.unknown()];
            match linearised {
                Ok((mut step, factor)) => {
                    size = max_abs(&step);
                    log::trace!("implicit step: iteration {iteration}, residual {size:.3e}");
                    factor.offset(&mut step, false);
                    axpy(unknown, 1.0, &step);
                    if max_abs(&step) <= LAST_STEP * max_abs(unknown) {
                        return Ok(());
                    }
                    taken = step;
                }
                Err(error) if taken.is_empty() => return Err(error),
                Err(_) => {
                    for step in taken.iter_mut() {
                        *step *= 0.5;
                    }
                    axpy(unknown, -1.0, &taken);
                }
            }
        }
        Err(self.error(size))
    }

    /// The points at which the equation is to hold.
    fn masked_points(&self, frame: &Frame) -> Vec<usize> {
        let mut points = Vec::new();
        for (start, mask) in (0..).step_by(SCAN).zip(frame.arrays[self.mask].chunks(SCAN)) {
            if mask.iter().fold(0, |any, holds| any | holds.to_bits()) != 0 {
                points
                    .extend((start..).zip(mask).filter(|(_, holds)| **holds != 0.0).map(|(point, _)| point));
            }
        }
        points
    }

    /// Works on the masked points alone, and halves a step wherever the residual grows.
    fn solve_each(&self, frame: &mut Frame) -> Result<(), Error> {
        let points = self.masked_points(frame);
        let compress = |tap: usize| {
            let operand = self.kernel.operand(tap, frame);
            points.iter().map(|&point| operand.at(point)).collect::<Vec<f64>>()
        };
        let mut operands: Vec<Vec<f64>> = (0..self.kernel.taps.len()).map(compress).collect();
        let scale = max_abs(&operands[self.own[0]]);
        // Each point's last step, and its least residual so far.
        let mut taken = vec![0.0; points.len()];
        let mut least = vec![f64::INFINITY; points.len()];
        for iteration in 1..=MAX_ITERATIONS {
            // A root at zero, from a start at zero, has no size to judge a step by. It is accepted only at the end,
            // so that an unknown in tiny units is solved like any other.
            let rounding = if iteration == MAX_ITERATIONS { f64::EPSILON } else { 0.0 };
            let results = self.newton.arrays(points.len(), &|leaf| Operand::Array(&operands[leaf as usize]));
            let mut solved = true;
            for (k, unknown) in operands[self.own[0]].iter_mut().enumerate() {
                let residual = results[0][k];
                let derivative = results[1][k];
                let step = if residual == 0.0 { 0.0 } else { -residual / derivative };
                let close =
                    step.abs() <= LAST_STEP * (unknown.abs() + scale) + rounding && derivative.is_finite();
                solved &= close;
                if close || (residual.abs() < least[k] && step.is_finite()) {
                    least[k] = residual.abs();
                    taken[k] = step;
                    *unknown += step;
                } else {
                    taken[k] *= 0.5;
                    *unknown -= taken[k];
                }
            }
            if solved {
                let unknown = &mut frame.arrays[self.unknown()];
                for (&point, value) in points.iter().zip(&operands[self.own[0]]) {
                    unknown[point] = *value;
                }
                return Ok(());
            }
        }
        Err(self.error(max_abs(&least)))
    }
}
