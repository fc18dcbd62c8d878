//! Why there is no optimal policy to give.

mod markov;
mod search;

pub use markov::MarkovError;
pub use search::SearchError;
use seqspace_blocks::{BoundError, Determinacy};
use seqspace_notices::listed;

/// Why no policy was found.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Error {
    #[error(transparent)]
    Blocks(seqspace_blocks::Error),
    #[error(
        "{0}. For a plan, that condition must be in planner.free, the planner must be able to move the variable, and \
         the method must not be the dual or the efficiency test"
    )]
    BoundCrossed(BoundError),
    #[error(transparent)]
    Markov(#[from] MarkovError),
    #[error(transparent)]
    Search(#[from] SearchError),

    #[error("the planner's discount factor must be between 0 and 1 in the steady state, not {discount}")]
    Discount { discount: f64 },
    #[error("the planner's objective depends on nothing that it can move")]
    ObjectiveFixed,
    #[error("the planner's discount factor may move with shocks, but not with what it chooses")]
    DiscountMoves,
    #[error("a planner who holds office for an instant needs one forward-looking condition for each unknown that is read with a lead, and no other lead; there are {conditions} for {}", listed(.led))]
    NoInstant { led: Vec<String>, conditions: usize },
    #[error("the stationary conditions leave {} open together; state one of them under `planner.normalise`", listed(.names))]
    MultipliersOpen { names: Vec<String> },
    #[error("no stationary plan exists within reach of the model's steady state: {0}")]
    NoStationaryPlan(Box<seqspace_blocks::Error>),

    #[error("`{name}` is not a coefficient of the policy rules, as a parameter that only they read is; those are {}", listed(.known))]
    NotACoefficient { name: String, known: Vec<String> },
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
    MarkovOrder(&'static str),
    #[error("the limits of `{name}` must be finite, the lower below the upper; they are {lower} and {upper}")]
    CoefficientLimits { name: String, lower: f64, upper: f64 },
    #[error("a rule is chosen for one or more shocks, and none was given")]
    NoShocks,
    #[error(
        "the search must start from a rule that has a solution; set other coefficients, within the limits: {0}"
    )]
    FirstRule(Box<Error>),
    #[error(
        "the plan is not a maximum: it meets the first-order conditions, but some change of `{instrument}` by date \
         {date} raises welfare. The objective is maximised, so give a loss a minus sign. If it has one, check that \
         each condition with a lead is linear in the quantity whose expectation the theory takes"
    )]
    NotMaximum { instrument: String, date: usize },
    #[error(
        "the plan is not a strict maximum: some change of `{instrument}` by date {date} leaves welfare as it is. \
         Check that each rule in `planner.free` moves the objective in a way that the others cannot"
    )]
    NotStrictMaximum { instrument: String, date: usize },
}

impl From<seqspace_blocks::Error> for Error {
    fn from(error: seqspace_blocks::Error) -> Self {
        match error {
            seqspace_blocks::Error::Bound(crossed @ BoundError::Crossed { .. }) => {
                Self::BoundCrossed(crossed)
            }
            other => Self::Blocks(other),
        }
    }
}

impl Error {
    /// Whether the model or the request is at fault, rather than the search for a policy.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Blocks(cause) => cause.is_bad_input(),
            Self::Markov(cause) => cause.is_bad_input(),
            Self::Search(cause) => matches!(cause, SearchError::Parameters),
            Self::FirstRule(cause) => cause.is_bad_input(),
            Self::Discount { .. }
            | Self::ObjectiveFixed
            | Self::DiscountMoves
            | Self::NoInstant { .. }
            | Self::MultipliersOpen { .. }
            | Self::NotACoefficient { .. }
            | Self::Promises(_)
            | Self::Permanent(_)
            | Self::MarkovOrder(_)
            | Self::CoefficientLimits { .. }
            | Self::NoShocks => true,
            Self::BoundCrossed(_)
            | Self::NoStationaryPlan(_)
            | Self::Rule(_)
            | Self::SlowRoot { .. }
            | Self::MarkovRule(_)
            | Self::NotMaximum { .. }
            | Self::NotStrictMaximum { .. } => false,
        }
    }
}
