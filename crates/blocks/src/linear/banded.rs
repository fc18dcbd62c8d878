//! A T x T matrix kept as a few diagonals: the Jacobian of a formula.

use std::collections::BTreeMap;
use std::ops::Range;

use seqspace_linalg::{max_abs, vectorised};

/// Entry `(t, t + offset)` is `diagonals[offset][t]`. Entries that fall outside the matrix are zero, and no
/// diagonal is all zero.
#[derive(Clone, Debug)]
pub(crate) struct Banded {
    size: usize,
    diagonals: BTreeMap<isize, Vec<f64>>,
}

/// The rows in which a diagonal lies inside the matrix, and their columns.
fn span(size: usize, offset: isize) -> (Range<usize>, Range<usize>) {
    let cut = offset.unsigned_abs().min(size);
    if offset < 0 { (cut..size, 0..size - cut) } else { (0..size - cut, cut..size) }
}

impl Banded {
    pub fn zeros(size: usize) -> Self {
        Self { size, diagonals: BTreeMap::new() }
    }

    /// One diagonal, given by row.
    pub fn diagonal(offset: isize, mut values: Vec<f64>) -> Self {
        let size = values.len();
        let (rows, _) = span(size, offset);
        values[..rows.start].fill(0.0);
        values[rows.end..].fill(0.0);
        let mut banded = Self { size, diagonals: BTreeMap::from([(offset, values)]) };
        banded.prune();
        banded
    }

    fn prune(&mut self) {
        self.diagonals.retain(|_, values| values.iter().any(|&value| value != 0.0));
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_zero(&self) -> bool {
        self.diagonals.is_empty()
    }

    /// The main diagonal, if there is no other.
    pub fn as_diagonal(&self) -> Option<&[f64]> {
        self.diagonals.get(&0).filter(|_| self.diagonals.len() == 1).map(Vec::as_slice)
    }

    pub fn largest(&self) -> f64 {
        max_abs(&self.diagonals.values().map(|values| max_abs(values)).collect::<Vec<_>>())
    }

    /// Every `(row, column, value)` on the diagonals.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.diagonals.iter().flat_map(|(&offset, values)| {
            let (rows, columns) = span(self.size, offset);
            rows.zip(columns).map(|(row, column)| (row, column, values[row]))
        })
    }

    pub fn add(&mut self, other: &Self) {
        for (&offset, values) in &other.diagonals {
            let sum = self.diagonals.entry(offset).or_insert_with(|| vec![0.0; values.len()]);
            sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        self.prune();
    }

    /// `self += a b`.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        for (&first, left) in &a.diagonals {
            let (rows, middle) = span(self.size, first);
            for (&second, right) in &b.diagonals {
                let sum = self.diagonals.entry(first + second).or_insert_with(|| vec![0.0; left.len()]);
                let factors = left[rows.clone()].iter().zip(&right[middle.clone()]);
                sum[rows.clone()]
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(sum, (left, right))| *sum += left * right);
            }
        }
        self.prune();
    }

    /// `sum += self dense`, both stored by rows.
    pub fn add_times_dense(&self, sum: &mut [f64], dense: &[f64]) {
        let width = dense.len() / self.size;
        for (&offset, values) in &self.diagonals {
            let (rows, middle) = span(self.size, offset);
            let pairs =
                sum[rows.start * width..].chunks_mut(width).zip(dense[middle.start * width..].chunks(width));
            vectorised(
                #[inline(always)]
                || {
                    for ((sum, dense), factor) in pairs.zip(&values[rows]) {
                        sum.iter_mut().zip(dense).for_each(|(sum, entry)| *sum += factor * entry);
                    }
                },
            );
        }
    }

    /// `sum += dense self`, both stored by rows.
    pub fn add_dense_times(&self, sum: &mut [f64], dense: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (sum, dense) in sum.chunks_mut(self.size).zip(dense.chunks(self.size)) {
                    for (&offset, values) in &self.diagonals {
                        let (middle, columns) = span(self.size, offset);
                        let factors = dense[middle.clone()].iter().zip(&values[middle]);
                        sum[columns].iter_mut().zip(factors).for_each(|(sum, (a, b))| *sum += a * b);
                    }
                }
            },
        );
    }
}
