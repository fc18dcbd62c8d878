//! Kernels on vectors, in the widest instructions that the processor offers at run time.

use pulp::{Arch, Simd, WithSimd};

use crate::count_moved;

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
    count_moved(2 * a.len());
    Arch::new().dispatch(Dot(a, b))
}

/// `y += a x`.
pub fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
    assert_eq!(y.len(), x.len(), "axpy: lengths differ");
    count_moved(3 * x.len());
    vectorised(
        #[inline(always)]
        || {
            for (y, x) in y.iter_mut().zip(x) {
                *y += a * x;
            }
        },
    );
}

/// `y += scale A x`, with `A` stored by rows. Reading it is the whole cost, so zeros at the ends of `x` are skipped.
pub(crate) fn add_rows_times(y: &mut [f64], scale: f64, rows: &[f64], x: &[f64]) {
    let Some(first) = x.iter().position(|x| *x != 0.0) else { return };
    let last = x.iter().rposition(|x| *x != 0.0).expect("the entry at `first` is not zero");
    count_moved(y.len() * (last + 1 - first));
    Arch::new().dispatch(RowsTimes { y, scale, rows, width: x.len(), first, x: &x[first..=last] });
}

/// `y += sum of weight * x` over the terms, which are as long as `y`. Four share each pass over it.
pub fn add_combination(y: &mut [f64], terms: &[(f64, &[f64])]) {
    let (fours, rest) = terms.as_chunks::<4>();
    count_moved(4 * fours.len() * y.len());
    vectorised(
        #[inline(always)]
        || {
            for &[(a, p), (b, q), (c, r), (d, s)] in fours {
                for (y, ((p, q), (r, s))) in y.iter_mut().zip(p.iter().zip(q).zip(r.iter().zip(s))) {
                    *y += (a * p + b * q) + (c * r + d * s);
                }
            }
        },
    );
    for (weight, x) in rest {
        axpy(y, *weight, x);
    }
}

/// The largest absolute entry: NaN if any entry is NaN, and 0 if there is none.
pub fn max_abs(x: &[f64]) -> f64 {
    count_moved(x.len());
    // Without their sign, floats order as their bits do, with NaN on top; an integer maximum vectorises.
    let largest = vectorised(
        #[inline(always)]
        || x.iter().fold(0, |largest, x| largest.max(x.abs().to_bits() as i64)),
    );
    f64::from_bits(largest as u64)
}

/// The sum of absolute entries.
pub(crate) fn sum_abs(x: &[f64]) -> f64 {
    let (blocks, rest) = x.as_chunks::<16>();
    let lanes =
        blocks.iter().fold([0.0; 16], |sums, block| std::array::from_fn(|k| sums[k] + block[k].abs()));
    lanes.iter().chain(rest).map(|x| x.abs()).sum()
}

/// The Euclidean length.
pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// `x *= factor`.
pub fn scale(x: &mut [f64], factor: f64) {
    vectorised(
        #[inline(always)]
        || {
            for x in x {
                *x *= factor;
            }
        },
    );
}

struct RowsTimes<'a> {
    y: &'a mut [f64],
    scale: f64,
    rows: &'a [f64],
    width: usize,
    /// The column that meets the first entry of `x`.
    first: usize,
    x: &'a [f64],
}

impl WithSimd for RowsTimes<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (y, row) in self.y.iter_mut().zip(self.rows.chunks(self.width)) {
            *y += self.scale * Dot(&row[self.first..][..self.x.len()], self.x).with_simd(simd);
        }
    }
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
    use crate::testing::{assert_close, noise};

    #[test]
    fn kernels_equal_plain_loops_at_every_length() {
        for len in 0..100 {
            let a = noise(len, 1);
            let b = noise(len, 2);
            assert!((dot(&a, &b) - (0..len).map(|i| a[i] * b[i]).sum::<f64>()).abs() < 1e-13);
            assert_eq!(max_abs(&a), a.iter().fold(0.0, |largest, x| x.abs().max(largest)));
            let mut y = a.clone();
            axpy(&mut y, 0.3, &b);
            assert!((0..len).all(|i| y[i] == a[i] + 0.3 * b[i]));
        }
    }

    #[test]
    fn products_and_combinations_equal_plain_sums() {
        let rows = noise(7 * 45, 3);
        for nonzero in [0..0, 0..45, 3..4, 11..45, 0..37] {
            let x: Vec<f64> =
                (0..45).map(|i| if nonzero.contains(&i) { i as f64 + 1.0 } else { 0.0 }).collect();
            let mut y = [1.0; 7];
            add_rows_times(&mut y, -2.0, &rows, &x);
            let plain = |row: &[f64]| 1.0 - 2.0 * row.iter().zip(&x).map(|(a, x)| a * x).sum::<f64>();
            assert_close(&y, &Vec::from_iter(rows.chunks(45).map(plain)), 1e-12);
        }
        let mut y = [1.0; 45];
        add_combination(&mut y, &Vec::from_iter((1..).map(f64::from).zip(rows.chunks(45))));
        let plain = |i: usize| 1.0 + (0..7).map(|k| (k + 1) as f64 * rows[45 * k + i]).sum::<f64>();
        assert_close(&y, &Vec::from_iter((0..45).map(plain)), 1e-13);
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
