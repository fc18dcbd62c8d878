//! The stationary distribution over the shocks and the state, and its moments.

use ndarray::{Array1, Array2};
use rayon::prelude::*;
use seqspace_linalg::product;

use super::node::Node;
use super::{EquilibriumError, Grid, Solution};

/// A lottery between grid points adds variance, so the distribution's grid is this much finer than the policies'.
const REFINEMENT: usize = 4;
const MOST_PERIODS: usize = 20_000;
/// The mass that may still move in a period.
const TOLERANCE: f64 = 1e-10;

/// Averages over the stationary distribution.
#[derive(Clone, Debug)]
pub struct Ergodic {
    /// The mean of each variable, in deviations.
    pub means: Vec<f64>,
    /// The standard deviation of each.
    pub sds: Vec<f64>,
    /// The share of periods off the bound, and on it.
    pub shares: [f64; 2],
    /// The part of the mean loss that arises off the bound, and on it.
    pub losses: [f64; 2],
    /// The share of periods in which the state leaves its grid.
    pub off_grid: f64,
}

impl Solution {
    /// The moments of the economy in the long run.
    pub fn ergodic(&self) -> Result<Ergodic, EquilibriumError> {
        let coarse = self.future.grid;
        let grid = Grid { nodes: REFINEMENT * (coarse.nodes - 1) + 1, ..coarse };
        let mass = self.distribution(grid)?;
        let count = self.planner.count();
        let mut means = Array1::<f64>::zeros(count);
        let mut squares = Array1::<f64>::zeros(count);
        let mut shares = [0.0; 2];
        let mut losses = [0.0; 2];
        let mut off_grid = 0.0;
        for class in 0..self.chains.classes() {
            self.visit(class, grid, |draw, at, node| {
                let weight = mass[[class, at]] * self.chains.draws[draw];
                let side = usize::from(node.is_bound());
                for ((mean, square), value) in means.iter_mut().zip(&mut squares).zip(node.variables()) {
                    (*mean, *square) = (*mean + weight * value, *square + weight * value * value);
                }
                shares[side] += weight;
                losses[side] += weight * node.loss();
                off_grid += if (grid.lower..=grid.upper).contains(&node.state()) { 0.0 } else { weight };
            });
        }
        let sds = (squares - means.pow2()).mapv(|variance| variance.max(0.0).sqrt()).to_vec();
        Ok(Ergodic { means: means.to_vec(), sds, shares, losses, off_grid })
    }

    /// Solves each node of a class, by draw and then by point of `grid`.
    fn visit(&self, class: usize, grid: Grid, mut see: impl FnMut(usize, usize, &Node)) {
        let mut node = self.planner.node();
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
        for _ in 0..MOST_PERIODS {
            let mut left = mass.clone();
            for (mut row, lotteries) in left.rows_mut().into_iter().zip(&lotteries) {
                moved.fill(0.0);
                for (lotteries, chance) in lotteries.chunks(grid.nodes).zip(&self.chains.draws) {
                    // Masses that cannot matter would go on to underflow, which is slow.
                    for (&(below, share), mass) in
                        lotteries.iter().zip(&row).filter(|(_, mass)| **mass > 1e-20)
                    {
                        moved[below] += chance * mass * (1.0 - share);
                        moved[below + 1] += chance * mass * share;
                    }
                }
                row.iter_mut().zip(&moved).for_each(|(entry, moved)| *entry = *moved);
            }
            let next = product(self.chains.transition.t(), left.view());
            let change: f64 = next.iter().zip(&mass).map(|(new, old)| (new - old).abs()).sum();
            mass = next;
            if change < TOLERANCE {
                return Ok(mass);
            }
        }
        Err(EquilibriumError::NoDistribution(MOST_PERIODS))
    }
}
