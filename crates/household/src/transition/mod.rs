//! How the distribution moves: `K` as a product of stages, each built on a matrix `M` that is linear in
//! weights which the period's program computes. A lottery or a chain is `M`; a flow is `(I - M)⁻¹`.

mod operator;
mod sparse;

pub(crate) use operator::{ActedOn, Operator};
pub use sparse::SparseStage;

use std::sync::Arc;

use seqspace_linalg::max_abs;

use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::{Frame, Way};
use crate::interpolation::{Lookup, Lottery};
use crate::linear::Tangents;
use crate::program::{Band, BandFactor, Mix};

/// An implicit Kolmogorov step: `M f = Σ rate (f[neighbour] - f)`, with the time step inside the rates.
#[derive(Debug)]
pub(crate) struct Flow {
    pub neighbours: Vec<(Arc<[u32]>, Slot)>,
    pub band: Band,
}

/// One factor of `K`.
#[derive(Debug)]
pub(crate) enum Stage {
    Lottery(Lottery),
    Flow(Flow),
    Chain(Mix),
}

impl Stage {
    /// Whether any of the weights' arrays passes a test.
    fn any_slot(&self, mut test: impl FnMut(Slot) -> bool) -> bool {
        match self {
            Self::Lottery(Lottery { corners, second_order_shares, .. }) => corners
                .iter()
                .map(|(_, slot)| *slot)
                .chain(second_order_shares.iter().map(|(_, slot)| *slot))
                .any(test),
            Self::Flow(flow) => flow.neighbours.iter().any(|(_, slot)| test(*slot)),
            Self::Chain(mix) => test(mix.matrix),
        }
    }

    pub fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.any_slot(|slot| {
            slots.push(slot);
            false
        });
        slots
    }

    /// Adds to `cotangents` the gradient of `mass·M function` in the weights.
    fn add_gradient(&self, cells: &[u32], mass: &[f64], function: &[f64], cotangents: &mut Tangents) {
        match self {
            Self::Chain(mix) => {
                mix.add_gradient(mass, function, cotangents.entry(mix.matrix, mix.size * mix.size))
            }
            Self::Lottery(lottery) => {
                let corners = lottery.corners.iter().map(|&(offset, slot)| (offset as isize, slot));
                for (offset, slot) in corners.chain(lottery.second_order_shares.iter().copied()) {
                    let gradient = cotangents.entry(slot, cells.len());
                    for (point, from, to) in lottery.links(cells, offset, function.len()) {
                        gradient[point] += mass[from] * function[to];
                    }
                }
            }
            Self::Flow(flow) => {
                for (to, slot) in &flow.neighbours {
                    let points =
                        cotangents.entry(*slot, mass.len()).iter_mut().zip(mass).zip(function).zip(to.iter());
                    for (((sum, mass), here), &to) in points {
                        *sum += mass * (function[to as usize] - here);
                    }
                }
            }
        }
    }

    /// `out += Mᵀ values` or `out += M values`.
    fn add(&self, way: Way, weights: Lookup, cells: &[u32], values: &[f64], out: &mut [f64]) {
        match self {
            Self::Chain(mix) => match (way, weights(mix.matrix)) {
                (Way::Push, Some(matrix)) => mix.push(matrix, values, out),
                (Way::Pull, Some(matrix)) => mix.pull(matrix, values, out),
                (_, None) => {}
            },
            Self::Lottery(lottery) => {
                lottery.add_corners(way, weights, cells, values, out);
                lottery.add_second_order(way, weights, cells, values, out);
            }
            Self::Flow(flow) => {
                for (to, rates) in flow.neighbours.iter().filter_map(|(to, slot)| Some((to, weights(*slot)?)))
                {
                    let links = to.iter().zip(rates).zip(values).enumerate();
                    match way {
                        Way::Push => {
                            for (from, ((&to, rate), mass)) in links {
                                out[from] -= rate * mass;
                                out[to as usize] += rate * mass;
                            }
                        }
                        Way::Pull => {
                            for (from, ((&to, rate), here)) in links {
                                out[from] += rate * (values[to as usize] - here);
                            }
                        }
                    }
                }
            }
        }
    }
}

/// The stages, in the order in which mass passes through them.
#[derive(Debug)]
pub(crate) struct Transition {
    pub stages: Vec<Stage>,
    pub states: usize,
}

/// All that the transition needs from one period's frame.
#[derive(Clone, Debug, Default)]
pub(crate) struct Weights {
    /// By slot; empty where the slot is not a weight.
    arrays: Vec<Vec<f64>>,
    /// The first corner of each of the lottery's cells.
    cells: Vec<u32>,
    states: usize,
}

impl Weights {
    fn get(&self, slot: Slot) -> Option<&[f64]> {
        self.arrays.get(slot).map(Vec::as_slice).filter(|weights| !weights.is_empty())
    }
}

impl Transition {
    /// The arrays that hold the weights.
    pub fn slots(&self) -> Vec<Slot> {
        self.stages.iter().flat_map(Stage::slots).collect()
    }

    /// Copies a period's weights, reusing the memory of `weights`.
    pub fn capture(&self, frame: &Frame, weights: &mut Weights) {
        weights.states = self.states;
        for stage in &self.stages {
            for slot in stage.slots() {
                weights.arrays.resize(weights.arrays.len().max(slot + 1), Vec::new());
                weights.arrays[slot].clone_from(&frame.arrays[slot]);
            }
            if let Stage::Lottery(lottery) = stage {
                for (_, slot) in lottery.second_order_shares.iter() {
                    weights.arrays[*slot].clear();
                }
                weights.cells.clone_from(&lottery.starts);
                for bracket in lottery.brackets.iter() {
                    bracket.add_offsets(frame, 0, &mut weights.cells);
                }
            }
        }
    }

    /// For a period that is used once or twice. See [`Operator::repeated`] for another.
    pub fn operator<'a>(&'a self, weights: &'a Weights) -> Result<Operator<'a>, Error> {
        let flow = self
            .stages
            .iter()
            .find_map(|stage| if let Stage::Flow(flow) = stage { Some(flow) } else { None });
        let factor = flow.map(|flow| flow.factor(weights, 1.0)).transpose()?;
        Ok(Operator { stages: &self.stages, weights, factor, stencils: None })
    }
}

impl Flow {
    /// Factors `identity I - M`.
    pub fn factor(&self, weights: &Weights, identity: f64) -> Result<BandFactor, Error> {
        let rates: Vec<&[f64]> = self.neighbours.iter().map(|(_, slot)| &weights.arrays[*slot][..]).collect();
        let leaving = |point: usize| rates.iter().map(|rates| rates[point]).sum::<f64>();
        self.band.factor(&rates, -1.0, |point| identity + leaving(point)).ok_or(Error::Flow)
    }

    /// The highest rate.
    pub fn fastest(&self, weights: &Weights) -> f64 {
        self.neighbours.iter().map(|(_, slot)| max_abs(&weights.arrays[*slot])).fold(0.0, f64::max)
    }
}
