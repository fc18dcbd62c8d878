//! One period's `K`, its transpose, and their derivatives in the weights.

use super::{Stage, Weights};
use crate::linear::{Field, Linear};
use crate::program::BandFactor;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    /// Mass forwards, by `Kᵀ`.
    Push,
    /// A function backwards, by `K`.
    Pull,
}

pub(crate) struct Operator<'a> {
    pub stages: &'a [Stage],
    pub weights: &'a Weights,
    pub(super) factor: Option<BandFactor>,
}

impl Operator<'_> {
    /// `out += Mᵀ mass` for one stage.
    pub fn spread(&self, stage: &Stage, mass: &[f64], out: &mut [f64]) {
        stage.spread(&|slot| self.weights.get(slot), &self.weights.cells, mass, out);
    }

    /// `out += M function` for one stage.
    pub fn gather(&self, stage: &Stage, function: &[f64], out: &mut [f64]) {
        stage.gather(&|slot| self.weights.get(slot), &self.weights.cells, function, out);
    }

    /// One stage, in place. An empty vector stands for zero.
    fn apply(&self, stage: &Stage, way: Way, values: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        if values.is_empty() {
            return;
        }
        if let (Stage::Flow(_), Some(factor)) = (stage, &self.factor) {
            return factor.solve(values, way == Way::Push);
        }
        scratch.clear();
        scratch.resize(values.len(), 0.0);
        match way {
            Way::Push => self.spread(stage, values, scratch),
            Way::Pull => self.gather(stage, values, scratch),
        }
        std::mem::swap(values, scratch);
    }

    /// `mass ← Kᵀ mass`.
    pub fn push(&self, mass: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.sweep(Way::Push, &[], mass, scratch, None);
    }

    /// `function ← K function`.
    pub fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.sweep(Way::Pull, &[], function, scratch, None);
    }

    /// Moves `values`, and returns for each stage what its `M` acts on: what enters it, or what leaves a flow.
    pub fn acted_on(&self, way: Way, values: &mut Vec<f64>) -> Vec<Vec<f64>> {
        let mut acted_on = vec![Vec::new(); self.stages.len()];
        self.sweep(way, &[], values, &mut Vec::new(), Some(&mut acted_on));
        acted_on
    }

    /// The product rule, for a derivative of any order. `values` passes through the stages, and each adds `dM x` for
    /// every term: a change of the weights, and for each stage the `x` that it acts on. What each `M` acts on goes
    /// to `record`. An empty vector stands for zero, but `values` is whole at the end.
    pub fn sweep(
        &self,
        way: Way,
        terms: &[(&Field, &[Vec<f64>])],
        values: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
        mut record: Option<&mut [Vec<f64>]>,
    ) {
        for step in 0..self.stages.len() {
            let at = if way == Way::Push { step } else { self.stages.len() - 1 - step };
            let (stage, cells) = (&self.stages[at], &self.weights.cells);
            let mut keep =
                |values: &Vec<f64>| record.iter_mut().for_each(|record| record[at].clone_from(values));
            if !matches!(stage, Stage::Flow(_)) {
                keep(values);
                self.apply(stage, way, values, scratch);
            }
            for (change, acted_on) in terms.iter().filter(|(change, acted_on)| {
                !acted_on[at].is_empty() && stage.any_slot(|slot| change.get(slot).is_some())
            }) {
                values.resize(self.weights.states, 0.0);
                match way {
                    Way::Push => stage.spread(&|slot| change.get(slot), cells, &acted_on[at], values),
                    Way::Pull => stage.gather(&|slot| change.get(slot), cells, &acted_on[at], values),
                }
            }
            if matches!(stage, Stage::Flow(_)) {
                self.apply(stage, way, values, scratch);
                keep(values);
            }
        }
        values.resize(self.weights.states, 0.0);
    }

    /// Adds to `field` the gradient of `Σ mass·M function` over the stages, in the weights that move.
    pub fn add_gradient(
        &self,
        masses: &[Vec<f64>],
        functions: &[Vec<f64>],
        linear: &Linear,
        field: &mut Field,
    ) {
        for ((stage, mass), function) in self.stages.iter().zip(masses).zip(functions) {
            if !mass.is_empty() && !function.is_empty() && stage.any_slot(|slot| linear.moves(slot)) {
                stage.add_gradient(&self.weights.cells, mass, function, field);
            }
        }
    }
}
