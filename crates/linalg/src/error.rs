//! The ways a factorisation or an iteration can fail.

use thiserror::Error;

/// A matrix has no inverse, or holds a number that is not finite.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Error)]
#[error("the matrix is singular or not finite{}", .column.map(|c| format!(" (at column {c})")).unwrap_or_default())]
pub struct Singular {
    /// The first column at fault, where the factorisation can tell.
    pub column: Option<usize>,
}

impl Singular {
    /// The error at a known column.
    pub fn at(column: usize) -> Self {
        Self { column: Some(column) }
    }
}

/// A symmetric matrix is not positive definite, or holds a number that is not finite.
#[derive(Debug, Clone, Copy, PartialEq, Error)]
#[error("the matrix is not positive definite: pivot {index} is {value:.3e}")]
pub struct PivotError {
    /// The first row whose pivot fails.
    pub index: usize,
    /// That pivot.
    pub value: f64,
    /// The size up to which that pivot counts as zero.
    pub tolerance: f64,
}

impl PivotError {
    /// Whether the rows so far are only singular. Otherwise the pivot is negative or not finite.
    pub fn is_zero(&self) -> bool {
        self.value.is_finite() && self.value.abs() <= self.tolerance
    }
}

/// An iterative solver stopped short of its tolerance.
#[derive(Debug, Clone, Copy, PartialEq, Error)]
#[error("the residual is still {residual:.3e} after {products} matrix-vector products")]
pub struct NotConverged {
    /// The 2-norm of the last residual.
    pub residual: f64,
    /// How many times the operator was applied.
    pub products: usize,
}

/// A singular value decomposition could not be computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Error)]
pub enum SvdError {
    /// The matrix holds a NaN or an infinity.
    #[error("the matrix to decompose holds a number that is not finite")]
    NotFinite,
    /// The iteration on the bidiagonal form did not settle.
    #[error("the singular value decomposition did not converge")]
    NotConverged,
}
