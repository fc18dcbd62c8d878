//! The part of a system that matters to a question.

use crate::graph::{System, Var, order};

/// A block's unknowns and conditions, and those of its variables that they or some outputs need.
#[derive(Clone)]
pub(crate) struct Subsystem {
    pub unknowns: Vec<Var>,
    pub conditions: Vec<Var>,
    is_needed: Vec<bool>,
}

impl Subsystem {
    /// Block 0 is the whole model.
    pub fn new(system: &System, block: usize, outputs: &[Var]) -> Self {
        let owns = |var| system.flat().owns(block, var);
        let own = |vars: &[Var]| vars.iter().copied().filter(|&var| owns(var)).collect::<Vec<_>>();
        let unknowns = own(&system.flat().unknowns);
        let conditions = own(&system.flat().conditions);
        let is_read = order::upstream(system.reads(), conditions.iter().chain(outputs).copied(), owns);
        let is_needed = is_read.into_iter().enumerate().map(|(var, is_read)| is_read && owns(var)).collect();
        Self { unknowns, conditions, is_needed }
    }

    pub fn needs(&self, var: Var) -> bool {
        self.is_needed[var]
    }

    pub fn covers(&self, other: &Self) -> bool {
        order::marked(&other.is_needed).all(|var| self.is_needed[var])
    }
}
