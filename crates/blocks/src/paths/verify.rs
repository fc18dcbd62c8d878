//! What every response is checked for before it is returned: the model's identities, and the tops of grids.

use std::collections::HashMap;

use seqspace_household::GridTop;
use seqspace_linalg::{axpy, max_abs};

use crate::error::{Error, Miss};
use crate::graph::{Dated, Identity, SecondDerivative};
use crate::paths::results::Paths;
use crate::paths::start::Start;
use crate::second_order::SecondDerivatives;
use crate::steady::{SolvedSteadyState, short_grid};
use crate::thresholds::IMPLIED_TOLERANCE;

/// How closely an identity must hold to first or second order, as a share of how far its terms move. It inherits the
/// errors of the steady state and of the households' derivatives.
const IDENTITY_TOLERANCE: f64 = 1e-6;
/// Terms that do not move at all still carry rounding error, up to this share of their size.
const IDENTITY_ROUNDING: f64 = 1e-12;
/// A path earns a warning of its own if it puts this many times the steady state's mass at the top of a grid.
const MORE_CROWDED: f64 = 2.0;

/// How far a response claims to satisfy the model's equations.
#[derive(Clone, Copy)]
pub(crate) enum Order<'a> {
    First,
    /// With every variable's first-order deviations.
    Second {
        first: &'a [Vec<f64>],
        second_derivatives: &'a SecondDerivatives,
    },
    Exact,
}

impl Paths {
    /// Refuses a response that breaks an identity, and warns of crowded grids along a nonlinear one. At the
    /// `pinned` dates a condition has given way, and so may what follows from it.
    pub(crate) fn verified(mut self, start: &Start, order: Order, pinned: &[usize]) -> Result<Self, Error> {
        let steady = self.terminal.clone();
        let is_exact = matches!(order, Order::Exact);
        let flat = steady.system().flat();
        if !flat.identities.is_empty() {
            let response = Response::new(&self, &steady, order);
            for identity in 0..flat.identities.len() {
                response.check(identity, start, pinned)?;
            }
        }
        for (run, block) in self.households.iter().zip(steady.het_blocks()).filter(|_| is_exact) {
            let at_rest = block.household().map(|(household, at)| household.grid_top(at)).unwrap_or_default();
            // The steady state has given its own warning.
            let is_news = |now: &&GridTop| {
                at_rest.iter().all(|was| was.state != now.state || now.share > MORE_CROWDED * was.share)
            };
            let grid_top = block.grid_top(run.inputs.view(), run.start.as_deref())?;
            self.warnings.extend(grid_top.iter().filter(is_news).map(|it| short_grid(&run.block, it)));
        }
        Ok(self)
    }
}

struct Response<'a> {
    steady: &'a SolvedSteadyState,
    order: Order<'a>,
    horizon: usize,
    /// Each variable's deviations; empty if it does not move.
    deviations: Vec<&'a [f64]>,
    /// How far the terms of each variable move, with nothing cancelling.
    moves: Vec<f64>,
    /// The size that each variable's rounding error goes by, at rest or along the path.
    sizes: Vec<f64>,
}

impl<'a> Response<'a> {
    fn new(paths: &'a Paths, steady: &'a SolvedSteadyState, order: Order<'a>) -> Self {
        let system = steady.system();
        let mut deviations: Vec<&[f64]> = vec![&[]; steady.values().len()];
        for (name, path) in &paths.series {
            if let Some(var) = system.flat().find(name) {
                deviations[var] = path;
            }
        }
        let mut moves: Vec<f64> = deviations.iter().map(|path| max_abs(path)).collect();
        for (var, formula) in system.formulas() {
            moves[var] = formula.spread_at(steady.values(), &moves).max(moves[var]);
        }
        let horizon = deviations.iter().map(|path| path.len()).max().unwrap_or(0);
        let sizes = steady.exact_sizes().iter().zip(&paths.error_sizes).map(|(a, b)| a.max(*b)).collect();
        Self { steady, order, horizon, deviations, moves, sizes }
    }

    /// What an identity's own curvature adds to its residual, in a second-order response.
    fn quadratic_terms(&self, identity: usize, date: usize) -> f64 {
        let Order::Second { first, second_derivatives } = self.order else { return 0.0 };
        let at = |Dated { var, shift }| first[var].get(date.checked_add_signed(shift as isize)?);
        let term = |second: &SecondDerivative| {
            let product = at(second.left)? * at(second.right)?;
            (product != 0.0).then_some(0.5 * second.value * product)
        };
        second_derivatives.identities[identity].iter().filter_map(term).sum()
    }

    fn check(&self, identity: usize, start: &Start, pinned: &[usize]) -> Result<(), Error> {
        let Identity { name, residual: formula } = &self.steady.system().flat().identities[identity];
        let values = self.steady.values();
        let reach = |sign: i32| {
            formula.operands.iter().map(|it| (sign * it.shift).max(0) as usize).max().unwrap_or(0)
        };
        // Nothing makes lags and distributions that are given one by one agree with each other at date 0.
        let is_pieced = !(start.lagged.is_empty() && start.distributions.is_empty());
        let first =
            if is_pieced || start.steady.is_some() { reach(-1).max(usize::from(is_pieced)) } else { 0 };
        let dates = first..self.horizon.saturating_sub(reach(1));
        let deviations = |Dated { var, shift }: Dated| {
            let at = move |date: usize| self.deviations[var].get(date.checked_add_signed(shift as isize)?);
            dates.clone().map(move |date| at(date).copied().unwrap_or(0.0))
        };
        let size = formula.size_at(values, &self.sizes);
        let moved = formula.spread_at(values, &self.moves);
        let mut residuals: Vec<f64> =
            dates.clone().map(|date| self.quadratic_terms(identity, date)).collect();
        let (size, allowed) = if !matches!(self.order, Order::Exact) {
            let moved = moved + max_abs(&residuals);
            for (operand, derivative) in
                formula.derivatives_at(values).filter(|(it, _)| self.moves[it.var] > 0.0)
            {
                axpy(&mut residuals, derivative, &deviations(operand).collect::<Vec<_>>());
            }
            (moved, IDENTITY_TOLERANCE * moved + IDENTITY_ROUNDING * size)
        } else {
            let level = |&it: &Dated| (it, deviations(it).map(|by| values[it.var] + by).collect::<Vec<_>>());
            let levels: HashMap<_, _> = formula.operands.iter().map(level).collect();
            residuals = formula.values_along(dates.len(), |operand| &levels[&operand]);
            (size + moved, IMPLIED_TOLERANCE * (size + moved))
        };
        let memory = if pinned.is_empty() { 0 } else { self.steady.system().memory() };
        let is_free = |date: usize| pinned.iter().all(|pinned| pinned.abs_diff(date) > memory);
        match dates
            .zip(residuals)
            .filter(|(date, _)| is_free(*date))
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        {
            Some((date, residual)) if residual.is_nan() || residual.abs() > allowed => {
                let miss = Miss { equation: name.clone(), residual, relative: residual.abs() / size };
                Err(Error::IdentityFails { miss, date: Some(date) })
            }
            _ => Ok(()),
        }
    }
}
