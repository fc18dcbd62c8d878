//! The discount factors between 0 and 1 at which a square matrix of present values `M(z)` is singular.
//!
//! Near any `z`, the steps `δ` that make `M(z) + δ M'(z)` singular are an eigenvalue problem. It gives all nearby zeros
//! at once, repeated ones too, and Newton's method refines each (Ruhe, "Algorithms for the nonlinear eigenvalue
//! problem"). The poles of `M` lie beyond 1, so that linear model holds over a distance of about `z (1 - z)`.

use num_complex::Complex64;
use seqspace_linalg::{DenseLu, eigenvalues};

use super::present_values::{Discounting, Experiment};

/// The highest interest rate per period at which zeros are sought. It allows for periods of a generation.
const HIGHEST_RATE: f64 = 16.0;
/// Each rate that is looked from is this share of the one before, so every zero is well within reach of one.
const RATE_RATIO: f64 = 0.5;
/// The eigenvalues are measured from a point this share of the reach away, since `M` itself may be singular.
const OFFSET: f64 = 0.013_7;
/// Newton's method ends with a step below this share of the reach. It converges quadratically, so the next would be
/// rounding error.
const LAST_STEP: f64 = 1e-7;
/// From within reach it needs about five steps. A search that takes twice as many has no real zero to find.
const MOST_STEPS: usize = 10;
/// A predicted zero is one that is already known if it is nearer to that than this share of the step to it. Looking from
/// each known zero then tells close neighbours apart.
const SAME_ZERO: f64 = 0.25;

/// `M(z)`, from as many experiments as there are conditions, in units that make them alike.
pub(super) struct Zeros<'a> {
    pub experiments: &'a [Experiment],
    pub dates: usize,
}

impl Zeros<'_> {
    /// The real zeros below `radius`, in increasing order. A repeated one may be listed any number of times.
    pub fn below(&self, radius: f64) -> Vec<f64> {
        let rates = std::iter::successors(Some(HIGHEST_RATE), |rate| Some(rate * RATE_RATIO));
        let mut pending: Vec<f64> =
            rates.map(|rate| 1.0 / (1.0 + rate)).take_while(|z| *z < radius).collect();
        let mut zeros: Vec<f64> = Vec::new();
        while let Some(from) = pending.pop() {
            for step in self.steps(from).into_iter().filter(|step| step.norm() < reach(from)) {
                let is_among = |zeros: &[f64], z: f64, within: f64| {
                    zeros.iter().any(|zero| (zero - z).abs() <= within.max(LAST_STEP * reach(z)))
                };
                if is_among(&zeros, from + step.re, SAME_ZERO * step.norm()) {
                    continue;
                }
                if let Some(zero) = self.refine(from + step.re).filter(|zero| !is_among(&zeros, *zero, 0.0)) {
                    zeros.push(zero);
                    // A matrix of polynomials has no more zeros than this, and rounding error must not add any.
                    pending.extend((zeros.len() < self.experiments.len() * self.dates).then_some(zero));
                }
            }
        }
        zeros.retain(|zero| *zero < radius);
        zeros.sort_by(f64::total_cmp);
        zeros
    }

    /// The zero that Newton's method finds from `z`. Error can split a double zero into a complex pair, so only the
    /// real part has to converge.
    pub fn refine(&self, mut z: f64) -> Option<f64> {
        for _ in 0..MOST_STEPS {
            let step = self.steps(z).into_iter().min_by(|a, b| a.norm().total_cmp(&b.norm()))?;
            let reach = reach(z);
            if step.norm() >= reach {
                return None;
            }
            z += step.re;
            if step.re.abs() <= LAST_STEP * reach {
                return Some(z);
            }
        }
        None
    }

    /// The steps from `z` to the zeros of the linear model.
    fn steps(&self, z: f64) -> Vec<Complex64> {
        let discounting = Discounting::new(z, self.dates);
        let slopes = discounting.slopes(self.experiments);
        let offset = OFFSET * reach(z);
        let Ok(lu) = DenseLu::new(discounting.values(self.experiments) + offset * &slopes) else {
            return Vec::new();
        };
        let inverted = eigenvalues(lu.solve(slopes.view()).view()).unwrap_or_default();
        inverted.into_iter().map(|value| offset - value.inv()).filter(|step| step.is_finite()).collect()
    }
}

fn reach(z: f64) -> f64 {
    z * (1.0 - z)
}
