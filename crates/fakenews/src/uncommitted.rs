//! The Jacobians of the gradient `g_t` of a planner who keeps no promise.
//!
//! Then `g_t = D_t·b`, where `b` is the social value of a unit of the input in each state. So `g` is one more output
//! of the fake-news algorithm. With `P` the mass that the input moves, news `k` acts on it directly by
//! `(l'' z_k)_x + P·C_k`, where `C_k` is the change of `B λ'`.

use ndarray::Array2;
use seqspace_linalg::dot;

use crate::BlockMatrix;
use crate::discounted::{Lagrangian, sweep_lagrangian};
use crate::jacobian::jacobians;
use crate::period::{News, Period, Timing};
use crate::second_order::{SecondOrder, direct_effects};

/// What today's unit change of one chosen input does, as its planner sees it.
struct Deviation {
    /// `b`.
    social_value: Vec<f64>,
    /// `P`.
    mass: Vec<f64>,
    /// `D·dy` for each of the period's outputs.
    direct: Vec<f64>,
}

/// The gradient of a planner who keeps no promise, with an entry for each input that it chooses.
pub struct UncommittedGradient<'a, L> {
    lagrangian: &'a L,
    deviations: Vec<Deviation>,
    horizon: usize,
}

impl<'a, L: Lagrangian> UncommittedGradient<'a, L> {
    /// The planner chooses the period's first inputs, and has one of `tangents` for each: what it expects of a
    /// unit change of that input today.
    pub fn new(
        lagrangian: &'a L,
        tangents: impl IntoIterator<Item = <L::Period as SecondOrder>::Tangent>,
        horizon: usize,
    ) -> Self {
        let mut workspace = lagrangian.workspace();
        let deviation = |tangent| {
            let product = lagrangian.product(&tangent, &mut workspace);
            Deviation {
                social_value: product.social_value.clone(),
                mass: product.mass.clone(),
                direct: direct_effects(lagrangian.period(), &tangent),
            }
        };
        Self { lagrangian, deviations: tangents.into_iter().map(deviation).collect(), horizon }
    }

    /// The Jacobian of each entry in each of the period's inputs.
    pub fn in_inputs(&self) -> BlockMatrix {
        let inputs = Vec::from_iter(0..self.lagrangian.period().inputs());
        jacobians(self, &inputs, self.horizon)
    }

    /// The Jacobian of one entry in the multiplier on one of the period's outputs.
    pub fn in_weight(&self, entry: usize, output: usize) -> Array2<f64> {
        let (outcome, timing) = self.lagrangian.period().outcome(output);
        let mut effects = self.later_effects(entry, outcome, timing.delay());
        effects[0] += self.deviations[entry].direct[output];
        self.upper_toeplitz(&effects)
    }

    /// The Jacobian of one entry in the discount factor, given the stationary `λ`.
    pub fn in_discount(&self, entry: usize, social_value: &[f64]) -> Array2<f64> {
        self.upper_toeplitz(&self.later_effects(entry, social_value, 0))
    }

    /// Entry `k` is `Bᵏ function·(Kᵀ)ᵏ⁻ᵈ P`, where `d` is the `delay`, and zero before that.
    fn later_effects(&self, entry: usize, function: &[f64], delay: usize) -> Vec<f64> {
        let mut mass = self.deviations[entry].mass.clone();
        let mut scratch = Vec::new();
        let mut effects = vec![0.0; self.horizon + 1];
        for (k, effect) in effects.iter_mut().enumerate().skip(delay) {
            *effect = self.lagrangian.discount().powi(k as i32) * dot(function, &mass);
            self.lagrangian.period().push_moved(&[], &mut mass, &mut scratch, None);
        }
        effects
    }

    fn upper_toeplitz(&self, effects: &[f64]) -> Array2<f64> {
        let entry = |(t, s): (usize, usize)| if s < t { 0.0 } else { effects[s - t] };
        Array2::from_shape_fn((self.horizon, self.horizon), entry)
    }
}

/// The period, with the entries of the gradient for its outputs.
impl<L: Lagrangian> Period for UncommittedGradient<'_, L> {
    fn distribution(&self) -> &[f64] {
        self.lagrangian.period().distribution()
    }

    fn outputs(&self) -> usize {
        self.deviations.len()
    }

    fn outcome(&self, output: usize) -> (&[f64], Timing) {
        (&self.deviations[output].social_value, Timing::Start)
    }

    fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.lagrangian.period().pull(function, scratch);
    }

    fn news(&self, input: usize) -> Box<dyn News + '_> {
        let mut effects = Vec::new();
        sweep_lagrangian(self.lagrangian, input, self.horizon, |_, product, anticipated| {
            let pairs = self.deviations.iter().zip(&product.in_inputs);
            let direct = pairs.map(|(deviation, own)| own + dot(&deviation.mass, anticipated)).collect();
            effects.push((direct, product.mass.clone()));
        });
        Box::new(Recorded(effects.into_iter()))
    }
}

/// The direct effects and the moved mass of each piece of news.
struct Recorded(std::vec::IntoIter<(Vec<f64>, Vec<f64>)>);

impl News for Recorded {
    fn advance(&mut self, direct: &mut [f64], mass: &mut Vec<f64>) {
        let (effects, moved) = self.0.next().expect("news is recorded up to the horizon of the Jacobians");
        direct.copy_from_slice(&effects);
        *mass = moved;
    }
}
