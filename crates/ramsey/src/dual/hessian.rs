//! The second-order condition.

use ndarray::{Array2, ArrayView2};
use seqspace_linalg::dot;

use crate::error::Error;
use crate::size::flushed;

/// A pivot within this share of its diagonal entry is zero.
const FLAT: f64 = 1e-11;

/// The Hessian of welfare plus penalty in the instruments' paths.
#[derive(Clone, Debug)]
pub struct Hessian {
    instruments: Vec<String>,
    discount: f64,
    /// The rows of `F_θ`, as far as the diagonal. Above it, a present value would magnify rounding errors.
    lower: Vec<Vec<f64>>,
    /// The first row at which the matrix is not negative definite, and whether it is only singular there.
    failure: Option<(usize, bool)>,
}

impl Hessian {
    /// Takes `F_θ` in current values, and tests its first `tested` dates.
    pub(crate) fn new(
        slopes: ArrayView2<f64>,
        instruments: Vec<String>,
        discount: f64,
        tested: usize,
    ) -> Self {
        let rows = slopes.rows().into_iter().enumerate();
        let lower = rows.map(|(row, entries)| entries.slice(ndarray::s![..=row]).to_vec()).collect();
        let hessian = Self { instruments, discount, lower, failure: None };
        Self { failure: hessian.first_failure(tested), ..hessian }
    }

    /// The Cholesky factorisation of `-W^½ F_θ W^-½`, which is symmetric and of one size at every date. Without
    /// pivoting, the row at which it breaks down is the first by which welfare can be raised.
    fn first_failure(&self, dates: usize) -> Option<(usize, bool)> {
        let count = self.instruments.len();
        let scales: Vec<f64> = (0..dates).map(|gap| -self.discount.powf(0.5 * gap as f64)).collect();
        let mut factor: Vec<Vec<f64>> = Vec::new();
        for (row, entries) in self.lower.iter().enumerate().take(count * dates) {
            let mut own = Vec::with_capacity(row + 1);
            for (column, above) in factor.iter().enumerate() {
                let entry = entries[column] * scales[row / count - column / count];
                let solved = (entry - dot(&own, &above[..column])) / above[column];
                own.push(flushed(solved));
            }
            let pivot = -entries[row] - dot(&own, &own);
            let zero = FLAT * entries[row].abs();
            if pivot.is_nan() || pivot <= zero {
                return Some((row, pivot >= -zero));
            }
            own.push(pivot.sqrt());
            factor.push(own);
        }
        None
    }

    /// The intercepts of the rules.
    pub fn instruments(&self) -> &[String] {
        &self.instruments
    }

    /// The number of dates.
    pub fn dates(&self) -> usize {
        self.lower.len() / self.instruments.len().max(1)
    }

    /// In present value, over the first `dates` dates of each instrument in turn.
    pub fn matrix(&self, dates: usize) -> Array2<f64> {
        let count = self.instruments.len();
        let dates = dates.min(self.dates());
        let place = |index: usize| index % dates * count + index / dates;
        Array2::from_shape_fn((count * dates, count * dates), |(a, b)| {
            let row = place(a).max(place(b));
            let column = place(a).min(place(b));
            self.discount.powi((row / count) as i32) * self.lower[row][column]
        })
    }

    /// Fails unless every change of the instruments lowers welfare plus penalty.
    pub fn require_maximum(&self) -> Result<(), Error> {
        let Some((row, is_flat)) = self.failure else { return Ok(()) };
        let count = self.instruments.len();
        let instrument = self.instruments[row % count].clone();
        let date = row / count;
        Err(if is_flat {
            Error::NotStrictMaximum { instrument, date }
        } else {
            Error::NotMaximum { instrument, date }
        })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_test_is_on_present_values() {
        // In present value this is -[[1, c/4], [c/4, 1/4]], which is definite for c < 2.
        let test = |c: f64| {
            let slopes = array![[-1.0, -c / 4.0], [-c, -1.0]];
            Hessian::new(slopes.view(), vec!["i".into()], 0.25, 2).require_maximum()
        };
        assert!(test(1.9).is_ok());
        assert!(matches!(test(2.0), Err(Error::NotStrictMaximum { date: 1, .. })));
        assert!(matches!(test(2.1), Err(Error::NotMaximum { date: 1, .. })));
    }
}
