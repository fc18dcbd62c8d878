//! Linear and nonlinear paths that respect the bounds.

use std::collections::HashMap;

use ndarray::Array2;
use seqspace_linalg::{Anderson, DenseLu, axpy, max_abs};
use seqspace_notices::Warning;

use super::active::describe;
use super::{
    ActiveSet, MOST_ACTIVE, Trial, bounded_paths, crossings, find_active_set, refuse_crossing, scale,
    tolerance,
};
use crate::error::{BoundError, Error};
use crate::paths::{Method, PathSolver, Paths, Shock, Start};
use crate::steady::Bound;
use crate::thresholds::ANDERSON_MEMORY;

/// The most corrections of the levers at one damping. Each costs a whole nonlinear path.
const MOST_ROUNDS: usize = 60;
/// The levers have stalled when this many rounds in a row fail to improve on the best.
const STALLED_ROUNDS: usize = 8;
/// The shares of its peak that are added in turn to a lever's effect at its own date, from mild to strong.
const LEVER_DAMPINGS: [f64; 3] = [0.25, 1.0, 4.0];

/// One path for each bound.
type PerBound = Vec<Vec<f64>>;

/// One start and one shock, to be solved over the solver's present dates.
pub struct BoundedProblem<'a> {
    solver: &'a mut PathSolver,
    start: &'a Start,
    shocks: &'a [Shock],
    /// The bounds that have a lever, and those levers.
    bounds: Vec<Bound>,
    levers: Vec<String>,
    /// For each lever, 1 if it raises its variable, and -1 if it lowers it.
    signs: Vec<f64>,
    /// The first-order response to a unit of one lever at one date. Only the dates that are tried are computed.
    columns: HashMap<(usize, usize), PerBound>,
    /// The share of its peak that is added to each column at its own date.
    damping: f64,
    /// The limits that hold on the latest path.
    active: ActiveSet,
}

impl<'a> BoundedProblem<'a> {
    pub fn new(
        solver: &'a mut PathSolver,
        mut bounds: Vec<Bound>,
        start: &'a Start,
        shocks: &'a [Shock],
    ) -> Self {
        bounds.retain(|bound| bound.lever.is_some());
        let levers = bounds.iter().filter_map(|bound| bound.lever.clone()).collect();
        Self {
            solver,
            start,
            shocks,
            signs: vec![1.0; bounds.len()],
            bounds,
            levers,
            columns: HashMap::new(),
            damping: 0.0,
            active: ActiveSet::new(),
        }
    }

    /// The path with every lever at rest.
    pub fn unbounded(&mut self, method: Method) -> Result<Paths, Error> {
        self.run(method, &self.at_rest())
    }

    /// The path that respects the bounds. The second-order method cannot, and warns if that matters.
    pub fn solve(&mut self, method: Method) -> Result<Paths, Error> {
        let solved = match method {
            Method::SecondOrder => return self.unbounded(method).map(warn_of_crossings),
            _ if self.bounds.is_empty() => self.unbounded(method)?,
            Method::Linear => self.orient()?.linear()?,
            Method::Nonlinear => self.orient()?.nonlinear()?,
        };
        refuse_crossing(&solved).map(|()| solved)
    }

    /// Why the dates were too few, if a bound holds in the last tenth of them. The flag says whether more may help.
    pub fn outlasting(&self) -> Option<(Error, bool)> {
        let dates = self.solver.horizon();
        let (&(date, index), _) = self.active.last_key_value()?;
        let error = BoundError::AtHorizon { name: self.bounds[index].variable.clone(), date, dates };
        super::is_near_end(date, dates).then(|| (Error::from(error), 2 * self.active.len() <= MOST_ACTIVE))
    }

    /// Finds the sign of each lever that is a condition's residual, so that `mu = 0` and `0 = mu` mean the same.
    fn orient(&mut self) -> Result<&mut Self, Error> {
        let system = self.solver.steady().system().clone();
        let flat = system.flat();
        for lever in flat.bounds.iter().filter_map(|bound| bound.residual_lever) {
            let Some(index) = self.levers.iter().position(|name| name == flat.name(lever)) else { continue };
            self.compute_column((0, index))?;
            let effects = self.columns.remove(&(0, index)).expect("the column has just been computed");
            self.signs[index] = if effects[index][0] < 0.0 { -1.0 } else { 1.0 };
        }
        Ok(self)
    }

    /// The linear path with no bound, which also shows how large each variable is.
    fn measure(&mut self) -> Result<Paths, Error> {
        let free = self.unbounded(Method::Linear)?;
        let paths = bounded_paths(&self.bounds, &free);
        for (bound, path) in self.bounds.iter_mut().zip(paths) {
            bound.size = scale(bound, &path);
        }
        Ok(free)
    }

    fn linear(&mut self) -> Result<Paths, Error> {
        let free = self.measure()?;
        let shadows = self.step(&free, &self.at_rest())?;
        if self.active.is_empty() { Ok(free) } else { self.run(Method::Linear, &shadows) }
    }

    /// The linear model may have no solution where the nonlinear one has, or one that is far too large. Damping
    /// shortens the steps, and leaves their fixed points as they are. If none helps, the first error is reported.
    fn nonlinear(&mut self) -> Result<Paths, Error> {
        let free = self.measure()?;
        let mut outcome = self.iterate(&free);
        for damping in LEVER_DAMPINGS {
            // With no lever tried, the error is not the bound's.
            if outcome.is_ok() || self.columns.is_empty() {
                break;
            }
            log::debug!("bounds, starting again with a damping of {damping}");
            self.damping = damping;
            self.columns.clear();
            self.active.clear();
            outcome = self.iterate(&free).or(outcome);
        }
        outcome
    }

    /// A quasi-Newton iteration on the levers, with their first-order effects for the Jacobian. It starts from
    /// those that bound the linear path `free`.
    fn iterate(&mut self, free: &Paths) -> Result<Paths, Error> {
        let mut shadows = self.step(free, &self.at_rest())?;
        let dates = self.solver.horizon();
        let mut anderson = Anderson::new(self.bounds.len() * dates, ANDERSON_MEMORY);
        let mut passes = 0;
        let mut best = f64::INFINITY;
        let mut stalled = 0;
        let mut rounds = 0;
        while rounds < MOST_ROUNDS && stalled < STALLED_ROUNDS {
            let mut solved = self.run(Method::Nonlinear, &shadows)?;
            let (miss, is_met) = self.miss(&solved, &shadows);
            passes += solved.iterations;
            rounds += 1;
            log::debug!("bounds, round {rounds}, missed by {miss:.1e}");
            if is_met {
                solved.iterations = passes;
                return Ok(solved);
            }
            if miss < best {
                best = miss;
                stalled = 0;
            } else {
                stalled += 1;
            }
            let before = self.active.clone();
            let image = self.step(&solved, &shadows)?;
            // The map is smooth only while the dates stay the same.
            if self.active != before {
                anderson.reset();
            }
            let mut mixed = shadows.concat();
            anderson.mix(&mut mixed, &image.concat(), None);
            shadows = mixed.chunks(dates).map(<[f64]>::to_vec).collect();
        }
        let guess = describe(&self.bounds, &self.active);
        Err(Error::from(BoundError::Stalled { rounds, miss: best, guess }))
    }

    /// How far a path is from its limits, as a share of the variable's size, and whether it is complementary.
    fn miss(&self, solved: &Paths, shadows: &PerBound) -> (f64, bool) {
        let mut worst = 0.0_f64;
        let mut is_met = true;
        for (index, (bound, path)) in self.bounds.iter().zip(bounded_paths(&self.bounds, solved)).enumerate()
        {
            let largest = max_abs(&shadows[index]);
            let mut gap = 0.0_f64;
            for (date, deviation) in path.iter().enumerate() {
                let side = self.active.get(&(date, index));
                is_met &= side.is_none_or(|side| side.is_held_by(shadows[index][date], largest));
                gap = gap.max(match side {
                    Some(side) => (deviation - side.limit(bound)).abs(),
                    None => (bound.lower - deviation).max(deviation - bound.upper),
                });
            }
            is_met &= gap <= tolerance(&solved.terminal, bound, &path);
            worst = worst.max(gap / scale(bound, &path));
        }
        (worst, is_met)
    }

    /// The levers that meet the bounds to first order, given the path `solved` that `shadows` gave.
    fn step(&mut self, solved: &Paths, shadows: &PerBound) -> Result<PerBound, Error> {
        let mut free = bounded_paths(&self.bounds, solved);
        for &(date, index) in self.active.keys() {
            self.add_column(&mut free, -shadows[index][date], (date, index));
        }
        let bounds = self.bounds.clone();
        let guess = self.active.clone();
        let (active, trial) = find_active_set(&bounds, guess, |active| self.impose(&free, active))?;
        self.active = active;
        Ok(trial.shadows)
    }

    /// Moves the paths `free` to the limits of `active`, by the levers of those dates.
    fn impose(&mut self, free: &PerBound, active: &ActiveSet) -> Result<Trial, Error> {
        let mut trial = Trial { paths: free.clone(), shadows: self.at_rest() };
        if active.len() > MOST_ACTIVE {
            return Err(Error::from(BoundError::TooMany {
                most: MOST_ACTIVE,
                guess: describe(&self.bounds, active),
            }));
        }
        if active.is_empty() {
            return Ok(trial);
        }
        let places: Vec<_> = active.keys().copied().collect();
        for &place in &places {
            self.compute_column(place)?;
        }
        let columns: Vec<_> = places.iter().map(|place| &self.columns[place]).collect();
        let effects = Array2::from_shape_fn((places.len(), places.len()), |(row, column)| {
            columns[column][places[row].1][places[row].0]
        });
        let gaps = Array2::from_shape_fn((places.len(), 1), |(row, _)| {
            let (date, index) = places[row];
            active[&places[row]].limit(&self.bounds[index]) - free[index][date]
        });
        let factors = DenseLu::new(effects).ok().filter(|factors| factors.check_condition().is_ok());
        let immovable = || Error::from(BoundError::Immovable { guess: describe(&self.bounds, active) });
        for (&(date, index), &shadow) in places.iter().zip(&factors.ok_or_else(immovable)?.solve(gaps.view()))
        {
            trial.shadows[index][date] = shadow;
            self.add_column(&mut trial.paths, shadow, (date, index));
        }
        Ok(trial)
    }

    fn compute_column(&mut self, (date, index): (usize, usize)) -> Result<(), Error> {
        if !self.columns.contains_key(&(date, index)) {
            let path = (0..=date).map(|at| self.signs[index] * f64::from(at == date)).collect();
            let unit = Shock { input: self.levers[index].clone(), path };
            let solved = self.solver.linear(&[unit])?;
            let mut column = bounded_paths(&self.bounds, &solved);
            column[index][date] += self.damping * max_abs(&column[index]);
            self.columns.insert((date, index), column);
        }
        Ok(())
    }

    fn add_column(&self, paths: &mut PerBound, times: f64, place: (usize, usize)) {
        for (path, effect) in paths.iter_mut().zip(&self.columns[&place]) {
            axpy(path, times, effect);
        }
    }

    fn run(&mut self, method: Method, shadows: &PerBound) -> Result<Paths, Error> {
        let mut shocks = self.shocks.to_vec();
        for ((input, shadow), sign) in self.levers.iter().zip(shadows).zip(&self.signs) {
            shocks.push(Shock { input: input.clone(), path: shadow.iter().map(|it| sign * it).collect() });
        }
        let mut solved = match method {
            Method::Linear => self.solver.linear_from(self.start, &shocks),
            Method::SecondOrder => self.solver.second_order_from(self.start, &shocks),
            Method::Nonlinear => self.solver.nonlinear_from(self.start, &shocks),
        }?;
        // A shadow is reported as positive where it holds its variable up.
        for (name, path) in &mut solved.series {
            if let Some(index) = self.levers.iter().position(|lever| lever == name) {
                seqspace_linalg::scale(path, self.signs[index]);
            }
        }
        Ok(solved)
    }

    fn at_rest(&self) -> PerBound {
        vec![vec![0.0; self.solver.horizon()]; self.bounds.len()]
    }
}

fn warn_of_crossings(mut solved: Paths) -> Paths {
    let warning = |(name, dates)| Warning::BoundCrossedAtSecondOrder { name, dates };
    let warnings: Vec<_> = crossings(&solved).map(warning).collect();
    solved.warnings.extend(warnings);
    solved
}
