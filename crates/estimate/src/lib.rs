//! Second moments, simulation and the likelihood, from the linear responses to independent innovations.
//!
//! [`Innovations`] solves for those responses, which make the economy a [`MovingAverage`]. Everything else is algebra on
//! that: [`Moments`], a simulation, and the [`log_likelihood`] of some [`Observations`].

mod error;
mod innovations;
mod likelihood;
mod limits;
mod moments;
mod moving_average;
mod observations;
mod piecewise_rows;
mod toeplitz;

pub use error::Error;
pub use innovations::{Innovations, ResponseCache};
pub use likelihood::log_likelihood;
pub use moments::Moments;
pub use moving_average::MovingAverage;
pub use observations::Observations;
