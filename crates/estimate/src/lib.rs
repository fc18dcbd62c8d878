//! Moments, simulation and the likelihood.
