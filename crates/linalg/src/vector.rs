//! Kernels on vectors, in the widest instructions that the processor offers at run time.

use pulp::{Arch, Simd, WithSimd};

/// Runs `work` compiled for the processor's widest vector instructions.
///
/// Only code inlined into the closure benefits, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

/// The inner product of two vectors of one length.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len(), "dot: lengths differ");
    Arch::new().dispatch(Dot(a, b))
}

/// `y += a x`.
pub fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
    assert_eq!(y.len(), x.len(), "axpy: lengths differ");
    vectorised(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x),
    );
}

/// The largest absolute entry: NaN if any entry is NaN, and 0 if there is none.
pub fn max_abs(x: &[f64]) -> f64 {
    // Without their sign, floats order as their bits do, with NaN on top; an integer maximum vectorises.
    let largest = vectorised(
        #[inline(always)]
        || x.iter().fold(0, |largest, x| largest.max(x.abs().to_bits() as i64)),
    );
    f64::from_bits(largest as u64)
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

pub(crate) fn scale(x: &mut [f64], factor: f64) {
    vectorised(
        #[inline(always)]
        || x.iter_mut().for_each(|x| *x *= factor),
    );
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (a, a_tail) = S::as_simd_f64s(self.0);
        let (b, b_tail) = S::as_simd_f64s(self.1);
        let (a_fours, a_rest) = a.as_chunks::<4>();
        let (b_fours, b_rest) = b.as_chunks::<4>();
        // Four independent sums hide the latency of a fused multiply-add.
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a_fours.iter().zip(b_fours) {
            for k in 0..4 {
                sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
            }
        }
        for (a, b) in a_rest.iter().zip(b_rest) {
            sums[0] = simd.mul_add_e_f64s(*a, *b, sums[0]);
        }
        let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        simd.reduce_sum_f64s(sum) + a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn kernels_equal_plain_loops_at_every_length() {
        for len in 0..100 {
            let (a, b) = (noise(len, 1), noise(len, 2));
            assert!((dot(&a, &b) - (0..len).map(|i| a[i] * b[i]).sum::<f64>()).abs() < 1e-13);
            assert_eq!(max_abs(&a), a.iter().fold(0.0, |largest, x| x.abs().max(largest)));
            let mut y = a.clone();
            axpy(&mut y, 0.3, &b);
            assert!((0..len).all(|i| y[i] == a[i] + 0.3 * b[i]));
        }
    }

    #[test]
    fn max_abs_sees_a_nan_anywhere() {
        for place in 0..70 {
            let mut x = vec![f64::NEG_INFINITY; 70];
            assert_eq!(max_abs(&x), f64::INFINITY);
            x[place] = -f64::NAN;
            assert!(max_abs(&x).is_nan());
        }
    }
}
