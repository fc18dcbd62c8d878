//! The `plot` key.

use schemars::JsonSchema;
use seqspace_blocks::System;
use seqspace_notices::NameKind;
use serde::Deserialize;

use super::references::unknown_name;
use super::{Named, Quantity};
use crate::error::Error;

/// Titles and units for plots. They have no effect on any result.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Plot")]
pub struct PlotFile {
    /// The model's unit of time, which its rates are per.
    pub period: Option<Period>,
    /// The periods from one date to the next; 1 by default.
    pub step: Option<Quantity>,
    /// The default units of the variables that are described here.
    pub units: Option<UnitsFile>,
    /// What each variable is called, and what it measures.
    pub variables: Named<LabelFile>,
}

/// What a variable is called, and what it measures.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Label")]
pub struct LabelFile {
    /// The title of its panel.
    pub title: Option<String>,
    /// How it turns into per cent.
    pub kind: Measures,
    /// What the model has already multiplied a log, a rate or a share by, such as 100.
    pub scaled_by: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
#[allow(missing_docs, reason = "a comment would become the description in the schema")]
pub enum Measures {
    #[default]
    Quantity,
    Log,
    Rate,
    Share,
    Other,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
#[allow(missing_docs, reason = "a comment would become the description in the schema")]
pub enum Period {
    Week,
    Month,
    Quarter,
    Year,
}

impl Period {
    /// The word for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Week => "week",
            Self::Month => "month",
            Self::Quarter => "quarter",
            Self::Year => "year",
        }
    }

    /// How many make a year.
    pub fn per_year(self) -> f64 {
        match self {
            Self::Week => 52.0,
            Self::Month => 12.0,
            Self::Quarter => 4.0,
            Self::Year => 1.0,
        }
    }
}

/// The units of a plot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum UnitsFile {
    /// Deviations in levels from the steady state, as in tables.
    Deviations,
    /// The steady state plus the deviation.
    Levels,
    /// Quantities in per cent of the steady state, and rates and shares in percentage points.
    Percent,
    /// As `percent`, with rates in percentage points a year.
    Annualised,
}

impl PlotFile {
    /// The errors that need no steady state.
    pub(super) fn errors(&self, system: &System) -> Vec<Error> {
        // Only a solution has such paths as `multiplier(phillips)`.
        let named = self.variables.names().filter(|name| !name.contains('('));
        let unknown = named.filter_map(|name| {
            unknown_name(system, format!("plot.variables.{name}"), NameKind::Variable, name)
        });
        let scales = self.variables.iter().filter_map(|(name, label)| {
            positive(format!("plot.variables.{name}.scaled_by"), label.scaled_by?).err()
        });
        let step = self.step.iter().filter_map(|step| step.error(system, "plot.step".to_owned()));
        let needs_period = self.units == Some(UnitsFile::Annualised) && self.period.is_none();
        unknown.chain(scales).chain(step).chain(needs_period.then_some(Error::NoPeriod)).collect()
    }
}

/// Refuses a `value` of the key at `place` that is not a positive number.
pub fn positive(place: String, value: f64) -> Result<f64, Error> {
    if value.is_normal() && value > 0.0 { Ok(value) } else { Err(Error::NotPositive { place, value }) }
}
