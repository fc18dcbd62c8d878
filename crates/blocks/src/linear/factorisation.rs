//! A linear system that is ready for any right-hand side, and the choice of its solver.

use super::elimination::Eliminated;
use super::iterative::{Accuracy, Iterative};
use super::{Linearisation, Moves, Operator};
use crate::error::Error;
use crate::graph::{FlatModel, Subsystem, Var};
use crate::steady::SolvedSteadyState;
use crate::thresholds::{KRYLOV_BASIS, STAIRCASE};

/// Beyond this many unknowns times dates, GMRES finds a few paths sooner than a dense system is factored.
const LARGEST_DIRECT: usize = 6000;
/// Along a typical nonlinear path, this many dates have equations of their own to factor.
const DISTINCT_DATES: usize = 300;

/// How to solve for general equilibrium with households. With none, the system is sparse and is always factored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solver {
    /// By size, and directly if iterations fail.
    Automatic {
        /// The most numbers that the direct solver may hold.
        room: f64,
    },
    /// Factor a dense system.
    Direct,
    /// Use GMRES.
    Iterative,
}

/// What a factorisation is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workload {
    /// A few right-hand sides.
    Paths,
    /// One for each date.
    Jacobians,
}

impl Solver {
    /// Whether it begins with GMRES.
    pub fn iterates(self, unknowns: usize, horizon: usize, workload: Workload) -> bool {
        let is_slow = workload == Workload::Paths && unknowns * horizon > LARGEST_DIRECT;
        !self.may_factor(unknowns, horizon) || (is_slow && self != Self::Direct)
    }

    /// About how many numbers it holds, besides the households' Jacobians.
    pub fn numbers(self, unknowns: usize, horizon: usize, workload: Workload) -> f64 {
        let count = unknowns as f64;
        let dates = horizon as f64;
        if self.iterates(unknowns, horizon, workload) {
            dates * (dates + count * count + KRYLOV_BASIS as f64 * count)
        } else {
            // The system, and the blocks that it is put together from.
            2.0 * (count * dates).powi(2)
        }
    }

    /// About how many numbers any solver holds with no household. A few equations take too little to count.
    pub fn sparse_numbers(unknowns: usize, horizon: usize) -> f64 {
        let dates = if STAIRCASE.contains(&unknowns) { horizon.min(DISTINCT_DATES) } else { 0 };
        4.0 * (unknowns as f64).powi(2) * dates as f64
    }

    fn may_factor(self, unknowns: usize, horizon: usize) -> bool {
        match self {
            Self::Automatic { room } => Self::Direct.numbers(unknowns, horizon, Workload::Paths) <= room,
            other => other == Self::Direct,
        }
    }
}

enum Prepared {
    Direct(Eliminated),
    Iterative(Iterative),
}

/// There is a row for each variable of the subsystem that the unknowns move, and then one for each condition.
pub(crate) struct Factorisation {
    pub(super) subsystem: Subsystem,
    /// The variable that each of the first rows defines.
    pub(super) defined: Vec<Var>,
    prepared: Prepared,
}

impl Factorisation {
    /// By elimination. `linearisation` may hold more than `subsystem`. Solves then evaluate the rest from its
    /// equations.
    pub fn new(
        flat: &FlatModel,
        subsystem: &Subsystem,
        linearisation: &Linearisation,
    ) -> Result<Self, Error> {
        Ok(Self::by(
            Prepared::Direct(Eliminated::new(flat, subsystem, linearisation)?),
            subsystem,
            linearisation,
        ))
    }

    /// For the whole model at its steady state, by the method that `solver` chooses.
    pub fn of_equilibrium(
        steady: &SolvedSteadyState,
        subsystem: &Subsystem,
        linearisation: &Linearisation,
        (solver, workload): (Solver, Workload),
    ) -> Result<Self, Error> {
        let unknowns = subsystem.unknowns.len();
        let horizon = linearisation.horizon;
        if !steady.het_blocks().is_empty() && unknowns > 0 && solver.iterates(unknowns, horizon, workload) {
            let iterative = Iterative::new(steady, subsystem, linearisation);
            if iterative.is_ok() || !solver.may_factor(unknowns, horizon) {
                return Ok(Self::by(Prepared::Iterative(iterative?), subsystem, linearisation));
            }
        }
        Self::new(steady.system().flat(), subsystem, linearisation)
    }

    fn by(prepared: Prepared, subsystem: &Subsystem, linearisation: &Linearisation) -> Self {
        Self {
            subsystem: subsystem.clone(),
            defined: linearisation.defined(subsystem).map(|(var, _)| *var).collect(),
            prepared,
        }
    }

    pub fn subsystem(&self) -> &Subsystem {
        &self.subsystem
    }

    /// Whether it iterates where `solver` would rather factor.
    pub fn is_too_slow(&self, horizon: usize, (solver, workload): (Solver, Workload)) -> bool {
        matches!(self.prepared, Prepared::Iterative(_))
            && !solver.iterates(self.subsystem.unknowns.len(), horizon, workload)
    }

    /// Given how far each variable moves in a solution, the size that its rounding error is a share of. A variable that
    /// should not move at all still carries the error of those that it is solved with.
    pub fn error_sizes(&self, linearisation: &Linearisation, mut sizes: Vec<f64>) -> Vec<f64> {
        match &self.prepared {
            Prepared::Direct(eliminated) => eliminated.level_sizes(&mut sizes),
            Prepared::Iterative(iterative) => iterative.level_sizes(&mut sizes),
        }
        linearisation.add_term_sizes(&mut sizes);
        sizes
    }

    /// Sets the variables of the rows, given their constants. Only iterations can fail, and they leave their best.
    pub(super) fn solve(
        &self,
        constants: Vec<Option<Operator>>,
        moves: &mut Moves,
        accuracy: Accuracy,
    ) -> Result<(), Error> {
        match &self.prepared {
            Prepared::Direct(eliminated) => eliminated.solve(constants, moves),
            Prepared::Iterative(iterative) => iterative.solve(&constants, moves, accuracy)?,
        }
        Ok(())
    }
}
