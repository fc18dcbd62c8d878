//! The local efficiency test: whether a small change of a given policy would raise welfare.

use std::time::Duration;

use seqspace_blocks::multiplier_of;

use super::closed::{close, close_untested, refuse_slow_root};
use super::with_promises;
use crate::{
    Determinacy, Dynamics, Error, Method, Model, Response, Settings, Shock, Start, SteadyState, Warning, Work,
};

/// The gradient of welfare plus penalty in the intercepts of the model's own rules, in current value. A policy is
/// locally optimal only if it is zero at every date. Where it is positive, a higher intercept would be better.
#[derive(Debug)]
pub struct Efficiency {
    at_rest: Vec<(String, f64)>,
    promises: f64,
    determinacy: Determinacy,
    closed: Dynamics,
    warning: Option<Warning>,
}

impl Model {
    /// Tests the model's own rules around `steady`, which needs no plan to exist. The penalty is that of the share
    /// `promises` of the multipliers that these rules have in the steady state.
    pub fn efficiency(
        &self,
        steady: &SteadyState,
        promises: f64,
        settings: &Settings,
    ) -> Result<Efficiency, Error> {
        let own = self.dynamics(steady, settings)?;
        let rules = &self.planner()?.free;
        self.check_size(Work::Plan { horizon: own.horizon() })?;
        let mut ruled = own.alike(self.economy(steady)?, own.horizon())?;
        let determinacy = ruled.determinacy()?;
        let closed = if settings.ignores_determinacy {
            close_untested(&ruled, &steady.progress)?
        } else {
            close(&mut ruled, &steady.progress)?
        };
        let warning = (!determinacy.is_determinate()).then(|| {
            Warning::new(seqspace_notices::Warning::GradientNotDeterminate {
                evidence: determinacy.to_string(),
            })
        });
        let gradient = |rule: &String| 0.0 - closed.steady().value(&multiplier_of(rule)).unwrap_or(0.0);
        let at_rest = rules.iter().map(|rule| (rule.clone(), gradient(rule))).collect();
        Ok(Efficiency { at_rest, promises, determinacy, closed, warning })
    }
}

impl Efficiency {
    /// Each rule, and its gradient in the steady state with all promises kept.
    pub fn at_rest(&self) -> impl Iterator<Item = (&str, f64)> {
        self.at_rest.iter().map(|(rule, gradient)| (rule.as_str(), *gradient))
    }

    /// What to know about these gradients.
    pub fn warnings(&self) -> &[Warning] {
        self.warning.as_slice()
    }

    /// The response to a shock under the rules, with `gradient(NAME)` for each as a deviation from
    /// [`Self::at_rest`].
    pub fn response(&mut self, shock: &Shock, method: Method) -> Result<Response, Error> {
        self.transition(&Start::default(), shock, method)
    }

    /// The same from any start.
    pub fn transition(&mut self, start: &Start, shock: &Shock, method: Method) -> Result<Response, Error> {
        refuse_slow_root(&self.determinacy, &self.closed)?;
        let shock = with_promises(shock, self.promises, self.closed.steady())?;
        let mut response = self.closed.transition(start, &shock, method)?;
        for (rule, _) in &self.at_rest {
            let gradient = response.path(&multiplier_of(rule))?.mapv(|multiplier| 0.0 - multiplier);
            response.set(&format!("gradient({rule})"), gradient.to_vec());
        }
        response.remove(seqspace_blocks::KEEP);
        Ok(response)
    }

    /// As [`Dynamics::timings`].
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        self.closed.timings()
    }
}
