//! The planner's objective along any path, and the timeless penalty.

use std::collections::HashMap;

use ndarray::Array2;

use crate::dense::in_household;
use crate::error::Error;
use crate::flat::{Dated, Var};
use crate::results::Paths;
use crate::steady::SteadyState;

/// The two parts of what a timeless planner maximises, each less its steady-state value.
///
/// Every equation is counted at its stationary multiplier. That changes nothing on a nonlinear path, but makes the
/// sum of the two accurate to second order on a first-order one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Welfare {
    /// The discounted sum of the objective, with the worth of what is left at the horizon.
    pub discounted: f64,
    /// The equations dated before 0, and the households' values at date 0, at their stationary multipliers.
    pub penalty: f64,
    /// The discounted sum of the steady state's objective, at the path's discount factors.
    pub at_rest: f64,
    /// With no household: the share of all discounted flows that would lie past the horizon, if they stayed as they are.
    pub unvalued: f64,
}

impl SteadyState {
    /// Values `paths` at the multipliers of this [planned](Self::planned) steady state. The paths may come from its
    /// own dynamics, or from those of the economy that [supports](Self::supporting) it.
    pub fn welfare(&self, paths: &Paths) -> Result<Welfare, Error> {
        let (system, values) = (&self.system().0, &self.0.values);
        let planned = system
            .flat
            .planned
            .as_ref()
            .filter(|planned| planned.has_conditions())
            .ok_or(Error::NoPlanner)?;
        let (horizon, reach) = (
            paths.deviations.first().map_or(0, Vec::len),
            system.reach().into_iter().flatten().fold(1, usize::max),
        );
        let dates = horizon + 2 * reach;
        // Levels from date -2 reach on, to be read by the equations from date -reach on.
        let padded = |var: Var| {
            let mut levels = vec![values[var]; dates + 2 * reach];
            let (before, after) = levels.split_at_mut(2 * reach);
            let history = before.iter_mut().rev().zip(paths.history.get(var).into_iter().flatten());
            history
                .chain(after.iter_mut().zip(paths.deviations.get(var).into_iter().flatten()))
                .for_each(|(level, moved)| *level += moved);
            levels
        };
        let levels: Vec<Vec<f64>> = (0..planned.own_variables).map(padded).collect();
        let read = |Dated { var, shift }| &levels[var][reach.wrapping_add_signed(shift as isize)..][..dates];
        let own = |var: Var| read(Dated { var, shift: 0 });

        let mut flows: Vec<f64> =
            own(planned.objective).iter().map(|level| level - values[planned.objective]).collect();
        let multipliers: HashMap<Var, f64> =
            planned.multipliers.iter().map(|&(var, multiplier)| (var, values[multiplier])).collect();
        let mut add = |var: Var, first: usize, given: &[f64]| {
            // A condition's residual should be zero, and anything else should equal its formula.
            let is_condition = system.flat.conditions.contains(&var);
            for ((flow, given), own) in flows[first..].iter_mut().zip(given).zip(&own(var)[first..]) {
                *flow += multipliers.get(&var).map_or(0.0, |multiplier| {
                    multiplier * (given - if is_condition { values[var] } else { *own })
                });
            }
        };
        for (var, rule) in system.rules().filter(|(var, _)| multipliers.contains_key(var)) {
            add(var, 0, &rule.values_along(dates, read));
        }
        let (mut penalty, mut left) = (0.0, 0.0);
        for (wiring, run) in system.flat.dense[..planned.own_dense].iter().zip(&paths.households) {
            let (Some((household, stationary)), Some(adjoint)) =
                (self.household(&run.block), self.adjoint(&run.block))
            else {
                continue;
            };
            let x = Array2::from_shape_fn((wiring.inputs.len(), horizon), |(input, date)| {
                own(wiring.inputs[input])[reach + date]
            });
            let (outputs, [promised, worth]) = household
                .valued_path(stationary, adjoint, x.view(), run.start.as_deref())
                .map_err(in_household(&run.block))?;
            wiring
                .outputs
                .clone()
                .zip(outputs.rows())
                .for_each(|(var, path)| add(var, reach, &path.to_vec()));
            (penalty, left) = (penalty + promised, left + worth);
        }

        let discounts = own(planned.discount);
        flows[reach + horizon] += left;
        let discounted = flows[reach..]
            .iter()
            .zip(&discounts[reach..])
            .rev()
            .fold(0.0, |later, (flow, discount)| flow + discount * later);
        penalty += flows[..reach]
            .iter()
            .zip(discounts)
            .fold(0.0, |earlier, (flow, discount)| (earlier + flow) / discount);
        let flow = values[planned.objective];
        let for_ever = flow / (1.0 - values[planned.discount]);
        let at_rest = discounts[reach..].iter().rfold(for_ever, |later, discount| flow + discount * later);
        // The last equations read past the horizon, and households are valued there.
        let within = if paths.households.is_empty() { flows.get(reach..horizon) } else { None };
        let unvalued = within.map_or(0.0, |flows| unvalued(flows, values[planned.discount]));
        Ok(Welfare { discounted, penalty, at_rest, unvalued })
    }
}

fn unvalued(flows: &[f64], discount: f64) -> f64 {
    let for_ever = flows.last().map_or(0.0, |last| last.abs() / (1.0 - discount));
    let whole = flows.iter().rfold(for_ever, |later, flow| flow.abs() + discount * later);
    // Flows this small are rounding error, which need not die out.
    if whole > 1e-12 { for_ever * discount.powi(flows.len() as i32) / whole } else { 0.0 }
}
