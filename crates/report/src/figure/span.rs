//! How many dates of some paths are worth drawing.

use ndarray::ArrayView1;

use super::axis::{Axis, TICK_SLACK};
use crate::numbers::peak;

/// A path has settled once it stays this near its end, as a share of its greatest distance from it.
const SETTLED: f64 = 0.05;
/// A path that stays within this share of its own size is constant but for noise, which never settles.
const NOISE: f64 = 1e-7;
/// Paths that settle sooner are still drawn over this many dates.
const FEWEST_DATES: usize = 12;

/// Enough dates for every path to settle, and then up to a round time. `step` is the time between dates.
pub fn settled_dates<'a>(paths: impl Iterator<Item = ArrayView1<'a, f64>>, step: f64) -> usize {
    let settling = paths.filter_map(|path| {
        let end = *path.last()?;
        let reach = peak(&(&path - end));
        let settled = f64::max(SETTLED * reach, NOISE * end.abs());
        Some(path.iter().rposition(|value| (value - end).abs() > settled)? + 1)
    });
    let time = settling.fold(FEWEST_DATES, usize::max) as f64 * step;

    // Go on to the next tick of the time axis.
    let axis = Axis::over([0.0, time].into_iter(), 0.0);
    let spacing = axis.ticks(4).get(1).map_or(axis.high, |tick| tick.0);
    let stretch = (axis.high / spacing - TICK_SLACK).ceil() * spacing / axis.high;
    ((stretch * time / step - TICK_SLACK).ceil() as usize).saturating_add(1)
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;

    #[test]
    fn a_plot_ends_at_the_tick_after_its_paths_settle_whatever_their_units() {
        // It falls below a twentieth at date 29.
        let decay = Array1::from_shape_fn(300, |date| 0.9_f64.powi(date as i32));
        let brief_and_large = Array1::from_shape_fn(300, |date| 1e12 * f64::from(date == 0));
        let constant = Array1::from_shape_fn(300, |date| 1.0 + 1e-12 * (date % 2) as f64);
        assert_eq!(
            settled_dates([decay.view(), brief_and_large.view(), constant.view()].into_iter(), 1.0),
            31
        );
    }
}
