//! Planners before and on a bound.
//!
//! A successor on a bound does not react, so each planner up to the last such date has a `D` of its own. Those after
//! it are the stationary ones. So all the work is done among the paths that leave them content, which have as many
//! dimensions as there are instruments up to that date.

use ndarray::{Array2, s};
use seqspace_linalg::{DenseLu, product};

use super::{Markov, MarkovError, divided, first_columns, times};
use crate::discretion::condition::{Bundle, Conditions, evaluate};
use crate::size::peak;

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
struct Planner {
    gains: Conditions,
    holds: Conditions,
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
        let last = pins.iter().map(|pin| pin.date).max().unwrap_or(0);
        let failure = || {
            let names: std::collections::BTreeSet<_> =
                pins.iter().map(|pin| format!("`{}`", pin.name)).collect();
            MarkovError::CannotHold { names: Vec::from_iter(names).join(", "), date: last }
        };
        if last >= self.dates || pins.iter().any(|pin| pin.rule >= count) {
            return Err(failure());
        }
        let size = count * (last + 1);
        let moves = self.late.factors.solve(first_columns(count * self.dates, size).view());
        let basis = times(&self.jacobians, moves.view());
        let mut planners: Vec<Planner> = Vec::new();
        for date in (0..=last).rev() {
            let own: Vec<&Pin> = pins.iter().filter(|pin| pin.date == date).collect();
            planners.insert(0, self.planner(&own, &planners, &moves, &basis).ok_or_else(failure)?);
        }

        let holds: Vec<_> = planners.iter().map(|planner| &planner.holds).collect();
        let mut missed = -evaluate(&holds, count, &paths, 1);
        pins.iter().for_each(|pin| missed[[count * pin.date + pin.rule, 0]] += pin.deviation);
        let factors = DenseLu::new(evaluate(&holds, count, &basis, size)).map_err(|_| failure())?;
        let weights = factors.solve(missed.view());
        *step += &product(moves.view(), weights.view());
        paths.iter_mut().zip(times(&basis, weights.view())).for_each(|(path, moved)| *path += &moved);
        let gains =
            evaluate(&Vec::from_iter(planners.iter().map(|planner| &planner.gains)), count, &paths, 1);
        Ok(pins.iter().map(|pin| gains[[count * pin.date + pin.rule, 0]]).collect())
    }

    /// The planner who holds `pins` and precedes `successors`. The instruments `moves` give the paths `basis`.
    fn planner(
        &self,
        pins: &[&Pin],
        successors: &[Planner],
        moves: &Array2<f64>,
        basis: &Bundle,
    ) -> Option<Planner> {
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
            if peak(moved.slice(s![now..=now, ..])) <= 1e-12 * peak(moved.view()) {
                return None;
            }
            choices.row_mut(pin.rule).assign(&moved.row(now));
        }
        let weights = divided(&weights, choices.view())?;
        let gains = self.loss.conditions(&times(basis, weights.view()));
        let mut holds = gains.clone();
        pins.iter().zip(variables).for_each(|(pin, variable)| holds.replace(pin.rule, variable, now));
        Some(Planner { gains, holds })
    }
}
