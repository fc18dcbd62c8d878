//! The transition as sparse matrices: a plain form, to read it or to check its kernels against.

use sprs::{CsMat, TriMat};

use super::{Stage, Transition, Weights};

/// One factor of `K`, by its matrix `M` in compressed rows. The row is the state that households leave.
#[derive(Clone, Debug)]
pub enum SparseStage {
    /// A lottery or a chain, whose factor is `M`.
    Explicit(CsMat<f64>),
    /// An implicit step in continuous time, whose factor is `(I - M)⁻¹`. `M` is the generator times the time step.
    Implicit(CsMat<f64>),
}

impl Transition {
    /// The factors of `K` from left to right, which is the order in which mass passes through them.
    pub fn to_sparse(&self, weights: &Weights) -> Vec<SparseStage> {
        let sparse = |stage: &Stage| match stage {
            Stage::Flow(_) => SparseStage::Implicit(stage.matrix(weights)),
            Stage::Lottery(_) | Stage::Chain(_) => SparseStage::Explicit(stage.matrix(weights)),
        };
        self.stages.iter().map(sparse).collect()
    }
}

impl Stage {
    /// `M`. Triplets in one place add up.
    fn matrix(&self, weights: &Weights) -> CsMat<f64> {
        let states = weights.states;
        let mut triplets = TriMat::new((states, states));
        match self {
            Self::Lottery(lottery) => {
                for &(offset, shares) in &lottery.corners {
                    for (point, from, to) in lottery.links(&weights.cells, offset as isize, states) {
                        triplets.add_triplet(from, to, weights.arrays[shares][point]);
                    }
                }
            }
            Self::Flow(flow) => {
                for (targets, rates) in &flow.neighbours {
                    for (from, (&to, &rate)) in targets.iter().zip(&weights.arrays[*rates]).enumerate() {
                        triplets.add_triplet(from, to as usize, rate);
                        triplets.add_triplet(from, from, -rate);
                    }
                }
            }
            Self::Chain(mix) => {
                for from in 0..states {
                    let row = from / mix.stride % mix.size;
                    let first = from - row * mix.stride;
                    let chances = &weights.arrays[mix.matrix][row * mix.size..][..mix.size];
                    for (column, &chance) in chances.iter().enumerate() {
                        triplets.add_triplet(from, first + column * mix.stride, chance);
                    }
                }
            }
        }
        triplets.to_csr()
    }
}
