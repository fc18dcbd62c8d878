//! The sizes of arrays and their entries.

/// The largest absolute entry.
pub(crate) fn peak<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    entries.into_iter().fold(0.0, |most, entry| entry.abs().max(most))
}

/// Zero in place of a number whose products would be subnormal, and slow.
pub(crate) fn flushed(entry: f64) -> f64 {
    if entry.abs() < 1e-100 { 0.0 } else { entry }
}
