//! What lies outside t = 0..T-1: the steady state, or before date 0 the history that a start gives.
//!
//! This is the only module that knows it, both for levels and for their derivatives.

use crate::flat::{Dated, Var};
use crate::linear::Banded;
use crate::system::{Compiled, Step};

/// The levels of all variables, readable at any shift that the model uses.
#[derive(Clone)]
pub(crate) struct Levels {
    horizon: usize,
    /// Each variable's path, with equal margins before and after.
    padded: Vec<Vec<f64>>,
}

impl Levels {
    /// Every variable at its steady state.
    pub fn at_rest(system: &Compiled, steady: &[f64], horizon: usize) -> Self {
        let mut margins = vec![0; steady.len()];
        for step in &system.steps {
            if let Step::Define(_, rule) = step {
                for Dated { var, shift } in &rule.operands {
                    margins[*var] = (shift.unsigned_abs() as usize).clamp(margins[*var], horizon);
                }
            }
        }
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
        self.padded[var][..margin].iter_mut().rev().zip(levels).for_each(|(kept, level)| *kept = level);
    }

    pub fn path(&self, var: Var) -> &[f64] {
        self.shifted(Dated { var, shift: 0 })
    }

    pub fn path_mut(&mut self, var: Var) -> &mut [f64] {
        let margin = self.margin(var);
        &mut self.padded[var][margin..margin + self.horizon]
    }
}

/// The derivative of `slopes[t] * x[t + shift]` with respect to the path of `x`. Dates outside do not move.
pub(crate) fn shift_jacobian(shift: i32, slopes: Vec<f64>) -> Banded {
    Banded::diagonal(shift as isize, slopes)
}
