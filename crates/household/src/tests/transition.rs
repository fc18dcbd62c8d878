//! The transition's kernels against the products of `sprs`.

use sprs::CsMatView;

use super::examples::ALL;
use super::{assert_close, noise};
use crate::SparseStage;
use crate::frame::Way;
use crate::transition::Transition;

/// `M x`, or `Mᵀ x` for a push.
fn product(matrix: CsMatView<f64>, way: Way, x: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; x.len()];
    match way {
        Way::Pull => sprs::prod::mul_acc_mat_vec_csr(matrix, x, &mut out[..]),
        Way::Push => sprs::prod::mul_acc_mat_vec_csc(matrix.transpose_view(), x, &mut out[..]),
    }
    out
}

#[test]
fn each_stage_moves_mass_and_functions_as_its_sparse_matrix_does() {
    for example in ALL {
        let (mut household, stationary) = example.solve();
        let states = household.states();
        let matrices = household.sparse_transition(&stationary);
        let stages = std::mem::take(&mut household.layout.transition.stages);
        assert_eq!(matrices.len(), stages.len());
        let x: Vec<f64> = std::iter::repeat_with(noise(7)).take(states).collect();
        for (stage, sparse) in stages.into_iter().zip(&matrices) {
            let alone = Transition { stages: vec![stage], states };
            let once = alone.operator(&stationary.weights).unwrap();
            let repeated = alone.operator(&stationary.weights).unwrap().repeated();
            for operator in [once, repeated] {
                for way in [Way::Push, Way::Pull] {
                    let mut moved = x.clone();
                    operator.sweep(way, &[], &mut moved, &mut Vec::new(), None);
                    match sparse {
                        SparseStage::Explicit(matrix) => {
                            assert_close(example.name, &moved, &product(matrix.view(), way, &x), 1e-14);
                        }
                        SparseStage::Implicit(matrix) => {
                            let change = product(matrix.view(), way, &moved);
                            let before: Vec<f64> =
                                moved.iter().zip(change).map(|(y, change)| y - change).collect();
                            assert_close(example.name, &before, &x, 1e-12);
                        }
                    }
                }
            }
        }
    }
}

#[test]
fn every_stage_keeps_mass() {
    for example in ALL {
        let (household, stationary) = example.solve();
        let ones = vec![1.0; household.states()];
        for stage in household.sparse_transition(&stationary) {
            let (matrix, total) = match stage {
                SparseStage::Explicit(matrix) => (matrix, 1.0),
                SparseStage::Implicit(matrix) => (matrix, 0.0),
            };
            let sums = product(matrix.view(), Way::Pull, &ones);
            assert!(sums.iter().all(|sum| (sum - total).abs() < 1e-12), "{}", example.name);
        }
    }
}
