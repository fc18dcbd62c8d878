//! A sparse matrix that is applied many times, stored as short diagonal strips.
//!
//! Neighbouring states make neighbouring choices, so eight rows in a row mostly read eight columns in a row.
//! Such a strip is one vector instruction, with no index to follow.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use sprs::{CsMat, TriMat};

use crate::count_moved;
use crate::parallel::{GRAIN, in_parts};

/// The rows in a block, and so the entries in a strip: one cache line, and the widest vector register.
const LANES: usize = 8;
/// How many of a block's latest strips are searched for one that a new entry fits. More would merge more entries, and
/// take longer to build.
const STRIPS_SEARCHED: usize = 24;
/// The number of strips that is worth another thread.
const STRIPS_PER_THREAD: usize = 1200;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Weights([f64; LANES]);

/// A position in one of the vectors that the matrix multiplies.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Column {
    source: u32,
    at: u32,
}

/// The blocks of rows that have `count` strips.
#[derive(Clone, Debug)]
struct Group {
    count: usize,
    blocks: Vec<u32>,
}

/// A linear map from several vectors, its *sources*, to one.
#[derive(Clone, Debug)]
pub struct Stencil {
    rows: usize,
    /// [`GRAIN`] rows each, but for the last.
    chunks: Vec<RowChunk>,
    rows_per_thread: usize,
}

/// The fewest rows that a thread may be given.
#[derive(Clone, Debug, Default)]
struct RowChunk {
    groups: Vec<Group>,
    /// Each strip of each block of each group.
    starts: Vec<Column>,
    weights: Vec<Weights>,
    /// The entries that are in no strip, with their rows.
    singles: Vec<(u32, Column, f64)>,
}

/// Collects the entries of a [`Stencil`].
#[derive(Debug)]
pub struct StencilBuilder {
    rows: usize,
    /// Each block's latest strip. A strip links to the one before.
    latest: Vec<Option<u32>>,
    links: Vec<(Column, Option<u32>)>,
    weights: Vec<Weights>,
    singles: Vec<(usize, Column, f64)>,
}

impl StencilBuilder {
    /// A zero matrix with this many rows. Rows and columns must fit in 32 bits.
    pub fn new(rows: usize) -> Self {
        let links = Vec::with_capacity(rows / 2);
        let weights = Vec::with_capacity(rows / 2);
        Self { rows, latest: vec![None; rows / LANES], links, weights, singles: Vec::new() }
    }

    /// Adds entries `(row, column, weight)` that read one source, which has `len` columns.
    pub fn add(&mut self, source: usize, len: usize, entries: impl Iterator<Item = (usize, usize, f64)>) {
        let place = |at: usize| Column { source: source as u32, at: at as u32 };
        // The block and the first column of the strip last added to, which the next entry mostly shares.
        let mut last = None;
        let mut strip = 0;
        for (row, column, weight) in entries.filter(|(.., weight)| *weight != 0.0) {
            let block = row / LANES;
            let lane = row % LANES;
            let start = column.wrapping_sub(lane);
            if last != Some((block, start)) {
                if block >= self.latest.len() || column < lane || start + LANES > len {
                    self.singles.push((row, place(column), weight));
                    continue;
                }
                last = Some((block, start));
                strip = self.strip(block, place(start));
            }
            self.weights[strip].0[lane] += weight;
        }
    }

    /// The strip of a block that starts here, which is made if need be.
    fn strip(&mut self, block: usize, start: Column) -> usize {
        let found = self.strips(block).take(STRIPS_SEARCHED).find(|strip| self.links[*strip].0 == start);
        found.unwrap_or_else(|| {
            self.links.push((start, self.latest[block].replace(self.weights.len() as u32)));
            self.weights.push(Weights::default());
            self.weights.len() - 1
        })
    }

    #[inline]
    fn strips(&self, block: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.latest[block], |strip| self.links[*strip as usize].1).map(|it| it as usize)
    }

    /// The matrix.
    pub fn finish(mut self) -> Stencil {
        let mut chunks = vec![RowChunk::default(); self.rows.div_ceil(GRAIN)];
        for (row, column, weight) in std::mem::take(&mut self.singles) {
            chunks[row / GRAIN].singles.push(((row % GRAIN) as u32, column, weight));
        }
        for (chunk, first) in chunks.iter_mut().zip((0..).step_by(GRAIN / LANES)) {
            self.fill(chunk, first..self.latest.len().min(first + GRAIN / LANES));
        }
        let work: usize = chunks.iter().map(|chunk| chunk.starts.len() + chunk.singles.len()).sum();
        Stencil { rows: self.rows, rows_per_thread: self.rows * STRIPS_PER_THREAD / work.max(1), chunks }
    }

    /// Moves the strips of some blocks into `chunk`.
    fn fill(&self, chunk: &mut RowChunk, blocks: Range<usize>) {
        // A strip with one entry is cheaper as a single.
        let mut strips = Vec::new();
        let mut spans = Vec::with_capacity(blocks.len());
        for (own, block) in (0..).zip(blocks) {
            let first = strips.len();
            for strip in self.strips(block) {
                let start = self.links[strip].0;
                let weights = &self.weights[strip].0;
                if weights.iter().filter(|weight| **weight != 0.0).count() > 1 {
                    strips.push(strip);
                } else if let Some((lane, weight)) = (0..).zip(weights).find(|(_, weight)| **weight != 0.0) {
                    chunk.singles.push((
                        own * LANES as u32 + lane,
                        Column { at: start.at + lane, ..start },
                        *weight,
                    ));
                }
            }
            spans.push((own, first..strips.len()));
        }

        // Blocks with as many strips form a group, and share a loop.
        spans.sort_by_key(|(_, span)| span.len());
        let sorted: Vec<usize> = spans.iter().flat_map(|(_, span)| &strips[span.clone()]).copied().collect();
        chunk.starts = sorted.iter().map(|strip| self.links[*strip].0).collect();
        chunk.weights = sorted.iter().map(|strip| self.weights[*strip]).collect();
        for alike in spans.chunk_by(|a, b| a.1.len() == b.1.len()) {
            chunk
                .groups
                .push(Group { count: alike[0].1.len(), blocks: alike.iter().map(|it| it.0).collect() });
        }
    }
}

impl Stencil {
    /// Sets `out` to the product, or adds that to it if `adds`. An empty source stands for zeros.
    pub fn apply(&self, sources: &[&[f64]], out: &mut [f64], adds: bool) {
        in_parts(out, self.rows_per_thread, &|first, out: &mut [f64]| {
            for (chunk, out) in self.chunks[first / GRAIN..].iter().zip(out.chunks_mut(GRAIN)) {
                let (blocks, rest) = out.as_chunks_mut::<LANES>();
                Arch::new().dispatch(Strips { chunk, sources, out: blocks, adds });
                count_moved(2 * LANES * (chunk.weights.len() + blocks.len()) + 4 * chunk.singles.len());
                if !adds {
                    rest.fill(0.0);
                }
                for &(row, Column { source, at }, weight) in &chunk.singles {
                    out[row as usize] +=
                        sources[source as usize].get(at as usize).map_or(0.0, |x| weight * x);
                }
            }
        });
    }

    /// The entries that are not zero, stored by rows. The sources have these `lengths`, and lie side by side.
    pub fn to_sparse(&self, lengths: &[usize]) -> CsMat<f64> {
        let offsets =
            Vec::from_iter((0..lengths.len()).map(|source| lengths[..source].iter().sum::<usize>()));
        let position = |column: Column| offsets[column.source as usize] + column.at as usize;
        let mut triplets = TriMat::new((self.rows, lengths.iter().sum()));
        for (chunk, first) in self.chunks.iter().zip((0..).step_by(GRAIN)) {
            for ((block, start), weights) in
                chunk.block_of_each_strip().zip(&chunk.starts).zip(&chunk.weights)
            {
                for (lane, &weight) in weights.0.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                    triplets.add_triplet(first + block * LANES + lane, position(*start) + lane, weight);
                }
            }
            for &(row, column, weight) in &chunk.singles {
                triplets.add_triplet(first + row as usize, position(column), weight);
            }
        }
        triplets.to_csr()
    }
}

impl RowChunk {
    fn block_of_each_strip(&self) -> impl Iterator<Item = usize> {
        self.groups.iter().flat_map(|Group { count, blocks }| {
            blocks.iter().flat_map(|block| std::iter::repeat_n(*block as usize, *count))
        })
    }
}

/// The product of one chunk's strips, compiled once for each set of vector instructions.
struct Strips<'a> {
    chunk: &'a RowChunk,
    sources: &'a [&'a [f64]],
    out: &'a mut [[f64; LANES]],
    adds: bool,
}

impl WithSimd for Strips<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let RowChunk { groups, starts, weights, .. } = self.chunk;
        let mut next = 0;
        for Group { count, blocks } in groups {
            let strips = next..next + count * blocks.len();
            let group = (&blocks[..], &starts[strips.clone()], &weights[strips.clone()]);
            next = strips.end;
            // A constant count unrolls the inner loop, whose branches would cost more than its arithmetic.
            match count {
                0 if self.adds => {}
                0 => {
                    for block in blocks {
                        self.out[*block as usize] = [0.0; LANES];
                    }
                }
                1 => self.run(simd, 1, group),
                2 => self.run(simd, 2, group),
                3 => self.run(simd, 3, group),
                4 => self.run(simd, 4, group),
                _ => self.run(simd, *count, group),
            }
        }
    }
}

impl Strips<'_> {
    #[inline(always)]
    fn run<S: Simd>(
        &mut self,
        simd: S,
        count: usize,
        (blocks, starts, weights): (&[u32], &[Column], &[Weights]),
    ) {
        let zero = simd.splat_f64s(0.0);
        let out = &mut *self.out;
        let sources = self.sources;
        let adds = self.adds;
        for (&block, (starts, weights)) in
            blocks.iter().zip(starts.chunks_exact(count).zip(weights.chunks_exact(count)))
        {
            let out = &mut out[block as usize];
            let mut sums = if adds { *out } else { [0.0; LANES] };
            for k in 0..count {
                let at = starts[k].at as usize;
                let x = sources[starts[k].source as usize].get(at..at + LANES).unwrap_or(&[0.0; LANES]);
                let terms = S::as_simd_f64s(&weights[k].0).0.iter().zip(S::as_simd_f64s(x).0);
                for (sum, (&weight, &x)) in S::as_mut_simd_f64s(&mut sums).0.iter_mut().zip(terms) {
                    // A lane with no entry must not pick up its neighbour's NaN.
                    let x = simd.select_f64s(simd.equal_f64s(weight, zero), zero, x);
                    *sum = simd.mul_add_e_f64s(weight, x, *sum);
                }
            }
            *out = sums;
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, noise, seeded};

    proptest! {
        #![proptest_config(seeded(2))]
        #[test]
        fn entries_and_products_equal_those_of_sprs(
            rows in prop_oneof![0..20_usize, 500..1200_usize],
            lengths in proptest::collection::vec(1..1200_usize, 0..4),
            wildness in prop_oneof![Just(0.0), Just(2.0), Just(300.0)],
            seed: u64,
        ) {
            let mut builder = StencilBuilder::new(rows);
            let mut triplets = TriMat::new((rows, lengths.iter().sum()));
            let mut offset = 0;
            for (source, &len) in lengths.iter().enumerate() {
                for (entry, draw) in noise(3 * rows, seed ^ source as u64).into_iter().enumerate() {
                    let row = entry % rows;
                    let column = ((row as f64 + wildness * draw).abs() as usize).min(len - 1);
                    builder.add(source, len, [(row, column, draw)].into_iter());
                    triplets.add_triplet(row, offset + column, draw);
                }
                offset += len;
            }
            let stencil = builder.finish();
            let expected: CsMat<f64> = triplets.to_csr();
            let sparse = stencil.to_sparse(&lengths);
            assert_eq!((sparse.indptr(), sparse.indices()), (expected.indptr(), expected.indices()));
            assert_close(sparse.data(), expected.data(), 1e-14);

            let sources = Vec::from_iter(lengths.iter().map(|len| noise(*len, *len as u64)));
            let mut out = vec![f64::NAN; rows];
            crate::in_pool(|| stencil.apply(&Vec::from_iter(sources.iter().map(Vec::as_slice)), &mut out, false));
            assert_close(&out, &(&sparse * &Array1::from(sources.concat())), 1e-13);
        }
    }

    #[test]
    fn products_equal_plain_sums_for_regular_and_wild_patterns() {
        for (rows, len, wildness) in
            [(0, 3, 0.0), (5, 3, 2.0), (67, 70, 0.0), (2003, 1900, 1.5), (64, 300, 300.0)]
        {
            let x = [noise(len, 1), noise(len, 2)];
            let jumps = noise(4 * rows, 3);
            let weights = noise(4 * rows, 4);
            let mut builder = StencilBuilder::new(rows);
            let mut expected = vec![0.0; rows];
            for (entry, (jump, weight)) in jumps.iter().zip(weights).enumerate() {
                let row = entry % rows;
                let source = entry / rows % 2;
                let column = ((row as f64 + wildness * jump).abs() as usize).min(len - 1);
                builder.add(source, len, [(row, column, weight)].into_iter());
                expected[row] += weight * x[source][column];
            }
            let stencil = builder.finish();
            let mut out = vec![f64::NAN; rows];
            stencil.apply(&[&x[0], &[]], &mut out, false);
            stencil.apply(&[&[], &x[1]], &mut out, true);
            assert_close(&out, &expected, 1e-14);
        }
    }

    #[test]
    fn a_nan_reaches_only_the_rows_that_read_it() {
        let mut builder = StencilBuilder::new(8);
        builder.add(0, 8, (0..7).map(|row| (row, row, 2.0)));
        let mut x = [1.0; 8];
        let mut out = [0.0; 8];
        x[3] = f64::NAN;
        x[7] = f64::NAN;
        builder.finish().apply(&[&x], &mut out, false);
        assert_eq!(Vec::from_iter((0..8).filter(|row| out[*row].is_nan())), [3]);
    }
}
