//! Optimal simple rules: the coefficients at which the model's own rules serve the planner best.

use std::str::FromStr;

use seqspace_ramsey::SearchError;
use seqspace_ramsey::rules::{BestRule, Range, simplex};

use super::{Plan, PlanError, Welfare};
use crate::{Error, Method, Response, Shock};

/// A parameter of the policy rules to choose. It parses from `NAME` or `NAME=LOWER:UPPER`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficient {
    /// The parameter.
    pub name: String,
    /// Its least value. With none, the search stops at -100 times the size of its start, or of 1.
    pub lower: Option<f64>,
    /// Its greatest value. With none, the search stops at 100 times that size.
    pub upper: Option<f64>,
}

impl FromStr for Coefficient {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unreadable = || Error::new(PlanError::CoefficientSyntax(text.to_owned()));
        let (name, limits) = text.split_once('=').unwrap_or((text, ":"));
        let (lower, upper) = limits.split_once(':').ok_or_else(unreadable)?;
        let limit = |text: &str| match text.trim() {
            "" => Ok(None),
            number => number.parse().map(Some).map_err(|_| unreadable()),
        };
        Ok(Self::new(name.trim(), limit(lower)?, limit(upper)?))
    }
}

impl Coefficient {
    /// The parameter `name`, between these limits.
    pub fn new(name: &str, lower: impl Into<Option<f64>>, upper: impl Into<Option<f64>>) -> Self {
        Self { name: name.to_owned(), lower: lower.into(), upper: upper.into() }
    }
}

/// Where a coordinate of the best point lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// The objective is lower on both sides.
    Interior,
    /// At its lower limit.
    Lower,
    /// At its upper limit.
    Upper,
    /// Next to values at which the model has no determinate solution.
    Edge,
}

impl Position {
    fn new(inner: simplex::Position) -> Self {
        match inner {
            simplex::Position::Interior => Self::Interior,
            simplex::Position::Lower => Self::Lower,
            simplex::Position::Upper => Self::Upper,
            simplex::Position::Edge => Self::Edge,
        }
    }
}

/// The best rule of a given form, and what it achieves.
#[derive(Clone, Debug)]
pub struct OptimisedRule {
    coefficients: Vec<(String, f64, Position)>,
    outcomes: Vec<(Response, Welfare)>,
    trials: usize,
}

impl OptimisedRule {
    /// Each coefficient, its value, and whether something stops it from going further.
    pub fn coefficients(&self) -> impl Iterator<Item = (&str, f64, Position)> {
        self.coefficients.iter().map(|(name, value, position)| (name.as_str(), *value, *position))
    }

    /// The response to each shock, and its welfare.
    pub fn outcomes(&self) -> &[(Response, Welfare)] {
        &self.outcomes
    }

    /// What was maximised: the sum of [`Welfare::total`] over the shocks.
    pub fn welfare(&self) -> f64 {
        self.outcomes.iter().map(|(_, welfare)| welfare.total()).sum()
    }

    /// How many rules were tried.
    pub fn trials(&self) -> usize {
        self.trials
    }
}

impl Plan {
    /// The parameters that [`Self::optimised_rule`] can choose: those that only the rules read.
    pub fn coefficients(&self) -> Vec<String> {
        self.solver.plan().economy().coefficients()
    }

    /// The determinate rule that locally maximises the sum of [`Welfare::total`] over `shocks`, each taken alone.
    ///
    /// The search starts from the model's coefficients. Every rule's intercept supports the stationary plan, so
    /// households are solved once.
    ///
    /// ```
    /// use seqspace::{Method, Model, Position, Settings};
    ///
    /// let model = Model::load("nk-textbook")?;
    /// let mut plan = model.ramsey(&model.steady_state()?, &Settings::default())?;
    /// let best = plan.optimised_rule(&["phi_pi=1:3".parse()?], &[model.shock("demand")?], Method::Linear)?;
    /// // A demand shock poses no trade-off, so a stronger response is always better.
    /// assert!(best.coefficients().eq([("phi_pi", 3.0, Position::Upper)]));
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    pub fn optimised_rule(
        &mut self,
        over: &[Coefficient],
        shocks: &[Shock],
        method: Method,
    ) -> Result<OptimisedRule, Error> {
        let names: Vec<&str> = over.iter().map(|coefficient| coefficient.name.as_str()).collect();
        if names.is_empty() || (1..names.len()).any(|at| names[..at].contains(&names[at])) {
            return Err(Error::new(SearchError::Parameters));
        }
        let mut ranges = Vec::new();
        for Coefficient { name, lower, upper } in over {
            ranges.push(Range { name, value: self.steady.value(name)?, lower: *lower, upper: *upper });
        }
        let origin = self.ruled_steady_state()?;
        let shocks = shocks.iter().map(|shock| shock.profile(&origin)).collect::<Result<Vec<_>, _>>()?;
        let BestRule { top, outcomes } =
            self.solver.best_rule(&ranges, &shocks, method.inner()).map_err(Error::new)?;
        let found = over.iter().zip(top.x).zip(top.positions);
        let outcome = |((mut paths, welfare), shock): ((seqspace_blocks::Paths, _), _)| {
            super::warn_of_derived(&mut paths, &self.written, shock);
            let steady = paths.terminal.clone();
            (Response::in_equilibrium(paths, &steady), self.in_consumption(welfare))
        };
        Ok(OptimisedRule {
            coefficients: found
                .map(|((it, value), position)| (it.name.clone(), value, Position::new(position)))
                .collect(),
            outcomes: outcomes.into_iter().zip(&shocks).map(outcome).collect(),
            trials: top.trials,
        })
    }
}
