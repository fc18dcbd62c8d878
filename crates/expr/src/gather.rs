//! Reading and adding by index.
//!
//! Neighbouring points make neighbouring choices, so eight indices in a row mostly fall in a short window of
//! memory. These functions are inlined into the caller's dispatch, which fixes the instruction set.

const LANES: usize = 8;

/// `out[i] = values[index[i]]`.
#[inline(always)]
pub(crate) fn gather(values: &[f64], index: &[u32], out: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V4::try_new() {
        return by_windows(simd, values, &index[..out.len()], out);
    }
    one_by_one(values, index, out);
}

#[inline(always)]
fn one_by_one(values: &[f64], index: &[u32], out: &mut [f64]) {
    out.iter_mut().zip(index).for_each(|(out, &at)| *out = values[at as usize]);
}

/// Loads sixteen values from the first index on, and shuffles them into place.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn by_windows(simd: pulp::x86::V4, values: &[f64], index: &[u32], out: &mut [f64]) {
    let avx = simd.avx512f;
    let (blocks, rest) = index.as_chunks::<LANES>();
    let (outs, out_rest) = out.as_chunks_mut::<LANES>();
    let (width, last) = (avx._mm512_set1_epi64(2 * LANES as i64), values.len().saturating_sub(2 * LANES));
    for (out, index) in outs.iter_mut().zip(blocks) {
        let first = (index[0] as usize).min(last);
        let offsets = avx._mm512_sub_epi64(
            avx._mm512_cvtepu32_epi64(pulp::cast(*index)),
            avx._mm512_set1_epi64(first as i64),
        );
        match values[first..].as_chunks::<LANES>().0 {
            [low, high, ..] if avx._mm512_cmpge_epu64_mask(offsets, width) == 0 => {
                *out = pulp::cast(avx._mm512_permutex2var_pd(pulp::cast(*low), offsets, pulp::cast(*high)));
            }
            _ => one_by_one(values, index, out),
        }
    }
    one_by_one(values, rest, out_rest);
}

/// `target[index[i]] += terms[i]`: the transpose of reading [by index](crate::Operand::Gather).
#[inline(always)]
pub fn scatter(target: &mut [f64], index: &[u32], terms: &[f64]) {
    index.iter().zip(terms).for_each(|(&at, term)| target[at as usize] += term);
}

/// `out[i] = values[(start + i) / hold % values.len()]`.
#[inline(always)]
pub(crate) fn cycle(values: &[f64], hold: usize, start: usize, mut out: &mut [f64]) {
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
