//! Each household's value, and changes of it in consumption equivalents.

use std::f64::consts::PI;

use rayon::prelude::*;
use seqspace_fakenews::Timing;
use seqspace_linalg::{axpy, dot, max_abs, norm};

use crate::error::Error;
use crate::frame::{Dependencies, Frame};
use crate::household::Household;
use crate::stationary::{Stationary, fixed_point};
use crate::transition::Operator;

/// The degree of the polynomial in the logarithm of consumption's scale. Even, so that one node is no change.
const DEGREE: usize = 14;
/// The widths of that logarithm to try, until one holds every household's equivalent.
const WIDTHS: [f64; 5] = [0.01, 0.05, 0.25, 1.0, 2.5];

/// The value's residual, as a share of the norm of utility over `1 - discount`. It is near the rounding error, since a
/// consumption equivalent comes from small differences of values.
const VALUE_TOLERANCE: f64 = 2e-14;

impl Household {
    /// One period of `V = u + discount K V'`, or of `V = K (u + discount V')`.
    pub(crate) fn value_back(
        &self,
        frame: &Frame,
        operator: &Operator,
        with_utility: bool,
        value: &mut Vec<f64>,
    ) {
        let Some(welfare) = &self.layout.welfare else { return };
        if welfare.timing == Timing::Start {
            operator.pull(value, &mut Vec::new());
        }
        for (value, discount) in value.iter_mut().zip(&frame.arrays[welfare.discount]) {
            *value *= discount;
        }
        if with_utility {
            axpy(value, 1.0, &frame.arrays[welfare.utility.slot]);
        }
        if welfare.timing == Timing::End {
            operator.pull(value, &mut Vec::new());
        }
    }

    /// The stationary value, under the same choices but with consumption multiplied by `scale`.
    pub(crate) fn stationary_value(&self, stationary: &Stationary, scale: f64) -> Result<Vec<f64>, Error> {
        let welfare = self.layout.welfare.as_ref().ok_or(Error::Missing("welfare"))?;
        let mut frame = self.evaluate_steps(&stationary.frame)?;
        frame.set(welfare.extra, &[scale - 1.0], Dependencies::SETTING);
        self.every_step()?.run(&mut frame)?;
        self.check_finite(&frame, [&welfare.utility].into_iter())?;
        let discount = max_abs(&frame.arrays[welfare.discount]);
        if discount.is_nan() || discount >= 1.0 {
            return Err(Error::Discount { discount });
        }
        let operator = self.layout.transition.operator(&stationary.weights)?.repeated();
        let mut value = vec![0.0; self.states()];
        let mut flow = vec![0.0; self.states()];
        self.value_back(&frame, &operator, true, &mut flow);
        let mut periods = |value: &mut Vec<f64>, count| {
            for _ in 0..count {
                self.value_back(&frame, &operator, false, value);
            }
        };
        let tolerance = VALUE_TOLERANCE * norm(&flow) / (1.0 - discount);
        fixed_point("the value", &mut periods, Some(&flow), &mut value, tolerance)?;
        Ok(value)
    }

    /// Prepares to express `values`, one for each state, as permanent changes of consumption in `baseline`.
    ///
    /// # Errors
    /// If the household has no `welfare` entry, its value cannot be found, or no scale of consumption within reach
    /// gives each of `values`.
    pub fn equivalents(&self, baseline: &Stationary, values: &[f64]) -> Result<Equivalents, Error> {
        let at = |log_scale: f64| self.stationary_value(baseline, log_scale.exp());
        for width in WIDTHS {
            let low = at(-width)?;
            let high = at(width)?;
            let is_between =
                |(value, (low, high)): (&f64, (&f64, &f64))| (low..=high).contains(&value) && low < high;
            if values.iter().zip(low.iter().zip(&high)).all(is_between) {
                let nodes: Vec<f64> =
                    (0..=DEGREE).map(|k| width * (PI * (k as f64 / DEGREE as f64 - 0.5)).sin()).collect();
                let at_nodes = nodes.par_iter().map(|node| at(*node)).collect::<Result<_, _>>()?;
                return Ok(Equivalents { nodes, at_nodes, values: values.to_vec() });
            }
        }
        Err(Error::NoEquivalent)
    }
}

/// The baseline's value as a function of consumption's scale, by Chebyshev interpolation, and the values to match.
#[derive(Clone, Debug)]
pub struct Equivalents {
    nodes: Vec<f64>,
    at_nodes: Vec<Vec<f64>>,
    values: Vec<f64>,
}

impl Equivalents {
    /// The share by which each household's consumption would have to rise.
    pub fn each(&self) -> Vec<f64> {
        (0..self.values.len()).map(|state| self.solve(|values| values[state])).collect()
    }

    /// The common share that gives the same weighted sum of values.
    pub fn of_group(&self, weights: &[f64]) -> f64 {
        self.solve(|values| dot(weights, values))
    }

    /// Bisects for the share at which `measure` is the same for the baseline's values and the given ones.
    fn solve(&self, measure: impl Fn(&[f64]) -> f64) -> f64 {
        let target = measure(&self.values);
        let gaps: Vec<f64> = self.at_nodes.iter().map(|values| measure(values) - target).collect();
        let mut low = self.nodes[0];
        let mut high = self.nodes[DEGREE];
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = 0.5 * (low + high);
            if self.interpolate(&gaps, middle) < 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        high.exp_m1()
    }

    /// The barycentric formula.
    fn interpolate(&self, gaps: &[f64], at: f64) -> f64 {
        let mut numerator = 0.0;
        let mut denominator = 0.0;
        for (k, (node, gap)) in self.nodes.iter().zip(gaps).enumerate() {
            if at == *node {
                return *gap;
            }
            let size = if k % DEGREE == 0 { 0.5 } else { 1.0 };
            let sign = if k % 2 == 0 { 1.0 } else { -1.0 };
            let weight = size * sign / (at - node);
            numerator += weight * gap;
            denominator += weight;
        }
        numerator / denominator
    }
}
