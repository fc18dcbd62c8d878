//! The `risk` key.

use schemars::JsonSchema;
use seqspace_blocks::{SolvedSteadyState, System};
use seqspace_ramsey::risk::{Grid, Process};
use serde::Deserialize;

use super::references::unknown_name;
use super::{Named, Quantity};
use crate::error::{InnerError, NameKind};
use crate::start::evaluate;
use seqspace_ramsey::risk::RiskError;

const LONGEST_CHAIN: usize = 101;
const LONGEST_GRID: usize = 10_001;

/// The random shocks and the grid of a global solution.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Risk")]
pub(crate) struct RiskFile {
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
pub(crate) struct ProcessFile {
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
pub(crate) struct GridFile {
    /// The first.
    pub lower: Quantity,
    /// The last.
    pub upper: Quantity,
    /// How many.
    pub nodes: Quantity,
}

impl RiskFile {
    /// The faults that need no steady state.
    pub fn faults(&self, system: &System) -> Vec<InnerError> {
        let mut faults = Vec::new();
        for (name, ProcessFile { rho, sd, nodes }) in self.shocks.iter() {
            faults.extend(unknown_name(system, "risk.shocks".to_owned(), NameKind::Parameter, name));
            for (key, value) in [("rho", rho), ("sd", sd), ("nodes", nodes)] {
                faults.extend(value.fault(system, format!("risk.shocks.{name}.{key}")));
            }
        }
        if let Some(GridFile { lower, upper, nodes }) = &self.grid {
            for (key, value) in [("lower", lower), ("upper", upper), ("nodes", nodes)] {
                faults.extend(value.fault(system, format!("risk.grid.{key}")));
            }
        }
        faults
    }
}

impl ProcessFile {
    pub fn resolve(&self, name: &str, steady: &SolvedSteadyState) -> Result<Process, InnerError> {
        let place = |key| format!("risk.shocks.{name}.{key}");
        Ok(Process {
            rho: number(&self.rho, place("rho"), steady, "above -1 and below 1", |rho| rho.abs() < 1.0)?,
            sd: number(&self.sd, place("sd"), steady, "positive", |sd| sd > 0.0)?,
            nodes: count(&self.nodes, place("nodes"), steady, LONGEST_CHAIN)?,
        })
    }
}

impl GridFile {
    /// In deviations from the state's steady `level`.
    pub fn resolve(&self, level: f64, steady: &SolvedSteadyState) -> Result<Grid, InnerError> {
        let place = |key| format!("risk.grid.{key}");
        let lower = number(&self.lower, place("lower"), steady, "finite", |_| true)?;
        let upper = number(&self.upper, place("upper"), steady, "above `lower`", |upper| {
            (upper - lower).is_normal() && upper > lower
        })?;
        let nodes = count(&self.nodes, place("nodes"), steady, LONGEST_GRID)?;
        Ok(Grid { lower: lower - level, upper: upper - level, nodes })
    }
}

fn number(
    quantity: &Quantity,
    place: String,
    steady: &SolvedSteadyState,
    must: &str,
    is_allowed: impl Fn(f64) -> bool,
) -> Result<f64, InnerError> {
    match evaluate(quantity, place.clone(), steady)? {
        value if value.is_finite() && is_allowed(value) => Ok(value),
        value => Err(RiskError::Number { place, value, must: must.to_owned() }.into()),
    }
}

fn count(
    quantity: &Quantity,
    place: String,
    steady: &SolvedSteadyState,
    most: usize,
) -> Result<usize, InnerError> {
    let is_allowed = |count: f64| count.fract() == 0.0 && (2.0..=most as f64).contains(&count);
    Ok(number(quantity, place, steady, &format!("a whole number from 2 to {most}"), is_allowed)? as usize)
}
