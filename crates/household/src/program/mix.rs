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

    fn apply(&self, matrix: &[f64], steps: [usize; 2], input: &[f64], out: &mut [f64]) {
        let slab = self.size * self.stride;
        vectorised(
            #[inline(always)]
            || {
                for (input, out) in input.chunks(slab).zip(out.chunks_mut(slab)) {
                    let done = self.blocks::<BLOCK>(matrix, steps, input, out, 0);
                    let done = self.blocks::<4>(matrix, steps, input, out, done);
                    self.blocks::<1>(matrix, steps, input, out, done);
                }
            },
        );
    }

    /// Works on `N` lanes at a time from `start`, so that they stay in the cache. Returns where it stopped.
    #[inline(always)]
    fn blocks<const N: usize>(
        &self,
        matrix: &[f64],
        [down, across]: [usize; 2],
        input: &[f64],
        out: &mut [f64],
        start: usize,
    ) -> usize {
        let Mix { size, stride, .. } = *self;
        let mut at = start;
        while at + N <= stride {
            for i in 0..size {
                let out = &mut out[i * stride + at..][..N];
                let mut sums: [f64; N] = std::array::from_fn(|lane| out[lane]);
                for j in 0..size {
                    let (weight, terms) = (matrix[i * down + j * across], &input[j * stride + at..][..N]);
                    for lane in 0..N {
                        sums[lane] = weight.mul_add(terms[lane], sums[lane]);
                    }
                }
                out.copy_from_slice(&sums);
            }
            at += N;
        }
        at
    }
}
