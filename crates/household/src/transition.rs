//! How the distribution moves: `K` as a product of stages, each built on a matrix `M` that is linear in
//! weights which the period's program computes. A lottery or a chain is `M`; a flow is `(I - M)⁻¹`.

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
    #[inline(always)]
    fn spread(&self, weights: Lookup, cells: &[u32], mass: &[f64], out: &mut [f64]) {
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
    fn slots(&self) -> Vec<Slot> {
        match self {
            Self::Lottery(lottery) => lottery.corners.iter().map(|(_, slot)| *slot).collect(),
            Self::Flow(flow) => flow.neighbours.iter().map(|(_, slot)| *slot).collect(),
            Self::Chain(mix) => vec![mix.matrix],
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
}

/// All that the transition needs from one period's frame.
#[derive(Clone, Debug, Default)]
pub(crate) struct Weights {
    /// By slot; empty where the slot is not a weight.
    arrays: Vec<Vec<f64>>,
    /// The first corner of each of the lottery's cells.
    cells: Vec<u32>,
}

impl Transition {
    /// The arrays that hold the weights.
    pub fn slots(&self) -> Vec<Slot> {
        self.stages.iter().flat_map(Stage::slots).collect()
    }

    /// Copies a period's weights, reusing the memory of `weights`.
    pub fn capture(&self, frame: &Frame, weights: &mut Weights) {
        for stage in &self.stages {
            for slot in stage.slots() {
                weights.arrays.resize(weights.arrays.len().max(slot + 1), Vec::new());
                weights.arrays[slot].clone_from(&frame.arrays[slot]);
            }
            if let Stage::Lottery(lottery) = stage {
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

/// One period's `K`.
pub(crate) struct Operator<'a> {
    pub stages: &'a [Stage],
    pub weights: &'a Weights,
    factor: Option<BandFactor>,
}

impl Operator<'_> {
    /// `out += Mᵀ mass` for one stage.
    pub fn spread(&self, stage: &Stage, mass: &[f64], out: &mut [f64]) {
        stage.spread(&|slot| Some(&self.weights.arrays[slot]), &self.weights.cells, mass, out);
    }

    /// One stage of `Kᵀ` if `forward`, else of `K`, in place.
    fn apply(&self, stage: &Stage, forward: bool, values: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        if let (Stage::Flow(_), Some(factor)) = (stage, &self.factor) {
            return factor.solve(values, forward);
        }
        scratch.clear();
        scratch.resize(values.len(), 0.0);
        if forward {
            self.spread(stage, values, scratch);
        } else {
            stage.gather(&|slot| Some(&self.weights.arrays[slot]), &self.weights.cells, values, scratch);
        }
        std::mem::swap(values, scratch);
    }

    /// `mass ← Kᵀ mass`.
    pub fn push(&self, mass: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.stages.iter().for_each(|stage| self.apply(stage, true, mass, scratch));
    }

    /// `function ← K function`.
    pub fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.stages.iter().rev().for_each(|stage| self.apply(stage, false, function, scratch));
    }

    /// For each stage, the mass that its `M` acts on: what enters it, or what leaves a flow.
    pub fn masses(&self, mass: &[f64]) -> Vec<Vec<f64>> {
        let (mut mass, mut scratch) = (mass.to_vec(), Vec::new());
        let acted_on = |stage| {
            let entering = mass.clone();
            self.apply(stage, true, &mut mass, &mut scratch);
            if matches!(stage, Stage::Flow(_)) { mass.clone() } else { entering }
        };
        self.stages.iter().map(acted_on).collect()
    }

    /// Writes `dKᵀ D` to `moved`, given the [masses](Self::masses) of `D` and the tangents of the weights.
    pub fn push_tangent(
        &self,
        masses: &[Vec<f64>],
        tangent: &Field,
        moved: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) {
        moved.fill(0.0);
        for (position, (stage, mass)) in self.stages.iter().zip(masses).enumerate() {
            let implicit = matches!(stage, Stage::Flow(_));
            if !implicit && position > 0 {
                self.apply(stage, true, moved, scratch);
            }
            stage.spread(&|slot| tangent.get(slot), &self.weights.cells, mass, moved);
            if implicit {
                self.apply(stage, true, moved, scratch);
            }
        }
    }
}
