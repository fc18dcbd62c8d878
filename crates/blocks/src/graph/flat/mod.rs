//! A model with its blocks dissolved: one namespace, one graph of expressions, and the het blocks.

mod bounds;
mod build;
mod errors;
mod guesses;
mod scope;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub use bounds::Bounded;
pub use guesses::Search;
use seqspace_expr::{Graph, Id, Leaf, Place};

use crate::error::Error;
use crate::graph::{CompiledFormula, HetBlock, SystemOptions};

/// A variable's position in [`FlatModel::variables`].
pub type Var = usize;

/// A variable, read some periods ahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dated {
    /// The variable.
    pub var: Var,
    /// The periods ahead; a lag is negative.
    pub shift: i32,
}

/// Why a parameter exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The model lists it.
    Listed,
    /// It stands for `ss(...)`.
    SteadyValue,
    /// It is a household's copy of a value that shapes a grid.
    Grid,
    /// It is a household's copy of a number of points.
    Size,
    /// It is the residual of an equation that holds in the steady state only.
    Target,
}

/// What determines a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A formula with no shifts, evaluated in the steady state and constant along a path.
    Parameter(Source, Id),
    /// A parameter that the steady state solves for.
    Calibrated,
    /// The conditions.
    Unknown,
    /// A formula that holds at every date. The residual of a condition is such a variable.
    Defined(Id),
    /// The het block at this position.
    Output(usize),
}

/// A parameter, an unknown, or anything computed from them.
#[derive(Clone)]
pub struct Variable {
    /// For a hidden variable, the text that it stands for.
    pub name: String,
    /// What determines it.
    pub kind: Kind,
    /// Whether formulas can name it.
    pub is_visible: bool,
    /// The innermost block that holds it.
    pub block: usize,
    /// The formula that defines it.
    pub place: Option<Place>,
}

impl Variable {
    /// Whether it stays constant along a path, unless it is shocked.
    pub fn is_parameter(&self) -> bool {
        matches!(self.kind, Kind::Parameter(..) | Kind::Calibrated)
    }

    /// Whether the steady state searches for it.
    pub fn is_sought(&self) -> bool {
        matches!(self.kind, Kind::Unknown | Kind::Calibrated)
    }
}

/// A het block and its wiring. Its inputs carry no shift.
#[derive(Clone)]
pub struct HetWiring {
    /// The block itself.
    pub het_block: Arc<dyn HetBlock>,
    /// Its position in [`FlatModel::blocks`].
    pub block: usize,
    /// The variables that it reads.
    pub inputs: Vec<Var>,
    /// The variables that it determines.
    pub outputs: Range<Var>,
}

/// The kinds of block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    /// Explicit definitions.
    Simple,
    /// A distribution of households.
    Household,
    /// Blocks with unknowns and conditions of their own.
    Solved,
}

/// What is remembered of a block. Blocks are numbered parents first, from the root at 0.
#[derive(Clone)]
pub struct BlockInfo {
    /// Its name.
    pub name: String,
    /// Its kind.
    pub kind: BlockKind,
    /// How many blocks enclose it.
    pub depth: usize,
    /// The block itself and all those inside it.
    pub family: Range<usize>,
}

/// An equation that must follow from the others.
#[derive(Clone)]
pub(crate) struct Identity {
    pub name: String,
    pub residual: CompiledFormula,
}

/// A model with its blocks dissolved, to which variables and conditions can still be added.
#[derive(Clone, Default)]
pub struct FlatModel {
    /// Every variable, by its [`Var`].
    pub variables: Vec<Variable>,
    /// The blocks as they were written.
    pub blocks: Vec<BlockInfo>,
    /// The blocks that stay whole.
    pub het_blocks: Vec<HetWiring>,
    /// The variables that the conditions determine.
    pub unknowns: Vec<Var>,
    /// The defined variables that must be zero.
    pub conditions: Vec<Var>,
    /// The conditions that the steady state verifies rather than solves.
    pub skipped: Vec<Var>,
    /// The residuals of the steady state's own equations.
    pub targets: Vec<Var>,
    pub(crate) identities: Vec<Identity>,
    /// The bounds on aggregates.
    pub bounds: Vec<Bounded>,
    /// Where the search for each unknown and calibrated parameter starts.
    pub searches: HashMap<Var, Search>,
    /// What the solvers should do differently for a derived model.
    pub options: SystemOptions,
    /// The formulas of all variables.
    pub graph: Graph,
    /// The meaning of each leaf of the graph.
    leaves: Vec<Dated>,
    leaf_of: HashMap<Dated, Leaf>,
    by_name: HashMap<String, Var>,
}

impl FlatModel {
    /// The node that reads `var`, `shift` periods ahead.
    pub fn read(&mut self, var: Var, shift: i32) -> Id {
        let dated = Dated { var, shift };
        let leaf = *self.leaf_of.entry(dated).or_insert_with(|| {
            self.leaves.push(dated);
            self.leaves.len() as Leaf - 1
        });
        self.graph.leaf(leaf)
    }

    /// The variable and date that a leaf of the graph stands for.
    pub fn dated(&self, leaf: Leaf) -> Dated {
        self.leaves[leaf as usize]
    }

    /// The variables that `node` reads, at any date.
    pub fn variables_in(&self, node: Id) -> impl Iterator<Item = Var> {
        self.graph.leaves(&[node]).into_iter().map(|leaf| self.dated(leaf).var)
    }

    /// `node` in a steady state: with no shifts, and `ss(x)` as `x`.
    pub fn at_rest(&mut self, node: Id) -> Id {
        let mut images = HashMap::new();
        for leaf in self.graph.leaves(&[node]) {
            let var = self.dated(leaf).var;
            let image = match self.variables[var].kind {
                Kind::Parameter(Source::SteadyValue, value) => value,
                _ => self.read(var, 0),
            };
            images.insert(leaf, image);
        }
        self.graph.substitute(&[node], |_, leaf| images[&leaf])[0]
    }

    /// Adds a variable that no formula can name.
    pub fn add_hidden(&mut self, name: &str, kind: Kind, block: usize, place: Option<Place>) -> Var {
        self.variables.push(Variable { name: name.to_owned(), kind, is_visible: false, block, place });
        self.variables.len() - 1
    }

    /// The visible variable named `name`.
    pub fn find(&self, name: &str) -> Option<Var> {
        self.by_name.get(name).copied()
    }

    /// The variable named `name`, which the caller knows as a `kind`.
    ///
    /// # Errors
    ///
    /// If no visible variable has that name.
    pub fn require(&self, kind: &'static str, name: &str) -> Result<Var, Error> {
        self.find(name).ok_or_else(|| Error::no_such(kind, name, self.visible().map(|var| self.name(var))))
    }

    /// The condition named `name`, which the caller knows as a `kind`.
    ///
    /// # Errors
    ///
    /// If no condition has that name.
    pub fn require_condition(&self, kind: &'static str, name: &str) -> Result<Var, Error> {
        let found = self.conditions.iter().copied().find(|&var| self.name(var) == name);
        found.ok_or_else(|| Error::no_such(kind, name, self.conditions.iter().map(|&var| self.name(var))))
    }

    /// The conditions that the steady state solves.
    pub fn unskipped(&self) -> impl Iterator<Item = Var> {
        self.conditions.iter().copied().filter(|var| !self.skipped.contains(var))
    }

    /// The conditions that the steady state solves, and its own equations.
    pub fn steady_equations(&self) -> Vec<Var> {
        self.unskipped().chain(self.targets.iter().copied()).collect()
    }

    /// The formula of the first of `vars` that has one.
    pub fn first_place(&self, vars: &[Var]) -> Option<Place> {
        vars.iter().find_map(|&var| self.variables[var].place.clone())
    }

    /// The variables that formulas can name.
    pub fn visible(&self) -> impl Iterator<Item = Var> {
        (0..self.variables.len()).filter(|&var| self.variables[var].is_visible)
    }

    /// The name of `var`.
    pub fn name(&self, var: Var) -> &str {
        &self.variables[var].name
    }

    /// The names of `vars`.
    pub fn names<'a>(&self, vars: impl IntoIterator<Item = &'a Var>) -> Vec<String> {
        vars.into_iter().map(|&var| self.name(var).to_owned()).collect()
    }

    /// A variable with its lead or lag, as a formula would write it.
    pub fn written(&self, Dated { var, shift }: Dated) -> String {
        if shift == 0 { self.name(var).to_owned() } else { format!("{}({shift:+})", self.name(var)) }
    }

    /// Whether `var` belongs to `block`, or to a block inside it. Parameters belong to none.
    pub fn owns(&self, block: usize, var: Var) -> bool {
        let variable = &self.variables[var];
        !variable.is_parameter() && self.blocks[block].family.contains(&variable.block)
    }

    /// The error for a value of `var` that is not finite, given those of its operands.
    pub fn not_finite(
        &self,
        var: Var,
        value: f64,
        date: Option<usize>,
        operands: impl Iterator<Item = (Dated, f64)>,
    ) -> Error {
        let operands = operands.map(|(dated, value)| (self.written(dated), value)).collect();
        Error::NotFinite {
            name: self.name(var).to_owned(),
            value,
            date,
            operands,
            place: self.variables[var].place.clone(),
        }
    }

    /// The error for a derivative of `var` that is not finite.
    pub fn no_derivative(&self, var: Var, operand: Dated, date: Option<usize>) -> Error {
        let place = self.variables[var].place.clone();
        Error::NoDerivative { name: self.name(var).to_owned(), operand: self.written(operand), date, place }
    }
}
