//! A system's variables and blocks, for people to read.

use std::collections::BTreeSet;
use std::fmt;

use seqspace_notices::Warning;

use crate::graph::{BlockKind, Kind, System, Var, order};

/// What determines a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A formula, evaluated in the steady state.
    Parameter,
    /// A parameter that the steady state solves for.
    Calibrated,
    /// The conditions.
    Unknown,
    /// A definition in a simple block.
    Defined,
    /// A household block.
    HouseholdOutput,
    /// It is the residual of a condition.
    Condition,
}

impl fmt::Display for Role {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Parameter => "parameter",
            Self::Calibrated => "calibrated",
            Self::Unknown => "unknown",
            Self::Defined => "defined",
            Self::HouseholdOutput => "household output",
            Self::Condition => "condition",
        })
    }
}

/// One block and its connections.
#[derive(Clone, Debug)]
pub struct BlockSummary {
    /// Its name.
    pub name: String,
    /// Its kind.
    pub kind: BlockKind,
    /// How many solved blocks enclose it.
    pub depth: usize,
    /// The variables and parameters from outside that can move it along a path.
    pub inputs: Vec<String>,
    /// The variables that it determines.
    pub outputs: Vec<String>,
    /// Its own unknowns.
    pub unknowns: Vec<String>,
    /// Its own conditions.
    pub conditions: Vec<String>,
}

/// The sorted graph of a model.
#[derive(Clone, Debug)]
pub struct Description {
    /// Each block after those that it reads, where that is possible, and a solved block before its parts.
    pub blocks: Vec<BlockSummary>,
    /// All unknowns, those of solved blocks included.
    pub unknowns: Vec<String>,
    /// All conditions, those of solved blocks included.
    pub conditions: Vec<String>,
    /// The parameters that the steady state solves for.
    pub calibrated: Vec<String>,
    /// The parameters that a shock may move.
    pub shockable: Vec<String>,
}

impl System {
    /// Every name in the model, parameters first.
    pub fn variables(&self) -> impl Iterator<Item = (&str, Role)> {
        self.listing().map(|var| (self.flat().name(var), self.role(var)))
    }

    /// Each definition and condition that is in no block, with the variables and parameters that it reads.
    pub fn loose_equations(&self) -> Vec<(String, Vec<String>)> {
        let system = self;
        let flat = self.flat();
        let is_loose = |&var: &Var| {
            let variable = &flat.variables[var];
            let is_shown = variable.is_visible || flat.conditions.contains(&var);
            variable.block == 0 && is_shown && matches!(variable.kind, Kind::Defined(_))
        };
        let entry = |var| (flat.name(var).to_owned(), flat.names(&system.visible_reads(var)));
        (0..flat.variables.len()).filter(is_loose).map(entry).collect()
    }

    /// What depends on the parameter `input` in the steady state, but would not follow a change of it.
    pub fn left_behind_by(&self, input: &str) -> Vec<Warning> {
        self.flat().find(input).map(|var| self.warnings_for(var)).unwrap_or_default()
    }

    /// The sorted graph.
    pub fn describe(&self) -> Description {
        let system = self;
        let flat = self.flat();
        let names = |keep: &dyn Fn(&str, Role) -> bool| {
            self.variables()
                .filter(|&(name, role)| keep(name, role))
                .map(|(name, _)| name.to_owned())
                .collect()
        };
        Description {
            blocks: system.blocks_inside(0).into_iter().map(|block| system.summary(block)).collect(),
            unknowns: flat.names(&flat.unknowns),
            conditions: flat.names(&flat.conditions),
            calibrated: names(&|_, role| role == Role::Calibrated),
            shockable: names(&|name, _| system.shockable(name).is_ok()),
        }
    }
}

impl System {
    /// The visible variables, parameters first.
    pub(crate) fn listing(&self) -> impl Iterator<Item = Var> {
        let of_kind = |parameters| {
            self.flat().visible().filter(move |&var| self.flat().variables[var].is_parameter() == parameters)
        };
        of_kind(true).chain(of_kind(false))
    }

    fn role(&self, var: Var) -> Role {
        match self.flat().variables[var].kind {
            Kind::Parameter(..) => Role::Parameter,
            Kind::Calibrated => Role::Calibrated,
            Kind::Unknown => Role::Unknown,
            Kind::Defined(_) if self.flat().conditions.contains(&var) => Role::Condition,
            Kind::Defined(_) => Role::Defined,
            Kind::Output(_) => Role::HouseholdOutput,
        }
    }

    /// The visible variables that `block` reads along a path and does not own.
    pub(crate) fn inputs_of(&self, block: usize) -> Vec<Var> {
        let flat = self.flat();
        let read =
            (0..flat.variables.len()).filter(|&var| flat.owns(block, var)).flat_map(|var| &self.reads()[var]);
        let outside = read.filter(|&&var| flat.variables[var].is_visible && !flat.owns(block, var));
        outside.copied().collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The visible variables that `var` reads, itself or through hidden ones.
    fn visible_reads(&self, var: Var) -> Vec<Var> {
        let mut seen = BTreeSet::new();
        let mut open = vec![var];
        while let Some(reader) = open.pop() {
            let news = self.reads()[reader].iter().filter(|&&read| seen.insert(read));
            open.extend(news.filter(|&&read| !self.flat().variables[read].is_visible));
        }
        seen.into_iter().filter(|&read| self.flat().variables[read].is_visible).collect()
    }

    /// The visible variables that `block` owns.
    pub(crate) fn outputs_of(&self, block: usize) -> Vec<Var> {
        self.flat().visible().filter(|&var| self.flat().owns(block, var)).collect()
    }

    /// The blocks inside `parent`, at any depth, sorted.
    fn blocks_inside(&self, parent: usize) -> Vec<usize> {
        let flat = self.flat();
        let blocks = &self.flat().blocks;
        let is_child = |&block: &usize| blocks[block].depth == blocks[parent].depth + 1;
        let children: Vec<usize> = blocks[parent].family.clone().filter(is_child).collect();
        let owner = |var| children.iter().position(|&child| flat.owns(child, var));
        let reads = children
            .iter()
            .map(|&child| self.inputs_of(child).into_iter().filter_map(owner).collect())
            .collect();
        let sorted = order::components(&reads).into_iter().flatten().map(|position| children[position]);
        sorted.flat_map(|child| std::iter::once(child).chain(self.blocks_inside(child))).collect()
    }

    fn summary(&self, block: usize) -> BlockSummary {
        let flat = self.flat();
        let info = &self.flat().blocks[block];
        let own = |vars: &[Var]| flat.names(vars.iter().filter(|&&var| flat.variables[var].block == block));
        BlockSummary {
            name: info.name.clone(),
            kind: info.kind,
            depth: info.depth - 1,
            inputs: flat.names(&self.inputs_of(block)),
            outputs: flat.names(&self.outputs_of(block)),
            unknowns: own(&flat.unknowns),
            conditions: own(&flat.conditions),
        }
    }
}
