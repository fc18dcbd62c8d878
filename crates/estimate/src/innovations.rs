//! The linear responses to independent innovations: the economy as a moving average.

use indexmap::IndexSet;
use ndarray::{Array2, Axis};
use seqspace_blocks::graph::{Excursion, Sensitivities};
use seqspace_blocks::{
    AdaptiveSolver, Attempt, Method, PathSolver, Paths, Shock, ShockProfile, SolvedSteadyState, Work, bounds,
};
use seqspace_linalg::max_abs;
use seqspace_notices::{NameKind, Warning, find};

use crate::error::Error;
use crate::moving_average::MovingAverage;
use crate::piecewise_rows::PiecewiseRows;

/// The same request is solved this often before its Jacobians, which cost about as much, are computed and kept.
const SOLVES_BEFORE_JACOBIANS: usize = 4;
/// The persistence of a shock that shows which outputs an input can move. Its path alternates and peaks late, so that
/// no model's responses cancel along it by design.
const PROBE_PERSISTENCE: f64 = -0.37;
/// With no household, dates are cheap, and are added until their last quarter holds this share of every variance.
const TAIL_EXACT: f64 = 1e-12;
/// A share in the last quarter above this could show in a table's four digits. With households it is the aim.
const TAIL_WARNING: f64 = 1e-4;
/// Above this share, so much is left out that there is no answer.
const TAIL_ERROR: f64 = 0.05;

/// An economy that is hit by innovations at every date.
pub struct Innovations<'a> {
    /// The economy's solver.
    pub solver: &'a mut AdaptiveSolver,
    /// What earlier requests to that solver have left.
    pub cache: &'a mut ResponseCache,
    /// For each innovation, the path that follows one standard deviation of it.
    pub shocks: Vec<ShockProfile>,
}

/// What the latest request left for others that differ only in the shocks' sizes and shapes.
#[derive(Default)]
pub struct ResponseCache {
    request: Request,
    solves: usize,
    /// Those of the solver's steady state, once a request has needed them.
    sensitivities: Option<Sensitivities>,
    /// Those of the latest solve.
    warnings: Vec<Warning>,
    /// For each input, row `s` has every output's response to a unit at date `s`, one after another.
    jacobians: Vec<PiecewiseRows>,
}

#[derive(Default, PartialEq)]
struct Request {
    span: usize,
    inputs: Vec<String>,
    outputs: Vec<String>,
}

/// Each output's path after one shock. One that does not move is empty.
type OutputPaths = Vec<Vec<f64>>;

impl Innovations<'_> {
    /// The responses of `outputs`, each taken once, over enough dates for them to die out.
    ///
    /// # Errors
    ///
    /// If a shock or a response does not die out, or the model has no determinate solution.
    pub fn moving_average(&mut self, outputs: &[&str]) -> Result<MovingAverage, Error> {
        let names = self.check(outputs)?;
        let Self { solver, cache, shocks } = self;
        let horizon = solver.horizon();
        let allowed = if solver.steady().system().has_households() { TAIL_WARNING } else { TAIL_EXACT };
        let (mut average, slowest) = solver.lengthen_until_enough(|solver, _| -> Result<_, Error> {
            let (average, is_truncated) = cache.responses(solver, shocks, &names)?;
            // More dates never cure a unit root, but too few can look like one.
            let slowest = average.check_unit_roots().map(|()| average.slowest());
            let is_cut_short = matches!(slowest, Ok(Some((_, share))) if share > allowed);
            Ok(Attempt { outcome: (average, slowest), wants_more_dates: is_truncated || is_cut_short })
        })?;
        if let Some((name, share)) = slowest?.filter(|(_, share)| *share > TAIL_WARNING) {
            let outlasts = Warning::ResponseOutlastsHorizon { name, share, horizon: solver.span() };
            if share > TAIL_ERROR {
                return Err(Error::Outlasts(outlasts));
            }
            average.warnings.push(outlasts);
        }
        average.warnings.extend(solver.lengthened_from(horizon));
        average.warnings.extend(bounds::ignored_by_derivatives(solver.steady()));
        Ok(average)
    }

    /// Refuses what has no moments, and returns the outputs' names.
    fn check(&self, outputs: &[&str]) -> Result<Vec<String>, Error> {
        if self.shocks.is_empty() {
            return Err(Error::NoShocks);
        }
        if let Some(input) = self.shocks.iter().find_map(ShockProfile::permanent_input) {
            return Err(Error::Permanent { input });
        }
        let unique: IndexSet<&str> = outputs.iter().copied().collect();
        unique.into_iter().map(|name| level(self.solver.steady(), name).map(|_| name.to_owned())).collect()
    }
}

impl ResponseCache {
    /// The responses over the span that the shocks need, and whether the error from ending there is large.
    fn responses(
        &mut self,
        solver: &mut AdaptiveSolver,
        shocks: &[ShockProfile],
        names: &[String],
    ) -> Result<(MovingAverage, bool), Error> {
        let (moved, mut warnings) = fit_all(solver, shocks)?;
        self.prepare(solver, shocks, names)?;
        let mut is_truncated = false;
        let responses: Vec<OutputPaths> = if self.jacobians.is_empty() {
            let solved = self.solve(solver, &moved)?;
            is_truncated = solved.iter().any(|paths| paths.truncation.is_large());
            solved.iter().map(|paths| self.outputs(paths)).collect()
        } else {
            moved.iter().map(|moved| self.through_jacobians(moved)).collect()
        };
        warnings.extend_from_slice(&self.warnings);
        Ok((MovingAverage::new(names.to_vec(), responses, warnings)?, is_truncated))
    }

    /// Starts afresh for a new request, and computes the Jacobians of one that keeps coming.
    fn prepare(
        &mut self,
        solver: &mut AdaptiveSolver,
        shocks: &[ShockProfile],
        names: &[String],
    ) -> Result<(), Error> {
        let inputs: IndexSet<&str> = shocks.iter().flat_map(ShockProfile::inputs).collect();
        let inputs = Vec::from_iter(inputs);
        let mut sorted: Vec<String> = inputs.iter().map(|&input| input.to_owned()).collect();
        sorted.sort_unstable();
        let request = Request { span: solver.span(), inputs: sorted, outputs: names.to_vec() };
        if self.request != request {
            *self = Self { request, sensitivities: self.sensitivities.take(), ..Self::default() };
            // One sweep of the households serves every shock.
            solver.prepare_households(&inputs)?;
        }
        if self.solves == SOLVES_BEFORE_JACOBIANS && self.jacobians.is_empty() {
            self.keep_jacobians(solver)?;
        }
        Ok(())
    }

    /// Solves with all the checks.
    fn solve(&mut self, solver: &mut AdaptiveSolver, moved: &[Vec<Shock>]) -> Result<Vec<Paths>, Error> {
        solver.timed("factorisation", PathSolver::factor)?;
        let solved = solver.timed(Method::Linear.name(), |solver| solver.linear_each(moved))?;
        self.solves += 1;
        self.warnings = solved.iter().flat_map(|paths| &paths.warnings).cloned().collect();
        Ok(solved)
    }

    /// The outputs' paths, but for those that are only the solver's error, such as a market's excess demand.
    fn outputs(&mut self, paths: &Paths) -> OutputPaths {
        let steady = &paths.terminal;
        let sensitivities = self
            .sensitivities
            .get_or_insert_with(|| Sensitivities::new(steady.system(), steady.values(), steady.het_blocks()));
        let peaks: Vec<f64> = paths.deviations.iter().map(|path| max_abs(path)).collect();
        let moving =
            sensitivities.moving(&Excursion { peaks: &peaks, is_from_rest: true, is_in_levels: false });
        let path = |name: &String| {
            let moves = steady.system().flat().find(name).is_some_and(|var| moving[var]);
            paths.get(name).filter(|_| moves).map_or_else(Vec::new, <[f64]>::to_vec)
        };
        self.request.outputs.iter().map(path).collect()
    }

    /// With no household a solve takes time linear in the dates, which a product with a Jacobian cannot beat.
    fn keep_jacobians(&mut self, solver: &mut AdaptiveSolver) -> Result<(), Error> {
        let span = self.request.span;
        let inputs: Vec<&str> = self.request.inputs.iter().map(String::as_str).collect();
        let outputs: Vec<&str> = self.request.outputs.iter().map(String::as_str).collect();
        let fits = solver.check_memory(Work::jacobians(span, &inputs, &outputs, true)).is_ok();
        if !solver.steady().system().has_households() || !fits {
            return Ok(());
        }
        let found = solver.timed("jacobians", |solver| solver.jacobian(&inputs, &outputs))?;
        let probes: Vec<Vec<Shock>> = inputs.iter().map(|input| vec![probe(input, span)]).collect();
        let probed = solver.timed("jacobians", |solver| solver.linear_each(&probes))?;
        for (input, paths) in probed.iter().enumerate() {
            let responses = self.outputs(paths);
            let mut stacked = Array2::zeros((span, responses.len() * span));
            for (output, mut columns) in stacked.axis_chunks_iter_mut(Axis(1), span).enumerate() {
                if !responses[output].is_empty() {
                    columns.assign(&found.matrices[output][input].t());
                }
            }
            self.jacobians.push(PiecewiseRows::new(stacked));
        }
        Ok(())
    }

    fn through_jacobians(&self, moved: &[Shock]) -> OutputPaths {
        let Request { span, inputs, outputs } = &self.request;
        let mut stacked = vec![0.0; outputs.len() * span];
        for Shock { input, path } in moved {
            let at = inputs.binary_search(input).expect("the request lists every input of its shocks");
            self.jacobians[at].add_to(&mut stacked, path);
        }
        stacked.chunks(*span).map(<[f64]>::to_vec).collect()
    }
}

/// Each shock's paths, over one span that is long enough for all of them to die out.
fn fit_all(
    solver: &mut AdaptiveSolver,
    shocks: &[ShockProfile],
) -> Result<(Vec<Vec<Shock>>, Vec<Warning>), Error> {
    let before = solver.span();
    let mut fitted = shocks.iter().map(|shock| solver.fit(shock)).collect::<Result<Vec<_>, _>>()?;
    if solver.span() > before {
        fitted = shocks.iter().map(|shock| shock.paths(solver.span())).collect::<Result<_, _>>()?;
    }
    let (moved, warnings): (_, Vec<_>) = fitted.into_iter().unzip();
    Ok((moved, warnings.concat()))
}

fn probe(input: &str, span: usize) -> Shock {
    let decaying = std::iter::successors(Some(1.0), |before| Some(PROBE_PERSISTENCE * before));
    Shock { input: input.to_owned(), path: std::iter::once(0.5).chain(decaying).take(span).collect() }
}

fn level(steady: &SolvedSteadyState, name: &str) -> Result<f64, Error> {
    Ok(steady.value(name).map_or_else(|| find(NameKind::Variable, name, steady.named_values()), Ok)?)
}
