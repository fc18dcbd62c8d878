//! The determinacy test that precedes every general-equilibrium solve, and the terminal condition that it yields.

use std::sync::Arc;

use seqspace_notices::Warning;

use super::PathSolver;
use super::winding::Wound;
use crate::determinacy::{Budget, Section, count_roots};
use crate::error::{Determinacy, Error, Verdict, Winding};
use crate::graph::{Subsystem, Var};
use crate::linear::{Levels, Linearisation, TerminalCondition, ToeplitzSymbol};

/// With more unknowns, a count of roots goes without the winding number, whose cost grows as their fourth power.
const MOST_WOUND: usize = 50;

/// What the test found. There is no verdict on a singular model, which the factorisation then explains.
#[derive(Clone, Default)]
pub(super) struct Examined {
    pub determinacy: Option<Determinacy>,
    pub terminal_condition: Arc<TerminalCondition>,
    /// What every shock must respect.
    pub budgets: Vec<Budget>,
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
        if let Some(roots) = &determinacy.roots
            && self.system().flat().unknowns.len() <= MOST_WOUND
        {
            let linearisation = self.linearise_conditions(None, &[])?;
            let wound = self.wind(&linearisation, roots.radius.recip());
            determinacy.winding = wound.map(|wound| wound.winding);
        }
        Ok(self.refuted_at_start()?.unwrap_or(determinacy))
    }

    /// Whether the winding number would be the only test, and is zero whatever the model.
    fn is_untestable(&self) -> bool {
        self.system().flat().options.is_self_adjoint && self.system().has_households()
    }

    /// The factor by which a stable solution may grow each period.
    pub(super) fn growth(&self) -> f64 {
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

    /// Adds pins for any unknowns whose last dates the horizon leaves open, and returns whether there were some.
    pub(super) fn pin_last_dates(&mut self) -> Result<bool, Error> {
        let mut examined = self.examine()?;
        let pins =
            self.section(&examined.terminal_condition)?.map_or(Vec::new(), |section| section.pins_at_end());
        if pins.is_empty() {
            return Ok(false);
        }
        log::debug!("horizon, {} of the unknowns' last values are left open, and so are pinned", pins.len());
        Arc::make_mut(&mut examined.terminal_condition).pins.extend(pins);
        self.examined = Some(examined);
        Ok(true)
    }

    /// The verdict that replaces a passed test with households, if the first dates have a flaw. Any horizon is then
    /// singular, so a solve need not look for one until its factorisation fails.
    pub(super) fn refuted_at_start(&mut self) -> Result<Option<Determinacy>, Error> {
        let passed = self.examine()?.determinacy.filter(|found| found.verdict == Verdict::Determinate);
        let Some(winding) = passed.and_then(|found| found.winding) else { return Ok(None) };
        let flaw = self.section(&TerminalCondition::default())?.and_then(|section| section.flaw_at_start());
        Ok(flaw.map(|flaw| Determinacy::of_winding(Winding { flaw: Some(flaw), ..winding })))
    }

    /// `None` if the model has no household, or is too large.
    fn section(&self, terminal_condition: &TerminalCondition) -> Result<Option<Section<'_>>, Error> {
        let Some(horizon) = Section::horizon(self.system()).filter(|_| self.system().has_households()) else {
            return Ok(None);
        };
        let linearisation = self.linearise_over(horizon, &[], terminal_condition)?;
        Ok(Some(Section::new(self.system().flat(), &linearisation)))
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
        let conditions = self.linearise_conditions(None, &[])?;
        if let Some(examined) = self.test_by_roots()? {
            return Ok(examined);
        }
        let (wound, linearisation) = self.wind_until_sure(conditions)?;
        let Some(Wound { winding, budgets, pins }) = wound else { return Ok(Examined::default()) };
        let determinacy = Determinacy::of_winding(winding);
        if determinacy.verdict != Verdict::Determinate {
            return Ok(Examined { determinacy: Some(determinacy), ..Examined::default() });
        }
        let mut terminal_condition = self.along_unit_roots(&linearisation)?;
        terminal_condition.pins = budgets.iter().map(Budget::pin).chain(pins).collect();
        Ok(Examined {
            determinacy: Some(determinacy),
            terminal_condition: Arc::new(terminal_condition),
            budgets,
        })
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
            budgets: Vec::new(),
        }))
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

    /// The linear model of the conditions alone, in the unknowns and some `inputs`, over this solver's horizon or another.
    pub(super) fn linearise_conditions(
        &mut self,
        horizon: Option<usize>,
        inputs: &[Var],
    ) -> Result<Linearisation, Error> {
        let terminal_condition = TerminalCondition::default();
        match horizon {
            Some(horizon) => self.linearise_over(horizon, inputs, &terminal_condition),
            None => self.linearise(&Subsystem::new(self.system(), 0, &[]), inputs, &terminal_condition),
        }
    }

    fn linearise_over(
        &self,
        horizon: usize,
        inputs: &[Var],
        terminal_condition: &TerminalCondition,
    ) -> Result<Linearisation, Error> {
        Linearisation::new(
            &self.steady,
            &Levels::at_rest(self.system(), self.steady.values(), horizon),
            terminal_condition,
            &Subsystem::new(self.system(), 0, &[]),
            inputs,
            &mut self.het_jacobians.for_other_horizon(),
            &self.progress,
        )
    }
}
