//! The block graph of seqspace: steady states, Jacobians, Hessians, and paths.
//!
//! Blocks, however ordered or nested, compile to one flat [`System`]. Its [`SteadyState`] and a
//! horizon give the [`Dynamics`].
//!
//! ```
//! use seqspace_blocks::{Dynamics, ModelDefinition, Progress, Shock, System, Unknown};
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
//! let paths = Dynamics::new(&steady, 4, &progress)?.linear(&[news])?;
//! assert_eq!(paths.get("p"), Some(&[0.25, 0.5, 1.0, 0.0][..]));
//! # Ok::<(), seqspace_blocks::Error>(())
//! ```

mod bends;
mod boundary;
mod chain;
mod closure;
mod definition;
mod dense;
mod describe;
mod determinacy;
mod dimensions;
mod dynamics;
mod error;
mod flat;
mod linear;
mod nonlinear;
mod order;
mod planner;

mod results;
mod rule;
mod start;
mod steady;
mod system;
mod truncation;
mod verify;

pub use definition::{Block, BoundDefinition, Guess, ModelDefinition, Solved, Unknown};
pub use describe::{BlockKind, BlockSummary, Description, Role};
pub use determinacy::{Determinacy, Roots, Verdict, Winding};
pub use dimensions::{Dimensions, HouseholdDimensions, Scope};
pub use dynamics::Dynamics;
pub use error::{Error, Miss};
pub use flat::{Bound, Search};
pub use linear::{Solver, Workload};

pub use planner::{
    DISCOUNT, Expansion, KEEP, Matrices, OBJECTIVE, OutsideClass, Planner, Product, Regime, Welfare,
    intercept_of, multiplier_of,
};
pub use results::{Dates, Hessians, HouseholdRun, Jacobians, Paths, Shock};
pub use seqspace_notices::{Event, Progress, Stage, Warning};
pub use start::{Lagged, Start};
pub use steady::{Dependence, Finding, SteadyState};
pub use system::System;
pub use truncation::Truncation;
