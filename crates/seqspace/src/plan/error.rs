//! Why there is no optimal policy to give.

use crate::Method;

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

    #[error("cannot read the coefficient `{0}`; write NAME, or NAME=LOWER:UPPER with either limit left out")]
    CoefficientSyntax(String),

    #[error("policies are ranked on linear or nonlinear paths, not on {0} ones")]
    RankingOrder(Method),
    #[error("--by needs a household block with a `welfare` entry, and the model has none")]
    NoGroups,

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
            Self::OnKink(_) => false,
            Self::NoPlanner
            | Self::CoefficientSyntax(_)
            | Self::RankingOrder(_)
            | Self::NoGroups
            | Self::ForeignResponse
            | Self::NoMultipliers(_)
            | Self::MarginalConsumption(_)
            | Self::NothingFree
            | Self::Repeated(_) => true,
        }
    }
}
