//! The bounds on aggregates, as distances from a steady state.

use super::SolvedSteadyState;
use crate::graph::Bounded;

/// A bound, at a steady state.
#[derive(Clone, Debug)]
pub struct Bound {
    /// The variable.
    pub variable: String,
    /// Its steady-state level.
    pub level: f64,
    /// The size of its levels. One that is held at a limit of zero has none of its own, so a solver may raise this to
    /// the size of the path that it would have taken.
    pub size: f64,
    /// The least deviation from that level, which may be minus infinity.
    pub lower: f64,
    /// The greatest deviation, which may be infinity.
    pub upper: f64,
    /// The parameter that can hold the variable there: positive at the lower limit, and negative at the upper.
    /// It is `shadow(NAME)`, unless a derived model has chosen another.
    pub lever: Option<String>,
}

impl SolvedSteadyState {
    /// The model's bounds.
    pub fn bounds(&self) -> Vec<Bound> {
        let flat = self.system().flat();
        let values = self.values();
        let evaluate = |&Bounded { var, limits: [lower, upper], lever, .. }: &Bounded| Bound {
            variable: flat.name(var).to_owned(),
            level: values[var],
            size: values[var].abs(),
            lower: lower.map_or(f64::NEG_INFINITY, |limit| values[limit] - values[var]),
            upper: upper.map_or(f64::INFINITY, |limit| values[limit] - values[var]),
            lever: lever.map(|lever| flat.name(lever).to_owned()),
        };
        flat.bounds.iter().map(evaluate).collect()
    }

    /// The condition that gives way to each of the [bounds](Self::bounds), if one does.
    pub fn replaced_conditions(&self) -> Vec<Option<&str>> {
        let flat = self.system().flat();
        flat.bounds.iter().map(|bound| bound.replaces.map(|condition| flat.name(condition))).collect()
    }
}
