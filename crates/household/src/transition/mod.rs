//! How the distribution moves: `K` as a product of stages, each built on a matrix `M` that is linear in
//! weights which the period's program computes. A lottery or a chain is `M`; a flow is `(I - M)⁻¹`.

mod operator;

pub(crate) use operator::{Operator, Way};

use std::sync::Arc;

use seqspace_expr::{CHUNK, Operand, scatter};
use seqspace_linalg::{max_abs, vectorised};

use crate::arrays::Slot;
use crate::error::Error;
use crate::linear::Field;
use crate::program::{Band, BandFactor, Frame, Locate, Mix};

/// Sends each point's mass to the corners of the cell that holds its choice.
#[derive(Debug)]
pub(crate) struct Lottery {
    /// The state that each point stands for, where discrete choices give a state several.
    pub origins: Option<Vec<u32>>,
    /// Each point's state with the chosen coordinates set to zero.
    pub starts: Vec<u32>,
    pub brackets: Vec<Locate>,
    /// The distance from the cell's first corner, and the share sent there.
    pub corners: Vec<(usize, Slot)>,
    /// Further shares that are zero but for their second derivatives: the curvature remedy.
    pub bends: Vec<(isize, Slot)>,
}

/// An implicit Kolmogorov step: `M f = Σ rate (f[neighbour] - f)`, with the time step inside the rates.
#[derive(Debug)]
pub(crate) struct Flow {
    pub neighbours: Vec<(Arc<[u32]>, Slot)>,
    pub band: Band,
}

#[derive(Debug)]
pub(crate) enum Stage {
    Lottery(Lottery),
    Flow(Flow),
    Chain(Mix),
}

/// A stage's weights, or their tangents. `None` stands for zero.
type Lookup<'a> = &'a dyn Fn(Slot) -> Option<&'a [f64]>;

impl Lottery {
    /// Visits each point with the state that it stands for and the one at `offset` from its cell. An offset
    /// leaves the grid only where its share is zero.
    #[inline(always)]
    fn each_link(
        &self,
        cells: &[u32],
        offset: isize,
        states: usize,
        mut visit: impl FnMut(usize, usize, usize),
    ) {
        for (point, &cell) in cells.iter().enumerate() {
            let to = (cell as usize).wrapping_add_signed(offset);
            if to < states {
                visit(point, self.origins.as_ref().map_or(point, |origins| origins[point] as usize), to);
            }
        }
    }

    #[inline(always)]
    fn spread(&self, weights: Lookup, cells: &[u32], mass: &[f64], out: &mut [f64]) {
        for (offset, shares) in
            self.bends.iter().filter_map(|(offset, slot)| Some((*offset, weights(*slot)?)))
        {
            self.each_link(cells, offset, mass.len(), |point, from, to| {
                out[to] += shares[point] * mass[from]
            });
        }
        let mass = self
            .origins
            .as_ref()
            .map_or(Operand::Array(mass), |index| Operand::Gather { values: mass, index });
        let mut terms = [0.0; CHUNK];
        for (offset, shares) in
            self.corners.iter().filter_map(|(offset, slot)| Some((*offset, weights(*slot)?)))
        {
            for (start, shares) in (0..).step_by(CHUNK).zip(shares.chunks(CHUNK)) {
                let terms = &mut terms[..shares.len()];
                mass.load(start, terms);
                terms.iter_mut().zip(shares).for_each(|(term, share)| *term *= share);
                scatter(&mut out[offset..], &cells[start..], terms);
            }
        }
    }

    #[inline(always)]
    fn gather(&self, weights: Lookup, cells: &[u32], function: &[f64], out: &mut [f64]) {
        for (offset, shares) in
            self.bends.iter().filter_map(|(offset, slot)| Some((*offset, weights(*slot)?)))
        {
            self.each_link(cells, offset, function.len(), |point, from, to| {
                out[from] += shares[point] * function[to]
            });
        }
        let mut terms = [0.0; CHUNK];
        for (offset, shares) in
            self.corners.iter().filter_map(|(offset, slot)| Some((*offset, weights(*slot)?)))
        {
            for (start, shares) in (0..).step_by(CHUNK).zip(shares.chunks(CHUNK)) {
                let terms = &mut terms[..shares.len()];
                Operand::Gather { values: &function[offset..], index: cells }.load(start, terms);
                terms.iter_mut().zip(shares).for_each(|(term, share)| *term *= share);
                match &self.origins {
                    None => out[start..].iter_mut().zip(&*terms).for_each(|(sum, term)| *sum += term),
                    Some(origins) => scatter(out, &origins[start..], terms),
                }
            }
        }
    }
}

impl Stage {
    /// Whether any of the weights' arrays passes a test.
    fn any_slot(&self, mut test: impl FnMut(Slot) -> bool) -> bool {
        match self {
            Self::Lottery(Lottery { corners, bends, .. }) => {
                corners.iter().map(|(_, slot)| *slot).chain(bends.iter().map(|(_, slot)| *slot)).any(test)
            }
            Self::Flow(flow) => flow.neighbours.iter().any(|(_, slot)| test(*slot)),
            Self::Chain(mix) => test(mix.matrix),
        }
    }

    fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.any_slot(|slot| {
            slots.push(slot);
            false
        });
        slots
    }

    /// Adds to `field` the gradient of `mass·M function` in the weights.
    fn add_gradient(&self, cells: &[u32], mass: &[f64], function: &[f64], field: &mut Field) {
        match self {
            Self::Chain(mix) => {
                mix.add_gradient(mass, function, field.entry(mix.matrix, mix.size * mix.size))
            }
            Self::Lottery(lottery) => {
                let corners = lottery.corners.iter().map(|&(offset, slot)| (offset as isize, slot));
                for (offset, slot) in corners.chain(lottery.bends.iter().copied()) {
                    let gradient = field.entry(slot, cells.len());
                    lottery.each_link(cells, offset, function.len(), |point, from, to| {
                        gradient[point] += mass[from] * function[to]
                    });
                }
            }
            Self::Flow(flow) => {
                for (to, slot) in &flow.neighbours {
                    let points =
                        field.entry(*slot, mass.len()).iter_mut().zip(mass).zip(function).zip(to.iter());
                    points
                        .for_each(|(((sum, mass), here), &to)| *sum += mass * (function[to as usize] - here));
                }
            }
        }
    }

    /// `out += Mᵀ mass`.
    fn spread(&self, weights: Lookup, cells: &[u32], mass: &[f64], out: &mut [f64]) {
        match self {
            Self::Chain(mix) => _ = weights(mix.matrix).inspect(|matrix| mix.push(matrix, mass, out)),
            Self::Lottery(lottery) => vectorised(
                #[inline(always)]
                || lottery.spread(weights, cells, mass, out),
            ),
            Self::Flow(flow) => {
                for (to, rates) in flow.neighbours.iter().filter_map(|(to, slot)| Some((to, weights(*slot)?)))
                {
                    for (from, ((&to, rate), mass)) in to.iter().zip(rates).zip(mass).enumerate() {
                        out[from] -= rate * mass;
                        out[to as usize] += rate * mass;
                    }
                }
            }
        }
    }

    /// `out += M function`.
    fn gather(&self, weights: Lookup, cells: &[u32], function: &[f64], out: &mut [f64]) {
        match self {
            Self::Chain(mix) => _ = weights(mix.matrix).inspect(|matrix| mix.pull(matrix, function, out)),
            Self::Lottery(lottery) => vectorised(
                #[inline(always)]
                || lottery.gather(weights, cells, function, out),
            ),
            Self::Flow(flow) => {
                for (to, rates) in flow.neighbours.iter().filter_map(|(to, slot)| Some((to, weights(*slot)?)))
                {
                    for (((sum, here), &to), rate) in out.iter_mut().zip(function).zip(to.iter()).zip(rates) {
                        *sum += rate * (function[to as usize] - here);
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
                lottery.bends.iter().for_each(|(_, slot)| weights.arrays[*slot].clear());
                weights.cells.clone_from(&lottery.starts);
                lottery.brackets.iter().for_each(|bracket| bracket.add_offsets(frame, &mut weights.cells));
            }
        }
    }

    pub fn operator<'a>(&'a self, weights: &'a Weights) -> Result<Operator<'a>, Error> {
        let flow = self
            .stages
            .iter()
            .find_map(|stage| if let Stage::Flow(flow) = stage { Some(flow) } else { None });
        let factor = flow.map(|flow| flow.factor(weights, 1.0)).transpose()?;
        Ok(Operator { stages: &self.stages, weights, factor })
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
