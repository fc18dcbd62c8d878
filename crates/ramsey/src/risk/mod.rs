//! Markov-perfect discretion with a bound and risk, in a linear-quadratic model with at most one endogenous state.
//!
//! The unknown is a table of what is expected of tomorrow, by today's persistent shocks and the state that today
//! leaves: each variable, and the marginal loss of that state. Given the table, each node's planner has a small
//! quadratic problem (`node`), and the outcomes at all nodes give the table of the period before (`iterate`).

mod ergodic;
mod iterate;
mod linear;
mod matrices;
mod node;
mod policy;
mod space;

pub use ergodic::{Ergodic, Periods};
pub use matrices::{ClassError, Matrices};
use ndarray::{Array2, ArrayView2};
use node::{Future, ReducedProblem};
pub use policy::{GlobalPolicy, RiskError};
use space::Chains;
pub use space::{Grid, Process};

/// The range that one variable must keep within, in deviations. An absent side is infinite.
#[derive(Clone, Copy, Debug)]
pub struct InstrumentRange {
    /// The variable's entry in `y`.
    pub variable: usize,
    /// Its least value.
    pub lower: f64,
    /// Its greatest value.
    pub upper: f64,
}

/// Why no equilibrium was found.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum EquilibriumError {
    #[error(
        "without the bound, the planner's conditions are singular; check that the instrument moves the loss, and \
         that the constraints are independent"
    )]
    Singular,
    #[error(
        "without the bound, the planners' policies do not settle in {0} steps; check that the objective is \
         minus a loss with positive weights, and that the model has a stable solution"
    )]
    NotConverged(usize),
    #[error(
        "without the bound, discretion is explosive: `{state}` has the root {root:.6}; no policy stabilises it"
    )]
    Explosive { state: String, root: f64 },
    #[error("the planner's choice is not a maximum. The objective is maximised, so give a loss a minus sign")]
    NotMaximum,
    #[error(
        "holding `{0}` at its bound does not determine the other variables; bound the planner's instrument"
    )]
    NotInstrument(String),
    #[error(
        "the iteration on policies diverges: after {passes} passes, one still changes expectations by {change:.1e}. \
         With this much risk at the bound there may be no equilibrium; try smaller shocks, a lower bound, or a wider grid"
    )]
    Diverged { passes: usize, change: f64 },
    #[error("the distribution of the state does not settle in {0} periods; check that it has no unit root")]
    NoDistribution(usize),
}

/// An equilibrium: every planner's policy, as a function of the shocks and the state.
pub struct Equilibrium {
    problem: ReducedProblem,
    chains: Chains,
    future: Future,
    unbounded: Array2<f64>,
    passes: usize,
}

impl Equilibrium {
    /// Iterates backwards from the solution without the bound. `grid` matters only if there is a state.
    ///
    /// # Errors
    ///
    /// If the problem without the bound has no stable maximum, or the iteration with it diverges.
    pub fn new(
        model: &Matrices,
        shocks: &[Process],
        grid: Grid,
        bound: InstrumentRange,
    ) -> Result<Self, EquilibriumError> {
        let grid = if model.state.is_some() { grid } else { Grid::NO_STATE };
        let linear = linear::solve(model, shocks)?;
        let chains = Chains::new(shocks);
        let problem = ReducedProblem::new(model, &linear, bound)?;
        let (future, passes) = iterate::solve(&problem, &chains, grid, &linear)?;
        Ok(Self { problem, chains, future, unbounded: linear.policy, passes })
    }

    /// The policy without the bound: the slope of each variable (the row) in the lagged state, each shock, and 1.
    pub fn unbounded(&self) -> ArrayView2<'_, f64> {
        self.unbounded.view()
    }

    /// How many passes over the nodes it took.
    pub fn passes(&self) -> usize {
        self.passes
    }

    /// The largest value, of either sign, that a shock's chain takes.
    pub fn reach(&self, shock: usize) -> f64 {
        self.chains.reach(shock)
    }

    /// The variables. Policies are linear in the shocks between the chains' points.
    pub fn outcome(&self, lagged: f64, shocks: &[f64]) -> Vec<f64> {
        let mut node = self.problem.node();
        let mut variables = vec![0.0; self.problem.count()];
        for (class, draw, weight) in self.chains.corners(shocks) {
            node.set_shocks(self.chains.values(class, draw));
            node.solve(self.future.of(class), lagged, lagged, self.future.tolerance);
            seqspace_linalg::axpy(&mut variables, weight, node.variables());
        }
        variables
    }
}
