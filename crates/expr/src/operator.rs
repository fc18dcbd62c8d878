//! The operators, and their values on single numbers.
//!
//! Truth is 1 and falsehood 0. A NaN is never dropped: `max`, `min` and comparisons pass it on. Only a
//! branch that is not taken, or an `and` or `or` that the other side decides, may hold one.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "named as in mathematics")]
pub enum Unary {
    Neg,
    Not,
    Exp,
    Expm1,
    Log,
    Log1p,
    Sqrt,
    Abs,
    Sign,
    Floor,
    Sin,
    Cos,
    Atan,
    Tanh,
    NormalCdf,
    NormalPdf,
    /// Its argument, or zero if that is not finite, but with no derivative.
    Frozen,
}

impl Unary {
    /// The value at `x`.
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Frozen => select(f64::from(x.is_finite()), x, 0.0),
            Self::Not => truth(x == 0.0, x, x),
            Self::Exp => x.exp(),
            Self::Expm1 => x.exp_m1(),
            Self::Log => x.ln(),
            Self::Log1p => x.ln_1p(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign => select(x, x.signum(), 0.0),
            Self::Floor => x.floor(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Atan => x.atan(),
            Self::Tanh => x.tanh(),
            Self::NormalCdf => 0.5 * libm::erfc(-x * FRAC_1_SQRT_2),
            Self::NormalPdf => (-0.5 * x * x).exp() / TAU.sqrt(),
        }
    }
}

/// A function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "named as in mathematics")]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Binary {
    /// The value at `(x, y)`.
    #[inline(always)]
    pub fn apply(self, x: f64, y: f64) -> f64 {
        let pick = |first: bool, one: f64, other: f64| if first { one } else { other };
        match self {
            Self::Add => x + y,
            Self::Sub => x - y,
            Self::Mul => x * y,
            Self::Div => x / y,
            Self::Pow => x.powf(y),
            Self::Min => pick((x < y) | x.is_nan(), x, y),
            Self::Max => pick((x > y) | x.is_nan(), x, y),
            Self::Less => truth(x < y, x, y),
            Self::LessOrEqual => truth(x <= y, x, y),
            Self::Greater => truth(x > y, x, y),
            Self::GreaterOrEqual => truth(x >= y, x, y),
            Self::Equal => truth(x == y, x, y),
            Self::NotEqual => truth(x != y, x, y),
            Self::And => pick((x == 0.0) | (y == 0.0), 0.0, truth(true, x, y)),
            Self::Or => pick((x.abs() > 0.0) | (y.abs() > 0.0), 1.0, truth(false, x, y)),
        }
    }
}

/// 1 or 0, unless one of the numbers that were judged is NaN.
#[inline(always)]
fn truth(holds: bool, x: f64, y: f64) -> f64 {
    let value = if holds { 1.0 } else { 0.0 };
    if x.is_nan() | y.is_nan() { f64::NAN } else { value }
}

/// `yes` or `no`, unless the condition is NaN.
#[inline(always)]
pub(crate) fn select(condition: f64, yes: f64, no: f64) -> f64 {
    let value = if condition == 0.0 { no } else { yes };
    if condition.is_nan() { condition } else { value }
}
