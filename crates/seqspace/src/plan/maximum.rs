//! The test that every Ramsey plan gets: whether it is a maximum.

use seqspace_notices::Warning as Cause;

use super::{Plan, PlanMethod};
use crate::error::InnerError;
use crate::{Error, Warning};

/// What became of the test. Its Hessian is in the rules' intercepts, so it needs rules that are determinate.
pub(super) enum MaximumTest {
    Skipped,
    /// The rules are not determinate, or could not be tested, for this reason.
    RuleNotDeterminate(String),
    Passed,
    /// The plan is not a strict maximum, or the Hessian could not be computed.
    Failed(Error),
}

impl Plan {
    pub(super) fn test_maximum(&mut self) {
        self.test_rule();
        if self.rule_failure().is_some() {
            return;
        }
        self.maximum = match self.check_maximum() {
            Ok(()) => MaximumTest::Passed,
            Err(error) => {
                self.doubt(Warning::new(Cause::NotMaximum { cause: error.to_string() }));
                MaximumTest::Failed(error)
            }
        };
    }

    /// Finds out whether the model's own rule is determinate, unless that is known.
    pub(super) fn test_rule(&mut self) {
        if !matches!(self.maximum, MaximumTest::Skipped) {
            return;
        }
        let evidence = match self.rule_determinacy() {
            Ok(found) if found.is_determinate() => return,
            Ok(found) => found.to_string(),
            Err(error) => error.to_string(),
        };
        self.doubt(Warning::new(Cause::RuleNotDeterminate { evidence: evidence.clone() }));
        self.maximum = MaximumTest::RuleNotDeterminate(evidence);
    }

    /// Fails if the plan is known not to be a maximum. A test that could not be finished leaves only its warning.
    pub(super) fn refuse_non_maximum(&self) -> Result<(), Error> {
        match &self.maximum {
            MaximumTest::Failed(error) if is_verdict(error) => Err(error.repeated()),
            _ => Ok(()),
        }
    }

    /// `Some(true)` if the plan passed the test, and `None` if there was none. It fails if the test did, for any
    /// reason. The dual cannot skip the test.
    pub(crate) fn require_maximum(&mut self, method: PlanMethod) -> Result<Option<bool>, Error> {
        self.test_rule();
        match &self.maximum {
            MaximumTest::Passed => Ok(Some(true)),
            MaximumTest::Failed(error) => Err(error.repeated()),
            _ if method == PlanMethod::Dual => self.check_maximum().map(|()| Some(true)),
            MaximumTest::Skipped | MaximumTest::RuleNotDeterminate(_) => Ok(None),
        }
    }

    /// Why the model's own rule has no paths around this plan, if that is known.
    pub(crate) fn rule_failure(&self) -> Option<&str> {
        match &self.maximum {
            MaximumTest::RuleNotDeterminate(evidence) => Some(evidence),
            _ => None,
        }
    }
}

fn is_verdict(error: &Error) -> bool {
    use seqspace_ramsey::Error::{NotMaximum, NotStrictMaximum};
    matches!(error.inner(), InnerError::Ramsey(NotMaximum { .. } | NotStrictMaximum { .. }))
}
