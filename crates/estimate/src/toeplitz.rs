//! Stationary series: their covariance matrices are block Toeplitz.

use ndarray::{Array2, ArrayView3, Axis, ShapeBuilder};

use seqspace_linalg::{Cholesky, Singular, axpy, vectorised};

/// A value is predicted exactly if less than this share of its variance is news.
const PREDICTED: f64 = 1e-11;
/// The number of lags that are summed side by side, in registers.
const LAGS_AT_ONCE: usize = 48;
/// A rotation with a smaller sine is skipped. Forecasts have then settled, and going on would only make subnormal
/// numbers, which are slow.
const SETTLED_SINE: f64 = 1e-20;

/// `sums[lag] += sum over t of x[t] y[t + lag]`, where `y` is zero beyond its end.
///
/// For some hundreds of dates this costs about as much as Fourier transforms do, and nothing wraps around.
pub(crate) fn add_correlation(sums: &mut [f64], x: &[f64], y: &[f64]) {
    let padded = [y, &[0.0; LAGS_AT_ONCE]].concat();
    vectorised(
        #[inline(always)]
        || {
            for (sums, first) in sums.chunks_mut(LAGS_AT_ONCE).zip((0..y.len()).step_by(LAGS_AT_ONCE)) {
                let mut lanes = [0.0; LAGS_AT_ONCE];
                for (x, window) in x.iter().zip(padded[first..].windows(LAGS_AT_ONCE)) {
                    for (lane, y) in lanes.iter_mut().zip(window) {
                        *lane += x * y;
                    }
                }
                for (sum, lane) in sums.iter_mut().zip(lanes) {
                    *sum += lane;
                }
            }
        },
    );
}

/// The Gaussian log density of a stretch of a stationary series with mean zero.
///
/// `covariances[[lag, i, j]]` is that of series `i` with series `j` at `lag` dates later, for as many lags as
/// there are dates. `values` holds one date after another, with NaN for what is missing.
///
/// # Errors
///
/// Gives the position of the first value that the earlier ones predict exactly.
pub(crate) fn stationary_log_density(covariances: ArrayView3<f64>, values: &[f64]) -> Result<f64, Singular> {
    let (dates, width, _) = covariances.dim();
    assert_eq!(values.len(), dates * width, "density: shapes do not agree");
    if values.is_empty() || values.iter().any(|value| value.is_nan()) {
        by_cholesky(covariances, values)
    } else {
        vectorised(
            #[inline(always)]
            || by_schur(covariances, values),
        )
    }
}

/// The log density of a normal `error` with this standard deviation.
fn log_normal(error: f64, sd: f64) -> f64 {
    -0.5 * ((error / sd).powi(2) + std::f64::consts::TAU.ln()) - sd.ln()
}

/// The standard deviation of the forecast error of the value at `position`, unless it is negligible.
#[inline(always)]
fn forecast_sd(variance: f64, unconditional: f64, position: usize) -> Result<f64, Singular> {
    if variance > PREDICTED * unconditional { Ok(variance.sqrt()) } else { Err(Singular::at(position)) }
}

/// The Schur algorithm gives the Cholesky factor one block column at a time, in time quadratic in the dates.
///
/// The covariance less itself shifted by a date is `A A' - B B'`, where `A` is the factor's first block column and
/// `B` the same without its top block. Shift `A` down, rotate the top of `B` away, and `A` is the next block column.
#[inline(always)]
fn by_schur(covariances: ArrayView3<f64>, values: &[f64]) -> Result<f64, Singular> {
    let (dates, width, _) = covariances.dim();
    let mut a = first_block_column(covariances)?;
    let mut b = a.clone();
    let mut errors = values.to_vec();
    let mut density = 0.0;
    for position in 0..dates * width {
        let series = position % width;
        // `A` stays in place, and is read as if shifted.
        let column = &mut a[series][series..][..values.len() - position];
        if position >= width {
            for other in &mut b {
                let pivot = column[0];
                let top = other[position];
                let sd =
                    forecast_sd((pivot - top) * (pivot + top), covariances[[0, series, series]], position)?;
                rotate(column, &mut other[position..], top / pivot, sd / pivot);
            }
        }
        // This value's forecast error is news, which revises the forecast of each later one.
        density += log_normal(errors[position], column[0]);
        let news = errors[position] / column[0];
        for (error, effect) in errors[position..].iter_mut().zip(&*column) {
            *error -= news * effect;
        }
    }
    Ok(density)
}

/// The columns of the Cholesky factor that belong to the first date, one for each series.
fn first_block_column(covariances: ArrayView3<f64>) -> Result<Vec<Vec<f64>>, Singular> {
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for (series, own) in covariances.axis_iter(Axis(1)).enumerate() {
        let mut column: Vec<f64> = own.iter().copied().collect();
        for earlier in &columns {
            axpy(&mut column, -earlier[series], earlier);
        }
        let sd = forecast_sd(column[series], own[[0, series]], series)?;
        for entry in &mut column {
            *entry /= sd;
        }
        columns.push(column);
    }
    Ok(columns)
}

/// A hyperbolic rotation. Using the new `a` for the new `b` is what makes it stable.
#[inline(always)]
fn rotate(a: &mut [f64], b: &mut [f64], sine: f64, cosine: f64) {
    if sine.abs() > SETTLED_SINE {
        let secant = cosine.recip();
        for (a, b) in a.iter_mut().zip(b) {
            *a = (*a - sine * *b) * secant;
            *b = cosine * *b - sine * *a;
        }
    }
}

/// Missing values break the Toeplitz pattern, so the covariance of the others is factored as a dense `L L'`. Then `L`
/// has the forecast errors' standard deviations on its diagonal, and `L^-1 values` are those errors, standardised.
fn by_cholesky(covariances: ArrayView3<f64>, values: &[f64]) -> Result<f64, Singular> {
    let width = covariances.dim().1;
    let seen: Vec<(usize, usize)> =
        (0..values.len()).filter(|&at| !values[at].is_nan()).map(|at| (at / width, at % width)).collect();
    let position = |&(date, series): &(usize, usize)| date * width + series;

    let mut covariance = Array2::zeros((seen.len(), seen.len()).f());
    for (column, &(date, series)) in seen.iter().enumerate() {
        for (row, &(later, other)) in seen.iter().enumerate().skip(column) {
            covariance[[row, column]] = covariances[[later - date, series, other]];
        }
    }
    let factor =
        Cholesky::new(covariance, PREDICTED).map_err(|pivot| Singular::at(position(&seen[pivot.index])))?;

    let mut errors: Vec<f64> = seen.iter().map(|place| values[position(place)]).collect();
    factor.solve_lower(&mut errors);
    let mut density = 0.0;
    for (error, &sd) in errors.iter().zip(factor.diagonal()) {
        density += log_normal(error * sd, sd);
    }
    Ok(density)
}

#[cfg(test)]
mod tests {
    use ndarray::Array3;

    use super::*;

    /// Numbers spread evenly over (-1, 1).
    fn noise(len: usize, seed: u64) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..len).map(|_| 2.0 * random.f64() - 1.0).collect()
    }

    #[track_caller]
    fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
        }
    }

    fn plain_correlation(x: &[f64], y: &[f64], lag: usize) -> f64 {
        x.iter().zip(y.iter().skip(lag)).map(|(x, y)| x * y).sum()
    }

    #[test]
    fn correlations_equal_plain_sums() {
        for (lags, left, right) in
            [(0, 0, 0), (0, 2, 2), (5, 3, 0), (1, 1, 1), (5, 0, 3), (70, 50, 40), (33, 20, 100), (64, 64, 64)]
        {
            let x = noise(left, 1);
            let y = noise(right, 2);
            let mut sums = vec![1.0; lags];
            add_correlation(&mut sums, &x, &y);
            let expected: Vec<f64> = (0..lags).map(|lag| 1.0 + plain_correlation(&x, &y, lag)).collect();
            assert_close(&sums, &expected, 1e-13);
        }
    }

    #[test]
    fn both_factorisations_agree_on_random_moving_averages() {
        for (dates, width) in [(1, 1), (1, 3), (60, 1), (49, 2), (40, 4)] {
            let response = |shock: usize, series: usize| noise(9, (10 * shock + series) as u64);
            let covariances = Array3::from_shape_fn((dates, width, width), |(lag, i, j)| {
                (0..=width)
                    .map(|shock| plain_correlation(&response(shock, i), &response(shock, j), lag))
                    .sum()
            });
            let values = noise(dates * width, 99);
            let [fast, dense] = [by_schur, by_cholesky].map(|by| by(covariances.view(), &values).unwrap());
            assert_close(&[fast], &[dense], 1e-10);
        }
    }

    #[test]
    fn a_series_that_repeats_another_a_date_later_is_singular() {
        let mut covariances = Array3::zeros((3, 2, 2));
        for at in [[0, 0, 0], [0, 1, 1], [1, 0, 1]] {
            covariances[at] = 1.0;
        }
        for by in [by_schur, by_cholesky] {
            assert_eq!(by(covariances.view(), &[0.5; 6]), Err(Singular::at(3)));
        }
    }

    #[test]
    fn data_may_be_empty_zero_or_missing_at_either_end() {
        for shape in [(0, 0, 0), (0, 2, 2), (3, 0, 0)] {
            assert_eq!(stationary_log_density(Array3::zeros(shape).view(), &[]), Ok(0.0));
        }
        let white_noise = Array3::from_shape_fn((3, 1, 1), |(lag, ..)| f64::from(lag == 0));
        let missing = f64::NAN;
        for values in [[0.0; 3], [0.0, 0.0, 2.0], [missing, 2.0, 0.0], [0.0, 2.0, missing], [missing; 3]] {
            let expected =
                values.iter().filter(|value| !value.is_nan()).map(|value| log_normal(*value, 1.0)).sum();
            assert_close(&[stationary_log_density(white_noise.view(), &values).unwrap()], &[expected], 1e-14);
        }
        let constant = Array3::zeros((2, 1, 1));
        assert_eq!(stationary_log_density(constant.view(), &[0.0, 0.0]), Err(Singular::at(0)));
        assert_eq!(stationary_log_density(constant.view(), &[missing, 0.0]), Err(Singular::at(1)));
    }
}
