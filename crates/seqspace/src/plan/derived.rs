//! The warnings that a planner's economy cannot give, since it holds every parameter as a plain number.

use seqspace_blocks::{self as engine, Paths, Role, System};

use crate::lists::distinct;

/// Warns of what does not follow the parameters that move along `solved`. `written` is the model with its formulas.
pub(super) fn warn_of_derived(solved: &mut Paths, written: &System, shock: &engine::ShockProfile) {
    // A start from another steady state has changed parameters too.
    let is_changed = |&(name, role): &(&str, Role)| {
        matches!(role, Role::Parameter | Role::Calibrated)
            && solved.initial.value(name) != solved.terminal.value(name)
    };
    let changed = written.variables().filter(is_changed).map(|(name, _)| name);
    let inputs = distinct(shock.inputs().into_iter().chain(changed));
    let warnings: Vec<_> = inputs.into_iter().flat_map(|input| written.left_behind_by(input)).collect();
    solved.warnings.extend(warnings);
}
