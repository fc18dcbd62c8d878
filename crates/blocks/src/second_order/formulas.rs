//! The second derivatives of formulas at a steady state.

use seqspace_expr::Graph;

use crate::graph::{CompiledFormula, SecondDerivative, Var};
use crate::steady::SolvedSteadyState;

/// Every second derivative that is not zero. Some may not be finite, which matters only if their operands move.
pub struct SecondDerivatives {
    /// For each defined variable, in the order of evaluation.
    pub formulas: Vec<(Var, Vec<SecondDerivative>)>,
    /// For each identity, in order.
    pub identities: Vec<Vec<SecondDerivative>>,
}

impl SecondDerivatives {
    /// Differentiates every formula twice at `steady`.
    pub fn new(steady: &SolvedSteadyState) -> Self {
        let system = steady.system();
        // Most runs never ask, so the model's own graph does not hold these.
        let mut graph: Graph = system.flat().graph.clone();
        let mut of = |formula: &CompiledFormula| formula.second_derivatives_at(&mut graph, steady.values());
        Self {
            formulas: system.formulas().map(|(var, formula)| (var, of(formula))).collect(),
            identities: system.flat().identities.iter().map(|identity| of(&identity.residual)).collect(),
        }
    }
}
