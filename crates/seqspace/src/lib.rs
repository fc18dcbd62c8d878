//! Macroeconomic models in sequence space. You write the equations, and never a derivative.
//!
//! A [`Model`] comes from a JSON file or from [`Block`]s. It gives a [`SteadyState`], which gives
//! [`Dynamics`]: [`Jacobians`], [`Hessians`], and the [`Response`] to a [`Shock`].
//!
//! ```
//! use seqspace::{Method, Model, Shock};
//!
//! let mut model = Model::load("krusell-smith")?;
//! model.set("n_a", 100)?;
//! let steady = model.steady_state()?;
//! let mut dynamics = steady.dynamics(model.horizon())?;
//! let response = dynamics.response(&Shock::decaying("Z", 0.01, 0.8, 0), Method::Nonlinear)?;
//!
//! // Capital is given on impact, so output moves in proportion to productivity.
//! let impact = response.path("Y")?[0];
//! assert!((impact - 0.01 / steady.value("Z")?).abs() < 1e-10);
//! # Ok::<(), seqspace::Error>(())
//! ```
//!
//! | Command | In the library |
//! |---|---|
//! | `check` | [`Model::check`], [`Dynamics::determinacy`] |
//! | `steady` | [`Model::steady_state`], [`SteadyState::maximise`] |
//! | `distribution` | [`SteadyState::population`], [`Response::populations`] |
//! | `jacobian`, `hessian` | [`Dynamics::jacobians`], [`Dynamics::hessians`] |
//! | `irf`, `compare` | [`Dynamics::response`], [`Dynamics::transition`], [`Dynamics::compare`] |
//! | `ramsey`, `discretion`, `risk` | [`Model::ramsey`], [`Model::discretion`], [`Plan::against_rule`], [`Model::risk`] |
//! | `rules` | [`Model::rank_policies`], [`Plan::optimised_rule`], [`Plan::welfare`] |
//! | `moments`, `likelihood` | [`Dynamics::moments`], [`Dynamics::simulate`], [`Dynamics::log_likelihood`] |
//!
//! # Stability
//!
//! Every item that these pages show keeps its name, its signature and its meaning in later versions, and so does
//! each [`Warning::code`]. That does not extend to the crates `seqspace-*` under this one, the hidden modules `cli` and `commands`,
//! implementations of the traits of serde and schemars, the wording of messages, the names of timed stages, counts
//! of iterations, or digits within a solver's tolerance.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod commands;
mod compare;
mod compose;
mod decomposition;
mod determinacy;
mod dynamics;
mod error;
mod figure;
mod file;
mod hessians;
mod lists;
mod maximise;
mod model;
mod moments;
mod motion;
mod notices;
mod plan;
mod population;
mod results;
mod settings;
mod shock;
mod start;
mod steady;
mod structure;

pub use compare::{Comparison, Gap, Run};
pub use compose::{Block, Household, ModelBuilder, Solved};
pub use decomposition::Decomposition;
pub use determinacy::Determinacy;
pub use dynamics::{Dynamics, Method};
pub use error::{Error, ErrorKind};
pub use figure::{Figure, Line, Panel, PlotOptions, Units};
pub use hessians::{Curvature, Dates, Hessians};
pub use model::Model;
pub use moments::{Data, Likelihood, Moments};
pub use notices::{Progress, Warning};
pub use plan::{
    AgainstRule, Coefficient, Concept, Discretion, Efficiency, OptimisedRule, Outcome, Plan, PlanHessian,
    PlanMethod, Position, RankedPolicy, Ranking, Risk, Welfare,
};
pub use population::Population;
pub use results::{Jacobians, Response};
pub use seqspace_format::{Guess, Quantity};
pub use settings::Settings;
pub use shock::Shock;

pub use start::Start;
pub use steady::SteadyState;
pub use structure::{BlockKind, BlockSummary, Structure};

/// The version of the array library that results are in.
pub use ndarray;

use seqspace_blocks::Work;

/// Runs the README's Rust example as a test.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
