//! A budget that the conditions hold among them: the test of a shock against it, and how to solve in spite of it.

use seqspace_linalg::max_abs;

use super::present_values::{Discounting, experiment};
use crate::error::Error;
use crate::graph::{FlatModel, Var};
use crate::linear::{Linearisation, Pin};
use crate::thresholds::BUDGET_LEAK;

/// A shock breaks a budget if it misses by this share of its terms. That is ten times the error of the weights.
const UNBALANCED: f64 = 10.0 * BUDGET_LEAK;
/// Effects that cancel within a condition leave rounding error, up to this share of their size.
const CANCELLED: f64 = 1e-12;
/// An error at date 0 grows at the rate of interest. Once the horizon lets it grow by this factor, the growing path is
/// pinned. Households' derivatives are good to about 1e-13, so until then their error stays below 1e-8.
const MOST_GROWTH: f64 = 1e5;

/// `Σ discountᵗ weights' conditions(t) = 0`, whatever the unknowns do.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    pub discount: f64,
    pub(super) weights: Vec<f64>,
    /// One over the size of each condition's terms. Relative to these, the weights have length 1.
    pub(super) shares: Vec<f64>,
    /// The condition with the most weight, and the unknown that moves most along the path that grows at this rate.
    pub condition: Var,
    pub(super) unknown: Var,
    /// A coefficient for that unknown in that condition, of the size of the others there.
    pub(super) coefficient: f64,
}

impl Budget {
    /// By the budget, the condition at date 0 follows from the later ones. Over a long horizon it gives way to another:
    /// that the unknown has stopped moving at the end.
    pub fn pin(&self) -> Pin {
        Pin {
            condition: self.condition,
            date: 0,
            form: vec![(self.unknown, -1, self.coefficient), (self.unknown, -2, -self.coefficient)],
            least_horizon: (MOST_GROWTH.ln() / -self.discount.ln()).ceil().max(2.0) as usize,
        }
    }

    /// The weights of the conditions, as shares of their terms.
    pub(super) fn relative_weights(&self) -> impl Iterator<Item = f64> {
        self.weights.iter().zip(&self.shares).map(|(weight, share)| weight / share)
    }

    /// Refuses paths, `given` to inputs or added to equations, whose direct effect has a present value.
    pub fn check(
        &self,
        flat: &FlatModel,
        linearisation: &Linearisation,
        given: &[(Var, Vec<f64>)],
    ) -> Result<(), Error> {
        let dates = linearisation.horizon;
        let effects = experiment(linearisation, &flat.conditions, given.to_vec(), dates);
        let mut sizes = vec![0.0; flat.variables.len()];
        for (var, path) in given {
            sizes[*var] = max_abs(path);
        }
        linearisation.add_term_sizes(&mut sizes);

        let discounting = Discounting::new(self.discount, dates + 1);
        let powers = discounting.powers();
        let mut value = 0.0;
        let mut terms = 0.0;
        let mut doubt = 0.0;
        for (row, effect) in effects.iter().enumerate().filter(|(_, effect)| !effect.is_empty()) {
            for (term, power) in effect.iter().zip(powers) {
                value += self.weights[row] * term * power;
                terms += self.shares[row] * term.abs() * power;
            }
            // Beyond the horizon the effect is taken to be no larger than in the last half of it.
            let beyond = max_abs(&effect[dates / 2..]) * powers[dates] / (1.0 - self.discount);
            doubt +=
                self.weights[row].abs() * beyond + CANCELLED * self.shares[row] * sizes[flat.conditions[row]];
        }
        if value.abs() > UNBALANCED * terms + doubt {
            return Err(self.broken(flat, value.abs() / terms));
        }
        Ok(())
    }

    /// The error for a path that misses this budget by a share of its terms.
    pub fn broken(&self, flat: &FlatModel, relative: f64) -> Error {
        let condition = flat.name(self.condition).to_owned();
        Error::Unbalanced { condition, rate: 1.0 / self.discount - 1.0, relative }
    }
}
