//! The stationary plan.

use ndarray::{Array1, Axis};
use seqspace_household::Adjoint;
use seqspace_linalg::{Svd, max_abs};

use super::Regime;
use super::conditions::derive;
use crate::error::Error;
use crate::flat::{Flat, Var};
use crate::steady::SteadyState;
use crate::system::System;
use seqspace_notices::Progress;

/// A singular value of the scaled conditions below this leaves a multiplier open.
const OPEN: f64 = 1e-9;

/// The system with its searches starting where they were stuck. Discretion can lie far from the rule's steady state,
/// and an unknown that was zero there, such as inflation, only now shows its scale.
fn resumed(mut flat: Flat, error: &Error) -> Option<Flat> {
    let Error::NoSteadyState { unknowns, .. } = error else { return None };
    for (name, reached) in unknowns {
        let var = flat.searches.keys().copied().find(|var| flat.name(*var) == name)?;
        flat.searches.entry(var).and_modify(|search| search.start = *reached);
    }
    Some(flat)
}

impl SteadyState {
    /// The steady state of the planner's problem in this [economy](Self::economy): the allocation and the
    /// [multipliers](super::multiplier_of). Its dynamics are the plan's.
    pub fn planned(&self, regime: Regime, progress: &Progress) -> Result<Self, Error> {
        let planned = self.system().0.flat.planned.clone().filter(|planned| !planned.has_conditions());
        let (mut flat, mut multipliers, conditions) =
            derive(&self.0, planned.ok_or(Error::NoPlanner)?, regime)?;
        self.start_searches(&mut flat);
        multipliers.retain(|var| flat.planned.iter().all(|planned| !planned.held.contains(var)));
        let starts =
            self.best_multipliers(&System::from_flat(flat.clone())?, &multipliers, &conditions, progress)?;
        for (var, start) in multipliers.iter().zip(starts) {
            flat.searches.entry(*var).and_modify(|search| search.start = start);
        }
        let solve = |flat| System::from_flat(flat)?.steady_state_near(Some(self), progress);
        let solved = match solve(flat.clone()) {
            Err(error) if !regime.keeps_promises() => {
                resumed(flat, &error).and_then(|flat| solve(flat).ok()).ok_or(error)
            }
            solved => solved,
        };
        solved.map_err(|cause| match cause {
            cause if cause.is_bad_input() || regime == Regime::Rule => cause,
            cause => Error::NoStationaryPlan(Box::new(cause)),
        })
    }

    /// The conditions are linear in the multipliers. Those that come closest at this allocation start the search.
    fn best_multipliers(
        &self,
        system: &System,
        multipliers: &[Var],
        conditions: &[Var],
        progress: &Progress,
    ) -> Result<Vec<f64>, Error> {
        let (mut residuals, mut slopes) =
            system.linearised_at_starts(self, multipliers, conditions, progress)?;
        let length = |lane: ndarray::ArrayView1<f64>| lane.dot(&lane).sqrt();
        let columns = slopes.map_axis(Axis(0), length).mapv(|length| if length > 0.0 { length } else { 1.0 });
        slopes /= &columns;
        for (mut row, residual) in slopes.rows_mut().into_iter().zip(&mut residuals) {
            let scale = length(row.view()).max(1e-4);
            row /= scale;
            *residual /= scale;
        }
        let Ok(Svd { u, values, v }) = Svd::new(slopes.view()) else {
            return Ok(vec![0.0; multipliers.len()]);
        };
        if let Some(open) = values.iter().position(|value| *value < OPEN) {
            let involved = multipliers.iter().zip(v.column(open)).filter(|(_, share)| share.abs() > 1e-4);
            return Err(Error::MultipliersOpen { names: system.0.flat.names(involved.map(|(var, _)| var)) });
        }
        let best = v.dot(&(u.t().dot(&Array1::from(residuals)) / values));
        // A start also sets an unknown's scale, which rounding error must not do.
        let negligible = 1e-8 * max_abs(&best.to_vec()) + 1e-12;
        Ok(best
            .iter()
            .zip(columns)
            .map(|(best, scale)| if best.abs() > negligible { -best / scale } else { 0.0 })
            .collect())
    }

    /// In the steady state of a plan: the planner's multipliers on the households of a block.
    pub fn adjoint(&self, block: &str) -> Option<&Adjoint> {
        let flat = &self.system().0.flat;
        let blocks = flat.dense.iter().zip(&self.0.dense);
        blocks
            .filter(|(wiring, _)| flat.blocks[wiring.block].name == block)
            .find_map(|(_, dense)| dense.adjoint())
    }
}
