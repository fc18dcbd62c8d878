//! Bounds on aggregates. The equations never see a limit: each bound only gains a parameter, zero at rest, whose
//! path a caller chooses so that the bound holds.

use std::collections::HashMap;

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
        let (replaces, lever) =
            bound.replaces.as_ref().map(|condition| self.give_way(condition, var)).transpose()?.unzip();
        self.bounds.push(Bounded { var, limits, replaces, lever });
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

    /// Makes the condition `name` set `var - shadow(var)`, the level that `var` would have with no bound. Unlike a
    /// shift of the residual, this does not depend on which way round the condition is written.
    fn give_way(&mut self, name: &str, var: Var) -> Result<(Var, Var), Error> {
        let condition = self.require_condition("condition to replace", name)?;
        if self.bounds.iter().any(|other| other.replaces == Some(condition)) {
            return Err(Error::ReplacedTwice { name: self.name(var).to_owned(), condition: name.to_owned() });
        }
        let unread =
            Error::BoundNotInCondition { name: self.name(var).to_owned(), condition: name.to_owned() };
        let Kind::Defined(residual) = self.variables[condition].kind else { return Err(unread) };
        let mut leaves = self.graph.leaves(&[residual]).into_iter();
        let own = leaves.find(|&leaf| self.dated(leaf) == Dated { var, shift: 0 }).ok_or(unread)?;
        let shadow = self.add_lever("shadow", var)?;
        let level = self.read(var, 0);
        let shift = self.read(shadow, 0);
        let images = HashMap::from([(own, self.graph.sub(level, shift))]);
        let notional = self.graph.substitute(&[residual], |graph, leaf| {
            images.get(&leaf).copied().unwrap_or_else(|| graph.leaf(leaf))
        });
        self.variables[condition].kind = Kind::Defined(notional[0]);
        Ok((condition, shadow))
    }
}
