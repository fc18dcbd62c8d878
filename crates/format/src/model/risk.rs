//! The `risk` key.

use schemars::JsonSchema;
use seqspace_blocks::System;
use seqspace_notices::NameKind;
use serde::Deserialize;

use super::references::unknown_name;
use super::{Named, Quantity};
use crate::error::Error;

/// The random shocks and the grid of a global solution.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Risk")]
pub struct RiskFile {
    /// The parameters that follow independent AR(1) processes around their values.
    pub shocks: Named<ProcessFile>,
    /// Evenly spaced levels of the endogenous state, if there is one.
    #[serde(default)]
    pub grid: Option<GridFile>,
}

/// An AR(1) on a Rouwenhorst chain.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Process")]
pub struct ProcessFile {
    /// Persistence per period.
    #[serde(default = "Quantity::zero")]
    pub rho: Quantity,
    /// The standard deviation of the innovation.
    pub sd: Quantity,
    /// The number of points in the chain.
    pub nodes: Quantity,
}

/// Evenly spaced levels.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Grid")]
pub struct GridFile {
    /// The first.
    pub lower: Quantity,
    /// The last.
    pub upper: Quantity,
    /// How many.
    pub nodes: Quantity,
}

impl RiskFile {
    /// The errors that need no steady state.
    pub(super) fn errors(&self, system: &System) -> Vec<Error> {
        let mut errors = Vec::new();
        for (name, ProcessFile { rho, sd, nodes }) in self.shocks.iter() {
            errors.extend(unknown_name(system, "risk.shocks".to_owned(), NameKind::Parameter, name));
            for (key, value) in [("rho", rho), ("sd", sd), ("nodes", nodes)] {
                errors.extend(value.error(system, format!("risk.shocks.{name}.{key}")));
            }
        }
        if let Some(GridFile { lower, upper, nodes }) = &self.grid {
            for (key, value) in [("lower", lower), ("upper", upper), ("nodes", nodes)] {
                errors.extend(value.error(system, format!("risk.grid.{key}")));
            }
        }
        errors
    }
}
