//! The fixed point of expectations, by passes over all nodes.

use ndarray::{Array1, Array2, ArrayView2};
use rayon::prelude::*;
use seqspace_linalg::{Anderson, product};

use super::linear::Linear;
use super::node::{Future, Planner};
use super::space::Chains;
use super::{EquilibriumError, Grid};

const MOST_PASSES: usize = 5000;
/// Changes in a pass, as shares of the largest variable without the bound: the last, and one that has diverged.
const TOLERANCE: f64 = 1e-9;
const DIVERGED: f64 = 1e3;
/// Plain passes are backward induction, which picks the equilibrium. They are accelerated only once they are this small.
const ACCELERATE_BELOW: f64 = 3e-4;
const MEMORY: usize = 12;
/// Acceleration is undone after this many passes that bring no progress.
const PATIENCE: usize = 40;

/// The equilibrium's expectations, and the passes that it took.
pub(super) fn solve(
    planner: &Planner,
    chains: &Chains,
    grid: Grid,
    linear: &Linear,
) -> Result<(Future, usize), EquilibriumError> {
    let mut expected = without_bound(chains, grid, linear);
    let scale = scale(chains, grid, linear);
    let mut states = vec![0.0; expected.nrows() * chains.draws.len()];
    let mut mixer = Mixer::new(&expected, ACCELERATE_BELOW * scale);
    let mut change = 1e-3 * scale;
    for passes in 1..=MOST_PASSES {
        // A node needs no more accuracy than the table that it reads.
        let future = planner.future(&expected, grid, 0.1 * change.max(TOLERANCE * scale));
        let (earlier, gap) = pass(planner, chains, &future, &mut states);
        change = earlier.iter().zip(&expected).map(|(new, old)| (new - old).abs()).fold(gap, worse);
        if change <= TOLERANCE * scale {
            return Ok((planner.future(&earlier, grid, TOLERANCE * scale), passes));
        } else if !mixer.is_accelerating && (change.is_nan() || change > DIVERGED * scale) {
            return Err(EquilibriumError::Diverged { passes, change });
        }
        mixer.advance(&mut expected, earlier, change);
    }
    Err(EquilibriumError::Diverged { passes: MOST_PASSES, change })
}

/// The larger, but a NaN is kept.
fn worse(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

fn without_bound(chains: &Chains, grid: Grid, linear: &Linear) -> Array2<f64> {
    let mut expected = Array2::zeros((chains.classes() * grid.nodes, linear.policy.nrows() + 1));
    for (row, mut entries) in expected.rows_mut().into_iter().enumerate() {
        let shocks = chains.values(row / grid.nodes, 0).zip(&chains.rhos).map(|(value, rho)| rho * value);
        let given: Array1<f64> =
            [grid.point(row % grid.nodes)].into_iter().chain(shocks).chain([1.0]).collect();
        let values = linear.policy.dot(&given).into_iter().chain([linear.marginal.dot(&given)]);
        entries.iter_mut().zip(values).for_each(|(entry, value)| *entry = value);
    }
    expected
}

/// The largest that any variable gets on the nodes, without the bound.
fn scale(chains: &Chains, grid: Grid, linear: &Linear) -> f64 {
    let state = grid.upper.max(-grid.lower);
    let shocks = (0..chains.rhos.len()).map(|at| chains.reach(at));
    let reach: Array1<f64> = [state].into_iter().chain(shocks).chain([1.0]).collect();
    linear.policy.abs().dot(&reach).fold(f64::MIN_POSITIVE, |most, size| size.max(most))
}

/// The expectations of one period earlier, and the worst gap that a node left. `states` holds each node's last choice.
fn pass(planner: &Planner, chains: &Chains, future: &Future, states: &mut [f64]) -> (Array2<f64>, f64) {
    let grid = future.grid;
    let width = planner.count() + 1;
    let mut means = vec![0.0; chains.classes() * grid.nodes * width];
    let classes =
        means.par_chunks_mut(grid.nodes * width).zip(states.par_chunks_mut(grid.nodes * chains.draws.len()));
    let solve_class = |(class, (means, states)): (usize, (&mut [f64], &mut [f64]))| {
        let mut node = planner.node();
        let outlook = future.of(class);
        let mut gap = 0.0;
        for (draw, (states, chance)) in states.chunks_mut(grid.nodes).zip(&chains.draws).enumerate() {
            node.set_shocks(chains.values(class, draw));
            for (at, (state, mean)) in states.iter_mut().zip(means.chunks_mut(width)).enumerate() {
                gap = worse(gap, node.solve(outlook, grid.point(at), *state, future.tolerance));
                *state = if node.state().is_finite() { node.state() } else { 0.0 };
                mean.iter_mut().zip(node.variables()).for_each(|(mean, value)| *mean += chance * value);
                mean[width - 1] += chance * node.marginal();
            }
        }
        gap
    };
    let gap = classes.enumerate().map(solve_class).reduce(|| 0.0, worse);
    let means = ArrayView2::from_shape((chains.classes(), grid.nodes * width), &means);
    let expected = product(chains.transition.view(), means.expect("a row for each class"));
    (expected.into_shape_with_order((chains.classes() * grid.nodes, width)).expect("stored by rows"), gap)
}

/// Anderson acceleration, which returns to the last plain pass if it goes astray.
struct Mixer {
    anderson: Anderson,
    is_accelerating: bool,
    threshold: f64,
    plain: Array2<f64>,
    best: f64,
    stalled: usize,
}

impl Mixer {
    fn new(start: &Array2<f64>, threshold: f64) -> Self {
        let anderson = Anderson::new(start.len(), MEMORY);
        let plain = start.clone();
        Self { anderson, is_accelerating: false, threshold, plain, best: f64::INFINITY, stalled: 0 }
    }

    fn advance(&mut self, expected: &mut Array2<f64>, earlier: Array2<f64>, change: f64) {
        if !self.is_accelerating {
            // A bound that seldom binds starts with small changes, which may yet grow.
            self.is_accelerating = change < self.threshold && change < self.best && self.best.is_finite();
            (self.best, self.stalled) = (change, 0);
            self.plain.assign(&earlier);
            *expected = earlier;
            return;
        }
        (self.best, self.stalled) =
            if change < self.best { (change, 0) } else { (self.best, self.stalled + 1) };
        match (expected.as_slice_mut(), earlier.as_slice()) {
            (Some(iterate), Some(image)) if self.stalled < PATIENCE && change < 100.0 * self.best => {
                self.anderson.mix(iterate, image, None);
            }
            _ => {
                (self.is_accelerating, self.threshold) = (false, self.threshold / 10.0);
                self.anderson.reset();
                expected.assign(&self.plain);
            }
        }
    }
}
