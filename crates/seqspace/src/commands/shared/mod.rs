//! What several commands take, do or give.

pub mod decomposition;
pub mod destination;
pub mod job;
pub mod plot;
pub mod report;
pub mod series;
pub mod session;
pub mod start;
pub mod tables;
