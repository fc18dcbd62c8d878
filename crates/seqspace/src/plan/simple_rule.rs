//! Optimal simple rules: the coefficients at which the model's own rules serve the planner best.

use std::str::FromStr;

use ndarray::Array1;

use super::{Plan, PlanError, Welfare, refuse_permanent};
use crate::error::InnerError;
use crate::maximise::MaximumError;
use crate::simplex::{Axis, Landscape, Position, climb};
use crate::{Dynamics, Error, ErrorKind, Method, Response, Shock};

/// The first step in a coefficient, as a share of its size or of 1.
const FIRST_STEP: f64 = 0.1;
/// Where no limit is given, the search ends at this many times the size of the start, or of 1.
const FURTHEST: f64 = 100.0;
/// Welfare that differs by less than this share is the same.
const RESOLUTION: f64 = 1e-12;

/// A parameter of the policy rules to choose. It parses from `NAME` or `NAME=LOWER:UPPER`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficient {
    /// The parameter.
    pub name: String,
    /// Its least value. With none, the search stops at -100 times the size of its start, or of 1.
    pub lower: Option<f64>,
    /// Its greatest value. With none, the same with 100.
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

    /// The axis of the search, and its start: the model's `value`, or the limit nearest to it.
    fn axis(&self, value: f64) -> Result<(Axis<'_>, f64), Error> {
        let start = value.max(self.lower.unwrap_or(value)).min(self.upper.unwrap_or(f64::INFINITY));
        let size = start.abs().max(1.0);
        let (lower, upper) = (self.lower.unwrap_or(-FURTHEST * size), self.upper.unwrap_or(FURTHEST * size));
        if !(lower < upper && (upper - lower).is_finite()) {
            return Err(Error::new(PlanError::CoefficientLimits { name: self.name.clone(), lower, upper }));
        }
        let step = FIRST_STEP * size.min(upper - lower);
        Ok((Axis { name: &self.name, step, limits: [lower, upper] }, start))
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
        total(&self.outcomes)
    }

    /// How many rules were tried.
    pub fn trials(&self) -> usize {
        self.trials
    }
}

impl Plan {
    /// The parameters that [`Self::optimised_rule`] can choose: those that only the rules read.
    pub fn coefficients(&self) -> Vec<String> {
        self.economy.coefficients()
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
            return Err(InnerError::Maximum(MaximumError::Parameters).into());
        } else if shocks.is_empty() {
            return Err(Error::new(PlanError::NoShocks));
        }
        shocks.iter().try_for_each(|shock| refuse_permanent(shock, &self.steady.solution))?;
        let axes = over.iter().map(|coefficient| coefficient.axis(self.steady.value(&coefficient.name)?));
        let (axes, start): (Vec<Axis>, Vec<f64>) = axes.collect::<Result<_, Error>>()?;

        let (start, mut base) = (Array1::from(start), self.ruled()?.with_parameters(&[])?);
        let may_lengthen = base.may_lengthen;
        let mut rules = Rules { plan: self, base: &mut base, names, shocks, method, allows_doubt: true };
        let mut first = rules.at(&start)?;
        let outcomes = rules.outcomes(&mut first).map_err(|cause| match cause.kind() {
            ErrorKind::BadInput => cause,
            _ => Error::new(PlanError::FirstRule(cause)),
        })?;
        // Rules are compared over the same dates, and only the best one may need more.
        (*rules.base, rules.allows_doubt) = (first, is_unclear(&outcomes));
        rules.base.may_lengthen = false;
        let top = climb(&mut rules, &axes, (start, total(&outcomes)), RESOLUTION)?;
        let mut best = rules.at(&top.x)?;
        best.may_lengthen = may_lengthen;

        let found = over.iter().zip(top.x).zip(top.positions);
        Ok(OptimisedRule {
            coefficients: found.map(|((it, value), position)| (it.name.clone(), value, position)).collect(),
            outcomes: rules.outcomes(&mut best)?,
            trials: top.trials,
        })
    }
}

/// The family of rules.
struct Rules<'a> {
    plan: &'a Plan,
    base: &'a mut Dynamics,
    names: Vec<&'a str>,
    shocks: &'a [Shock],
    method: Method,
    /// Whether the determinacy test was unsure of the first rule too. If not, doubt marks the edge.
    allows_doubt: bool,
}

impl Rules<'_> {
    fn at(&mut self, x: &Array1<f64>) -> Result<Dynamics, Error> {
        let changes: Vec<_> = self.names.iter().copied().zip(x.iter().copied()).collect();
        let steady = self.base.steady().with_coefficients(&changes, &self.plan.steady.progress);
        self.base.moved_to(steady.map_err(Error::new)?)
    }

    fn outcomes(&self, rule: &mut Dynamics) -> Result<Vec<(Response, Welfare)>, Error> {
        // Even if the user lets other solves go on, an indeterminate rule has no welfare.
        if rule.settings.ignores_determinacy {
            let found = rule.determinacy()?;
            if !found.is_determinate() {
                return Err(Error::new(seqspace_blocks::Error::NotDeterminate(Box::new(found.0))));
            }
        }
        let outcome = |shock| {
            let response = rule.response(shock, self.method)?;
            let course = response.course.as_ref().ok_or_else(|| Error::new(PlanError::ForeignResponse))?;
            let welfare = self.plan.worth(&course.solved)?;
            Ok((response, welfare))
        };
        self.shocks.iter().map(outcome).collect()
    }
}

impl Landscape for Rules<'_> {
    fn height(&mut self, x: &Array1<f64>) -> Result<Option<f64>, Error> {
        match self.at(x).and_then(|mut rule| self.outcomes(&mut rule)) {
            Ok(outcomes) if !self.allows_doubt && is_unclear(&outcomes) => Ok(None),
            Ok(outcomes) => Ok(Some(total(&outcomes))),
            Err(error) if error.kind() == ErrorKind::BadInput => Err(error),
            Err(_) => Ok(None),
        }
    }
}

fn total(outcomes: &[(Response, Welfare)]) -> f64 {
    outcomes.iter().map(|(_, welfare)| welfare.total()).sum()
}

/// Whether the determinacy test was unsure of the rule that gave these outcomes.
fn is_unclear(outcomes: &[(Response, Welfare)]) -> bool {
    use seqspace_notices::Warning::{DeterminacyUnsettled, DeterminacyUntested};
    let mut warnings = outcomes.iter().flat_map(|(response, _)| response.warnings());
    warnings.any(|warning| matches!(warning.cause, DeterminacyUnsettled { .. } | DeterminacyUntested))
}
