//! A checked model's names and sorted blocks.

use std::fmt;

use seqspace_blocks::{self as engine, Role, System};

/// What [`Model::check`](crate::Model::check) found.
#[derive(Clone, Debug)]
pub struct Structure {
    blocks: Vec<BlockSummary>,
    unknowns: Vec<String>,
    conditions: Vec<String>,
    parameters: Vec<String>,
    calibrated: Vec<String>,
    variables: Vec<String>,
}

impl Structure {
    pub(crate) fn new(system: &System) -> Self {
        let with_roles = |roles: &[Role]| {
            system
                .variables()
                .filter(|(_, role)| roles.contains(role))
                .map(|(name, _)| name.to_owned())
                .collect()
        };
        let description = system.describe();
        Self {
            blocks: description.blocks.into_iter().map(BlockSummary).collect(),
            unknowns: description.unknowns,
            conditions: description.conditions,
            parameters: with_roles(&[Role::Parameter]),
            calibrated: with_roles(&[Role::Calibrated]),
            variables: with_roles(&[Role::Unknown, Role::Defined, Role::HouseholdOutput]),
        }
    }

    /// The blocks in the order of evaluation. A solved block comes just before those inside it.
    pub fn blocks(&self) -> &[BlockSummary] {
        &self.blocks
    }

    pub(crate) fn households(&self) -> impl Iterator<Item = &BlockSummary> + Clone {
        self.blocks.iter().filter(|block| block.kind() == BlockKind::Household)
    }

    /// The unknowns, those of solved blocks included.
    pub fn unknowns(&self) -> &[String] {
        &self.unknowns
    }

    /// The conditions, those of solved blocks included.
    pub fn conditions(&self) -> &[String] {
        &self.conditions
    }

    /// The parameters whose values are given.
    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }

    /// The parameters that the steady state solves for.
    pub fn calibrated(&self) -> &[String] {
        &self.calibrated
    }

    /// Every unknown, defined variable and household output.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }
}

/// The kinds of block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockKind {
    /// Explicit equations.
    Simple,
    /// A distribution of households.
    Household,
    /// Blocks with unknowns and conditions of their own.
    Solved,
}

impl fmt::Display for BlockKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Simple => "simple",
            Self::Household => "household",
            Self::Solved => "solved",
        })
    }
}

/// One block's place in the graph.
#[derive(Clone, Debug)]
pub struct BlockSummary(engine::BlockSummary);

impl BlockSummary {
    /// The block's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The block's kind.
    pub fn kind(&self) -> BlockKind {
        match self.0.kind {
            engine::BlockKind::Simple => BlockKind::Simple,
            engine::BlockKind::Household => BlockKind::Household,
            engine::BlockKind::Solved => BlockKind::Solved,
        }
    }

    /// How many solved blocks enclose it, not counting the model.
    pub fn depth(&self) -> usize {
        self.0.depth
    }

    /// The parameters and variables that it reads.
    pub fn inputs(&self) -> &[String] {
        &self.0.inputs
    }

    /// The variables that it determines.
    pub fn outputs(&self) -> &[String] {
        &self.0.outputs
    }

    /// Its own unknowns, if it is a solved block.
    pub fn unknowns(&self) -> &[String] {
        &self.0.unknowns
    }

    /// Its own conditions, if it is a solved block.
    pub fn conditions(&self) -> &[String] {
        &self.0.conditions
    }
}
