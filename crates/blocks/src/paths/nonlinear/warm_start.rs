//! A start for a path, from passes in which households are nonlinear only over the first dates.
//!
//! Cut their inputs at a date by which these have fallen to a share `ε` of their peak, and treat the rest by the
//! Jacobians. That loses about `ε` of what is nonlinear, and costs a fraction of a whole pass. Whole passes follow, so
//! the answer never rests on these brief ones.

use seqspace_linalg::{Anderson, max_abs};

use super::Transition;
use crate::thresholds::{ANDERSON_MEMORY, PATH_TOLERANCE};

/// The `ε` of the first brief pass, which finds out how nonlinear the path is.
const FIRST_CUT: f64 = 0.01;
/// There is no warm start if the inputs keep this share of their peak halfway to the horizon: it would save too little.
const LASTING: f64 = 0.1;
/// The error that later brief passes may have, as a share of a condition's terms: small enough for one whole pass and a
/// linear step to finish.
const BRIEF_PASS_ERROR: f64 = 30.0 * PATH_TOLERANCE;
/// Brief passes stop at this share of the error that the cut leaves anyway.
const BELOW_CUT_ERROR: f64 = 0.1;
/// They also stop once two more steps should leave this share of the path's tolerance.
const BELOW_TOLERANCE: f64 = 0.25;
/// The most brief passes. If they are this slow to converge, whole ones may as well take over.
const MOST_BRIEF_PASSES: usize = 20;
/// An input that moves less than this share of what another does has no say in the cut. It may be all rounding error,
/// which never dies out.
const NEGLIGIBLE_INPUT: f64 = 1e-6;

/// Unknowns near the solution, and the worst factor by which a step towards them shortened the residuals.
pub(super) struct WarmStart {
    pub unknowns: Vec<f64>,
    pub contraction: Option<f64>,
}

/// For each date, the largest share of its peak that an input of the households has then or later.
pub(super) fn remaining(inputs: &[(&[f64], f64)], horizon: usize) -> Vec<f64> {
    let largest = inputs.iter().map(|(path, size)| max_abs(path) / size).fold(0.0, f64::max);
    let mut shares = vec![0.0; horizon];
    for (path, _) in inputs.iter().filter(|(path, size)| max_abs(path) / size > NEGLIGIBLE_INPUT * largest) {
        let peak = max_abs(path);
        let mut later = 0.0;
        for (share, deviation) in shares.iter_mut().zip(*path).rev() {
            later = f64::max(later, deviation.abs() / peak);
            *share = later.max(*share);
        }
    }
    shares
}

impl Transition<'_> {
    /// `None` if brief passes would save nothing, or fail.
    pub(super) fn warm_start(&mut self) -> Option<WarmStart> {
        let are_households = self.steady.het_blocks().iter().all(|block| block.household().is_some());
        let latest = self.levels.horizon() / 2;
        let remaining = std::mem::take(&mut self.remaining);
        let date_of = |share: f64| remaining.partition_point(|left| *left > share).max(1);
        if self.is_sparse() || !are_households || self.first_inexact().is_some() || date_of(LASTING) >= latest
        {
            return None;
        }
        let first = date_of(FIRST_CUT).min(latest.div_ceil(3));
        let mut current = self.evaluate_until(1.0, self.linear.clone(), Some(first)).ok()?;
        let cut = date_of(BRIEF_PASS_ERROR / current.error).clamp(first, latest);
        let accuracy = BELOW_CUT_ERROR * current.error * remaining[cut];
        log::debug!("nonlinear path, warm start with households nonlinear up to date {cut}");
        let mut anderson = Anderson::new(self.linear.len(), ANDERSON_MEMORY);
        let mut contraction = None;
        let mut unknowns = self.newton_point(&current);
        for _ in 0..MOST_BRIEF_PASSES {
            let is_enough =
                |ratio: f64| ratio * current.error <= accuracy.max(BELOW_TOLERANCE * PATH_TOLERANCE / ratio);
            if current.error <= PATH_TOLERANCE || contraction.is_some_and(is_enough) {
                break;
            }
            let next = self
                .evaluate_until(1.0, unknowns.clone(), Some(cut))
                .ok()
                .filter(|it| it.norm < current.norm)?;
            contraction = Some((next.norm / current.norm).max(contraction.unwrap_or(0.0)));
            anderson.mix(&mut unknowns, &self.newton_point(&next), Some(&self.unknown_weights));
            current = next;
        }
        Some(WarmStart { unknowns, contraction })
    }
}
