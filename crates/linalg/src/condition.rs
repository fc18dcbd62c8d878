//! A condition number from a few solves: Hager, "Condition Estimates", with the safeguard of
//! Higham, "FORTRAN Codes for Estimating the One-Norm of a Real or Complex Matrix".

use ndarray::{Array2, ArrayView2};

type Solve<'a> = &'a dyn Fn(ArrayView2<f64>) -> Array2<f64>;

const MAX_ASCENTS: usize = 5;

/// Estimates `1 / (|A| |A^-1|)` in the 1-norm, given `norm = |A|`. It errs upward, rarely by more than 3 times.
pub(crate) fn reciprocal_condition(size: usize, norm: f64, solve: Solve, solve_transposed: Solve) -> f64 {
    if size == 0 {
        return 1.0;
    }
    // Climb the convex function |A^-1 x| over the corners of the unit ball.
    let mut x = Array2::from_elem((size, 1), 1.0 / size as f64);
    let mut inverse_norm = 0.0;
    for _ in 0..MAX_ASCENTS {
        let image = solve(x.view());
        let height = one_norm(&image);
        if height <= inverse_norm {
            break;
        }
        inverse_norm = height;
        let slope = solve_transposed(image.mapv(f64::signum).view());
        let steepest = (0..size).max_by(|&i, &j| slope[[i, 0]].abs().total_cmp(&slope[[j, 0]].abs()));
        x.fill(0.0);
        x[[steepest.unwrap_or(0), 0]] = 1.0;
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
