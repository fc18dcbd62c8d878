//! Steady states from guesses that are up to 30% off. The test suite runs a small sample of this.

use seqspace::{Error, Model, SteadyState};

const ROUGHNESS: f64 = 0.3;

/// The model with every guess drawn uniformly from within 30% of its own, and within its bounds.
pub fn roughened(model: &Model, seed: u64) -> Result<Model, Error> {
    let (mut rough, mut state) = (model.clone(), seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    for (name, start, bounds) in model.guesses()? {
        // Knuth's linear congruential generator, so that a seed means the same guesses for good.
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let (draw, reach) = ((state >> 11) as f64 / (1u64 << 53) as f64, ROUGHNESS * start.abs());
        let (low, high) = ((start - reach).max(*bounds.start()), (start + reach).min(*bounds.end()));
        rough.set_guess(&name, low + draw * (high - low));
    }
    Ok(rough)
}

/// The largest difference between two steady states, as a share of each value or of 1.
pub fn distance(a: &SteadyState, b: &SteadyState) -> f64 {
    a.values().zip(b.values()).map(|((_, a), (_, b))| (a - b).abs() / a.abs().max(1.0)).fold(0.0, f64::max)
}
