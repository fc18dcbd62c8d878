//! Whether Tauchen's chain has the persistence and the spread that were asked of it.

use std::fmt;

use seqspace_expr::Place;
use seqspace_linalg::dot;

use super::Stationary;
use crate::arrays::Shape;
use crate::household::Household;
use crate::language::Autoregression;

/// A chain gets a warning if its rate of decay, `1 - |rho|`, or its variance is off by more than this share. The first
/// is about the error of a shock's half-life, and of the variance of its innovations. A tenth shows in the first two
/// digits of precautionary saving, and is met by the usual chains of moderate persistence.
const INEXACT: f64 = 0.1;

/// A chain that misses the autoregression that it stands for.
#[derive(Clone, Debug)]
pub struct InexactChain {
    state: String,
    place: Place,
    asked: Moments,
    reached: Moments,
}

/// The autocorrelation and the stationary standard deviation of a state's logarithm.
#[derive(Clone, Copy, Debug)]
struct Moments {
    rho: f64,
    sd: f64,
}

impl fmt::Display for InexactChain {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { state, place, asked, reached } = self;
        let innovation = |it: &Moments| it.sd.abs() * (1.0 - it.rho * it.rho).max(0.0).sqrt();
        write!(
            out,
            "the chain `{state}`, `{}`, has an autocorrelation of {:.5}, not {}; its logarithm has a standard deviation \
             of {:.4} for {}, and its innovations one of {:.4} for {:.4}. Use more points, or `rouwenhorst`, which is \
             exact in all three",
            place.text(),
            reached.rho,
            asked.rho as f32,
            reached.sd,
            asked.sd as f32,
            innovation(reached),
            innovation(asked),
        )
    }
}

impl Household {
    /// The chains whose moments, among the stationary population, are far from those asked for.
    pub fn inexact_chains(&self, stationary: &Stationary) -> Vec<InexactChain> {
        let inexact = |chain: &Autoregression| {
            let arrays = &stationary.frame.arrays;
            let asked = Moments { rho: arrays[chain.rho][0], sd: arrays[chain.sd][0] };
            let reached = self.moments(chain, stationary);
            let decay = (1.0 - reached.rho.abs()) / (1.0 - asked.rho.abs());
            let variance = (reached.sd / asked.sd).powi(2);
            // With no spread the chain does not matter, and both are NaN.
            let is_off =
                [decay, variance].iter().any(|ratio| (ratio - 1.0).abs() > INEXACT) && asked.sd != 0.0;
            let Autoregression { points, .. } = chain;
            is_off.then(|| InexactChain {
                state: points.name.clone(),
                place: points.place.clone(),
                asked,
                reached,
            })
        };
        self.layout.autoregressions.iter().filter_map(inexact).collect()
    }

    fn moments(&self, chain: &Autoregression, stationary: &Stationary) -> Moments {
        let layout = &self.layout;
        let arrays = &stationary.frame.arrays;
        let logs: Vec<f64> = arrays[chain.points.slot].iter().map(|point| point.ln()).collect();
        let mut shares = vec![0.0; logs.len()];
        let places = layout.arrays.axes.project(layout.states, Shape::of(chain.axis), Shape::SCALAR);
        for (place, share) in places.into_iter().zip(self.distribution(stationary)) {
            shares[place as usize] += share;
        }

        let mean = dot(&shares, &logs);
        let centred: Vec<f64> = logs.iter().map(|log| log - mean).collect();
        let expected: Vec<f64> =
            arrays[chain.matrix].chunks(logs.len()).map(|row| dot(row, &centred)).collect();
        let weighted: Vec<f64> = shares.iter().zip(&centred).map(|(share, log)| share * log).collect();
        let variance = dot(&weighted, &centred);
        Moments { rho: dot(&weighted, &expected) / variance, sd: variance.sqrt() }
    }
}
