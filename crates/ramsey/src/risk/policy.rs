//! The global solution of an economy: its size, its grid's fitness, and its paths.

use std::time::{Duration, Instant};

use seqspace_blocks::{ShockProfile, SolvedSteadyState, Warning, Work, check_memory};
use seqspace_notices::{NameKind, UnknownName, find};

use super::{ClassError, Equilibrium, EquilibriumError, Ergodic, Grid, InstrumentRange, Matrices, Process};

/// The limit on the nodes times the variables, which is a table of 160 MB.
const MOST_NODE_VALUES: f64 = 2e7;
/// The limit on the points of the persistent shocks, whose joint chain is a dense matrix.
const MOST_CLASSES: f64 = 2000.0;
/// The shares of periods off the state's grid that earn a warning, and an error. Policies are not known there, so the
/// moments may be off by about as much.
const OFF_GRID_WARNING: f64 = 1e-5;
const OFF_GRID_ERROR: f64 = 1e-3;

/// Why there is no global solution, or no path of it.
#[allow(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum RiskError {
    #[error(transparent)]
    Blocks(#[from] seqspace_blocks::Error),
    #[error(transparent)]
    Unknown(#[from] UnknownName),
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
    Input { name: String, cause: Box<seqspace_blocks::Error> },
    #[error("there are {count:.0} {what}, past the limit of {most:.0}; use fewer shocks or nodes")]
    TooLarge { what: &'static str, count: f64, most: f64 },
    #[error("risk at the bound needs a small linear-quadratic model, but {0}")]
    Class(#[from] ClassError),
    #[error(transparent)]
    Solver(#[from] EquilibriumError),
    #[error(transparent)]
    OffGrid(Warning),
    #[error("`{0}` is not the model's endogenous state, so a path cannot start from a level of it")]
    NotState(String),
    #[error(
        "`{name}` is {value:.6} at date {date}, outside its nodes from {lower:.6} to {upper:.6}; {advice}"
    )]
    Outside { name: String, value: f64, date: isize, lower: f64, upper: f64, advice: &'static str },
}

impl RiskError {
    /// Whether the model or the request is at fault, rather than the search for a solution.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Blocks(cause) => cause.is_bad_input(),
            Self::Solver(cause) => matches!(cause, EquilibriumError::NotInstrument(_)),
            Self::OffGrid(_) => false,
            Self::Unknown(_)
            | Self::NoShocks
            | Self::Bounds(_)
            | Self::Replaces { .. }
            | Self::NoRoom(_)
            | Self::NoGrid(_)
            | Self::Number { .. }
            | Self::Input { .. }
            | Self::TooLarge { .. }
            | Self::Class(_)
            | Self::NotState(_)
            | Self::Outside { .. } => true,
        }
    }
}

/// The policy of a planner who cannot commit, in a small linear-quadratic model with a bound and random shocks.
pub struct GlobalPolicy {
    /// The model's own steady state, which everything is measured from.
    pub steady: SolvedSteadyState,
    /// The planner's problem.
    pub model: Matrices,
    /// The parameters that are random.
    pub shocks: Vec<String>,
    /// The policy at the nodes.
    pub equilibrium: Equilibrium,
    /// The distribution that it gives in the long run.
    pub ergodic: Ergodic,
    /// Doubts about the grid.
    pub warnings: Vec<Warning>,
    /// The time spent in each stage.
    pub timings: [(&'static str, Duration); 2],
    grid: Grid,
}

impl GlobalPolicy {
    /// Solves `model`, the problem of a planner who is free of `rules`. Each of `shocks` follows its process.
    ///
    /// # Errors
    ///
    /// If the model does not have one bound on its instrument, is too large, has no equilibrium, or leaves its grid.
    pub fn new(
        steady: &SolvedSteadyState,
        model: Matrices,
        rules: &[String],
        shocks: Vec<(String, Process)>,
        grid: Grid,
    ) -> Result<Self, RiskError> {
        let (shocks, processes): (Vec<String>, Vec<Process>) = shocks.into_iter().unzip();
        let bound = only_bound(steady, &model, rules)?;
        check_size(&model, &processes, grid)?;
        let clock = Instant::now();
        let equilibrium = Equilibrium::new(&model, &processes, grid, bound)?;
        let solved = clock.elapsed();
        let ergodic = equilibrium.ergodic()?;
        let warnings = check_grid(&model, &ergodic, grid)?;
        let timings = [("policies", solved), ("distribution", clock.elapsed() - solved)];
        Ok(Self { steady: steady.clone(), model, shocks, equilibrium, ergodic, warnings, timings, grid })
    }

    /// The model's own variables, each with its entry in the planner's problem.
    pub fn columns(&self) -> impl Iterator<Item = (&str, usize)> {
        let entries = self.model.names.iter().map(String::as_str).zip(0..);
        entries.filter(|(name, _)| self.steady.value(name).is_some())
    }

    /// The deviations of the random shocks and of the variables, if the shocks turn out as `shock` says and the state
    /// starts at the deviation `lagged`.
    ///
    /// # Errors
    ///
    /// If a shock is not a random one, or a shock or the state leaves its nodes.
    pub fn simulate(
        &self,
        mut lagged: f64,
        shock: &ShockProfile,
        horizon: usize,
    ) -> Result<Vec<(String, Vec<f64>)>, RiskError> {
        check_memory(self.steady.system(), Work::Paths { horizon })?;
        let realised = self.realised(shock, horizon)?;
        let mut outcomes = Vec::new();
        for date in 0..horizon {
            if let Some(state) = self.model.state {
                let range = [self.grid.lower, self.grid.upper];
                self.check_within(
                    &self.model.names[state],
                    lagged,
                    date as isize - 1,
                    range,
                    "widen risk.grid",
                )?;
            }
            let shocks: Vec<f64> = realised.iter().map(|path| path[date]).collect();
            outcomes.push(self.equilibrium.outcome(lagged, &shocks));
            lagged = self.model.state.map_or(0.0, |state| outcomes[date][state]);
        }
        let paths =
            self.columns().map(|(name, at)| (name.to_owned(), outcomes.iter().map(|it| it[at]).collect()));
        Ok(self.shocks.iter().cloned().zip(realised).chain(paths).collect())
    }

    /// The path of each random shock.
    fn realised(&self, shock: &ShockProfile, horizon: usize) -> Result<Vec<Vec<f64>>, RiskError> {
        let mut realised = vec![vec![0.0; horizon]; self.shocks.len()];
        for seqspace_blocks::Shock { input, path } in shock.paths(horizon)?.0 {
            let at = find(NameKind::RandomShock, &input, self.shocks.iter().map(String::as_str).zip(0..))?;
            let reach = self.equilibrium.reach(at);
            for (&value, date) in path.iter().zip(0..) {
                self.check_within(
                    &input,
                    value,
                    date,
                    [-reach, reach],
                    "use a smaller shock, or more nodes in its chain",
                )?;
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
        [lower, upper]: [f64; 2],
        advice: &'static str,
    ) -> Result<(), RiskError> {
        if (lower..=upper).contains(&deviation) {
            return Ok(());
        }
        // The planner's own variables are not in the model, and are shown as deviations.
        let level = self.steady.value(name).unwrap_or(0.0);
        Err(RiskError::Outside {
            name: name.to_owned(),
            value: level + deviation,
            date,
            lower: level + lower,
            upper: level + upper,
            advice,
        })
    }
}

/// Whether the state's grid is wide enough and fine enough for its long-run distribution.
fn check_grid(model: &Matrices, ergodic: &Ergodic, grid: Grid) -> Result<Vec<Warning>, RiskError> {
    let Some(at) = model.state else { return Ok(Vec::new()) };
    let state = &model.names[at];
    let off_grid = Warning::OffGrid { state: state.clone(), share: ergodic.off_grid };
    if ergodic.off_grid > OFF_GRID_ERROR {
        return Err(RiskError::OffGrid(off_grid));
    }
    let mut warnings = Vec::from_iter((ergodic.off_grid > OFF_GRID_WARNING).then_some(off_grid));
    if grid.step() > ergodic.sds[at] {
        warnings.push(Warning::CoarseGrid { state: state.clone(), step: grid.step(), sd: ergodic.sds[at] });
    }
    Ok(warnings)
}

fn only_bound(
    steady: &SolvedSteadyState,
    model: &Matrices,
    rules: &[String],
) -> Result<InstrumentRange, RiskError> {
    let bounds = steady.bounds();
    let [seqspace_blocks::Bound { variable, lower, upper, .. }] = &bounds[..] else {
        return Err(RiskError::Bounds(bounds.len()));
    };
    let mut replaced = steady.replaced_conditions().into_iter().flatten().map(str::to_owned);
    if let Some(condition) = replaced.find(|condition| !rules.contains(condition)) {
        return Err(RiskError::Replaces { variable: variable.clone(), condition });
    }
    match model.names.iter().position(|name| name == variable) {
        Some(variable) if lower < upper => Ok(InstrumentRange { variable, lower: *lower, upper: *upper }),
        Some(_) => Err(RiskError::NoRoom(variable.clone())),
        None => Err(RiskError::Class(ClassError::NotLinear(variable.clone()))),
    }
}

fn check_size(model: &Matrices, shocks: &[Process], grid: Grid) -> Result<(), RiskError> {
    let points = |shock: &Process| shock.nodes as f64;
    let values = shocks.iter().map(points).product::<f64>() * (grid.nodes * model.names.len()) as f64;
    let classes = shocks.iter().filter(|shock| shock.rho != 0.0).map(points).product();
    let sizes = [
        ("values at the nodes", values, MOST_NODE_VALUES),
        ("points of the persistent shocks", classes, MOST_CLASSES),
    ];
    let excess = sizes.into_iter().find(|(_, count, most)| count > most);
    excess.map_or(Ok(()), |(what, count, most)| Err(RiskError::TooLarge { what, count, most }))
}
