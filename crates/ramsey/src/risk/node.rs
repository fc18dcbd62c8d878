//! One planner's problem, given the shocks, the lagged state and what is expected of its successors.
//!
//! With expectations replaced by their tangent in the state, the conditions are those of the linear problem, and
//! the bound is one more constraint. The constraints leave one direction free, so they are solved once for the
//! variables in terms of the instrument. What is left at a node is a parabola, to minimise on an interval.

use ndarray::{Array1, Array2, Axis, s};
use seqspace_linalg::{DenseLu, product};

use super::linear::UnboundedPolicy;
use super::{EquilibriumError, Grid, InstrumentRange, Matrices};

/// The most times that a node moves its tangent to the state that it has just chosen. What it then still misses by
/// counts as change in the pass.
const MOST_TANGENTS: usize = 30;

/// The planner's problem with its constraints solved:
/// `y = by_given s + by_instrument R + by_expected (E y(+1) - linear_slopes d)`, where `d` is today's state.
pub(super) struct ReducedProblem {
    by_given: Array2<f64>,
    by_lagged: Vec<f64>,
    by_instrument: Vec<f64>,
    by_expected: Array2<f64>,
    linear_slopes: Array1<f64>,
    /// The entries of the loss matrix that are not zero.
    loss: Vec<(usize, usize, f64)>,
    discount: f64,
    pub state: Option<usize>,
    bound: InstrumentRange,
}

/// For each class and grid point: the last term of each variable, then the discounted marginal loss; and after
/// these their slopes in the state.
pub(super) struct Future {
    entries: Vec<f64>,
    width: usize,
    pub grid: Grid,
    /// A change in a variable that is too small to matter.
    pub tolerance: f64,
}

/// The [`Future`] of one class.
#[derive(Clone, Copy)]
pub(super) struct Outlook<'a> {
    entries: &'a [f64],
    grid: &'a Grid,
}

impl Future {
    pub fn of(&self, class: usize) -> Outlook<'_> {
        let length = 2 * self.width * self.grid.nodes;
        Outlook { entries: &self.entries[class * length..][..length], grid: &self.grid }
    }
}

impl ReducedProblem {
    pub fn new(
        model: &Matrices,
        linear: &UnboundedPolicy,
        bound: InstrumentRange,
    ) -> Result<Self, EquilibriumError> {
        let count = model.names.len();
        let mut pegged = Array2::zeros((count, count));
        pegged.slice_mut(s![..count - 1, ..]).assign(&linear.constraints(model));
        pegged[[count - 1, bound.variable]] = 1.0;
        let factors = DenseLu::new(pegged).ok().filter(|factors| factors.check_condition().is_ok());
        let factors =
            factors.ok_or_else(|| EquilibriumError::NotInstrument(model.names[bound.variable].clone()))?;
        let inverse = factors.solve(Array2::eye(count).view());
        let by_residual = inverse.slice(s![.., ..count - 1]);
        let direction = inverse.column(count - 1);
        let later = model.state.map_or(0.0, |state| linear.marginal[0] * direction[state].powi(2));
        if direction.dot(&model.loss.slice(s![..count, ..count]).dot(&direction)) + model.discount * later
            <= 0.0
        {
            return Err(EquilibriumError::NotMaximum);
        }
        let by_given = -by_residual.dot(&model.given);
        let loss = model.loss.indexed_iter();
        Ok(Self {
            by_lagged: by_given.column(0).to_vec(),
            by_given,
            by_instrument: direction.to_vec(),
            by_expected: -by_residual.dot(&model.lead),
            linear_slopes: linear.policy.column(0).to_owned(),
            loss: loss.filter(|(_, entry)| **entry != 0.0).map(|((i, j), entry)| (i, j, *entry)).collect(),
            discount: model.discount,
            state: model.state,
            bound,
        })
    }

    /// The number of variables.
    pub fn count(&self) -> usize {
        self.by_instrument.len()
    }

    /// `expected` has a row for each class and grid point: the variables, then the marginal loss.
    pub fn future(&self, expected: &Array2<f64>, grid: Grid, tolerance: f64) -> Future {
        let count = self.count();
        let width = self.count() + 1;
        let mut levels = Array2::zeros((expected.nrows(), width));
        levels
            .slice_mut(s![.., ..count])
            .assign(&product(expected.slice(s![.., ..count]), self.by_expected.t()));
        levels.column_mut(count).scaled_add(self.discount, &expected.column(count));
        let counted = self.by_expected.dot(&self.linear_slopes);
        for (row, mut level) in levels.rows_mut().into_iter().enumerate() {
            let state = grid.point(row % grid.nodes);
            for (level, slope) in level.iter_mut().zip(&counted) {
                *level -= slope * state;
            }
        }
        let mut entries = Vec::with_capacity(2 * levels.len());
        for class in levels.axis_chunks_iter(Axis(0), grid.nodes) {
            for at in 0..grid.nodes {
                let below = at.saturating_sub(1);
                let above = (at + 1).min(grid.nodes - 1);
                let per_step = 1.0 / (grid.step() * (above - below) as f64);
                entries.extend(class.row(at));
                entries
                    .extend(class.row(above).iter().zip(class.row(below)).map(|(a, b)| (a - b) * per_step));
            }
        }
        Future { entries, width, grid, tolerance }
    }

    /// Working memory, to be used for node after node.
    pub fn node(&self) -> Node<'_> {
        let count = self.count();
        let stacked = self.count() + self.by_given.ncols();
        let mut outcome = vec![0.0; stacked];
        outcome[stacked - 1] = 1.0;
        Node {
            problem: self,
            from_shocks: vec![0.0; count],
            intercepts: vec![0.0; count + 1],
            slopes: vec![0.0; count + 1],
            direction: vec![0.0; stacked],
            outcome,
            is_bound: false,
        }
    }

    /// `left' W right`.
    fn weigh(&self, left: &[f64], right: &[f64]) -> f64 {
        self.loss.iter().map(|&(i, j, weight)| weight * left[i] * right[j]).sum()
    }

    fn state_in(&self, variables: &[f64]) -> f64 {
        self.state.map_or(0.0, |state| variables[state])
    }
}

pub(super) struct Node<'a> {
    problem: &'a ReducedProblem,
    from_shocks: Vec<f64>,
    /// The tangent of the [`Outlook`].
    intercepts: Vec<f64>,
    slopes: Vec<f64>,
    /// The stacked vector `w`, and a direction in which it can move.
    outcome: Vec<f64>,
    direction: Vec<f64>,
    is_bound: bool,
}

impl Node<'_> {
    pub fn set_shocks(&mut self, shocks: impl Iterator<Item = f64>) {
        let exogenous = &mut self.outcome[self.problem.count() + 1..];
        for (entry, shock) in exogenous.iter_mut().zip(shocks) {
            *entry = shock;
        }
        for (total, slopes) in self.from_shocks.iter_mut().zip(self.problem.by_given.rows()) {
            *total = slopes.iter().skip(1).zip(&*exogenous).map(|(slope, value)| slope * value).sum();
        }
    }

    /// Solves the node from a guess of the state that it leaves. Returns how far the last tangent was from it.
    pub fn solve(&mut self, outlook: Outlook, lagged: f64, mut guess: f64, tolerance: f64) -> f64 {
        self.outcome[self.problem.count()] = lagged;
        let mut gap = 0.0;
        for attempt in 0..MOST_TANGENTS {
            self.take_tangent(outlook, guess);
            self.minimise(lagged);
            gap = self.state() - guess;
            if gap.abs() <= tolerance {
                break;
            }
            // At a kink, full steps can hop from side to side.
            guess += if attempt < MOST_TANGENTS / 3 { gap } else { gap / 2.0 };
        }
        gap.abs()
    }

    fn take_tangent(&mut self, outlook: Outlook, state: f64) {
        let (interval, share) = outlook.grid.locate(state);
        let width = self.slopes.len();
        let (below, above) = outlook.entries[2 * width * interval..][..4 * width].split_at(2 * width);
        let (low, low_slopes) = below.split_at(width);
        let (high, high_slopes) = above.split_at(width);
        let inside = share.clamp(0.0, 1.0);
        let intercepts = &mut self.intercepts[..width];
        for (at, slope) in self.slopes.iter_mut().enumerate() {
            *slope = low_slopes[at] + inside * (high_slopes[at] - low_slopes[at]);
            intercepts[at] = low[at] + share * (high[at] - low[at]) - *slope * state;
        }
    }

    /// Sets `direction` to the change in the variables from `push`, with that of expectations through the state.
    fn follow(&mut self, push: &[f64]) -> f64 {
        let moved = self.problem.state_in(push) / (1.0 - self.problem.state_in(&self.slopes));
        for ((entry, push), slope) in self.direction.iter_mut().zip(push).zip(&self.slopes) {
            *entry = push + slope * moved;
        }
        moved
    }

    /// Half the slope of the discounted loss along `direction`, which changes the state by `moved`.
    fn gradient(&self, moved: f64) -> f64 {
        let last = self.problem.count();
        let later = self.intercepts[last] + self.slopes[last] * self.state();
        self.problem.weigh(&self.direction, &self.outcome) + moved * later
    }

    fn minimise(&mut self, lagged: f64) {
        let problem = self.problem;
        let count = self.problem.count();
        let parts = self.from_shocks.iter().zip(&problem.by_lagged).zip(&self.intercepts);
        for (entry, ((shocks, by_lagged), intercept)) in self.outcome.iter_mut().zip(parts) {
            *entry = shocks + by_lagged * lagged + intercept;
        }
        let state = self.state() / (1.0 - problem.state_in(&self.slopes));
        for (entry, slope) in self.outcome[..count].iter_mut().zip(&self.slopes) {
            *entry += slope * state;
        }
        let moved = self.follow(&problem.by_instrument);
        let curvature = problem.weigh(&self.direction, &self.direction) + moved * moved * self.slopes[count];
        let best = if curvature > 0.0 { -self.gradient(moved) / curvature } else { f64::NAN };
        let instrument = best.clamp(problem.bound.lower, problem.bound.upper);
        self.is_bound = instrument != best;
        for (entry, direction) in self.outcome[..count].iter_mut().zip(&self.direction) {
            *entry += instrument * direction;
        }
    }

    /// Half the slope of the discounted loss in the lagged state. The instrument may be held: it is either at an
    /// optimum or on the bound.
    pub fn marginal(&mut self) -> f64 {
        let problem = self.problem;
        let lagged = self.problem.count();
        let moved = self.follow(&problem.by_lagged);
        self.direction[lagged] = 1.0;
        let marginal = self.gradient(moved);
        self.direction[lagged] = 0.0;
        marginal
    }

    pub fn variables(&self) -> &[f64] {
        &self.outcome[..self.problem.count()]
    }

    pub fn state(&self) -> f64 {
        self.problem.state_in(&self.outcome)
    }

    pub fn loss(&self) -> f64 {
        self.problem.weigh(&self.outcome, &self.outcome)
    }

    pub fn is_bound(&self) -> bool {
        self.is_bound
    }
}
