//! The `planner` key.

use schemars::JsonSchema;
use seqspace_blocks::{self as engine, System};
use seqspace_expr::Formula;
use serde::Deserialize;

use super::{Named, Quantity};
use crate::error::{InnerError, NameKind, UnknownName};
use crate::plan::PlanError;
use crate::start::evaluate;

/// What a planner maximises, and which conditions it replaces.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Planner")]
pub(crate) struct PlannerFile {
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
    /// The engine's planner, with normalisations evaluated at `steady`.
    pub fn resolve(
        &self,
        steady: &engine::SolvedSteadyState,
    ) -> Result<seqspace_ramsey::Planner, InnerError> {
        let normalise = self.normalise.iter().map(|(name, value)| {
            Ok((name.to_owned(), evaluate(value, format!("planner.normalise.{name}"), steady)?))
        });
        let [objective, discount] = self.formulas();
        let normalise = normalise.collect::<Result<_, InnerError>>()?;
        Ok(seqspace_ramsey::Planner { objective, discount, free: self.free.clone(), normalise })
    }

    pub fn marginal_consumption(&self, plan: &engine::SolvedSteadyState) -> Result<Option<f64>, InnerError> {
        let Some(formula) = &self.marginal_consumption else { return Ok(None) };
        match evaluate(formula, "planner.marginal_consumption".to_owned(), plan)? {
            value if value > 0.0 && value.is_finite() => Ok(Some(value)),
            value => Err(PlanError::MarginalConsumption(value).into()),
        }
    }

    /// The faults that need no steady state.
    pub fn faults(&self, system: &System) -> Vec<InnerError> {
        let names = || system.variables().filter(|(_, role)| *role == engine::Role::Condition).map(|it| it.0);
        let free =
            self.free.iter().enumerate().map(|(at, name)| (format!("planner.free[{at}]"), name.as_str()));
        let normalised = self.normalise.names().map(|name| (format!("planner.normalise.{name}"), name));
        let unknown = free.chain(normalised).filter(|(_, name)| names().all(|known| known != *name)).map(
            |(place, name)| InnerError::UnknownAt {
                place,
                cause: UnknownName::new(NameKind::Condition, name, names()),
            },
        );
        let repeated = self.free.iter().enumerate().filter(|(at, name)| self.free[..*at].contains(name));
        let values = self.normalise.iter().map(|(name, value)| (format!("normalise.{name}"), value));
        let values =
            values.chain(self.marginal_consumption.iter().map(|it| ("marginal_consumption".to_owned(), it)));
        unknown
            .chain(repeated.map(|(_, name)| PlanError::Repeated(name.clone()).into()))
            .chain(self.free.is_empty().then(|| PlanError::NothingFree.into()))
            .chain(
                self.formulas().iter().filter_map(|it| system.check_formula(it).err()).map(InnerError::from),
            )
            .chain(values.filter_map(|(name, value)| value.fault(system, format!("planner.{name}"))))
            .collect()
    }

    fn formulas(&self) -> [Formula; 2] {
        [Formula::new(&self.objective, "planner.objective"), self.discount.formula("planner.discount")]
    }
}
