//! The determinacy test that precedes every general-equilibrium solve, and the terminal condition that it yields.

use std::sync::Arc;

use seqspace_notices::Warning;

use super::PathSolver;
use crate::determinacy::{count_roots, wind};
use crate::error::{Determinacy, Error, Verdict, Winding};
use crate::graph::Subsystem;
use crate::linear::{Levels, Linearisation, TerminalCondition, ToeplitzSymbol};

/// A winding number is trusted only from Jacobians over at least this many dates, since shorter ones show little of
/// their tails.
const SHORTEST_SYMBOL: usize = 100;
/// Jacobians are lengthened for the test up to this many dates. Their cost is quadratic in it.
const LONGEST_SYMBOL: usize = 3200;
/// The most entries in all those Jacobians together: 2 GB.
const MOST_ENTRIES: usize = 1 << 28;
/// With more unknowns, a count of roots goes without the winding number, whose cost grows as their fourth power.
const MOST_WOUND: usize = 50;

/// What the test found. There is no verdict on a singular model, which the factorisation then explains.
#[derive(Clone, Default)]
pub(super) struct Examined {
    pub determinacy: Option<Determinacy>,
    pub terminal_condition: Arc<TerminalCondition>,
}

impl PathSolver {
    /// Goes on with a warning where the model is not determinate, from the steady state as terminal condition.
    pub(crate) fn ignore_determinacy(&mut self) {
        self.ignores_determinacy = true;
    }

    /// Whether the model has one stable solution, with all the evidence there is.
    ///
    /// # Errors
    ///
    /// If the linear model does not exist, or is singular.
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
    pub(super) fn terminal_condition(&mut self) -> Result<Arc<TerminalCondition>, Error> {
        match self.examine()? {
            Examined { determinacy: Some(found), .. }
                if found.verdict != Verdict::Determinate && !self.ignores_determinacy =>
            {
                Err(Error::NotDeterminate(Box::new(found)))
            }
            examined => Ok(examined.terminal_condition),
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
        let examined = match self.examined.take() {
            Some(cached) => cached,
            None => self.test()?,
        };
        Ok(self.examined.insert(examined).clone())
    }

    /// Counts the roots if that can be done, and else finds the winding number.
    fn test(&mut self) -> Result<Examined, Error> {
        if self.is_untestable() {
            return Ok(Examined::default());
        }
        let conditions = self.linearise_conditions(None)?;
        if let Some(examined) = self.test_by_roots()? {
            return Ok(examined);
        }
        let (winding, linearisation) = self.wind_until_sure(conditions)?;
        let determinacy = winding.map(Determinacy::of_winding);
        let is_determinate = determinacy.as_ref().is_some_and(|found| found.verdict == Verdict::Determinate);
        let terminal_condition = if is_determinate {
            self.along_unit_roots(&linearisation)?
        } else {
            TerminalCondition::default()
        };
        Ok(Examined { determinacy, terminal_condition: Arc::new(terminal_condition) })
    }

    /// `None` if the model has households, is singular, or is too large to stack.
    fn test_by_roots(&mut self) -> Result<Option<Examined>, Error> {
        if self.system().has_households() {
            return Ok(None);
        }
        let leads = self.system().reach().leads;
        let whole = self.linearise(&self.whole(), &[], &TerminalCondition::default())?;
        let counted = count_roots(&ToeplitzSymbol::new(&self.steady, &whole, 1), self.growth(), &leads);
        Ok(counted.map(|(found, terminal_condition)| Examined {
            determinacy: Some(found),
            terminal_condition: Arc::new(terminal_condition),
        }))
    }

    /// Lengthens the households' Jacobians until the winding number is sure, or they may grow no further. Returns the
    /// number, and the linear model that it was read from.
    fn wind_until_sure(
        &mut self,
        mut linearisation: Linearisation,
    ) -> Result<(Option<Winding>, Linearisation), Error> {
        loop {
            // Wind, and compare with the symbol that three quarters of the dates give.
            let horizon = linearisation.horizon;
            let symbol = ToeplitzSymbol::new(&self.steady, &linearisation, horizon);
            let shorter = ToeplitzSymbol::new(&self.steady, &linearisation, (3 * horizon).div_ceil(4));
            let winding = wind(&symbol, Some(&shorter), self.growth());
            match &winding {
                Some(winding) => {
                    log::debug!("determinacy, winding number {} over {horizon} dates", winding.number)
                }
                None => log::debug!("determinacy, a singular symbol over {horizon} dates"),
            }

            // A model is refused only once a longer horizon than its own has confirmed that.
            let is_confirmed =
                |winding: &Winding| winding.is_settled && (winding.number == 0 || horizon > self.horizon());
            let is_sure = horizon >= SHORTEST_SYMBOL && winding.as_ref().is_none_or(is_confirmed);

            // Double the dates, if there are Jacobians to lengthen and room for them.
            let longer = (2 * horizon).max(3 * SHORTEST_SYMBOL);
            let may_lengthen = symbol.pairs() > 0
                && longer <= LONGEST_SYMBOL
                && symbol.pairs() * longer * longer <= MOST_ENTRIES;
            if is_sure || !may_lengthen {
                return Ok((winding, linearisation));
            }
            linearisation = self.linearise_conditions(Some(longer))?;
        }
    }

    /// The steady state, but for whatever has a unit root in the linear model of the `conditions`.
    fn along_unit_roots(&mut self, conditions: &Linearisation) -> Result<TerminalCondition, Error> {
        let steady_state = TerminalCondition::default();
        if !ToeplitzSymbol::new(&self.steady, conditions, conditions.horizon).has_unit_root() {
            return Ok(steady_state);
        }
        log::debug!("determinacy, a unit root, along which paths stay where they get to");
        let leads = self.system().reach().leads;
        let whole = self.linearise(&self.whole(), &[], &steady_state)?;
        Ok(ToeplitzSymbol::new(&self.steady, &whole, self.horizon()).unit_root_condition(&leads))
    }

    /// The linear model of the conditions alone, over this solver's horizon or another.
    fn linearise_conditions(&mut self, horizon: Option<usize>) -> Result<Linearisation, Error> {
        let subsystem = Subsystem::new(self.system(), 0, &[]);
        let terminal_condition = TerminalCondition::default();
        let Some(horizon) = horizon else { return self.linearise(&subsystem, &[], &terminal_condition) };
        let levels = Levels::at_rest(self.system(), self.steady.values(), horizon);
        Linearisation::new(
            &self.steady,
            &levels,
            &terminal_condition,
            &subsystem,
            &[],
            &mut self.het_jacobians.for_other_horizon(),
            &self.progress,
        )
    }
}
