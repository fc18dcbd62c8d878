//! The scaled linear model of a system of equations at a point, and the steps that it suggests.

use ndarray::{Array1, Array2, ArrayView1};
use seqspace_linalg::Svd;

use super::newton::Residuals;

/// Singular values below this share of the largest count as zero.
const RANK_TOLERANCE: f64 = 1e-14;

/// A Jacobian with columns in units of the unknowns' sizes and rows of unit length, so that rescaling an
/// equation changes no step.
pub(super) struct LinearModel {
    rows: Vec<f64>,
    columns: Vec<f64>,
    svd: Svd,
    /// The scaled residuals, in the basis of the left singular vectors.
    rotated: Array1<f64>,
}

impl LinearModel {
    pub fn new(jacobian: &Array2<f64>, residuals: &Residuals, columns: Vec<f64>) -> Option<Self> {
        let mut scaled = jacobian * &ArrayView1::from(&columns);
        let mut rows = Vec::new();
        for (mut row, size) in scaled.rows_mut().into_iter().zip(&residuals.sizes) {
            // A gradient that is only rounding error must not be blown up to unit length.
            let length = row.fold(0.0, |length: f64, entry| length.hypot(*entry));
            let scale = length.max(1e-6 * size).max(f64::MIN_POSITIVE);
            row /= scale;
            rows.push(scale);
        }
        let svd = Svd::new(scaled.view()).ok()?;
        let mut model = Self { rows, columns, svd, rotated: Array1::zeros(0) };
        model.rotated = model.svd.u.t().dot(&model.scaled(residuals));
        Some(model)
    }

    pub fn scaled(&self, residuals: &Residuals) -> Array1<f64> {
        residuals.values.iter().zip(&self.rows).map(|(value, scale)| value / scale).collect()
    }

    /// The Levenberg-Marquardt step, which minimises `|f + J d|^2 + damping |d|^2`. With no damping it is Newton's.
    pub fn step(&self, damping: f64) -> Vec<f64> {
        let floor = RANK_TOLERANCE * self.svd.values.fold(0.0, |largest: f64, &value| largest.max(value));
        let gains = self
            .svd
            .values
            .mapv(|value| if value > floor { -value / (value * value + damping) } else { 0.0 });
        self.svd
            .v
            .dot(&(gains * &self.rotated))
            .iter()
            .zip(&self.columns)
            .map(|(step, scale)| step * scale)
            .collect()
    }

    /// The inner product of two steps, in units of the unknowns' sizes.
    pub fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.columns).map(|((a, b), scale)| (a / scale) * (b / scale)).sum()
    }

    /// Broyden's update: the least change to `jacobian` that explains the `change` in residuals over `step`.
    pub fn update(&self, jacobian: &mut Array2<f64>, step: &[f64], change: &[f64]) {
        let length = self.inner(step, step);
        for (mut row, change) in jacobian.rows_mut().into_iter().zip(change) {
            let surprise = (change - row.dot(&ArrayView1::from(step))) / length;
            for ((entry, step), scale) in row.iter_mut().zip(step).zip(&self.columns) {
                *entry += surprise * step / (scale * scale);
            }
        }
    }

    /// Whether some direction changes no equation, to first order.
    pub fn is_singular(&self) -> bool {
        self.svd.values.iter().any(|&value| value < 1e-9)
    }
}
