//! The second-order condition.

use ndarray::{Array2, ArrayView2, ShapeBuilder};
use seqspace_linalg::{Cholesky, PivotError};

use crate::error::Error;
use crate::thresholds::NEAR_UNDERFLOW;

/// A pivot within this share of its diagonal entry is zero. A smaller share would let the rounding error of a flat
/// direction decide between a maximum and none.
const ZERO_PIVOT: f64 = 1e-11;

/// The Hessian of welfare plus penalty in the instruments' paths.
#[derive(Clone, Debug)]
pub struct Hessian {
    instruments: Vec<String>,
    discount: f64,
    /// The rows of `F_θ`, as far as the diagonal. Above it, a present value would magnify rounding errors.
    lower: Vec<Vec<f64>>,
    /// The first row at which the matrix is not negative definite.
    bad_pivot: Option<PivotError>,
}

impl Hessian {
    /// Takes `F_θ` in current values, and tests its first `tested` dates.
    pub(crate) fn new(
        derivatives: ArrayView2<f64>,
        instruments: Vec<String>,
        discount: f64,
        tested: usize,
    ) -> Self {
        let rows = derivatives.rows().into_iter().enumerate();
        let lower = rows.map(|(row, entries)| entries.slice(ndarray::s![..=row]).to_vec()).collect();
        let hessian = Self { instruments, discount, lower, bad_pivot: None };
        // Rows are never swapped, so the one at which the factorisation breaks down is the first by which welfare can
        // rise.
        let bad_pivot = Cholesky::new(hessian.balanced(tested), ZERO_PIVOT).err();
        Self { bad_pivot, ..hessian }
    }

    /// The lower triangle of `-W^½ F_θ W^-½` over the first `dates`. That matrix is symmetric, and of one size at every
    /// date.
    ///
    /// Far from the diagonal its factor would decay into subnormal numbers, even if the entries there were zero. So
    /// they are raised to a tiny share of their diagonal entries, which keeps the factor at that size too.
    fn balanced(&self, dates: usize) -> Array2<f64> {
        let count = self.instruments.len();
        let rows = &self.lower[..self.lower.len().min(count * dates)];
        let scales: Vec<f64> = (0..dates).map(|gap| -self.discount.powf(0.5 * gap as f64)).collect();
        let sizes: Vec<f64> =
            rows.iter().enumerate().map(|(row, entries)| entries[row].abs().sqrt()).collect();
        let mut matrix = Array2::zeros((rows.len(), rows.len()).f());
        for (row, entries) in rows.iter().enumerate() {
            for (column, entry) in entries.iter().enumerate() {
                let entry = entry * scales[row / count - column / count];
                let least = NEAR_UNDERFLOW * sizes[row] * sizes[column];
                matrix[[row, column]] = if entry.abs() < least { least } else { entry };
            }
        }
        matrix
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

    /// Checks that every change of the instruments lowers welfare plus penalty.
    ///
    /// # Errors
    ///
    /// Names the first instrument and date by which some change raises it, or leaves it as it is.
    pub fn require_maximum(&self) -> Result<(), Error> {
        let Some(pivot) = self.bad_pivot else { return Ok(()) };
        let row = pivot.index;
        let count = self.instruments.len();
        let instrument = self.instruments[row % count].clone();
        let date = row / count;
        Err(if pivot.is_zero() {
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

    /// Two instruments, whose cross effects shrink tenfold with each row between them, down to numbers that underflow.
    fn decaying(dates: usize) -> Array2<f64> {
        Array2::from_shape_fn((2 * dates, 2 * dates), |(a, b)| -0.1f64.powi(a.abs_diff(b) as i32))
    }

    fn verdict(derivatives: &Array2<f64>, tested: usize) -> Result<(), Error> {
        Hessian::new(derivatives.view(), vec!["a".into(), "b".into()], 1.0, tested).require_maximum()
    }

    #[test]
    fn the_error_names_the_first_instrument_and_date_that_fail() {
        let mut derivatives = decaying(200);
        assert!(verdict(&derivatives, 200).is_ok());
        derivatives[[341, 341]] = 0.5;
        assert!(verdict(&derivatives, 170).is_ok());
        assert!(
            matches!(verdict(&derivatives, 200), Err(Error::NotMaximum { instrument, date: 170 }) if instrument == "b")
        );

        // An instrument that does nothing at one date leaves welfare as it is.
        derivatives.row_mut(200).fill(0.0);
        derivatives.column_mut(200).fill(0.0);
        assert!(
            matches!(verdict(&derivatives, 200), Err(Error::NotStrictMaximum { instrument, date: 100 }) if instrument == "a")
        );
    }

    #[test]
    fn the_test_is_on_present_values() {
        // In present value this is -[[1, c/4], [c/4, 1/4]], which is definite for c < 2.
        let test = |c: f64| {
            let derivatives = array![[-1.0, -c / 4.0], [-c, -1.0]];
            Hessian::new(derivatives.view(), vec!["i".into()], 0.25, 2).require_maximum()
        };
        assert!(test(1.9).is_ok());
        assert!(matches!(test(2.0), Err(Error::NotStrictMaximum { date: 1, .. })));
        assert!(matches!(test(2.1), Err(Error::NotMaximum { date: 1, .. })));
    }
}
