//! Second moments, simulation and the likelihood, from the linear responses to independent innovations.

mod average;
mod data;
mod likelihood;

use ndarray::{Array2, Array3, ArrayView1, ArrayView2, ArrayView3, Axis};

use crate::error::{NameKind, find};
use crate::limits::MOST_STATISTICS;
use crate::{Dynamics, Error, Response, Shock, Warning};
pub(crate) use average::MovingAverage;
pub use data::Data;
pub use likelihood::Likelihood;

#[derive(Debug, thiserror::Error)]
pub(crate) enum MomentError {
    #[error("moments need at least one shock; give one, or add `shocks` to the model")]
    NoShocks,
    #[error("the shock to `{input}` is permanent, so variances are infinite; give it a rho below 1")]
    Permanent { input: String },
    #[error(
        "`{name}` has a unit root, and so no finite variance: its response settles at {level:.3e}. Leave it out, \
         or define its change, such as `d{name} = {name} - {name}(-1)`, and use that"
    )]
    UnitRoot { name: String, level: f64 },
    #[error(
        "the response of `{name}` has not died out: the last quarter of the {horizon} dates holds {share:.1e} of \
         its variance, and what follows is left out. Lengthen the horizon or, if it has a unit root, use its change"
    )]
    Outlasts { name: String, share: f64, horizon: usize },
    #[error("that is more than the limit of {most} {what}; ask for fewer")]
    TooMany { what: &'static str, most: usize },
    #[error("a simulation needs at least one period")]
    NoPeriods,
    #[error("the data have {names} names for {columns} columns; give one row for each date")]
    Columns { names: usize, columns: usize },
    #[error("the data have two series named `{name}`")]
    Repeated { name: String },
    #[error("the data's `{name}` is infinite at date {date}; write NaN for a missing value")]
    Infinite { name: String, date: usize },
    #[error("the data hold no observation; they need a column of numbers named after a variable")]
    NoData,
    #[error(
        "{file}, line {line} is blank, so the later dates are unclear; write NA there, delete the line, or give \
         the dates in a column `t`"
    )]
    BlankRow { file: String, line: usize },
    #[error("the measurement error of `{name}` is {sd}, but must be a finite standard deviation, 0 or more")]
    MeasurementError { name: String, sd: f64 },
    #[error("the measurement error of `{name}` is given twice")]
    RepeatedError { name: String },
    #[error(
        "stochastic singularity: more series are observed without error ({}) than there are shocks ({shocks}); \
         add shocks or measurement errors, or drop series", .names.join(", ")
    )]
    TooFewShocks { names: Vec<String>, shocks: usize },
    #[error(
        "stochastic singularity: the model predicts `{name}` at date {date} exactly, from the data before it or \
         because no shock moves it; give it a measurement error, or drop it"
    )]
    Predicted { name: String, date: usize },
}

impl MomentError {
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::UnitRoot { .. } | Self::Outlasts { .. } | Self::Predicted { .. })
    }
}

fn check_count(count: usize, what: &'static str, most: usize) -> Result<(), Error> {
    if count > most { Err(Error::new(MomentError::TooMany { what, most })) } else { Ok(()) }
}

/// The second moments of some variables, in levels, to first order in the shocks.
#[derive(Clone, Debug)]
pub struct Moments {
    names: Vec<String>,
    autocovariances: Array3<f64>,
    shares: Array2<f64>,
    warnings: Vec<Warning>,
}

impl Dynamics {
    /// The moments of `outputs` at the lags `0..=lags`. No `outputs` means all variables.
    ///
    /// Each shock is the path that follows an innovation of one standard deviation. Innovations arrive every
    /// period, independent of each other and over time.
    ///
    /// ```
    /// use seqspace::{Model, Settings, Shock};
    ///
    /// let model = Model::load("rbc")?;
    /// let mut dynamics = model.dynamics(&model.steady_state()?, &Settings::default())?;
    /// let moments = dynamics.moments(&[Shock::decaying("Z", 0.01, 0.9, 0)], &["Y", "C"], 4)?;
    /// assert!(moments.sd("C")? < moments.sd("Y")?);
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    pub fn moments(&mut self, shocks: &[Shock], outputs: &[&str], lags: usize) -> Result<Moments, Error> {
        let (average, count) = (self.moving_average(shocks, outputs)?, lags.saturating_add(1));
        check_count(count.saturating_mul(average.names.len().pow(2)), "autocovariances", MOST_STATISTICS)?;
        let mut shares = average.variances(0);
        for mut row in shares.axis_iter_mut(Axis(0)) {
            row /= row.sum().max(f64::MIN_POSITIVE);
        }
        Ok(Moments {
            autocovariances: average.autocovariances(count),
            shares,
            names: average.names,
            warnings: Warning::collect(average.warnings),
        })
    }

    /// Deviations from the steady state over `periods` dates, under normal innovations to the `shocks` of
    /// [`Dynamics::moments`]. Date 0 is already a draw from the stationary distribution.
    ///
    /// The innovations depend only on `seed` and on each shock's place in the list.
    pub fn simulate(
        &mut self,
        shocks: &[Shock],
        outputs: &[&str],
        periods: usize,
        seed: u64,
    ) -> Result<Response, Error> {
        if periods == 0 {
            return Err(Error::new(MomentError::NoPeriods));
        }
        let average = self.moving_average(shocks, outputs)?;
        check_count(periods.saturating_mul(average.names.len()), "simulated values", MOST_STATISTICS)?;
        let values = average.simulate(periods, seed);
        let series =
            average.names.into_iter().zip(values.columns()).map(|(name, path)| (name, path.to_vec()));
        Response::new(series.collect(), 0, average.warnings)
    }
}

impl Moments {
    /// The variables, in the order of every array.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Entry `[lag, i, j]` is the covariance of variable `i` at date `t` with variable `j` at date `t + lag`.
    pub fn autocovariances(&self) -> ArrayView3<'_, f64> {
        self.autocovariances.view()
    }

    /// By lag, the covariance of `first` with `second` at that many dates later.
    pub fn autocovariance(&self, first: &str, second: &str) -> Result<ArrayView1<'_, f64>, Error> {
        Ok(self.autocovariances.slice(ndarray::s![.., self.position(first)?, self.position(second)?]))
    }

    /// A variable's standard deviation.
    pub fn sd(&self, name: &str) -> Result<f64, Error> {
        Ok(self.autocovariance(name, name)?[0].sqrt())
    }

    /// Entry `[i, k]` is the share of variable `i`'s variance that is due to shock `k`. A variable that does not
    /// move has only zeros.
    pub fn variance_decomposition(&self) -> ArrayView2<'_, f64> {
        self.shares.view()
    }

    /// What to know about these moments.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn position(&self, name: &str) -> Result<usize, Error> {
        Ok(find(NameKind::Output, name, self.names.iter().map(String::as_str).zip(0..))?)
    }
}
