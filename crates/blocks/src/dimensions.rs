//! The counts that decide how much memory a solve takes. They are known before any solver runs.

use crate::flat::Dense;
use crate::system::System;

/// How large a model is.
#[derive(Clone, Debug)]
pub struct Dimensions {
    /// The variables that have a path, hidden ones included.
    pub variables: usize,
    /// The unknowns, those of solved blocks included.
    pub unknowns: usize,
    /// One entry for each household block.
    pub households: Vec<HouseholdDimensions>,
}

/// How large a household block is.
#[derive(Clone, Copy, Debug)]
pub struct HouseholdDimensions {
    /// The points of its state space.
    pub states: usize,
    /// The numbers in the arrays of one period.
    pub numbers: usize,
    /// Its inputs that are not parameters.
    pub inputs: usize,
    /// Its aggregates.
    pub outputs: usize,
}

impl System {
    /// How large the model is.
    pub fn dimensions(&self) -> Dimensions {
        let flat = &self.0.flat;
        let household = |dense: &Dense| {
            let (states, numbers) = dense.map.size();
            let inputs = dense.inputs.iter().filter(|&&var| !flat.variables[var].is_parameter()).count();
            HouseholdDimensions { states, numbers, inputs, outputs: dense.outputs.len() }
        };
        Dimensions {
            variables: flat.variables.iter().filter(|variable| !variable.is_parameter()).count(),
            unknowns: flat.unknowns.len(),
            households: flat.dense.iter().map(household).collect(),
        }
    }
}
