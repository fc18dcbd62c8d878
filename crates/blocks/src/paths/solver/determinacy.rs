//! The determinacy test that precedes every general-equilibrium solve, and the terminal condition that it yields.

use std::sync::Arc;

use seqspace_notices::Warning;

use super::PathSolver;
use crate::determinacy::{count_roots, wind};
use crate::error::{Determinacy, Error, Verdict};
use crate::graph::Subsystem;
use crate::linear::{Levels, Linearisation, TerminalCondition, ToeplitzSymbol};

/// Household Jacobians are lengthened within these horizons until the winding number is settled.
const SHORTEST_SYMBOL: usize = 100;
const LONGEST_SYMBOL: usize = 3200;
/// The most entries in all those Jacobians together: 2 GB.
const MOST_ENTRIES: usize = 1 << 28;
/// With more unknowns, a count of roots goes without the winding number, whose cost grows as their fourth power.
const MOST_WOUND: usize = 50;

/// What the test found. There is no verdict on a singular model, which the factorisation then explains.
#[derive(Clone, Default)]
pub(super) struct Examined {
    pub determinacy: Option<Determinacy>,
    pub closure: Arc<TerminalCondition>,
}

impl PathSolver {
    /// Goes on with a warning where the model is not determinate, from the steady state as terminal condition.
    pub(crate) fn ignore_determinacy(&mut self) {
        self.ignores_determinacy = true;
    }

    /// Whether the model has one stable solution, with all the evidence there is.
    pub fn determinacy(&mut self) -> Result<Determinacy, Error> {
        let Some(mut determinacy) = self.examine()?.determinacy else {
            self.factor()?;
            return Err(self.singular());
        };
        if determinacy.winding.is_none() && self.system().flat().unknowns.len() <= MOST_WOUND {
            let linearisation = self.linearise_conditions(None)?;
            determinacy.winding =
                wind(&ToeplitzSymbol::new(&self.steady, &linearisation, 1), None, self.growth());
        }
        Ok(determinacy)
    }

    /// Whether the winding number would be the only test, and is zero whatever the model.
    fn is_untestable(&self) -> bool {
        self.system().flat().options.is_self_adjoint && self.system().has_households()
    }

    /// The factor by which a stable solution may grow each period.
    fn growth(&self) -> f64 {
        let discount = self.system().flat().options.stability_discount;
        discount.map_or(1.0, |discount| self.steady.values()[discount].sqrt().recip())
    }

    pub(super) fn singular(&self) -> Error {
        Error::Singular {
            unknowns: self.system().flat().names(&self.system().flat().unknowns),
            reciprocal_condition: 0.0,
        }
    }

    /// The terminal condition of a model that passes the test.
    pub(super) fn closure(&mut self) -> Result<Arc<TerminalCondition>, Error> {
        match self.examine()? {
            Examined { determinacy: Some(found), .. }
                if found.verdict != Verdict::Determinate && !self.ignores_determinacy =>
            {
                Err(Error::NotDeterminate(Box::new(found)))
            }
            examined => Ok(examined.closure),
        }
    }

    pub(super) fn doubt(&self) -> Option<Warning> {
        match &self.examined.as_ref()?.determinacy {
            Some(found) if found.verdict != Verdict::Determinate => {
                Some(Warning::NotDeterminate { evidence: found.to_string() })
            }
            Some(found) if found.winding.as_ref().is_some_and(|winding| !winding.is_settled) => {
                Some(Warning::DeterminacyUnsettled { evidence: found.to_string() })
            }
            Some(_) => None,
            None if self.is_untestable() => None,
            None => Some(Warning::DeterminacyUntested),
        }
    }

    fn examine(&mut self) -> Result<Examined, Error> {
        if self.examined.is_none() {
            self.examined = Some(self.test()?);
        }
        Ok(self.examined.clone().unwrap_or_default())
    }

    fn test(&mut self) -> Result<Examined, Error> {
        if self.is_untestable() {
            return Ok(Examined::default());
        }
        let steady = self.steady.clone();
        let system = steady.system();
        let [_, leads] = system.reach();
        let mut horizon = self.at_rest.horizon();
        let mut linearisation = self.linearise_conditions(None)?;
        if system.flat().het_blocks.is_empty() {
            let whole = self.linearise(&self.whole(), &[], &TerminalCondition::default())?;
            if let Some((found, closure)) =
                count_roots(&ToeplitzSymbol::new(&steady, &whole, 1), self.growth(), &leads)
            {
                return Ok(Examined { determinacy: Some(found), closure: Arc::new(closure) });
            }
        }
        let winding = loop {
            let [symbol, shorter] = [horizon, (3 * horizon).div_ceil(4)]
                .map(|dates| ToeplitzSymbol::new(&steady, &linearisation, dates));
            let winding = wind(&symbol, Some(&shorter), self.growth());
            let longer = (2 * horizon).max(3 * SHORTEST_SYMBOL);
            // A refusal is always confirmed over a longer horizon.
            let is_sure = horizon >= SHORTEST_SYMBOL
                && winding.as_ref().is_none_or(|winding| {
                    winding.is_settled && (winding.number == 0 || horizon > self.horizon())
                });
            if is_sure
                || symbol.pairs() == 0
                || longer > LONGEST_SYMBOL
                || symbol.pairs() * longer * longer > MOST_ENTRIES
            {
                break winding;
            }
            (horizon, linearisation) = (longer, self.linearise_conditions(Some(longer))?);
        };
        let determinacy = winding.map(Determinacy::of_winding);
        let mut closure = TerminalCondition::default();
        if determinacy.as_ref().is_some_and(|found| found.verdict == Verdict::Determinate)
            && ToeplitzSymbol::new(&steady, &linearisation, horizon).has_unit_root()
        {
            let whole = self.linearise(&self.whole(), &[], &closure)?;
            closure = ToeplitzSymbol::new(&steady, &whole, self.at_rest.horizon()).unit_root_closure(&leads);
        }
        Ok(Examined { determinacy, closure: Arc::new(closure) })
    }

    /// The linear model of the conditions alone, over these dynamics' horizon or another.
    fn linearise_conditions(&mut self, horizon: Option<usize>) -> Result<Linearisation, Error> {
        let part = Subsystem::new(self.system(), 0, &[]);
        let closure = TerminalCondition::default();
        let Some(horizon) = horizon else { return self.linearise(&part, &[], &closure) };
        let levels = Levels::at_rest(self.system(), self.steady.values(), horizon);
        Linearisation::new(
            &self.steady,
            &levels,
            &closure,
            &part,
            &[],
            &mut self.dense.for_other_horizon(),
            &self.progress,
        )
    }
}
