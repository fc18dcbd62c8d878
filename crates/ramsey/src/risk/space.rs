//! The nodes: the shocks' chains, and the grid of the state.

use ndarray::linalg::kron;
use ndarray::{Array1, Array2};
use seqspace_household::rouwenhorst;

/// An AR(1) shock on a Rouwenhorst chain.
#[derive(Clone, Copy, Debug)]
pub struct Process {
    /// Its persistence, strictly between -1 and 1.
    pub rho: f64,
    /// The standard deviation of its innovation, which is positive.
    pub sd: f64,
    /// The chain's points: at least two.
    pub nodes: usize,
}

/// Evenly spaced values of the state, in deviations.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// The first.
    pub lower: f64,
    /// The last, which is larger.
    pub upper: f64,
    /// How many: at least two.
    pub nodes: usize,
}

impl Grid {
    /// For a model with no state, which then stays at 0.
    pub const NO_STATE: Self = Self { lower: 0.0, upper: 1.0, nodes: 2 };

    /// The distance between neighbours.
    pub fn step(&self) -> f64 {
        (self.upper - self.lower) / (self.nodes - 1) as f64
    }

    pub(super) fn point(&self, at: usize) -> f64 {
        self.lower + self.step() * at as f64
    }

    /// The nearest interval, and the position in it, which is outside 0 to 1 off the grid.
    pub(super) fn locate(&self, value: f64) -> (usize, f64) {
        let position = (value - self.lower) * ((self.nodes - 1) as f64 / (self.upper - self.lower));
        let interval = (position as usize).min(self.nodes - 2);
        (interval, position - interval as f64)
    }
}

/// The shocks together. A *class* is a point of the persistent ones, and a *draw* one of the white noises, which
/// tell nothing about tomorrow.
pub(super) struct Chains {
    /// From each class (the row) to each.
    pub transition: Array2<f64>,
    /// The probability of each draw.
    pub draws: Array1<f64>,
    pub rhos: Vec<f64>,
    grids: Vec<Grid>,
}

impl Chains {
    pub fn new(shocks: &[Process]) -> Self {
        let mut transition = Array2::eye(1);
        let mut draws = Array2::eye(1);
        let mut grids = Vec::new();
        // Earlier shocks vary faster.
        for &Process { rho, sd, nodes } in shocks {
            let (points, matrix) = rouwenhorst(rho, nodes);
            let upper = points[nodes - 1] * sd / (1.0 - rho * rho).sqrt();
            grids.push(Grid { lower: -upper, upper, nodes });
            if rho == 0.0 {
                draws = kron(&matrix.slice(ndarray::s![..1, ..]), &draws);
            } else {
                transition = kron(&matrix, &transition);
            }
        }
        let rhos = shocks.iter().map(|shock| shock.rho).collect();
        Self { transition, draws: draws.row(0).to_owned(), rhos, grids }
    }

    pub fn classes(&self) -> usize {
        self.transition.nrows()
    }

    pub fn reach(&self, shock: usize) -> f64 {
        self.grids[shock].upper
    }

    /// The value of each shock.
    pub fn values(&self, class: usize, draw: usize) -> impl Iterator<Item = f64> {
        self.grids.iter().zip(&self.rhos).scan([class, draw], |rest, (grid, rho)| {
            let rest = &mut rest[usize::from(*rho == 0.0)];
            let at = *rest % grid.nodes;
            *rest /= grid.nodes;
            Some(grid.point(at))
        })
    }

    /// The class, draw and weight of each node around these values of the shocks.
    pub fn corners(&self, shocks: &[f64]) -> Vec<(usize, usize, f64)> {
        let mut corners = vec![(0, 0, 1.0)];
        for ((grid, &rho), &value) in self.grids.iter().zip(&self.rhos).zip(shocks).rev() {
            let (below, share) = grid.locate(value);
            let split = |(class, draw, weight): (usize, usize, f64)| {
                [(below, weight * (1.0 - share)), (below + 1, weight * share)].map(|(at, weight)| {
                    if rho == 0.0 {
                        (class, draw * grid.nodes + at, weight)
                    } else {
                        (class * grid.nodes + at, draw, weight)
                    }
                })
            };
            corners = corners.into_iter().flat_map(split).collect();
        }
        corners
    }
}
