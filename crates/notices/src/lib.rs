//! What seqspace says besides its answers: every [`Warning`], the [`Progress`] of long work, and what to try for an
//! [unknown name](UnknownName).
//!
//! The crates that solve and the crates that read files share these, so that each thing is said in one way.

mod bytes;
mod names;
mod progress;
mod warning;

pub use bytes::Bytes;
pub use names::{NameKind, UnknownName, find, listed};
pub use progress::{Cancelled, Event, Progress, Stage};
pub use warning::Warning;
