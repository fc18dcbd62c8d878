//! The second derivatives of formulas at a steady state.

use seqspace_expr::Graph;

use crate::error::Error;
use crate::flat::{Dated, Flat, Var};
use crate::rule::Rule;
use crate::steady::Solution;

/// One second derivative of a formula. A cross derivative is listed in both orders.
#[derive(Clone, Copy)]
pub(crate) struct Bend {
    pub left: Dated,
    pub right: Dated,
    pub value: f64,
}

/// Every second derivative that is not zero. Some may not be finite, which matters only if their operands move.
pub(crate) struct Bends {
    pub rules: Vec<(Var, Vec<Bend>)>,
    /// In the order of [`Flat::identities`].
    pub identities: Vec<Vec<Bend>>,
}

impl Bends {
    pub fn new(steady: &Solution) -> Self {
        let system = &steady.system.0;
        // Most runs never ask, so the model's own graph does not hold these.
        let mut graph: Graph = system.flat.graph.clone();
        let mut of = |rule: &Rule| rule.bends_at(&mut graph, &steady.values);
        Self {
            rules: system.rules().map(|(var, rule)| (var, of(rule))).collect(),
            identities: system.flat.identities.iter().map(|identity| of(&identity.rule)).collect(),
        }
    }
}

impl Bend {
    /// Refuses a derivative of `var` that is not finite.
    pub fn finite(self, flat: &Flat, var: Var) -> Result<Self, Error> {
        if self.value.is_finite() {
            return Ok(self);
        }
        Err(Error::NoSecondDerivative {
            name: flat.name(var).to_owned(),
            operands: format!("`{}` and `{}`", flat.written(self.left), flat.written(self.right)),
            place: flat.variables[var].place.clone(),
        })
    }
}
