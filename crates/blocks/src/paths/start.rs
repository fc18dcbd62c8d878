//! Paths that start away from the steady state that they end at.

use ndarray::Array2;
use seqspace_household::{Household, Stationary};
use seqspace_linalg::{axpy, max_abs};
use seqspace_notices::Warning;

use crate::error::Error;
use crate::graph::{Dated, Var};
use crate::linear::Levels;
use crate::steady::SolvedSteadyState;

/// Two grids are the same if each point agrees to this share of the largest. An end that is computed from a steady
/// state carries the solver's error.
const SAME_GRID: f64 = 1e-10;

/// What the economy inherits at date 0. By default, the steady state that it will end at.
#[derive(Clone, Debug, Default)]
pub struct Start {
    /// The steady state that supplies every lagged value and distribution not given below. It may belong to
    /// another compilation of the model, with the same names and grids.
    pub steady: Option<SolvedSteadyState>,
    /// Levels before date 0. A later entry replaces an earlier one.
    pub lagged: Vec<Lagged>,
    /// Household blocks, each with its masses at date 0: row-major over the states, and summing to one.
    pub distributions: Vec<(String, Vec<f64>)>,
}

impl Start {
    /// The warnings of the steady state that it starts from, which a path inherits.
    pub fn warnings(&self) -> Vec<Warning> {
        self.steady.iter().flat_map(SolvedSteadyState::warnings).cloned().collect()
    }
}

/// The level of one variable before date 0.
#[derive(Clone, Debug)]
pub struct Lagged {
    /// The variable.
    pub name: String,
    /// How many periods before date 0; `None` for all of them.
    pub lag: Option<usize>,
    /// The level.
    pub value: f64,
}

/// A [`Start`], checked and measured from the steady state at the end.
pub(crate) struct Departure {
    /// Each variable's deviations at the dates -1, -2 and so on, as far back as [`Levels`] keeps it.
    pub history: Vec<Vec<f64>>,
    /// Each het block's distribution at date 0, if it has one of its own.
    pub masses: Vec<Option<Vec<f64>>>,
    pub warnings: Vec<Warning>,
}

impl Departure {
    pub fn new(start: &Start, end: &SolvedSteadyState, horizon: usize) -> Result<Self, Error> {
        let flat = end.system().flat();
        let lags = end.system().reach().lags;
        let mut this = Self {
            history: lags.iter().map(|&lag| vec![0.0; lag.min(horizon)]).collect(),
            masses: vec![None; flat.het_blocks.len()],
            warnings: partial(start, end, &lags).into_iter().collect(),
        };
        for (block, masses) in &start.distributions {
            let names = || flat.het_blocks.iter().map(|wiring| flat.blocks[wiring.block].name.as_str());
            if names().all(|name| name != block) {
                return Err(Error::no_such("household block", block, names()));
            }
            // A block that is derived from a household goes by its name, and starts from the same distribution.
            for (own, _) in this.masses.iter_mut().zip(names()).filter(|(_, name)| name == block) {
                *own = Some(masses.clone());
            }
        }
        if let Some(from) = &start.steady {
            this.inherit(from, end)?;
        }
        for Lagged { name, lag, value } in &start.lagged {
            let var = flat.require("variable", name)?;
            let name = name.clone();
            let longest = lags[var];
            let dates = match *lag {
                _ if !value.is_finite() => return Err(Error::StartNotFinite { name, value: *value }),
                None if longest > 0 => 0..longest.min(horizon),
                Some(_) if longest > horizon => return Err(Error::LagPastHorizon { name, longest, horizon }),
                Some(lag) if (1..=longest).contains(&lag) => lag - 1..lag,
                _ => {
                    let read = (0..lags.len()).filter(|&var| lags[var] > 0);
                    let known = read.map(|var| format!("{}(-{})", flat.name(var), lags[var])).collect();
                    return Err(Error::NotLagged { name, lag: lag.unwrap_or(1), known });
                }
            };
            this.history[var][dates].fill(value - end.values()[var]);
        }
        Ok(this)
    }

    /// Takes every lagged value, and every distribution not yet given, from another steady state.
    fn inherit(&mut self, from: &SolvedSteadyState, end: &SolvedSteadyState) -> Result<(), Error> {
        let flat = end.system().flat();
        for (var, history) in self.history.iter_mut().enumerate().filter(|(_, history)| !history.is_empty()) {
            let missing = || Error::ForeignStart { name: flat.name(var).to_owned() };
            // The model that this one was derived from leaves the added variables in their steady state.
            let if_added =
                flat.options.first_added.is_some_and(|first| var >= first).then_some(end.values()[var]);
            history.fill(from.value(flat.name(var)).or(if_added).ok_or_else(missing)? - end.values()[var]);
        }
        for (wiring, masses) in
            flat.het_blocks.iter().zip(&mut self.masses).filter(|(_, masses)| masses.is_none())
        {
            let block = &flat.blocks[wiring.block].name;
            let (old, new) = (from.household(block).zip(end.household(block)))
                .ok_or_else(|| Error::ForeignStart { name: block.clone() })?;
            if !have_same_states(old, new) {
                return Err(Error::StartOnOtherGrid { block: block.clone() });
            }
            *masses = Some(old.0.distribution(old.1));
        }
        Ok(())
    }

    /// Sets the lags to `origin`, plus a `share` of their distance from the steady state.
    pub fn set_history(&self, origin: &[f64], share: f64, levels: &mut Levels) {
        for (var, history) in self.history.iter().enumerate() {
            levels.set_history(var, history.iter().map(|deviation| origin[var] + share * deviation));
        }
    }

    /// Goes a `share` of the way from the steady state to the start: sets the lags, and returns the distributions.
    pub fn apply(&self, end: &SolvedSteadyState, share: f64, levels: &mut Levels) -> Vec<Option<Vec<f64>>> {
        self.set_history(end.values(), share, levels);
        let mix = |masses: &[f64], (household, stationary): (&Household, &Stationary)| {
            let mut mixed: Vec<f64> = masses.iter().map(|mass| share * mass).collect();
            axpy(&mut mixed, 1.0 - share, &household.distribution(stationary));
            mixed
        };
        let blocks = self.masses.iter().zip(end.het_blocks());
        blocks.map(|(masses, block)| Some(mix(masses.as_ref()?, block.household()?))).collect()
    }

    /// To first order, what the start adds to each formula and each household output, all else at rest.
    pub fn direct_effects(
        &self,
        end: &SolvedSteadyState,
        horizon: usize,
    ) -> Result<Vec<(Var, Vec<f64>)>, Error> {
        let system = end.system();
        let values = end.values();
        let mut effects = Vec::new();
        for (var, formula) in system.formulas() {
            let is_displaced =
                |operand: &Dated| operand.shift < 0 && max_abs(&self.history[operand.var]) > 0.0;
            if !formula.operands.iter().any(is_displaced) {
                continue;
            }
            let mut effect = vec![0.0; horizon];
            for (operand, derivative) in
                formula.derivatives_at(values).filter(|(operand, _)| is_displaced(operand))
            {
                if !derivative.is_finite() {
                    return Err(system.flat().no_derivative(var, operand, None));
                }
                let earliest_first: Vec<f64> = (self.history[operand.var].iter())
                    .take(operand.shift.unsigned_abs() as usize)
                    .rev()
                    .copied()
                    .collect();
                axpy(&mut effect[..earliest_first.len()], derivative, &earliest_first);
            }
            effects.push((var, effect));
        }
        // At given inputs, outputs are linear in the distribution.
        for ((wiring, block), masses) in
            system.flat().het_blocks.iter().zip(end.het_blocks()).zip(&self.masses)
        {
            let Some(masses) = masses else { continue };
            let inputs =
                Array2::from_shape_fn((wiring.inputs.len(), horizon), |(at, _)| values[wiring.inputs[at]]);
            let outputs = block.path(inputs.view(), Some(masses))?;
            let paths = wiring.outputs.clone().zip(outputs.rows());
            effects.extend(paths.map(|(var, path)| (var, (&path - values[var]).to_vec())));
        }
        Ok(effects)
    }
}

/// Whether masses mean the same in both. An exogenous state keeps its rank, whatever its value.
fn have_same_states(a: (&Household, &Stationary), b: (&Household, &Stationary)) -> bool {
    let a = a.0.grids(a.1);
    let b = b.0.grids(b.1);
    let are_close = |a: &[f64], b: &[f64]| {
        let allowed = SAME_GRID * max_abs(a);
        a.iter().zip(b).all(|(a, b)| (a - b).abs() <= allowed)
    };
    a.len() == b.len()
        && a.iter().zip(&b).all(|(a, b)| {
            (&a.name, a.points.len()) == (&b.name, b.points.len())
                && (a.is_exogenous || are_close(&a.points, &b.points))
        })
}

/// Lagged aggregates and distributions often describe the same wealth, and nothing ties them before date 0.
fn partial(start: &Start, end: &SolvedSteadyState, lags: &[usize]) -> Option<Warning> {
    let flat = end.system().flat();
    let lagged: Vec<Var> = (0..flat.options.first_added.unwrap_or(lags.len()))
        .filter(|&var| lags[var] > 0 && !flat.variables[var].is_parameter())
        .collect();
    match (start.lagged.is_empty(), start.distributions.is_empty()) {
        (true, false) if !lagged.is_empty() => {
            Some(Warning::StartWithoutLags { lagged: flat.names(&lagged) })
        }
        (false, true) if !flat.het_blocks.is_empty() => Some(Warning::StartWithoutDistribution),
        _ => None,
    }
}
