//! Sizes in bytes, as messages give them.

use std::fmt;

/// A size, as a float so that no estimate overflows.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Bytes(pub f64);

impl fmt::Display for Bytes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
        let (size, unit) = units.into_iter().find(|&(size, _)| self.0 >= size).unwrap_or((1.0, "bytes"));
        write!(out, "{} {unit}", (10.0 * self.0 / size).round() / 10.0)
    }
}
