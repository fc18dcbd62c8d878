//! Markov-perfect discretion to first order, from sequence-space Jacobians.
//!
//! Under a determinate rule, paths are `y = base + M θ`, with `θ` the rules' intercepts. Let `D = M v` be what follows
//! one planner's surprise deviation, its successors' reactions included. The planner of date `s` is content if
//!
//! ```text
//! C_s(D, y) = Σ_k B^k D(k)' W y(s + k) = 0
//! ```
//!
//! and `D` is itself a path on which every successor is content. That fixed point is found by iteration. No state
//! variable is ever named, so the state may be a distribution of households.

mod pinned;

use ndarray::{Array2, ArrayView2, s};
pub(super) use pinned::Pin;
use seqspace_blocks::{PathSolver, Paths, Shock};
use seqspace_linalg::{DenseLu, product};

use super::condition::{Bundle, Loss, PlannerConditions, evaluate};
use crate::dual::Hessian;
use crate::error::{Error, MarkovError};
use crate::names::{borrowed, intercept_of};
use crate::size::{flushed, peak};
use crate::thresholds::SMALL_PATH;

/// The iteration ends when a round changes `D` by less than this share of its peak, which is a nonlinear path's
/// accuracy.
const DEVIATION_TOLERANCE: f64 = 1e-10;
/// The most rounds of that iteration. Each factors a dense matrix, so this bounds the time to an error.
const MOST_ROUNDS: usize = 300;
/// The rules hold over the last of so many parts of the dates. Planners there would see too little of what they cause,
/// and nothing at all of an instrument that acts with a lag.
const RULED_PARTS: usize = 20;
/// To see how much the last planners matter, the rules take over sooner: for the last of this many parts.
const EARLY_RULED_PARTS: usize = 4;

/// The stationary equilibrium over one horizon. Instruments run over the dates, and within a date over the rules.
pub struct Markov {
    loss: Loss,
    instruments: Vec<String>,
    dates: usize,
    /// `M`.
    jacobians: Bundle,
    /// `D`, with a column for each instrument, and the conditions that it gives.
    deviations: Bundle,
    conditions: PlannerConditions,
    /// Those conditions at every date.
    late: Handover,
    /// The conditions of fewer planners, to see how much the last ones matter.
    early: Handover,
    remainder: f64,
}

/// What the planners do along one path.
pub struct Policy {
    /// The paths of the intercepts.
    pub instruments: Vec<Shock>,
    /// For each [`Pin`], what its date's planner would gain from a unit more of the variable.
    pub gains: Vec<f64>,
    /// By what share of its peak the first quarter of the path would change if the rules took over for the last.
    pub sensitivity: f64,
}

impl Markov {
    /// Iterates on `D` in an `economy` that is determinate under `rules`. The search starts from the equilibrium
    /// over a `shorter` horizon, or else from successors who follow the rules.
    pub fn new(
        economy: &mut PathSolver,
        loss: &Loss,
        rules: &[String],
        shorter: Option<&Self>,
    ) -> Result<Self, Error> {
        let instruments: Vec<String> = rules.iter().map(|rule| intercept_of(rule)).collect();
        let dates = economy.horizon();
        let jacobians = jacobians(economy, loss, &instruments)?;
        let mut deviations = match shorter {
            Some(shorter) => shorter.deviations.iter().map(|it| resized(it, loss.lag + dates)).collect(),
            None => jacobians.iter().map(|it| it.slice(s![.., ..rules.len()]).to_owned()).collect(),
        };
        let mut change = f64::NAN;
        for number in 1..=MOST_ROUNDS {
            // If planners expect `D` to follow their deviations, what does follow?
            let round = Round::new(loss, &instruments, &jacobians, &deviations, dates)?;
            change = distance(&round.deviations, &deviations);
            log::debug!("Markov-perfect policy, round {number} over {dates} dates, change {change:.1e}");
            if change.is_nan() || change > DEVIATION_TOLERANCE {
                deviations = round.deviations;
                continue;
            }

            // It is what they expect. That is an equilibrium, if it dies out.
            let (remainder, growth) = decay(round.deviations.iter().chain([&round.moves]));
            if growth >= 1.0 {
                return Err(MarkovError::Unstable { growth, dates }.into());
            }
            let Round { conditions, derivatives, late, .. } = round;
            let early = Handover::new(derivatives, rules.len(), EARLY_RULED_PARTS)
                .ok_or_else(|| singular(&instruments))?;
            let loss = loss.clone();
            return Ok(Self {
                loss,
                instruments,
                dates,
                jacobians,
                deviations,
                conditions,
                late,
                early,
                remainder,
            });
        }
        Err(MarkovError::NotConverged { rounds: MOST_ROUNDS, change }.into())
    }

    /// The number of dates.
    pub fn dates(&self) -> usize {
        self.dates
    }

    /// The share of its peak that a planner's deviation keeps in the last tenth of the dates.
    pub fn remainder(&self) -> f64 {
        self.remainder
    }

    /// The intercepts that make every planner content, or else hold its `pins`, given the paths `base` under the rules.
    pub fn policy(&self, base: &Paths, pins: &[Pin]) -> Result<Policy, Error> {
        let count = self.instruments.len();
        let mut paths = self.loss.read(base, self.dates);
        let is_undefined = |at: &usize| !self.conditions.is_finite(*at) && peak(paths[*at].view()) > 0.0;
        if let Some(at) = (0..paths.len()).find(is_undefined) {
            return Err(MarkovError::NoDerivative { name: self.loss.names[at].clone() }.into());
        }
        let gradient = evaluate(&vec![&self.conditions; self.dates], count, &paths, 1);
        let [mut step, other] = [&self.late, &self.early].map(|handover| handover.step(gradient.clone()));
        let ruled = size(&paths);
        for (path, moved) in paths.iter_mut().zip(times(&self.jacobians, step.view())) {
            *path += &moved;
        }
        let gaps = times(&self.jacobians, (other - &step).view());
        let first_dates = s![..self.loss.lag + self.dates.div_ceil(4), ..];
        let gap = gaps.iter().map(|gap| peak(gap.slice(first_dates))).fold(0.0, f64::max);
        let sensitivity = gap / size(&paths).max(SMALL_PATH * ruled).max(f64::MIN_POSITIVE);
        let gains = if pins.is_empty() { Vec::new() } else { self.hold(pins, paths, &mut step)? };
        let shock = |(index, input): (usize, &String)| Shock {
            input: input.clone(),
            path: step.slice(s![index..;count, 0]).to_vec(),
        };
        Ok(Policy {
            instruments: self.instruments.iter().enumerate().map(shock).collect(),
            gains,
            sensitivity,
        })
    }
}

/// One round of the iteration on `D`.
struct Round {
    /// The conditions of a planner who expects the old `D`.
    conditions: PlannerConditions,
    /// The derivatives of every date's conditions in the instruments, and their factors.
    derivatives: Array2<f64>,
    late: Handover,
    /// The instruments after each deviation of the first planner, and the new `D` that they give.
    moves: Array2<f64>,
    deviations: Bundle,
}

impl Round {
    fn new(
        loss: &Loss,
        instruments: &[String],
        jacobians: &Bundle,
        expected: &Bundle,
        dates: usize,
    ) -> Result<Self, Error> {
        // A planner's conditions must describe a maximum.
        let count = instruments.len();
        let conditions = loss.conditions(expected);
        let curvature = evaluate(&[&conditions], count, expected, count);
        Hessian::new(curvature.view(), instruments.to_vec(), loss.discount, 1).require_maximum()?;

        // Every date's planner has those conditions, which makes a linear system in the instruments.
        let derivatives = evaluate(&vec![&conditions; dates], count, jacobians, count * dates);
        let late =
            Handover::new(derivatives.clone(), count, RULED_PARTS).ok_or_else(|| singular(instruments))?;

        // Only the first planner is not content. Its own instruments move by one, each in turn.
        let moves = late.factors.solve(first_columns(count * dates, count).view());
        let moves = divided(&moves, moves.slice(s![..count, ..])).ok_or_else(|| singular(instruments))?;
        let deviations = times(jacobians, moves.view());
        Ok(Self { conditions, derivatives, late, moves, deviations })
    }
}

fn singular(instruments: &[String]) -> MarkovError {
    MarkovError::Singular { instruments: format!("`{}`", instruments.join("`, `")) }
}

/// `M`. Dates before 0, and parameters, do not move.
fn jacobians(economy: &mut PathSolver, loss: &Loss, instruments: &[String]) -> Result<Bundle, Error> {
    let count = instruments.len();
    let dates = economy.horizon();
    let moved: Vec<usize> = (0..loss.names.len()).filter(|&at| loss.is_moved[at]).collect();
    let outputs: Vec<&str> = moved.iter().map(|&at| loss.names[at].as_str()).collect();
    let found = economy.jacobian(&borrowed(instruments), &outputs)?;
    let mut all: Bundle =
        loss.names.iter().map(|_| Array2::zeros((loss.lag + dates, count * dates))).collect();
    for (at, matrices) in moved.into_iter().zip(found.matrices) {
        for (index, matrix) in matrices.into_iter().enumerate() {
            all[at].slice_mut(s![loss.lag.., index..;count]).assign(&matrix);
        }
        all[at].mapv_inplace(flushed);
    }
    Ok(all)
}

/// The planners' conditions as a linear system in the instruments, with the rules in force over the last dates.
struct Handover {
    /// The first row at which the intercepts are at rest.
    first: usize,
    factors: DenseLu,
}

impl Handover {
    /// The rules hold for one in `parts` of the dates.
    fn new(mut derivatives: Array2<f64>, count: usize, parts: usize) -> Option<Self> {
        let dates = derivatives.nrows() / count;
        let size = peak(derivatives.view());
        let first = count * (dates - dates.div_ceil(parts));
        derivatives.slice_mut(s![first.., ..]).fill(0.0);
        derivatives.diag_mut().slice_mut(s![first..]).fill(size);
        Some(Self { first, factors: DenseLu::new(derivatives).ok()? })
    }

    /// The intercepts that cancel the planners' `gradient`.
    fn step(&self, mut gradient: Array2<f64>) -> Array2<f64> {
        gradient.slice_mut(s![self.first.., ..]).fill(0.0);
        -self.factors.solve(gradient.view())
    }
}

/// The largest share of a path's peak that is left in its last tenth, and the largest ratio of its last quarter to
/// the rest. A path that is tiny throughout is rounding error.
fn decay<'a>(paths: impl Iterator<Item = &'a Array2<f64>> + Clone) -> (f64, f64) {
    let least = SMALL_PATH * paths.clone().map(peak).fold(f64::MIN_POSITIVE, f64::max);
    paths.fold((0.0, 0.0), |(remainder, growth), path| {
        let tenth = 9 * path.nrows() / 10;
        let quarter = 3 * path.nrows() / 4;
        let early = peak(path.slice(s![..quarter, ..])).max(least);
        let share = |from: usize| peak(path.slice(s![from.., ..])) / early;
        (share(tenth).max(remainder), share(quarter).max(growth))
    })
}

/// The largest gap as a share of the largest entry; NaN if an entry is not finite.
fn distance(a: &Bundle, b: &Bundle) -> f64 {
    let gaps: Vec<f64> = a.iter().zip(b).flat_map(|(a, b)| a - b).collect();
    seqspace_linalg::max_abs(&gaps) / size(a)
}

fn size(paths: &Bundle) -> f64 {
    paths.iter().map(peak).fold(0.0, f64::max)
}

/// The combinations `weights` of the first paths of a bundle.
fn times(paths: &Bundle, weights: ArrayView2<f64>) -> Bundle {
    paths.iter().map(|it| product(it.slice(s![.., ..weights.nrows()]), weights)).collect()
}

/// `matrix` times the inverse of `by`.
fn divided(matrix: &Array2<f64>, by: ArrayView2<f64>) -> Option<Array2<f64>> {
    Some(DenseLu::new(by.to_owned()).ok()?.solve_transposed(matrix.t()).reversed_axes())
}

/// The first columns of the identity matrix.
fn first_columns(rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(row, column)| f64::from(row == column))
}

fn resized(matrix: &Array2<f64>, rows: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, matrix.ncols()), |(row, column)| *matrix.get((row, column)).unwrap_or(&0.0))
}
