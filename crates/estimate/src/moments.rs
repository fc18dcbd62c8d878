//! Autocovariances and the decomposition of variance.

use ndarray::{Array2, Array3};

use crate::error::Error;
use crate::limits::{MOST_STATISTICS, check_count};
use crate::moving_average::MovingAverage;

/// The second moments of the outputs of a moving average.
#[derive(Clone, Debug)]
pub struct Moments {
    /// Entry `[lag, i, j]` is the covariance of output `i` at date `t` with output `j` at date `t + lag`.
    pub autocovariances: Array3<f64>,
    /// Entry `[i, k]` is the share of output `i`'s variance that is due to shock `k`, or zero if it has no variance.
    pub shares: Array2<f64>,
}

impl Moments {
    /// The moments at the lags `0..=lags`.
    ///
    /// # Errors
    ///
    /// If they would be too many.
    pub fn new(average: &MovingAverage, lags: usize) -> Result<Self, Error> {
        let count = lags.saturating_add(1);
        check_count(count.saturating_mul(average.names.len().pow(2)), "autocovariances", MOST_STATISTICS)?;
        let mut shares = average.variances(0);
        for mut row in shares.rows_mut() {
            row /= row.sum().max(f64::MIN_POSITIVE);
        }
        Ok(Self { autocovariances: average.autocovariances(count), shares })
    }
}
