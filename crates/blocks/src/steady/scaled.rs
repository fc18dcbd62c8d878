//! The scaled Jacobian of a system of equations at a point, and the steps that it suggests.

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use seqspace_linalg::Svd;

use super::newton::Residuals;

/// Singular values below this share of the largest count as zero, since the decomposition's rounding is as large.
const RANK_TOLERANCE: f64 = 1e-14;
/// A row is scaled up to unit length only from this share of its equation's terms. A shorter one may be rounding error.
const SHORTEST_ROW: f64 = 1e-6;

/// A Jacobian with columns in units of the unknowns' sizes and rows of unit length, so that rescaling an
/// equation changes no step.
pub(super) struct ScaledJacobian {
    rows: Vec<f64>,
    columns: Vec<f64>,
    matrix: Array2<f64>,
    svd: Svd,
    /// The scaled residuals, in the basis of the left singular vectors.
    rotated: Array1<f64>,
}

impl ScaledJacobian {
    pub fn new(jacobian: &Array2<f64>, residuals: &Residuals, columns: Vec<f64>) -> Option<Self> {
        Self::with_floor(jacobian, residuals, columns, SHORTEST_ROW)
    }

    /// With rows in units of their equations' terms, so that derivatives which cancel among the terms count as none.
    pub fn of_terms(jacobian: &Array2<f64>, residuals: &Residuals, columns: Vec<f64>) -> Option<Self> {
        Self::with_floor(jacobian, residuals, columns, 1.0)
    }

    fn with_floor(
        jacobian: &Array2<f64>,
        residuals: &Residuals,
        columns: Vec<f64>,
        floor: f64,
    ) -> Option<Self> {
        let mut scaled = jacobian * &ArrayView1::from(&columns);
        let mut rows = Vec::new();
        for (mut row, size) in scaled.rows_mut().into_iter().zip(&residuals.sizes) {
            // A gradient that is only rounding error must not be blown up to unit length.
            let length = row.fold(0.0, |length: f64, entry| length.hypot(*entry));
            let scale = length.max(floor * size).max(f64::MIN_POSITIVE);
            row /= scale;
            rows.push(scale);
        }
        let svd = Svd::new(scaled.view()).ok()?;
        let mut model = Self { rows, columns, matrix: scaled, svd, rotated: Array1::zeros(0) };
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

    pub fn columns(&self) -> &[f64] {
        &self.columns
    }

    /// How many directions move the equations by less than `floor`.
    pub fn nullity(&self, floor: f64) -> usize {
        self.svd.values.iter().filter(|&&value| value < floor).count()
    }

    /// How many directions of some of the unknowns move some of the equations by less than `floor`.
    pub fn nullity_within(&self, rows: &[usize], columns: &[usize], floor: f64) -> usize {
        let submatrix = self.matrix.select(Axis(0), rows).select(Axis(1), columns);
        columns.len()
            - Svd::new(submatrix.view()).map_or(0, |svd| svd.values.iter().filter(|&&it| it >= floor).count())
    }

    /// The unknowns that move the equations by less than `floor`.
    pub fn flat_columns(&self, floor: f64) -> Vec<usize> {
        let lengths = self.matrix.columns().into_iter().map(|column| column.dot(&column).sqrt());
        lengths.enumerate().filter(|(_, length)| *length < floor).map(|(at, _)| at).collect()
    }

    /// Whether the columns, each at unit length, are within `noise` of depending on each other.
    pub fn may_be_singular(&self, noise: f64) -> bool {
        let lengths = self.matrix.map_axis(Axis(0), |column| column.dot(&column).sqrt().max(noise));
        Svd::new((&self.matrix / &lengths).view()).is_ok_and(|svd| svd.values.iter().any(|&it| it < noise))
    }

    /// As columns, the `count` combinations of equations that move least, and the scaled directions that move them
    /// least.
    pub fn weakest(&self, count: usize) -> (Array2<f64>, Array2<f64>) {
        let first = self.svd.values.len().saturating_sub(count);
        (self.svd.u.slice(s![.., first..]).to_owned(), self.svd.v.slice(s![.., first..]).to_owned())
    }
}
