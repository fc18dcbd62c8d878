//! The commands, which the command line and Python both call.
//!
//! Each has a module with a `Request` of plain values, and a function `run` from that and a `Setup` to its result.
//! `run` refuses what it can before it solves anything, and prints nothing. The result is a `Report`, which
//! `render` writes in any format. Checks on results and warnings are the library's: a command only gathers them.

pub mod check;
pub mod compare;
pub mod discretion;
pub mod distribution;
mod efficiency;
mod error;
pub mod hessian;
pub mod irf;
pub mod jacobian;
pub mod likelihood;
pub mod models;
pub mod moments;
mod page;
mod policy;
pub mod ramsey;
mod render;
pub mod risk;
pub mod rules;
mod shared;
pub mod steady;

pub use error::CommandError;
pub use policy::PolicyPath;
pub use render::{Content, render};
pub use shared::destination::{Destination, Output, ResultShape};
pub use shared::job::{Changes, Invocation, Job, Listener, ModelSource, Setup, from_snapshot, snapshot};
pub use shared::plot::PlotRequest;
pub use shared::report::{Findings, Report};
pub use shared::series::{Given, Series, Values};
pub use shared::session::Session;
pub use shared::start::StartRequest;
