//! The names of what a planner adds to a model.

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

pub(crate) fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}
