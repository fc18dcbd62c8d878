//! The search for the best coefficients.

use ndarray::Array1;
use seqspace_blocks::{AdaptiveSolver, Method, Paths, ShockProfile, Start, Verdict, Warning};

use super::simplex::{Axis, Landscape, Top, climb};
use crate::error::Error;
use crate::primal::StationaryPlan;
use crate::welfare::Welfare;

/// The first step in a coefficient, as a share of its size or of 1. Rules' coefficients are of order one.
const FIRST_STEP: f64 = 0.1;
/// Where no limit is given, the search ends at this many times the size of the start, or of 1. Welfare often rises
/// for ever with a coefficient.
const FURTHEST: f64 = 100.0;
/// Welfare that differs by less than this share is the same, but for the rounding error of a path.
const WELFARE_RESOLUTION: f64 = 1e-12;

/// A coefficient to choose.
pub struct Range<'a> {
    /// The parameter.
    pub name: &'a str,
    /// The model's own value.
    pub value: f64,
    /// Its least value, if it has one.
    pub lower: Option<f64>,
    /// Its greatest value, if it has one.
    pub upper: Option<f64>,
}

/// The best rule of a given form.
pub struct BestRule {
    /// Its coefficients.
    pub top: Top,
    /// The path after each shock, and its welfare.
    pub outcomes: Vec<(Paths, Welfare)>,
}

impl<'a> Range<'a> {
    /// The axis of the search, and its start: the model's value, or the limit nearest to it.
    fn axis(&self) -> Result<(Axis<'a>, f64), Error> {
        let start = self.value.max(self.lower.unwrap_or(self.value)).min(self.upper.unwrap_or(f64::INFINITY));
        let size = start.abs().max(1.0);
        let lower = self.lower.unwrap_or(-FURTHEST * size);
        let upper = self.upper.unwrap_or(FURTHEST * size);
        if !(lower < upper && (upper - lower).is_finite()) {
            return Err(Error::CoefficientLimits { name: self.name.to_owned(), lower, upper });
        }
        let step = FIRST_STEP * size.min(upper - lower);
        Ok((Axis { name: self.name, step, limits: [lower, upper] }, start))
    }
}

/// The determinate rule that locally maximises welfare plus penalty, summed over `shocks`. `ruled` solves the economy
/// that supports `plan`, and lends its household Jacobians to every trial.
pub(crate) fn best_rule(
    plan: &StationaryPlan,
    ruled: &mut AdaptiveSolver,
    over: &[Range],
    shocks: &[ShockProfile],
    method: Method,
) -> Result<BestRule, Error> {
    let (axes, start): (Vec<Axis>, Vec<f64>) = over.iter().map(Range::axis).collect::<Result<_, _>>()?;
    let start = Array1::from(start);
    let may_lengthen = ruled.may_lengthen;
    let names = over.iter().map(|range| range.name).collect();
    let mut family =
        RuleFamily { plan, base: ruled.with_settings(&[])?, names, shocks, method, allows_doubt: true };

    let mut first = family.at(&start)?;
    let outcomes = match family.outcomes(&mut first) {
        Err(cause) if !cause.is_bad_input() => return Err(Error::FirstRule(Box::new(cause))),
        outcomes => outcomes?,
    };
    family.allows_doubt = is_unclear(&outcomes);
    // Rules are compared over the same dates, and only the best one may need more.
    family.base = first;
    family.base.may_lengthen = false;

    let top = climb(&mut family, &axes, (start, total(&outcomes)), WELFARE_RESOLUTION)?;
    let mut best = family.at(&top.x)?;
    best.may_lengthen = may_lengthen;
    Ok(BestRule { outcomes: family.outcomes(&mut best)?, top })
}

/// The rules that differ only in some coefficients.
struct RuleFamily<'a> {
    plan: &'a StationaryPlan,
    base: AdaptiveSolver,
    names: Vec<&'a str>,
    shocks: &'a [ShockProfile],
    method: Method,
    /// Whether the determinacy test was unsure of the first rule too. If not, doubt marks the edge.
    allows_doubt: bool,
}

impl RuleFamily<'_> {
    fn at(&mut self, coefficients: &Array1<f64>) -> Result<AdaptiveSolver, Error> {
        let changes: Vec<_> = self.names.iter().copied().zip(coefficients.iter().copied()).collect();
        let steady =
            self.plan.economy.at(self.base.steady()).with_coefficients(&changes, self.base.progress())?;
        Ok(self.base.moved_to(steady)?)
    }

    fn outcomes(&self, rule: &mut AdaptiveSolver) -> Result<Vec<(Paths, Welfare)>, Error> {
        // Even if the user lets other solves go on, an indeterminate rule has no welfare.
        if rule.settings().ignores_determinacy {
            let found = rule.determinacy()?;
            if found.verdict != Verdict::Determinate {
                return Err(seqspace_blocks::Error::NotDeterminate(Box::new(found)).into());
            }
        }
        let mut outcomes = Vec::new();
        for shock in self.shocks {
            let paths = rule.transition(&Start::default(), shock, self.method)?;
            let welfare = self.plan.welfare(&paths)?;
            outcomes.push((paths, welfare));
        }
        Ok(outcomes)
    }
}

impl Landscape<Error> for RuleFamily<'_> {
    fn height(&mut self, coefficients: &Array1<f64>) -> Result<Option<f64>, Error> {
        let height = match self.at(coefficients).and_then(|mut rule| self.outcomes(&mut rule)) {
            Ok(outcomes) if !self.allows_doubt && is_unclear(&outcomes) => None,
            Ok(outcomes) => Some(total(&outcomes)),
            Err(error) if error.is_bad_input() => return Err(error),
            Err(_) => None,
        };
        log::debug!("simple rule, coefficients {coefficients}, welfare {height:?}");
        Ok(height)
    }
}

fn total(outcomes: &[(Paths, Welfare)]) -> f64 {
    outcomes.iter().map(|(_, welfare)| welfare.discounted + welfare.penalty).sum()
}

/// Whether the determinacy test was unsure of the rule that gave these outcomes.
fn is_unclear(outcomes: &[(Paths, Welfare)]) -> bool {
    let mut warnings = outcomes.iter().flat_map(|(paths, _)| &paths.warnings);
    warnings
        .any(|warning| matches!(warning, Warning::DeterminacyUnsettled { .. } | Warning::DeterminacyUntested))
}
