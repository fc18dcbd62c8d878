//! Markov-perfect discretion, on the dynamics of an economy under its rules.
//!
//! The rules take over shortly before the last date solved over, so the dates are doubled until that makes no difference.

use std::time::Instant;

use seqspace_blocks::{self as engine, Bound};
use seqspace_ramsey::{Loss, Markov, MarkovError, Pin};

use super::dual::{agree, remainder};
use super::{Dynamics, horizon::least_span};
use crate::bounds::{self, Active, BoundError, Trial};
use crate::memory::{self, Work};
use crate::{Error, Response, Shock, Start};

/// The share of its peak below which a shock, an instrument or a planner's deviation has died out.
const SETTLED: f64 = 1e-8;
/// The same for a deviation among households, whose wealth returns slowly.
const SETTLED_AMONG_HOUSEHOLDS: f64 = 1e-2;
/// With households, the share by which the first dates may depend on the last planners; and in any model, the share
/// at which there is no answer.
const INSENSITIVE: f64 = 1e-4;
const UNANCHORED: f64 = 0.05;
/// If it is above this over two lengths in a row, more dates will not help.
const HOPELESS: f64 = 0.5;
/// With no household, the iteration runs over this many dates first, whatever the horizon.
const FIRST_DATES: usize = 300;
/// The dates times instruments are not lengthened past this.
const MOST_ROWS: usize = 2500;

/// The bounds that the planners respect, and for each the position of the rule that gives way.
struct Limits {
    bounds: Vec<Bound>,
    rules: Vec<usize>,
}

impl Limits {
    /// A bound that replaces no condition takes any instrument that is left.
    fn new(steady: &engine::SteadyState, rules: &[String]) -> Self {
        let replaced = steady.replaced_conditions();
        let mut spare = (0..rules.len()).filter(|&at| !replaced.contains(&Some(rules[at].as_str())));
        let assign = |(bound, replaced): (Bound, &Option<&str>)| match replaced {
            Some(name) => Some((bound, rules.iter().position(|rule| rule == name)?)),
            None => Some((bound, spare.next()?)),
        };
        let (bounds, rules) = steady.bounds().into_iter().zip(&replaced).filter_map(assign).unzip();
        Self { bounds, rules }
    }

    fn pins(&self, active: &Active) -> Vec<Pin> {
        let pin = |(&(date, index), side): (&(usize, usize), &bounds::Side)| {
            let bound = &self.bounds[index];
            Pin { name: bound.variable.clone(), rule: self.rules[index], date, deviation: side.limit(bound) }
        };
        active.iter().map(pin).collect()
    }
}

impl Dynamics {
    /// The first-order path when each date's planner sets the intercepts of `rules`.
    pub(crate) fn markov_path(
        &mut self,
        rules: &[String],
        start: &Start,
        shock: &Shock,
    ) -> Result<Response, Error> {
        let (start, horizon) = (start.resolve(&self.steady)?, self.horizon);
        let (limits, has_households) =
            (Limits::new(&self.steady, rules), self.steady.system().has_households());
        let names: Vec<String> = limits.bounds.iter().map(|bound| bound.variable.clone()).collect();
        let loss = Loss::new(&self.steady, &names).map_err(Error::new)?;
        self.choose_first_span(&loss, rules, shock)?;
        let (mut shorter, mut active, mut earlier_sensitivity) = (None, Active::new(), 0.0);
        loop {
            let (span, markov) = (self.engine.horizon(), self.take_markov(&loss, rules)?);
            let ((shocks, mut warnings), clock) = (shock.paths(&self.steady, span)?, Instant::now());
            let solved = respond(&mut self.engine, &markov, &limits, (&start, &shocks), &mut active);
            *self.timings.entry("linear").or_default() += clock.elapsed();
            let (left, (mut solved, sensitivity)) = (self.markov.insert(markov).remainder(), solved?);
            let is_settled = if has_households {
                left <= SETTLED_AMONG_HOUSEHOLDS
                    && sensitivity <= INSENSITIVE
                    && !solved.truncation.is_large()
            } else {
                let names = solved.series.iter().map(|(name, _)| name);
                left.max(sensitivity).max(remainder(&solved, names)) <= SETTLED
                    || shorter.is_some_and(|shorter| agree(&solved, &shorter, horizon))
            };
            let late = active.keys().next_back().copied().filter(|(date, _)| 10 * (date + 1) > 9 * span);
            let is_hopeless = sensitivity.min(earlier_sensitivity) > HOPELESS;
            let may_double = !is_hopeless
                && 2 * span * rules.len() <= MOST_ROWS
                && self.check_room(2 * span, &loss, rules).is_ok();
            if (!is_settled || late.is_some()) && may_double && self.lengthen()? {
                (shorter, earlier_sensitivity) = (Some(solved), sensitivity);
                continue;
            }
            if let Some((date, index)) = late {
                return Err(Error::new(BoundError::AtHorizon {
                    name: names[index].clone(),
                    date,
                    dates: span,
                }));
            }
            if !is_settled && sensitivity > UNANCHORED {
                let fault = MarkovError::Unanchored { sensitivity, dates: span };
                return Err(Error::new(seqspace_ramsey::Error::from(fault)));
            }
            bounds::refuse_crossing(&solved)?;
            if !has_households {
                warnings.clear();
            }
            warnings.extend(
                (!is_settled).then(|| engine::Warning::DiscretionCutShort { dates: span, sensitivity }),
            );
            solved.warnings.splice(..0, warnings);
            let inherited = start.steady.iter().flat_map(|from| from.warnings()).cloned().collect();
            return self.finish(solved, inherited, horizon);
        }
    }

    /// A round costs the cube of the dates, so with no household most rounds are done over a few of them.
    fn choose_first_span(&mut self, loss: &Loss, rules: &[String], shock: &Shock) -> Result<(), Error> {
        if self.steady.system().has_households() {
            self.fitted(shock, &self.steady.clone())?;
            return self.prepare(&shock.inputs());
        }
        shock.paths(&self.steady, self.horizon)?;
        let kept = self.markov.as_ref().map(Markov::dates);
        let span = least_span(&self.steady, self.horizon).max(kept.unwrap_or(FIRST_DATES));
        if kept.is_none() && span > 2 * FIRST_DATES {
            self.set_span(FIRST_DATES)?;
            self.markov = self.take_markov(loss, rules).ok();
        }
        self.set_span(span)
    }

    /// The stationary equilibrium over the dates that are now solved over.
    fn take_markov(&mut self, loss: &Loss, rules: &[String]) -> Result<Markov, Error> {
        let (span, clock) = (self.engine.horizon(), Instant::now());
        if let Some(kept) = self.markov.take_if(|kept| kept.dates() == span) {
            return Ok(kept);
        }
        self.check_room(span, loss, rules)?;
        let markov = Markov::new(&mut self.engine, loss, rules, self.markov.as_ref());
        *self.timings.entry("markov_perfect").or_default() += clock.elapsed();
        markov.map_err(Error::new)
    }

    /// Besides the Jacobians and their copies, there are the conditions, their slopes and the factors of those.
    fn check_room(&self, horizon: usize, loss: &Loss, rules: &[String]) -> Result<(), Error> {
        let (inputs, outputs) = (rules.len(), 2 * loss.variables() + 3 * rules.len());
        let horizon = horizon.min(crate::limits::LONGEST_HORIZON);
        Ok(memory::check(
            self.steady.system(),
            Work::Jacobians { horizon, inputs, outputs, in_equilibrium: true },
        )?)
    }
}

/// The equilibrium path over the engine's dates, and its sensitivity to the last planners. `active` is a guess of the
/// dates on the bounds, and then the answer.
fn respond(
    economy: &mut engine::Dynamics,
    markov: &Markov,
    limits: &Limits,
    (start, shocks): (&engine::Start, &[engine::Shock]),
    active: &mut Active,
) -> Result<(engine::Paths, f64), Error> {
    let base = economy.linear_from(start, shocks).map_err(Error::new)?;
    let (mut latest, mut sensitivity) = (base.clone(), 0.0);
    let impose = |guess: &Active| {
        let policy = markov.policy(&base, &limits.pins(guess)).map_err(Error::new)?;
        latest = economy.linear_from(start, &[shocks, &policy.instruments].concat()).map_err(Error::new)?;
        sensitivity = policy.sensitivity;
        let mut shadows = vec![vec![0.0; markov.dates()]; limits.bounds.len()];
        guess.keys().zip(policy.gains).for_each(|(&(date, index), gain)| shadows[index][date] = -gain);
        let path = |bound: &Bound| latest.get(&bound.variable).unwrap_or_default().to_vec();
        Ok(Trial { paths: limits.bounds.iter().map(path).collect(), shadows })
    };
    *active = bounds::settle(&limits.bounds, active.clone(), impose)?.0;
    Ok((latest, sensitivity))
}
