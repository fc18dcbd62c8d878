//! A model as a graph of variables: what each reads, and the order in which to compute them.
//!
//! A [`ModelDefinition`] is flattened into a [`FlatModel`], and sorted into a [`System`]. To derive one model from
//! another, clone its flat model, add variables, formulas and [`HetBlock`]s to it, choose its [`SystemOptions`], and
//! pass it to [`System::from_flat`]. Every solver then serves it.

mod definition;
mod describe;
mod dimensions;
mod flat;
mod formula;
mod het;
mod motion;
mod options;
pub mod order;
mod solve_order;
mod subsystem;
mod system;

pub use definition::{Block, BoundDefinition, Guess, ModelDefinition, Solved, Unknown};
pub use describe::{BlockSummary, Description, Role};
pub(crate) use dimensions::{Dimensions, HouseholdDimensions};
pub(crate) use flat::Identity;
pub use flat::{
    BlockInfo, BlockKind, Bounded, Dated, FlatModel, HetWiring, Kind, Search, Source, Var, Variable,
};
pub use formula::{CompiledFormula, SecondDerivative};
pub use het::{HetBlock, HetSteadyState, HouseholdBlock, in_household};
pub use motion::{Excursion, Sensitivities};
pub use options::SystemOptions;
pub(crate) use solve_order::Piece;
pub(crate) use subsystem::Subsystem;
pub(crate) use system::EvaluationStep;
pub use system::{Reach, System};
