//! A condition number from a few solves: Hager, "Condition Estimates", with the safeguard of
//! Higham, "FORTRAN Codes for Estimating the One-Norm of a Real or Complex Matrix".

use ndarray::{Array2, ArrayView2};

pub(crate) type Solve<'a> = &'a dyn Fn(ArrayView2<f64>) -> Array2<f64>;

/// The most steps of the climb, each of two solves. LAPACK allows as many.
const MAX_ASCENTS: usize = 5;
/// With a smaller reciprocal condition number, a solution may have no more than two correct digits.
const HOPELESS: f64 = 1e-14;
/// A first estimate of the reciprocal condition number above this is too far from hopeless to need refining.
const PLAINLY_SAFE: f64 = 1e-7;
/// The fractional parts of its multiples never repeat, so no pattern in a matrix cancels a start made of them.
const IRRATIONAL_STEP: f64 = 0.754_877_666;

/// Fails with the reciprocal condition number if that is hopeless. `estimate` takes the `enough` of
/// [`reciprocal_condition`].
pub(crate) fn check(estimate: impl FnOnce(f64) -> f64) -> Result<(), f64> {
    let found = estimate(PLAINLY_SAFE);
    if found > HOPELESS { Ok(()) } else { Err(found) }
}

/// Estimates `1 / (|A| |A^-1|)` in the 1-norm, given `norm = |A|`. It errs upward, rarely by more than 3 times.
/// If the first step of the search leaves the estimate above `enough`, that rough one is returned.
pub(crate) fn reciprocal_condition(
    size: usize,
    norm: f64,
    [solve, solve_transposed]: [Solve; 2],
    enough: f64,
) -> f64 {
    if size == 0 {
        return 1.0;
    }
    // Climb the convex function |A^-1 x| over the corners of the unit ball.
    let uneven = |(i, _)| (1.0 + (i as f64 * IRRATIONAL_STEP).fract()) / (2 * size) as f64;
    let mut x = Array2::from_shape_fn((size, 1), uneven);
    let mut inverse_norm = 0.0;
    for ascent in 0..MAX_ASCENTS {
        let image = solve(x.view());
        let height = one_norm(&image);
        if height <= inverse_norm {
            break;
        }
        inverse_norm = height;
        let slope = solve_transposed(image.mapv(f64::signum).view());
        let steepest = (0..size).max_by(|&i, &j| slope[[i, 0]].abs().total_cmp(&slope[[j, 0]].abs()));
        let steepest = steepest.expect("the matrix is not empty");
        let rough = 1.0 / (norm * height.max(slope[[steepest, 0]].abs()));
        if ascent == 0 && rough > enough {
            return rough;
        }
        x.fill(0.0);
        x[[steepest, 0]] = 1.0;
    }
    // An alternating ramp catches the matrices on which the climb stalls.
    let ramp =
        Array2::from_shape_fn((size, 1), |(i, _)| (size + i) as f64 * if i % 2 == 0 { 1.0 } else { -1.0 });
    1.0 / (norm * inverse_norm.max(one_norm(&solve(ramp.view())) / one_norm(&ramp)))
}

/// The sum of absolute entries, where a NaN counts as an overflow.
fn one_norm(x: &Array2<f64>) -> f64 {
    let sum: f64 = x.iter().map(|x| x.abs()).sum();
    if sum.is_nan() { f64::INFINITY } else { sum }
}
