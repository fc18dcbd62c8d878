//! The block graph of seqspace: steady states, Jacobians, Hessians, and paths.
//!
//! Blocks, however ordered or nested, compile to one flat [`System`]. Its [`SolvedSteadyState`] and a
//! horizon give the [`PathSolver`].
//!
//! ```
//! use seqspace_blocks::{PathSolver, ModelDefinition, Progress, Shock, System, Unknown};
//! use seqspace_expr::Formula;
//!
//! let mut model = ModelDefinition::default();
//! model.parameters.push(("dividend".into(), Formula::new("1", "dividend")));
//! model.root.unknowns.push(Unknown { name: "p".into(), guess: None });
//! model.root.conditions.push(("pricing".into(), Formula::new("p = dividend + p(+1) / 2", "pricing")));
//!
//! let progress = Progress::default();
//! let steady = System::compile(&model)?.steady_state(&progress)?;
//! let news = Shock { input: "dividend".into(), path: vec![0.0, 0.0, 1.0] };
//! let paths = PathSolver::new(&steady, 4, &progress)?.linear(&[news])?;
//! assert_eq!(paths.get("p"), Some(&[0.25, 0.5, 1.0, 0.0][..]));
//! # Ok::<(), seqspace_blocks::Error>(())
//! ```

mod determinacy;
mod error;
pub mod graph;
mod linear;
mod paths;
mod second_order;
mod steady;
mod thresholds;

pub use error::{
    BoundError, Dependence, Determinacy, Error, Finding, Flaw, MemoryError, Miss, Roots, ShockPathError,
    SteadyError, Verdict, Winding,
};
pub use graph::{
    Block, BlockKind, BlockSummary, BoundDefinition, Description, Guess, ModelDefinition, Role, Search,
    Solved, System, Unknown,
};
pub use paths::{
    AdaptiveSolver, Attempt, Hessians, HouseholdRun, Jacobians, LONGEST_HORIZON, Lagged, Method, PathSolver,
    Paths, Shock, ShockProfile, ShockShape, SolverSettings, Start, Truncation, Work, bounds, check_finite,
    check_memory, check_memory_for_hessians,
};
pub use second_order::{Dates, SecondDerivatives};
pub use seqspace_notices::{Event, Progress, Stage, Warning};
pub use steady::{Bound, SolvedSteadyState};
