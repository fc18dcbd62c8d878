//! The stationary plan.

use ndarray::{Array1, Axis};
use seqspace_blocks::graph::{FlatModel, Var};
use seqspace_blocks::{Progress, SolvedSteadyState, System};
use seqspace_household::Adjoint;
use seqspace_linalg::{Svd, max_abs};

use crate::conditions::{Conditions, Economy, Regime, adjoint_of, derive};
use crate::error::Error;

/// A singular value of the scaled conditions below this leaves a multiplier open. Their entries are of order one, and
/// households' derivatives are ten times as accurate.
const OPEN_MULTIPLIER: f64 = 1e-9;
/// A condition is scaled up to unit length only from this length, once each multiplier's column has length 1. A shorter
/// one may be the error of the derivatives.
const SHORTEST_CONDITION: f64 = 1e-4;
/// A multiplier is named as open from this entry on, in a direction of length 1. A lower value would name more by
/// error.
const IN_OPEN_DIRECTION: f64 = 1e-4;
/// A scaled multiplier is zero but for rounding below this share of the largest, plus this much in case all are zero.
const NEGLIGIBLE_SHARE: f64 = 1e-8;
const NEGLIGIBLE_MULTIPLIER: f64 = 1e-12;

/// The system with its searches starting where they were stuck. Discretion can lie far from the rule's steady state,
/// and an unknown that was zero there, such as inflation, only now shows its scale.
fn resumed(mut flat: FlatModel, error: &seqspace_blocks::Error) -> Option<FlatModel> {
    let seqspace_blocks::Error::NoSteadyState { unknowns, .. } = error else { return None };
    for (name, reached) in unknowns {
        let var = flat.searches.keys().copied().find(|var| flat.name(*var) == name)?;
        flat.searches.entry(var).and_modify(|search| search.start = *reached);
    }
    Some(flat)
}

/// The steady state of a planner's conditions: the allocation and the multipliers. Its dynamics are the plan's.
#[derive(Clone)]
pub struct StationaryPlan {
    pub(crate) steady: SolvedSteadyState,
    /// The economy that it was found in, at that one's own steady state.
    pub(crate) economy: Economy,
    /// Each of the economy's variables that has a multiplier, and that multiplier.
    pub(crate) multipliers: Vec<(Var, Var)>,
    named_multipliers: Vec<(Var, Var)>,
}

impl StationaryPlan {
    /// Searches from the steady state of `economy`.
    ///
    /// # Errors
    ///
    /// If the planner has no choice that matters, if its multipliers are not unique, or if the search fails.
    pub fn new(economy: &Economy, regime: Regime, progress: &Progress) -> Result<Self, Error> {
        let Conditions { mut flat, mut unknowns, conditions, choices, multipliers, named_multipliers } =
            derive(economy, regime)?;
        let near = &economy.steady;
        near.start_searches(&mut flat);
        unknowns.retain(|var| !flat.options.held.contains(var));
        let system = System::from_flat(flat.clone())?;
        let starts = best_multipliers(near, &system, &unknowns, &conditions, &choices, progress)?;
        for (var, start) in unknowns.iter().zip(starts) {
            flat.searches.entry(*var).and_modify(|search| search.start = start);
        }
        let solve = |flat| System::from_flat(flat)?.steady_state_near(Some(near), progress);
        let solved = match solve(flat.clone()) {
            Err(error) if !regime.keeps_promises() => {
                resumed(flat, &error).and_then(|flat| solve(flat).ok()).ok_or(error)
            }
            solved => solved,
        };
        match solved {
            Ok(steady) => Ok(Self { steady, economy: economy.clone(), multipliers, named_multipliers }),
            Err(cause) if cause.is_bad_input() || regime == Regime::Rule => Err(cause.into()),
            Err(cause) => Err(Error::NoStationaryPlan(Box::new(cause))),
        }
    }

    /// The values of the economy's variables and of the planner's.
    pub fn steady(&self) -> &SolvedSteadyState {
        &self.steady
    }

    /// The economy that the planner faces.
    pub fn economy(&self) -> &Economy {
        &self.economy
    }

    /// The planner's discount factor.
    pub fn discount(&self) -> f64 {
        self.steady.values()[self.economy.problem.discount]
    }

    /// Each condition that is kept, and its multiplier in current value.
    pub fn condition_multipliers(&self) -> impl Iterator<Item = (&str, f64)> {
        let flat = self.steady.system().flat();
        self.named_multipliers
            .iter()
            .map(|&(condition, multiplier)| (flat.name(condition), self.steady.values()[multiplier]))
    }

    /// The multipliers on the households of `block`, if anything that the planner cares about depends on them.
    pub fn adjoint(&self, block: &str) -> Option<&Adjoint> {
        adjoint_of(&self.steady, block)
    }
}

/// The conditions are linear in the multipliers. Those that come closest at the allocation `near` start the search.
/// There is one of the `conditions` for each of the planner's `choices`.
fn best_multipliers(
    near: &SolvedSteadyState,
    system: &System,
    multipliers: &[Var],
    conditions: &[Var],
    choices: &[Var],
    progress: &Progress,
) -> Result<Vec<f64>, Error> {
    let (mut residuals, mut derivatives) =
        system.linearised_at_starts(near, multipliers, conditions, progress)?;
    // A condition is a value for each unit of its choice, so this puts them all in the objective's units.
    for ((mut row, residual), &choice) in derivatives.rows_mut().into_iter().zip(&mut residuals).zip(choices)
    {
        row *= near.sizes()[choice];
        *residual *= near.sizes()[choice];
    }
    let length = |lane: ndarray::ArrayView1<f64>| lane.dot(&lane).sqrt();
    let columns =
        derivatives.map_axis(Axis(0), length).mapv(|length| if length > 0.0 { length } else { 1.0 });
    derivatives /= &columns;
    for (mut row, residual) in derivatives.rows_mut().into_iter().zip(&mut residuals) {
        let scale = length(row.view()).max(SHORTEST_CONDITION);
        row /= scale;
        *residual /= scale;
    }
    let Ok(Svd { u, values, v }) = Svd::new(derivatives.view()) else {
        return Ok(vec![0.0; multipliers.len()]);
    };
    if let Some(open) = values.iter().position(|value| *value < OPEN_MULTIPLIER) {
        let involved =
            multipliers.iter().zip(v.column(open)).filter(|(_, share)| share.abs() > IN_OPEN_DIRECTION);
        return Err(Error::MultipliersOpen { names: system.flat().names(involved.map(|(var, _)| var)) });
    }
    let best = v.dot(&(u.t().dot(&Array1::from(residuals)) / values));
    // A start also sets an unknown's scale, which rounding error must not do.
    let negligible = NEGLIGIBLE_SHARE * max_abs(&best.to_vec()) + NEGLIGIBLE_MULTIPLIER;
    Ok(best
        .iter()
        .zip(columns)
        .map(|(best, scale)| if best.abs() > negligible { -best / scale } else { 0.0 })
        .collect())
}
