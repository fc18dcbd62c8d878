//! Bounds on aggregates. The equations never see a limit: each bound only gains a parameter, zero at rest, whose
//! path a caller chooses so that the bound holds.

use seqspace_expr::Formula;

use super::{Dated, FlatModel, Kind, Source, Var};
use crate::error::Error;
use crate::graph::BoundDefinition;

/// How a flat system holds a bound.
#[derive(Clone)]
pub struct Bounded {
    /// The variable that is bounded.
    pub var: Var,
    /// The parameters that hold the lower and the upper limit.
    pub(crate) limits: [Option<Var>; 2],
    /// The condition that gives way.
    pub replaces: Option<Var>,
    /// The parameter that can hold the variable at a limit.
    pub lever: Option<Var>,
    /// The lever that is the replaced condition's residual, if it is. Its sign depends on which side is written first.
    pub(crate) residual_lever: Option<Var>,
}

impl FlatModel {
    pub(super) fn add_bound(&mut self, bound: &BoundDefinition) -> Result<(), Error> {
        let var = self.require("variable to bound", &bound.variable)?;
        let name = bound.variable.clone();
        if self.variables[var].is_parameter() || self.conditions.contains(&var) {
            return Err(Error::BoundOnConstant { name });
        }
        if bound.lower.is_none() && bound.upper.is_none() {
            return Err(Error::BoundWithoutLimit { name });
        }
        let limits =
            [self.add_limit("lower", var, &bound.lower)?, self.add_limit("upper", var, &bound.upper)?];
        let mut bounded = Bounded { var, limits, replaces: None, lever: None, residual_lever: None };
        if let Some(condition) = &bound.replaces {
            let (condition, shadow, is_residual) = self.give_way(condition, var)?;
            bounded.replaces = Some(condition);
            bounded.lever = Some(shadow);
            bounded.residual_lever = is_residual.then_some(shadow);
        }
        self.bounds.push(bounded);
        Ok(())
    }

    /// A parameter that is zero at rest, named as a function of `var`.
    ///
    /// # Errors
    ///
    /// If the model already has that name.
    pub fn add_lever(&mut self, role: &str, var: Var) -> Result<Var, Error> {
        let kind = Kind::Parameter(Source::Listed, self.graph.constant(0.0));
        self.declare(&format!("{role}({})", self.name(var)), kind, 0, None)
    }

    fn add_limit(&mut self, side: &str, var: Var, limit: &Option<Formula>) -> Result<Option<Var>, Error> {
        let Some(formula) = limit else { return Ok(None) };
        let kind = Kind::Parameter(Source::Listed, self.lower_at_rest(formula, &formula.expression()?)?);
        self.declare(&format!("{side}({})", self.name(var)), kind, 0, Some(formula.whole())).map(Some)
    }

    /// Lets the condition `name` give way to `shadow(var)`. Returns the two, and whether the shadow is its residual.
    ///
    /// A rule that names `var` sets `var - shadow(var)`, the level that `var` would have with no bound. Any other
    /// condition, such as that a multiplier is zero, misses by the shadow.
    fn give_way(&mut self, name: &str, var: Var) -> Result<(Var, Var, bool), Error> {
        let condition = self.require_condition("condition to replace", name)?;
        if self.bounds.iter().any(|other| other.replaces == Some(condition)) {
            return Err(Error::ReplacedTwice { name: self.name(var).to_owned(), condition: name.to_owned() });
        }
        let Kind::Defined(residual) = self.variables[condition].kind else {
            unreachable!("a condition is the variable that its residual defines")
        };
        let mut leaves = self.graph.leaves(&[residual]).into_iter();
        let own = leaves.find(|&leaf| self.dated(leaf) == Dated { var, shift: 0 });
        let shadow = self.add_lever("shadow", var)?;
        let shift = self.read(shadow, 0);
        let relaxed = match own {
            Some(own) => {
                let level = self.read(var, 0);
                let notional = self.graph.sub(level, shift);
                self.graph.substitute(
                    &[residual],
                    |graph, leaf| if leaf == own { notional } else { graph.leaf(leaf) },
                )[0]
            }
            None => self.graph.sub(residual, shift),
        };
        self.variables[condition].kind = Kind::Defined(relaxed);
        Ok((condition, shadow, own.is_none()))
    }
}
