//! Optimal policy from the instruments' side: the dual of a Ramsey problem, [Markov-perfect](Markov) discretion, and
//! [risk] at a bound.
//!
//! The dual is welfare as a function of the instruments' paths alone.
//!
//! An instrument is the intercept `θ` of a policy rule. In the *closed system* the rules bind along with all else
//! ([`Regime::Rule`](seqspace_blocks::Regime)), and minus a rule's multiplier is `F`, the gradient of welfare plus
//! penalty in its intercept, in current value. So `F_θ` is a Jacobian of that system, `F_Z dZ` is a response of it,
//! and the plan is `dθ = -F_θ⁻¹ F_Z dZ`.

mod dual;
mod hessian;
mod markov;
pub mod risk;
mod size;

pub use dual::Dual;
pub use hessian::Hessian;
pub use markov::{Loss, Markov, MarkovError, Pin, Policy};

/// Why no policy was found.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The closed system cannot be solved.
    #[error(transparent)]
    Blocks(#[from] seqspace_blocks::Error),
    /// There is no Markov-perfect policy.
    #[error(transparent)]
    Markov(#[from] MarkovError),
    /// Some change of the instruments raises welfare.
    #[error(
        "the plan is not a maximum: it meets the first-order conditions, but some change of `{instrument}` by date \
         {date} raises welfare. The objective is maximised, so give a loss a minus sign. If it has one, check that \
         each condition with a lead is linear in the quantity whose expectation the theory takes"
    )]
    NotMaximum {
        /// The last instrument that the change needs.
        instrument: String,
        /// The last date that it needs.
        date: usize,
    },
    /// Some change of the instruments leaves welfare as it is.
    #[error(
        "the plan is not a strict maximum: some change of `{instrument}` by date {date} leaves welfare as it is. \
         Check that each rule in `planner.free` moves the objective in a way that the others cannot"
    )]
    Flat {
        /// The last instrument that the change needs.
        instrument: String,
        /// The last date that it needs.
        date: usize,
    },
}
