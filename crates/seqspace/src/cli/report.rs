//! What a command has to say, in each format.

use std::io::{self, Write};
use std::time::Duration;

use indexmap::IndexMap;
use seqspace_report::arrays::NamedArray as Named;
use seqspace_report::json::Field;
use serde_json::{Value, json};

use super::failure::Failure;
use super::page::{Page, Section};
use crate::lists::distinct;
use crate::{Dynamics, Figure, Response, SteadyState, Warning};

/// The version of the JSON output.
const FORMAT: u32 = 1;

pub use seqspace_report::csv::{Rows, path_rows};
pub use seqspace_report::numbers::exact;

pub trait Report {
    /// For people.
    fn table(&self) -> String;

    /// The rows of a CSV file, the header first.
    fn csv(&self) -> Rows<'_>;

    /// The command's own keys in the JSON object.
    fn json(&self) -> Vec<(&'static str, Value)>;

    /// The command's paths, if it has any to draw.
    fn figure(&self) -> Result<Option<Figure>, Failure> {
        Ok(None)
    }

    /// The command's own sections of a page.
    fn fill(&self, page: &mut Page) {
        page.responses(self.figure());
        page.section(Section::Results).aligned(&self.table());
    }

    /// The steady state under the model's own rules, if the results have another.
    fn under_rule(&self) -> Option<&SteadyState> {
        None
    }

    /// Large arrays, and their key in the JSON object. As a [`Value`] they would take ten times their memory.
    fn arrays(&self) -> Option<(&'static str, Vec<Named<'_>>)> {
        None
    }
}

/// The part of the JSON object that every command has.
#[derive(Default)]
pub struct Results<'a> {
    pub steady: Option<&'a SteadyState>,
    pub dynamics: Option<&'a Dynamics>,
    pub response: Option<&'a Response>,
    /// Every warning, where the library has already gathered them.
    pub all_warnings: Option<&'a [Warning]>,
    /// Warnings besides those of the steady state and the response.
    pub other_warnings: Vec<&'a Warning>,
    /// Stages besides those of the steady state and the dynamics.
    pub other_timings: Vec<(&'a str, Duration)>,
}

impl Results<'_> {
    pub fn warnings(&self) -> Vec<&Warning> {
        if let Some(all) = self.all_warnings {
            return all.iter().collect();
        }
        let steady = self.steady.into_iter().flat_map(SteadyState::warnings);
        let response = self.response.into_iter().flat_map(Response::warnings);
        distinct(steady.chain(response).chain(self.other_warnings.iter().copied()))
    }

    pub fn timings(&self) -> impl Iterator<Item = (&str, Duration)> {
        let steady = self.steady.map(|steady| ("steady_state", steady.elapsed()));
        let dynamics = self.dynamics.into_iter().flat_map(Dynamics::timings);
        steady.into_iter().chain(dynamics).chain(self.other_timings.iter().copied())
    }
}

/// The JSON object, less the report's large arrays.
pub fn json_object(results: &Results, report: &dyn Report) -> IndexMap<&'static str, Value> {
    common_keys(results).into_iter().chain(report.json()).collect()
}

/// The keys that do not depend on the command.
pub fn common_keys(results: &Results) -> IndexMap<&'static str, Value> {
    let steady = results.steady.into_iter().flat_map(SteadyState::values);
    let paths =
        results.response.into_iter().flat_map(Response::paths).map(|(name, path)| (name, path.to_vec()));
    let warning = |it: &Warning| json!({ "code": it.code(), "message": it.message() });
    let mut object = IndexMap::from([
        ("format", FORMAT.into()),
        ("steady_state", Value::from_iter(steady)),
        ("paths", paths.collect()),
        ("warnings", results.warnings().into_iter().map(warning).collect()),
        ("timings", results.timings().map(|(stage, elapsed)| (stage, elapsed.as_secs_f64())).collect()),
    ]);
    object.extend(results.response.and_then(bound_entry));
    object
}

pub fn write_json(out: &mut dyn Write, results: &Results, report: &dyn Report) -> io::Result<()> {
    let mut fields: seqspace_report::json::Fields =
        json_object(results, report).into_iter().map(|(key, it)| (key, Field::Value(it))).collect();
    fields.extend(report.arrays().map(|(key, arrays)| (key, Field::Arrays(arrays))));
    seqspace_report::json::write(out, &fields)
}

/// The key of [`bound_dates`] and its value, if the model has bounds.
pub fn bound_entry(response: &Response) -> Option<(&'static str, Value)> {
    response.bounds().next().map(|_| ("bound_dates", bound_dates(response)))
}

/// Each bounded variable, and its dates on the bound.
pub fn bound_dates(response: &Response) -> Value {
    response.bounds().collect()
}

/// The line under a table that gives the dates on the bound, if the model has one. `label` tells paths apart.
pub fn bound_line(response: &Response, label: &str) -> String {
    response.bound_summary().map_or_else(String::new, |dates| format!("On the bound{label}: {dates}\n"))
}
