//! The checks of the keys that the engine never sees, or sees only when a command needs them.

use seqspace_blocks::{LONGEST_HORIZON, System};
use seqspace_notices::{NameKind, UnknownName};

use super::{Impulse, ModelFile, Quantity, evaluate};
use crate::error::Error;

impl ModelFile {
    /// Fails with every error that shows without a steady state.
    pub(crate) fn check_references(&self, system: &System) -> Result<(), Error> {
        let reported = self.report.iter().enumerate();
        let reported = reported
            .filter_map(|(at, name)| unknown_name(system, format!("report[{at}]"), NameKind::Variable, name));
        let shocks =
            self.shocks.iter().flat_map(|(name, impulses)| {
                let unknown =
                    move |input| unknown_name(system, format!("shocks.{name}"), NameKind::Parameter, input);
                // A variant may leave a shock without effect. That is an error only once the shock is used.
                impulses.names().filter_map(unknown).chain(impulses.iter().find_map(|(input, impulse)| {
                    impulse.check(system, &format!("shocks.{name}.{input}")).err()
                }))
            });
        let planner = self.planner.iter().flat_map(|planner| planner.errors(system));
        let risk = self.risk.iter().flat_map(|risk| risk.errors(system));
        let horizon = self.horizon.filter(|horizon| !(2..=LONGEST_HORIZON).contains(horizon));
        let horizon = horizon.map(|horizon| Error::Horizon { horizon });
        Error::all(
            reported.chain(shocks).chain(planner).chain(risk).chain(self.plot.errors(system)).chain(horizon),
        )
    }
}

/// The error, unless `name` is one of the model's.
pub(super) fn unknown_name(system: &System, place: String, kind: NameKind, name: &str) -> Option<Error> {
    let names = || system.variables().map(|(name, _)| name);
    let is_unknown = names().all(|known| known != name);
    is_unknown.then(|| Error::UnknownAt { place, cause: UnknownName::new(kind, name, names()) })
}

impl Quantity {
    /// What would stop it from being evaluated in a steady state.
    pub(super) fn error(&self, system: &System, place: String) -> Option<Error> {
        let placeholder = |name: &str| system.variables().any(|(known, _)| known == name).then_some(1.0);
        evaluate(self, place, &placeholder).err().map(Error::from)
    }
}

impl Impulse {
    /// Finds bad syntax and unknown names in the impulse that messages call `place`.
    pub fn check(&self, system: &System, place: &str) -> Result<(), Error> {
        let keys = [("size", &self.size), ("rho", &self.rho), ("start", &self.start)];
        keys.into_iter()
            .find_map(|(key, value)| value.error(system, format!("{place}.{key}")))
            .map_or(Ok(()), Err)
    }
}
