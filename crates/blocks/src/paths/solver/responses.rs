//! Linear and nonlinear responses.

use rayon::prelude::*;
use seqspace_linalg::max_abs;

use super::lasting::LastingModel;
use super::{PathSolver, Shocked};
use crate::error::Error;
use crate::graph::{System, Var};
use crate::linear::{LinearModel, Linearisation, Operator};
use crate::paths::nonlinear::{SolvedPath, Transition};
use crate::paths::results::{Paths, Shock};
use crate::paths::start::{Departure, Start};
use crate::paths::verify::Order;

impl PathSolver {
    /// The first-order response to `shocks`.
    ///
    /// # Errors
    ///
    /// If a shock does not fit the model, or the linear model has no unique solution that can be trusted.
    pub fn linear(&mut self, shocks: &[Shock]) -> Result<Paths, Error> {
        self.linear_from(&Start::default(), shocks)
    }

    /// The perfect-foresight response to `shocks`.
    ///
    /// # Errors
    ///
    /// If [`Self::linear`] fails, or no nonlinear path is found.
    pub fn nonlinear(&mut self, shocks: &[Shock]) -> Result<Paths, Error> {
        self.nonlinear_from(&Start::default(), shocks)
    }

    /// The path from `start` under `shocks`, to first order in both.
    ///
    /// # Errors
    ///
    /// If the start or a shock does not fit, or the linear model has no unique solution that can be trusted.
    pub fn linear_from(&mut self, start: &Start, shocks: &[Shock]) -> Result<Paths, Error> {
        let shocked = self.add_up(shocks)?;
        let departure = Departure::new(start, &self.steady, self.at_rest.horizon())?;
        let (solved, linearisation) = self.first_order(&shocked, &departure)?;
        self.paths(start, departure, &shocked, self.model(&linearisation)?, (solved, Order::First))
    }

    /// The first-order response to each of several sets of shocks, solved side by side.
    ///
    /// # Errors
    ///
    /// If [`Self::linear`] fails for any of them.
    pub fn linear_each(&mut self, experiments: &[Vec<Shock>]) -> Result<Vec<Paths>, Error> {
        let shocked: Vec<Shocked> = experiments.iter().map(|it| self.add_up(it)).collect::<Result<_, _>>()?;
        let linearisation =
            self.for_paths(&Vec::from_iter(shocked.iter().flat_map(Shocked::keys).copied()))?;
        let respond = |shocked: &Shocked| {
            let start = Start::default();
            let departure = Departure::new(&start, &self.steady, self.horizon())?;
            self.check_budgets(&linearisation, shocked)?;
            let model = self.model(&linearisation)?;
            let solved = solve(self.system(), shocked, model)?;
            self.paths(&start, departure, shocked, model, (solved, Order::First))
        };
        // Collected whole, so that the error is the first whatever the threads do.
        shocked.par_iter().map(respond).collect::<Vec<_>>().into_iter().collect()
    }

    /// The perfect-foresight path from `start` under `shocks`.
    ///
    /// # Errors
    ///
    /// If [`Self::linear_from`] fails, or no nonlinear path is found.
    pub fn nonlinear_from(&mut self, start: &Start, shocks: &[Shock]) -> Result<Paths, Error> {
        let shocked = self.add_up(shocks)?;
        let departure = Departure::new(start, &self.steady, self.at_rest.horizon())?;
        let (linear, linearisation) = self.first_order(&shocked, &departure)?;
        let lasting = self.lasting_model(&moved(&linear))?;
        let model = lasting.as_ref().map_or(self.model(&linearisation)?, LastingModel::model);
        let solved = Transition::new(
            &self.steady,
            self.at_rest.clone(),
            &shocked,
            &departure,
            &linear.deviations,
            model,
            &self.progress,
        )
        .solve()?;
        self.paths(start, departure, &shocked, model, (solved, Order::Exact))
    }

    pub(super) fn add_up(&self, shocks: &[Shock]) -> Result<Shocked, Error> {
        let horizon = self.at_rest.horizon();
        let mut shocked = Shocked::new();
        for Shock { input, path } in shocks {
            let sum = shocked.entry(self.system().shockable(input)?).or_insert_with(|| vec![0.0; horizon]);
            if path.len() > horizon {
                return Err(Error::ShockTooLong { name: input.clone(), length: path.len(), horizon });
            }
            for (sum, value) in sum.iter_mut().zip(path) {
                *sum += value;
            }
            if let Some(date) = sum.iter().position(|value| !value.is_finite()) {
                return Err(Error::ShockNotFinite { name: input.clone(), date, value: sum[date] });
            }
        }
        Ok(shocked)
    }

    /// Every variable's linear response, and the linear model.
    pub(super) fn first_order(
        &mut self,
        shocked: &Shocked,
        departure: &Departure,
    ) -> Result<(SolvedPath, Linearisation), Error> {
        let mut given = shocked.clone();
        given.extend(departure.direct_effects(&self.steady, self.horizon())?);
        let linearisation = self.for_paths(&Vec::from_iter(given.keys().copied()))?;
        self.check_budgets(&linearisation, &given)?;
        Ok((solve(self.system(), &given, self.model(&linearisation)?)?, linearisation))
    }

    /// What [`Self::for_paths`] left with `linearisation`.
    pub(super) fn model<'a>(&'a self, linearisation: &'a Linearisation) -> Result<LinearModel<'a>, Error> {
        let cached = self.factorisation.as_ref().zip(self.examined.as_ref());
        let (factorisation, examined) = cached.ok_or_else(|| self.singular())?;
        Ok(LinearModel { linearisation, factorisation, terminal_condition: &examined.terminal_condition })
    }
}

/// The variables that are not at rest on a path.
pub(super) fn moved(solved: &SolvedPath) -> Vec<Var> {
    (0..solved.deviations.len()).filter(|&var| max_abs(&solved.deviations[var]) > 0.0).collect()
}

/// Solves a linear model with paths `given` to inputs or added to equations.
pub(super) fn solve(system: &System, given: &Shocked, model: LinearModel) -> Result<SolvedPath, Error> {
    let horizon = model.linearisation.horizon;
    let moves =
        (0..system.reads().len()).map(|var| given.get(&var).map(|path| Operator::column(path))).collect();
    let (moves, residual) = model.factorisation.respond(system.flat(), model.linearisation, moves)?;
    let path = |moved: Option<Operator>| moved.map_or_else(|| vec![0.0; horizon], Operator::into_path);
    Ok(SolvedPath { deviations: moves.into_iter().map(path).collect(), passes: 0, residual, warning: None })
}
