//! Markov-perfect discretion with a bound, when everyone knows that more shocks will come.

use std::fmt;
use std::time::Duration;

use seqspace_ramsey::risk::{GlobalPolicy, Grid, RiskError};

use crate::error::{NameKind, find};
use crate::file::{self, evaluate};
use crate::{Error, Model, Quantity, Response, Shock, SteadyState, Warning};

/// The global solution of a small linear-quadratic model under discretion, with a bound and random shocks.
///
/// ```
/// use seqspace::Model;
///
/// let mut model = Model::load("harrison")?;
/// model.set_variants(&["passive", "risk"])?;
/// let risk = model.risk(&model.steady_state()?)?;
/// // The chance of meeting the bound keeps inflation below its target.
/// assert!(risk.mean("pi")? < 0.0);
/// # Ok::<(), seqspace::Error>(())
/// ```
pub struct Risk {
    policy: GlobalPolicy,
    warnings: Vec<Warning>,
}

impl Model {
    /// Solves for the policy of a planner who cannot commit, from the model's `planner`, `bounds` and `risk`.
    pub fn risk(&self, steady: &SteadyState) -> Result<Risk, Error> {
        let rules = &self.planner()?.free;
        let at_rest = &steady.solution;
        let file = self.risk_file().filter(|file| !file.shocks.is_empty());
        let file = file.ok_or_else(|| Error::new(RiskError::NoShocks))?;
        let economy = self.economy(steady)?;
        let mut shocks = Vec::new();
        for (name, process) in file.shocks.iter() {
            let refusal =
                |cause| Error::new(RiskError::Input { name: name.to_owned(), cause: Box::new(cause) });
            economy.steady().system().check_shock(name).map_err(refusal)?;
            shocks.push((name.to_owned(), file::process(process, name, at_rest)?));
        }
        let persistences: Vec<_> =
            shocks.iter().map(|(name, process)| (name.as_str(), process.rho)).collect();
        let model = economy.matrices(&persistences).map_err(|cause| Error::new(RiskError::from(cause)))?;
        let grid = match (model.state, &file.grid) {
            (None, _) => Grid::NO_STATE,
            (Some(state), Some(grid)) => file::grid(grid, model.levels[state], at_rest)?,
            (Some(state), None) => return Err(Error::new(RiskError::NoGrid(model.names[state].clone()))),
        };
        let policy = GlobalPolicy::new(at_rest, model, rules, shocks, grid).map_err(Error::new)?;
        let left_behind = file.shocks.names().flat_map(|name| at_rest.system().left_behind_by(name));
        Ok(Risk { warnings: Warning::collect(left_behind.chain(policy.warnings.clone())), policy })
    }
}

impl Risk {
    /// The variables that have moments and paths: the unknowns, and linear formulas in them.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.policy.columns().map(|(name, _)| name)
    }

    /// The variable that is read with a lag, if any is.
    pub fn state(&self) -> Option<&str> {
        self.policy.model.state.map(|state| self.policy.model.names[state].as_str())
    }

    /// A variable's mean level in the long run.
    pub fn mean(&self, name: &str) -> Result<f64, Error> {
        let at = find(NameKind::Variable, name, self.policy.columns())?;
        Ok(self.policy.model.levels[at] + self.policy.ergodic.means[at])
    }

    /// Its standard deviation.
    pub fn sd(&self, name: &str) -> Result<f64, Error> {
        Ok(self.policy.ergodic.sds[find(NameKind::Variable, name, self.policy.columns())?])
    }

    /// The share of periods in which the bound binds.
    pub fn share_on_bound(&self) -> f64 {
        self.policy.ergodic.on_bound.share
    }

    /// The mean of minus the planner's objective.
    pub fn loss(&self) -> f64 {
        self.policy.ergodic.off_bound.loss + self.policy.ergodic.on_bound.loss
    }

    /// The mean loss over the periods on the bound, if there are any.
    pub fn loss_on_bound(&self) -> Option<f64> {
        self.policy.ergodic.on_bound.mean_loss()
    }

    /// The mean loss over the other periods, if there are any.
    pub fn loss_off_bound(&self) -> Option<f64> {
        self.policy.ergodic.off_bound.mean_loss()
    }

    /// The slope of a variable in the lagged state under discretion without the bound; zero if there is no state.
    pub fn unbounded_slope(&self, name: &str) -> Result<f64, Error> {
        Ok(self.policy.equilibrium.unbounded()[[find(NameKind::Variable, name, self.policy.columns())?, 0]])
    }

    /// The path, in deviations from the steady state, if the random shocks turn out as `shock` says. Nobody knows
    /// that they will: each date's expectations come from the chains. The state starts at its steady level.
    pub fn path(&self, shock: &Shock, horizon: usize) -> Result<Response, Error> {
        self.simulate(0.0, shock, horizon)
    }

    /// As [`Self::path`], from another level of the state before date 0.
    pub fn path_from(
        &self,
        state: &str,
        level: impl Into<Quantity>,
        shock: &Shock,
        horizon: usize,
    ) -> Result<Response, Error> {
        let at = self.policy.model.state.filter(|_| self.state() == Some(state));
        let at = at.ok_or_else(|| Error::new(RiskError::NotState(state.to_owned())))?;
        let level = evaluate(&level.into(), format!("the initial level of {state}"), &self.policy.steady)?;
        self.simulate(level - self.policy.model.levels[at], shock, horizon)
    }

    /// How many passes over the nodes the solution took.
    pub fn iterations(&self) -> usize {
        self.policy.equilibrium.passes()
    }

    /// What to know about this solution.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time spent on `policies` and on the `distribution`.
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        self.policy.timings.into_iter()
    }

    fn simulate(&self, lagged: f64, shock: &Shock, horizon: usize) -> Result<Response, Error> {
        let steady = &self.policy.steady;
        let series = self.policy.simulate(lagged, &shock.profile(steady)?, horizon).map_err(Error::new)?;
        let mut response = Response::new(series, [])?;
        response.mark_bounds(steady);
        Ok(response)
    }
}

impl fmt::Debug for Risk {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Risk")
            .field("shocks", &self.policy.shocks)
            .field("state", &self.state())
            .finish_non_exhaustive()
    }
}
