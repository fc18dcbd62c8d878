//! Responses to second order.
//!
//! Differentiating `y = f(x)` twice along a shock gives `y'' = f_x x'' + f_xx[x', x']`. That is the linear model
//! again, with a known path added to each equation, so the factorisation serves a second time.

use std::sync::Arc;

use ndarray::Array2;
use seqspace_household::Curvature;
use seqspace_linalg::{axpy, max_abs};

use super::lasting::LastingModel;
use super::responses::{moved, solve};
use super::{PathSolver, Shocked};
use crate::error::Error;
use crate::graph::{SecondDerivative, Var, in_household};
use crate::linear::{HetJacobians, Levels};
use crate::paths::results::{Paths, Shock};
use crate::paths::start::{Departure, Start};
use crate::paths::verify::Order;
use crate::second_order::SecondDerivatives;

impl PathSolver {
    /// Chooses how second derivatives treat households' interpolations and lotteries.
    pub fn set_curvature(&mut self, curvature: Curvature) {
        let is_in_jacobians = self.steady.het_blocks().iter().any(|block| block.has_curvature());
        if curvature != self.het_jacobians.curvature && is_in_jacobians {
            self.het_jacobians = HetJacobians::new(curvature);
            self.factorisation = None;
        }
        self.het_jacobians.curvature = curvature;
    }

    /// The path from `start` under `shocks`, to second order in both.
    ///
    /// # Errors
    ///
    /// If [`Self::linear_from`] fails, or a second derivative does not exist.
    pub fn second_order_from(&mut self, start: &Start, shocks: &[Shock]) -> Result<Paths, Error> {
        let shocked = self.add_up(shocks)?;
        let departure = Departure::new(start, &self.steady, self.horizon())?;
        let (first, _) = self.first_order(&shocked, &departure)?;
        let mut sources = self.formula_sources(&first.deviations, &departure)?;
        sources.extend(self.household_sources(&first.deviations, &departure)?);
        sources.retain(|_, path| max_abs(path) != 0.0);

        // What the first order leaves for good is a source that never dies out.
        let inputs = [moved(&first), sources.keys().copied().collect()].concat();
        let second_derivatives = self.second_derivatives();
        let linearisation = self.for_paths(&inputs)?;
        let has_unit_root: bool = self.terminal_condition()?.has_unit_root;
        let lasting = if has_unit_root { self.lasting_model(&inputs)? } else { None };
        let model = lasting.as_ref().map_or(self.model(&linearisation)?, LastingModel::model);
        let mut total = solve(self.system(), &sources, model)?;
        for (second, first) in total.deviations.iter_mut().zip(&first.deviations) {
            for value in second.iter_mut() {
                *value *= 0.5;
            }
            axpy(second, 1.0, first);
        }
        total.residual = total.residual.max(first.residual);
        let order = Order::Second { first: &first.deviations, second_derivatives: &second_derivatives };
        self.paths(start, departure, &shocked, model, (total, order))
    }

    pub(super) fn second_derivatives(&mut self) -> Arc<SecondDerivatives> {
        self.second_derivatives.get_or_insert_with(|| Arc::new(SecondDerivatives::new(&self.steady))).clone()
    }

    /// `f_xx[x', x']` of each formula.
    fn formula_sources(&mut self, first: &[Vec<f64>], departure: &Departure) -> Result<Shocked, Error> {
        let terminal_condition = self.terminal_condition()?;
        let second_derivatives = self.second_derivatives();
        let zeros = vec![0.0; first.len()];
        let mut tangents = Levels::at_rest(self.system(), &zeros, self.horizon());
        for (var, path) in first.iter().enumerate() {
            tangents.path_mut(var).copy_from_slice(path);
        }
        departure.set_history(&zeros, 1.0, &mut tangents);
        tangents.set_tails(&terminal_condition, &zeros);

        let moves = |operand| max_abs(tangents.shifted(operand)) > 0.0;
        let mut sources = Shocked::new();
        for (var, second_derivatives) in &second_derivatives.formulas {
            for second in second_derivatives.iter().filter(|second| moves(second.left) && moves(second.right))
            {
                let SecondDerivative { left, right, value } = second.finite(self.system().flat(), *var)?;
                let source = sources.entry(*var).or_insert_with(|| vec![0.0; self.horizon()]);
                let factors = tangents.shifted(left).iter().zip(tangents.shifted(right));
                for (sum, (left, right)) in source.iter_mut().zip(factors) {
                    *sum += value * left * right;
                }
            }
        }
        Ok(sources)
    }

    /// `f_xx[x', x']` of each household output, from one sweep.
    fn household_sources(
        &self,
        first: &[Vec<f64>],
        departure: &Departure,
    ) -> Result<Vec<(Var, Vec<f64>)>, Error> {
        let flat = self.system().flat();
        let mut sources = Vec::new();
        for ((wiring, block), start) in
            flat.het_blocks.iter().zip(self.steady.het_blocks()).zip(&departure.masses)
        {
            let shape = (wiring.inputs.len(), self.horizon());
            let direction = Array2::from_shape_fn(shape, |(input, date)| first[wiring.inputs[input]][date]);
            // At given inputs, outputs are linear in the distribution.
            if direction.iter().any(|&deviation| deviation != 0.0) {
                let second = (block
                    .second_order(self.het_jacobians.curvature)?
                    .along(direction.view(), start.as_deref()))
                .map_err(in_household(&flat.blocks[wiring.block].name))?;
                sources.extend(
                    wiring.outputs.clone().zip(second.rows()).map(|(var, path)| (var, path.to_vec())),
                );
            }
        }
        Ok(sources)
    }
}
