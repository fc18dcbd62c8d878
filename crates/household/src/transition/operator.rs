//! One period's `K`, its transpose, and their derivatives in the weights.

use std::ops::Deref;
use std::sync::OnceLock;

use seqspace_linalg::Stencil;

use super::{Stage, Weights};
use crate::frame::Way;
use crate::linear::{Linear, Tangents};
use crate::program::BandFactor;

/// For each stage, what its `M` acts on: what enters it, or what leaves a flow. An empty vector stands for zero.
#[derive(Default)]
pub(crate) struct ActedOn {
    vectors: Vec<Vec<f64>>,
    /// The lottery as a map of its shares.
    stencil: Option<OnceLock<Stencil>>,
}

impl ActedOn {
    /// Prepares for many changes of the weights, which must all go the way that these vectors came.
    pub fn repeated(self) -> Self {
        Self { stencil: Some(OnceLock::new()), ..self }
    }
}

impl Deref for ActedOn {
    type Target = [Vec<f64>];

    fn deref(&self) -> &[Vec<f64>] {
        &self.vectors
    }
}

/// One period's `K`, ready to be applied.
pub(crate) struct Operator<'a> {
    pub stages: &'a [Stage],
    pub weights: &'a Weights,
    pub(super) factor: Option<BandFactor>,
    /// The lottery, for each way.
    pub(super) stencils: Option<[OnceLock<Stencil>; 2]>,
}

impl Operator<'_> {
    /// Prepares for many uses. That costs as much as ten, and makes each several times as fast.
    pub fn repeated(self) -> Self {
        Self { stencils: Some(Default::default()), ..self }
    }

    /// `out += Mᵀ mass` for one stage.
    pub fn spread(&self, stage: &Stage, mass: &[f64], out: &mut [f64]) {
        stage.add(Way::Push, &|slot| self.weights.get(slot), &self.weights.cells, mass, out);
    }

    /// `out += M function` for one stage.
    pub fn gather(&self, stage: &Stage, function: &[f64], out: &mut [f64]) {
        stage.add(Way::Pull, &|slot| self.weights.get(slot), &self.weights.cells, function, out);
    }

    /// One stage, in place. An empty vector stands for zero.
    fn apply(&self, stage: &Stage, way: Way, values: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        if values.is_empty() {
            return;
        }
        if let (Stage::Flow(_), Some(factor)) = (stage, &self.factor) {
            return factor.solve(values, way == Way::Push);
        }
        let weights = &|slot| self.weights.get(slot);
        let cells = &self.weights.cells;
        scratch.resize(values.len(), 0.0);
        match (stage, &self.stencils) {
            (Stage::Chain(mix), _) => mix.set(way, &self.weights.arrays[mix.matrix], values, scratch),
            (Stage::Lottery(lottery), Some(stencils)) => {
                let build = || lottery.of_values(way, weights, cells, values.len());
                stencils[way as usize].get_or_init(build).apply(&[values], scratch, false);
            }
            _ => {
                scratch.fill(0.0);
                stage.add(way, weights, cells, values, scratch);
            }
        }
        std::mem::swap(values, scratch);
    }

    /// `values += dM x` for the stage at this position.
    fn add_change(
        &self,
        way: Way,
        at: usize,
        (change, acted_on): (&Tangents, &ActedOn),
        values: &mut Vec<f64>,
    ) {
        let stage = &self.stages[at];
        let cells = &self.weights.cells;
        let weights = &|slot| change.get(slot);
        let Some(x) =
            acted_on.get(at).filter(|x| !x.is_empty() && stage.any_slot(|it| weights(it).is_some()))
        else {
            return;
        };
        values.resize(self.weights.states, 0.0);
        if let (Stage::Lottery(lottery), Some(stencil)) = (stage, &acted_on.stencil) {
            let shares = change.all(lottery.corners.iter().map(|(_, slot)| *slot));
            stencil.get_or_init(|| lottery.of_shares(way, cells, x)).apply(&shares, values, true);
            lottery.add_second_order(way, weights, cells, x, values);
        } else {
            stage.add(way, weights, cells, x, values);
        }
    }

    /// `mass ← Kᵀ mass`.
    pub fn push(&self, mass: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.sweep(Way::Push, &[], mass, scratch, None);
    }

    /// `function ← K function`.
    pub fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.sweep(Way::Pull, &[], function, scratch, None);
    }

    /// Moves `values`, and records them on the way.
    pub fn acted_on(&self, way: Way, values: &mut Vec<f64>) -> ActedOn {
        let mut acted_on = ActedOn::default();
        self.sweep(way, &[], values, &mut Vec::new(), Some(&mut acted_on));
        acted_on
    }

    /// The product rule, for a derivative of any order. `values` passes through the stages, and each adds `dM x` for
    /// every term: a change of the weights, and for each stage the `x` that it acts on. What each `M` acts on goes
    /// to `record`. An empty vector stands for zero, but `values` is whole at the end.
    pub fn sweep(
        &self,
        way: Way,
        terms: &[(&Tangents, &ActedOn)],
        values: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
        mut record: Option<&mut ActedOn>,
    ) {
        if let Some(record) = &mut record {
            record.vectors.resize(self.stages.len(), Vec::new());
        }
        for step in 0..self.stages.len() {
            let at = if way == Way::Push { step } else { self.stages.len() - 1 - step };
            let stage = &self.stages[at];
            let mut keep = |values: &Vec<f64>| {
                if let Some(record) = &mut record {
                    record.vectors[at].clone_from(values);
                }
            };
            // `d(M x) = M dx + dM x`, but a flow gives `y = (I - M)⁻¹ x`, and `dy = (I - M)⁻¹ (dx + dM y)`.
            if !matches!(stage, Stage::Flow(_)) {
                keep(values);
                self.apply(stage, way, values, scratch);
            }
            for term in terms.iter() {
                self.add_change(way, at, *term, values);
            }
            if matches!(stage, Stage::Flow(_)) {
                self.apply(stage, way, values, scratch);
                keep(values);
            }
        }
        values.resize(self.weights.states, 0.0);
    }

    /// The states that `masses` can reach in a period, however the weights that move change.
    pub fn reach(&self, masses: &ActedOn, linear: &Linear) -> Vec<bool> {
        let is_fixed_chain = |stage: &Stage| matches!(stage, Stage::Chain(mix) if !linear.moves(mix.matrix));
        let states = self.weights.states;
        let mut scratch = Vec::new();
        let (lottery, chains) = match self.stages {
            [Stage::Lottery(lottery), chains @ ..] if chains.iter().all(is_fixed_chain) => (lottery, chains),
            _ => return vec![true; states],
        };
        let mut reached = vec![0.0; states];
        for (offset, _) in &lottery.corners {
            for (_, from, to) in lottery.links(&self.weights.cells, *offset as isize, states) {
                reached[to] += f64::from(masses[0][from] != 0.0);
            }
        }
        for chain in chains.iter() {
            self.apply(chain, Way::Push, &mut reached, &mut scratch);
        }
        reached.into_iter().map(|paths| paths != 0.0).collect()
    }

    /// Adds to `cotangents` the gradient of `Σ mass·M function` over the stages, in the weights that move.
    pub fn add_gradient(
        &self,
        masses: &[Vec<f64>],
        functions: &[Vec<f64>],
        linear: &Linear,
        cotangents: &mut Tangents,
    ) {
        for ((stage, mass), function) in self.stages.iter().zip(masses).zip(functions) {
            if !mass.is_empty() && !function.is_empty() && stage.any_slot(|slot| linear.moves(slot)) {
                stage.add_gradient(&self.weights.cells, mass, function, cotangents);
            }
        }
    }
}
