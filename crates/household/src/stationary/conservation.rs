//! Where the stationary solution assumes that mass is kept.
//!
//! No household enters or leaves, and none changes its permanent type. So `I - Kᵀ` is singular, once for each type,
//! and a solution is settled only by each type's total. Entry and exit would settle it in place of these functions.

use crate::household::Household;

impl Household {
    /// Scales each type's part of a stationary distribution, so that all types have the same mass and that sums to one.
    pub(super) fn normalise_mass(&self, mass: &mut [f64]) {
        let types = self.types();
        let totals = self.totals_by_type(&types, mass);
        for (mass, kind) in mass.iter_mut().zip(types) {
            *mass /= totals[kind as usize] * totals.len() as f64;
        }
    }

    /// Takes from each type's part of `values` the multiple of `shape` that leaves it summing to zero.
    pub(crate) fn remove_totals(&self, values: &mut [f64], shape: &[f64]) {
        let types = self.types();
        let totals = self.totals_by_type(&types, values);
        let units = self.totals_by_type(&types, shape);
        for ((value, shape), kind) in values.iter_mut().zip(shape).zip(types) {
            *value -= totals[kind as usize] / units[kind as usize] * shape;
        }
    }

    fn totals_by_type(&self, types: &[u32], mass: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.layout.arrays.axes.len(self.layout.types)];
        for (&kind, mass) in types.iter().zip(mass) {
            totals[kind as usize] += mass;
        }
        totals
    }
}
