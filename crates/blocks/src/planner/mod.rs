//! A planner's first-order conditions, as one more flat system.
//!
//! The Lagrangian is `Σ_t W_t (U_t + M_t·conditions_t)`, with `W_{t+1} = B_t W_t`. A reverse sweep through the graph
//! gives each variable a multiplier, defined by those of its readers, and each unknown a condition: that its own be
//! zero. Households take part through one more dense block each. Before date 0 every multiplier and variable is at
//! its steady state, so the equations of those dates stay in the Lagrangian: the plan is timeless.
//!
//! The result is an ordinary [`System`](crate::System), so every solver serves it unchanged.

mod block;
mod coefficients;
mod conditions;
mod economy;
mod expansion;
mod matrices;
mod stationary;
mod welfare;

pub use expansion::{Expansion, Product};
pub use matrices::{Matrices, OutsideClass};
pub use welfare::Welfare;

use seqspace_expr::Formula;

use crate::flat::Var;

/// The parameter for the share of earlier promises that a planner keeps. It is 1 under commitment, and a shock of
/// -1 at date 0 gives the time-0 plan.
pub const KEEP: &str = "planner(keep)";
/// The variable that holds the planner's objective at each date.
pub const OBJECTIVE: &str = "planner(objective)";
/// The variable that holds the planner's discount factor.
pub const DISCOUNT: &str = "planner(discount)";

/// The name of a condition's multiplier, in current value.
pub fn multiplier_of(condition: &str) -> String {
    format!("multiplier({condition})")
}

/// The name of the parameter that is subtracted from the residual of a policy rule: the instrument.
pub fn intercept_of(condition: &str) -> String {
    format!("intercept({condition})")
}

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
    /// The same in the limit of a short step: it cannot move any forward-looking variable either.
    Instant,
    /// The rules bind too. Minus a rule's multiplier is then the gradient of the objective in its intercept.
    Rule,
}

impl Regime {
    fn keeps_promises(self) -> bool {
        matches!(self, Self::Commitment | Self::Rule)
    }
}

/// How a flat system relates to a planner.
#[derive(Clone, Debug, Default)]
pub(crate) struct Planned {
    pub objective: Var,
    pub discount: Var,
    /// Each policy rule, and its intercept.
    pub rules: Vec<(Var, Var)>,
    pub normalise: Vec<(Var, f64)>,
    /// How many variables and dense blocks the economy has. Those of the planner's conditions come after them.
    pub own_variables: usize,
    pub own_dense: usize,
    /// Each variable that has a multiplier, and that multiplier. Empty in the economy itself.
    pub multipliers: Vec<(Var, Var)>,
    /// The multipliers that are held where they start, if the steady state leaves them open.
    pub held: Vec<Var>,
}

impl Planned {
    /// Whether the system holds the planner's conditions, and is not only its economy.
    pub fn has_conditions(&self) -> bool {
        !self.multipliers.is_empty()
    }
}
