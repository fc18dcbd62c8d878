//! The exact Gaussian likelihood of observed series.

use super::Data;
use crate::{Dynamics, Error, Shock, Warning};

/// The log-likelihood of some data, and what to know about it.
///
/// ```
/// use seqspace::{Data, Model, Shock, ndarray::Axis};
///
/// let mut dynamics = Model::load("rbc")?.steady_state()?.dynamics(100)?;
/// let shocks = |sd| [Shock::decaying("Z", sd, 0.8, 0)];
/// let sample = dynamics.simulate(&shocks(0.01), &["Y"], 80, 1)?;
/// let data = Data::new(&["Y"], sample.path("Y")?.insert_axis(Axis(1)).to_owned())?;
/// let mut fit = |sd| dynamics.log_likelihood(&shocks(sd), &data, &[]).map(|it| it.value());
/// assert!(fit(0.01)? > fit(0.02)?);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Likelihood {
    value: f64,
    warnings: Vec<Warning>,
}

impl Likelihood {
    /// The log density of the observations, with its constant.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// What to know about it.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl Dynamics {
    /// The log-likelihood of `data` under normal innovations to the `shocks` of [`Dynamics::moments`].
    /// `errors` gives some series an independent measurement error, by its standard deviation.
    ///
    /// To search over the shocks' parameters, call this on one `Dynamics`: it keeps what they do not change.
    /// For other parameters, call it on [`Dynamics::with_parameters`].
    pub fn log_likelihood(
        &mut self,
        shocks: &[Shock],
        data: &Data,
        errors: &[(&str, f64)],
    ) -> Result<Likelihood, Error> {
        let found = seqspace_estimate::log_likelihood(self.innovations(shocks)?, &data.observed, errors);
        let (value, warnings) = found.map_err(Error::new)?;
        Ok(Likelihood { value, warnings: Warning::collect(data.warning.iter().cloned().chain(warnings)) })
    }
}
