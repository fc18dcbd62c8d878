//! The exact Gaussian likelihood of observed series.

use ndarray::{ArrayView1, ArrayView3};
use seqspace_blocks as engine;
use seqspace_linalg::stationary_log_density;

use super::{Data, MomentError, check_count};
use crate::error::{InnerError, NameKind, find};
use crate::limits::{MOST_OBSERVATIONS_WITH_GAPS, MOST_STATISTICS};
use crate::{Dynamics, Error, Shock, Warning};

/// A sample mean of this many standard deviations suggests data in levels.
const OFF_CENTRE: f64 = 5.0;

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
        let names: Vec<&str> = data.names().iter().map(String::as_str).collect();
        let (noise, values) = (error_variances(&names, errors)?, data.values());
        check_count(values.len() * names.len(), "autocovariances", MOST_STATISTICS)?;
        if data.observations() < values.len() {
            check_count(
                data.observations(),
                "observations when some are missing",
                MOST_OBSERVATIONS_WITH_GAPS,
            )?;
        }
        let average = self.moving_average(shocks, &names)?;
        check_enough_shocks(data, &noise, shocks.len())?;
        let mut covariances = average.autocovariances(values.nrows());
        noise.iter().enumerate().for_each(|(series, variance)| covariances[[0, series, series]] += variance);

        let stacked: Vec<f64> = values.iter().copied().collect();
        let value = stationary_log_density(covariances.view(), &stacked).map_err(|singular| {
            let at = singular.column.unwrap_or(0);
            Error::new(MomentError::Predicted {
                name: names[at % names.len()].to_owned(),
                date: at / names.len(),
            })
        })?;
        if !value.is_finite() {
            return Err(InnerError::NotFinite { what: "the log-likelihood".to_owned() }.into());
        }
        let warnings = average.warnings.into_iter().chain(off_centre(data, covariances.view()));
        Ok(Likelihood { value, warnings: Warning::collect(warnings) })
    }
}

fn error_variances(names: &[&str], errors: &[(&str, f64)]) -> Result<Vec<f64>, InnerError> {
    let mut variances = vec![None; names.len()];
    for &(name, sd) in errors {
        let series = find(NameKind::Observed, name, names.iter().copied().zip(0_usize..))?;
        if sd < 0.0 || !(sd * sd).is_finite() {
            return Err(MomentError::MeasurementError { name: name.to_owned(), sd }.into());
        }
        if variances[series].replace(sd * sd).is_some() {
            return Err(MomentError::RepeatedError { name: name.to_owned() }.into());
        }
    }
    Ok(variances.into_iter().map(Option::unwrap_or_default).collect())
}

/// A short sample may hide from the factorisation that there are too few shocks, so count them.
fn check_enough_shocks(data: &Data, noise: &[f64], shocks: usize) -> Result<(), InnerError> {
    let exact: Vec<usize> = (0..noise.len()).filter(|&series| noise[series] == 0.0).collect();
    let seen = |row: ArrayView1<f64>| -> Vec<String> {
        exact.iter().filter(|&&at| !row[at].is_nan()).map(|&at| data.names()[at].clone()).collect()
    };
    if exact.len() > shocks
        && let Some(names) = data.values().rows().into_iter().map(seen).find(|names| names.len() > shocks)
    {
        return Err(MomentError::TooFewShocks { names, shocks }.into());
    }
    Ok(())
}

fn off_centre(data: &Data, covariances: ArrayView3<f64>) -> Vec<engine::Warning> {
    let warning = |(series, (name, mean)): (usize, (&String, f64))| {
        let sd = covariances[[0, series, series]].sqrt();
        (mean.abs() > OFF_CENTRE * sd).then(|| engine::Warning::DataOffCentre {
            name: name.clone(),
            mean,
            sd,
        })
    };
    data.names().iter().zip(data.means()).enumerate().filter_map(warning).collect()
}
