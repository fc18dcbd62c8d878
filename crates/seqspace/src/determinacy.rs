//! Whether a model has exactly one stable solution.

use std::fmt;

use seqspace_blocks as engine;

/// The verdict of [`Dynamics::determinacy`](crate::Dynamics::determinacy), and its evidence. It displays both.
#[derive(Clone, Debug)]
pub struct Determinacy(pub(crate) engine::Determinacy);

impl Determinacy {
    /// Whether there is exactly one stable solution.
    pub fn is_determinate(&self) -> bool {
        self.0.verdict == engine::Verdict::Determinate
    }

    /// Whether a shock could still have no stable solution, by breaking one of the households' budgets.
    pub(crate) fn depends_on_shock(&self) -> bool {
        self.is_determinate() && self.0.winding.as_ref().is_some_and(|winding| winding.accounting > 0)
    }

    /// `determinate`, `indeterminate` or `no stable solution`.
    pub fn verdict(&self) -> String {
        self.0.verdict.to_string()
    }

    /// The winding number of the Jacobian's symbol: zero if determinate, and negative if indeterminate.
    pub fn winding_number(&self) -> Option<i64> {
        self.0.winding.as_ref().map(|winding| winding.number)
    }

    /// With no household: the number of stable roots.
    pub fn stable_roots(&self) -> Option<usize> {
        self.0.roots.as_ref().map(|roots| roots.stable)
    }

    /// With no household: the number of predetermined values, which [`Self::stable_roots`] must equal.
    pub fn predetermined(&self) -> Option<usize> {
        self.0.roots.as_ref().map(|roots| roots.predetermined)
    }

    /// With no household: the moduli of the roots that are neither zero nor infinite, in increasing order.
    pub fn root_moduli(&self) -> &[f64] {
        self.0.roots.as_ref().map_or(&[], |roots| &roots.moduli)
    }
}

impl fmt::Display for Determinacy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
