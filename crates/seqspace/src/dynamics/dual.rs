//! The dual, on the dynamics of a closed system.
//!
//! The instruments stop at the last date solved over, while with no household the primal plan goes on along its
//! stable solution. So the dates are doubled until that makes no difference.

use std::time::Instant;

use seqspace_blocks as engine;
use seqspace_linalg::max_abs;
use seqspace_ramsey::Dual;

use super::Dynamics;
use crate::memory::{self, Work};
use crate::{Error, Response, Shock, Start};

/// The share of the plan's size below which an input has died out, or two plans are the same.
const SETTLED: f64 = 1e-10;
/// The discounted share of an input that may be cut off, and so left out of welfare.
const UNVALUED: f64 = 1e-6;
/// The Hessian is not lengthened past this many rows.
const MOST_ROWS: usize = 5000;

impl Dynamics {
    /// `F_θ` over the dates that are now solved over.
    pub(crate) fn dual(&mut self, rules: &[String]) -> Result<&Dual, Error> {
        let dual = self.take_dual(rules)?;
        Ok(self.dual.insert(dual))
    }

    fn take_dual(&mut self, rules: &[String]) -> Result<Dual, Error> {
        let (span, clock) = (self.engine.horizon(), Instant::now());
        if let Some(kept) = self.dual.take().filter(|kept| kept.hessian().dates() == span) {
            return Ok(kept);
        }
        memory::check(self.steady.system(), hessian_work(span, rules))?;
        let dual = Dual::new(&mut self.engine, &self.steady, rules).map_err(Error::new)?;
        *self.timings.entry("hessian").or_default() += clock.elapsed();
        Ok(dual)
    }

    /// The first-order plan, from the optimal intercepts of `rules`.
    pub(crate) fn dual_plan(
        &mut self,
        rules: &[String],
        start: &Start,
        shock: &Shock,
    ) -> Result<Response, Error> {
        let (start, horizon) = (start.resolve(&self.steady)?, self.horizon);
        let has_households = self.steady.system().has_households();
        if has_households {
            self.fitted(shock, &self.steady.clone())?;
        } else {
            shock.paths(&self.steady, horizon)?;
        }
        self.prepare(&shock.inputs())?;
        let discount = self.level(engine::DISCOUNT)?;
        let mut shorter: Option<engine::Paths> = None;
        loop {
            let (span, dual) = (self.engine.horizon(), self.take_dual(rules)?);
            let ((shocks, mut warnings), clock) = (shock.paths(&self.steady, span)?, Instant::now());
            let solved = dual.plan(&mut self.engine, &start, &shocks);
            *self.timings.entry("dual").or_default() += clock.elapsed();
            let instruments = self.dual.insert(dual).hessian().instruments().to_vec();
            let mut solved = solved.map_err(Error::new)?;
            let inputs = shocks.iter().map(|shock| &shock.input).chain(&instruments);
            let (left, weight) = (remainder(&solved, inputs), discount.powi(span as i32));
            let is_settled = if has_households {
                !solved.truncation.is_large()
            } else {
                left <= SETTLED || shorter.is_some_and(|shorter| agree(&solved, &shorter, horizon))
            };
            let is_done = is_settled && (has_households || left * weight <= UNVALUED);
            let may_double = 2 * span * rules.len() <= MOST_ROWS
                && memory::check(self.steady.system(), hessian_work(2 * span, rules)).is_ok();
            if !is_done && may_double && self.lengthen()? {
                shorter = Some(solved);
                continue;
            }
            if !has_households {
                warnings =
                    Vec::from_iter((!is_settled).then(|| engine::Warning::DualCutShort { dates: span }));
            }
            crate::bounds::refuse_crossing(&solved)?;
            solved.warnings.splice(..0, warnings);
            let inherited = start.steady.iter().flat_map(|from| from.warnings()).cloned().collect();
            return self.finish(solved, inherited, horizon);
        }
    }
}

/// Besides the Jacobians, there are `F_θ`, its factors and the two triangles of its test.
fn hessian_work(horizon: usize, rules: &[String]) -> Work {
    let horizon = horizon.min(crate::limits::LONGEST_HORIZON);
    Work::Jacobians { horizon, inputs: rules.len(), outputs: 4 * rules.len(), in_equilibrium: true }
}

fn size(paths: &engine::Paths) -> f64 {
    paths.series.iter().map(|(_, path)| max_abs(path)).fold(0.0, f64::max)
}

/// The largest share of its peak that an input keeps in the last tenth of the dates. An input that is tiny
/// throughout is rounding error.
pub(super) fn remainder<'a>(paths: &engine::Paths, inputs: impl Iterator<Item = &'a String>) -> f64 {
    let least = (1e-3 * size(paths)).max(f64::MIN_POSITIVE);
    let share = |path: &[f64]| max_abs(&path[9 * path.len() / 10..]) / max_abs(path).max(least);
    inputs.filter_map(|input| paths.get(input)).map(share).fold(0.0, f64::max)
}

pub(super) fn agree(a: &engine::Paths, b: &engine::Paths, dates: usize) -> bool {
    let least = 1e-3 * size(a);
    a.series.iter().zip(&b.series).all(|((_, a), (_, b))| {
        let allowed = 10.0 * SETTLED * max_abs(a).max(least);
        a.iter().zip(b).take(dates).all(|(a, b)| (a - b).abs() <= allowed)
    })
}
