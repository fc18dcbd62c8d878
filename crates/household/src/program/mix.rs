//! The linear step: a square matrix applied along one axis, which is a Kronecker product with identities.

use seqspace_linalg::{count_moved, dot, vectorised};

use super::{has_fma, multiply_add};
use crate::arrays::{Axes, Axis, Shape, Slot};
use crate::frame::Way;

/// How many rows of the result are summed at once.
const ROWS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mix {
    pub matrix: Slot,
    /// The length of the axis.
    pub size: usize,
    /// The distance between neighbours along it.
    pub stride: usize,
}

impl Mix {
    pub fn new(axes: &Axes, shape: Shape, axis: Axis, matrix: Slot) -> Mix {
        Mix { matrix, size: axes.lens[axis], stride: axes.stride(shape, axis) }
    }

    /// `out[i] += Σ_j matrix[i, j] values[j]`.
    pub fn pull(&self, matrix: &[f64], values: &[f64], out: &mut [f64]) {
        self.apply::<true>(Way::Pull, matrix, values, out);
    }

    /// `out[j] += Σ_i matrix[i, j] mass[i]`.
    pub fn push(&self, matrix: &[f64], mass: &[f64], out: &mut [f64]) {
        self.apply::<true>(Way::Push, matrix, mass, out);
    }

    /// Either product, in place of what `out` holds.
    pub fn set(&self, way: Way, matrix: &[f64], values: &[f64], out: &mut [f64]) {
        self.apply::<false>(way, matrix, values, out);
    }

    /// Adds the gradient of `mass · pull(matrix, values)` with respect to the matrix.
    pub fn add_gradient(&self, mass: &[f64], values: &[f64], gradient: &mut [f64]) {
        let slab = self.size * self.stride;
        for (mass, values) in mass.chunks(slab).zip(values.chunks(slab)) {
            for (mass, row) in mass.chunks(self.stride).zip(gradient.chunks_mut(self.size)) {
                for (sum, values) in row.iter_mut().zip(values.chunks(self.stride)) {
                    *sum += dot(mass, values);
                }
            }
        }
    }

    fn apply<const ADDS: bool>(&self, way: Way, matrix: &[f64], input: &[f64], out: &mut [f64]) {
        count_moved(2 * input.len());
        let tiles = &self.tiles(way, matrix);
        if has_fma() {
            let product = Product::<ADDS, true> { mix: *self, tiles };
            vectorised(
                #[inline(always)]
                || product.run(input, out),
            );
        } else {
            Product::<ADDS, false> { mix: *self, tiles }.run(input, out);
        }
    }

    /// The matrix or its transpose, a few rows at a time and then by columns. The last row fills up the last tile.
    fn tiles(&self, way: Way, matrix: &[f64]) -> Vec<[f64; ROWS]> {
        let [down, across] = if way == Way::Pull { [self.size, 1] } else { [1, self.size] };
        let mut tiles = Vec::with_capacity(self.size.div_ceil(ROWS) * self.size);
        for row in (0..self.size).step_by(ROWS) {
            let entry = |i: usize, j: usize| matrix[(row + i).min(self.size - 1) * down + j * across];
            tiles.extend((0..self.size).map(|j| std::array::from_fn(|i| entry(i, j))));
        }
        tiles
    }
}

/// One product, which `ADDS` to its result or replaces it.
struct Product<'a, const ADDS: bool, const FMA: bool> {
    mix: Mix,
    tiles: &'a [[f64; ROWS]],
}

impl<const ADDS: bool, const FMA: bool> Product<'_, ADDS, FMA> {
    #[inline(always)]
    fn run(&self, input: &[f64], out: &mut [f64]) {
        let slab = self.mix.size * self.mix.stride;
        for (input, out) in input.chunks(slab).zip(out.chunks_mut(slab)) {
            let done = self.lanes::<16>(input, out, 0);
            let done = self.lanes::<4>(input, out, done);
            self.lanes::<1>(input, out, done);
        }
    }

    /// Works on `N` lanes at a time from `at`, so that they stay in the cache. Returns where it stopped.
    #[inline(always)]
    fn lanes<const N: usize>(&self, input: &[f64], out: &mut [f64], mut at: usize) -> usize {
        let Mix { size, stride, .. } = self.mix;
        while at + N <= stride {
            for row in (0..size).step_by(ROWS) {
                match size - row {
                    1 => self.tile::<1, N>(input, out, row, at),
                    2 => self.tile::<2, N>(input, out, row, at),
                    3 => self.tile::<3, N>(input, out, row, at),
                    _ => self.tile::<ROWS, N>(input, out, row, at),
                }
            }
            at += N;
        }
        at
    }

    /// `R` rows by `N` lanes of the result, summed in registers.
    #[inline(always)]
    fn tile<const R: usize, const N: usize>(&self, input: &[f64], out: &mut [f64], row: usize, at: usize) {
        let Mix { size, stride, .. } = self.mix;
        let mut sums = [[0.0; N]; R];
        for (j, column) in self.tiles[row / ROWS * size..][..size].iter().enumerate() {
            let terms = &input[j * stride + at..j * stride + at + N];
            for (sums, weight) in sums.iter_mut().zip(column) {
                *sums = std::array::from_fn(|lane| multiply_add::<FMA>(*weight, terms[lane], sums[lane]));
            }
        }
        for (i, sums) in sums.iter().enumerate() {
            let out = &mut out[(row + i) * stride + at..][..N];
            let total: [f64; N] =
                std::array::from_fn(|lane| if ADDS { out[lane] + sums[lane] } else { sums[lane] });
            out.copy_from_slice(&total);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_processor_without_fma_gets_the_same_product() {
        // Whole numbers make both exact. The sizes reach every width of lanes, and a short last tile.
        let mix = Mix { matrix: 0, size: 7, stride: 21 };
        let matrix: Vec<f64> = (0..49).map(|at| f64::from(at * at % 11)).collect();
        let input: Vec<f64> = (0..147).map(|at| f64::from(at * 5 % 13)).collect();
        let entry = |i: usize, lane: usize| (0..7).map(|j| matrix[7 * i + j] * input[21 * j + lane]).sum();
        let expected: Vec<f64> = (0..147).map(|at| entry(at / 21, at % 21)).collect();
        let mut found = vec![f64::NAN; 147];
        Product::<false, false> { mix, tiles: &mix.tiles(Way::Pull, &matrix) }.run(&input, &mut found);
        assert_eq!(found, expected);
        found.fill(f64::NAN);
        mix.set(Way::Pull, &matrix, &input, &mut found);
        assert_eq!(found, expected);
    }
}
