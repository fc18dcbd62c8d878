//! Reading arrays by index with AVX-512: a few plain loads and a shuffle, in place of one load for each point.

use pulp::x86::V4;

/// The numbers in a register of 512 bits.
const LANES: usize = 8;

/// Sets `outs[k][i] = values[k][index[i]]` for the first points, and returns how many it did: none without AVX-512.
#[inline(always)]
pub(crate) fn gather_blocks<const N: usize>(
    values: [&[f64]; N],
    index: &[u32],
    outs: &mut [&mut [f64]; N],
) -> usize {
    let Some(simd) = V4::try_new() else { return 0 };
    let is_shifted = values.windows(2).all(|pair| pair[0].as_ptr().wrapping_add(1) == pair[1].as_ptr());
    if is_shifted {
        by_windows::<N, true>(simd, values, index, outs)
    } else {
        by_windows::<N, false>(simd, values, index, outs)
    }
}

/// Loads sixteen values and shuffles them into place: those from the first index on, or else eight from there and
/// eight up to the last index. Returns how many points it did.
///
/// With `SHIFTED`, each array is the one before from its second entry on, and so is in the same window.
#[inline(always)]
fn by_windows<const N: usize, const SHIFTED: bool>(
    simd: V4,
    values: [&[f64]; N],
    index: &[u32],
    outs: &mut [&mut [f64]; N],
) -> usize {
    let avx = simd.avx512f;
    let blocks = index.as_chunks::<LANES>().0;
    let shortest = values.iter().map(|values| values.len()).min().expect("at least one array is read");
    let Some(last) = shortest.checked_sub(2 * LANES) else { return 0 };
    let windowed = values.map(|values| &values[..shortest]);
    let outs = outs.each_mut().map(|out| &mut out.as_chunks_mut::<LANES>().0[..blocks.len()]);
    let splat = |at: usize| avx._mm512_set1_epi64(at as i64);
    let window =
        |k: usize, from: usize| pulp::cast(windowed[k][from..from + LANES].as_chunks::<LANES>().0[0]);
    #[expect(clippy::needless_range_loop, reason = "`k` numbers the values, the windows and the outputs")]
    for (block, index) in blocks.iter().enumerate() {
        let wide = avx._mm512_cvtepu32_epi64(pulp::cast(*index));
        let first = (index[0] as usize).min(last);
        let offsets = avx._mm512_sub_epi64(wide, splat(first));

        // Mostly, one window of sixteen holds every value.
        if avx._mm512_cmpge_epu64_mask(offsets, splat(2 * LANES + 1 - N)) == 0 {
            for k in 0..N {
                let (source, shift) = if SHIFTED { (0, k) } else { (k, 0) };
                let low = window(source, first);
                let high = window(source, first + LANES);
                let offsets = avx._mm512_add_epi64(offsets, splat(shift));
                outs[k][block] = pulp::cast(avx._mm512_permutex2var_pd(low, offsets, high));
            }
            continue;
        }

        // If the indices jump once, two windows of eight do. If not, each value is read alone.
        let second = (index[LANES - 1] as usize).saturating_sub(LANES - 1).min(last + LANES);
        let far = avx._mm512_cmpge_epu64_mask(offsets, splat(LANES));
        let others = avx._mm512_sub_epi64(wide, splat(second));
        if far & avx._mm512_cmpge_epu64_mask(others, splat(LANES)) != 0 {
            for k in 0..N {
                one_by_one(values[k], index, &mut outs[k][block]);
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

/// Kept out of the fast loop, whose registers it would take.
#[inline(never)]
fn one_by_one(values: &[f64], index: &[u32; LANES], out: &mut [f64; LANES]) {
    for (out, &at) in out.iter_mut().zip(index) {
        *out = values[at as usize];
    }
}
