//! Stationary series: their covariance matrices are block Toeplitz.

use ndarray::{Array2, ArrayView3, Axis, s};

use crate::{Singular, add_product, axpy, vectorised};

/// A value is predicted exactly if less than this share of its variance is news.
const PREDICTED: f64 = 1e-11;
/// Lags that are summed side by side, in registers.
const LANES: usize = 48;
/// Rows that a dense factorisation updates in one product.
const PANEL: usize = 48;

/// `sums[lag] += sum over t of x[t] y[t + lag]`, where `y` is zero beyond its end.
///
/// For some hundreds of dates this costs about as much as Fourier transforms do, and nothing wraps around.
pub fn add_correlation(sums: &mut [f64], x: &[f64], y: &[f64]) {
    let padded = [y, &[0.0; LANES]].concat();
    vectorised(
        #[inline(always)]
        || {
            for (sums, first) in sums.chunks_mut(LANES).zip((0..y.len()).step_by(LANES)) {
                let mut lanes = [0.0; LANES];
                for (x, window) in x.iter().zip(padded[first..].windows(LANES)) {
                    lanes.iter_mut().zip(window).for_each(|(lane, y)| *lane += x * y);
                }
                sums.iter_mut().zip(lanes).for_each(|(sum, lane)| *sum += lane);
            }
        },
    );
}

/// The Gaussian log density of a stretch of a stationary series with mean zero.
///
/// `covariances[[lag, i, j]]` is that of series `i` with series `j` at `lag` dates later, for as many lags as
/// there are dates. `values` holds one date after another, with NaN for what is missing. The error gives the
/// position of the first value that the earlier ones predict exactly.
pub fn stationary_log_density(covariances: ArrayView3<f64>, values: &[f64]) -> Result<f64, Singular> {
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
    let (mut b, mut errors, mut density) = (a.clone(), values.to_vec(), 0.0);
    for position in 0..dates * width {
        let series = position % width;
        // `A` stays in place, and is read as if shifted.
        let column = &mut a[series][series..][..values.len() - position];
        if position >= width {
            for other in &mut b {
                let (pivot, top) = (column[0], other[position]);
                let sd =
                    forecast_sd((pivot - top) * (pivot + top), covariances[[0, series, series]], position)?;
                rotate(column, &mut other[position..], top / pivot, sd / pivot);
            }
        }
        density += log_normal(errors[position], column[0]);
        let news = errors[position] / column[0];
        errors[position..].iter_mut().zip(&*column).for_each(|(error, effect)| *error -= news * effect);
    }
    Ok(density)
}

fn first_block_column(covariances: ArrayView3<f64>) -> Result<Vec<Vec<f64>>, Singular> {
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for (series, own) in covariances.axis_iter(Axis(1)).enumerate() {
        let mut column: Vec<f64> = own.iter().copied().collect();
        columns.iter().for_each(|earlier| axpy(&mut column, -earlier[series], earlier));
        let sd = forecast_sd(column[series], own[[0, series]], series)?;
        column.iter_mut().for_each(|entry| *entry /= sd);
        columns.push(column);
    }
    Ok(columns)
}

/// A hyperbolic rotation. Using the new `a` for the new `b` is what makes it stable.
#[inline(always)]
fn rotate(a: &mut [f64], b: &mut [f64], sine: f64, cosine: f64) {
    // Once forecasts have settled, going on would only make subnormal numbers, which are slow.
    if sine.abs() > 1e-20 {
        let secant = cosine.recip();
        for (a, b) in a.iter_mut().zip(b) {
            *a = (*a - sine * *b) * secant;
            *b = cosine * *b - sine * *a;
        }
    }
}

/// Missing values break the Toeplitz pattern, so the covariance of the others is factored as `U'U`, a panel of
/// rows at a time. The values ride along as a last column, and become the standardised forecast errors.
fn by_cholesky(covariances: ArrayView3<f64>, values: &[f64]) -> Result<f64, Singular> {
    let width = covariances.dim().1;
    let seen: Vec<(usize, usize)> =
        (0..values.len()).filter(|&at| !values[at].is_nan()).map(|at| (at / width, at % width)).collect();
    let (mut factor, mut density) = (Array2::zeros((seen.len(), seen.len() + 1)), 0.0);
    for first in (0..seen.len()).step_by(PANEL) {
        let (end, length) = ((first + PANEL).min(seen.len()), seen.len() + 1 - first);
        let mut panel = Array2::from_shape_fn((end - first, length), |(row, column)| {
            let (date, series) = seen[first + row];
            let covariance = |&(later, other): &(usize, usize)| {
                later.checked_sub(date).map_or(0.0, |lag| covariances[[lag, series, other]])
            };
            seen.get(first + column).map_or(values[date * width + series], covariance)
        });
        let above = factor.slice(s![..first, first..]);
        add_product(panel.view_mut(), -1.0, above.slice(s![.., ..end - first]).t(), above);
        let mut rows: Vec<&mut [f64]> =
            panel.rows_mut().into_iter().filter_map(|it| it.into_slice()).collect();
        for (row, &(date, series)) in seen[first..end].iter().enumerate() {
            let (done, below) = rows.split_at_mut(row + 1);
            let own = &mut done[row][row..];
            let sd = forecast_sd(own[0], covariances[[0, series, series]], date * width + series)?;
            density += log_normal(own[own.len() - 1], sd);
            own.iter_mut().for_each(|entry| *entry /= sd);
            below.iter_mut().zip(1..).for_each(|(other, gap)| axpy(&mut other[row..], -own[gap], own));
        }
        factor.slice_mut(s![first..end, first..]).assign(&panel);
    }
    Ok(density)
}

#[cfg(test)]
mod tests {
    use ndarray::Array3;

    use super::*;
    use crate::testing::{assert_close, noise};

    fn plain_correlation(x: &[f64], y: &[f64], lag: usize) -> f64 {
        x.iter().zip(y.iter().skip(lag)).map(|(x, y)| x * y).sum()
    }

    #[test]
    fn correlations_equal_plain_sums() {
        for (lags, left, right) in [(1, 1, 1), (5, 0, 3), (70, 50, 40), (33, 20, 100), (64, 64, 64)] {
            let (x, y, mut sums) = (noise(left, 1), noise(right, 2), vec![1.0; lags]);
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
        [[0, 0, 0], [0, 1, 1], [1, 0, 1]].into_iter().for_each(|at| covariances[at] = 1.0);
        for by in [by_schur, by_cholesky] {
            assert_eq!(by(covariances.view(), &[0.5; 6]), Err(Singular::at(3)));
        }
    }
}
