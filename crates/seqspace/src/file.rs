//! The keys of a model file that are evaluated at a steady state: those of `planner`, `risk` and `plot`.

use seqspace_blocks::SolvedSteadyState;
use seqspace_format::{GridFile, PlannerFile, PlotFile, ProcessFile, Quantity};
use seqspace_ramsey::Planner;
use seqspace_ramsey::risk::{Grid, Process, RiskError};

use crate::error::InnerError;

/// The most points in the chain of one random shock, and in the grid of the state. `docs/limits.md` lists them.
const LONGEST_CHAIN: usize = 101;
const LONGEST_GRID: usize = 10_001;

/// A number, or a formula in the values of `steady`. Messages call it `origin`.
pub(crate) fn evaluate(
    quantity: &Quantity,
    origin: String,
    steady: &SolvedSteadyState,
) -> Result<f64, InnerError> {
    Ok(seqspace_format::evaluate(quantity, origin, &|name| steady.value(name))?)
}

/// The planner of `file`, with its normalisations evaluated at `steady`.
pub(crate) fn planner(file: &PlannerFile, steady: &SolvedSteadyState) -> Result<Planner, InnerError> {
    let mut normalise = Vec::new();
    for (name, value) in file.normalise.iter() {
        normalise.push((name.to_owned(), evaluate(value, format!("planner.normalise.{name}"), steady)?));
    }
    let [objective, discount] = file.formulas();
    Ok(Planner { objective, discount, free: file.free.clone(), normalise })
}

/// The process of the random shock `name`.
pub(crate) fn process(
    file: &ProcessFile,
    name: &str,
    steady: &SolvedSteadyState,
) -> Result<Process, InnerError> {
    let place = |key| format!("risk.shocks.{name}.{key}");
    Ok(Process {
        rho: number(&file.rho, place("rho"), steady, "above -1 and below 1", |rho| rho.abs() < 1.0)?,
        sd: number(&file.sd, place("sd"), steady, "positive", |sd| sd > 0.0)?,
        nodes: count(&file.nodes, place("nodes"), steady, LONGEST_CHAIN)?,
    })
}

/// The grid of the endogenous state, in deviations from its steady `level`.
pub(crate) fn grid(file: &GridFile, level: f64, steady: &SolvedSteadyState) -> Result<Grid, InnerError> {
    let place = |key| format!("risk.grid.{key}");
    let lower = number(&file.lower, place("lower"), steady, "finite", |_| true)?;
    let is_above = |upper: f64| (upper - lower).is_normal() && upper > lower;
    let upper = number(&file.upper, place("upper"), steady, "above `lower`", is_above)?;
    let nodes = count(&file.nodes, place("nodes"), steady, LONGEST_GRID)?;
    Ok(Grid { lower: lower - level, upper: upper - level, nodes })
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

/// The periods from one date of a plot to the next.
pub(crate) fn plot_step(file: &PlotFile, steady: &SolvedSteadyState) -> Result<f64, InnerError> {
    let Some(step) = &file.step else { return Ok(1.0) };
    let value = evaluate(step, "plot.step".to_owned(), steady)?;
    Ok(seqspace_format::positive("plot.step".to_owned(), value)?)
}
