//! The `planner` key.

use schemars::JsonSchema;
use seqspace_blocks::{self as engine, System};
use seqspace_expr::Formula;
use seqspace_notices::{NameKind, UnknownName};
use serde::Deserialize;

use super::{Named, Quantity};
use crate::error::Error;

/// What a planner maximises, and which conditions it replaces.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Planner")]
pub struct PlannerFile {
    /// One period's payoff, to be maximised. A loss needs a minus sign.
    pub objective: String,
    /// The weight of the next period.
    pub discount: Quantity,
    /// The named conditions that do not bind the planner: the policy rules.
    pub free: Vec<String>,
    /// Stationary values for multipliers that are not unique, by the name of their condition.
    #[serde(default)]
    pub normalise: Named<Quantity>,
    /// The derivative of the objective in the logarithm of consumption, for consumption equivalents.
    #[serde(default)]
    pub marginal_consumption: Option<Quantity>,
    /// Whether time is continuous, so that under path-as-given discretion a planner holds office for an instant and
    /// cannot move a forward-looking variable.
    #[serde(default)]
    pub instant: bool,
}

impl PlannerFile {
    /// The errors that need no steady state.
    pub(super) fn errors(&self, system: &System) -> Vec<Error> {
        let names = || system.variables().filter(|(_, role)| *role == engine::Role::Condition).map(|it| it.0);
        let free =
            self.free.iter().enumerate().map(|(at, name)| (format!("planner.free[{at}]"), name.as_str()));
        let normalised = self.normalise.names().map(|name| (format!("planner.normalise.{name}"), name));
        let unknown = free.chain(normalised).filter(|(_, name)| names().all(|known| known != *name)).map(
            |(place, name)| Error::UnknownAt {
                place,
                cause: UnknownName::new(NameKind::Condition, name, names()),
            },
        );
        let repeated = self.free.iter().enumerate().filter(|(at, name)| self.free[..*at].contains(name));
        let values = self.normalise.iter().map(|(name, value)| (format!("normalise.{name}"), value));
        let values =
            values.chain(self.marginal_consumption.iter().map(|it| ("marginal_consumption".to_owned(), it)));
        unknown
            .chain(repeated.map(|(_, name)| Error::FreedTwice(name.clone())))
            .chain(self.free.is_empty().then_some(Error::NothingFree))
            .chain(self.formulas().iter().filter_map(|it| system.check_formula(it).err()).map(Error::from))
            .chain(values.filter_map(|(name, value)| value.error(system, format!("planner.{name}"))))
            .collect()
    }

    /// The objective and the discount factor.
    pub fn formulas(&self) -> [Formula; 2] {
        [Formula::new(&self.objective, "planner.objective"), self.discount.formula("planner.discount")]
    }
}
