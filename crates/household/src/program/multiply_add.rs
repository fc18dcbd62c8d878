//! `a b + c` in one instruction where the processor has it, and in two where it has not.
//!
//! Without the instruction, `f64::mul_add` rounds once in software and is over ten times as slow.

use pulp::Arch;

/// Whether the instructions that `vectorised` chooses include a fused multiply-add.
pub(crate) fn has_fma() -> bool {
    !matches!(Arch::new(), Arch::Scalar)
}

/// `a b + c`. Set `FMA` only if [`has_fma`], and only in code that is inlined into `vectorised`.
#[inline(always)]
pub(crate) fn multiply_add<const FMA: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FMA { a.mul_add(b, c) } else { a * b + c }
}
