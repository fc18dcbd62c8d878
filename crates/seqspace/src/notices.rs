//! What the solvers say besides their answers.

use std::fmt;

use seqspace_blocks as engine;

use crate::lists::distinct;

/// Something to know about a result that is nevertheless returned.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Warning {
    code: &'static str,
    message: String,
}

impl Warning {
    pub(crate) fn new(code: &'static str, message: String) -> Self {
        Self { code, message }
    }

    /// A stable identifier, for programs.
    pub fn code(&self) -> &str {
        self.code
    }

    /// What happened, for people.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Wraps the engine's warnings, each once.
    pub(crate) fn collect(warnings: impl IntoIterator<Item = engine::Warning>) -> Vec<Self> {
        distinct(warnings.into_iter().map(|warning| Self::new(warning.code, warning.message)))
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} [{}]", self.message(), self.code())
    }
}

/// One step of long work. It displays as a line for people: the stage, the step and the residual.
#[derive(Clone, Debug)]
pub struct Progress(pub(crate) engine::Event);

impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, step {}", self.0.stage, self.0.iteration)?;
        self.0.residual.map_or(Ok(()), |residual| write!(out, ", residual {residual:.1e}"))
    }
}
