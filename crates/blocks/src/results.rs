//! What goes into the dynamics, and what comes out.

use ndarray::{Array2, Array3, ArrayView2, Axis};

use crate::error::Error;
use crate::steady::SteadyState;
use crate::truncation::Truncation;
use seqspace_notices::Warning;

/// A path for one parameter, all of it learnt at t = 0. Shocks to the same parameter add.
#[derive(Clone, Debug)]
pub struct Shock {
    /// The parameter.
    pub input: String,
    /// Its level deviations from t = 0 on, and zero after the last.
    pub path: Vec<f64>,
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
    pub initial: SteadyState,
    /// The steady state that the path ends at. The households' values are those of this one at the horizon.
    pub terminal: SteadyState,
    /// Every variable, hidden ones too: from date 0 on, and from date -1 back.
    pub(crate) deviations: Vec<Vec<f64>>,
    pub(crate) history: Vec<Vec<f64>>,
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
    pub matrices: Vec<Vec<Array2<f64>>>,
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

/// Which dates of an output to differentiate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dates {
    /// Each of them.
    All,
    /// One.
    At(usize),
    /// Their sum, with this discount factor.
    Discounted(f64),
}

impl Dates {
    /// Refuses a date past the horizon, and a discount factor that is none.
    pub fn check(self, horizon: usize) -> Result<(), Error> {
        match self {
            Self::At(date) if date >= horizon => Err(Error::DatePastHorizon { date, horizon }),
            Self::Discounted(discount) if !(discount > 0.0 && discount <= 1.0) => {
                Err(Error::Discount { discount })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn count(self, horizon: usize) -> usize {
        if self == Self::All { horizon } else { 1 }
    }

    /// These dates of a matrix that has a row for each.
    pub(crate) fn of(self, matrix: ArrayView2<f64>) -> Array2<f64> {
        match self {
            Self::All => matrix.to_owned(),
            Self::At(date) => matrix.select(Axis(0), &[date]),
            Self::Discounted(discount) => {
                Array2::from_shape_fn((1, matrix.nrows()), |(_, date)| discount.powi(date as i32))
                    .dot(&matrix)
            }
        }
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
