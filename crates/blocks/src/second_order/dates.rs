//! The dates of an output that a Hessian is asked for.

use ndarray::{Array2, ArrayView2, Axis};

use crate::error::Error;

/// Which dates of an output to differentiate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dates {
    /// Each of them.
    All,
    /// One.
    At(usize),
    /// Their sum, with this discount factor.
    Discounted(f64),
}

impl Dates {
    /// Refuses a date past the horizon, and a discount factor that is none.
    ///
    /// # Errors
    ///
    /// If the date is not within `horizon`, or the factor is not above 0 and at most 1.
    pub fn check(self, horizon: usize) -> Result<(), Error> {
        match self {
            Self::At(date) if date >= horizon => Err(Error::DatePastHorizon { date, horizon }),
            Self::Discounted(discount) if !(discount > 0.0 && discount <= 1.0) => {
                Err(Error::Discount { discount })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn count(self, horizon: usize) -> usize {
        if self == Self::All { horizon } else { 1 }
    }

    /// These dates of a matrix that has a row for each.
    pub(crate) fn of(self, matrix: ArrayView2<f64>) -> Array2<f64> {
        match self {
            Self::All => matrix.to_owned(),
            Self::At(date) => matrix.select(Axis(0), &[date]),
            Self::Discounted(discount) => {
                Array2::from_shape_fn((1, matrix.nrows()), |(_, date)| discount.powi(date as i32))
                    .dot(&matrix)
            }
        }
    }
}
