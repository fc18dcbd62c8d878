//! The operators over slices, as branch-free loops that the compiler turns into vector instructions.
//!
//! Everything here is inlined into the caller's dispatch, which fixes the instruction set.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::Simd;

use crate::fuse::Form;
use crate::operator::{self, Binary, Unary};

/// Up to this many points the standard library is as fast, and rounds better.
const FEW_POINTS: usize = 4;
/// `exp` stays a normal number while its argument is smaller than this.
const EXP_RANGE: f64 = 700.0;
/// ln 2 less its nearest double.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

macro_rules! map {
    ($out:ident, |$x:ident| $value:expr) => {
        for (out, &$x) in $out.iter_mut().zip($x) {
            *out = $value;
        }
    };
    ($out:ident, |$x:ident, $y:ident| $value:expr) => {
        for ((out, &$x), &$y) in $out.iter_mut().zip($x).zip($y) {
            *out = $value;
        }
    };
    ($out:ident, |$x:ident, $y:ident, $z:ident| $value:expr) => {
        for (((out, &$x), &$y), &$z) in $out.iter_mut().zip($x).zip($y).zip($z) {
            *out = $value;
        }
    };
}

/// Whether our own [`exp`] and [`log`] beat the standard library's on this many points.
///
/// They need a fused multiply-add, for their accuracy as well as their speed. pulp's vector instruction sets all have
/// one. A processor that is left with its scalar set may not, and `mul_add` in software is over ten times slower.
#[inline(always)]
fn series_pay<S: Simd>(points: usize) -> bool {
    !S::IS_SCALAR && points > FEW_POINTS
}

/// One operation, on slices of one length, within a dispatch to the instruction set `S`.
#[inline(always)]
pub(crate) fn apply<S: Simd>(form: Form, out: &mut [f64], x: &[f64], y: &[f64], z: &[f64]) {
    match form {
        Form::Copy => out.copy_from_slice(x),
        Form::Unary(op) => unary::<S>(op, out, x),
        Form::Binary(op) => binary::<S>(op, out, x, y),
        Form::Select => map!(out, |x, y, z| operator::select(x, y, z)),
        Form::Between => map!(out, |x, y, z| x + z * (y - x)),
        Form::Position => map!(out, |x, y, z| (z - x) / (y - x)),
        Form::Chain { inner, outer, flipped } => {
            macro_rules! after {
                ($inner:tt) => {
                    match (outer, flipped) {
                        (Binary::Add, _) => map!(out, |x, y, z| (x $inner y) + z),
                        (Binary::Mul, _) => map!(out, |x, y, z| (x $inner y) * z),
                        (Binary::Sub, false) => map!(out, |x, y, z| (x $inner y) - z),
                        (Binary::Sub, true) => map!(out, |x, y, z| z - (x $inner y)),
                        (_, false) => map!(out, |x, y, z| (x $inner y) / z),
                        (_, true) => map!(out, |x, y, z| z / (x $inner y)),
                    }
                };
            }
            match inner {
                Binary::Add => after!(+),
                Binary::Sub => after!(-),
                Binary::Mul => after!(*),
                _ => after!(/),
            }
        }
    }
}

#[inline(always)]
fn unary<S: Simd>(op: Unary, out: &mut [f64], x: &[f64]) {
    match op {
        Unary::Neg => map!(out, |x| -x),
        Unary::Not => map!(out, |x| Unary::Not.apply(x)),
        Unary::Sqrt => map!(out, |x| x.sqrt()),
        Unary::Abs => map!(out, |x| x.abs()),
        Unary::Sign => map!(out, |x| Unary::Sign.apply(x)),
        Unary::Exp if series_pay::<S>(out.len()) => {
            map!(out, |x| exp(x));
            repair(out, |i| x[i].exp());
        }
        Unary::Log if series_pay::<S>(out.len()) => {
            map!(out, |x| log(x));
            repair(out, |i| x[i].ln());
        }
        _ => map!(out, |x| op.apply(x)),
    }
}

#[inline(always)]
fn binary<S: Simd>(op: Binary, out: &mut [f64], x: &[f64], y: &[f64]) {
    macro_rules! each {
        ($($name:ident)*) => {
            match op {
                Binary::Pow => power::<S>(out, x, y, common(y)),
                $(Binary::$name => map!(out, |x, y| Binary::$name.apply(x, y)),)*
            }
        };
    }
    each!(Add Sub Mul Div Min Max Less LessOrEqual Greater GreaterOrEqual Equal NotEqual And Or)
}

/// The value that all entries have, or NaN. There is at least one entry.
#[inline(always)]
fn common(values: &[f64]) -> f64 {
    if values.iter().fold(true, |same, &other| same & (other == values[0])) { values[0] } else { f64::NAN }
}

/// Exponents are mostly parameters, and often ones that need no logarithm. `exponent` is the [`common`] one.
#[inline(always)]
pub(crate) fn power<S: Simd>(out: &mut [f64], x: &[f64], y: &[f64], exponent: f64) {
    match exponent {
        0.0 => out.fill(1.0),
        1.0 => out.copy_from_slice(x),
        2.0 => map!(out, |x| x * x),
        3.0 => map!(out, |x| x * x * x),
        0.5 => map!(out, |x| x.sqrt()),
        1.5 => map!(out, |x| x * x.sqrt()),
        -0.5 => map!(out, |x| 1.0 / x.sqrt()),
        -1.0 => map!(out, |x| 1.0 / x),
        -1.5 => map!(out, |x| 1.0 / (x * x.sqrt())),
        -2.0 => map!(out, |x| 1.0 / (x * x)),
        -3.0 => map!(out, |x| 1.0 / (x * x * x)),
        _ if !series_pay::<S>(out.len()) => map!(out, |x, y| x.powf(y)),
        _ => {
            map!(out, |x, y| y * log(x));
            for value in out.iter_mut() {
                *value = exp(*value);
            }
            repair(out, |i| x[i].powf(y[i]));
        }
    }
}

/// [`exp`] and [`log`] give NaN outside their range; the standard library then decides.
#[inline(always)]
fn repair(out: &mut [f64], exact: impl Fn(usize) -> f64) {
    if out.iter().fold(false, |any, value| any | value.is_nan()) {
        for (i, value) in out.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            *value = exact(i);
        }
    }
}

/// exp(x) = 2^k exp(r) with |r| <= ln(2)/2, and a Taylor series for exp(r).
#[inline(always)]
fn exp(x: f64) -> f64 {
    const EXP_SERIES: [f64; 14] = {
        let mut series = [1.0; 14];
        let mut n = 1;
        while n < series.len() {
            series[n] = series[n - 1] / n as f64;
            n += 1;
        }
        series
    };
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = k.mul_add(-LN_2_REST, k.mul_add(-LN_2, x));
    let value = f64::from_bits(polynomial(&EXP_SERIES, r).to_bits().wrapping_add(rounded.to_bits() << 52));
    if x.abs() < EXP_RANGE { value } else { f64::NAN }
}

/// log(x) = k ln(2) + 2 atanh(s), where x = 2^k m, m is within a factor sqrt(2) of 1, and s = (m-1)/(m+1).
#[inline(always)]
fn log(x: f64) -> f64 {
    const ATANH_SERIES: [f64; 10] = {
        let mut series = [0.0; 10];
        let mut n = 0;
        while n < series.len() {
            series[n] = 2.0 / (2 * n + 3) as f64;
            n += 1;
        }
        series
    };
    const BIAS: u64 = 1023;
    let biased = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(BIAS) << 52));
    let k = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + BIAS as f64);
    let s = (m - 1.0) / (m + 1.0);
    let atanh = (s * s * s).mul_add(polynomial(&ATANH_SERIES, s * s), 2.0 * s);
    let value = k.mul_add(LN_2, k.mul_add(LN_2_REST, atanh));
    if (f64::MIN_POSITIVE..=f64::MAX).contains(&x) { value } else { f64::NAN }
}

#[inline(always)]
fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let mut sum = coefficients[N - 1];
    for n in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[n]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_processor_with_no_vector_instructions_uses_the_standard_library() {
        let x = Vec::from_iter((1..200).map(|at| 0.37 * f64::from(at)));
        let y = vec![-0.7; x.len()];
        let run = |form| {
            let mut out = vec![0.0; x.len()];
            apply::<pulp::Scalar>(form, &mut out, &x, &y, &y);
            out
        };
        assert_eq!(run(Form::Unary(Unary::Exp)), Vec::from_iter(x.iter().map(|x| x.exp())));
        assert_eq!(run(Form::Unary(Unary::Log)), Vec::from_iter(x.iter().map(|x| x.ln())));
        assert_eq!(run(Form::Binary(Binary::Pow)), Vec::from_iter(x.iter().map(|x| x.powf(-0.7))));
    }
}
