//! The kernels of [`Banded`] and [`Operator`] against those of `sprs`, down to matrices with no rows or columns.
//!
//! Entries are small whole numbers, so that every sum and product is exact.

use ndarray::{Array2, ShapeBuilder};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sprs::{CsMat, TriMat};

use super::{Banded, Operator};

/// Entries that begin with any number of zeros, up to all of them.
fn entries(count: usize) -> impl Strategy<Value = Vec<f64>> {
    let zeros = prop_oneof![Just(0), Just(count), 0..=count];
    (prop::collection::vec((-3..=3).prop_map(f64::from), count), zeros).prop_map(|(mut entries, zeros)| {
        entries[..zeros].fill(0.0);
        entries
    })
}

/// Whole diagonals, some of them outside the matrix, and single entries such as a terminal condition adds.
fn banded(size: usize) -> impl Strategy<Value = Banded> {
    let diagonals = prop::collection::vec((-6..=6isize, entries(size)), 0..4);
    let singles = prop::collection::vec((0..6usize, 0..6usize, -3..=3), 0..3);
    (diagonals, singles).prop_map(move |(diagonals, singles)| {
        let mut banded = Banded::zeros(size);
        for (row, column, value) in singles {
            if row < size && column < size {
                banded.add_entry(row, column, f64::from(value));
            }
        }
        for (offset, values) in diagonals {
            banded.add(&Banded::diagonal(offset, values));
        }
        banded
    })
}

/// Stored by rows or by columns.
fn dense(rows: usize, columns: usize) -> impl Strategy<Value = Operator> {
    (entries(rows * columns), any::<bool>()).prop_map(move |(entries, by_columns)| {
        Operator::Dense(
            Array2::from_shape_vec((rows, columns).set_f(by_columns), entries).unwrap().into_shared(),
        )
    })
}

fn operator(rows: usize, columns: usize) -> BoxedStrategy<Operator> {
    if rows != columns {
        return dense(rows, columns).boxed();
    }
    let identity = Just(Operator::diagonal(vec![1.0; rows]));
    prop_oneof![banded(rows).prop_map(Operator::Banded), dense(rows, rows), identity].boxed()
}

/// The operands of `sum + a b`, where `b` is square half of the time.
fn operands() -> impl Strategy<Value = (Option<Operator>, Operator, Operator)> {
    (0..6usize, prop::option::of(0..3usize)).prop_flat_map(|(size, width)| {
        let width = width.unwrap_or(size);
        (prop::option::of(operator(size, width)), operator(size, size), operator(size, width))
    })
}

fn sparse(operator: &Operator) -> CsMat<f64> {
    match operator {
        Operator::Banded(banded) => banded.into(),
        Operator::Dense(dense) => {
            let mut triplets = TriMat::new(dense.dim());
            for ((row, column), &value) in dense.indexed_iter() {
                triplets.add_triplet(row, column, value);
            }
            triplets.to_csr()
        }
    }
}

fn plain(matrix: &CsMat<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.shape(), |(row, column)| matrix.get(row, column).copied().unwrap_or(0.0))
}

#[test]
fn a_diagonal_is_given_by_row_and_cut_to_the_matrix() {
    let mut banded = Banded::diagonal(1, vec![1.0, 2.0, 3.0]);
    banded.add(&Banded::diagonal(-2, vec![4.0, 5.0, 6.0]));
    banded.add_entry(2, 2, 7.0);
    assert_eq!(
        plain(&CsMat::from(&banded)),
        ndarray::array![[0.0, 1.0, 0.0], [0.0, 0.0, 2.0], [6.0, 0.0, 7.0]]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1024, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn banded_sums_and_products_match_sprs((a, b) in (0..6usize).prop_flat_map(|size| (banded(size), banded(size)))) {
        let [left, right] = [&a, &b].map(CsMat::from);
        let mut sum = a.clone();
        sum.add(&b);
        prop_assert_eq!(plain(&CsMat::from(&sum)), plain(&(&left + &right)));

        let mut product = Banded::zeros(a.size());
        product.add_product(&a, &b);
        let expected = plain(&(&left * &right));
        prop_assert_eq!(product.is_zero(), expected.iter().all(|entry| *entry == 0.0));
        prop_assert_eq!(plain(&CsMat::from(&product)), expected);
    }

    #[test]
    fn products_of_any_two_kinds_match_sprs((sum, a, b) in operands()) {
        let mut expected = plain(&(&sparse(&a) * &sparse(&b)));
        if let Some(sum) = &sum {
            expected += &plain(&sparse(sum));
        }
        let found = Operator::plus_product(sum, &a, &b);
        prop_assert_eq!(found.map_or(Array2::zeros(b.shape()), Operator::into_dense), expected);
    }

    #[test]
    fn sizes_and_scaled_sums_match_sprs((_, _, operator) in operands()) {
        let expected = plain(&sparse(&operator));
        let largest = expected.fold(0.0, |largest, entry| entry.abs().max(largest));
        prop_assert_eq!(operator.largest(), largest);
        prop_assert!(operator.typical_size() <= largest);
        let mut sum = Array2::ones(operator.shape());
        operator.add_to(sum.view_mut(), -2.0);
        prop_assert_eq!(sum, 1.0 - 2.0 * expected);
    }
}
