//! A block of a stacked system: banded for as long as it can be, and dense after that.

use std::borrow::Cow;

use ndarray::{ArcArray2, Array2, ArrayView1, ArrayViewMut2, s};
use seqspace_linalg::{add_product, axpy, max_abs};

use super::Banded;
use crate::graph::Var;

/// How each variable moves, with one column per experiment. `None` is not at all.
pub(crate) type Moves = Vec<Option<Operator>>;

/// `d var = sum of operator * d operand`.
pub(super) type Equation = (Var, Vec<(Var, Operator)>);

/// A matrix with T rows. A dense one may have any number of columns, and its clones share their entries.
#[derive(Clone, Debug)]
pub(crate) enum Operator {
    Banded(Banded),
    Dense(ArcArray2<f64>),
}

impl Operator {
    pub fn diagonal(values: Vec<f64>) -> Self {
        Self::Banded(Banded::diagonal(0, values))
    }

    /// A path, as one column.
    pub fn column(values: &[f64]) -> Self {
        Self::Dense(ArcArray2::from_shape_fn((values.len(), 1), |(date, _)| values[date]))
    }

    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Banded(banded) => (banded.size(), banded.size()),
            Self::Dense(dense) => dense.dim(),
        }
    }

    pub fn as_banded(&self) -> Option<&Banded> {
        if let Self::Banded(banded) = self { Some(banded) } else { None }
    }

    /// The largest absolute entry; NaN if any is.
    pub fn largest(&self) -> f64 {
        match self {
            Self::Banded(banded) => banded.largest(),
            Self::Dense(dense) => {
                dense.as_slice_memory_order().map_or_else(|| max_abs(&dense.flatten().to_vec()), max_abs)
            }
        }
    }

    /// A cheap lower bound on [`Self::largest`]. A Jacobian's rows are nearly shifts of each other, so three tell.
    pub fn typical_size(&self) -> f64 {
        let Self::Dense(dense) = self else { return self.largest() };
        if dense.is_empty() {
            return 0.0;
        }
        let rows = [0, dense.nrows() / 2, dense.nrows() - 1];
        max_abs(&rows.map(|row| max_abs(&dense.row(row).to_vec())))
    }

    /// `sum += scale * self`.
    pub fn add_to(&self, mut sum: ArrayViewMut2<f64>, scale: f64) {
        match self {
            Self::Banded(banded) => {
                for (offset, first, values) in banded.diagonals() {
                    for (row, value) in (first..).zip(values) {
                        sum[[row, row.wrapping_add_signed(offset)]] += scale * value;
                    }
                }
            }
            Self::Dense(dense) => sum.scaled_add(scale, dense),
        }
    }

    /// `sum += self * path`. Zeros at the end of the path cost nothing.
    pub fn add_times_path(&self, sum: &mut [f64], path: &[f64]) {
        match self {
            Self::Banded(banded) => banded.add_times_dense(sum, path),
            Self::Dense(dense) => {
                let dates = path.iter().rposition(|entry| *entry != 0.0).map_or(0, |last| last + 1);
                let image = dense.slice(s![.., ..dates]).dot(&ArrayView1::from(&path[..dates]));
                axpy(sum, 1.0, &image.to_vec());
            }
        }
    }

    pub fn into_dense(self) -> Array2<f64> {
        match self {
            Self::Dense(dense) => dense.into_owned(),
            banded => {
                let mut dense = zeros(banded.shape());
                banded.add_to(dense.view_mut(), 1.0);
                dense
            }
        }
    }

    /// The entries of one column.
    pub fn into_path(self) -> Vec<f64> {
        self.into_dense().into_iter().collect()
    }

    /// `sum + a b`, where `None` is zero.
    pub fn plus_product(sum: Option<Self>, a: &Self, b: &Self) -> Option<Self> {
        let shape = (a.shape().0, b.shape().1);
        let dense = |sum: Option<Self>, add: &dyn Fn(ArrayViewMut2<f64>)| {
            let mut sum = sum.map_or_else(|| zeros(shape), Self::into_dense);
            add(sum.view_mut());
            Some(Self::Dense(sum.into_shared()))
        };
        match (sum, a, b) {
            (sum @ Some(Self::Dense(_)), Self::Banded(a), Self::Banded(b)) => {
                let mut product = Banded::zeros(shape.0);
                product.add_product(a, b);
                let product = Self::Banded(product);
                dense(sum, &|sum| product.add_to(sum, 1.0))
            }
            (sum, Self::Banded(a), Self::Banded(b)) => {
                let mut sum = if let Some(Self::Banded(sum)) = sum { sum } else { Banded::zeros(shape.0) };
                sum.add_product(a, b);
                (!sum.is_zero()).then_some(Self::Banded(sum))
            }
            (None, Self::Banded(identity), other) | (None, other, Self::Banded(identity))
                if is_identity(identity) =>
            {
                Some(other.clone())
            }
            (sum, Self::Banded(a), Self::Dense(b)) => {
                dense(sum, &|sum| by_rows(sum, b, |sum, b| a.add_times_dense(sum, b)))
            }
            (sum, Self::Dense(a), Self::Banded(b)) => {
                dense(sum, &|sum| by_rows(sum, a, |sum, a| b.add_dense_times(sum, a)))
            }
            (sum, Self::Dense(a), Self::Dense(b)) => {
                dense(sum, &|sum| add_product(sum, 1.0, a.view(), b.view()))
            }
        }
    }

    /// `sum += a b`, where `None` is zero.
    pub fn accumulate(sum: &mut Option<Self>, a: &Self, b: &Self) {
        *sum = Self::plus_product(sum.take(), a, b);
    }
}

/// `start + sum of term * move`.
pub(super) fn apply(start: Option<Operator>, terms: &[(Var, Operator)], moves: &Moves) -> Option<Operator> {
    let moving = terms.iter().filter_map(|(var, term)| Some((term, moves[*var].as_ref()?)));
    moving.fold(start, |sum, (term, moved)| Operator::plus_product(sum, term, moved))
}

/// About how large `sum of term * move` would be if nothing cancelled, given the `sizes` of the moves.
pub(super) fn size_of_terms(terms: &[(Var, Operator)], sizes: &[f64]) -> f64 {
    let moving = terms.iter().filter(|(var, _)| sizes[*var] != 0.0);
    moving.map(|(var, term)| term.typical_size() * sizes[*var]).sum()
}

/// Numbers between 1 and 2 with no pattern that a model would share.
pub(crate) fn irregular(count: usize) -> Vec<f64> {
    (0..count).map(|index| 1.0 + ((index as f64).powi(2) * 0.754_877_666).fract()).collect()
}

fn is_identity(banded: &Banded) -> bool {
    banded.as_diagonal().is_some_and(|values| values.iter().all(|&value| value == 1.0))
}

/// A zero matrix that has been written to. Adding to fresh memory faults each page twice: to read, then to write.
pub(super) fn zeros(shape: (usize, usize)) -> Array2<f64> {
    let mut entries = std::hint::black_box(Vec::with_capacity(shape.0 * shape.1));
    entries.resize(shape.0 * shape.1, 0.0);
    Array2::from_shape_vec(shape, entries).expect("there is an entry for each place")
}

/// Runs `work` on the entries of both matrices, row after row, whatever their layout in memory.
fn by_rows(mut sum: ArrayViewMut2<f64>, dense: &ArcArray2<f64>, work: impl Fn(&mut [f64], &[f64])) {
    let dense = dense.as_slice().map_or_else(|| Cow::Owned(dense.iter().copied().collect()), Cow::Borrowed);
    if let Some(entries) = sum.as_slice_mut() {
        work(entries, &dense);
    } else {
        let mut entries: Vec<f64> = sum.iter().copied().collect();
        work(&mut entries, &dense);
        for (sum, entry) in sum.iter_mut().zip(entries) {
            *sum = entry;
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::ShapeBuilder;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SIZE: usize = 5;

    /// Small whole numbers, so that every product is exact.
    fn entries(count: usize) -> impl Strategy<Value = Vec<f64>> {
        prop::collection::vec((-3..=3).prop_map(f64::from), count)
    }

    fn operator() -> impl Strategy<Value = Operator> {
        let banded = prop::collection::vec((-6..=6isize, entries(SIZE)), 0..4).prop_map(|diagonals| {
            let mut banded = Banded::zeros(SIZE);
            for (offset, values) in diagonals {
                banded.add(&Banded::diagonal(offset, values));
            }
            Operator::Banded(banded)
        });
        let dense = (entries(SIZE * SIZE), any::<bool>()).prop_map(|(entries, by_columns)| {
            Operator::Dense(ArcArray2::from_shape_vec((SIZE, SIZE).set_f(by_columns), entries).unwrap())
        });
        prop_oneof![banded, dense, Just(Operator::diagonal(vec![1.0; SIZE]))]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn products_match_plain_matrices(sum in prop::option::of(operator()), a in operator(), b in operator()) {
            let plain = |operator: Option<Operator>| operator.map_or(Array2::zeros((SIZE, SIZE)), Operator::into_dense);
            let expected = plain(sum.clone()) + a.clone().into_dense().dot(&b.clone().into_dense());
            prop_assert_eq!(plain(Operator::plus_product(sum, &a, &b)), expected);
        }
    }
}
