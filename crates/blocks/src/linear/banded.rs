//! A T x T matrix kept as a few diagonals: the Jacobian of a formula.

use std::collections::BTreeMap;
use std::ops::Range;

use seqspace_linalg::{count_moved, max_abs, vectorised};
use sprs::{CsMat, TriMat};

/// Entry `(t, t + offset)` is in row `t` of `diagonals[offset]`. No diagonal is all zero or leaves the matrix.
#[derive(Clone, Debug)]
pub(crate) struct Banded {
    size: usize,
    diagonals: BTreeMap<isize, Diagonal>,
}

/// The entries in some consecutive rows. A terminal condition fills only the last few.
#[derive(Clone, Debug, Default)]
struct Diagonal {
    first: usize,
    values: Vec<f64>,
}

impl Diagonal {
    fn rows(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }

    fn at(&self, rows: Range<usize>) -> &[f64] {
        &self.values[rows.start - self.first..rows.end - self.first]
    }

    /// The entries in `rows`, which are added as zeros if need be.
    fn grown(&mut self, rows: Range<usize>) -> &mut [f64] {
        if self.values.is_empty() {
            self.first = rows.start;
        }
        self.values.splice(..0, std::iter::repeat_n(0.0, self.first.saturating_sub(rows.start)));
        self.first = self.first.min(rows.start);
        self.values.resize(self.values.len().max(rows.end - self.first), 0.0);
        &mut self.values[rows.start - self.first..rows.end - self.first]
    }
}

fn moved(rows: Range<usize>, by: isize) -> Range<usize> {
    rows.start.saturating_add_signed(by)..rows.end.saturating_add_signed(by)
}

fn overlap(a: Range<usize>, b: Range<usize>) -> Option<Range<usize>> {
    Some(a.start.max(b.start)..a.end.min(b.end)).filter(|both| !both.is_empty())
}

impl Banded {
    pub fn zeros(size: usize) -> Self {
        Self { size, diagonals: BTreeMap::new() }
    }

    /// One diagonal, given by row. What falls outside the matrix is dropped.
    pub fn diagonal(offset: isize, values: Vec<f64>) -> Self {
        let mut banded = Self::zeros(values.len());
        if let Some(rows) = overlap(0..banded.size, moved(0..banded.size, -offset)) {
            banded.diagonals.insert(offset, Diagonal { first: rows.start, values: values[rows].to_vec() });
        }
        banded.prune();
        banded
    }

    pub fn add_entry(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            self.diagonals.entry(column as isize - row as isize).or_default().grown(row..row + 1)[0] += value;
        }
    }

    fn prune(&mut self) {
        self.diagonals.retain(|_, diagonal| diagonal.values.iter().any(|&value| value != 0.0));
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_zero(&self) -> bool {
        self.diagonals.is_empty()
    }

    /// The main diagonal, if it is whole and there is no other.
    pub fn as_diagonal(&self) -> Option<&[f64]> {
        let main = &self.diagonals.get(&0)?.values;
        (self.diagonals.len() == 1 && main.len() == self.size).then_some(main)
    }

    pub fn largest(&self) -> f64 {
        max_abs(&self.diagonals.values().map(|diagonal| max_abs(&diagonal.values)).collect::<Vec<_>>())
    }

    /// Each diagonal's offset, first row and entries.
    pub fn diagonals(&self) -> impl Iterator<Item = (isize, usize, &[f64])> {
        self.diagonals.iter().map(|(&offset, diagonal)| (offset, diagonal.first, diagonal.values.as_slice()))
    }

    /// Every `(row, column, value)` on the diagonals.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.diagonals().flat_map(|(offset, first, values)| {
            (first..).zip(values).map(move |(row, &value)| (row, row.wrapping_add_signed(offset), value))
        })
    }

    pub fn add(&mut self, other: &Self) {
        for (&offset, diagonal) in &other.diagonals {
            let sum = self.diagonals.entry(offset).or_default().grown(diagonal.rows());
            for (sum, value) in sum.iter_mut().zip(&diagonal.values) {
                *sum += value;
            }
        }
        self.prune();
    }

    /// `self += a b`.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        for (&first, left) in &a.diagonals {
            for (&second, right) in &b.diagonals {
                let Some(middle) = overlap(moved(left.rows(), first), right.rows()) else { continue };
                let rows = moved(middle.clone(), -first);
                let factors = left.at(rows.clone()).iter().zip(right.at(middle));
                let sum = self.diagonals.entry(first + second).or_default().grown(rows);
                for (sum, (left, right)) in sum.iter_mut().zip(factors) {
                    *sum += left * right;
                }
            }
        }
        self.prune();
    }

    /// `sum += self dense`, both stored by rows.
    pub fn add_times_dense(&self, sum: &mut [f64], dense: &[f64]) {
        if dense.is_empty() {
            return;
        }
        let width = dense.len() / self.size;
        for (&offset, Diagonal { first, values }) in &self.diagonals {
            count_moved(3 * values.len() * width);
            let middle = first.wrapping_add_signed(offset);
            if width == 1 {
                let terms = values.iter().zip(&dense[middle..]);
                for (sum, (factor, entry)) in sum[*first..].iter_mut().zip(terms) {
                    *sum += factor * entry;
                }
                continue;
            }
            let pairs = sum[first * width..].chunks_mut(width).zip(dense[middle * width..].chunks(width));
            vectorised(
                #[inline(always)]
                || {
                    for ((sum, dense), factor) in pairs.zip(values) {
                        for (sum, entry) in sum.iter_mut().zip(dense) {
                            *sum += factor * entry;
                        }
                    }
                },
            );
        }
    }

    /// `sum += dense self`, both stored by rows.
    pub fn add_dense_times(&self, sum: &mut [f64], dense: &[f64]) {
        if dense.is_empty() {
            return;
        }
        count_moved(3 * dense.len());
        vectorised(
            #[inline(always)]
            || {
                for (sum, dense) in sum.chunks_mut(self.size).zip(dense.chunks(self.size)) {
                    for (&offset, Diagonal { first, values }) in &self.diagonals {
                        let factors = dense[*first..].iter().zip(values);
                        let sums = sum[first.wrapping_add_signed(offset)..].iter_mut();
                        for (sum, (a, b)) in sums.zip(factors) {
                            *sum += a * b;
                        }
                    }
                }
            },
        );
    }
}

impl From<&Banded> for CsMat<f64> {
    /// Stored by rows. Zeros within a diagonal stay in the pattern.
    fn from(banded: &Banded) -> Self {
        let mut triplets = TriMat::new((banded.size, banded.size));
        for (row, column, value) in banded.entries() {
            triplets.add_triplet(row, column, value);
        }
        triplets.to_csr()
    }
}
