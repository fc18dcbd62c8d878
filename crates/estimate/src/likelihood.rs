//! The exact Gaussian likelihood of observed series.

use ndarray::{ArrayView1, ArrayView3, s};
use seqspace_blocks::SolvedSteadyState;
use seqspace_notices::{NameKind, Warning, find};

use crate::error::Error;
use crate::innovations::Innovations;
use crate::limits::{MOST_OBSERVATIONS_WITH_GAPS, MOST_STATISTICS, check_count};
use crate::observations::Observations;
use crate::toeplitz::{add_correlation, stationary_log_density};

/// A sample mean of this many of the model's standard deviations is out of reach of chance, and suggests data in levels.
const OFF_CENTRE: f64 = 5.0;
/// A series seems to be in levels if its mean is this many times as likely around the steady state as around zero.
/// Whatever the steady state, that takes a mean of `sqrt(2 ln 1000)` = 3.7 standard errors or more, which chance gives
/// to fewer than one in 5,000 series of deviations.
const LEVELS_ODDS: f64 = 1000.0;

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
    let doubts = off_centre(data, covariances.view(), economy.solver.steady());
    Ok((value, [average.warnings, doubts].concat()))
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

fn off_centre(data: &Observations, covariances: ArrayView3<f64>, steady: &SolvedSteadyState) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for (series, (name, mean)) in data.names().iter().zip(data.means()).enumerate() {
        let own = covariances.slice(s![.., series, series]);
        let sd = own[0].sqrt();
        let level = steady.value(name).expect("a series that has a response is a variable of the model");
        let is_plausible_level = (mean - level).abs() < mean.abs().min(OFF_CENTRE * sd);
        // The sample mean is normal, with one variance around either centre.
        let log_odds = || level * (mean - 0.5 * level) / variance_of_mean(data.values().column(series), own);
        if is_plausible_level && log_odds() > LEVELS_ODDS.ln() {
            warnings.push(Warning::DataInLevels { name: name.clone(), mean, level });
        } else if mean.abs() > OFF_CENTRE * sd {
            warnings.push(Warning::DataOffCentre { name: name.clone(), mean, sd });
        }
    }
    warnings
}

/// The variance of the mean of the values that are not missing, given their `autocovariances` by lag.
fn variance_of_mean(series: ArrayView1<f64>, autocovariances: ArrayView1<f64>) -> f64 {
    let is_seen: Vec<f64> = series.iter().map(|value| f64::from(!value.is_nan())).collect();
    let mut pairs_by_lag = vec![0.0; is_seen.len()];
    add_correlation(&mut pairs_by_lag, &is_seen, &is_seen);
    let count = pairs_by_lag[0];
    let one_sided = autocovariances.dot(&ArrayView1::from(&pairs_by_lag));
    (2.0 * one_sided - count * autocovariances[0]) / (count * count)
}
