//! Observed series.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::error::Error;
use crate::limits::{MOST_OBSERVATIONS, check_count};

/// Series over consecutive dates, as deviations in levels from the steady state. NaN is a missing value.
#[derive(Clone, Debug)]
pub struct Observations {
    names: Vec<String>,
    values: Array2<f64>,
}

impl Observations {
    /// `values` has a row for each date, and a column for each of `names`.
    ///
    /// # Errors
    ///
    /// If the two do not match, a name is repeated, a value is infinite, or all are missing.
    pub fn new(names: Vec<String>, values: Array2<f64>) -> Result<Self, Error> {
        Self::check_size(values.len())?;
        if names.len() != values.ncols() {
            return Err(Error::Columns { names: names.len(), columns: values.ncols() });
        }
        if let Some(at) = (0..names.len()).find(|&at| names[..at].contains(&names[at])) {
            return Err(Error::Repeated { name: names[at].clone() });
        }
        if let Some(((date, at), _)) = values.indexed_iter().find(|(_, value)| value.is_infinite()) {
            return Err(Error::Infinite { name: names[at].clone(), date });
        }
        if values.iter().all(|value| value.is_nan()) {
            return Err(Error::NoData);
        }
        Ok(Self { names, values })
    }

    /// Refuses too many values, so that a reader can ask before it makes room for them.
    pub fn check_size(values: usize) -> Result<(), Error> {
        check_count(values, "values of data", MOST_OBSERVATIONS)
    }

    /// These series, each less its own mean.
    #[must_use]
    pub fn demeaned(&self) -> Self {
        Self { names: self.names.clone(), values: &self.values - &self.means() }
    }

    /// The variables that are observed.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A row for each date, and a column for each name.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// The number of values that are not missing.
    pub fn count(&self) -> usize {
        self.values.iter().filter(|value| !value.is_nan()).count()
    }

    pub(crate) fn means(&self) -> Array1<f64> {
        self.values.map_axis(Axis(0), |series| {
            let seen = series.iter().filter(|value| !value.is_nan());
            let (sum, count) = seen.fold((0.0, 0.0_f64), |(sum, count), value| (sum + value, count + 1.0));
            sum / count.max(1.0)
        })
    }
}
