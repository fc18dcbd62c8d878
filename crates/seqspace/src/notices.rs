//! What the solvers say besides their answers.

use std::fmt;
use std::hash::{Hash, Hasher};

use seqspace_notices::{Event, Warning as Cause};

use crate::lists::distinct;

/// Something to know about a result that is nevertheless returned.
#[derive(Clone)]
pub struct Warning {
    pub(crate) cause: Cause,
    message: String,
}

impl Warning {
    pub(crate) fn new(cause: Cause) -> Self {
        Self { message: cause.to_string(), cause }
    }

    /// A stable identifier, for programs.
    pub fn code(&self) -> &str {
        self.cause.code()
    }

    /// What happened, for people.
    pub fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn is_unread_parameter(&self) -> bool {
        matches!(self.cause, Cause::UnreadParameter { .. })
    }

    /// Wraps the engine's warnings, each once.
    pub(crate) fn collect(warnings: impl IntoIterator<Item = Cause>) -> Vec<Self> {
        distinct(warnings.into_iter().map(Self::new))
    }
}

/// Warnings that read the same are the same, even if their numbers differ in digits that are not shown.
impl PartialEq for Warning {
    fn eq(&self, other: &Self) -> bool {
        self.code() == other.code() && self.message == other.message
    }
}

impl Eq for Warning {}

impl Hash for Warning {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.code().hash(state);
        self.message.hash(state);
    }
}

impl fmt::Debug for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Warning").field("code", &self.code()).field("message", &self.message).finish()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} [{}]", self.message(), self.code())
    }
}

/// One step of long work. It displays as a line for people: the stage, the step and the residual.
#[derive(Clone, Debug)]
pub struct Progress(pub(crate) Event);

impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
