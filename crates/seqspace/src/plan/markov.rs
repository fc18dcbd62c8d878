//! The Markov-perfect concept of discretion.

use seqspace_ramsey::Loss;

use super::{Concept, Plan, PlanError};
use crate::{Error, Method, Model, Response, Shock, Start, SteadyState};

impl Model {
    /// [`Concept::MarkovPerfect`] if the planner's objective is a quadratic loss around `steady`, and otherwise
    /// [`Concept::PathAsGiven`].
    pub fn default_concept(&self, steady: &SteadyState) -> Result<Concept, Error> {
        let is_loss = Loss::new(&self.economy(steady)?, &[]).is_ok();
        Ok(if is_loss { Concept::MarkovPerfect } else { Concept::PathAsGiven })
    }

    /// With no slope at rest, no planner wants to leave the model's own steady state, under either concept.
    pub(super) fn require_quadratic_loss(&self, steady: &SteadyState) -> Result<(), Error> {
        Loss::new(&self.economy(steady)?, &[]).map(drop).map_err(Error::new)
    }
}

impl Plan {
    pub(super) fn markov_path(
        &mut self,
        start: &Start,
        shock: &Shock,
        method: Method,
    ) -> Result<Response, Error> {
        if method != Method::Linear {
            return Err(Error::new(PlanError::MarkovOrder(method)));
        }
        let rules = self.rules.clone();
        let ruled = self.ruled()?;
        let determinacy = ruled.determinacy()?;
        if !determinacy.is_determinate() {
            return Err(Error::new(PlanError::MarkovRule(Box::new(determinacy))));
        }
        ruled.markov_path(&rules, start, shock)
    }
}
