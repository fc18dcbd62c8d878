//! Changes of parameters that leave the steady state where it is, as those of a policy rule or of a shock do.

use std::sync::Arc;

use seqspace_notices::Warning;

use super::change::Held;

use super::{SolvedSteadyState, SteadyData, check_implied};
use crate::error::Error;
use crate::graph::{Kind, Source, Var};
use crate::thresholds::STEADY_TOLERANCE;

/// An input that moves by less than this share of its terms is the same, but for rounding.
const SAME_INPUT: f64 = 1e-12;

impl SolvedSteadyState {
    /// Whether a het block has the same inputs in `values` as here.
    pub(super) fn has_inputs(&self, het: usize, values: &[f64]) -> bool {
        let sizes = &self.0.exact_sizes;
        let is_same = |&var: &Var| (values[var] - self.values()[var]).abs() <= SAME_INPUT * sizes[var];
        self.system().flat().het_blocks[het].inputs.iter().all(is_same)
    }

    /// The values and `sizes` of all formulas after a change, with unknowns and het outputs left as they are.
    fn evaluated(&self, changed: &[(Var, f64)], held: &Held, sizes: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let system = self.system();
        let mut values = self.values().to_vec();
        let mut sizes = sizes.to_vec();
        for &(var, value) in changed {
            values[var] = value;
            sizes[var] = value.abs();
        }
        for var in system.solve_order().as_one_piece().moving {
            if let Some(formula) =
                system.solve_order().formulas[var].as_ref().filter(|_| !held.contains(system.flat(), var))
            {
                values[var] = formula.value_at(&values);
                sizes[var] = formula.size_at(&values, &sizes).max(values[var].abs());
            }
        }
        (values, sizes)
    }
}

impl SolvedSteadyState {
    /// Every value after a change of parameters, before any unknown has adjusted to it.
    pub fn unadjusted(&self, changed: &[(Var, f64)]) -> Vec<f64> {
        self.evaluated(changed, &Held::All, self.sizes()).0
    }

    /// The steady state after a change, if every equation still holds and no het block sees a difference.
    pub(super) fn reused(
        &self,
        changed: &[(Var, f64)],
        held: &Held,
        news: &[Warning],
    ) -> Result<Option<Self>, Error> {
        let old = self;
        let system = self.system();
        let flat = system.flat();
        let (values, sizes) = old.evaluated(changed, held, old.sizes());
        let (_, exact_sizes) = old.evaluated(changed, held, &old.0.exact_sizes);
        let is_resized = |var: &Var| {
            matches!(flat.variables[*var].kind, Kind::Parameter(Source::Size, _))
                && values[*var] != old.values()[*var]
        };
        if let Some(size) = (0..values.len()).find(is_resized) {
            let block = flat.blocks[flat.variables[size].block].name.clone();
            return Err(Error::Resized { name: flat.name(size).to_owned(), block });
        }
        let holds = |&var: &Var| {
            values[var].abs() <= old.values()[var].abs().max(STEADY_TOLERANCE * exact_sizes[var])
        };
        let is_reusable = values.iter().all(|value| value.is_finite())
            && system.solve_order().as_one_piece().equations.iter().chain(&flat.skipped).all(holds)
            && (0..old.het_blocks().len()).all(|het| old.has_inputs(het, &values))
            && check_implied(flat, &values, &exact_sizes).is_ok();
        let news = news.iter().filter(|warning| !old.warnings().contains(warning));
        Ok(is_reusable.then(|| {
            Self(Arc::new(SteadyData {
                system: old.system().clone(),
                values,
                sizes,
                exact_sizes,
                units: old.0.units.clone(),
                het_blocks: old.het_blocks().to_vec(),
                held: held.clone(),
                iterations: 0,
                het_solves: 0,
                warnings: old.warnings().iter().chain(news).cloned().collect(),
            }))
        }))
    }
}
