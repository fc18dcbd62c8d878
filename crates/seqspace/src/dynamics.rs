//! Jacobians and responses around one steady state.

mod dual;
mod horizon;
mod innovations;
mod markov;
mod reuse;
mod second_order;

use std::fmt;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use ndarray::Array2;
use seqspace_blocks as engine;
use seqspace_household::When;

use crate::bounds::{self, Problem};
use crate::error::{InnerError, NameKind, find, named_choices};
use crate::limits::LONGEST_HORIZON;
use crate::memory::{self, Work};
use crate::population;
use crate::results::Course;
use crate::shock::ShockError;
use crate::{Determinacy, Error, Jacobians, Response, Settings, Shock, Start, SteadyState};

type Levels = Vec<(String, f64)>;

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
    steady: engine::SteadyState,
    horizon: usize,
    progress: engine::Progress,
    engine: engine::Dynamics,
    pub(crate) may_lengthen: bool,
    pub(crate) settings: Settings,
    /// The levels of the latest permanent shock, and the dynamics around the steady state that it leads to.
    changed: Option<(Levels, Box<Dynamics>)>,
    /// For a planner's closed system: the latest Hessian in the instruments.
    dual: Option<seqspace_ramsey::Dual>,
    /// For an economy under its rules: the latest Markov-perfect equilibrium.
    markov: Option<seqspace_ramsey::Markov>,
    /// For the moments and the likelihood.
    kept: innovations::Kept,
    timings: IndexMap<&'static str, Duration>,
}

impl Dynamics {
    pub(crate) fn new(steady: &SteadyState, horizon: usize, settings: &Settings) -> Result<Self, Error> {
        if !(2..=LONGEST_HORIZON).contains(&horizon) {
            return Err(InnerError::Horizon { horizon, most: LONGEST_HORIZON }.into());
        }
        Self::around(steady.solution.clone(), horizon, steady.progress.clone(), settings)
    }

    fn around(
        steady: engine::SteadyState,
        horizon: usize,
        progress: engine::Progress,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let mut engine = engine::Dynamics::new(&steady, horizon::least_span(&steady, horizon), &progress)
            .map_err(Error::new)?;
        engine.set_curvature(settings.curvature.inner());
        if settings.ignores_determinacy {
            engine.ignore_determinacy();
        }
        engine.set_solver(memory::solver().map_err(Error::new)?);
        Ok(Self {
            steady,
            horizon,
            progress,
            engine,
            may_lengthen: false,
            settings: settings.clone(),
            changed: None,
            dual: None,
            markov: None,
            kept: innovations::Kept::default(),
            timings: IndexMap::new(),
        })
    }

    /// Dynamics with the same settings around another steady state.
    pub(crate) fn alike(&self, steady: engine::SteadyState, horizon: usize) -> Result<Self, Error> {
        let other = Self::around(steady, horizon, self.progress.clone(), &self.settings)?;
        Ok(Self { may_lengthen: self.may_lengthen, ..other })
    }

    pub(crate) fn steady(&self) -> &engine::SteadyState {
        &self.steady
    }

    /// The number of dates in a path. A [default](Settings::horizon) one grows when a response needs it to.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// Tests whether the model has exactly one stable solution. Every general-equilibrium solve does so too, and
    /// fails unless it has.
    pub fn determinacy(&mut self) -> Result<Determinacy, Error> {
        self.timed("determinacy", engine::Dynamics::determinacy).map(Determinacy)
    }

    /// Computes the household Jacobians that shocks to these parameters will need.
    fn prepare_households(&mut self, inputs: &[&str]) -> Result<(), Error> {
        memory::check(self.steady.system(), Work::Paths { horizon: self.horizon })?;
        self.timed("household_jacobians", |engine| engine.prepare_households(inputs))
    }

    /// General-equilibrium Jacobians with respect to the parameters `inputs`. No `outputs` means all.
    pub fn jacobians(&mut self, inputs: &[&str], outputs: &[&str]) -> Result<Jacobians, Error> {
        memory::check(self.steady.system(), Work::jacobians(self.horizon, inputs, outputs, true))?;
        self.shorten()?;
        let mut inner = self.timed("jacobians", |engine| engine.jacobian(inputs, outputs))?;
        inner.warnings.extend(bounds::ignored_by_derivatives(&self.steady));
        Jacobians::new(inner, self.horizon)
    }

    /// The Jacobians of one block, with its other inputs held fixed. No `outputs` means all of the block's.
    pub fn block_jacobians(
        &mut self,
        block: &str,
        inputs: &[&str],
        outputs: &[&str],
    ) -> Result<Jacobians, Error> {
        memory::check(self.steady.system(), Work::jacobians(self.horizon, inputs, outputs, false))?;
        self.shorten()?;
        Jacobians::new(
            self.timed("jacobians", |engine| engine.block_jacobian(block, inputs, outputs))?,
            self.horizon,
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
        let mut start = start.resolve(&self.steady)?;
        let mut inherited: Vec<_> = start.steady.iter().flat_map(|from| from.warnings()).cloned().collect();
        let lasting = shock.lasting(&self.steady)?;
        let (origin, horizon) = (self.steady.clone(), self.horizon);
        let solved = if lasting.is_empty() {
            self.solve(&start, shock, &origin, method)?
        } else {
            start.steady.get_or_insert_with(|| self.steady.clone());
            let after = self.after(&lasting)?;
            inherited.extend_from_slice(after.steady.warnings());
            let (solved, timings) =
                (after.solve(&start, shock, &origin, method), std::mem::take(&mut after.timings));
            self.horizon = after.horizon;
            timings
                .into_iter()
                .for_each(|(stage, elapsed)| *self.timings.entry(stage).or_default() += elapsed);
            solved?
        };
        self.finish(solved, inherited, horizon)
    }

    /// Turns the engine's paths into a response. The solve began with this `horizon`.
    fn finish(
        &mut self,
        mut solved: engine::Paths,
        mut inherited: Vec<engine::Warning>,
        horizon: usize,
    ) -> Result<Response, Error> {
        if self.horizon > horizon {
            self.cover_horizon()?;
            inherited.extend(self.lengthened_from(horizon));
        }
        let mut series = std::mem::take(&mut solved.series);
        for (name, path) in &mut series {
            let change =
                solved.terminal.value(name).zip(self.steady.value(name)).map_or(0.0, |(new, old)| new - old);
            path.truncate(self.horizon);
            path.iter_mut().for_each(|deviation| *deviation += change);
        }
        let warnings = inherited.into_iter().chain(std::mem::take(&mut solved.warnings));
        let mut response = Response::new(series, solved.iterations, warnings)?;
        response.mark_bounds(&self.steady);
        response.course = Some(Course { origin: self.steady.clone(), solved });
        Ok(response)
    }

    /// Solves over ever more dates, while the horizon is too short and may be lengthened. The shock's formulas
    /// read the steady state `origin`.
    fn solve(
        &mut self,
        start: &engine::Start,
        shock: &Shock,
        origin: &engine::SteadyState,
        method: Method,
    ) -> Result<engine::Paths, Error> {
        loop {
            let (paths, warnings) = self.fitted(shock, origin)?;
            self.prepare(&shock.inputs())?;
            let clock = Instant::now();
            let mut problem = Problem::new(&mut self.engine, self.steady.bounds(), start, &paths);
            let solved = problem.solve(method);
            let outlasting = problem.outlasting();
            *self.timings.entry(method.name()).or_default() += clock.elapsed();
            let mut solved = solved?;
            if let Some((failure, may_end)) = outlasting {
                if may_end && self.lengthen()? {
                    continue;
                }
                return Err(failure);
            }
            if !solved.truncation.is_large() || !self.lengthen()? {
                solved.warnings.splice(..0, warnings);
                return Ok(solved);
            }
        }
    }

    /// The dynamics around the steady state in which some inputs have other `levels`.
    fn after(&mut self, levels: &[(&str, f64)]) -> Result<&mut Self, Error> {
        let key: Vec<_> = levels.iter().map(|&(input, level)| (input.to_owned(), level)).collect();
        let kept = match self.changed.take().filter(|(known, _)| *known == key) {
            Some(kept) => kept,
            None => {
                let (steady, progress) = (self.steady.clone(), self.progress.clone());
                let steady =
                    self.timed("final_steady_state", |_| steady.with_parameters(levels, &progress))?;
                bounds::check_steady_state(&steady)?;
                (key, Box::new(self.alike(steady, self.horizon)?))
            }
        };
        let after = &mut self.changed.insert(kept).1;
        (after.may_lengthen, after.horizon) = (self.may_lengthen, after.horizon.max(self.horizon));
        after.cover_horizon()?;
        Ok(after)
    }

    /// The nonlinear response of one household block to paths of its own inputs, such as prices, with its
    /// other inputs held fixed. [`Dynamics::block_jacobians`] gives its derivatives.
    pub fn household_response(&self, block: &str, shock: &Shock) -> Result<Response, Error> {
        memory::check(self.steady.system(), Work::Paths { horizon: self.horizon })?;
        let (household, stationary) = population::household(&self.steady, block)?;
        let inputs = household.inputs();
        let (paths, warnings) = shock.paths(&self.steady, self.horizon)?;
        if let Some(&(input, _)) = shock.lasting(&self.steady)?.first() {
            return Err(Error::new(ShockError::Permanent { input: input.to_owned() }));
        }
        for path in &paths {
            let moving = inputs.iter().filter(|input| matches!(input.when, When::Shift(_)));
            find(NameKind::HouseholdInput, &path.input, moving.map(|input| (input.name.as_str(), ())))?;
        }

        let mut levels = Array2::zeros((inputs.len(), self.horizon));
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
        Response::new(series.collect(), 0, warnings)
    }

    /// The time spent so far in each stage, such as `household_jacobians`, or a [`Method`] by its name.
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        self.timings.iter().map(|(&stage, &elapsed)| (stage, elapsed))
    }

    /// Does the work that all methods share, so that none of them is charged for it.
    pub(crate) fn prepare(&mut self, inputs: &[&str]) -> Result<(), Error> {
        self.prepare_households(inputs)?;
        self.timed("factorisation", engine::Dynamics::factor)
    }

    fn timed<T>(
        &mut self,
        stage: &'static str,
        work: impl FnOnce(&mut engine::Dynamics) -> Result<T, engine::Error>,
    ) -> Result<T, Error> {
        let clock = Instant::now();
        let result = work(&mut self.engine);
        *self.timings.entry(stage).or_default() += clock.elapsed();
        result.map_err(Error::new)
    }

    fn level(&self, name: &str) -> Result<f64, InnerError> {
        self.steady.value(name).map_or_else(|| find(NameKind::Variable, name, self.steady.values()), Ok)
    }
}

impl fmt::Debug for Dynamics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Dynamics").field("horizon", &self.horizon).finish_non_exhaustive()
    }
}
