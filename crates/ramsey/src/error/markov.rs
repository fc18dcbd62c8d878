//! Why there is no Markov-perfect policy.

/// Why there is no Markov-perfect policy.
#[derive(Debug, thiserror::Error)]
pub enum MarkovError {
    /// The objective is not at a peak in the steady state.
    #[error(
        "Markov-perfect discretion needs an objective that is a quadratic loss around the steady state, but this one \
         has a slope of {slope:.3e} in `{name}` there. Write it as minus a sum of squared gaps that are zero at rest, \
         or use the concept path-as-given"
    )]
    Sloped {
        /// The variable.
        name: String,
        /// The objective's derivative in it.
        slope: f64,
    },
    /// The objective has no second derivative that policy could move.
    #[error(
        "Markov-perfect discretion needs a quadratic loss, but to second order the objective depends on nothing that \
         policy moves. Write it as minus a sum of squared gaps"
    )]
    NoLoss,
    /// The objective has no cross derivative in a parameter that is shocked.
    #[error(
        "the objective has no second derivative in `{name}` at the steady state, so that cannot be shocked"
    )]
    NoDerivative {
        /// The parameter.
        name: String,
    },
    /// The planners' conditions do not fix the instruments.
    #[error(
        "the planners' conditions do not determine the path of {instruments}. Check that each rule in \
         `planner.free` moves the objective in a way that the others cannot"
    )]
    Singular {
        /// The instruments, listed.
        instruments: String,
    },
    /// The iteration on `D` has no limit.
    #[error(
        "no Markov-perfect policy was found: after {rounds} rounds the planners' reactions still change by \
         {change:.1e} of their size. The search starts from the model's own rule, so try other coefficients there"
    )]
    NotConverged {
        /// How many rounds were tried.
        rounds: usize,
        /// The last round's change.
        change: f64,
    },
    /// The fixed point is explosive.
    #[error(
        "no stable Markov-perfect policy was found: what follows a planner's deviation is {growth:.2} times as large \
         near date {dates} as at first. Give the loss a term in the variable that drifts, or try a longer horizon"
    )]
    Unstable {
        /// The peak of the last quarter of the dates, over that of the rest.
        growth: f64,
        /// The number of dates.
        dates: usize,
    },
    /// The finite games have no limit.
    #[error(
        "no Markov-perfect path was found: its first dates change by {sensitivity:.1e} of its peak with the date at \
         which the last planner acts, even over {dates} dates. Policy may respond too weakly to anchor expectations; \
         try a less persistent shock, a smaller cost of moving the instruments, or a longer horizon"
    )]
    Unanchored {
        /// The share of its peak by which the first quarter of the path moves.
        sensitivity: f64,
        /// The number of dates.
        dates: usize,
    },
    /// A bound cannot be held.
    #[error(
        "the planners up to date {date} cannot hold {names} on a bound, since the rule that the bound replaces does \
         not move it at once. Bound a variable that the rule sets"
    )]
    CannotHold {
        /// The bounded variables, listed.
        names: String,
        /// The last date on a bound.
        date: usize,
    },
}

impl MarkovError {
    /// Whether the model is one that this method does not serve, rather than one with no solution.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Sloped { .. } | Self::NoLoss)
    }
}
