//! What a failed search can say of where it ended.

use std::fmt;

use super::{Error, listed};

/// An equation that does not hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Miss {
    /// The condition's name, or its text.
    pub equation: String,
    /// Its left side less its right.
    pub residual: f64,
    /// The residual over the size of the equation's terms.
    pub relative: f64,
}

impl fmt::Display for Miss {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { equation, residual, relative } = self;
        write!(out, "`{equation}` is off by {residual:.3e} ({relative:.1e} of the size of its terms)")
    }
}

/// Equations that say the same thing to first order, and what they leave free.
#[derive(Clone, Debug, PartialEq)]
pub struct Dependence {
    /// A combination of these equations does not move with any unknown.
    pub equations: Vec<String>,
    /// Changes of the unknowns that together move no equation. The largest is 1.
    pub direction: Vec<(String, f64)>,
}

impl fmt::Display for Dependence {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.equations.len() {
            1 => write!(out, "{} restricts no unknown", listed(&self.equations))?,
            _ => write!(out, "{} are not independent", listed(&self.equations))?,
        }
        let changes: Vec<String> =
            self.direction.iter().map(|(name, by)| format!("`{name}` {by:+.3}")).collect();
        match &self.direction[..] {
            [(name, _)] => write!(out, ", and nothing determines `{name}`"),
            _ => write!(out, ", and nothing determines the direction {}", changes.join(", ")),
        }
    }
}

/// Something that stood in the way of a search.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Finding {
    #[error("there, {0}")]
    Singular(Dependence),
    #[error("`{name}` is pressed against its bound, {bound}")]
    AtBound { name: String, bound: f64 },
    #[error("{} is zero, since {} allows nothing else at rest", listed(.unknowns), listed(.equations))]
    ReadsZero { unknowns: Vec<String>, equations: Vec<String> },
    #[error("a step further, {0}")]
    Obstacle(Box<Error>),
}
