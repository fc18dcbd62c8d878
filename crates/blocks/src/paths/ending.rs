//! The levels that a path ends at, long after the dates that were solved over.

use std::sync::Arc;

use seqspace_linalg::max_abs;

use super::Paths;
use crate::linear::TerminalCondition;

/// A variable is at rest once it has moved by less than this share of its peak while the dates doubled. What is left
/// to come is then about the square of that.
const AT_REST: f64 = 1e-8;
/// A drift is only error if it moves a variable by less than this share of its peak over the dates that were solved.
/// The test of the horizon allows as much.
const SPURIOUS_DRIFT: f64 = 1e-4;
/// Paths are continued for at most this many values in all, and this many products, which keeps it to a second.
const MOST_VALUES: usize = 1 << 24;
const MOST_PRODUCTS: usize = 1 << 28;

/// How a path goes on.
#[derive(Clone, Debug)]
pub(super) enum Ending {
    /// By a terminal condition.
    Continued(Arc<TerminalCondition>),
    /// To these deviations, for the variables that come to rest.
    Known(Vec<Option<f64>>),
}

impl Paths {
    /// Every name and its level in the steady state that the path ends at. A variable that never rests is left out.
    pub fn final_levels(&self) -> impl Iterator<Item = (&str, f64)> {
        let flat = self.terminal.system().flat();
        let deviations = match &self.ending {
            Ending::Continued(terminal_condition) => self.limits(terminal_condition),
            Ending::Known(deviations) => deviations.clone(),
        };
        self.terminal.named_values().filter_map(move |(name, level)| {
            let var = flat.find(name).filter(|&var| !flat.variables[var].is_parameter());
            Some((name, level + var.map_or(Some(0.0), |var| deviations[var])?))
        })
    }

    /// The deviations that the terminal condition leads to.
    fn limits(&self, terminal_condition: &TerminalCondition) -> Vec<Option<f64>> {
        let back_at_rest = vec![Some(0.0); self.deviations.len()];
        if !(terminal_condition.has_unit_root || terminal_condition.is_in_changes) {
            return back_at_rest;
        }
        let most = (MOST_VALUES / self.deviations.len().max(1))
            .min(MOST_PRODUCTS / terminal_condition.cost().max(1));
        let span = self.deviations.first().map_or(0, Vec::len);
        let mut dates = 2 * span;
        let limits = loop {
            let mut continued = terminal_condition.continued(&self.deviations, dates);
            if terminal_condition.is_in_changes {
                continued.iter_mut().for_each(|path| remove_drift(path, span));
            }
            let limits: Vec<Option<f64>> = continued.iter().map(|path| limit(path)).collect();
            dates *= 2;
            if dates > most || limits.iter().all(Option::is_some) {
                break limits;
            }
        };
        if terminal_condition.has_unit_root {
            return limits;
        }

        // A path in changes misses the steady state that it is heading for, but by less than the way still to go.
        let mut distance = 0.0_f64;
        let mut still_to_go = 0.0_f64;
        for &unknown in &self.terminal.system().flat().unknowns {
            let path = &self.deviations[unknown];
            let limit = limits[unknown].unwrap_or(0.0);
            let peak = max_abs(path).max(f64::MIN_POSITIVE);
            distance = distance.max(limit.abs() / peak);
            still_to_go = still_to_go.max((limit - path[span - 1]).abs() / peak);
        }
        if distance > still_to_go { limits } else { back_at_rest }
    }
}

/// In changes, a unit root turns the error of the last change into a drift. This takes one out, from the date `span` on.
fn remove_drift(path: &mut [f64], span: usize) {
    let last = path.len() - 1;
    let drift = path[last] - path[last - 1];
    if drift.abs() * span as f64 <= SPURIOUS_DRIFT * max_abs(&path[..span]) {
        for (deviation, dates) in path[span..].iter_mut().zip(1..) {
            *deviation -= drift * f64::from(dates);
        }
    }
}

/// The deviation that a path keeps over the last half of its dates, if it does. One that cannot be told from zero is zero.
pub(super) fn limit(path: &[f64]) -> Option<f64> {
    let last = *path.last()?;
    let allowed = AT_REST * max_abs(path);
    let is_at_rest = path[path.len() / 2..].iter().all(|deviation| (deviation - last).abs() <= allowed);
    is_at_rest.then_some(if last.abs() <= allowed { 0.0 } else { last })
}
