//! Where a path starts, if not at the steady state.

mod distribution;

pub(crate) use distribution::States;
use seqspace_blocks as engine;

use crate::error::InnerError;
use crate::error::StartError;
use crate::file::evaluate;
use crate::{Quantity, SteadyState};

/// What the economy inherits at date 0: lagged values, and distributions of households.
///
/// The default is the steady state itself. Whatever is not given comes from there.
///
/// ```
/// use seqspace::{Method, Model, Shock, Start};
///
/// let steady = Model::load("rbc")?.steady_state()?;
/// let poor = Start::default().initial("K", "0.5 * K");
/// let path = steady.dynamics(300)?.transition(&poor, &Shock::default(), Method::Nonlinear)?;
/// assert!(path.path("r")?[0] > 0.0);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Start {
    steady: Option<engine::SolvedSteadyState>,
    lagged: Vec<(String, Quantity)>,
    distributions: Vec<Masses>,
}

#[derive(Clone, Debug)]
enum Masses {
    Given(String, Vec<f64>),
    Described(String),
}

impl Start {
    /// The lagged values and distributions of another steady state, which must have the same grids.
    /// [`SteadyState::after_change`] gives one.
    pub fn from_steady_state(steady: &SteadyState) -> Self {
        Self { steady: Some(steady.solution.clone()), ..Self::default() }
    }

    /// Gives a variable this level at every date before 0 or, for a `name` such as `K(-2)`, at that one.
    /// In a formula, a name means its steady-state value.
    #[must_use]
    pub fn initial(mut self, name: &str, level: impl Into<Quantity>) -> Self {
        self.lagged.push((name.to_owned(), level.into()));
        self
    }

    /// Gives a household block these masses at date 0. They sum to one, and run over the states in their
    /// declared order, the last changing fastest.
    #[must_use]
    pub fn masses(mut self, block: &str, masses: impl IntoIterator<Item = f64>) -> Self {
        self.distributions.push(Masses::Given(block.to_owned(), masses.into_iter().collect()));
        self
    }

    /// Reads a distribution as `--distribution` does: a density such as `normpdf(a, 0, 2)`, or the path of a CSV
    /// file. With several household blocks, `BLOCK:` comes first.
    #[must_use]
    pub fn distribution(mut self, spec: &str) -> Self {
        self.distributions.push(Masses::Described(spec.to_owned()));
        self
    }

    /// This start in numbers, with formulas evaluated at `steady`.
    pub(crate) fn resolve(&self, steady: &engine::SolvedSteadyState) -> Result<engine::Start, InnerError> {
        let lagged = |(written, level): &(String, Quantity)| {
            let (name, lag) =
                name_and_lag(written).ok_or_else(|| StartError::Lag { name: written.clone() })?;
            let value = evaluate(level, format!("the initial value of {written}"), steady)?;
            Ok::<_, InnerError>(engine::Lagged { name: name.to_owned(), lag, value })
        };
        let masses = |masses: &Masses| match masses {
            Masses::Given(block, masses) => Ok((block.clone(), masses.clone())),
            Masses::Described(spec) => distribution::read(spec, steady),
        };
        Ok(engine::Start {
            steady: self.steady.clone(),
            lagged: self.lagged.iter().map(lagged).collect::<Result<_, _>>()?,
            distributions: self.distributions.iter().map(masses).collect::<Result<_, _>>()?,
        })
    }
}

fn name_and_lag(written: &str) -> Option<(&str, Option<usize>)> {
    let Some((name, shift)) = written.split_once('(') else { return Some((written, None)) };
    let lag = shift.strip_suffix(')')?.trim().strip_prefix('-')?.trim().parse().ok()?;
    Some((name.trim(), Some(lag)))
}
