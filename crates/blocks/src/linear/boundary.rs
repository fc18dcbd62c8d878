//! What lies outside t = 0..T-1: before it the history that a start gives, and after it the terminal condition.
//!
//! This is the only module that knows it, both for levels and for their derivatives.

use std::collections::BTreeMap;

use crate::graph::{Dated, Reach, System, Var};
use crate::linear::{Banded, TerminalCondition};

/// The levels of all variables, readable at any shift that the model uses.
#[derive(Clone)]
pub(crate) struct Levels {
    horizon: usize,
    /// Each variable's path, with equal margins before and after.
    padded: Vec<Vec<f64>>,
}

impl Levels {
    /// Every variable at its steady state.
    pub fn at_rest(system: &System, steady: &[f64], horizon: usize) -> Self {
        let Reach { lags, leads } = system.reach();
        let margins = lags.into_iter().zip(leads).map(|(lag, lead)| lag.max(lead).min(horizon));
        let padded = steady.iter().zip(margins).map(|(&value, margin)| vec![value; horizon + 2 * margin]);
        Self { horizon, padded: padded.collect() }
    }

    pub fn horizon(&self) -> usize {
        self.horizon
    }

    fn margin(&self, var: Var) -> usize {
        (self.padded[var].len() - self.horizon) / 2
    }

    /// The values at t + shift, for t = 0..T-1.
    pub fn shifted(&self, Dated { var, shift }: Dated) -> &[f64] {
        let margin = self.margin(var);
        let start = margin.saturating_add_signed(shift as isize).min(2 * margin);
        &self.padded[var][start..start + self.horizon]
    }

    /// Sets the levels at the dates -1, -2 and so on.
    pub fn set_history(&mut self, var: Var, levels: impl Iterator<Item = f64>) {
        let margin = self.margin(var);
        for (entry, level) in self.padded[var][..margin].iter_mut().rev().zip(levels) {
            *entry = level;
        }
    }

    /// Sets the levels from date T on, once the paths that the terminal condition reads are in place.
    pub fn set_tails(&mut self, terminal_condition: &TerminalCondition, steady: &[f64]) {
        for var in 0..self.padded.len() {
            self.set_tail(var, terminal_condition, steady);
        }
    }

    /// The same for one variable.
    pub fn set_tail(&mut self, var: Var, terminal_condition: &TerminalCondition, steady: &[f64]) {
        for ahead in 0..self.margin(var) {
            let at = self.margin(var) + self.horizon + ahead;
            self.padded[var][at] = steady[var] + self.sum_at_end(terminal_condition.tail(var, ahead), steady);
        }
    }

    /// A weighted sum of deviations from `steady`, at dates counted from T.
    pub fn sum_at_end(&self, form: &[(Var, isize, f64)], steady: &[f64]) -> f64 {
        let term = |&(var, date, weight): &(Var, isize, f64)| {
            Some(weight * (self.path(var)[self.horizon.checked_add_signed(date)?] - steady[var]))
        };
        form.iter().filter_map(term).sum()
    }

    pub fn path(&self, var: Var) -> &[f64] {
        self.shifted(Dated { var, shift: 0 })
    }

    pub fn path_mut(&mut self, var: Var) -> &mut [f64] {
        let margin = self.margin(var);
        &mut self.padded[var][margin..margin + self.horizon]
    }
}

/// Adds the derivative of `derivatives[t] * x[t + shift]` to `terms`, by the variable whose path it acts on. Dates
/// before 0 do not move, and those from T on move with the unknowns' last values.
pub(crate) fn add_shift_jacobian(
    terms: &mut BTreeMap<Var, Banded>,
    Dated { var, shift }: Dated,
    derivatives: Vec<f64>,
    terminal_condition: &TerminalCondition,
) {
    let horizon = derivatives.len();
    let lead = shift.max(0) as usize;
    for (row, derivative) in derivatives.iter().enumerate().skip(horizon.saturating_sub(lead)) {
        for &(unknown, date, weight) in terminal_condition.tail(var, row + lead - horizon) {
            if let Some(column) = horizon.checked_add_signed(date) {
                terms.entry(unknown).or_insert_with(|| Banded::zeros(horizon)).add_entry(
                    row,
                    column,
                    derivative * weight,
                );
            }
        }
    }
    terms
        .entry(var)
        .or_insert_with(|| Banded::zeros(horizon))
        .add(&Banded::diagonal(shift as isize, derivatives));
}

/// Adds the derivatives of the pins on the condition `var` to its `terms`.
pub(super) fn add_pins(
    terms: &mut BTreeMap<Var, Banded>,
    var: Var,
    horizon: usize,
    terminal_condition: &TerminalCondition,
) {
    for pin in terminal_condition.pins_over(horizon).filter(|pin| pin.condition == var) {
        for &(unknown, date, weight) in &pin.form {
            let term = terms.entry(unknown).or_insert_with(|| Banded::zeros(horizon));
            term.add_entry(pin.row(horizon), horizon.saturating_add_signed(date), weight);
        }
    }
}
