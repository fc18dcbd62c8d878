//! The exact Gaussian likelihood of observed series.

use ndarray::{ArrayView1, ArrayView3};

use seqspace_notices::{NameKind, Warning, find};

use crate::error::Error;
use crate::innovations::Innovations;
use crate::limits::{MOST_OBSERVATIONS_WITH_GAPS, MOST_STATISTICS, check_count};
use crate::observations::Observations;
use crate::toeplitz::stationary_log_density;

/// A sample mean of this many of the model's standard deviations is out of reach of chance, and suggests data in levels.
const OFF_CENTRE: f64 = 5.0;

/// The log density of `data` under normal innovations, and any doubts about it. `errors` gives some series an
/// independent measurement error, by its standard deviation.
///
/// # Errors
///
/// If the data are too many, a series has no finite variance, or the model predicts an observation exactly.
pub fn log_likelihood(
    mut economy: Innovations,
    data: &Observations,
    errors: &[(&str, f64)],
) -> Result<(f64, Vec<Warning>), Error> {
    let names: Vec<&str> = data.names().iter().map(String::as_str).collect();
    let noise = error_variances(&names, errors)?;
    let values = data.values();
    check_count(values.len() * names.len(), "autocovariances", MOST_STATISTICS)?;
    if data.count() < values.len() {
        check_count(data.count(), "observations when some are missing", MOST_OBSERVATIONS_WITH_GAPS)?;
    }
    let average = economy.moving_average(&names)?;
    check_enough_shocks(data, &noise, economy.shocks.len())?;

    let mut covariances = average.autocovariances(values.nrows());
    for (series, variance) in noise.iter().enumerate() {
        covariances[[0, series, series]] += variance;
    }
    let stacked: Vec<f64> = values.iter().copied().collect();
    let value = stationary_log_density(covariances.view(), &stacked).map_err(|singular| {
        let at = singular.column.expect("the density names the value that is predicted");
        Error::Predicted { name: names[at % names.len()].to_owned(), date: at / names.len() }
    })?;
    if !value.is_finite() {
        return Err(Error::not_finite("the log-likelihood".to_owned()));
    }
    Ok((value, [average.warnings, off_centre(data, covariances.view())].concat()))
}

fn error_variances(names: &[&str], errors: &[(&str, f64)]) -> Result<Vec<f64>, Error> {
    let mut variances = vec![None; names.len()];
    for &(name, sd) in errors {
        let series = find(NameKind::Observed, name, names.iter().copied().zip(0_usize..))?;
        if sd < 0.0 || !(sd * sd).is_finite() {
            return Err(Error::MeasurementError { name: name.to_owned(), sd });
        }
        if variances[series].replace(sd * sd).is_some() {
            return Err(Error::RepeatedError { name: name.to_owned() });
        }
    }
    Ok(variances.into_iter().map(|given| given.unwrap_or(0.0)).collect())
}

/// A short sample may hide from the factorisation that there are too few shocks, so count them.
fn check_enough_shocks(data: &Observations, noise: &[f64], shocks: usize) -> Result<(), Error> {
    let exact: Vec<usize> = (0..noise.len()).filter(|&series| noise[series] == 0.0).collect();
    let seen = |row: ArrayView1<f64>| -> Vec<String> {
        exact.iter().filter(|&&at| !row[at].is_nan()).map(|&at| data.names()[at].clone()).collect()
    };
    if exact.len() > shocks
        && let Some(names) = data.values().rows().into_iter().map(seen).find(|names| names.len() > shocks)
    {
        return Err(Error::TooFewShocks { names, shocks });
    }
    Ok(())
}

fn off_centre(data: &Observations, covariances: ArrayView3<f64>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for (series, (name, mean)) in data.names().iter().zip(data.means()).enumerate() {
        let sd = covariances[[0, series, series]].sqrt();
        if mean.abs() > OFF_CENTRE * sd {
            warnings.push(Warning::DataOffCentre { name: name.clone(), mean, sd });
        }
    }
    warnings
}
