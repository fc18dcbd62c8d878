//! The sizes of arrays and of paths, and whether paths have died out.

use ndarray::{AsArray, Dimension};
use seqspace_blocks::Paths;
use seqspace_linalg::max_abs;

use crate::names::intercept_of;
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
pub(crate) fn remainder<'a>(paths: &Paths, rules: &[String], names: impl Iterator<Item = &'a String>) -> f64 {
    let share = |name: &String| {
        let path = paths.get(name)?;
        Some(max_abs(&path[9 * path.len() / 10..]) / size(paths, rules, name, path))
    };
    names.filter_map(share).fold(0.0, f64::max)
}

/// Whether two solves of one problem are the same over their first `dates`.
pub(crate) fn agree(a: &Paths, b: &Paths, rules: &[String], dates: usize) -> bool {
    a.series.iter().zip(&b.series).all(|((name, first), (_, second))| {
        let allowed = SAME_PLAN * size(a, rules, name, first);
        first.iter().zip(second).take(dates).all(|(first, second)| (first - second).abs() <= allowed)
    })
}

/// The peak of one of the `paths`, unless that may be all rounding error. The intercept of one of the `rules` has the
/// error of that rule's terms.
fn size(paths: &Paths, rules: &[String], name: &str, path: &[f64]) -> f64 {
    let rule = rules.iter().find(|rule| intercept_of(rule) == name);
    let least = SMALL_PATH * paths.error_size(rule.map_or(name, String::as_str));
    max_abs(path).max(least).max(f64::MIN_POSITIVE)
}
