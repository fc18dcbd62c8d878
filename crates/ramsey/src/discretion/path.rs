//! The Markov-perfect path of an economy, within its bounds and over enough dates.
//!
//! The rules take over shortly before the last date solved over, so the dates are doubled until that makes no
//! difference.

use seqspace_blocks::bounds::{self, ActiveSet, Trial};
use seqspace_blocks::{
    AdaptiveSolver, Attempt, Bound, BoundError, LONGEST_HORIZON, PathSolver, Paths, Shock, ShockProfile,
    SolvedSteadyState, Start, Warning, Work,
};

use super::condition::Loss;
use super::markov::{Markov, Pin};
use crate::conditions::Economy;
use crate::error::{Error, MarkovError};
use crate::size::{agree, remainder};

/// The share of its peak below which a shock, an instrument or a planner's deviation has died out. It is a hundred
/// times the accuracy of the iteration on the deviations.
const MARKOV_DIED_OUT: f64 = 1e-8;
/// The share of its peak that a deviation may keep among households, whose wealth returns too slowly for any horizon to
/// do better.
const DIED_OUT_AMONG_HOUSEHOLDS: f64 = 1e-2;
/// With households, the share of their peak by which the first dates may depend on the last planners. Tables show
/// about four digits.
const INSENSITIVE: f64 = 1e-4;
/// In any model, the share at which that dependence would show in a figure, so that there is no answer.
const UNANCHORED: f64 = 0.05;
/// If the share is above this over two spans in a row, it is not falling, and more dates will not help.
const HOPELESS: f64 = 0.5;
/// With no household, the iteration runs over this many dates first, whatever the horizon.
const FIRST_DATES: usize = 300;
/// The dates times instruments are not lengthened past this, since every round factors a matrix of that size.
const MOST_MARKOV_ROWS: usize = 2500;

/// The bounds that the planners respect, and for each the position of the rule that gives way.
struct Limits {
    bounds: Vec<Bound>,
    rules: Vec<usize>,
}

impl Limits {
    /// A bound that replaces no condition takes any instrument that is left.
    fn new(steady: &SolvedSteadyState, rules: &[String]) -> Self {
        let replaced = steady.replaced_conditions();
        let mut spare = (0..rules.len()).filter(|&at| !replaced.contains(&Some(rules[at].as_str())));
        let assign = |(bound, replaced): (Bound, &Option<&str>)| match replaced {
            Some(name) => Some((bound, rules.iter().position(|rule| rule == name)?)),
            None => Some((bound, spare.next()?)),
        };
        let (bounds, rules) = steady.bounds().into_iter().zip(&replaced).filter_map(assign).unzip();
        Self { bounds, rules }
    }

    fn pins(&self, active: &ActiveSet) -> Vec<Pin> {
        let pin = |(&(date, index), side): (&(usize, usize), &bounds::Side)| {
            let bound = &self.bounds[index];
            Pin { name: bound.variable.clone(), rule: self.rules[index], date, deviation: side.limit(bound) }
        };
        active.iter().map(pin).collect()
    }
}

/// Finds Markov-perfect paths, and keeps the latest stationary equilibrium for later ones.
pub(crate) struct MarkovSolver {
    rules: Vec<String>,
    limits: Limits,
    loss: Loss,
    equilibrium: Option<Markov>,
}

/// The path over one span, and how far it can be trusted.
struct Candidate {
    solved: Paths,
    shock_warnings: Vec<Warning>,
    /// The share of its peak by which the first quarter of the path depends on the last planners.
    sensitivity: f64,
    is_long_enough: bool,
}

impl MarkovSolver {
    /// Fails unless the objective of `economy` is a quadratic loss.
    pub fn new(economy: &Economy) -> Result<Self, Error> {
        let rules = economy.rules();
        let limits = Limits::new(&economy.steady, &rules);
        let bounded: Vec<String> = limits.bounds.iter().map(|bound| bound.variable.clone()).collect();
        Ok(Self { loss: Loss::new(economy, &bounded)?, rules, limits, equilibrium: None })
    }

    /// The first-order path when each date's planner sets the rules' intercepts. `ruled` solves the economy.
    pub fn path(
        &mut self,
        ruled: &mut AdaptiveSolver,
        start: &Start,
        shock: &ShockProfile,
    ) -> Result<Paths, Error> {
        let horizon = ruled.horizon();
        self.choose_first_span(ruled, shock)?;
        let mut active = ActiveSet::new();
        let candidate =
            ruled.lengthen_until_enough(|ruled, shorter: Option<Candidate>| -> Result<_, Error> {
                let span = ruled.span();
                let candidate =
                    self.solve_over_span(ruled, start, shock, &mut active, shorter.as_ref(), horizon)?;
                let is_hopeless =
                    shorter.is_some_and(|shorter| candidate.sensitivity.min(shorter.sensitivity) > HOPELESS);
                let may_double = !is_hopeless
                    && 2 * span * self.rules.len() <= MOST_MARKOV_ROWS
                    && ruled.check_memory(self.work(2 * span)).is_ok();
                let is_too_short =
                    !candidate.is_long_enough || self.bound_at_horizon(&active, span).is_some();
                Ok(Attempt { outcome: candidate, wants_more_dates: is_too_short && may_double })
            })?;

        let Candidate { mut solved, shock_warnings, sensitivity, is_long_enough } = candidate;
        let dates = ruled.span();
        if let Some(error) = self.bound_at_horizon(&active, dates) {
            return Err(seqspace_blocks::Error::from(error).into());
        }
        if !is_long_enough && sensitivity > UNANCHORED {
            return Err(MarkovError::Unanchored { sensitivity, dates }.into());
        }
        bounds::refuse_crossing(&solved)?;
        // With no household, a shock that is cut short leaves the span too short, which has its own warning.
        let mut warnings = if ruled.steady().system().has_households() { shock_warnings } else { Vec::new() };
        warnings.extend((!is_long_enough).then_some(Warning::DiscretionCutShort { dates, sensitivity }));
        solved.warnings.splice(..0, warnings);
        Ok(ruled.finish(solved, start.warnings(), horizon)?)
    }

    /// A round costs the cube of the dates, so with no household most rounds are done over a few of them.
    fn choose_first_span(&mut self, ruled: &mut AdaptiveSolver, shock: &ShockProfile) -> Result<(), Error> {
        if ruled.steady().system().has_households() {
            ruled.fit(shock)?;
            return Ok(ruled.prepare(&shock.inputs())?);
        }
        shock.paths(ruled.horizon())?;
        let latest = self.equilibrium.as_ref().map(Markov::dates);
        let span = ruled.least_span().max(latest.unwrap_or(FIRST_DATES));
        if latest.is_none() && span > 2 * FIRST_DATES {
            ruled.set_span(FIRST_DATES)?;
            self.equilibrium = self.take_equilibrium(ruled).ok();
        }
        Ok(ruled.set_span(span)?)
    }

    /// `active` is a guess of the dates on the bounds, and then the answer. The first `shown` dates should agree with
    /// those of a `shorter` span.
    fn solve_over_span(
        &mut self,
        ruled: &mut AdaptiveSolver,
        start: &Start,
        shock: &ShockProfile,
        active: &mut ActiveSet,
        shorter: Option<&Candidate>,
        shown: usize,
    ) -> Result<Candidate, Error> {
        let equilibrium = self.take_equilibrium(ruled)?;
        let equilibrium = &*self.equilibrium.insert(equilibrium);
        let (shocks, shock_warnings) = shock.paths(ruled.span())?;
        let (solved, sensitivity) = ruled
            .timed("linear", |economy| respond(economy, equilibrium, &self.limits, start, &shocks, active))?;
        let left = equilibrium.remainder();
        let is_long_enough = if ruled.steady().system().has_households() {
            left <= DIED_OUT_AMONG_HOUSEHOLDS && sensitivity <= INSENSITIVE && !solved.truncation.is_large()
        } else {
            let names = solved.series.iter().map(|(name, _)| name);
            left.max(sensitivity).max(remainder(&solved, &self.rules, names)) <= MARKOV_DIED_OUT
                || shorter.is_some_and(|shorter| agree(&solved, &shorter.solved, &self.rules, shown))
        };
        Ok(Candidate { solved, shock_warnings, sensitivity, is_long_enough })
    }

    /// The stationary equilibrium over the dates that are now solved over.
    fn take_equilibrium(&mut self, ruled: &mut AdaptiveSolver) -> Result<Markov, Error> {
        let span = ruled.span();
        if let Some(latest) = self.equilibrium.take_if(|latest| latest.dates() == span) {
            return Ok(latest);
        }
        ruled.check_memory(self.work(span))?;
        ruled.timed("markov_perfect", |economy| {
            Markov::new(economy, &self.loss, &self.rules, self.equilibrium.as_ref())
        })
    }

    /// The error, if a bound still holds near the end of the `dates`.
    fn bound_at_horizon(&self, active: &ActiveSet, dates: usize) -> Option<BoundError> {
        let &(date, index) = active.keys().next_back()?;
        let name = self.limits.bounds[index].variable.clone();
        bounds::is_near_end(date, dates).then_some(BoundError::AtHorizon { name, date, dates })
    }

    /// Besides the Jacobians and their copies, there are the conditions, their derivatives and the factors of those.
    fn work(&self, dates: usize) -> Work {
        let inputs = self.rules.len();
        let outputs = 2 * self.loss.variables() + 3 * inputs;
        Work::Jacobians { horizon: dates.min(LONGEST_HORIZON), inputs, outputs, in_equilibrium: true }
    }
}

/// The equilibrium path over the dates of `economy`, and its sensitivity to the last planners.
fn respond(
    economy: &mut PathSolver,
    equilibrium: &Markov,
    limits: &Limits,
    start: &Start,
    shocks: &[Shock],
    active: &mut ActiveSet,
) -> Result<(Paths, f64), Error> {
    let base = economy.linear_from(start, shocks)?;
    let mut latest = base.clone();
    let mut sensitivity = 0.0;
    let impose = |guess: &ActiveSet| -> Result<Trial, Error> {
        let policy = equilibrium.policy(&base, &limits.pins(guess))?;
        latest = economy.linear_from(start, &[shocks, &policy.instruments].concat())?;
        sensitivity = policy.sensitivity;
        let mut shadows = vec![vec![0.0; equilibrium.dates()]; limits.bounds.len()];
        for (&(date, index), gain) in guess.keys().zip(policy.gains) {
            shadows[index][date] = -gain;
        }
        Ok(Trial { paths: bounds::bounded_paths(&limits.bounds, &latest), shadows })
    };
    *active = bounds::find_active_set(&limits.bounds, active.clone(), impose)?.0;
    Ok((latest, sensitivity))
}
