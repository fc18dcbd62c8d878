//! The second-order condition of a plan.

use ndarray::Array2;

use super::Plan;
use super::closed::refuse_slow_root;
use crate::{Dynamics, Error};

/// With no household, the second-order condition is tested over at most this many dates.
pub(super) const TESTED_DATES: usize = 200;

/// The Hessian of welfare plus the timeless penalty in the instruments' paths, in present value.
#[derive(Clone, Debug)]
pub struct PlanHessian {
    instruments: Vec<String>,
    matrix: Array2<f64>,
    is_maximum: bool,
}

impl PlanHessian {
    /// The intercepts of the rules.
    pub fn instruments(&self) -> &[String] {
        &self.instruments
    }

    /// Rows and columns run over the dates of each instrument in turn.
    pub fn matrix(&self) -> ndarray::ArrayView2<'_, f64> {
        self.matrix.view()
    }

    /// Whether it is negative definite. With households the last quarter of the dates is not tested.
    pub fn is_maximum(&self) -> bool {
        self.is_maximum
    }
}

impl Plan {
    /// The Hessian of welfare plus penalty in the rules' intercepts. The rules must be determinate.
    pub fn hessian(&mut self) -> Result<PlanHessian, Error> {
        let (rules, determinacy) = (self.rules.clone(), self.rule_determinacy()?);
        let closed = self.closed()?;
        refuse_slow_root(&determinacy, closed)?;
        let (horizon, hessian) = (closed.horizon(), closed.dual(&rules)?.hessian());
        Ok(PlanHessian {
            instruments: hessian.instruments().to_vec(),
            matrix: hessian.matrix(horizon),
            is_maximum: hessian.require_maximum().is_ok(),
        })
    }

    /// Fails unless the plan meets the second-order condition. The rules must be determinate.
    pub fn check_maximum(&mut self) -> Result<(), Error> {
        let (rules, has_households) = (self.rules.clone(), self.economy.system().has_households());
        let check =
            |closed: &mut Dynamics| closed.dual(&rules)?.hessian().require_maximum().map_err(Error::new);
        match self.closed()? {
            closed if has_households || closed.horizon() <= TESTED_DATES => check(closed),
            closed => check(&mut closed.alike(closed.steady().clone(), TESTED_DATES)?),
        }
    }
}
