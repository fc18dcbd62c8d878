//! Where households' derivatives leave something out.

use seqspace_notices::{Warning, listed};

use super::SolvedSteadyState;
use crate::graph::Var;

impl SolvedSteadyState {
    /// The warnings for a result that rests on the derivatives of the households' outputs that `is_used`, in the inputs
    /// that `moves`.
    pub(crate) fn jumps(&self, is_used: &dyn Fn(Var) -> bool, moves: &dyn Fn(Var) -> bool) -> Vec<Warning> {
        let flat = self.system().flat();
        let mut warnings = Vec::new();
        for (wiring, solved) in flat.het_blocks.iter().zip(self.het_blocks()) {
            for jump in solved.jumps() {
                let outputs = jump.outputs.iter().map(|output| wiring.outputs.start + output);
                let outputs: Vec<Var> = outputs.filter(|&var| is_used(var)).collect();
                if outputs.is_empty() || !jump.inputs.iter().any(|&input| moves(wiring.inputs[input])) {
                    continue;
                }
                let block = flat.blocks[wiring.block].name.clone();
                let finding = jump.describe(&listed(&flat.names(&outputs)));
                let warning = Warning::HouseholdJump { block, finding };
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        warnings
    }
}
