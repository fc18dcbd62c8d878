//! A start for a path, from passes in which households are nonlinear only over the first dates.
//!
//! Cut their inputs at a date by which these have fallen to a share `ε` of their peak, and treat the rest by the
//! Jacobians. That loses about `ε` of what is nonlinear, and costs a fraction of a whole pass. Whole passes follow, so
//! the answer never rests on a warm_start.

use seqspace_linalg::{Anderson, max_abs};

use super::{ANDERSON_MEMORY, TOLERANCE, Transition};

/// The `ε` of the first warm_start, which finds out how nonlinear the path is.
const FIRST_CUT: f64 = 0.01;
/// Sketches are not tried if this share is left halfway to the horizon.
const LASTING: f64 = 0.1;
/// The error that later sketches may have: small enough for one whole pass and a linear step to finish.
const AIM: f64 = 30.0 * TOLERANCE;
const MOST_SKETCHES: usize = 20;
/// An input that moves less than this share of what another does has no say in the cut.
const STILL: f64 = 1e-6;

/// Unknowns near the solution, and the worst factor by which a step towards them shortened the residuals.
pub(super) struct WarmStart {
    pub unknowns: Vec<f64>,
    pub contraction: Option<f64>,
}

/// For each date, the largest share of its peak that an input of the households has then or later.
pub(super) fn remaining(inputs: &[(&[f64], f64)], horizon: usize) -> Vec<f64> {
    let largest = inputs.iter().map(|(path, size)| max_abs(path) / size).fold(0.0, f64::max);
    let mut shares = vec![0.0; horizon];
    for (path, _) in inputs.iter().filter(|(path, size)| max_abs(path) / size > STILL * largest) {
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
    /// `None` if sketches would save nothing, or fail.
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
        let cut = date_of(AIM / current.error).clamp(first, latest);
        let accuracy = 0.1 * current.error * remaining[cut];
        let mut anderson = Anderson::new(self.linear.len(), ANDERSON_MEMORY);
        let mut contraction = None;
        let mut unknowns = self.newton_point(&current);
        for _ in 0..MOST_SKETCHES {
            let is_enough = |ratio: f64| ratio * current.error <= accuracy.max(0.25 * TOLERANCE / ratio);
            if current.error <= TOLERANCE || contraction.is_some_and(is_enough) {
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
