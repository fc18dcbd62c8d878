//! A model as its author writes it: blocks of formulas, not yet checked or sorted.

use seqspace_expr::Formula;
use seqspace_household::Definition;

/// A whole model.
#[derive(Clone, Default)]
pub struct ModelDefinition {
    /// Formulas evaluated in the steady state. They may read other parameters and variables.
    pub parameters: Vec<(String, Formula)>,
    /// The blocks, with the model's own unknowns and conditions.
    pub root: Solved,
    /// Parameters that the steady state calibrates, and guesses for unknowns.
    pub solve_for: Vec<(String, Guess)>,
    /// Extra equations that hold in the steady state only.
    pub so_that: Vec<Formula>,
    /// Conditions that the others imply in the steady state: not solved there, but verified.
    pub skip: Vec<String>,
    /// Named equations that must follow from the others at every date. They are checked, and never solved.
    pub identities: Vec<(String, Formula)>,
    /// Starts that replace those of the guesses, whose bounds stay.
    pub starts: Vec<(String, Formula)>,
    /// Limits on aggregates.
    pub bounds: Vec<BoundDefinition>,
}

/// Limits on a variable, as formulas that are evaluated in the steady state.
#[derive(Clone)]
pub struct BoundDefinition {
    /// The variable.
    pub variable: String,
    /// The least level allowed.
    pub lower: Option<Formula>,
    /// The greatest level allowed.
    pub upper: Option<Formula>,
    /// The named condition that gives way on the bound.
    pub replaces: Option<String>,
}

/// A named part of a model. All blocks share one namespace.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "a model has few blocks, and a box would only be in the way")]
pub enum Block {
    /// Explicit definitions.
    Simple {
        /// The block's name.
        name: String,
        /// Equations `name = expression`, in any order.
        define: Vec<Formula>,
    },
    /// A distribution of households.
    Household {
        /// The block's name.
        name: String,
        /// The household's problem.
        definition: Definition,
    },
    /// Blocks with unknowns and conditions of their own.
    Solved(Solved),
}

/// Blocks, and as many conditions as unknowns.
#[derive(Clone, Default)]
pub struct Solved {
    /// The block's name. That of a model's root may be empty.
    pub name: String,
    /// The blocks inside, in any order.
    pub blocks: Vec<Block>,
    /// The variables that the conditions determine.
    pub unknowns: Vec<Unknown>,
    /// Named equations `left = right`, or bare residuals. A condition with an empty name, or one
    /// written as `x: x` for a variable `x`, adds no name to the model.
    pub conditions: Vec<(String, Formula)>,
}

/// A variable that conditions determine.
#[derive(Clone, Default)]
pub struct Unknown {
    /// The variable's name.
    pub name: String,
    /// Where the search for its steady state starts, unless `solve_for` says otherwise.
    pub guess: Option<Guess>,
}

/// Where a steady-state search starts and may go, as formulas in the parameters.
#[derive(Clone, Default)]
pub struct Guess {
    /// The first value tried. With two bounds, it defaults to their midpoint.
    pub start: Option<Formula>,
    /// The smallest value allowed.
    pub lower: Option<Formula>,
    /// The largest value allowed.
    pub upper: Option<Formula>,
}
