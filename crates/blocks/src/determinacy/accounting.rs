//! The part of the cokernel that is only accounting.
//!
//! By the households' budgets, excess demand for goods has a present value of zero, whatever the unknowns do. So a model
//! that clears goods instead of assets has the weights `y(t) = zᵗ u` in its cokernel, with `z = 1 / (1 + r)`. So has one
//! that adds up foreign assets from the trade balance. Neither has fewer solutions for that.
//!
//! Such weights are orthogonal to every column of the Jacobian: `u' M(z) = 0`, where `M` holds the present values of the
//! conditions' responses to the unknowns. One irregular path of each unknown makes `M` square, and its zeros are the
//! candidates. A second path of each tests them.
//!
//! An explosive root that no unknown can reach passes that test too. What marks a budget is that households enter it,
//! and cannot break it: some change in their behaviour moves its terms, and leaves their present value at zero. News
//! is such a change, since it moves choices and no income.

use seqspace_linalg::max_abs;

use super::budget::Budget;
use super::candidate::{Candidate, Direction};
use super::experiments::{Behaviour, Experiments};
use crate::graph::{System, Var};
use crate::linear::Linearisation;
use crate::thresholds::{BUDGET_LEAK, EXACTLY_SINGULAR};

/// The budgets that a model's conditions hold among them.
#[derive(Default)]
pub(crate) struct Accounting {
    pub budgets: Vec<Budget>,
    /// Whether longer Jacobians might change their number.
    pub is_unsure: bool,
    /// Whether there is a direction in the cokernel that no behaviour was seen to enter. Parameters may show some.
    pub wants_parameters: bool,
    /// An unknown that explodes along such a direction, if that is in the cokernel beyond doubt.
    pub explosive: Option<Var>,
}

impl Accounting {
    /// Finds the budgets whose discount factor is below `radius`. Any parameters that move in `linearisation` serve as
    /// changes of behaviour too.
    pub fn new(system: &System, linearisation: &Linearisation, radius: f64) -> Self {
        let mut found = Self::default();
        let Some(experiments) = Experiments::new(system, linearisation) else { return found };
        let zeros = experiments.zeros(experiments.dates).below(radius);
        if zeros.is_empty() {
            return found;
        }
        let both = experiments.both();
        let mut behaviour: Option<Behaviour> = None;
        let mut directions: Vec<Direction> = Vec::new();
        for z in zeros {
            // Test the zero, on all the dates and on three quarters of them.
            let fewer = (3 * experiments.dates).div_ceil(4);
            let earlier = experiments.zeros(fewer).refine(z).unwrap_or(z);
            let pair = Candidate::new(z, &both, experiments.dates).zip(Candidate::new(earlier, &both, fewer));
            let Some((candidate, rough)) = pair else { continue };
            // What later dates would add shrinks at least as fast as they are discounted.
            let shrinks = z.powi((experiments.dates - fewer) as i32);
            let error = |now: f64, before: f64| (now - before).abs() * shrinks / (1.0 - shrinks);
            let may_vanish =
                |(&now, &before): (&f64, &f64)| now > BUDGET_LEAK && now - error(now, before) <= BUDGET_LEAK;
            found.is_unsure |= candidate.svd.values.iter().zip(&rough.svd.values).any(may_vanish);
            let count = candidate.svd.values.iter().filter(|value| **value <= BUDGET_LEAK).count();
            if count == 0 {
                continue;
            }

            // No news may break it. A parameter may, since it need not be behaviour: it may be a gift.
            let Behaviour { news, parameters } = behaviour.get_or_insert_with(|| experiments.on_behaviour());
            let misses = candidate.misses(count, news, experiments.dates);
            found.is_unsure |= misses.iter().zip(&rough.misses(count, news, fewer)).any(may_vanish);
            if max_abs(&misses) > BUDGET_LEAK {
                continue;
            }
            let misses = candidate.misses(count, parameters, experiments.dates);
            let balanced =
                parameters.iter().zip(misses).filter(|(_, miss)| *miss <= BUDGET_LEAK).map(|(it, _)| it);

            // Keep the directions that behaviour enters.
            let entered = candidate.entered(count, news.iter().chain(balanced), experiments.dates);
            log::debug!(
                "determinacy, at z = {z:.8} a cokernel of {count}, of which {} accounting",
                entered.ncols()
            );
            found.wants_parameters |= entered.ncols() < count;
            found.is_unsure |= entered.ncols() > 0 && z + (z - earlier).abs() >= radius;
            let exact = candidate.svd.values.iter().filter(|value| **value < EXACTLY_SINGULAR).count();
            if entered.ncols() < exact {
                found.explosive = candidate.growing_unknown().map(|at| system.flat().unknowns[at]);
            }
            let new = candidate.beside(&directions, entered);
            directions.extend(new);
        }
        found.budgets = experiments.budgets(&directions);
        found
    }
}
