//! Where households' derivatives leave something out.

use seqspace_notices::Warning;

use super::SolvedSteadyState;
use crate::graph::Var;

impl SolvedSteadyState {
    /// The warnings for a result that rests on the derivatives of the households' outputs that `is_used`, in the inputs
    /// that `moves`.
    pub(crate) fn jumps(&self, _is_used: &dyn Fn(Var) -> bool, _moves: &dyn Fn(Var) -> bool) -> Vec<Warning> {
        Vec::new()
    }
}
