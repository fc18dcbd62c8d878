//! The second-order condition of a plan.

use ndarray::Array2;

use super::Plan;
use crate::Error;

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
        let determinacy = self.rule_determinacy()?;
        let closed = self.solver.closed().map_err(Error::new)?;
        closed.refuse_slow_root(&determinacy.0).map_err(Error::new)?;
        let horizon = closed.solver().horizon();
        let hessian = closed.hessian().map_err(Error::new)?;
        Ok(PlanHessian {
            instruments: hessian.instruments().to_vec(),
            matrix: hessian.matrix(horizon),
            is_maximum: hessian.require_maximum().is_ok(),
        })
    }

    /// Fails unless the plan meets the second-order condition. The rules must be determinate.
    pub fn check_maximum(&mut self) -> Result<(), Error> {
        self.solver.require_maximum().map_err(Error::new)
    }
}
