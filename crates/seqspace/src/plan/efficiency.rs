//! The local efficiency test: whether a small change of a given policy would raise welfare.

use std::fmt;
use std::time::Duration;

use seqspace_blocks::System;
use seqspace_ramsey::ClosedSystem;

use super::warn_of_derived;
use crate::{
    Determinacy, Error, Method, Model, Response, Settings, Shock, Start, SteadyState, Warning, Work,
};

/// The gradient of welfare plus penalty in the intercepts of the model's own rules, in current value. A policy is
/// locally optimal only if it is zero at every date. Where it is positive, a higher intercept would be better.
pub struct Efficiency {
    at_rest: Vec<(String, f64)>,
    promises: f64,
    determinacy: Determinacy,
    closed: ClosedSystem,
    /// The model as it is written, with its derived parameters.
    written: System,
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
        let own = self.solver(steady, settings)?;
        self.planner()?;
        self.check_size(Work::PathsWithAdjoint { horizon: own.horizon() })?;
        let economy = self.economy(steady)?;
        let mut ruled = own.alike(economy.steady().clone(), own.horizon()).map_err(Error::new)?;
        let determinacy = Determinacy(ruled.determinacy().map_err(Error::new)?);
        if !determinacy.is_determinate() && !settings.ignores_determinacy {
            return Err(Error::new(seqspace_ramsey::Error::Rule(Box::new(determinacy.0))));
        }
        let closed = ClosedSystem::new(&economy, &ruled).map_err(Error::new)?;
        let warning = (!determinacy.is_determinate()).then(|| {
            Warning::new(seqspace_notices::Warning::GradientNotDeterminate {
                evidence: determinacy.to_string(),
            })
        });
        let written = steady.solution.system().clone();
        Ok(Efficiency {
            at_rest: closed.stationary_gradients(),
            promises,
            determinacy,
            closed,
            written,
            warning,
        })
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

    /// As [`Self::response`], from any start.
    pub fn transition(&mut self, start: &Start, shock: &Shock, method: Method) -> Result<Response, Error> {
        self.closed.refuse_slow_root(&self.determinacy.0).map_err(Error::new)?;
        let origin = self.closed.solver().steady().clone();
        let shock = shock.profile(&origin)?;
        let solved =
            self.closed.gradients_along(&start.resolve(&origin)?, &shock, self.promises, method.inner());
        let mut solved = solved.map_err(Error::new)?;
        warn_of_derived(&mut solved, &self.written, &shock);
        Ok(Response::in_equilibrium(solved, &origin))
    }

    /// As [`Dynamics::timings`](crate::Dynamics::timings).
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        self.closed.solver().timings().map(|(stage, elapsed)| (stage as &str, elapsed))
    }
}

impl fmt::Debug for Efficiency {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Efficiency").field("at_rest", &self.at_rest).finish_non_exhaustive()
    }
}
