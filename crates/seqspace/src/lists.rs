//! Small questions about lists and arrays.

use std::hash::Hash;

use indexmap::IndexSet;
use ndarray::{ArrayView, Dimension};

/// The first of each, in order.
pub(crate) fn distinct<T: Hash + Eq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    IndexSet::<T>::from_iter(items).into_iter().collect()
}

/// The largest absolute entry.
pub(crate) fn peak<D: Dimension>(array: ArrayView<f64, D>) -> f64 {
    seqspace_linalg::max_abs(
        array.as_standard_layout().as_slice().expect("an array in standard layout is one slice"),
    )
}
