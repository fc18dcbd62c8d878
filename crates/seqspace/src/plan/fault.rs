//! Why there is no optimal policy to give.

use crate::{Determinacy, Error, ErrorKind, Method};

#[derive(Debug, thiserror::Error)]
pub(crate) enum PlanError {
    #[error(
        "the model has no planner; add \"planner\": {{ \"objective\": ..., \"discount\": ..., \"free\": [...] }}, \
         where `free` names the conditions that are policy rules"
    )]
    NoPlanner,
    #[error("planner.free is empty; name the conditions that are policy rules, which the planner replaces")]
    NothingFree,
    #[error("{0}. To have that path, pass --accept-kinks")]
    OnKink(String),
    #[error("planner.free names `{0}` twice")]
    Repeated(String),
    #[error("the share of promises kept must be from 0 (the time-0 plan) to 1 (the timeless one), not {0}")]
    Promises(f64),
    #[error(
        "the shock to `{0}` is permanent, but a plan needs one that dies out; set the parameter to its new value, \
         and start from the steady state at the old one"
    )]
    Permanent(String),
    #[error(
        "the dual needs an economy that is determinate under the model's own rule: {0}\n  Write a rule that \
         responds to the economy, as a Taylor rule does and a peg does not; the plan does not depend on which. The \
         primal method needs no such rule"
    )]
    Rule(Box<Determinacy>),
    #[error(
        "the model's own rule is only just determinate: its root {root:.7} explodes more slowly than the planner \
         discounts, so the derivatives of welfare in its intercept are unbounded. Make the rule respond more \
         strongly, until that root is above {least:.7}"
    )]
    SlowRoot { root: f64, least: f64 },
    #[error(
        "Markov-perfect discretion needs an economy that is determinate under the model's own rule: {0}\n  Write a \
         rule under which it is; the policy does not depend on which"
    )]
    MarkovRule(Box<Determinacy>),
    #[error(
        "Markov-perfect discretion is found to first order only, so it has no {0} path; use the linear method, or \
         the concept path-as-given"
    )]
    MarkovOrder(Method),
    #[error("cannot read the coefficient `{0}`; write NAME, or NAME=LOWER:UPPER with either limit left out")]
    CoefficientSyntax(String),
    #[error("the limits of `{name}` must be finite, the lower below the upper; they are {lower} and {upper}")]
    CoefficientLimits { name: String, lower: f64, upper: f64 },
    #[error("policies are ranked on linear or nonlinear paths, not on {0} ones")]
    RankingOrder(Method),
    #[error("--by needs a household block with a `welfare` entry, and the model has none")]
    NoGroups,
    #[error("a rule is chosen for one or more shocks, and none was given")]
    NoShocks,
    #[error(
        "the search must start from a rule that has a solution; set other coefficients, within the limits: {0}"
    )]
    FirstRule(Error),
    #[error("welfare is that of a response of this plan, or of one under its rule")]
    ForeignResponse,
    #[error(
        "the planner has no multipliers on `{0}`, since nothing that it cares about depends on that block"
    )]
    NoMultipliers(String),
    #[error("planner.marginal_consumption must be positive in the stationary plan, not {0}")]
    MarginalConsumption(f64),
}

impl PlanError {
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::FirstRule(cause) => cause.kind() == ErrorKind::BadInput,
            Self::Rule(_) | Self::SlowRoot { .. } | Self::MarkovRule(_) | Self::OnKink(_) => false,
            _ => true,
        }
    }
}
