//! Roots at which an Euler equation reads `0 = 0`.
//!
//! `c(+1) = beta * (1 + r) * c` holds at `c = 0` whatever the return. Divided by `c`, it has only the root that is
//! meant.

use ndarray::Array2;

use super::newton::{self, Equations, Residuals};
use super::singular::responses;
use super::state::PieceEquations;
use super::units::NEGLIGIBLE;
use crate::error::Error;
use crate::graph::Search;

/// Two rates of growth, both beyond any root of a model. Between them, only a term with a lead changes much.
const FAST: f64 = 1e3;
const FASTER: f64 = 1e6;

/// An equation that its unknown divides, each by its position in a piece.
#[derive(Clone, Copy)]
pub(super) struct Factor {
    pub equation: usize,
    pub unknown: usize,
}

impl PieceEquations<'_, '_> {
    /// At the root last evaluated, an unknown that fell to zero and took with it every term of an equation that reads it
    /// ahead. A lone unknown has no other to take over the equation. A law with no lead, as that of an epidemic, may
    /// well rest at zero.
    pub(super) fn vanished_factor(&mut self, searches: &[Search]) -> Option<Factor> {
        let system = self.state.system;
        let has_fallen = |at: &usize| {
            let var = self.piece.unknowns[*at];
            self.state.values[var] == 0.0 && searches[*at].start.abs() > NEGLIGIBLE * self.state.units[var]
        };
        let fallen: Vec<usize> = (0..searches.len()).filter(has_fallen).collect();
        if fallen.is_empty() || searches.len() == 1 || system.flat().options.first_added.is_some() {
            return None;
        }
        let sizes = self.exact_sizes();
        let jacobian = self.jacobian().ok()?;
        let factor_of = |equation: usize| {
            let mut read = (0..searches.len()).filter(|&at| jacobian[[equation, at]] != 0.0);
            let unknown = read.next().filter(|at| fallen.contains(at) && read.next().is_none())?;
            (sizes[self.piece.equations[equation]] == 0.0).then_some(Factor { equation, unknown })
        };
        let reads_ahead = |factor: &Factor| {
            let var = self.piece.unknowns[factor.unknown];
            let Some(column) = system.flat().unknowns.iter().position(|&it| it == var) else { return false };
            let row = self.piece.equations[factor.equation];
            let [fast, faster] =
                [FAST, FASTER].map(|it| responses(system, &self.state.values, it)[row][column].abs());
            faster > 2.0 * fast
        };
        (0..self.piece.equations.len()).filter_map(factor_of).find(reads_ahead)
    }

    /// A root of the equations with `factor` divided out, on the side of zero where its search starts.
    pub(super) fn root_without(&mut self, factor: Factor, searches: &[Search]) -> Option<Vec<f64>> {
        let units = self.state.units_of(&self.piece.unknowns);
        let mut deflated = Deflated { equations: self, factor, divisor: f64::NAN, quotient: f64::NAN };
        let root = newton::solve(&mut deflated, searches, &units).ok()?;
        let is_same_side = root.point.x[factor.unknown] * searches[factor.unknown].start.signum() > 0.0;
        (root.is_isolated && is_same_side).then_some(root.point.x)
    }
}

/// Equations, one of which is divided by an unknown.
struct Deflated<'a> {
    equations: &'a mut dyn Equations,
    factor: Factor,
    /// The unknown and the divided residual, at the point last evaluated.
    divisor: f64,
    quotient: f64,
}

impl Equations for Deflated<'_> {
    fn residuals(&mut self, x: &[f64], tolerance: f64) -> Result<Residuals, Error> {
        let mut residuals = self.equations.residuals(x, tolerance)?;
        self.divisor = x[self.factor.unknown];
        self.quotient = residuals.values[self.factor.equation] / self.divisor;
        residuals.values[self.factor.equation] = self.quotient;
        residuals.sizes[self.factor.equation] /= self.divisor.abs();
        Ok(residuals)
    }

    fn jacobian(&mut self) -> Result<Array2<f64>, Error> {
        let mut jacobian = self.equations.jacobian()?;
        let mut row = jacobian.row_mut(self.factor.equation);
        row[self.factor.unknown] -= self.quotient;
        row /= self.divisor;
        Ok(jacobian)
    }

    /// The root is tested as one of the equations themselves.
    fn accounting_jacobian(&mut self) -> Result<Option<Array2<f64>>, Error> {
        Ok(None)
    }

    fn is_costly(&self) -> bool {
        self.equations.is_costly()
    }

    fn stepped(&mut self, error: f64) {
        self.equations.stepped(error);
    }
}
