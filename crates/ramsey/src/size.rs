//! The sizes of arrays and of paths, and whether paths have died out.

use ndarray::{AsArray, Dimension};
use seqspace_blocks::Paths;
use seqspace_linalg::max_abs;

use crate::thresholds::{DIED_OUT, NEAR_UNDERFLOW, SMALL_PATH};

/// Two plans are the same if each variable agrees to this share of its peak: a digit less than is cut off.
const SAME_PLAN: f64 = 10.0 * DIED_OUT;

/// [`max_abs`] of an array of any shape and layout.
pub(crate) fn peak<'a, D: Dimension>(array: impl AsArray<'a, f64, D>) -> f64 {
    let array = array.into();
    match array.as_slice_memory_order() {
        Some(entries) => max_abs(entries),
        None => max_abs(&Vec::from_iter(array.iter().copied())),
    }
}

/// Zero in place of a number whose products would be subnormal, and slow.
pub(crate) fn flushed(entry: f64) -> f64 {
    if entry.abs() < NEAR_UNDERFLOW { 0.0 } else { entry }
}

/// The largest share of its peak that one of the series `names` keeps in the last tenth of the dates.
pub(crate) fn remainder<'a>(paths: &Paths, names: impl Iterator<Item = &'a String>) -> f64 {
    let least = (SMALL_PATH * largest(paths)).max(f64::MIN_POSITIVE);
    let share = |path: &[f64]| max_abs(&path[9 * path.len() / 10..]) / max_abs(path).max(least);
    names.filter_map(|name| paths.get(name)).map(share).fold(0.0, f64::max)
}

/// Whether two solves of one problem are the same over their first `dates`.
pub(crate) fn agree(a: &Paths, b: &Paths, dates: usize) -> bool {
    let least = SMALL_PATH * largest(a);
    a.series.iter().zip(&b.series).all(|((_, a), (_, b))| {
        let allowed = SAME_PLAN * max_abs(a).max(least);
        a.iter().zip(b).take(dates).all(|(a, b)| (a - b).abs() <= allowed)
    })
}

fn largest(paths: &Paths) -> f64 {
    paths.series.iter().map(|(_, path)| max_abs(path)).fold(0.0, f64::max)
}
