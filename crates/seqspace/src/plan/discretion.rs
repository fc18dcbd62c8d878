//! Optimal policy without commitment.

use std::time::Duration;

use ndarray::ArrayD;
use seqspace_ramsey::{Regime, require_quadratic_loss};

use super::{Plan, Welfare};
use crate::error::named_choices;
use crate::{Determinacy, Error, Method, Model, Response, Settings, Shock, Start, SteadyState, Warning};

/// What a planner who can promise nothing expects of its successors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Concept {
    /// It foresees how they, and so today's expectations, respond to the state that it leaves.
    MarkovPerfect,
    /// It takes the path of their policy, and today's expectations, as given.
    PathAsGiven,
}

named_choices!(Concept, Concept: MarkovPerfect = "markov-perfect", PathAsGiven = "path-as-given");

/// The steady state under discretion, and the paths around it. It keeps its Jacobians for later calls.
///
/// ```
/// use seqspace::{Concept, Method, Model, Settings};
///
/// let model = Model::load("nk-textbook")?;
/// let mut policy = model.discretion(&model.steady_state()?, Concept::PathAsGiven, &Settings::default())?;
/// let response = policy.response(&model.shock("cost_push")?, Method::Linear)?;
/// // Nobody makes up for past inflation.
/// assert!(response.path("pi")?.iter().all(|pi| *pi > 0.0));
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Debug)]
pub struct Discretion {
    concept: Concept,
    /// The conditions of planners who keep no promise, and the model's rules around their steady state.
    pub(super) plan: Plan,
}

impl Model {
    /// [`Concept::MarkovPerfect`] if the planner's objective is a quadratic loss around `steady`, and otherwise
    /// [`Concept::PathAsGiven`].
    pub fn default_concept(&self, steady: &SteadyState) -> Result<Concept, Error> {
        let is_loss = require_quadratic_loss(&self.economy(steady)?).is_ok();
        Ok(if is_loss { Concept::MarkovPerfect } else { Concept::PathAsGiven })
    }

    /// The policy of the model's planner if it chooses afresh at each date, in the economy that is calibrated at
    /// `steady`.
    pub fn discretion(
        &self,
        steady: &SteadyState,
        concept: Concept,
        settings: &Settings,
    ) -> Result<Discretion, Error> {
        if concept == Concept::MarkovPerfect {
            require_quadratic_loss(&self.economy(steady)?).map_err(Error::new)?;
        }
        let is_instant = concept == Concept::PathAsGiven && self.planner()?.instant;
        let regime = if is_instant { Regime::Instant } else { Regime::PathAsGiven };
        let mut policy = Discretion { concept, plan: self.plan_under(regime, steady, settings)? };
        if let Some(warning) = policy.concavity_warning() {
            policy.plan.doubt(warning);
        }
        Ok(policy)
    }
}

impl Discretion {
    /// The concept that was asked for.
    pub fn concept(&self) -> Concept {
        self.concept
    }

    /// The steady state under discretion, with the same names as [`Plan::steady_state`].
    pub fn steady_state(&self) -> &SteadyState {
        self.plan.steady_state()
    }

    /// As [`Plan::rules`].
    pub fn rules(&self) -> &[String] {
        self.plan.rules()
    }

    /// As [`Plan::multipliers`].
    pub fn multipliers(&self) -> impl Iterator<Item = (&str, f64)> {
        self.plan.multipliers()
    }

    /// As [`Plan::household_multipliers`]. With no promise, `φ` is zero.
    pub fn household_multipliers(&self, block: &str) -> Result<(ArrayD<f64>, ArrayD<f64>), Error> {
        self.plan.household_multipliers(block)
    }

    /// The response to a shock that is learnt at date 0.
    pub fn response(&mut self, shock: &Shock, method: Method) -> Result<Response, Error> {
        self.transition(&Start::default(), shock, method)
    }

    /// The path from `start`, as deviations from [`Self::steady_state`], with the names of [`Plan::transition`].
    pub fn transition(&mut self, start: &Start, shock: &Shock, method: Method) -> Result<Response, Error> {
        let concept = self.concept;
        self.plan.optimal_path(start, shock, |solver, start, shock| match concept {
            // The planners' conditions hold no promise, so none is broken.
            Concept::PathAsGiven => solver.primal_path(start, shock, 1.0, method.inner()),
            Concept::MarkovPerfect => solver.markov_path(start, shock, method.inner()),
        })
    }

    /// The path under the model's own rules, shifted so that their steady state is this one.
    pub fn under_rule(&mut self, start: &Start, shock: &Shock, method: Method) -> Result<Response, Error> {
        self.plan.under_rule(start, shock, method)
    }

    /// Whether the model has one stable solution under its own rules, at this steady state.
    pub fn rule_determinacy(&mut self) -> Result<Determinacy, Error> {
        self.plan.rule_determinacy()
    }

    /// A warning if welfare is convex in an instrument, as when a loss lacks its minus sign: the planners'
    /// conditions hold at a minimum too. There is no test with households, or under a rule that is not determinate.
    ///
    /// The policy's steady state and its paths carry the same warning.
    pub fn concavity_warning(&mut self) -> Option<Warning> {
        let instrument = self.plan.solver.convex_instrument()?;
        Some(Warning::new(seqspace_notices::Warning::NotConcave { instrument }))
    }

    /// Values a response of this policy, or one [under its rule](Self::under_rule), against staying in this steady
    /// state. No promise was made, so there is no penalty. Compare with a [`Plan`] by [`Welfare::level`].
    ///
    /// On a first-order path it is sure to be right only to first order, unless the objective is a quadratic loss.
    pub fn welfare(&self, response: &Response) -> Result<Welfare, Error> {
        Ok(self.plan.welfare(response)?.without_penalty())
    }

    /// As [`Plan::timings`].
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        self.plan.timings()
    }
}
