//! The planner's objective along any path, and the timeless penalty.

use std::collections::HashMap;

use ndarray::Array2;
use seqspace_blocks::graph::{Dated, Var, in_household};
use seqspace_blocks::{Paths, SolvedSteadyState};

use crate::error::Error;
use crate::names::OBJECTIVE;
use crate::primal::StationaryPlan;

/// Two steady states have one allocation if each value agrees to this share of the size of its terms. That is far
/// above the solver's error, and far below the gap between the steady states of two policies.
const SAME_ALLOCATION: f64 = 1e-5;
/// Discounted flows below this share of the objective's terms are rounding error, which need not die out.
const NO_FLOW: f64 = 1e-12;

/// The two parts of what a timeless planner maximises, each less its steady-state value.
///
/// Every equation is counted at its stationary multiplier. That changes nothing on a nonlinear path, but makes the
/// sum of the two accurate to second order on a first-order one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Welfare {
    /// The discounted sum of the objective, with the social value of what is left at the horizon.
    pub discounted: f64,
    /// The equations dated before 0, and the households' values at date 0, at their stationary multipliers.
    pub penalty: f64,
    /// The discounted sum of the steady state's objective, at the path's discount factors.
    pub at_rest: f64,
    /// With no household: the share of all discounted flows that would lie past the horizon, if they stayed as they
    /// are.
    pub unvalued: f64,
}

impl StationaryPlan {
    /// Values `paths` at this plan's multipliers. They may be the plan's own, or those of any economy that
    /// [has its allocation](Self::shares_allocation).
    ///
    /// # Errors
    ///
    /// If the households cannot be run along the paths, or the sum is not finite.
    pub fn welfare(&self, paths: &Paths) -> Result<Welfare, Error> {
        let problem = &self.economy.problem;
        let levels = PaddedLevels::new(&self.steady, problem.variables, paths);
        let PaddedLevels { reach, horizon, .. } = levels;
        let mut lagrangian = Lagrangian::new(self, &levels);
        lagrangian.add_formulas();
        let (promised, left_at_horizon) = lagrangian.add_households(paths)?;
        let mut flows = lagrangian.flows;
        flows[reach + horizon] += left_at_horizon;

        // Flows from date 0 on are discounted back to it, and earlier ones are carried forward.
        let discounts = levels.of(problem.discount);
        let later = flows[reach..].iter().zip(&discounts[reach..]);
        let discounted = later.rev().fold(0.0, |later, (flow, discount)| flow + discount * later);
        let earlier = flows[..reach].iter().zip(discounts);
        let penalty = promised + earlier.fold(0.0, |earlier, (flow, discount)| (earlier + flow) / discount);
        if !(discounted + penalty).is_finite() {
            return Err(seqspace_blocks::Error::ResultNotFinite { what: "welfare".to_owned() }.into());
        }

        let flow = self.steady.values()[problem.objective];
        let for_ever = flow / (1.0 - self.discount());
        let at_rest = discounts[reach..].iter().rfold(for_ever, |later, discount| flow + discount * later);
        // The last equations read past the horizon, and households are valued there.
        let within = if paths.households.is_empty() { flows.get(reach..horizon) } else { None };
        let terms = self.steady.exact_sizes()[problem.objective].max(paths.error_size(OBJECTIVE));
        let unvalued = within.map_or(0.0, |flows| unvalued(flows, self.discount(), terms));
        Ok(Welfare { discounted, penalty, at_rest, unvalued })
    }

    /// Whether `other` is a planner's economy at this plan's allocation, however its rules hold.
    pub fn shares_allocation(&self, other: &SolvedSteadyState) -> bool {
        let Some(first_added) = other.system().flat().find(OBJECTIVE) else { return false };
        let flat = other.system().flat();
        let rules = self.economy.rules();
        let is_same = |var: Var| {
            let own = self.steady.value(flat.name(var));
            own.is_some_and(|own| {
                (own - other.values()[var]).abs() <= SAME_ALLOCATION * own.abs().max(other.sizes()[var])
            })
        };
        let is_allocation =
            |var: &Var| *var < first_added && rules.iter().all(|rule| rule != flat.name(*var));
        flat.visible().filter(is_allocation).all(is_same)
    }
}

/// The levels of the economy's variables from date `-2 reach` on, for its equations from date `-reach` on to read.
struct PaddedLevels {
    levels: Vec<Vec<f64>>,
    /// The longest lead or lag.
    reach: usize,
    horizon: usize,
}

impl PaddedLevels {
    fn new(steady: &SolvedSteadyState, variables: usize, paths: &Paths) -> Self {
        let horizon = paths.deviations.first().map_or(0, Vec::len);
        let reach = steady.system().reach();
        let reach = reach.longest_lag().max(reach.longest_lead()).max(1);
        let padded = |var: Var| {
            let mut levels = vec![steady.values()[var]; horizon + 4 * reach];
            let (before, after) = levels.split_at_mut(2 * reach);
            let past = before.iter_mut().rev().zip(paths.history.get(var).into_iter().flatten());
            let future = after.iter_mut().zip(paths.deviations.get(var).into_iter().flatten());
            for (level, deviation) in past.chain(future) {
                *level += deviation;
            }
            levels
        };
        Self { levels: (0..variables).map(padded).collect(), reach, horizon }
    }

    /// The number of dates whose equations count.
    fn dates(&self) -> usize {
        self.horizon + 2 * self.reach
    }

    fn read(&self, Dated { var, shift }: Dated) -> &[f64] {
        &self.levels[var][self.reach.wrapping_add_signed(shift as isize)..][..self.dates()]
    }

    fn of(&self, var: Var) -> &[f64] {
        self.read(Dated { var, shift: 0 })
    }
}

/// The Lagrangian at the stationary multipliers, date by date.
struct Lagrangian<'a> {
    plan: &'a StationaryPlan,
    levels: &'a PaddedLevels,
    multipliers: HashMap<Var, f64>,
    /// From date `-reach` on, less the steady state's.
    flows: Vec<f64>,
}

impl<'a> Lagrangian<'a> {
    /// Starts with the objective alone.
    fn new(plan: &'a StationaryPlan, levels: &'a PaddedLevels) -> Self {
        let values = plan.steady.values();
        let objective = plan.economy.problem.objective;
        let flows = levels.of(objective).iter().map(|level| level - values[objective]).collect();
        let multipliers =
            plan.multipliers.iter().map(|&(var, multiplier)| (var, values[multiplier])).collect();
        Self { plan, levels, multipliers, flows }
    }

    fn add_formulas(&mut self) {
        let levels = self.levels;
        for (var, formula) in self.plan.steady.system().formulas() {
            if self.multipliers.contains_key(&var) {
                self.add_miss(var, 0, &formula.values_along(levels.dates(), |operand| levels.read(operand)));
            }
        }
    }

    /// Returns the social value of the households' values at date 0, and that of their distribution at the horizon.
    fn add_households(&mut self, paths: &Paths) -> Result<(f64, f64), Error> {
        let steady = &self.plan.steady;
        let PaddedLevels { reach, horizon, .. } = *self.levels;
        let mut promised = 0.0;
        let mut left_at_horizon = 0.0;
        let blocks = &steady.system().flat().het_blocks[..self.plan.economy.problem.het_blocks];
        for (wiring, run) in blocks.iter().zip(&paths.households) {
            let Some(((household, stationary), adjoint)) =
                steady.household(&run.block).zip(self.plan.adjoint(&run.block))
            else {
                continue;
            };
            let inputs = Array2::from_shape_fn((wiring.inputs.len(), horizon), |(input, date)| {
                self.levels.of(wiring.inputs[input])[reach + date]
            });
            let valued = household
                .valued_path(stationary, adjoint, inputs.view(), run.start.as_deref())
                .map_err(in_household(&run.block))?;
            for (var, path) in wiring.outputs.clone().zip(valued.outputs.rows()) {
                self.add_miss(var, reach, &path.to_vec());
            }
            promised += valued.penalty;
            left_at_horizon += valued.left;
        }
        Ok((promised, left_at_horizon))
    }

    /// Adds the multiplier of `var` times what its equation misses by, given that equation's values from `first` on.
    fn add_miss(&mut self, var: Var, first: usize, given: &[f64]) {
        let Some(multiplier) = self.multipliers.get(&var) else { return };
        // A condition's residual should be zero, and anything else should equal its formula.
        let steady = &self.plan.steady;
        let is_condition = steady.system().flat().conditions.contains(&var);
        for ((flow, given), own) in
            self.flows[first..].iter_mut().zip(given).zip(&self.levels.of(var)[first..])
        {
            *flow += multiplier * (given - if is_condition { steady.values()[var] } else { *own });
        }
    }
}

fn unvalued(flows: &[f64], discount: f64, terms: f64) -> f64 {
    let for_ever = flows.last().map_or(0.0, |last| last.abs() / (1.0 - discount));
    let whole = flows.iter().rfold(for_ever, |later, flow| flow.abs() + discount * later);
    if whole > NO_FLOW * terms { for_ever * discount.powi(flows.len() as i32) / whole } else { 0.0 }
}
