//! What a determinacy test finds.

use std::fmt;

use super::listed;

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
    /// The shocks that were tried and have no stable solution, because they break a budget.
    pub unbalanced: Vec<String>,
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
    /// The number of turns, less `accounting`. Determinacy needs zero.
    pub number: i64,
    /// The turns that households' budgets add, as when a goods market stands in for an asset market.
    pub accounting: usize,
    /// Why there is no unique solution, though `number` is zero.
    pub flaw: Option<Flaw>,
    /// The horizon of the household Jacobians that the symbol was read from.
    pub horizon: Option<usize>,
    /// False if a longer horizon might still change the number.
    pub is_settled: bool,
}

/// What shows that a winding number of zero is the sum of too few solutions and too many.
#[derive(Clone, Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Flaw {
    #[error("the part with {} explodes, and another is indeterminate", listed(.unknowns))]
    Explodes { unknowns: Vec<String> },
    #[error("nothing determines `{unknown}` at date {date}, as when it is only read with a lead")]
    OpenAtStart { unknown: String, date: usize },
    #[error("no unknown can make `{condition}` hold at date {date}, as when it reads only lags")]
    FixedAtStart { condition: String, date: usize },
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
        if let Some(Winding { number, accounting, flaw, horizon, .. }) = &self.winding {
            write!(out, "; winding number: {number}")?;
            horizon.map_or(Ok(()), |horizon| write!(out, ", from Jacobians over {horizon} dates"))?;
            if *accounting > 0 {
                write!(out, ", after taking out {accounting} for Walras's law")?;
            }
            flaw.as_ref().map_or(Ok(()), |flaw| write!(out, ", but {flaw}"))?;
        }
        if !self.unbalanced.is_empty() {
            write!(out, "; shocks that break a budget: {}", listed(&self.unbalanced))?;
        }
        Ok(())
    }
}

impl Determinacy {
    pub(crate) fn of_winding(winding: Winding) -> Self {
        let verdict = match winding.flaw {
            Some(_) => Verdict::NoStableSolution,
            None => Verdict::of_winding(winding.number),
        };
        Self { verdict, roots: None, winding: Some(winding), unbalanced: Vec::new() }
    }

    /// Records that the shock `name` breaks a budget.
    pub fn add_unbalanced(&mut self, name: &str) {
        self.verdict = Verdict::NoStableSolution;
        self.unbalanced.push(name.to_owned());
    }
}
