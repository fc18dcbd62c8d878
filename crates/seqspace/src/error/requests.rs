//! What can be wrong with a shock, a start, a plot or a request for a policy, as the user gave it.

use seqspace_blocks as engine;
use seqspace_format::RowPlace;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PlanError {
    #[error(
        "the model has no planner; add \"planner\": {{ \"objective\": ..., \"discount\": ..., \"free\": [...] }}, \
         where `free` names the conditions that are policy rules"
    )]
    NoPlanner,

    #[error("{0}. To have that path, pass --accept-kinks")]
    OnKink(String),

    #[error("cannot read the coefficient `{0}`; write NAME, or NAME=LOWER:UPPER with either limit left out")]
    CoefficientSyntax(String),

    #[error("policies are ranked on linear or nonlinear paths, not on {0} ones")]
    RankingOrder(&'static str),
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
            | Self::MarginalConsumption(_) => true,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ShockError {
    #[error(
        "shock `{spec}`: cannot read `{piece}`; write INPUT=SIZE, then optionally ,rho=RHO and ,start=DATE"
    )]
    Syntax { spec: String, piece: String },
    #[error("shock `{spec}`: `{key}` is given twice")]
    RepeatedKey { spec: String, key: String },

    #[error(
        "the shock to `{input}` is permanent, but the response of one block alone needs one that dies out"
    )]
    Permanent { input: String },

    #[error("{place}: {cause}")]
    Input { place: String, cause: Box<engine::Error> },
    #[error("{file} holds no shock; it needs a column for an input, besides the dates")]
    NoData { file: String },
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("cannot read `{name}` as a value before date 0; write a name, or one lag such as K(-2)")]
    Lag { name: String },
    #[error("a starting distribution needs a household block, and the model has none")]
    NoHouseholds,
    #[error("say whose distribution `{spec}` is: write BLOCK:{spec}, with one of {}", .blocks.join(", "))]
    WhichBlock { spec: String, blocks: Vec<String> },
    #[error("the density `{formula}` is {value} where {state}; it must be finite and not negative")]
    Density { formula: String, value: f64, state: String },
    #[error("the density `{formula}` is zero at every grid point{among}; give it mass on the grid")]
    NoMass { formula: String, among: String },
    #[error("{file} needs a header row with a column `mass`")]
    NoMassColumn { file: String },
    #[error(
        "{file} has {rows} rows of masses, but the block has {states} states{}",
        .misfit.map_or_else(String::new, |row| format!("; the first row that does not fit is at {row}"))
    )]
    Rows { file: String, rows: usize, states: usize, misfit: Option<RowPlace> },
    #[error("{label}: masses need a model with exactly one household block, not {count}")]
    NotOneBlock { label: String, count: usize },
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum PlotError {
    #[error("a plot needs 2 or more dates, not {0}")]
    Dates(usize),
    #[error("a plot needs one or more responses")]
    NoResponse,
}
