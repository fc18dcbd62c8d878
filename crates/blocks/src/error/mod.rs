//! Everything that can go wrong, with its place and its numbers.

mod bounds;
mod findings;
mod memory;
mod shocks;
mod steady;
mod verdict;

use seqspace_expr::{Diagnostic, Place};
use seqspace_notices::Cancelled;
pub(crate) use seqspace_notices::listed;

pub use self::bounds::BoundError;
pub use self::findings::{Dependence, Finding, Miss};
pub use self::memory::MemoryError;
pub(crate) use self::memory::{MEMORY_VARIABLE, SOLVER_VARIABLE};
pub use self::shocks::ShockPathError;
pub use self::steady::SteadyError;
pub use self::verdict::{Determinacy, Flaw, Roots, Verdict, Winding};

/// Why a model was refused, or has no solution to trust.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Error {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Bound(#[from] BoundError),
    #[error(transparent)]
    Memory(#[from] MemoryError),
    #[error(transparent)]
    ShockPath(#[from] ShockPathError),
    #[error(transparent)]
    Steady(#[from] SteadyError),
    #[error("the horizon must be from 2 to {most} dates, not {horizon}")]
    HorizonOutOfRange { horizon: usize, most: usize },
    #[error("{what} is not finite; try a smaller shock, and check that the model is determinate")]
    ResultNotFinite { what: String },
    #[error(transparent)]
    Formula(#[from] Diagnostic),
    #[error("{}", .0.iter().map(Error::to_string).collect::<Vec<_>>().join("\n"))]
    Several(Vec<Error>),
    #[error("in household block `{block}`: {error}")]
    Household { block: String, error: Box<seqspace_household::Error> },
    #[error("`{name}`, in {origin}, is not a name that a formula could use")]
    BadName { name: String, origin: String },
    #[error(
        "bounds.{name}: `{name}` is a parameter or a condition; bound a variable that the model determines"
    )]
    BoundOnConstant { name: String },
    #[error("bounds.{name} needs `lower`, `upper` or both")]
    BoundWithoutLimit { name: String },
    #[error("two bounds replace the condition `{condition}`; each needs one of its own")]
    ReplacedTwice { name: String, condition: String },
    #[error("`skip` names `{name}` twice")]
    SkippedTwice { name: String },
    #[error("`{name}` is defined twice: in {first} and in {second}")]
    DefinedTwice { name: String, first: String, second: String },
    #[error("two blocks are named `{name}`")]
    BlockNamedTwice { name: String },
    #[error(
        "the definitions form a cycle, in which each reads the next: {}; make one of these variables an \
         unknown, and its definition a condition{}",
        .names.join(" -> "), located(.place)
    )]
    Cycle { names: Vec<String>, place: Option<Place> },
    #[error(
        "the parameters form a cycle, in which each reads the next: {}; give one a value, or find it with \
         `solve_for` and `so_that`{}",
        .names.join(" -> "), located(.place)
    )]
    ParameterCycle { names: Vec<String>, place: Option<Place> },
    #[error(
        "{} has {} but {}; the counts must be equal",
        owner(.block), counted(.unknowns, "unknown"), counted(.conditions, "condition")
    )]
    Counts { block: Option<String>, unknowns: Vec<String>, conditions: Vec<String> },
    #[error(
        "the steady state has {} but {}; each parameter in `solve_for` and each condition in `skip` needs \
         one equation in `so_that`",
        counted(.unknowns, "unknown"), counted(.equations, "equation")
    )]
    SteadyCounts { unknowns: Vec<String>, equations: Vec<String> },
    #[error(
        "the steady state is not determined: too few equations read {}, and there are too few unknowns in {}; \
         if a condition holds in every steady state, `skip` it and add an equation to `so_that`",
        listed(.unknowns), listed(.equations)
    )]
    Undetermined { unknowns: Vec<String>, equations: Vec<String> },
    #[error("`solve_for` names `{name}`, which {origin} defines; fix its value with `so_that` instead")]
    NotFree { name: String, origin: String },
    #[error("the {part} of `{name}` must follow from numbers and given parameters\n  in {place}")]
    GuessNotConstant { name: String, part: &'static str, place: Place },
    #[error(
        "the search for `{name}` needs lower < upper and a start between them; found {lower}, {upper} and {start}"
    )]
    BadSearch { name: String, lower: f64, upper: f64, start: f64 },
    #[error("there is no {kind} named `{name}`{}", hint(.nearest))]
    NoSuch { kind: &'static str, name: String, nearest: Option<String> },
    #[error("`{name}` is not among the {side} of block `{block}`, which are {}", listed(.known))]
    NotInBlock { name: String, side: &'static str, block: String, known: Vec<String> },
    #[error(
        "`{name}` is determined by the model, so it cannot be shocked; add a parameter to its equation and shock that"
    )]
    NotAParameter { name: String },
    #[error("cannot set `{name}`: the model solves for it. Set a parameter that it depends on")]
    NotSettable { name: String },
    #[error("`{name}` is a number of grid points in block `{block}`; set it in the model, and solve afresh")]
    Resized { name: String, block: String },

    #[error("`{name}` is a number of grid points in block `{block}`, so it cannot be shocked")]
    ShockToSize { name: String, block: String },
    #[error(
        "`{name}` enters no dynamic equation, so a shock to it would move nothing (parameters, grids and \
         `ss(...)` are evaluated in the steady state only)"
    )]
    ShockWithoutEffect { name: String },
    #[error("the shock to `{name}` is {value} at t = {date}")]
    ShockNotFinite { name: String, date: usize, value: f64 },
    #[error("the shock to `{name}` lasts {length} periods, but the horizon is {horizon}")]
    ShockTooLong { name: String, length: usize, horizon: usize },
    #[error("the value given for `{name}` is {value}, which is not a finite number")]
    StartNotFinite { name: String, value: f64 },
    #[error(
        "no equation reads `{name}(-{lag})`, so a value for it would move nothing; the longest lags are {}",
        listed(.known)
    )]
    NotLagged { name: String, lag: usize, known: Vec<String> },
    #[error(
        "`{name}` is read {longest} periods back, so its single lags need a horizon that long, not {horizon}"
    )]
    LagPastHorizon { name: String, longest: usize, horizon: usize },
    #[error("the steady state to start from has no `{name}`; it must come from the same model")]
    ForeignStart { name: String },
    #[error(
        "the steady state to start from has other grids in block `{block}`; solve both on the same grids"
    )]
    StartOnOtherGrid { block: String },
    #[error(
        "the conditions do not determine the steady state after a lasting change in {}; `skip` any that holds in \
         every steady state, and give calibrated parameters their values, so that `so_that` holds only what \
         stands in for it",
        listed(.names)
    )]
    ChangeUndetermined { names: Vec<String> },
    #[error("no new steady state found{}, beyond {:.0}% of the way there: {cause}", given(.changes), 100.0 * .reached)]
    NoChangedSteadyState { changes: Vec<(String, f64)>, reached: f64, cause: Box<Error> },
    #[error("the horizon must be from 1 to {most} periods here, not {horizon}")]
    Horizon { horizon: usize, most: usize },
    #[error("`{name}` is {value} {}{}{}", when(*.date), given(.operands), located(.place))]
    NotFinite {
        name: String,
        value: f64,
        date: Option<usize>,
        operands: Vec<(String, f64)>,
        place: Option<Place>,
    },
    #[error("`{name}` has no finite derivative with respect to `{operand}` {}{}", when(*.date), located(.place))]
    NoDerivative { name: String, operand: String, date: Option<usize>, place: Option<Place> },
    #[error(
        "`{name}` has no finite second derivative with respect to {operands} in the steady state; use \
         the linear or the nonlinear method{}",
        located(.place)
    )]
    NoSecondDerivative { name: String, operands: String, place: Option<Place> },
    #[error("date {date} is not within the horizon of {horizon} dates")]
    DatePastHorizon { date: usize, horizon: usize },
    #[error("a discount factor must be above 0 and at most 1, not {discount}")]
    Discount { discount: f64 },
    #[error(
        "no steady state found after {iterations} iterations: {}{}{}; try other guesses or bounds in `solve_for`",
        misses(.worst), given(.unknowns), .findings.iter().map(|it| format!("; {it}")).collect::<String>()
    )]
    NoSteadyState {
        iterations: usize,
        worst: Vec<Miss>,
        unknowns: Vec<(String, f64)>,
        findings: Vec<Finding>,
    },
    #[error(
        "a condition is redundant, as under Walras's law: {0}; replace one of these conditions by the one that is \
         missing, and keep it under `identities`"
    )]
    Redundant(Dependence),
    #[error(
        "the calibration is not determined: {0}; give `so_that` a target that depends on these parameters"
    )]
    CalibrationUndetermined(Dependence),
    #[error("an identity fails {}: {miss}", when(*.date))]
    IdentityFails { miss: Miss, date: Option<usize> },
    #[error("the parameter `{name}` is {value}\n  in {place}")]
    ParameterNotFinite { name: String, value: f64, place: Place },
    #[error("a condition in `skip` does not hold in the steady state: {0}")]
    SkippedConditionFails(Miss),
    #[error("the linearised model is singular: to first order, no unknown moves the condition `{condition}`")]
    ConditionWithoutUnknown { condition: String },
    #[error(
        "the linearised model is singular: to first order, no condition depends on the unknown `{unknown}`"
    )]
    UnknownWithoutCondition { unknown: String },
    #[error(
        "the conditions do not determine the paths of {} (reciprocal condition number {reciprocal_condition:.1e}); \
         one condition may follow from the others, or the model may have no unique stable solution",
        listed(.unknowns)
    )]
    Singular { unknowns: Vec<String>, reciprocal_condition: f64 },
    #[error(
        "the linear solution cannot be trusted: it misses the equation of `{name}` by {relative:.1e} of its terms"
    )]
    Inaccurate { name: String, relative: f64 },
    #[error(
        "the iterative solver of the linear model still misses by {relative:.1e} of its right-hand side after {products} \
         steps. The model may be singular: try a shorter horizon, or the direct solver, with the environment variable \
         SEQSPACE_SOLVER=direct"
    )]
    NotIterable { products: usize, relative: f64 },
    #[error("{reason}")]
    NoSecondOrder { reason: &'static str },
    #[error("{}", not_determinate(.0))]
    NotDeterminate(Box<Determinacy>),
    #[error(
        "this shock or start has no stable solution: households' budgets fix the present value of `{condition}`, at a \
         rate of {:.4}%, and it is missed by {relative:.1e} of its terms. Some asset would grow at that rate for ever. \
         Does the shock give or take resources that nobody pays or receives?",
        100.0 * .rate
    )]
    Unbalanced { condition: String, rate: f64, relative: f64 },
    #[error(
        "the nonlinear path cycles with period {period}, as it does across a kink, and is no solution: at t = {date}, {worst}"
    )]
    Cycles { period: usize, date: usize, worst: Miss },
    #[error("the nonlinear path stalled after {iterations} iterations: at t = {date}, {worst}")]
    Stalled { iterations: usize, date: usize, worst: Miss },
    #[error("no nonlinear path found beyond {:.0}% of the shock, or of the way to the start; try a smaller one: {cause}", 100.0 * .reached)]
    NoPath { reached: f64, cause: Box<Error> },
}

impl Error {
    /// Whether the model or the request is at fault, rather than the search for a solution.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Household { error, .. } => error.is_bad_input(),
            Self::Steady(error) => error.is_bad_input(),
            Self::NoChangedSteadyState { cause, .. } => cause.is_bad_input(),
            Self::NotFinite { .. }
            | Self::NoDerivative { .. }
            | Self::NoSecondDerivative { .. }
            | Self::NoSteadyState { .. }
            | Self::SkippedConditionFails(_)
            | Self::IdentityFails { .. }
            | Self::Redundant(_)
            | Self::ConditionWithoutUnknown { .. }
            | Self::UnknownWithoutCondition { .. }
            | Self::Singular { .. }
            | Self::Inaccurate { .. }
            | Self::NotIterable { .. }
            | Self::Stalled { .. }
            | Self::Cycles { .. }
            | Self::NotDeterminate(_)
            | Self::Unbalanced { .. }
            | Self::Bound(_)
            | Self::ResultNotFinite { .. }
            | Self::NoPath { .. } => false,
            // Nothing retries after bad input, which is also what cancelled work needs.
            Self::Cancelled(_)
            | Self::Memory(_)
            | Self::ShockPath(_)
            | Self::HorizonOutOfRange { .. }
            | Self::Formula(_)
            | Self::Several(_)
            | Self::BadName { .. }
            | Self::BoundOnConstant { .. }
            | Self::BoundWithoutLimit { .. }
            | Self::ReplacedTwice { .. }
            | Self::SkippedTwice { .. }
            | Self::DefinedTwice { .. }
            | Self::BlockNamedTwice { .. }
            | Self::Cycle { .. }
            | Self::ParameterCycle { .. }
            | Self::Counts { .. }
            | Self::SteadyCounts { .. }
            | Self::Undetermined { .. }
            | Self::NotFree { .. }
            | Self::GuessNotConstant { .. }
            | Self::BadSearch { .. }
            | Self::NoSuch { .. }
            | Self::NotInBlock { .. }
            | Self::NotAParameter { .. }
            | Self::NotSettable { .. }
            | Self::Resized { .. }
            | Self::ShockToSize { .. }
            | Self::ShockWithoutEffect { .. }
            | Self::ShockNotFinite { .. }
            | Self::ShockTooLong { .. }
            | Self::StartNotFinite { .. }
            | Self::NotLagged { .. }
            | Self::LagPastHorizon { .. }
            | Self::ForeignStart { .. }
            | Self::StartOnOtherGrid { .. }
            | Self::ChangeUndetermined { .. }
            | Self::Horizon { .. }
            | Self::DatePastHorizon { .. }
            | Self::Discount { .. }
            | Self::CalibrationUndetermined(_)
            | Self::ParameterNotFinite { .. }
            | Self::NoSecondOrder { .. } => true,
        }
    }

    /// The formula at fault, if there is one.
    pub fn place(&self) -> Option<&Place> {
        match self {
            Self::Formula(diagnostic) => Some(&diagnostic.place),
            Self::Household { error, .. } => match error.as_ref() {
                seqspace_household::Error::Formula(diagnostic) => Some(&diagnostic.place),
                _ => None,
            },
            Self::GuessNotConstant { place, .. } | Self::ParameterNotFinite { place, .. } => Some(place),
            Self::Cycle { place, .. }
            | Self::ParameterCycle { place, .. }
            | Self::NotFinite { place, .. }
            | Self::NoDerivative { place, .. }
            | Self::NoSecondDerivative { place, .. } => place.as_ref(),
            Self::NoPath { cause, .. } | Self::NoChangedSteadyState { cause, .. } => cause.place(),
            _ => None,
        }
    }

    pub(crate) fn no_such<'a>(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::NoSuch { kind, name: name.to_owned(), nearest: seqspace_expr::nearest(name, known) }
    }
}

/// How many items of a list a message shows, which is about a line's worth.
const MOST_SHOWN: usize = 12;

/// A solved block by its name, or else the root.
pub(crate) fn owner(block: &Option<String>) -> String {
    block.as_ref().map_or("the model".to_owned(), |name| format!("block `{name}`"))
}

fn not_determinate(found: &Determinacy) -> String {
    let (opening, advice) = match found.verdict {
        Verdict::Indeterminate => {
            ("is", "Many paths satisfy the equations; is policy too passive, or a stock dated a period late?")
        }
        _ => ("has", "Every path explodes; does a stock lack a stabilising force, or is policy too active?"),
    };
    format!("the model {opening} {found}. {advice}")
}

fn counted(names: &[String], noun: &str) -> String {
    match names.len() {
        0 => format!("no {noun}"),
        1 => format!("1 {noun} ({})", listed(names)),
        count => format!("{count} {noun}s ({})", listed(names)),
    }
}

fn hint(nearest: &Option<String>) -> String {
    nearest.as_ref().map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}

fn when(date: Option<usize>) -> String {
    date.map_or("in the steady state".to_owned(), |date| format!("at t = {date}"))
}

fn given(values: &[(String, f64)]) -> String {
    let number = |value: f64| {
        let is_plain = value == 0.0 || (1e-3..1e6).contains(&value.abs());
        if is_plain { format!("{}", (value * 1e8).round() / 1e8) } else { format!("{value:.5e}") }
    };
    let shown: Vec<String> =
        values.iter().take(MOST_SHOWN).map(|(name, value)| format!("{name} = {}", number(*value))).collect();
    if shown.is_empty() { String::new() } else { format!(", where {}", shown.join(", ")) }
}

fn located(place: &Option<Place>) -> String {
    place.as_ref().map(|place| format!("\n  in {place}")).unwrap_or_default()
}

fn misses(worst: &[Miss]) -> String {
    worst.iter().map(Miss::to_string).collect::<Vec<_>>().join(", ")
}
