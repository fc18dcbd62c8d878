//! The `bounds` key.

use schemars::JsonSchema;
use seqspace_blocks::BoundDefinition;
use serde::Deserialize;

use super::Quantity;

/// Limits on an aggregate, which may bind at some dates.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Bound")]
pub struct BoundFile {
    /// The least level allowed.
    pub lower: Option<Quantity>,
    /// The greatest level allowed.
    pub upper: Option<Quantity>,
    /// The named condition that gives way on the bound, such as a policy rule.
    pub replaces: Option<String>,
}

impl BoundFile {
    pub(super) fn definition(&self, variable: &str) -> BoundDefinition {
        let formula = |limit: &Option<Quantity>, side| {
            limit.as_ref().map(|limit| limit.formula(format!("bounds.{variable}.{side}")))
        };
        BoundDefinition {
            variable: variable.to_owned(),
            lower: formula(&self.lower, "lower"),
            upper: formula(&self.upper, "upper"),
            replaces: self.replaces.clone(),
        }
    }
}
