//! The linear step: a square matrix applied along one axis, which is a Kronecker product with identities.

use seqspace_linalg::{dot, vectorised};

use crate::arrays::Slot;
use crate::shape::{Axes, Axis, Shape};

/// How many sums are kept in registers at once.
const BLOCK: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mix {
    pub matrix: Slot,
    /// The length of the axis.
    pub size: usize,
    /// The distance between neighbours along it.
    stride: usize,
}

impl Mix {
    pub fn new(axes: &Axes, shape: Shape, axis: Axis, matrix: Slot) -> Mix {
        Mix { matrix, size: axes.lens[axis], stride: axes.stride(shape, axis) }
    }

    /// `out[i] += Σ_j matrix[i, j] values[j]`.
    pub fn pull(&self, matrix: &[f64], values: &[f64], out: &mut [f64]) {
        self.apply(matrix, [self.size, 1], values, out);
    }

    /// `out[j] += Σ_i matrix[i, j] mass[i]`.
    pub fn push(&self, matrix: &[f64], mass: &[f64], out: &mut [f64]) {
        self.apply(matrix, [1, self.size], mass, out);
    }

    /// Adds the gradient of `mass · pull(matrix, values)` with respect to the matrix.
    pub fn add_gradient(&self, mass: &[f64], values: &[f64], gradient: &mut [f64]) {
        let slab = self.size * self.stride;
        for (mass, values) in mass.chunks(slab).zip(values.chunks(slab)) {
            for (mass, row) in mass.chunks(self.stride).zip(gradient.chunks_mut(self.size)) {
                row.iter_mut()
                    .zip(values.chunks(self.stride))
                    .for_each(|(sum, values)| *sum += dot(mass, values));
            }
        }
    }

    fn apply(&self, matrix: &[f64], [down, across]: [usize; 2], input: &[f64], out: &mut [f64]) {
        let Mix { size, stride, .. } = *self;
        vectorised(
            #[inline(always)]
            || {
                for (input, out) in input.chunks(size * stride).zip(out.chunks_mut(size * stride)) {
                    for (i, out) in out.chunks_mut(stride).enumerate() {
                        let row = &matrix[i * down..];
                        let done = blocks::<BLOCK>(row, across, input, stride, out, 0);
                        let done = blocks::<4>(row, across, input, stride, out, done);
                        blocks::<1>(row, across, input, stride, out, done);
                    }
                }
            },
        );
    }
}

/// Adds one row's weighted sum to `out`, `N` entries at a time from `start`. Returns where it stopped.
#[inline(always)]
fn blocks<const N: usize>(
    row: &[f64],
    across: usize,
    input: &[f64],
    stride: usize,
    out: &mut [f64],
    start: usize,
) -> usize {
    let mut at = start;
    let size = input.len() / stride;
    for block in out[start..].as_chunks_mut::<N>().0 {
        let mut sums = *block;
        for j in 0..size {
            let (weight, terms) = (row[j * across], &input[j * stride + at..][..N]);
            for lane in 0..N {
                sums[lane] = weight.mul_add(terms[lane], sums[lane]);
            }
        }
        *block = sums;
        at += N;
    }
    at
}
