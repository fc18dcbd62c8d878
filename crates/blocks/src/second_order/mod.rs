//! Second derivatives at a steady state: those of each formula, and the chain rule that carries them through a model.

mod chain_rule;
mod dates;
mod formulas;

pub(crate) use chain_rule::ChainRule;
pub use dates::Dates;
pub use formulas::SecondDerivatives;
