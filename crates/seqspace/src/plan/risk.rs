//! Markov-perfect discretion with a bound, when everyone knows that more shocks will come.

use std::fmt;
use std::time::{Duration, Instant};

use seqspace_blocks::{self as engine, Matrices, OutsideClass};
use seqspace_ramsey::risk::{Bound, Ergodic, Failure, Grid, Process, Solution};

use crate::error::{InnerError, NameKind, find};
use crate::start::evaluate;
use crate::{Error, Model, Quantity, Response, Shock, SteadyState, Warning, Work};

/// Limits on the nodes times the variables, and on the points of the persistent shocks, whose joint chain is dense.
const MOST_VALUES: f64 = 2e7;
const MOST_CLASSES: f64 = 2000.0;
/// The shares of periods off the state's grid that earn a warning, and an error.
const OFF_GRID: [f64; 2] = [1e-5, 1e-3];

#[derive(Debug, thiserror::Error)]
pub(crate) enum RiskError {
    #[error(
        "the model has no random shocks; add \"risk\": {{ \"shocks\": {{ PARAMETER: {{ \"rho\": ..., \"sd\": ..., \
         \"nodes\": ... }} }} }}, or choose a variant that has them"
    )]
    NoShocks,
    #[error(
        "risk at the bound needs one entry in `bounds`, on the planner's instrument, but the model has {0}"
    )]
    Bounds(usize),
    #[error(
        "the bound on `{variable}` replaces `{condition}`, which binds the planner; it must replace the policy rule"
    )]
    Replaces { variable: String, condition: String },
    #[error("the bounds on `{0}` leave it no room; put `lower` below `upper`")]
    NoRoom(String),
    #[error(
        "`{0}` is an endogenous state; add \"grid\": {{ \"lower\": ..., \"upper\": ..., \"nodes\": ... }} to `risk`"
    )]
    NoGrid(String),
    #[error("{place} is {value}, but must be {must}")]
    Number { place: String, value: f64, must: String },
    #[error("risk.shocks.{name}: {cause}")]
    Input { name: String, cause: Box<engine::Error> },
    #[error("there are {count:.0} {what}, past the limit of {most:.0}; use fewer shocks or nodes")]
    TooLarge { what: &'static str, count: f64, most: f64 },
    #[error("risk at the bound needs a small linear-quadratic model, but {0}")]
    Class(#[from] OutsideClass),
    #[error(transparent)]
    Solver(#[from] Failure),
    #[error(transparent)]
    OffGrid(engine::Warning),
    #[error("`{0}` is not the model's endogenous state, so a path cannot start from a level of it")]
    NotState(String),
    #[error(
        "`{name}` is {value:.6} at date {date}, outside its nodes from {lower:.6} to {upper:.6}; {advice}"
    )]
    Outside { name: String, value: f64, date: isize, lower: f64, upper: f64, advice: &'static str },
}

impl RiskError {
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Solver(_) | Self::OffGrid(_))
            || matches!(self, Self::Solver(Failure::NotInstrument(_)))
    }
}

/// The global solution of a small linear-quadratic model under discretion, with a bound and random shocks.
///
/// ```
/// use seqspace::Model;
///
/// let mut model = Model::load("harrison")?;
/// model.set_variants(&["passive", "risk"])?;
/// let risk = model.risk(&model.steady_state()?)?;
/// // The chance of meeting the bound keeps inflation below its target.
/// assert!(risk.mean("pi")? < 0.0);
/// # Ok::<(), seqspace::Error>(())
/// ```
pub struct Risk {
    steady: engine::SteadyState,
    model: Matrices,
    shocks: Vec<String>,
    grid: Grid,
    solution: Solution,
    ergodic: Ergodic,
    warnings: Vec<Warning>,
    timings: [Duration; 2],
}

impl Model {
    /// Solves for the policy of a planner who cannot commit, from the model's `planner`, `bounds` and `risk`.
    pub fn risk(&self, steady: &SteadyState) -> Result<Risk, Error> {
        let (rules, at_rest) = (&self.planner()?.free, &steady.solution);
        let file = self.risk_file().filter(|file| !file.shocks.is_empty());
        let file = file.ok_or_else(|| Error::new(RiskError::NoShocks))?;
        let economy = self.economy(steady)?;
        let (mut processes, mut persistences) = (Vec::new(), Vec::new());
        for (name, process) in file.shocks.iter() {
            let refusal =
                |cause| Error::new(RiskError::Input { name: name.to_owned(), cause: Box::new(cause) });
            economy.system().check_shock(name).map_err(refusal)?;
            let process = process.resolve(name, at_rest)?;
            persistences.push((name, process.rho));
            processes.push(process);
        }
        let model = economy.matrices(&persistences).map_err(|cause| Error::new(RiskError::from(cause)))?;
        let grid = match (model.state, &file.grid) {
            (None, _) => Grid::IDLE,
            (Some(state), Some(grid)) => grid.resolve(model.levels[state], at_rest)?,
            (Some(state), None) => return Err(Error::new(RiskError::NoGrid(model.names[state].clone()))),
        };
        let (bound, shocks) = (only_bound(at_rest, &model, rules)?, file.shocks.names().map(str::to_owned));
        Risk::solve(at_rest, model, shocks.collect(), &processes, grid, bound).map_err(Error::new)
    }
}

fn only_bound(steady: &engine::SteadyState, model: &Matrices, rules: &[String]) -> Result<Bound, InnerError> {
    let bounds = steady.bounds();
    let [engine::Bound { variable, lower, upper, .. }] = &bounds[..] else {
        return Err(RiskError::Bounds(bounds.len()).into());
    };
    let mut replaced = steady.replaced_conditions().into_iter().flatten().map(str::to_owned);
    if let Some(condition) = replaced.find(|condition| !rules.contains(condition)) {
        return Err(RiskError::Replaces { variable: variable.clone(), condition }.into());
    }
    match model.names.iter().position(|name| name == variable) {
        Some(variable) if lower < upper => Ok(Bound { variable, lower: *lower, upper: *upper }),
        Some(_) => Err(RiskError::NoRoom(variable.clone()).into()),
        None => Err(RiskError::Class(OutsideClass::NotLinear(variable.clone())).into()),
    }
}

fn check_size(model: &Matrices, shocks: &[Process], grid: Grid) -> Result<(), RiskError> {
    let points = |shock: &Process| shock.nodes as f64;
    let values = shocks.iter().map(points).product::<f64>() * (grid.nodes * model.names.len()) as f64;
    let classes = shocks.iter().filter(|shock| shock.rho != 0.0).map(points).product();
    let sizes = [
        ("values at the nodes", values, MOST_VALUES),
        ("points of the persistent shocks", classes, MOST_CLASSES),
    ];
    let excess = sizes.into_iter().find(|(_, count, most)| count > most);
    excess.map_or(Ok(()), |(what, count, most)| Err(RiskError::TooLarge { what, count, most }))
}

impl Risk {
    fn solve(
        steady: &engine::SteadyState,
        model: Matrices,
        shocks: Vec<String>,
        processes: &[Process],
        grid: Grid,
        bound: Bound,
    ) -> Result<Self, RiskError> {
        check_size(&model, processes, grid)?;
        let clock = Instant::now();
        let (solution, solved) = (Solution::new(&model, processes, grid, bound)?, clock.elapsed());
        let ergodic = solution.ergodic()?;
        let (state, share) = (model.state.map_or("", |state| &model.names[state]), ergodic.off_grid);
        let off_grid = engine::Warning::OffGrid { state: state.to_owned(), share };
        if share > OFF_GRID[1] {
            return Err(RiskError::OffGrid(off_grid));
        }
        let narrow = (share > OFF_GRID[0]).then_some(off_grid);
        let sd = model.state.map(|at| ergodic.sds[at]).filter(|sd| grid.step() > *sd);
        let coarse =
            sd.map(|sd| engine::Warning::CoarseGrid { state: state.to_owned(), step: grid.step(), sd });
        let warnings = Warning::collect(narrow.into_iter().chain(coarse));
        let timings = [solved, clock.elapsed() - solved];
        Ok(Self { steady: steady.clone(), model, shocks, grid, solution, ergodic, warnings, timings })
    }

    /// The variables that have moments and paths: the unknowns, and linear formulas in them.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.columns().map(|(name, _)| name)
    }

    /// The variable that is read with a lag, if any is.
    pub fn state(&self) -> Option<&str> {
        self.model.state.map(|state| self.model.names[state].as_str())
    }

    /// A variable's mean level in the long run.
    pub fn mean(&self, name: &str) -> Result<f64, Error> {
        let at = find(NameKind::Variable, name, self.columns())?;
        Ok(self.model.levels[at] + self.ergodic.means[at])
    }

    /// Its standard deviation.
    pub fn sd(&self, name: &str) -> Result<f64, Error> {
        Ok(self.ergodic.sds[find(NameKind::Variable, name, self.columns())?])
    }

    /// The share of periods in which the bound binds.
    pub fn share_on_bound(&self) -> f64 {
        self.ergodic.shares[1]
    }

    /// The mean of minus the planner's objective.
    pub fn loss(&self) -> f64 {
        self.ergodic.losses.iter().sum()
    }

    /// The mean loss over the periods on the bound, if there are any.
    pub fn loss_on_bound(&self) -> Option<f64> {
        self.conditional_loss(1)
    }

    /// The mean loss over the other periods, if there are any.
    pub fn loss_off_bound(&self) -> Option<f64> {
        self.conditional_loss(0)
    }

    /// The slope of a variable in the lagged state under discretion without the bound; zero if there is no state.
    pub fn unbounded_slope(&self, name: &str) -> Result<f64, Error> {
        Ok(self.solution.unbounded()[[find(NameKind::Variable, name, self.columns())?, 0]])
    }

    /// The path, in deviations from the steady state, if the random shocks turn out as `shock` says. Nobody knows
    /// that they will: each date's expectations come from the chains. The state starts at its steady level.
    pub fn path(&self, shock: &Shock, horizon: usize) -> Result<Response, Error> {
        self.simulate(0.0, shock, horizon)
    }

    /// The same from another level of the state before date 0.
    pub fn path_from(
        &self,
        state: &str,
        level: impl Into<Quantity>,
        shock: &Shock,
        horizon: usize,
    ) -> Result<Response, Error> {
        let at = self.model.state.filter(|_| self.state() == Some(state));
        let at = at.ok_or_else(|| Error::new(RiskError::NotState(state.to_owned())))?;
        let level = evaluate(&level.into(), format!("the initial level of {state}"), &self.steady)?;
        self.simulate(level - self.model.levels[at], shock, horizon)
    }

    /// How many passes over the nodes the solution took.
    pub fn iterations(&self) -> usize {
        self.solution.passes()
    }

    /// What to know about this solution.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time spent on `policies` and on the `distribution`.
    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        ["policies", "distribution"].into_iter().zip(self.timings)
    }

    fn columns(&self) -> impl Iterator<Item = (&str, usize)> {
        self.model
            .names
            .iter()
            .map(String::as_str)
            .zip(0..)
            .filter(|(name, _)| self.steady.value(name).is_some())
    }

    fn conditional_loss(&self, side: usize) -> Option<f64> {
        let share = self.ergodic.shares[side];
        (share > 0.0).then(|| self.ergodic.losses[side] / share)
    }

    fn simulate(&self, mut lagged: f64, shock: &Shock, horizon: usize) -> Result<Response, Error> {
        crate::memory::check(self.steady.system(), Work::Paths { horizon })?;
        let (realised, mut outcomes) = (self.realised(shock, horizon)?, Vec::new());
        for date in 0..horizon {
            if let Some(state) = self.state() {
                let range = [self.grid.lower, self.grid.upper];
                self.check_within(state, lagged, date as isize - 1, range, "widen risk.grid")?;
            }
            let shocks: Vec<f64> = realised.iter().map(|path| path[date]).collect();
            outcomes.push(self.solution.outcome(lagged, &shocks));
            lagged = self.model.state.map_or(0.0, |state| outcomes[date][state]);
        }
        let paths =
            self.columns().map(|(name, at)| (name.to_owned(), outcomes.iter().map(|it| it[at]).collect()));
        let mut response =
            Response::new(self.shocks.iter().cloned().zip(realised).chain(paths).collect(), 0, [])?;
        response.mark_bounds(&self.steady);
        Ok(response)
    }

    /// The path of each random shock.
    fn realised(&self, shock: &Shock, horizon: usize) -> Result<Vec<Vec<f64>>, InnerError> {
        let mut realised = vec![vec![0.0; horizon]; self.shocks.len()];
        for engine::Shock { input, path } in shock.paths(&self.steady, horizon)?.0 {
            let at = find(NameKind::RandomShock, &input, self.shocks.iter().map(String::as_str).zip(0..))?;
            let (reach, advice) =
                (self.solution.reach(at), "use a smaller shock, or more nodes in its chain");
            for (&value, date) in path.iter().zip(0..) {
                self.check_within(&input, value, date, [-reach, reach], advice)?;
            }
            realised[at] = path;
        }
        Ok(realised)
    }

    /// Policies are known only among the nodes.
    fn check_within(
        &self,
        name: &str,
        deviation: f64,
        date: isize,
        range: [f64; 2],
        advice: &'static str,
    ) -> Result<(), InnerError> {
        if (range[0]..=range[1]).contains(&deviation) {
            return Ok(());
        }
        let level = self.steady.value(name).unwrap_or(0.0);
        let [value, lower, upper] = [deviation, range[0], range[1]].map(|deviation| level + deviation);
        Err(RiskError::Outside { name: name.to_owned(), value, date, lower, upper, advice }.into())
    }
}

impl fmt::Debug for Risk {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Risk")
            .field("shocks", &self.shocks)
            .field("state", &self.state())
            .finish_non_exhaustive()
    }
}
