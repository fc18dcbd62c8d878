//! Where a variable's values come from: a number, an array, or an array read by index.
//!
//! Neighbouring points make neighbouring choices, so eight indices in a row mostly fall in a short window of
//! memory. These functions are inlined into the caller's dispatch, which fixes the instruction set.

#[cfg(target_arch = "x86_64")]
use crate::shuffle::gather_blocks;

/// The number of neighbouring points that are added in one vector instruction.
const SCATTER_LANES: usize = 8;

/// The values of a variable at all points.
#[derive(Clone, Copy, Debug)]
pub enum Operand<'a> {
    /// One number for all points.
    Scalar(f64),
    /// One value per point.
    Array(&'a [f64]),
    /// Each value `hold` times over, and the whole again and again: an array spread over further axes.
    Cycle {
        /// The array read.
        values: &'a [f64],
        /// How many points in a row read the same value.
        hold: usize,
    },
    /// `values[index[i]]` at point `i`.
    Gather {
        /// The array read.
        values: &'a [f64],
        /// One position per point.
        index: &'a [u32],
    },
}

impl Operand<'_> {
    /// The value at one point.
    #[inline(always)]
    pub fn at(&self, point: usize) -> f64 {
        match self {
            Self::Scalar(value) => *value,
            Self::Array(values) => values[point],
            Self::Cycle { values, hold } => values[point / hold % values.len()],
            Self::Gather { values, index } => values[index[point] as usize],
        }
    }

    /// Fills `out` with the values from point `start` on.
    #[inline(always)]
    pub fn load(&self, start: usize, out: &mut [f64]) {
        match self {
            Self::Scalar(value) => out.fill(*value),
            Self::Array(values) => out.copy_from_slice(&values[start..start + out.len()]),
            Self::Cycle { values, hold } => cycle(values, *hold, start, out),
            Self::Gather { values, index } => gather([values], &index[start..], [out]),
        }
    }
}

/// `out[i] = values[index[i]]`, for several arrays by one index. The outputs have one length.
#[inline(always)]
pub fn gather<const N: usize>(values: [&[f64]; N], index: &[u32], mut outs: [&mut [f64]; N]) {
    let index = &index[..outs[0].len()];
    let done = gather_blocks(values, index, &mut outs);
    for (values, out) in values.into_iter().zip(outs) {
        for (out, &at) in out[done..].iter_mut().zip(&index[done..]) {
            *out = values[at as usize];
        }
    }
}

/// Only x86 has a faster way than one point at a time, so here no point is done in advance.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn gather_blocks<const N: usize>(_: [&[f64]; N], _: &[u32], _: &mut [&mut [f64]; N]) -> usize {
    0
}

/// `target[index[i]] += terms[i]`: the transpose of reading [by index](Operand::Gather).
#[inline(always)]
pub fn scatter(target: &mut [f64], index: &[u32], terms: &[f64]) {
    let (blocks, rest) = terms.as_chunks::<SCATTER_LANES>();
    let one_by_one = |target: &mut [f64], index: &[u32], terms: &[f64]| {
        for (&at, term) in index.iter().zip(terms) {
            target[at as usize] += term;
        }
    };
    for (index, terms) in index.as_chunks::<SCATTER_LANES>().0.iter().zip(blocks) {
        let in_a_row: [u32; SCATTER_LANES] = std::array::from_fn(|lane| index[0].wrapping_add(lane as u32));
        match target[index[0] as usize..].first_chunk_mut::<SCATTER_LANES>() {
            Some(sums) if *index == in_a_row => *sums = std::array::from_fn(|lane| sums[lane] + terms[lane]),
            _ => one_by_one(target, index, terms),
        }
    }
    one_by_one(target, &index[blocks.len() * SCATTER_LANES..], rest);
}

/// `out[i] = values[(start + i) / hold % values.len()]`.
#[inline(always)]
fn cycle(values: &[f64], hold: usize, start: usize, mut out: &mut [f64]) {
    if out.is_empty() {
        return;
    }
    let mut at = start / hold % values.len();
    let mut held = start % hold;
    while !out.is_empty() {
        let length = if hold == 1 { values.len() - at } else { hold - held };
        let (run, rest) = out.split_at_mut(length.min(out.len()));
        if hold == 1 {
            run.copy_from_slice(&values[at..at + run.len()]);
            at = 0;
        } else {
            run.fill(values[at]);
            at = if at + 1 == values.len() { 0 } else { at + 1 };
            held = 0;
        }
        out = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pattern_of_indices_is_read_and_added_to_right() {
        let patterns: [fn(usize) -> usize; 5] =
            [|i| i, |i| 3 * i / 2, |i| 1000 - i, |i| i + 70 * (i / 5 % 3), |i| i * i * 31];
        for (pattern, len) in patterns.into_iter().flat_map(|it| [3, 16, 17, 300].map(|len| (it, len))) {
            let values: Vec<f64> = (0..=len).map(|at| at as f64).collect();
            let index: Vec<u32> = (0..203).map(|i| (pattern(i) % len) as u32).collect();
            let [mut low, mut high] = [[0.0; 203]; 2];
            gather([&values, &values[1..]], &index, [&mut low, &mut high]);
            assert!((0..203).all(|i| low[i] == f64::from(index[i]) && high[i] == low[i] + 1.0));
            gather([&values[1..], &values], &index, [&mut high, &mut low]);
            assert!((0..203).all(|i| low[i] == f64::from(index[i]) && high[i] == low[i] + 1.0));

            let mut sums = vec![0.0; len];
            scatter(&mut sums, &index, &high);
            let count = |at: usize| index.iter().filter(|other| **other as usize == at).count();
            assert!((0..len).all(|at| sums[at] == (count(at) * (at + 1)) as f64));
        }
    }
}
