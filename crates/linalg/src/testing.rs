//! Seeded inputs and plain-loop references for the tests.

use ndarray::{Array2, ArrayView2};
use proptest::prelude::{ProptestConfig, Strategy};
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};

pub fn seeded(seed: u64) -> ProptestConfig {
    ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Numbers spread evenly over (-1, 1).
pub fn noise(len: usize, seed: u64) -> Vec<f64> {
    let mut runner = TestRunner::new(seeded(seed));
    (0..len).map(|_| (-1.0_f64..1.0).new_tree(&mut runner).unwrap().current()).collect()
}

pub fn noise_matrix(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    Array2::from_shape_vec((rows, columns), noise(rows * columns, seed)).unwrap()
}

pub fn plain_product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    Array2::from_shape_fn((a.nrows(), b.ncols()), |(i, j)| {
        (0..a.ncols()).map(|k| a[[i, k]] * b[[k, j]]).sum()
    })
}

pub fn times(a: ArrayView2<f64>, x: &[f64]) -> Vec<f64> {
    a.rows().into_iter().map(|row| row.iter().zip(x).map(|(a, x)| a * x).sum()).collect()
}

#[track_caller]
pub fn assert_close<'a>(
    a: impl IntoIterator<Item = &'a f64>,
    b: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let a = Vec::from_iter(a);
    let b = Vec::from_iter(b);
    assert_eq!(a.len(), b.len());
    for (a, b) in a.into_iter().zip(b) {
        assert!((a - b).abs() <= tolerance, "{a} is not {b}");
    }
}
