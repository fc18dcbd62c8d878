//! Planners before and on a bound.
//!
//! A successor on a bound does not react, so each planner up to the last such date has a `D` of its own. Those after
//! it are the stationary ones. So all the work is done among the paths that leave them content, which have as many
//! dimensions as there are instruments up to that date.

use ndarray::{Array2, s};
use seqspace_linalg::{DenseLu, product};

use super::{Markov, MarkovError, divided, first_columns, times};
use crate::discretion::condition::{Bundle, PlannerConditions, evaluate};
use crate::size::peak;

/// An instrument cannot hold a variable that it moves at once by less than this share of its peak effect. That is the
/// rounding error of a zero.
const NO_IMPACT: f64 = 1e-12;

/// A variable that one planner must hold at a level, with one of its instruments.
#[derive(Clone, Debug)]
pub struct Pin {
    /// The variable: one of those that the [`Loss`](super::Loss) was told to follow.
    pub name: String,
    /// The position of the rule that gives way.
    pub rule: usize,
    /// The planner's date.
    pub date: usize,
    /// The level, as a deviation from the steady state.
    pub deviation: f64,
}

/// What one planner gains from each of its choices, and what it makes zero: the gain, or the move of a pinned variable.
struct DatedPlanner {
    gains: PlannerConditions,
    holds: PlannerConditions,
}

impl Markov {
    /// Changes `step`, which gives the `paths` with no bound, so that `pins` hold. Returns the gain at each.
    pub(super) fn hold(
        &self,
        pins: &[Pin],
        mut paths: Bundle,
        step: &mut Array2<f64>,
    ) -> Result<Vec<f64>, MarkovError> {
        let count = self.instruments.len();
        let last = pins.iter().map(|pin| pin.date).max().expect("planners are pinned only if there is a pin");
        let cannot_hold = || {
            let names: std::collections::BTreeSet<_> =
                pins.iter().map(|pin| format!("`{}`", pin.name)).collect();
            MarkovError::CannotHold { names: Vec::from_iter(names).join(", "), date: last }
        };
        if last >= self.dates || pins.iter().any(|pin| pin.rule >= count) {
            return Err(cannot_hold());
        }
        let size = count * (last + 1);
        let moves = self.late.factors.solve(first_columns(count * self.dates, size).view());
        let basis = times(&self.jacobians, moves.view());
        let mut planners: Vec<DatedPlanner> = Vec::new();
        for date in (0..=last).rev() {
            let own: Vec<&Pin> = pins.iter().filter(|pin| pin.date == date).collect();
            planners.insert(0, self.planner(&own, &planners, &moves, &basis).ok_or_else(cannot_hold)?);
        }

        let holds: Vec<_> = planners.iter().map(|planner| &planner.holds).collect();
        let mut missed = -evaluate(&holds, count, &paths, 1);
        for pin in pins {
            missed[[count * pin.date + pin.rule, 0]] += pin.deviation;
        }
        let factors = DenseLu::new(evaluate(&holds, count, &basis, size)).map_err(|_| cannot_hold())?;
        let weights = factors.solve(missed.view());
        *step += &product(moves.view(), weights.view());
        for (path, moved) in paths.iter_mut().zip(times(&basis, weights.view())) {
            *path += &moved;
        }
        let gains =
            evaluate(&Vec::from_iter(planners.iter().map(|planner| &planner.gains)), count, &paths, 1);
        Ok(pins.iter().map(|pin| gains[[count * pin.date + pin.rule, 0]]).collect())
    }

    /// The planner who holds `pins` and precedes `successors`. The instruments `moves` give the paths `basis`.
    fn planner(
        &self,
        pins: &[&Pin],
        successors: &[DatedPlanner],
        moves: &Array2<f64>,
        basis: &Bundle,
    ) -> Option<DatedPlanner> {
        let count = self.instruments.len();
        let now = self.loss.lag;
        let size = count * (successors.len() + 1);
        // The first rows only scale the deviations, which are rescaled below.
        let rows: Vec<_> =
            [&self.conditions].into_iter().chain(successors.iter().map(|it| &it.holds)).collect();
        let factors = DenseLu::new(evaluate(&rows, count, basis, size)).ok()?;
        let weights = factors.solve(first_columns(size, count).view());
        let deviations = times(basis, weights.view());

        // Each choice moves one pinned variable or one free intercept, and leaves the others alone.
        let mut choices = product(moves.slice(s![..count, ..size]), weights.view());
        let variables = pins.iter().map(|pin| self.loss.position(&pin.name)).collect::<Option<Vec<_>>>()?;
        for (pin, &variable) in pins.iter().zip(&variables) {
            let moved = &deviations[variable];
            if peak(moved.slice(s![now..=now, ..])) <= NO_IMPACT * peak(moved.view()) {
                return None;
            }
            choices.row_mut(pin.rule).assign(&moved.row(now));
        }
        let weights = divided(&weights, choices.view())?;
        let gains = self.loss.conditions(&times(basis, weights.view()));
        let mut holds = gains.clone();
        for (pin, variable) in pins.iter().zip(variables) {
            holds.replace(pin.rule, variable, now);
        }
        Some(DatedPlanner { gains, holds })
    }
}
