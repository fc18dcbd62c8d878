//! The stationary distribution over the shocks and the state, and its moments.

use ndarray::{Array1, Array2};
use rayon::prelude::*;
use seqspace_linalg::product;

use super::node::Node;
use super::{Equilibrium, EquilibriumError, Grid};

/// A lottery between grid points adds variance, so the distribution's grid is this much finer than the policies'.
const REFINEMENT: usize = 4;
/// The most periods that the distribution is moved on. That is enough for a root of 0.998.
const MOST_PERIODS: usize = 20_000;
/// The share of all mass that may still move in a period. The moments are then far more accurate than the grid.
const MASS_TOLERANCE: f64 = 1e-10;
/// A share of all mass below this cannot matter, and would go on to underflow, which is slow.
const NO_MASS: f64 = 1e-20;

/// Averages over the stationary distribution.
#[derive(Clone, Debug)]
pub struct Ergodic {
    /// The mean of each variable, in deviations.
    pub means: Vec<f64>,
    /// The standard deviation of each.
    pub sds: Vec<f64>,
    /// The periods in which the bound is slack.
    pub off_bound: Periods,
    /// The periods in which it binds.
    pub on_bound: Periods,
    /// The share of periods in which the state leaves its grid.
    pub off_grid: f64,
}

/// Some of all periods, in the long run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Periods {
    /// Their share.
    pub share: f64,
    /// What they add to the mean loss.
    pub loss: f64,
}

impl Periods {
    /// The mean loss over them, if there are any.
    pub fn mean_loss(self) -> Option<f64> {
        (self.share > 0.0).then(|| self.loss / self.share)
    }
}

impl Equilibrium {
    /// The moments of the economy in the long run.
    ///
    /// # Errors
    ///
    /// If the distribution does not converge.
    pub fn ergodic(&self) -> Result<Ergodic, EquilibriumError> {
        let coarse = self.future.grid;
        let grid = Grid { nodes: REFINEMENT * (coarse.nodes - 1) + 1, ..coarse };
        let mass = self.distribution(grid)?;
        let count = self.problem.count();
        let mut means = Array1::<f64>::zeros(count);
        let mut squares = Array1::<f64>::zeros(count);
        let mut off_bound = Periods::default();
        let mut on_bound = Periods::default();
        let mut off_grid = 0.0;
        for class in 0..self.chains.classes() {
            self.visit(class, grid, |draw, at, node| {
                let weight = mass[[class, at]] * self.chains.draws[draw];
                let periods = if node.is_bound() { &mut on_bound } else { &mut off_bound };
                for ((mean, square), value) in means.iter_mut().zip(&mut squares).zip(node.variables()) {
                    *mean += weight * value;
                    *square += weight * value * value;
                }
                periods.share += weight;
                periods.loss += weight * node.loss();
                off_grid += if (grid.lower..=grid.upper).contains(&node.state()) { 0.0 } else { weight };
            });
        }
        let sds = (squares - means.pow2()).mapv(|variance| variance.max(0.0).sqrt()).to_vec();
        Ok(Ergodic { means: means.to_vec(), sds, off_bound, on_bound, off_grid })
    }

    /// Solves each node of a class, by draw and then by point of `grid`.
    fn visit(&self, class: usize, grid: Grid, mut see: impl FnMut(usize, usize, &Node)) {
        let mut node = self.problem.node();
        for draw in 0..self.chains.draws.len() {
            node.set_shocks(self.chains.values(class, draw));
            for at in 0..grid.nodes {
                node.solve(self.future.of(class), grid.point(at), node.state(), self.future.tolerance);
                see(draw, at, &node);
            }
        }
    }

    /// The mass of each class (the row) and lagged state.
    fn distribution(&self, grid: Grid) -> Result<Array2<f64>, EquilibriumError> {
        let lotteries = |class| {
            let mut lotteries = Vec::with_capacity(self.chains.draws.len() * grid.nodes);
            self.visit(class, grid, |_, _, node| {
                lotteries.push(grid.locate(node.state().clamp(grid.lower, grid.upper)))
            });
            lotteries
        };
        let lotteries: Vec<Vec<(usize, f64)>> =
            (0..self.chains.classes()).into_par_iter().map(lotteries).collect();
        let mut mass = Array2::zeros((lotteries.len(), grid.nodes));
        mass[[lotteries.len() / 2, grid.locate(0.0).0]] = 1.0;
        let mut moved = vec![0.0; grid.nodes];
        for period in 1..=MOST_PERIODS {
            // The state moves within each class, and then the persistent shocks move.
            let mut left = mass.clone();
            for (mut row, lotteries) in left.rows_mut().into_iter().zip(&lotteries) {
                moved.fill(0.0);
                for (lotteries, chance) in lotteries.chunks(grid.nodes).zip(&self.chains.draws) {
                    for (&(below, share), mass) in
                        lotteries.iter().zip(&row).filter(|(_, mass)| **mass > NO_MASS)
                    {
                        moved[below] += chance * mass * (1.0 - share);
                        moved[below + 1] += chance * mass * share;
                    }
                }
                for (entry, moved) in row.iter_mut().zip(&moved) {
                    *entry = *moved;
                }
            }
            let next = product(self.chains.transition.t(), left.view());
            let change: f64 = next.iter().zip(&mass).map(|(new, old)| (new - old).abs()).sum();
            mass = next;
            if change < MASS_TOLERANCE {
                log::debug!("risk, the distribution is stationary after {period} periods");
                return Ok(mass);
            }
        }
        Err(EquilibriumError::NoDistribution(MOST_PERIODS))
    }
}
