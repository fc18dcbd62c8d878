//! Why no path respects the bounds.

/// Why no path respects the bounds.
#[allow(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum BoundError {
    #[error(
        "the steady state has `{name}` = {level}, but its {side} bound is {limit}. A bound may bind only for a \
         while: move the bound, or change the calibration"
    )]
    SteadyState { name: String, level: f64, side: &'static str, limit: f64 },
    #[error(
        "the search for the dates on the bound cycles: from {from} it returns to {to}. There may be no equilibrium \
         that respects the bound and returns to the steady state; try a smaller or shorter shock"
    )]
    Cycles { from: String, to: String },
    #[error(
        "the dates on the bound have not settled after {guesses} guesses, the last of them {last}; try a smaller shock"
    )]
    NotConverged { guesses: usize, last: String },
    #[error("policy cannot hold {guess}, since it does not move the variable freely at those dates")]
    Immovable { guess: String },
    #[error(
        "the bound would hold {guess}, which is more than {most} dates; try a smaller shock or a longer time step"
    )]
    TooMany { guess: String, most: usize },
    #[error(
        "`{name}` is still on its bound at date {date}, too near the end of the {dates} dates solved over; lengthen \
         the horizon, or try a smaller shock"
    )]
    AtHorizon { name: String, date: usize, dates: usize },
    #[error(
        "the nonlinear path still misses its bounds by {miss:.1e} of the variable's size after {rounds} rounds, with {guess}; try a smaller shock"
    )]
    Stalled { rounds: usize, miss: f64, guess: String },
    #[error(
        "`{name}` crosses its bound at {dates}, and nothing gives way. Under a rule, bounds.{name}.replaces must \
         name the condition that does"
    )]
    Crossed { name: String, dates: String },
}
