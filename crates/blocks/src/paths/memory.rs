//! Estimates of memory, so that a request that is too large is refused before any solver runs.
//!
//! A new kind of work adds a variant to [`Work`], and its largest arrays to `memory_uses`.

use std::env;

use seqspace_notices::Bytes;

use crate::error::{Error, MEMORY_VARIABLE, MemoryError, SOLVER_VARIABLE};
use crate::graph::{Dimensions, HouseholdDimensions, System};
use crate::linear::{Solver, Workload};
use crate::second_order::Dates;

/// The most dates that anyone may ask for.
pub const LONGEST_HORIZON: usize = 100_000;
/// The limit on one request, which is about what a laptop has.
const DEFAULT_MEMORY: Bytes = Bytes(16e9);

/// The share of the limit that a dense system may take, before iterations stand in for it.
const DENSE_SHARE: f64 = 0.5;

/// Vectors over the states that the stationary solvers keep: their Krylov and Anderson bases.
const BASIS_VECTORS: f64 = 100.0;
/// Numbers kept for each variable and date: levels, derivatives, factors and past iterates.
const PATH_COPIES: f64 = 50.0;
/// Arrays over the states that a household's path or Jacobian keeps for each date, besides one for each input.
const ARRAYS_PER_DATE: f64 = 4.0;
/// Matrices that the second derivatives of a typical formula take: two for each operand.
const FORMULA_TERMS: usize = 6;

/// Something to compute, whose size [`check_memory`] judges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// The steady state alone.
    SteadyState,
    /// Responses, by any method.
    Paths {
        /// The number of dates.
        horizon: usize,
    },
    /// Responses of the model together with its adjoint, which doubles the variables.
    PathsWithAdjoint {
        /// The number of dates.
        horizon: usize,
    },
    /// Jacobians of every output with respect to every input.
    Jacobians {
        /// The number of dates.
        horizon: usize,
        /// The number of inputs.
        inputs: usize,
        /// The number of outputs; 0 means all.
        outputs: usize,
        /// In general equilibrium, and not of one block alone.
        in_equilibrium: bool,
    },
}

impl Work {
    /// The Jacobians of these names. No `outputs` means all.
    pub fn jacobians(horizon: usize, inputs: &[&str], outputs: &[&str], in_equilibrium: bool) -> Self {
        Self::Jacobians { horizon, inputs: inputs.len(), outputs: outputs.len(), in_equilibrium }
    }
}

/// One use of memory.
struct MemoryUse {
    numbers: f64,
    purpose: String,
    remedy: &'static str,
}

/// Refuses work whose horizon or estimated memory is past its limit.
///
/// # Errors
///
/// If the work is too large, or a setting in the environment is out of range.
pub fn check_memory(system: &System, work: Work) -> Result<(), Error> {
    if let Work::Paths { horizon } | Work::PathsWithAdjoint { horizon } | Work::Jacobians { horizon, .. } =
        work
    {
        check_horizon(horizon)?;
    }
    check_total(memory_uses(&system.dimensions(), work, solver()?))
}

/// Refuses Hessians that are past a limit. Their size depends on the kind of block and on the dates.
///
/// # Errors
///
/// If the work is too large, or the dates or a setting in the environment are out of range.
pub fn check_memory_for_hessians(
    system: &System,
    horizon: usize,
    block: Option<&str>,
    [inputs, outputs]: [&[&str]; 2],
    dates: Dates,
) -> Result<(), Error> {
    check_horizon(horizon)?;
    dates.check(horizon)?;
    let model = system.dimensions();
    let scope = system.scope(block, outputs);
    let mut uses = memory_uses(&model, Work::jacobians(horizon, inputs, outputs, block.is_none()), solver()?);
    let matrix = (horizon as f64).powi(2);
    let pairs = inputs.len() * (inputs.len() + 1) / 2;
    let (depth, axes) = if dates == Dates::All { (horizon as f64, 3) } else { (1.0, 2) };
    uses.push(MemoryUse {
        numbers: scope.outputs as f64 * pairs as f64 * depth * matrix,
        purpose: format!(
            "Hessians of {} outputs x {pairs} pairs of inputs x {horizon}^{axes} dates",
            scope.outputs
        ),
        remedy: "one date or a discounted sum, a shorter horizon, or fewer inputs and outputs",
    });
    // The households' own tensors come one pair at a time. Unless they are the result, all pairs' sources are kept.
    let tensors = if scope.is_household { depth } else { (pairs + 1) as f64 * horizon as f64 };
    uses.push(MemoryUse {
        numbers: scope.household_outputs as f64 * tensors * matrix,
        purpose: format!(
            "the second derivatives of {} household outputs over {horizon} dates",
            scope.household_outputs
        ),
        remedy: "a shorter horizon, fewer inputs, or a second-order response",
    });
    let copies = inputs.len() + FORMULA_TERMS + 2 * rayon::current_num_threads();
    uses.push(MemoryUse {
        numbers: scope.variables as f64 * copies as f64 * matrix,
        purpose: format!("Jacobians of {} variables x {horizon}^2 dates", scope.variables),
        remedy: "a shorter horizon",
    });
    check_total(uses)
}

pub(super) fn check_horizon(horizon: usize) -> Result<(), Error> {
    let is_allowed = (2..=LONGEST_HORIZON).contains(&horizon);
    if is_allowed { Ok(()) } else { Err(Error::HorizonOutOfRange { horizon, most: LONGEST_HORIZON }) }
}

fn check_total(uses: Vec<MemoryUse>) -> Result<(), Error> {
    let limit = limit()?;
    let bytes = |numbers| Bytes(numbers * size_of::<f64>() as f64);
    let total = bytes(uses.iter().map(|usage| usage.numbers).sum());
    match uses.into_iter().max_by(|a, b| a.numbers.total_cmp(&b.numbers)) {
        Some(MemoryUse { numbers, purpose, remedy }) if total > limit => {
            Err(MemoryError::TooLarge { total, limit, largest: bytes(numbers), purpose, remedy }.into())
        }
        _ => Ok(()),
    }
}

/// The solver for general equilibrium that the environment asks for, or leaves room for.
pub(crate) fn solver() -> Result<Solver, MemoryError> {
    match setting(SOLVER_VARIABLE).as_deref() {
        None => Ok(Solver::Automatic { room: DENSE_SHARE * limit()?.0 / size_of::<f64>() as f64 }),
        Some("direct") => Ok(Solver::Direct),
        Some("iterative") => Ok(Solver::Iterative),
        Some(other) => Err(MemoryError::Solver(other.to_owned())),
    }
}

fn setting(name: &str) -> Option<String> {
    env::var_os(name).filter(|text| !text.is_empty()).map(|text| text.to_string_lossy().into_owned())
}

fn limit() -> Result<Bytes, MemoryError> {
    let Some(text) = setting(MEMORY_VARIABLE) else { return Ok(DEFAULT_MEMORY) };
    match text.trim().parse::<f64>() {
        Ok(gigabytes) if gigabytes > 0.0 => Ok(Bytes(1e9 * gigabytes)),
        _ => Err(MemoryError::Setting(text)),
    }
}

fn memory_uses(model: &Dimensions, work: Work, solver: Solver) -> Vec<MemoryUse> {
    let mut uses = vec![MemoryUse {
        numbers: over_households(model, |it| it.numbers as f64 + BASIS_VECTORS * it.states as f64),
        purpose: format!("the steady state of {} household states", states(model)),
        remedy: "smaller grids",
    }];
    match work {
        Work::SteadyState => {}
        Work::Paths { horizon } => {
            uses.extend(paths(model, horizon));
            uses.push(equilibrium(model, model.unknowns, horizon, solver, Workload::Paths));
        }
        Work::PathsWithAdjoint { horizon } => {
            // Twice the variables make each matrix four times as large.
            for usage in paths(model, horizon) {
                let purpose = format!("{}, with their adjoints", usage.purpose);
                uses.push(MemoryUse { numbers: 4.0 * usage.numbers, purpose, ..usage });
            }
            uses.push(equilibrium(model, 2 * model.unknowns, horizon, solver, Workload::Paths));
        }
        Work::Jacobians { horizon, inputs, outputs, in_equilibrium } => {
            uses.extend(paths(model, horizon));
            uses.extend(
                in_equilibrium
                    .then(|| equilibrium(model, model.unknowns, horizon, solver, Workload::Jacobians)),
            );
            let outputs = if outputs == 0 { model.variables } else { outputs };
            // Each thread solves for one input, and so for every variable on the way to the outputs.
            let working =
                if in_equilibrium { model.variables * inputs.min(rayon::current_num_threads()) } else { 0 };
            uses.push(MemoryUse {
                numbers: (outputs as f64 * inputs as f64).max(working as f64) * (horizon as f64).powi(2),
                purpose: format!("Jacobians of {outputs} outputs x {inputs} inputs x {horizon}^2 dates"),
                remedy: "a shorter horizon, or fewer inputs and outputs",
            });
        }
    }
    uses
}

fn paths(model: &Dimensions, horizon: usize) -> [MemoryUse; 3] {
    let dates = horizon as f64;
    let remedy = "a shorter horizon";
    // Each thread works on one household block at a time.
    let width = |it: &HouseholdDimensions| (ARRAYS_PER_DATE + it.inputs as f64) * it.states as f64;
    let mut widest = Vec::from_iter(model.households.iter().map(width));
    widest.sort_by(f64::total_cmp);
    [
        MemoryUse {
            numbers: PATH_COPIES * model.variables as f64 * dates,
            purpose: format!("paths of {} variables x {horizon} dates", model.variables),
            remedy,
        },
        MemoryUse {
            numbers: dates * widest.iter().rev().take(rayon::current_num_threads()).sum::<f64>(),
            purpose: format!("{} household states x {horizon} dates", states(model)),
            remedy: "smaller grids or a shorter horizon",
        },
        MemoryUse {
            // The shock may be one more input.
            numbers: dates * dates * over_households(model, |it| ((it.inputs + 1) * it.outputs) as f64),
            purpose: format!("household Jacobians of {horizon}^2 dates"),
            remedy,
        },
    ]
}

/// What the solver of general equilibrium holds.
fn equilibrium(
    model: &Dimensions,
    unknowns: usize,
    horizon: usize,
    solver: Solver,
    workload: Workload,
) -> MemoryUse {
    let size = format!("{unknowns} unknowns x {horizon} dates");
    let (numbers, purpose) = if model.households.is_empty() {
        (Solver::sparse_numbers(unknowns, horizon), format!("the sparse factors of {size}"))
    } else if solver.iterates(unknowns, horizon, workload) {
        (solver.numbers(unknowns, horizon, workload), format!("iterations on {size}"))
    } else {
        (solver.numbers(unknowns, horizon, workload), format!("a dense system of ({size})^2"))
    };
    MemoryUse { numbers, purpose, remedy: "a shorter horizon, or fewer unknowns" }
}

fn over_households(model: &Dimensions, numbers: impl Fn(&HouseholdDimensions) -> f64) -> f64 {
    model.households.iter().map(numbers).sum()
}

fn states(model: &Dimensions) -> f64 {
    over_households(model, |it| it.states as f64)
}
