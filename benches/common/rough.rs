//! Steady states from guesses that are up to 30% off. The test suite runs a small sample of this.

use seqspace::{Error, Model, SteadyState};

const ROUGHNESS: f64 = 0.3;

/// The model with every guess drawn uniformly from within 30% of its own, and within its bounds.
pub fn roughened(model: &Model, seed: u64) -> Result<Model, Error> {
    let mut rough = model.clone();
    let mut random = fastrand::Rng::with_seed(seed);
    for (name, start, bounds) in model.guesses()? {
        let reach = ROUGHNESS * start.abs();
        let low = (start - reach).max(*bounds.start());
        let high = (start + reach).min(*bounds.end());
        rough.set_guess(&name, low + random.f64() * (high - low));
    }
    Ok(rough)
}

/// The largest difference between two steady states, as a share of each value or of 1.
pub fn distance(a: &SteadyState, b: &SteadyState) -> f64 {
    a.values().zip(b.values()).map(|((_, a), (_, b))| (a - b).abs() / a.abs().max(1.0)).fold(0.0, f64::max)
}
