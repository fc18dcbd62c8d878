//! Every warning, with its code, its numbers and its words. `docs/command-line.md` lists the codes for users.

use crate::names::listed;

/// Defines [`Warning`] with each variant beside its code, so that the list of codes cannot fall out of step.
macro_rules! warnings {
    ($($code:literal => $(#[$attribute:meta])* $variant:ident $({ $($field:ident: $type:ty),* })?,)*) => {
        /// Something to know about a result that is nevertheless returned. Variants with one cure share a code.
        #[derive(Clone, Debug, PartialEq, thiserror::Error)]
        #[allow(missing_docs, reason = "each message says it")]
        pub enum Warning {
            $($(#[$attribute])* $variant $({ $($field: $type),* })?,)*
        }

        impl Warning {
            /// The code of each variant, in order. A code that has been released is kept for good.
            pub const CODES: &[&str] = &[$($code),*];

            /// The stable identifier, for programs.
            pub fn code(&self) -> &'static str {
                match self {
                    $(Self::$variant { .. } => $code,)*
                }
            }
        }
    };
}

warnings! {
    // The steady state.

    "steady-state-inexact" =>
    #[error("the steady state is approximate: {worst}")]
    SteadyStateInexact { worst: String },

    "steady-state-not-unique" =>
    #[error("the steady state is not unique, as under a unit root: {}, and {} verified", .held.join("; "), listed(.verified))]
    SteadyStateHeld { held: Vec<String>, verified: Vec<String> },

    "steady-state-not-unique" =>
    #[error("the steady state may not be unique: to first order, {dependence}")]
    SteadyStateSingular { dependence: String },

    "steady-state-at-zero" =>
    #[error("the steady state is at zero: {finding}")]
    SteadyStateAtZero { finding: String },

    "short-grid" =>
    #[error("in household block `{block}`: {finding}")]
    ShortGrid { block: String, finding: String },

    "chain-inexact" =>
    #[error("in household block `{block}`: {finding}")]
    ChainInexact { block: String, finding: String },

    "unread-parameter" =>
    #[error("nothing reads the parameter `{name}`{}", did_you_mean(.nearest))]
    UnreadParameter { name: String, nearest: Option<String> },

    // Kinks and jumps.

    "kink" =>
    #[error(
        "the steady state is on a kink of {formula}, where there is no derivative, so this result follows one side \
         only; use --method nonlinear"
    )]
    KinkAtRest { formula: String },

    "kink" =>
    #[error(
        "this path crosses a kink of {formula} at {dates}, but follows the steady state's side of it throughout; use \
         --method nonlinear, or state a limit under `bounds`"
    )]
    KinkCrossed { formula: String, dates: String },

    "household-jump" =>
    #[error("in household block `{block}`: {finding}")]
    HouseholdJump { block: String, finding: String },

    // Shocks and starts.

    "derived-parameter" =>
    #[error(
        "a shock to `{input}` does not move the parameters derived from it ({}); define them in a block if it should",
        listed(.derived)
    )]
    DerivedFromShock { input: String, derived: Vec<String> },

    "fixed-grid" =>
    #[error("`{input}` also shapes a grid of block `{block}`, which a shock does not move")]
    FixedGrid { input: String, block: String },

    "partial-start" =>
    #[error(
        "the start gives a distribution, but leaves {} at the steady state before date 0; give any that stands for \
         households' wealth a value to match",
        listed(.lagged)
    )]
    StartWithoutLags { lagged: Vec<String> },

    "partial-start" =>
    #[error(
        "the start gives lagged values, but leaves households in a stationary distribution; if one of the values \
         stands for their wealth, give a distribution to match"
    )]
    StartWithoutDistribution,

    // Determinacy.

    "not-determinate" =>
    #[error("the result depends on the horizon and may mean nothing: {evidence}")]
    NotDeterminate { evidence: String },

    "not-determinate" =>
    #[error("the gradient may mean nothing: {evidence}")]
    GradientNotDeterminate { evidence: String },

    "determinacy-unclear" =>
    #[error("households adjust too slowly for the test to be sure: {evidence}")]
    DeterminacyUnsettled { evidence: String },

    "determinacy-unclear" =>
    #[error("the linear model is too close to singular for the determinacy test")]
    DeterminacyUntested,

    // The horizon.

    "shock-outlasts-horizon" =>
    #[error(
        "the shock to `{input}` is still {:.2}% of its peak at the last date, and is cut to zero there; lengthen the \
         horizon",
        100.0 * .share
    )]
    ShockOutlastsHorizon { input: String, share: f64 },

    "short-horizon" =>
    #[error(
        "the equations do not hold beyond the horizon of {horizon} dates: `{name}` may be off by {early:.1e} of its \
         peak in the first half, and by {late:.1e} near the end; try a longer horizon"
    )]
    ShortHorizon { horizon: usize, name: String, early: f64, late: f64 },

    "horizon-lengthened" =>
    #[error("the response outlasts the default horizon of {from} dates, so it has {to}")]
    HorizonLengthened { from: usize, to: usize },

    "instrument-outlasts-horizon" =>
    #[error(
        "the instruments are still moving after {dates} dates, where the dual must stop them; the primal method has \
         no such limit"
    )]
    DualCutShort { dates: usize },

    "instrument-outlasts-horizon" =>
    #[error(
        "the economy is still moving near date {dates}, where the rules take over from the planners. The first dates \
         may be off by {sensitivity:.0e} of the peak, and later ones by more; try a longer horizon or a shorter shock"
    )]
    DiscretionCutShort { dates: usize, sensitivity: f64 },

    // Bounds.

    "bound-ignored" =>
    #[error("derivatives hold only for shocks too small to take `{name}` to its bound")]
    BoundIgnoredByDerivatives { name: String },

    "bound-ignored" =>
    #[error(
        "the second-order path takes `{name}` across its bound at {dates}; the linear and nonlinear methods respect \
         the bound"
    )]
    BoundCrossedAtSecondOrder { name: String, dates: String },

    "bound-outlasts-horizon" =>
    #[error("`{name}` is still on its bound at the last date shown; lengthen the horizon")]
    BoundOutlastsHorizon { name: String },

    // Moments and the likelihood.

    "response-outlasts-horizon" =>
    #[error(
        "the response of `{name}` has not died out: the last quarter of the {horizon} dates holds {share:.1e} of its \
         variance, and what follows is left out. Lengthen the horizon or, if it has a unit root, use its change"
    )]
    ResponseOutlastsHorizon { name: String, share: f64, horizon: usize },

    "data-off-centre" =>
    #[error(
        "the data's `{name}` has mean {mean:.3e}, but the model's has mean 0 and standard deviation {sd:.3e}; data \
         must be deviations in levels from the steady state"
    )]
    DataOffCentre { name: String, mean: f64, sd: f64 },

    "data-off-centre" =>
    #[error(
        "the data's `{name}` has mean {mean:.3e}, nearer to its steady state of {level:.3e} than to 0, so it seems to \
         be in levels; subtract the steady state from it"
    )]
    DataInLevels { name: String, mean: f64, level: f64 },

    "dates-unread" =>
    #[error(
        "the dates in the column `{column}` cannot be read, so the rows are taken to be consecutive, with the oldest \
         first; write them as 1966Q1 or 1966-03-31"
    )]
    DatesUnread { column: String },

    // Comparing methods.

    "scale-not-solved" =>
    #[error("the shock scaled by {scale} has no path: {cause}")]
    ScaleNotSolved { scale: f64, cause: String },

    // Optimal policy.

    "plan-on-kink" =>
    #[error(
        "the search cycles across a kink: the planner's gradient jumps where households cross grid points. The \
         closest path satisfies the economy's equations, and is optimal to about {doubt:.0e} of its peak"
    )]
    OnKink { doubt: f64 },

    "not-maximum" =>
    #[error("the test for a maximum failed: {cause}")]
    NotMaximum { cause: String },

    "not-concave" =>
    #[error(
        "welfare is convex in `{instrument}`, so this policy may be the worst and not the best; if the objective is \
         a loss, it needs a minus sign"
    )]
    NotConcave { instrument: String },

    "rule-not-determinate" =>
    #[error(
        "the plan is shown alone, and not tested for a maximum, since the model's own rule is not determinate at the \
         plan's steady state: {evidence}"
    )]
    RuleNotDeterminate { evidence: String },

    "rule-not-solved" =>
    #[error("the plan is shown alone, since the model's own rule has no path: {cause}")]
    RuleNotSolved { cause: String },

    "no-equivalent" =>
    #[error("{policy}: households have no consumption equivalent: {cause}")]
    NoEquivalent { policy: &'static str, cause: String },

    "welfare-first-order" =>
    #[error(
        "on a linear path, welfare under discretion may be right only to first order in the shock; to rank policies, \
         use --method nonlinear"
    )]
    WelfareFirstOrder,

    "welfare-cut-short" =>
    #[error("the welfare of the {policy} row still accrues at the horizon; lengthen it")]
    WelfareCutShort { policy: &'static str },

    "commitment-not-first" =>
    #[error(
        "commitment does not rank first, so the gaps are within the error of the method; try smaller shocks, \
         --method nonlinear or a longer --horizon"
    )]
    CommitmentNotFirst,

    "derived-parameter" =>
    #[error("parameters derived from `{coefficient}` keep their values; define them in a block if they should follow")]
    DerivedFromCoefficient { coefficient: String },

    // Risk at the bound.

    "off-grid" =>
    #[error("`{state}` leaves its grid in {:.3}% of periods; widen risk.grid", 100.0 * .share)]
    OffGrid { state: String, share: f64 },

    "coarse-grid" =>
    #[error(
        "the grid of `{state}` has a step of {step:.3e}, above its standard deviation of {sd:.3e}, so the results \
         are rough; give risk.grid more nodes"
    )]
    CoarseGrid { state: String, step: f64, sd: f64 },
}

fn did_you_mean(nearest: &Option<String>) -> String {
    nearest.as_ref().map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}
