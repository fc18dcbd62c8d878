//! A planner's first-order conditions, as one more flat system.
//!
//! The Lagrangian is `Σ_t W_t (U_t + M_t·conditions_t)`, with `W_{t+1} = B_t W_t`. A reverse sweep through the graph
//! gives each variable a multiplier, defined by those of its readers, and each unknown a condition: that its own be
//! zero. Households take part through one more het block each. Before date 0 every multiplier and variable is at its
//! steady state, so the equations of those dates stay in the Lagrangian: the plan is timeless.
//!
//! The result is an ordinary [`System`](seqspace_blocks::System), so every solver serves it unchanged.

mod adjoint_block;
mod adjoint_jacobians;
mod economy;
mod sweep;

pub(crate) use adjoint_block::adjoint_of;
pub use economy::Economy;
pub(crate) use economy::{PolicyRule, Problem};
use seqspace_expr::Formula;
pub(crate) use sweep::{Conditions, derive};

/// What a planner wants, and what it is free of.
#[derive(Clone, Debug)]
pub struct Planner {
    /// One period's payoff, to be maximised.
    pub objective: Formula,
    /// The weight of the next period against this one.
    pub discount: Formula,
    /// The named conditions that do not bind it: the policy rules.
    pub free: Vec<String>,
    /// Stationary values for multipliers that the conditions leave open, by the name of their condition.
    pub normalise: Vec<(String, f64)>,
}

/// Which conditions bind, and which promises are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regime {
    /// The timeless Ramsey plan.
    Commitment,
    /// Each date's planner keeps no promise, and takes later policy and expectations as given.
    PathAsGiven,
    /// The limit of `PathAsGiven` for a short step, in which the planner cannot move any forward-looking variable
    /// either.
    Instant,
    /// The rules bind too. Minus a rule's multiplier is then the gradient of the objective in its intercept.
    Rule,
}

impl Regime {
    pub(crate) fn keeps_promises(self) -> bool {
        matches!(self, Self::Commitment | Self::Rule)
    }
}
