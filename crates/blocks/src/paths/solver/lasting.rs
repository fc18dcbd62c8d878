//! The linear model for a path that may end at another steady state than it was linearised at.

use std::sync::Arc;

use super::PathSolver;
use crate::error::Error;
use crate::graph::{Subsystem, Var};
use crate::linear::{Factorisation, LinearModel, Linearisation, TerminalCondition, Workload};

/// The owner of a [`LinearModel`] that is not the solver's own.
pub(super) struct LastingModel {
    linearisation: Linearisation,
    factorisation: Factorisation,
    terminal_condition: Arc<TerminalCondition>,
}

impl LastingModel {
    pub fn model(&self) -> LinearModel<'_> {
        let Self { linearisation, factorisation, terminal_condition } = self;
        LinearModel { linearisation, factorisation, terminal_condition }
    }
}

impl PathSolver {
    /// The linear model with its terminal condition in changes, if a path beyond first order may end at another steady
    /// state: along a unit root, or with nothing that looks ahead to bring it back.
    pub(super) fn lasting_model(&mut self, inputs: &[Var]) -> Result<Option<LastingModel>, Error> {
        let in_levels = self.terminal_condition()?;
        let system = self.system().clone();
        if !(in_levels.has_unit_root || system.looks_only_back()) {
            return Ok(None);
        }
        let flat = system.flat();
        let leads = system.reach().leads;
        let is_free = |var: &Var| !flat.variables[*var].is_parameter() && !flat.conditions.contains(var);
        let terminal_condition = if system.has_households() {
            in_levels.at_own_levels(&leads)
        } else {
            in_levels.in_changes((0..flat.variables.len()).filter(is_free), &leads)
        };
        let linearisation = self.linearise(&self.whole(), inputs, &terminal_condition)?;
        let conditions = Subsystem::new(&system, 0, &[]);
        let choice = (self.solver, Workload::Paths);
        let factorisation = Factorisation::of_equilibrium(&self.steady, &conditions, &linearisation, choice)?;
        Ok(Some(LastingModel {
            linearisation,
            factorisation,
            terminal_condition: Arc::new(terminal_condition),
        }))
    }
}
