//! The primal: the planner's conditions solved as a model of their own, in the allocation and the multipliers.

mod stationary;

use seqspace_blocks::{Paths, ShockProfile, ShockShape, SolvedSteadyState};
pub use stationary::StationaryPlan;

use crate::error::Error;
use crate::names::{KEEP, intercept_of, multiplier_of};

/// A plan's paths end at its stationary point, so its shocks must die out.
pub(crate) fn refuse_permanent(shock: &ShockProfile) -> Result<(), Error> {
    shock.permanent_input().map_or(Ok(()), |input| Err(Error::Permanent(input)))
}

/// Promises that are broken at date 0 are one more shock. The planner whose conditions rest at `plan` keeps this
/// `share` of them.
pub(crate) fn with_promises(
    shock: &ShockProfile,
    share: f64,
    plan: &SolvedSteadyState,
) -> Result<ShockProfile, Error> {
    refuse_permanent(shock)?;
    if !(0.0..=1.0).contains(&share) {
        return Err(Error::Promises(share));
    }
    let mut shock = shock.clone();
    // Where nobody looks ahead, no promise was made.
    if share < 1.0 && plan.system().check_shock(KEEP).is_ok() {
        shock.add(KEEP, "the release from promises", 1.0, ShockShape::Path(vec![share - 1.0]));
    }
    Ok(shock)
}

/// Reports what each of the `rules` misses by as the shift of its intercept, which implements the plan.
pub(crate) fn implemented(mut paths: Paths, rules: &[String]) -> Paths {
    for rule in rules {
        // The dual has moved the intercept and the rule holds. The primal has left that shift in the residual.
        let mut shift = paths.remove(rule).expect("a rule's residual is a variable");
        if let Some(moved) = paths.remove(&intercept_of(rule)) {
            seqspace_linalg::axpy(&mut shift, 1.0, &moved);
        }
        let holds = vec![0.0; shift.len()];
        paths.series.push((intercept_of(rule), shift));
        paths.series.push((rule.clone(), holds));
        paths.remove(&multiplier_of(rule));
    }
    paths.remove(KEEP);
    paths
}
