//! The determinacy test for a model with households, over as many dates as it needs.

use super::PathSolver;
use crate::determinacy::{Accounting, Balance, Budget, Parts, wind};
use crate::error::{Error, Flaw, Winding};
use crate::graph::order;
use crate::linear::{Linearisation, Pin, ToeplitzSymbol};
use crate::thresholds::UNIT_ROOT;

/// A winding number is trusted only from Jacobians over at least this many dates, since shorter ones show little of
/// their tails.
const SHORTEST_SYMBOL: usize = 100;
/// Jacobians are lengthened for the test up to this many dates. Their cost is quadratic in it.
const LONGEST_SYMBOL: usize = 3200;
/// The most entries in all those Jacobians together: 2 GB.
const MOST_ENTRIES: usize = 1 << 28;

/// What the test finds on Jacobians over one horizon.
pub(super) struct Wound {
    pub winding: Winding,
    pub budgets: Vec<Budget>,
    pub pins: Vec<Pin>,
}

impl PathSolver {
    /// Lengthens the households' Jacobians until the winding number is sure, or they may grow no further. Returns what
    /// was found, and the linear model that it was read from.
    pub(super) fn wind_until_sure(
        &mut self,
        mut linearisation: Linearisation,
    ) -> Result<(Option<Wound>, Linearisation), Error> {
        let radius = 1.0 / (self.growth() * (1.0 + UNIT_ROOT));
        loop {
            let horizon = linearisation.horizon;
            let wound = self.wind(&linearisation, radius);
            let winding = wound.as_ref().map(|wound| &wound.winding);
            match winding {
                Some(winding) => {
                    log::debug!("determinacy, winding number {} over {horizon} dates", winding.number)
                }
                None => log::debug!("determinacy, a singular symbol over {horizon} dates"),
            }

            // A model is refused only once a longer horizon than its own has confirmed that.
            let passes = |winding: &Winding| winding.number == 0 && winding.flaw.is_none();
            let is_confirmed =
                |winding: &Winding| winding.is_settled && (passes(winding) || horizon > self.horizon());
            let is_sure = horizon >= SHORTEST_SYMBOL && winding.is_none_or(is_confirmed);

            // Double the dates, if there are households and room for their Jacobians.
            let longer = (2 * horizon).max(3 * SHORTEST_SYMBOL);
            let has_room =
                longer <= LONGEST_SYMBOL && linearisation.pairs() * longer * longer <= MOST_ENTRIES;
            if is_sure || !(self.system().has_households() && has_room) {
                return Ok((wound, linearisation));
            }
            linearisation = self.linearise_conditions(Some(longer), &[])?;
        }
    }

    /// The test on one linear model, along the circle of this `radius`. `None` if its symbol is singular.
    pub(super) fn wind(&mut self, linearisation: &Linearisation, radius: f64) -> Option<Wound> {
        // Wind, and compare with the symbol that three quarters of the dates give.
        let steady = self.steady.clone();
        let horizon = linearisation.horizon;
        let symbol = ToeplitzSymbol::new(&steady, linearisation, horizon);
        let shorter = (symbol.pairs > 0)
            .then(|| ToeplitzSymbol::new(&steady, linearisation, (3 * horizon).div_ceil(4)));
        let parts = Parts::new(&symbol)?;
        let turns = wind(&symbol, shorter.as_ref(), &parts, radius)?;

        // Take the budgets out. If nothing is left, see whether each explosive root is really cancelled.
        let Accounting { budgets, is_unsure, explosive, .. } = self.accounting(linearisation, radius);
        let mut winding = Winding {
            number: turns.by_part.iter().sum::<i64>() - budgets.len() as i64,
            accounting: budgets.len(),
            flaw: None,
            horizon: shorter.map(|_| horizon),
            is_settled: turns.is_settled && !is_unsure,
        };
        let mut pins = Vec::new();
        if winding.number == 0 {
            let exploding = match parts.balance(&symbol, &turns.by_part, &budgets) {
                Balance::Explodes(unknowns) => Some(unknowns),
                Balance::Cancelled(needed) => {
                    pins = needed;
                    explosive.map(|unknown| vec![unknown])
                }
            };
            winding.flaw =
                exploding.map(|unknowns| Flaw::Explodes { unknowns: symbol.flat.names(&unknowns) });
        }
        Some(Wound { winding, budgets, pins })
    }

    /// The budgets among the conditions. Jacobians in all the parameters are costly, so they are tried only if the
    /// unknowns leave some direction unexplained.
    fn accounting(&mut self, linearisation: &Linearisation, radius: f64) -> Accounting {
        let system = self.system().clone();
        let flat = system.flat();
        let found = Accounting::new(&system, linearisation, radius);
        let pairs: usize =
            flat.het_blocks.iter().map(|wiring| wiring.inputs.len() * wiring.outputs.len()).sum();
        if !found.wants_parameters || pairs * linearisation.horizon.pow(2) > MOST_ENTRIES {
            return found;
        }
        let inputs = flat.het_blocks.iter().flat_map(|wiring| wiring.inputs.iter().copied());
        let is_read = order::upstream(system.reads(), inputs, |_| true);
        let parameters =
            Vec::from_iter(order::marked(&is_read).filter(|&var| flat.variables[var].is_parameter()));
        // If some parameter has no derivative, the first finding stands.
        let wider = self.linearise_conditions(Some(linearisation.horizon), &parameters);
        wider.map_or(found, |wider| Accounting::new(&system, &wider, radius))
    }
}
