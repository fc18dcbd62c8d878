//! Why a shock has no path.

/// Why a shock has no path over the dates that are solved over.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum ShockPathError {
    #[error("{place}: rho is {rho}, but must be above -1 and at most 1, which makes the shock permanent")]
    Explosive { place: String, rho: f64 },
    #[error("{place}: start is {start}, but must be a whole date from 0 to {last}, the last of the horizon")]
    Start { place: String, start: f64, last: usize },
    #[error("{place} is still moving at date {date}, but the horizon is {horizon}; lengthen the horizon")]
    PastHorizon { place: String, date: usize, horizon: usize },
    #[error("{place} is {value}, which is not a finite number")]
    NotFinite { place: String, value: f64 },
}
