//! A linear system that is ready for any right-hand side, and the choice of its solver.

use super::core::STAIRCASE;
use super::elimination::Eliminated;
use super::iterative::{Accuracy, BASIS, Iterative};
use super::{Linearisation, Moves, Operator};
use crate::error::Error;
use crate::graph::{FlatModel, Subsystem, Var};
use crate::steady::SolvedSteadyState;

/// Beyond this many unknowns times dates, GMRES finds a few paths sooner than a dense system is factored.
const LARGEST_DIRECT: usize = 6000;
/// Along a typical nonlinear path, this many dates have equations of their own to factor.
const UNSETTLED_DATES: usize = 300;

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
    pub fn iterates(self, unknowns: usize, horizon: usize, demand: Workload) -> bool {
        let is_slow = demand == Workload::Paths && unknowns * horizon > LARGEST_DIRECT;
        !self.may_factor(unknowns, horizon) || (is_slow && self != Self::Direct)
    }

    /// About how many numbers it holds, besides the households' Jacobians.
    pub fn numbers(self, unknowns: usize, horizon: usize, demand: Workload) -> f64 {
        let count = unknowns as f64;
        let dates = horizon as f64;
        if self.iterates(unknowns, horizon, demand) {
            dates * (dates + count * count + BASIS as f64 * count)
        } else {
            // The system, and the blocks that it is put together from.
            2.0 * (count * dates).powi(2)
        }
    }

    /// The same with no household, whichever the solver. A few equations take too little to count.
    pub fn sparse_numbers(unknowns: usize, horizon: usize) -> f64 {
        let dates = if STAIRCASE.contains(&unknowns) { horizon.min(UNSETTLED_DATES) } else { 0 };
        4.0 * (unknowns as f64).powi(2) * dates as f64
    }

    fn may_factor(self, unknowns: usize, horizon: usize) -> bool {
        match self {
            Self::Automatic { room } => Self::Direct.numbers(unknowns, horizon, Workload::Paths) <= room,
            other => other == Self::Direct,
        }
    }
}

enum Method {
    Direct(Eliminated),
    Iterative(Iterative),
}

/// There is a row for each variable of the part that the unknowns move, and then one for each condition.
pub(crate) struct Factorisation {
    pub(super) part: Subsystem,
    /// The variable that each of the first rows defines.
    pub(super) defined: Vec<Var>,
    method: Method,
}

impl Factorisation {
    /// By elimination. `linearisation` may hold more than `part`. Solves then evaluate the rest from its equations.
    pub fn new(flat: &FlatModel, part: &Subsystem, linearisation: &Linearisation) -> Result<Self, Error> {
        Ok(Self::by(Method::Direct(Eliminated::new(flat, part, linearisation)?), part, linearisation))
    }

    /// The same for the whole model at its steady state, by the method that `solver` chooses.
    pub fn of_equilibrium(
        steady: &SolvedSteadyState,
        part: &Subsystem,
        linearisation: &Linearisation,
        (solver, demand): (Solver, Workload),
    ) -> Result<Self, Error> {
        let unknowns = part.unknowns.len();
        let horizon = linearisation.horizon;
        if !steady.het_blocks().is_empty() && unknowns > 0 && solver.iterates(unknowns, horizon, demand) {
            let iterative = Iterative::new(steady, part, linearisation);
            if iterative.is_ok() || !solver.may_factor(unknowns, horizon) {
                return Ok(Self::by(Method::Iterative(iterative?), part, linearisation));
            }
        }
        Self::new(steady.system().flat(), part, linearisation)
    }

    fn by(method: Method, part: &Subsystem, linearisation: &Linearisation) -> Self {
        Self {
            part: part.clone(),
            defined: linearisation.defined(part).map(|(var, _)| *var).collect(),
            method,
        }
    }

    pub fn part(&self) -> &Subsystem {
        &self.part
    }

    /// Whether it iterates where `solver` would rather factor.
    pub fn is_too_slow(&self, horizon: usize, (solver, demand): (Solver, Workload)) -> bool {
        matches!(self.method, Method::Iterative(_))
            && !solver.iterates(self.part.unknowns.len(), horizon, demand)
    }

    /// Sets the variables of the rows, given their constants. Only iterations can fail, and they leave their best.
    pub(super) fn solve(
        &self,
        constants: Vec<Option<Operator>>,
        moves: &mut Moves,
        accuracy: Accuracy,
    ) -> Result<(), Error> {
        match &self.method {
            Method::Direct(eliminated) => eliminated.solve(constants, moves),
            Method::Iterative(iterative) => iterative.solve(&constants, moves, accuracy)?,
        }
        Ok(())
    }
}
