//! A household Jacobian beyond its last row.
//!
//! Each entry is the one above it on its diagonal plus fake news, and late fake news decays geometrically.

use ndarray::{Array1, ArrayView2, s};

/// The slowest decay that is believed, as a factor per period. The tail is summed by dividing by one minus it.
pub(crate) const SLOWEST_DECAY: f64 = 0.9999;

/// The last row of fake news, and the factor by which it shrinks from one row to the next.
pub(crate) fn last_news(matrix: ArrayView2<f64>) -> (Array1<f64>, f64) {
    let news = |row: usize| {
        let mut news = matrix.row(row).to_owned();
        if row > 0 {
            news.slice_mut(s![1..]).scaled_add(-1.0, &matrix.slice(s![row - 1, ..-1]));
        }
        news
    };
    let last = news(matrix.nrows() - 1);
    let before = news(matrix.nrows().saturating_sub(2));
    let decay = last.dot(&before) / before.dot(&before).max(f64::MIN_POSITIVE);
    (last, decay.clamp(0.0, SLOWEST_DECAY))
}

/// The limits of the main diagonal and of those below it, with one more than the matrix has, and the factor
/// by which further ones shrink.
pub(super) fn limits_of_diagonals(matrix: ArrayView2<f64>) -> (Vec<f64>, f64) {
    let (news, decay) = last_news(matrix);
    let last = matrix.nrows() - 1;
    let mut limits = Vec::new();
    let mut to_come = 0.0;
    for column in (0..=last).rev() {
        limits.push(matrix[[last, column]] + to_come);
        to_come = decay * (news[column] + to_come);
    }
    limits.push(to_come);
    (limits, decay)
}
