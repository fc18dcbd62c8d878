//! Jacobians and responses around one steady state.

use std::fmt;
use std::time::{Duration, Instant};

use ndarray::Array2;
use seqspace_blocks::{self as engine, AdaptiveSolver, SolvedSteadyState, SolverSettings, Work};
use seqspace_estimate::ResponseCache;
use seqspace_household::When;

use crate::error::ShockError;
use crate::error::{InnerError, NameKind, find, named_choices};
use crate::population;
use crate::{Dates, Determinacy, Error, Hessians, Jacobians, Response, Settings, Shock, Start, SteadyState};

/// How to solve for a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// To first order in the shock.
    Linear,
    /// To second order in the shock.
    SecondOrder,
    /// The nonlinear equations, under perfect foresight.
    Nonlinear,
}

impl Method {
    /// From the roughest to the exact one.
    pub(crate) const ALL: [Self; 3] = [Self::Linear, Self::SecondOrder, Self::Nonlinear];

    pub(crate) fn inner(self) -> engine::Method {
        match self {
            Self::Linear => engine::Method::Linear,
            Self::SecondOrder => engine::Method::SecondOrder,
            Self::Nonlinear => engine::Method::Nonlinear,
        }
    }
}

named_choices!(Method, Method: Linear = "linear", SecondOrder = "second-order", Nonlinear = "nonlinear");

/// The dynamics around one steady state, over the dates `0..horizon`.
///
/// Household Jacobians and the general-equilibrium factorisation are computed when first needed, and kept.
/// So keep one `Dynamics` for many shocks.
///
/// ```
/// use seqspace::{Method, Model, Shock};
///
/// let mut dynamics = Model::load("rbc")?.steady_state()?.dynamics(40)?;
/// let news = dynamics.response(&Shock::decaying("Z", 0.01, 0.0, 4), Method::Linear)?;
/// // A Jacobian's column is the response to news of that date.
/// let jacobians = dynamics.jacobians(&["Z"], &["C"])?;
/// assert!((news.path("C")?[0] - 0.01 * jacobians.matrix("C", "Z")?[[0, 4]]).abs() < 1e-12);
/// # Ok::<(), seqspace::Error>(())
/// ```
pub struct Dynamics {
    pub(crate) solver: AdaptiveSolver,
    /// For the moments and the likelihood.
    pub(crate) responses: ResponseCache,
}

impl SteadyState {
    /// The dynamics around this steady state over the dates `0..horizon`. Nothing is computed yet.
    /// [`Model::dynamics`](crate::Model::dynamics) takes other [`Settings`].
    pub fn dynamics(&self, horizon: usize) -> Result<Dynamics, Error> {
        self.solver(horizon, &Settings::default()).map(Dynamics::new)
    }

    pub(crate) fn solver(&self, horizon: usize, settings: &Settings) -> Result<AdaptiveSolver, Error> {
        let settings = SolverSettings {
            curvature: settings.curvature.inner(),
            ignores_determinacy: settings.ignores_determinacy,
        };
        AdaptiveSolver::new(self.solution.clone(), horizon, settings, &self.progress).map_err(Error::new)
    }
}

impl Dynamics {
    pub(crate) fn new(solver: AdaptiveSolver) -> Self {
        Self { solver, responses: ResponseCache::default() }
    }

    pub(crate) fn steady(&self) -> &SolvedSteadyState {
        self.solver.steady()
    }

    /// The number of dates in a path. A [default](Settings::horizon) one grows when a response needs it to.
    pub fn horizon(&self) -> usize {
        self.solver.horizon()
    }

    /// Tests whether the model has exactly one stable solution. Every general-equilibrium solve does so too, and
    /// fails unless it has.
    pub fn determinacy(&mut self) -> Result<Determinacy, Error> {
        self.solver.determinacy().map(Determinacy).map_err(Error::new)
    }

    /// General-equilibrium Jacobians with respect to the parameters `inputs`. No `outputs` means all.
    pub fn jacobians(&mut self, inputs: &[&str], outputs: &[&str]) -> Result<Jacobians, Error> {
        Jacobians::new(self.solver.jacobians(None, inputs, outputs).map_err(Error::new)?, self.horizon())
    }

    /// The Jacobians of one block, with its other inputs held fixed. No `outputs` means all of the block's.
    pub fn block_jacobians(
        &mut self,
        block: &str,
        inputs: &[&str],
        outputs: &[&str],
    ) -> Result<Jacobians, Error> {
        Jacobians::new(
            self.solver.jacobians(Some(block), inputs, outputs).map_err(Error::new)?,
            self.horizon(),
        )
    }

    /// The general-equilibrium response to a shock that is learnt at date 0.
    pub fn response(&mut self, shock: &Shock, method: Method) -> Result<Response, Error> {
        self.transition(&Start::default(), shock, method)
    }

    /// The general-equilibrium path from `start`, under a shock that may be empty.
    ///
    /// After a permanent shock the model is solved around its new steady state, which `ss(x)` then means. Paths
    /// are still deviations from the steady state of these dynamics.
    pub fn transition(&mut self, start: &Start, shock: &Shock, method: Method) -> Result<Response, Error> {
        let start = start.resolve(self.steady())?;
        let shock = shock.profile(self.steady())?;
        let solved = self.solver.transition(&start, &shock, method.inner()).map_err(Error::new)?;
        Ok(Response::in_equilibrium(solved, self.steady()))
    }

    /// The nonlinear response of one household block to paths of its own inputs, such as prices, with its
    /// other inputs held fixed. [`Dynamics::block_jacobians`] gives its derivatives.
    pub fn household_response(&self, block: &str, shock: &Shock) -> Result<Response, Error> {
        let horizon = self.horizon();
        self.solver.check_memory(Work::Paths { horizon }).map_err(Error::new)?;
        let (household, stationary) = population::household(self.steady(), block)?;
        let inputs = household.inputs();
        let shock = shock.profile(self.steady())?;
        let (paths, warnings) = shock.paths(horizon).map_err(Error::new)?;
        if let Some(input) = shock.permanent_input() {
            return Err(Error::new(ShockError::Permanent { input }));
        }
        for path in &paths {
            let moving = inputs.iter().filter(|input| matches!(input.when, When::Shift(_)));
            find(NameKind::HouseholdInput, &path.input, moving.map(|input| (input.name.as_str(), ())))?;
        }

        let mut levels = Array2::zeros((inputs.len(), horizon));
        for (input, mut level) in inputs.iter().zip(levels.rows_mut()) {
            level.fill(self.level(&input.name)?);
            let path = paths.iter().find(|path| path.input == input.name);
            let (When::Shift(shift), Some(path)) = (&input.when, path) else { continue };
            for (date, level) in level.iter_mut().enumerate() {
                *level +=
                    date.checked_add_signed(*shift as isize).and_then(|t| path.path.get(t)).unwrap_or(&0.0);
            }
        }

        let solved = household.path(stationary, levels.view()).map_err(InnerError::in_household(block))?;
        let outputs = household.outputs().iter().zip(solved.aggregates.rows()).zip(stationary.aggregates());
        let series = outputs.map(|((name, path), &steady)| (name.clone(), (&path - steady).to_vec()));
        Response::new(series.collect(), warnings)
    }

    /// General-equilibrium Hessians with respect to every pair of the parameters `inputs`. No `outputs` means all.
    ///
    /// ```
    /// use seqspace::{Dates, Model};
    ///
    /// let mut dynamics = Model::load("rbc")?.steady_state()?.dynamics(40)?;
    /// let hessians = dynamics.hessians(&["Z", "beta"], &["C"], Dates::At(0))?;
    /// assert_eq!(hessians.array("C", ["Z", "beta"])?.shape(), [40, 40]);
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    pub fn hessians(&mut self, inputs: &[&str], outputs: &[&str], dates: Dates) -> Result<Hessians, Error> {
        self.hessians_of(None, inputs, outputs, dates)
    }

    /// The Hessians of one block, with its other inputs held fixed. No `outputs` means all of the block's.
    pub fn block_hessians(
        &mut self,
        block: &str,
        inputs: &[&str],
        outputs: &[&str],
        dates: Dates,
    ) -> Result<Hessians, Error> {
        self.hessians_of(Some(block), inputs, outputs, dates)
    }

    fn hessians_of(
        &mut self,
        block: Option<&str>,
        inputs: &[&str],
        outputs: &[&str],
        dates: Dates,
    ) -> Result<Hessians, Error> {
        Hessians::new(self.solver.hessians(block, inputs, outputs, dates.inner()).map_err(Error::new)?, dates)
    }

    /// The response to two shocks together, less the response to each alone.
    ///
    /// To second order that is the cross derivative along the two, so it is proportional to each shock's size.
    pub fn interaction(&mut self, [a, b]: [&Shock; 2], method: Method) -> Result<Response, Error> {
        loop {
            let together = self.response(&(a.clone() + b.clone()), method)?;
            let spans = (self.horizon(), self.solver.span());
            let alone = [self.response(a, method)?, self.response(b, method)?];
            // The first-order terms cancel only if all three were solved over the same dates.
            if spans == (self.horizon(), self.solver.span()) {
                return Ok(alone.into_iter().fold(together, Response::less));
            }
        }
    }

    /// The dynamics that the model would have after [`Model::set`](crate::Model::set), with this horizon and these
    /// settings: derived parameters follow, and the steady state is calibrated again.
    ///
    /// A household block whose stationary inputs do not change keeps its solution, and the two dynamics share its
    /// Jacobians, whichever computes them. So call this on one `Dynamics` for each trial of a search.
    ///
    /// Numbers of grid points cannot change, and the bounds of the steady state's search stay. Around a steady state
    /// from [`SteadyState::after_change`], or that of a plan, no other parameter follows.
    ///
    /// ```
    /// use seqspace::{Method, Model, Settings};
    ///
    /// let model = Model::load("nk-textbook")?;
    /// let mut dynamics = model.dynamics(&model.steady_state()?, &Settings::default())?;
    /// let mut hawk = dynamics.with_parameters(&[("phi_pi", 3.0)])?;
    /// let shock = model.shock("cost_push")?;
    /// let [before, after] = [&mut dynamics, &mut hawk].map(|it| it.response(&shock, Method::Linear));
    /// assert!(after?.path("pi")?[0] < before?.path("pi")?[0]);
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    pub fn with_parameters(&mut self, values: &[(&str, f64)]) -> Result<Self, Error> {
        self.solver.with_settings(values).map(Self::new).map_err(Error::new)
    }

    /// The steady state that these dynamics are around.
    pub fn steady_state(&self) -> Result<SteadyState, Error> {
        SteadyState::new(self.steady().clone(), self.solver.progress(), Instant::now())
    }

    /// The time spent so far in each stage, such as `household_jacobians`, or a [`Method`] by its name.
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        self.solver.timings().map(|(stage, elapsed)| (stage as &str, elapsed))
    }

    fn level(&self, name: &str) -> Result<f64, InnerError> {
        find(NameKind::Variable, name, self.steady().named_values())
    }
}

impl fmt::Debug for Dynamics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Dynamics").field("horizon", &self.horizon()).finish_non_exhaustive()
    }
}
