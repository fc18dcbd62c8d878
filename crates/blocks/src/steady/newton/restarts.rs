//! The starts that are tried, one after another, until a search finds a root.

use super::{DeadEnd, Equations, Newton, NewtonError, Point, Root};
use crate::error::Error;
use crate::graph::Search;

/// The trust region of a second attempt at costly equations, as a share of an unknown's size.
const CAUTIOUS_RADIUS: f64 = 0.1;
/// Other starts, as shares of the way to the upper bound, or to the lower one if negative.
const TOWARDS_ENDS: [f64; 3] = [0.8, 0.96, -0.5];
/// Other starts, as multiples of the first. Costly equations get fewer and nearer ones.
const START_MULTIPLES: &[f64] = &[0.9, 0.5, 2.0, 0.1, 10.0, -1.0];
const COSTLY_START_MULTIPLES: &[f64] = &[0.9, 1.2, 0.5, 2.0];
/// Other starts for an unknown that moves no equation, as shares of the way to either end of its range. The equations
/// are flat around its start, so they can only respond near an end.
const OFF_PLATEAU: [f64; 4] = [-0.8, 0.8, -0.96, 0.96];
/// So many unknowns on a plateau are moved in every combination, which makes 64 trials. Any others move with them.
const MOST_COMBINED: usize = 3;
/// How many of those trials a search starts from. Each costs dozens of them.
const BEST_TRIALS: usize = 4;
/// Other starts for an unknown that collapsed to zero, as multiples of its first. A power below one is steepest at zero,
/// which draws Newton's method from below the other root, but not from anywhere above it.
const ABOVE_COLLAPSE: [f64; 6] = [1e1, 1e2, 1e4, 1e8, 1e16, 1e32];

/// Solves from the searches' starts, or failing that from others. The root is the point last evaluated.
pub(in crate::steady) fn solve(
    equations: &mut dyn Equations,
    searches: &[Search],
    units: &[f64],
) -> Result<Root, NewtonError> {
    let mut newton = Newton::new(equations, searches, units);
    let first_start: Vec<f64> = searches.iter().map(|search| search.start).collect();
    let mut reported = match newton.run(first_start.clone()) {
        Ok(root) if !root.is_collapsed || root.point.x == first_start => return Ok(root),
        Err(NewtonError::Undefined(error)) if error.is_bad_input() => return Err(error.into()),
        outcome => outcome,
    };

    let mut starts = newton.starts_above_collapse();
    starts.extend(newton.starts_off_plateau());
    // Whole steps are fastest from a good start. From a bad one they can overshoot to where the equations are flat.
    if newton.is_costly && matches!(reported, Err(NewtonError::Stuck(_))) {
        starts.push(first_start);
    }
    starts.extend(newton.other_starts());
    let began_on_plateau = newton.flat.as_ref().is_some_and(|flat| !flat.is_empty());
    for start in starts {
        newton.radius = if newton.is_costly { CAUTIOUS_RADIUS } else { f64::INFINITY };
        match newton.run(start) {
            // A root at zero is given up only for one that is beyond doubt.
            Ok(root) if !root.is_collapsed && (root.is_isolated || reported.is_err()) => return Ok(root),
            Ok(root) if reported.is_err() => reported = Ok(root),
            Err(stuck @ NewtonError::Stuck(_)) if reported.as_ref().is_err_and(says_little) => {
                reported = Err(stuck);
            }
            // A dead end on a plateau says less than one that is nearer to a root.
            Err(NewtonError::Stuck(dead_end)) if began_on_plateau && is_further(&reported, &dead_end) => {
                reported = Err(NewtonError::Stuck(dead_end));
            }
            _ => {}
        }
    }
    let root = reported?;
    Ok(Root { point: newton.evaluate(root.point.x, 0.0)?, ..root })
}

/// A start outside the equations' domain says less than a dead end elsewhere, unless it names a borrowing limit.
fn says_little(error: &NewtonError) -> bool {
    match error {
        NewtonError::Undefined(Error::Household { error, .. }) => {
            !matches!(**error, seqspace_household::Error::PastLimit(_))
        }
        NewtonError::Undefined(_) => true,
        NewtonError::Stuck(_) => false,
    }
}

fn is_further(outcome: &Result<Root, NewtonError>, other: &DeadEnd) -> bool {
    matches!(outcome, Err(NewtonError::Stuck(dead_end)) if dead_end.point.error > other.point.error)
}

impl Newton<'_> {
    /// The first start, with the unknowns at the positions `which` moved.
    fn start_with(&self, which: &[usize], moved: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut start: Vec<f64> = self.searches.iter().map(|search| search.start).collect();
        for &at in which {
            start[at] = moved(at);
        }
        start
    }

    fn starts_above_collapse(&self) -> Vec<Vec<f64>> {
        let factors = ABOVE_COLLAPSE.into_iter().filter(|_| !self.collapsed.is_empty());
        factors.map(|factor| self.start_with(&self.collapsed, |at| self.multiple(at, factor))).collect()
    }

    /// Moves only the unknowns that moved no equation at the first start, and keeps the trials with the least residual.
    /// An end with no bound is taken to lie one unit away.
    fn starts_off_plateau(&mut self) -> Vec<Vec<f64>> {
        let Some(flat) = self.flat.clone().filter(|flat| !flat.is_empty()) else { return Vec::new() };
        let towards = |at: usize, share: f64| {
            let Search { start, lower, upper, .. } = self.searches[at];
            let room = if share > 0.0 { upper - start } else { start - lower };
            start + share * if room.is_finite() { room } else { self.units[at] }
        };
        // Each digit of a trial's number picks the share of one unknown.
        let base = OFF_PLATEAU.len();
        let trial = |number: usize| {
            let place = |at| flat.partition_point(|&other| other < at) % MOST_COMBINED;
            self.start_with(&flat, |at| towards(at, OFF_PLATEAU[number / base.pow(place(at) as u32) % base]))
        };
        let trials: Vec<_> = (0..base.pow(flat.len().min(MOST_COMBINED) as u32)).map(trial).collect();
        let tolerance = self.tolerance_after(1.0);
        let mut points: Vec<Point> =
            trials.into_iter().filter_map(|x| self.evaluate(x, tolerance).ok()).collect();
        points.sort_by(|a, b| a.error.total_cmp(&b.error));
        points.into_iter().take(BEST_TRIALS).map(|point| point.x).collect()
    }

    /// First towards either end of the unknowns' ranges, since far from its root an equation is often flat, as saving
    /// is among the very impatient. Then multiples of the start.
    fn other_starts(&self) -> Vec<Vec<f64>> {
        let all: Vec<usize> = (0..self.searches.len()).collect();
        let is_bounded = |at: &usize| (self.searches[*at].upper - self.searches[*at].lower).is_finite();
        let bounded: Vec<usize> = all.iter().copied().filter(is_bounded).collect();
        let towards = |at: usize, share: f64| {
            let Search { start, lower, upper, .. } = self.searches[at];
            let bound = if share > 0.0 { upper } else { lower };
            start + share.abs() * (bound - start)
        };
        let shares = TOWARDS_ENDS.into_iter().filter(|_| !bounded.is_empty());
        let within = shares.map(|share| self.start_with(&bounded, |at| towards(at, share)));
        let factors = if self.is_costly { COSTLY_START_MULTIPLES } else { START_MULTIPLES };
        let multiples = factors.iter().map(|&factor| self.start_with(&all, |at| self.multiple(at, factor)));
        within.chain(multiples).collect()
    }

    /// An unknown's start times `factor`, or halfway to the bound that this would cross.
    fn multiple(&self, at: usize, factor: f64) -> f64 {
        let Search { start, lower, upper, .. } = self.searches[at];
        let other = if start == 0.0 { (factor - 1.0) * self.units[at] } else { start * factor };
        if lower < other && other < upper { other } else { 0.5 * (start + other.clamp(lower, upper)) }
    }
}
