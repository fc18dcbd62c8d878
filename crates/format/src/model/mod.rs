//! The model file as it is written. `docs/model-file.md` describes it for users.
//!
//! A field of these types is a key of the format, and its comment is the key's description in the JSON Schema.

mod bounds;
mod definition;
mod planner;
mod plot;
mod references;
mod risk;
mod shapes;
mod unread;
mod visitors;

use std::fmt;

pub use bounds::BoundFile;
pub use planner::PlannerFile;
pub use plot::{LabelFile, Measures, Period, PlotFile, UnitsFile, positive};
pub use risk::{GridFile, ProcessFile, RiskFile};
use schemars::JsonSchema;
use seqspace_blocks::LONGEST_HORIZON;
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
pub(crate) use shapes::GuessFile;
pub use shapes::{Guess, ListOrNamed, Named, Quantity, evaluate};
pub use unread::NamesRead;

use crate::error::FORMAT;

/// A whole model. Its top level is a solved block.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "seqspace model")]
pub struct ModelFile {
    /// Where an editor finds this schema. It has no effect on the model.
    #[serde(rename = "$schema")]
    pub _schema: Option<String>,
    /// The version of the file format.
    #[schemars(range(min = FORMAT, max = FORMAT))]
    pub format: Option<u32>,
    /// A short name for people.
    pub title: Option<String>,
    /// What the model is, and where it comes from.
    pub description: Option<String>,
    /// Numbers, or formulas in other parameters.
    pub parameters: Named<Quantity>,
    /// Equations `name = expression` that belong to no block.
    pub define: Vec<String>,
    /// The blocks, in any order.
    pub blocks: Named<BlockFile>,
    /// The variables that adjust until the conditions hold.
    pub unknowns: ListOrNamed<Guess>,
    /// As many equations as there are unknowns.
    pub conditions: ListOrNamed<String>,
    /// Equations that must follow from the others. They are checked, and never solved.
    pub identities: Named<String>,
    /// Where the steady state's problem differs from the dynamic one.
    pub steady_state: Calibration,
    /// Limits on aggregates, by variable, which may bind at some dates.
    pub bounds: Named<BoundFile>,
    /// What an optimal policy maximises, and which conditions it replaces.
    pub planner: Option<PlannerFile>,
    /// The random shocks and the grid of a global solution.
    pub risk: Option<RiskFile>,
    /// Named shocks: for each, what happens to each input.
    pub shocks: Named<Named<Impulse>>,
    /// Named JSON merge patches on this file.
    pub variants: Named<serde_json::Map<String, serde_json::Value>>,
    /// The variant that applies when none is chosen.
    pub default_variant: Option<String>,
    /// The number of dates in a path.
    #[schemars(range(min = 2, max = LONGEST_HORIZON))]
    pub horizon: Option<usize>,
    /// The variables that tables show.
    pub report: Vec<String>,
    /// Titles and units for plots.
    pub plot: PlotFile,
    /// The parameters that used blocks brought as their defaults. It is no key of the file.
    #[serde(skip)]
    pub defaulted: Vec<String>,
}

/// A block of any kind. The keys that are present decide which.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Block")]
pub struct BlockFile {
    /// The library household or the file that the block came from.
    #[serde(rename = "use")]
    pub used: Option<String>,
    /// Used block: the expression that each of its free names stands for.
    pub with: Named<Quantity>,
    /// Used block: new names for what it defines.
    pub rename: Named<String>,
    /// Simple or solved block: equations `name = expression`.
    pub define: Vec<String>,
    /// Solved block: the blocks inside it.
    pub blocks: Named<BlockFile>,
    /// Solved block: the variables that adjust.
    pub unknowns: ListOrNamed<Guess>,
    /// Solved block: the equations that must hold.
    pub conditions: ListOrNamed<String>,
    /// Household: a grid or Markov chain for each state.
    pub states: Named<String>,
    /// Household: a start for each value that is read one period ahead.
    pub guess: Named<Quantity>,
    /// Household: one period, as equations `name = expression`.
    pub steps: Vec<String>,
    /// Household: next period's value of each state on a grid.
    pub moves: Named<String>,
    /// Household: what to sum over the distribution.
    pub outputs: Named<String>,
    /// Household: grids that are not states, such as a discrete choice.
    pub axes: Named<String>,
    /// Household: arrays that solve an equation, such as an HJB equation.
    pub implicit: Named<String>,
    /// Household: the probability of each point of a choice axis.
    pub probabilities: Named<String>,
    /// Household: the drift of each state that moves in continuous time.
    pub drifts: Named<Quantity>,
    /// Household: the standard deviation, per root of time, of each state that diffuses.
    pub volatilities: Named<Quantity>,
    /// Household: the length of the distribution's step in continuous time.
    pub time_step: Option<Quantity>,
    /// Household: what its value and its consumption equivalents are computed from.
    pub welfare: Option<WelfareFile>,
}

/// A household's value is the discounted sum of its utility.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Welfare")]
pub struct WelfareFile {
    /// One period's utility.
    pub utility: String,
    /// The step that a consumption equivalent scales, wherever `utility` names it.
    pub consumption: String,
    /// The weight of the next period.
    pub discount: Quantity,
}

/// What the steady state solves for and imposes, beyond the unknowns and conditions.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Calibration")]
pub struct Calibration {
    /// Parameters to calibrate, and guesses for unknowns.
    pub solve_for: Named<Guess>,
    /// Equations that hold in the steady state only.
    pub so_that: Vec<String>,
    /// Conditions that the steady state leaves out.
    pub skip: Vec<String>,
}

/// The deviation `size * rho^(t - start)`, from `t = start` on.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Impulse")]
pub struct Impulse {
    /// The deviation on impact, in levels.
    pub size: Quantity,
    /// Persistence per period.
    #[serde(default = "Quantity::zero")]
    pub rho: Quantity,
    /// The date of impact. The shock is known from date 0.
    #[serde(default = "Quantity::zero")]
    pub start: Quantity,
}

/// A derived reader would also fill a struct's fields by position from a list. `remote = "Self"` leaves that
/// reader as an inherent function, and this lets only objects reach it.
macro_rules! read_from_objects {
    ($($name:ty: $expecting:literal,)*) => {$(
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Object;
                impl<'de> Visitor<'de> for Object {
                    type Value = $name;

                    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
                        out.write_str($expecting)
                    }

                    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<$name, A::Error> {
                        <$name>::deserialize(MapAccessDeserializer::new(object))
                    }
                }
                deserializer.deserialize_any(Object)
            }
        }
    )*};
}

read_from_objects! {
    BlockFile: "a block: an object such as {\"define\": [...]}",
    WelfareFile: "an object with utility, consumption and discount",
    PlannerFile: "an object with objective, discount and free",
    BoundFile: "an object with lower, upper or both, and replaces",
    RiskFile: "an object with shocks, and optionally grid",
    ProcessFile: "an object with sd and nodes, and optionally rho",
    GridFile: "an object with lower, upper and nodes",
    PlotFile: "an object with period, step, units or variables",
    LabelFile: "an object with title, kind or scaled_by",
    Calibration: "an object with solve_for, so_that or skip",
    Impulse: "an object with size, and optionally rho and start",
}
