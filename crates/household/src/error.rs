//! Why a household cannot be compiled or solved.

use std::fmt;

use seqspace_expr::{Diagnostic, Place};

/// A mistake in a household's definition, or a failure to solve it.
#[derive(Clone, Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Error {
    #[error(transparent)]
    Formula(#[from] Diagnostic),
    #[error("{cause}\n  in {place}")]
    Definition { cause: DefinitionError, place: Place },
    #[error("a household needs at least one entry under `{0}`")]
    Missing(&'static str),
    #[error(
        "the household's arrays would hold {points:.3e} numbers, past the limit of {limit:.0e}; use fewer grid points"
    )]
    TooLarge { points: f64, limit: f64 },
    #[error(
        "`{name}` is {value} at {point}; look for a power or logarithm of a negative number, such as consumption \
         at a borrowing limit that income cannot service\n  in {place}"
    )]
    NotFinite { name: String, value: f64, point: String, place: Place },
    #[error("the derivative of `{output}` is not finite; look for a root or a power of zero among the steps")]
    DerivativeNotFinite { output: String },
    #[error("the grid must increase strictly, but {below} is followed by {above}\n  in {place}")]
    Grid { below: f64, above: f64, place: Place },
    #[error(
        "probabilities must be at least 0 and sum to 1, but the least is {least} and a sum is {sum}\n  in {place}"
    )]
    Probabilities { least: f64, sum: f64, place: Place },
    #[error("a rate or a time step must not be negative, but is {least}\n  in {place}")]
    Negative { least: f64, place: Place },
    #[error(
        "the search has more than one answer: knots must increase, and a crossing must be single; for a problem \
         that is not concave use `upper_envelope`\n  in {place}"
    )]
    Ambiguous { place: Place },
    #[error("Newton's method found no solution (residual {residual:.3e}); try another start\n  in {place}")]
    Implicit { residual: f64, place: Place },
    #[error("the distribution's step cannot be solved; a drift or a rate is not finite")]
    Flow,
    #[error(
        "`{name}` still changes by {change:.3e} of itself after {iterations} iterations; check that the household \
         is impatient enough, or try another `guess`"
    )]
    Values { name: String, change: f64, iterations: usize },
    #[error(
        "{what} did not converge (residual {residual:.3e} after {iterations} iterations); the states may mix too slowly"
    )]
    Krylov { what: &'static str, residual: f64, iterations: usize },
    #[error(
        "households leave the grid, which gives a mass of {mass:.3e} at {point}; extend the grid to where they go"
    )]
    NegativeMass { mass: f64, point: String },
    #[error(
        "households choose `{state}` above the top of its grid, {top}, where a share of {share:.3e} would pile up; \
         extend the grid to {enough} or more, or check that they are impatient enough for saving to stop"
    )]
    ShortGrid { state: String, top: f64, share: f64, enough: f64 },
    #[error(
        "a starting distribution needs {states} masses, none negative, that sum to 1; this has {found} that sum to {total}"
    )]
    Start { states: usize, found: usize, total: f64 },
    #[error("a value needs a discount factor below 1, but `welfare.discount` reaches {discount}")]
    Discount { discount: f64 },
    #[error(
        "no change of consumption by a factor of up to 12 matches every household's value; check `welfare.utility`"
    )]
    NoEquivalent,
    #[error("{0}")]
    PastLimit(Box<PastLimit>),
    #[error(
        "the chain `{state}` has groups of points that never meet, so its stationary distribution is not unique; \
         for differences that last for life use `types`, which gives each group its share\n  in {place}"
    )]
    SplitChain { state: String, place: Place },
    #[error(
        "`{name}` is known today, as it comes from an expectation of tomorrow's values, but inside `expect` it is read at \
         tomorrow's `{state}`; move `{name}` outside, as in `expect(V(+1)) / x` or `interp(x, a, expect(V(+1)))`\n  in {place}"
    )]
    KnownToday { name: String, state: String, place: Place },
    #[error("the planner's discount factor must be between 0 and 1, not {discount}")]
    PlannerDiscount { discount: f64 },
    #[error(
        "a discounted sum of `{name}`, itself a discounted sum at the same rate, has no stationary form; use the flow of utility"
    )]
    LevelOfValue { name: String },
    #[error("at date {date}, {cause}")]
    AtDate { date: usize, cause: Box<Error> },
}

impl Error {
    /// Whether the definition or its parameters are at fault, rather than the numerics.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Formula(_)
            | Self::Definition { .. }
            | Self::Missing(_)
            | Self::PlannerDiscount { .. }
            | Self::LevelOfValue { .. }
            | Self::Start { .. }
            | Self::Discount { .. }
            | Self::TooLarge { .. }
            | Self::Grid { .. }
            | Self::SplitChain { .. }
            | Self::KnownToday { .. }
            | Self::Negative { .. }
            | Self::Probabilities { .. } => true,
            Self::NotFinite { .. }
            | Self::DerivativeNotFinite { .. }
            | Self::Ambiguous { .. }
            | Self::Implicit { .. }
            | Self::Flow
            | Self::Values { .. }
            | Self::Krylov { .. }
            | Self::NegativeMass { .. }
            | Self::ShortGrid { .. }
            | Self::NoEquivalent
            | Self::PastLimit(_)
            | Self::AtDate { .. } => false,
        }
    }

    pub(crate) fn at_date(self, date: usize) -> Self {
        Self::AtDate { date, cause: Box::new(self) }
    }
}

/// A formula that parses, but means nothing where it stands.
#[derive(Clone, Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum DefinitionError {
    #[error("`{0}` is defined twice in this household")]
    Twice(String),
    #[error("`{0}` is not a valid name")]
    Name(String),
    #[error("the steps form a cycle: {}; write tomorrow's value as `name(+1)`, or use `implicit`", .0.join(" -> "))]
    Cycle(Vec<String>),
    #[error(
        "`{0}` belongs to the household, so its only lead is `{0}(+1)`, and that needs an entry under `guess`"
    )]
    Lead(String),
    #[error("`{0}` has a guess, but no step defines it")]
    Undefined(String),
    #[error("`{0}` must be a step of the household that `utility` names")]
    Consumption(String),
    #[error("a guess cannot depend on tomorrow's values")]
    GuessReadsTomorrow,
    #[error("`{0}` belongs to the household; only the model's names can be used here")]
    NotAggregate(String),
    #[error("a count of points must be a whole number from {least} to {most}, not {found}")]
    Size { found: f64, least: usize, most: usize },
    #[error("expected a list of {0} entries")]
    Length(usize),
    #[error("`{name}` must be {wanted}")]
    Axis { name: String, wanted: &'static str },
    #[error("say which axis to work along, as a last argument")]
    WhichAxis,
    #[error("this must vary along `{0}`")]
    Constant(String),
    #[error("this varies along `{0}`, which is not a state and has no entry under `probabilities`")]
    Varies(String),
    #[error("the state `{0}` needs an entry under `moves` or `drifts`, and only one")]
    Motion(String),
    #[error("continuous time needs a `time_step`")]
    NoTimeStep,
    #[error("`generator` can be used only in an equation under `implicit`")]
    Generator,
    #[error(
        "an implicit equation must read its unknown, and only directly: at the same point or at its neighbours"
    )]
    Implicit,
    #[error("a household can have at most {0}")]
    TooMany(&'static str),
}

impl DefinitionError {
    pub(crate) fn at(self, place: &Place) -> Error {
        Error::Definition { cause: self, place: place.clone() }
    }
}

/// A borrowing limit that some households cannot meet.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PastLimit {
    /// The state that is limited.
    pub state: String,
    /// The bottom of its grid.
    pub bottom: f64,
    /// The poorest households, in words.
    pub point: String,
    /// What they would consume.
    pub consumption: f64,
    /// The model's names that set the limit, and their values.
    pub parameters: Vec<(String, f64)>,
    /// The loosest limit that they could keep to for good, if one number sets it.
    pub natural: Option<f64>,
}

impl fmt::Display for PastLimit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { state, bottom, point, consumption, parameters, natural } = self;
        write!(out, "the borrowing limit on `{state}` is past the natural one")?;
        match natural {
            Some(natural) if natural.abs() < 0.1 => write!(out, ", which is {natural:.4e} at these prices")?,
            Some(natural) => write!(out, ", which is {natural:.4} at these prices")?,
            None => {}
        }
        write!(
            out,
            ": at {state} = {} ({point}), income cannot cover what is due, and consumption would be {consumption:.3e}",
            *bottom as f32
        )?;
        let settings: Vec<String> =
            parameters.iter().map(|(name, value)| format!("`{name}` = {}", *value as f32)).collect();
        if settings.is_empty() {
            Ok(())
        } else {
            write!(out, "; the limit is set by {}", settings.join(" and "))
        }
    }
}
