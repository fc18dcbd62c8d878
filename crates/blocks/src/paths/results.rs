//! What goes into a solver of paths, and what comes out.

use ndarray::{Array2, Array3};
use seqspace_household::BlockMatrix;
use seqspace_notices::Warning;

use crate::error::Error;
use crate::paths::ending::Ending;
use crate::paths::truncation::Truncation;
use crate::steady::SolvedSteadyState;

/// A path for one parameter, all of it learnt at t = 0. Shocks to the same parameter add.
#[derive(Clone, Debug)]
pub struct Shock {
    /// The parameter.
    pub input: String,
    /// Its level deviations from t = 0 on, and zero after the last.
    pub path: Vec<f64>,
}

/// How to solve for a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// To first order in the shock.
    Linear,
    /// To second order in the shock.
    SecondOrder,
    /// The nonlinear equations, under perfect foresight.
    Nonlinear,
}

impl Method {
    /// What users, and the timings, call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::SecondOrder => "second-order",
            Self::Nonlinear => "nonlinear",
        }
    }
}

/// The response to some shocks.
#[derive(Clone, Debug)]
pub struct Paths {
    /// The level deviations of the shocked parameters, and of every variable that is not a parameter.
    pub series: Vec<(String, Vec<f64>)>,
    /// How many times the model was evaluated along a path; zero unless it is nonlinear.
    pub iterations: usize,
    /// The largest residual, as a share of the size of its equation's terms.
    pub residual: f64,
    /// Doubts about the result.
    pub warnings: Vec<Warning>,
    /// The estimated error from ending at the horizon.
    pub truncation: Truncation,
    /// What each household block faces along the path.
    pub households: Vec<HouseholdRun>,
    /// The steady state that the economy was in before date 0, but for any lags and distributions given.
    pub initial: SolvedSteadyState,
    /// The steady state that the model was solved around. The households' values are those of this one at the horizon.
    pub terminal: SolvedSteadyState,
    /// The deviations of every variable, hidden ones too, by its position and from date 0 on.
    pub deviations: Vec<Vec<f64>>,
    /// Their deviations from date -1 back.
    pub history: Vec<Vec<f64>>,
    pub(super) ending: Ending,
    /// The size that each variable's rounding error is a share of.
    pub(super) error_sizes: Vec<f64>,
}

/// All that it takes to run one household block along a solved path again.
#[derive(Clone, Debug)]
pub struct HouseholdRun {
    /// The block's name.
    pub block: String,
    /// The level of each input (row) at each date (column).
    pub inputs: Array2<f64>,
    /// The distribution at date 0, unless it is the stationary one of [`Paths::terminal`].
    pub start: Option<Vec<f64>>,
}

impl Paths {
    /// The deviation of any variable or parameter at a date that may be before 0. It is zero where nothing is known.
    pub fn deviation(&self, name: &str, date: isize) -> f64 {
        let (paths, at) = if date < 0 { (&self.history, -1 - date) } else { (&self.deviations, date) };
        let path = self.terminal.system().flat().find(name).and_then(|var| paths.get(var));
        path.and_then(|path| path.get(at as usize)).copied().unwrap_or(0.0)
    }

    /// The size that a variable's rounding error is a share of: its peak, or that of what it was solved with, in its own
    /// units.
    pub fn error_size(&self, name: &str) -> f64 {
        self.terminal.system().flat().find(name).map_or(0.0, |var| self.error_sizes[var])
    }

    /// Takes one of the series out.
    pub fn remove(&mut self, name: &str) -> Option<Vec<f64>> {
        let at = self.series.iter().position(|(known, _)| known == name)?;
        Some(self.series.remove(at).1)
    }

    /// One variable's level deviations.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.series.iter().find(|(known, _)| known == name).map(|(_, path)| path.as_slice())
    }
}

/// Sequence-space Jacobians at a steady state.
#[derive(Clone, Debug)]
pub struct Jacobians {
    /// The inputs' names.
    pub inputs: Vec<String>,
    /// The outputs' names.
    pub outputs: Vec<String>,
    /// `matrices[output][input][[t, s]]` is the derivative of the output at `t` with respect to the input at `s`.
    pub matrices: BlockMatrix,
    /// Doubts about the result.
    pub warnings: Vec<Warning>,
}

impl Jacobians {
    /// The matrix for one pair.
    pub fn get(&self, output: &str, input: &str) -> Option<&Array2<f64>> {
        let position = |names: &[String], name| names.iter().position(|known| known == name);
        self.matrices.get(position(&self.outputs, output)?)?.get(position(&self.inputs, input)?)
    }
}

/// Sequence-space Hessians at a steady state.
#[derive(Clone, Debug)]
pub struct Hessians {
    /// Each pair of inputs, once.
    pub pairs: Vec<[String; 2]>,
    /// The outputs' names.
    pub outputs: Vec<String>,
    /// `tensors[pair][output][[t, k, m]]` is the derivative of the output at `t` with respect to the pair's inputs
    /// at `k` and at `m`. For one date or a sum, `t` is only 0.
    pub tensors: Vec<Vec<Array3<f64>>>,
    /// Whether a discounted sum includes the value of the last distribution, and the timeless promise.
    pub is_timeless: bool,
    /// Doubts about the result.
    pub warnings: Vec<Warning>,
}

/// Refuses named paths that hold a NaN or an infinity.
///
/// # Errors
///
/// Names the first such path, and the date.
pub fn check_finite(series: &[(String, Vec<f64>)]) -> Result<(), Error> {
    for (name, path) in series {
        if let Some(date) = path.iter().position(|value| !value.is_finite()) {
            return Err(Error::ResultNotFinite { what: format!("the response of `{name}` at date {date}") });
        }
    }
    Ok(())
}
