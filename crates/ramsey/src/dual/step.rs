//! The gradient in the instruments, and the step that makes it zero.

use ndarray::{Array2, Axis, s};
use seqspace_blocks::{PathSolver, Paths, Shock, Start};
use seqspace_linalg::DenseLu;

use super::Hessian;
use crate::error::Error;
use crate::names::{borrowed, intercept_of, multiplier_of};
use crate::primal::StationaryPlan;
use crate::size::peak;

/// A row of the Hessian below this share of the same instrument's first row is rounding error.
const EMPTY_ROW: f64 = 1e-13;

/// The change of the gradient in the intercept of `rule`, along a response of the closed system.
pub(super) fn gradient(paths: &Paths, rule: &str) -> Vec<f64> {
    let multipliers =
        paths.get(&multiplier_of(rule)).expect("each rule has a multiplier in the closed system");
    multipliers.iter().map(|multiplier| 0.0 - multiplier).collect()
}

/// `F_θ` over one horizon. Its rows and columns run over the dates, and within a date over the instruments.
pub(super) struct Dual {
    rules: Vec<String>,
    hessian: Hessian,
    factors: Option<DenseLu>,
}

impl Dual {
    /// Differentiates the `closed` system, whose steady state is `plan`.
    pub fn new(closed: &mut PathSolver, plan: &StationaryPlan, rules: &[String]) -> Result<Self, Error> {
        let [intercepts, multipliers] =
            [intercept_of, multiplier_of].map(|name| rules.iter().map(|rule| name(rule)).collect::<Vec<_>>());
        let jacobians = closed.jacobian(&borrowed(&intercepts), &borrowed(&multipliers))?;
        let count = rules.len();
        let dates = closed.horizon();
        let mut derivatives = Array2::zeros((count * dates, count * dates));
        for (row, matrices) in jacobians.matrices.into_iter().enumerate() {
            for (column, matrix) in matrices.into_iter().enumerate() {
                derivatives.slice_mut(s![row..;count, column..;count]).scaled_add(-1.0, &matrix);
            }
        }
        let discount = plan.discount();
        // Households are cut off at the horizon, so the last dates' curvature is not the economy's.
        let tested = if plan.steady.system().has_households() { (3 * dates).div_ceil(4) } else { dates };
        let hessian = Hessian::new(derivatives.view(), intercepts, discount, tested);
        // An instrument that acts with a lag does nothing at the last dates, and is left at rest there.
        let sizes = derivatives.map_axis(Axis(1), peak);
        for late in count * tested..count * dates {
            let usual = sizes[late % count];
            if sizes[late] <= EMPTY_ROW * usual {
                derivatives[[late, late]] = -usual;
            }
        }
        Ok(Self { rules: rules.to_vec(), hessian, factors: DenseLu::new(derivatives).ok() })
    }

    /// The second derivatives of welfare plus penalty.
    pub fn hessian(&self) -> &Hessian {
        &self.hessian
    }

    /// The first-order plan from `start` under `shocks`: the closed system's response to them and to `dθ`.
    pub fn plan(&self, closed: &mut PathSolver, start: &Start, shocks: &[Shock]) -> Result<Paths, Error> {
        self.hessian.require_maximum()?;
        let count = self.rules.len();
        let dates = self.hessian.dates();
        let singular =
            || Error::NotStrictMaximum { instrument: self.hessian.instruments().join(", "), date: dates - 1 };
        let factors = self.factors.as_ref().ok_or_else(singular)?;
        let unanswered = closed.linear_from(start, shocks)?;
        let gradients: Vec<_> = self.rules.iter().map(|rule| gradient(&unanswered, rule)).collect();
        let stacked = Array2::from_shape_fn((count * dates, 1), |(row, _)| {
            gradients[row % count].get(row / count).map_or(0.0, |gradient| -gradient)
        });
        let step = factors.solve(stacked.view());
        let instruments = self.hessian.instruments().iter().enumerate().map(|(index, input)| Shock {
            input: input.clone(),
            path: step.slice(s![index..;count, 0]).to_vec(),
        });
        Ok(closed.linear_from(start, &shocks.iter().cloned().chain(instruments).collect::<Vec<_>>())?)
    }
}
