//! The fixed point of expectations, by passes over all nodes.

use ndarray::{Array1, Array2, ArrayView2};
use rayon::prelude::*;
use seqspace_linalg::{Anderson, product};

use super::linear::UnboundedPolicy;
use super::node::{Future, ReducedProblem};
use super::space::Chains;
use super::{EquilibriumError, Grid};

/// The most passes over the nodes. It bounds the time to an error.
const MOST_PASSES: usize = 5000;
/// The change in a pass at which the iteration ends, as a share of the largest variable without the bound. It is far
/// below the error of the grid.
const PASS_TOLERANCE: f64 = 1e-9;
/// A change of this many times that variable has diverged.
const DIVERGED: f64 = 1e3;
/// The change that the first pass is taken to follow, as a share of that variable. It only sets the nodes' first
/// tolerance.
const FIRST_CHANGE: f64 = 1e-3;
/// A node is solved to this share of the last change. It needs no more accuracy than the table that it reads.
const NODE_ACCURACY: f64 = 0.1;
/// Plain passes are backward induction, which picks the equilibrium. They are accelerated only once they change less
/// than this share of the largest variable.
const ACCELERATE_BELOW: f64 = 3e-4;
/// How many earlier passes Anderson acceleration mixes. Each costs two tables of memory.
const MIXED_PASSES: usize = 12;
/// Acceleration is undone after this many passes that bring no progress, or one that changes this many times as much as
/// the best.
const STALLED_PASSES: usize = 40;
const ASTRAY: f64 = 100.0;
/// It is then tried again only from a change that is this many times smaller.
const RETRY_FACTOR: f64 = 10.0;

/// The equilibrium's expectations, and the passes that it took.
pub(super) fn solve(
    problem: &ReducedProblem,
    chains: &Chains,
    grid: Grid,
    linear: &UnboundedPolicy,
) -> Result<(Future, usize), EquilibriumError> {
    let mut expected = without_bound(chains, grid, linear);
    let scale = scale(chains, grid, linear);
    let mut states = vec![0.0; expected.nrows() * chains.draws.len()];
    let mut mixer = Mixer::new(&expected, ACCELERATE_BELOW * scale);
    let tolerance = PASS_TOLERANCE * scale;
    let mut change = FIRST_CHANGE * scale;
    for passes in 1..=MOST_PASSES {
        // Solve every node against the table, which gives the table of the period before.
        let future = problem.future(&expected, grid, NODE_ACCURACY * change.max(tolerance));
        let (earlier, gap) = pass(problem, chains, &future, &mut states);
        change = earlier.iter().zip(&expected).map(|(new, old)| (new - old).abs()).fold(gap, worse);
        log::debug!("risk, pass {passes}, change {:.1e}", change / scale);

        // Stop at a fixed point. Only plain passes can show that there is none.
        if change <= tolerance {
            return Ok((problem.future(&earlier, grid, tolerance), passes));
        }
        if !mixer.is_accelerating && (change.is_nan() || change > DIVERGED * scale) {
            return Err(EquilibriumError::Diverged { passes, change });
        }

        // Go on from the new table, or from a mixture of the last few.
        mixer.advance(&mut expected, earlier, change);
    }
    Err(EquilibriumError::Diverged { passes: MOST_PASSES, change })
}

/// The larger, but a NaN is kept.
fn worse(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

fn without_bound(chains: &Chains, grid: Grid, linear: &UnboundedPolicy) -> Array2<f64> {
    let mut expected = Array2::zeros((chains.classes() * grid.nodes, linear.policy.nrows() + 1));
    for (row, mut entries) in expected.rows_mut().into_iter().enumerate() {
        let shocks = chains.values(row / grid.nodes, 0).zip(&chains.rhos).map(|(value, rho)| rho * value);
        let given: Array1<f64> =
            [grid.point(row % grid.nodes)].into_iter().chain(shocks).chain([1.0]).collect();
        let values = linear.policy.dot(&given).into_iter().chain([linear.marginal.dot(&given)]);
        for (entry, value) in entries.iter_mut().zip(values) {
            *entry = value;
        }
    }
    expected
}

/// The largest that any variable gets on the nodes, without the bound.
fn scale(chains: &Chains, grid: Grid, linear: &UnboundedPolicy) -> f64 {
    let state = grid.upper.max(-grid.lower);
    let shocks = (0..chains.rhos.len()).map(|at| chains.reach(at));
    let reach: Array1<f64> = [state].into_iter().chain(shocks).chain([1.0]).collect();
    linear.policy.abs().dot(&reach).fold(f64::MIN_POSITIVE, |most, size| size.max(most))
}

/// The expectations of one period earlier, and the worst gap that a node left. `states` holds each node's last choice.
fn pass(
    problem: &ReducedProblem,
    chains: &Chains,
    future: &Future,
    states: &mut [f64],
) -> (Array2<f64>, f64) {
    let grid = future.grid;
    let width = problem.count() + 1;
    let mut means = vec![0.0; chains.classes() * grid.nodes * width];
    let classes =
        means.par_chunks_mut(grid.nodes * width).zip(states.par_chunks_mut(grid.nodes * chains.draws.len()));
    let solve_class = |(class, (means, states)): (usize, (&mut [f64], &mut [f64]))| {
        let mut node = problem.node();
        let outlook = future.of(class);
        let mut gap = 0.0;
        for (draw, (states, chance)) in states.chunks_mut(grid.nodes).zip(&chains.draws).enumerate() {
            node.set_shocks(chains.values(class, draw));
            for (at, (state, mean)) in states.iter_mut().zip(means.chunks_mut(width)).enumerate() {
                gap = worse(gap, node.solve(outlook, grid.point(at), *state, future.tolerance));
                *state = if node.state().is_finite() { node.state() } else { 0.0 };
                for (mean, value) in mean.iter_mut().zip(node.variables()) {
                    *mean += chance * value;
                }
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
    /// The change below which acceleration begins.
    threshold: f64,
    /// The table after the last plain pass.
    plain: Array2<f64>,
    /// The least change since then, and the passes since that one.
    best: f64,
    stalled: usize,
}

impl Mixer {
    fn new(start: &Array2<f64>, threshold: f64) -> Self {
        let anderson = Anderson::new(start.len(), MIXED_PASSES);
        let plain = start.clone();
        Self { anderson, is_accelerating: false, threshold, plain, best: f64::INFINITY, stalled: 0 }
    }

    /// Replaces `expected` by the next table to try, given the `earlier` one that a pass made of it.
    fn advance(&mut self, expected: &mut Array2<f64>, earlier: Array2<f64>, change: f64) {
        if self.is_accelerating {
            self.mix(expected, &earlier, change);
            return;
        }
        // A bound that seldom binds starts with small changes, which may yet grow.
        self.is_accelerating = change < self.threshold && change < self.best && self.best.is_finite();
        self.best = change;
        self.stalled = 0;
        self.plain.assign(&earlier);
        *expected = earlier;
    }

    fn mix(&mut self, expected: &mut Array2<f64>, earlier: &Array2<f64>, change: f64) {
        if change < self.best {
            self.best = change;
            self.stalled = 0;
        } else {
            self.stalled += 1;
        }
        if self.stalled < STALLED_PASSES && change < ASTRAY * self.best {
            let iterate = expected.as_slice_mut().expect("tables are stored by rows");
            self.anderson.mix(iterate, earlier.as_slice().expect("tables are stored by rows"), None);
        } else {
            log::debug!("risk, acceleration went astray, so returning to the last plain pass");
            self.is_accelerating = false;
            self.threshold /= RETRY_FACTOR;
            self.anderson.reset();
            expected.assign(&self.plain);
        }
    }
}
