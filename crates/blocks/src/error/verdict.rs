//! What a determinacy test finds.

use std::fmt;

/// How many stable solutions a model has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// One.
    Determinate,
    /// Many.
    Indeterminate,
    /// None, after a typical shock.
    NoStableSolution,
}

impl Verdict {
    /// A positive winding number is as many stable roots too few.
    pub(crate) fn of_winding(winding: i64) -> Self {
        match winding {
            0 => Self::Determinate,
            ..0 => Self::Indeterminate,
            _ => Self::NoStableSolution,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Determinate => "determinate",
            Self::Indeterminate => "indeterminate",
            Self::NoStableSolution => "no stable solution",
        })
    }
}

/// The verdict, and the evidence for it.
#[derive(Clone, Debug)]
pub struct Determinacy {
    /// The verdict.
    pub verdict: Verdict,
    /// The count of roots, in a model with no household.
    pub roots: Option<Roots>,
    /// The winding number, where it was needed or asked for.
    pub winding: Option<Winding>,
}

/// The roots of a model with no household.
#[derive(Clone, Debug)]
pub struct Roots {
    /// The number of lagged values that the unknowns inherit. As many roots must be stable.
    pub predetermined: usize,
    /// The number of stable roots.
    pub stable: usize,
    /// The moduli of the roots that are neither zero nor infinite, in increasing order.
    pub moduli: Vec<f64>,
    /// The modulus up to which a root is stable.
    pub radius: f64,
}

/// How the determinant of the Jacobian's symbol winds around zero.
#[derive(Clone, Debug)]
pub struct Winding {
    /// The number of turns, less `accounting`. Zero is determinate.
    pub number: i64,
    /// The turns that Walras's law adds when a goods market stands in for an asset market.
    pub accounting: usize,
    /// The horizon of the household Jacobians that the symbol was read from.
    pub horizon: Option<usize>,
    /// False if a longer horizon might still change the number.
    pub is_settled: bool,
}

impl fmt::Display for Determinacy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.verdict)?;
        if let Some(Roots { predetermined, stable, moduli, radius }) = &self.roots {
            write!(out, "; stable roots: {stable}, predetermined values: {predetermined}")?;
            if stable == predetermined && self.verdict != Verdict::Determinate {
                write!(out, ", but the stable roots belong to other variables (the rank condition fails)")?;
            }
            let split = moduli.partition_point(|modulus| modulus <= radius);
            for (side, modulus) in
                [("largest stable", moduli[..split].last()), ("smallest unstable", moduli.get(split))]
            {
                modulus.map_or(Ok(()), |modulus| write!(out, "; {side} root: {modulus:.6}"))?;
            }
        }
        if let Some(Winding { number, accounting, horizon, .. }) = &self.winding {
            write!(out, "; winding number: {number}")?;
            horizon.map_or(Ok(()), |horizon| write!(out, ", from Jacobians over {horizon} dates"))?;
            if *accounting > 0 {
                write!(out, ", after taking out {accounting} for Walras's law")?;
            }
        }
        Ok(())
    }
}

impl Determinacy {
    pub(crate) fn of_winding(winding: Winding) -> Self {
        Self { verdict: Verdict::of_winding(winding.number), roots: None, winding: Some(winding) }
    }
}
