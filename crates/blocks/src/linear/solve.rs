//! Solves with a factorisation, and the check of their answers.

use std::sync::Arc;

use super::iterative::Accuracy;
use super::operator::{apply, irregular};
use super::{Factorisation, Linearisation, Moves, Operator};
use crate::error::Error;
use crate::graph::{FlatModel, Var};
use crate::linear::TerminalCondition;

/// The largest residual of a solve that is believed, as a share of the size of its equation's terms. That is half
/// the digits of a float.
const RESIDUAL_TOLERANCE: f64 = 1e-8;

/// All that a linear solve around the steady state needs.
#[derive(Clone, Copy)]
pub(crate) struct LinearModel<'a> {
    pub linearisation: &'a Linearisation,
    pub factorisation: &'a Factorisation,
    pub terminal_condition: &'a Arc<TerminalCondition>,
}

impl Factorisation {
    /// Given the moves of the inputs, those of all needed variables, and the relative residual.
    /// A move given for a variable that has an equation is added to that equation.
    pub fn respond(
        &self,
        flat: &FlatModel,
        linearisation: &Linearisation,
        moves: Moves,
    ) -> Result<(Moves, f64), Error> {
        let (moves, added) = self.propagate(linearisation, moves, Accuracy::Full)?;
        let residual = self.check(flat, linearisation, &moves, &added)?;
        Ok((moves, residual))
    }

    /// The moves of all needed variables, unchecked and good to a few digits.
    pub fn respond_roughly(&self, linearisation: &Linearisation, moves: Moves) -> Result<Moves, Error> {
        Ok(self.propagate(linearisation, moves, Accuracy::Rough)?.0)
    }

    /// The moves of all needed variables, and what was added to each equation.
    fn propagate(
        &self,
        linearisation: &Linearisation,
        mut moves: Moves,
        accuracy: Accuracy,
    ) -> Result<(Moves, Moves), Error> {
        let is_endogenous = &linearisation.is_endogenous;
        let mut constants = Vec::new();
        let mut added = vec![None; moves.len()];
        for (var, terms) in
            linearisation.equations.iter().filter(|(var, _)| !self.follows(linearisation, *var))
        {
            added[*var] = moves[*var].take();
            let direct = apply(added[*var].clone(), terms, &moves);
            if is_endogenous[*var] {
                constants.push(direct);
            } else {
                moves[*var] = direct;
            }
        }
        constants.resize(self.defined.len() + self.subsystem.conditions.len(), None);
        self.solve(constants, &mut moves, accuracy)?;
        self.evaluate_followers(linearisation, &mut moves);
        Ok((moves, added))
    }

    /// Whether a variable moves with the unknowns, but lies outside the subsystem that was factored.
    fn follows(&self, linearisation: &Linearisation, var: Var) -> bool {
        linearisation.is_endogenous[var] && !self.subsystem.needs(var)
    }

    fn evaluate_followers(&self, linearisation: &Linearisation, moves: &mut Moves) {
        for (var, terms) in
            linearisation.equations.iter().filter(|(var, _)| self.follows(linearisation, *var))
        {
            moves[*var] = apply(moves[*var].take(), terms, moves);
        }
    }

    /// The change in the unknowns that cancels the conditions' `residuals`, to first order. Both are stacked paths.
    pub fn correction(&self, flat: &FlatModel, residuals: &[f64], horizon: usize) -> Vec<f64> {
        let mut moves = self.cancel_in_subsystem(flat, residuals, horizon);
        let path = |&var: &Var| moves[var].take().map_or(vec![0.0; horizon], Operator::into_path);
        self.subsystem.unknowns.iter().flat_map(path).collect()
    }

    /// The change in every variable that cancels the conditions' `residuals`, to first order.
    pub fn cancel(&self, flat: &FlatModel, linearisation: &Linearisation, residuals: &[f64]) -> Moves {
        let mut moves = self.cancel_in_subsystem(flat, residuals, linearisation.horizon);
        self.evaluate_followers(linearisation, &mut moves);
        moves
    }

    fn cancel_in_subsystem(&self, flat: &FlatModel, residuals: &[f64], horizon: usize) -> Moves {
        let mut constants = vec![None; self.defined.len()];
        constants.extend(residuals.chunks(horizon).map(|path| Some(Operator::column(path))));
        let mut moves = vec![None; flat.variables.len()];
        // Iterations that stop short still give a step, and the nonlinear equations are the judge of it.
        self.solve(constants, &mut moves, Accuracy::Rough).ok();
        moves
    }

    /// Puts one irregular combination of the columns into the original equations, which costs no matrix product.
    fn check(
        &self,
        flat: &FlatModel,
        linearisation: &Linearisation,
        moves: &Moves,
        added: &Moves,
    ) -> Result<f64, Error> {
        let Some(any) = moves.iter().flatten().next() else { return Ok(0.0) };
        let weights = Operator::column(&irregular(any.shape().1));
        let probe = |moved: &Option<Operator>| Operator::plus_product(None, moved.as_ref()?, &weights);
        let probes: Moves = moves.iter().map(probe).collect();
        let largest = |probe: &Option<Operator>| probe.as_ref().map_or(0.0, Operator::largest);

        let added: Moves = added.iter().map(probe).collect();
        let sizes = probes.iter().zip(&added).map(|(moved, added)| largest(moved) + largest(added));
        let sizes = self.error_sizes(linearisation, sizes.collect());

        let minus = Operator::diagonal(vec![-1.0; linearisation.horizon]);
        let mut worst = 0.0;
        for (var, terms) in &linearisation.equations {
            // A follower was computed from its own equation.
            if self.follows(linearisation, *var) && largest(&probes[*var]).is_finite() {
                continue;
            }
            let mut miss = apply(added[*var].clone(), terms, &probes);
            if let Some(own) = &probes[*var]
                && !self.subsystem.conditions.contains(var)
            {
                Operator::accumulate(&mut miss, &minus, own);
            }
            let relative = largest(&miss) / sizes[*var].max(f64::MIN_POSITIVE);
            if relative.is_nan() || relative > RESIDUAL_TOLERANCE {
                return Err(Error::Inaccurate { name: flat.name(*var).to_owned(), relative });
            }
            worst = relative.max(worst);
        }
        Ok(worst)
    }
}
