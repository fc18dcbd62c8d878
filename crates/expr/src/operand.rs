//! Where a variable's values come from: a number, an array, or an array read by index.
//!
//! Neighbouring points make neighbouring choices, so eight indices in a row mostly fall in a short window of
//! memory. These functions are inlined into the caller's dispatch, which fixes the instruction set.

const LANES: usize = 8;

/// The values of a variable at all points.
#[derive(Clone, Copy, Debug)]
pub enum Operand<'a> {
    /// The same at every point.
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
    let (index, mut done) = (&index[..outs[0].len()], 0);
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V4::try_new() {
        let is_shifted = values.windows(2).all(|pair| pair[0].as_ptr().wrapping_add(1) == pair[1].as_ptr());
        done += if is_shifted {
            by_windows::<N, true>(simd, values, index, &mut outs)
        } else {
            by_windows::<N, false>(simd, values, index, &mut outs)
        };
    }
    for (values, out) in values.into_iter().zip(outs) {
        one_by_one(values, &index[done..], &mut out[done..]);
    }
}

#[inline(always)]
fn one_by_one(values: &[f64], index: &[u32], out: &mut [f64]) {
    out.iter_mut().zip(index).for_each(|(out, &at)| *out = values[at as usize]);
}

/// Kept out of the fast loop, whose registers it would take.
#[cfg(target_arch = "x86_64")]
#[inline(never)]
fn scattered(values: &[f64], index: &[u32; LANES], out: &mut [f64; LANES]) {
    one_by_one(values, index, out);
}

/// Loads sixteen values and shuffles them into place: those from the first index on, or else eight from there and
/// eight up to the last index. Returns how many points it did.
///
/// With `SHIFTED`, each array is the one before from its second entry on, and so is in the same window.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn by_windows<const N: usize, const SHIFTED: bool>(
    simd: pulp::x86::V4,
    values: [&[f64]; N],
    index: &[u32],
    outs: &mut [&mut [f64]; N],
) -> usize {
    let (avx, blocks) = (simd.avx512f, index.as_chunks::<LANES>().0);
    let shortest = values.iter().map(|values| values.len()).min().unwrap_or(0);
    let Some(last) = shortest.checked_sub(2 * LANES) else { return 0 };
    let windowed = values.map(|values| &values[..shortest]);
    let outs = outs.each_mut().map(|out| &mut out.as_chunks_mut::<LANES>().0[..blocks.len()]);
    let splat = |at: usize| avx._mm512_set1_epi64(at as i64);
    let window =
        |k: usize, from: usize| pulp::cast(windowed[k][from..from + LANES].as_chunks::<LANES>().0[0]);
    #[expect(clippy::needless_range_loop, reason = "`k` numbers the values, the windows and the outputs")]
    for (block, index) in blocks.iter().enumerate() {
        let (wide, first) = (avx._mm512_cvtepu32_epi64(pulp::cast(*index)), (index[0] as usize).min(last));
        let offsets = avx._mm512_sub_epi64(wide, splat(first));
        if avx._mm512_cmpge_epu64_mask(offsets, splat(2 * LANES + 1 - N)) == 0 {
            for k in 0..N {
                let (source, shift) = if SHIFTED { (0, k) } else { (k, 0) };
                let (low, high) = (window(source, first), window(source, first + LANES));
                let offsets = avx._mm512_add_epi64(offsets, splat(shift));
                outs[k][block] = pulp::cast(avx._mm512_permutex2var_pd(low, offsets, high));
            }
            continue;
        }
        let second = (index[LANES - 1] as usize).saturating_sub(LANES - 1).min(last + LANES);
        let (far, others) =
            (avx._mm512_cmpge_epu64_mask(offsets, splat(LANES)), avx._mm512_sub_epi64(wide, splat(second)));
        if far & avx._mm512_cmpge_epu64_mask(others, splat(LANES)) != 0 {
            for k in 0..N {
                scattered(values[k], index, &mut outs[k][block]);
            }
            continue;
        }
        let offsets = avx._mm512_mask_add_epi64(offsets, far, others, splat(LANES));
        for k in 0..N {
            outs[k][block] =
                pulp::cast(avx._mm512_permutex2var_pd(window(k, first), offsets, window(k, second)));
        }
    }
    blocks.len() * LANES
}

/// `target[index[i]] += terms[i]`: the transpose of reading [by index](Operand::Gather).
#[inline(always)]
pub fn scatter(target: &mut [f64], index: &[u32], terms: &[f64]) {
    let (blocks, rest) = terms.as_chunks::<LANES>();
    let one_by_one = |target: &mut [f64], index: &[u32], terms: &[f64]| {
        index.iter().zip(terms).for_each(|(&at, term)| target[at as usize] += term);
    };
    for (index, terms) in index.as_chunks::<LANES>().0.iter().zip(blocks) {
        let in_a_row: [u32; LANES] = std::array::from_fn(|lane| index[0].wrapping_add(lane as u32));
        match target[index[0] as usize..].first_chunk_mut::<LANES>() {
            Some(sums) if *index == in_a_row => *sums = std::array::from_fn(|lane| sums[lane] + terms[lane]),
            _ => one_by_one(target, index, terms),
        }
    }
    one_by_one(target, &index[blocks.len() * LANES..], rest);
}

/// `out[i] = values[(start + i) / hold % values.len()]`.
#[inline(always)]
fn cycle(values: &[f64], hold: usize, start: usize, mut out: &mut [f64]) {
    if out.is_empty() {
        return;
    }
    let (mut at, mut held) = (start / hold % values.len(), start % hold);
    while !out.is_empty() {
        let length = if hold == 1 { values.len() - at } else { hold - held };
        let (run, rest) = out.split_at_mut(length.min(out.len()));
        if hold == 1 {
            run.copy_from_slice(&values[at..at + run.len()]);
            at = 0;
        } else {
            run.fill(values[at]);
            (at, held) = (if at + 1 == values.len() { 0 } else { at + 1 }, 0);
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
