//! The counts that decide how much memory a solve takes. They are known before any solver runs.

use crate::graph::{BlockKind, HetWiring, Kind, Subsystem, System, Var};

/// How large a model is.
#[derive(Clone, Debug)]
pub(crate) struct Dimensions {
    /// The variables that have a path, hidden ones included.
    pub variables: usize,
    /// The unknowns, those of solved blocks included.
    pub unknowns: usize,
    /// One entry for each household block.
    pub households: Vec<HouseholdDimensions>,
}

/// How large a household block is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HouseholdDimensions {
    /// The points of its state space.
    pub states: usize,
    /// The numbers in the arrays of one period.
    pub numbers: usize,
    /// Its inputs that are not parameters.
    pub inputs: usize,
    /// Its aggregates.
    pub outputs: usize,
}

/// How much of a model some outputs involve.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scope {
    /// The outputs.
    pub outputs: usize,
    /// The variables on the way to them.
    pub variables: usize,
    /// The household outputs among those.
    pub household_outputs: usize,
    /// Whether it is a household block alone.
    pub is_household: bool,
}

impl System {
    /// What `outputs` (or else all) of `block` (or else the model) involve. Unknown names count for nothing.
    pub(crate) fn scope(&self, block: Option<&str>, outputs: &[&str]) -> Scope {
        let flat = self.flat();
        let index = block.map_or(Some(0), |block| flat.blocks.iter().rposition(|known| known.name == block));
        let Some(index) = index else { return Scope::default() };
        let outputs: Vec<Var> = match outputs {
            [] => self.outputs_of(index),
            names => names.iter().filter_map(|name| flat.find(name)).collect(),
        };
        let subsystem = Subsystem::new(self, index, &outputs);
        let needed = flat.variables.iter().enumerate().filter(|(var, _)| subsystem.needs(*var));
        Scope {
            outputs: outputs.len(),
            variables: needed.clone().count(),
            household_outputs: needed.filter(|(_, it)| matches!(it.kind, Kind::Output(_))).count(),
            is_household: block.is_some() && flat.blocks[index].kind == BlockKind::Household,
        }
    }

    /// How large the model is.
    pub(crate) fn dimensions(&self) -> Dimensions {
        let flat = self.flat();
        let household = |wiring: &HetWiring| {
            let (states, numbers) = wiring.het_block.size();
            let inputs = wiring.inputs.iter().filter(|&&var| !flat.variables[var].is_parameter()).count();
            HouseholdDimensions { states, numbers, inputs, outputs: wiring.outputs.len() }
        };
        Dimensions {
            variables: flat.variables.iter().filter(|variable| !variable.is_parameter()).count(),
            unknowns: flat.unknowns.len(),
            households: flat.het_blocks.iter().map(household).collect(),
        }
    }
}
