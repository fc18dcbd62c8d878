//! The checks of the keys that the engine never sees, or sees only when a command needs them.

use seqspace_blocks::System;

use super::{ModelFile, Quantity};
use crate::Shock;
use crate::error::{InnerError, NameKind, UnknownName};
use crate::limits::LONGEST_HORIZON;

impl ModelFile {
    /// Fails with every fault that shows without a steady state.
    pub fn check_references(&self, system: &System) -> Result<(), InnerError> {
        let reported = self.report.iter().enumerate();
        let reported = reported
            .filter_map(|(at, name)| unknown_name(system, format!("report[{at}]"), NameKind::Variable, name));
        let shocks = self.shocks.iter().flat_map(|(name, impulses)| {
            let unknown =
                move |input| unknown_name(system, format!("shocks.{name}"), NameKind::Parameter, input);
            // A variant may leave a shock without effect. That is a fault only once the shock is used.
            impulses
                .names()
                .filter_map(unknown)
                .chain(Shock::named(name, impulses).check_formulas(system).err())
        });
        let planner = self.planner.iter().flat_map(|planner| planner.faults(system));
        let risk = self.risk.iter().flat_map(|risk| risk.faults(system));
        let horizon = self.horizon.filter(|horizon| !(2..=LONGEST_HORIZON).contains(horizon));
        let horizon = horizon.map(|horizon| InnerError::Horizon { horizon, most: LONGEST_HORIZON });
        InnerError::all(
            reported.chain(shocks).chain(planner).chain(risk).chain(self.plot.faults(system)).chain(horizon),
        )
    }
}

/// The fault, unless `name` is one of the model's.
pub(super) fn unknown_name(system: &System, place: String, kind: NameKind, name: &str) -> Option<InnerError> {
    let names = || system.variables().map(|(name, _)| name);
    let is_unknown = names().all(|known| known != name);
    is_unknown.then(|| InnerError::UnknownAt { place, cause: UnknownName::new(kind, name, names()) })
}

impl Quantity {
    /// What would stop it from being evaluated in a steady state.
    pub(super) fn fault(&self, system: &System, place: String) -> Option<InnerError> {
        let formula = self.formula(place);
        let placeholder = |name: &str| system.variables().any(|(known, _)| known == name).then_some(1.0);
        let value = formula.expression().and_then(|it| seqspace_expr::evaluate(&formula, &it, &placeholder));
        value.err().map(InnerError::from)
    }
}
