//! Linear and nonlinear responses, and the checks that every response passes.

use ndarray::Array2;
use rayon::prelude::*;
use seqspace_notices::Warning;

use super::{PathSolver, Shocked};
use crate::error::Error;
use crate::graph::{HetWiring, Var};
use crate::linear::{LinearModel, Linearisation, Operator};
use crate::paths::nonlinear::{SolvedPath, Transition};
use crate::paths::results::{HouseholdRun, Paths, Shock};
use crate::paths::start::{Departure, Start};
use crate::paths::truncation::Beyond;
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
        self.paths(start, departure, &shocked, &linearisation, (solved, Order::First))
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
        let solve = |shocked: &Shocked| {
            let start = Start::default();
            let departure = Departure::new(&start, &self.steady, self.horizon())?;
            let solved = self.solve(shocked, &linearisation)?;
            self.paths(&start, departure, shocked, &linearisation, (solved, Order::First))
        };
        // Collected whole, so that the error is the first whatever the threads do.
        shocked.par_iter().map(solve).collect::<Vec<_>>().into_iter().collect()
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
        let model = self.model(&linearisation)?;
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
        self.paths(start, departure, &shocked, &linearisation, (solved, Order::Exact))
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
        self.respond(&given, [])
    }

    /// Solves the linear model with paths `given` to inputs or added to equations. The model that is returned also
    /// covers moves of the variables `others`.
    pub(super) fn respond(
        &mut self,
        given: &Shocked,
        others: impl IntoIterator<Item = Var>,
    ) -> Result<(SolvedPath, Linearisation), Error> {
        let linearisation = self.for_paths(&Vec::from_iter(given.keys().copied().chain(others)))?;
        Ok((self.solve(given, &linearisation)?, linearisation))
    }

    /// What [`Self::for_paths`] left with `linearisation`.
    fn model<'a>(&'a self, linearisation: &'a Linearisation) -> Result<LinearModel<'a>, Error> {
        let cached = self.factorisation.as_ref().zip(self.examined.as_ref());
        let (factorisation, examined) = cached.ok_or_else(|| self.singular())?;
        Ok(LinearModel { linearisation, factorisation, terminal_condition: &examined.terminal_condition })
    }

    fn solve(&self, given: &Shocked, linearisation: &Linearisation) -> Result<SolvedPath, Error> {
        let system = self.system();
        let horizon = self.horizon();
        let factorisation = self.model(linearisation)?.factorisation;
        let moves =
            (0..system.reads().len()).map(|var| given.get(&var).map(|path| Operator::column(path))).collect();
        let (moves, residual) = factorisation.respond(system.flat(), linearisation, moves)?;
        let path = |moved: Option<Operator>| moved.map_or_else(|| vec![0.0; horizon], Operator::into_path);
        Ok(SolvedPath {
            deviations: moves.into_iter().map(path).collect(),
            passes: 0,
            residual,
            warning: None,
        })
    }

    pub(super) fn paths(
        &self,
        start: &Start,
        departure: Departure,
        shocked: &Shocked,
        linearisation: &Linearisation,
        (solved, order): (SolvedPath, Order),
    ) -> Result<Paths, Error> {
        let model = self.model(linearisation)?;
        let is_linear = matches!(order, Order::First);
        let truncation = Beyond { steady: &self.steady, model, is_linear }.estimate(&solved.deviations)?;
        let SolvedPath { deviations, passes: iterations, residual, warning } = solved;
        let system = self.system();
        let flat = self.system().flat();
        let mut warnings: Vec<Warning> = shocked.keys().flat_map(|&var| system.warnings_for(var)).collect();
        warnings.extend(departure.warnings.into_iter().chain(warning));
        warnings.extend(self.doubt().into_iter().chain(truncation.warning(self.horizon())));
        if !matches!(order, Order::Exact) {
            warnings.extend(self.steady.jumps(&|_| true, &|var| linearisation.moves(var)));
        }
        let run = |(wiring, start): (&HetWiring, Option<Vec<f64>>)| HouseholdRun {
            block: flat.blocks[wiring.block].name.clone(),
            inputs: Array2::from_shape_fn((wiring.inputs.len(), self.at_rest.horizon()), |(input, date)| {
                self.steady.values()[wiring.inputs[input]] + deviations[wiring.inputs[input]][date]
            }),
            start,
        };
        let households = flat.het_blocks.iter().zip(departure.masses).map(run).collect();
        let inputs = shocked.iter().map(|(&var, path)| (var, path.clone()));
        let outputs = system.outputs_of(0).into_iter().map(|var| (var, deviations[var].clone()));
        let series = inputs.chain(outputs).map(|(var, path)| (flat.name(var).to_owned(), path)).collect();
        let initial = start.steady.as_ref().unwrap_or(&self.steady).clone();
        let terminal = self.steady.clone();
        Paths {
            series,
            iterations,
            residual,
            warnings,
            truncation,
            households,
            initial,
            terminal,
            deviations,
            history: departure.history,
        }
        .verified(start, order)
    }
}
