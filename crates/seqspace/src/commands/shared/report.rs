//! What a command has to say.

use std::sync::Arc;
use std::time::Duration;

use seqspace_report::arrays::NamedArray;
use seqspace_report::csv::Rows;
use seqspace_report::json::{Field, Fields};
use seqspace_report::page::{Page, Section};
use serde_json::{Value, json};

use super::job::Job;
use crate::commands::error::CommandError;
use crate::lists::distinct;
use crate::{Error, Figure, Response, SteadyState, Warning};

/// The version of the JSON output.
const OUTPUT_FORMAT: u32 = 1;

/// Keys of the JSON object, in their order.
pub type Keys = Vec<(&'static str, Value)>;

/// The result of a command, in each format.
pub trait Report {
    /// The part that every command has.
    fn findings(&self) -> &Findings;

    /// The text for people.
    fn table(&self) -> String;

    fn csv(&self) -> Rows<'_>;

    /// The command's own keys in the JSON object.
    fn json(&self) -> Keys;

    /// Large arrays, and their key in the JSON object.
    fn arrays(&self) -> Option<(&'static str, Vec<NamedArray<'_>>)> {
        None
    }

    /// The command's paths, if it has any to draw.
    ///
    /// # Errors
    ///
    /// If the request names a variable that has no path.
    fn figure(&self) -> Result<Option<Figure>, Error> {
        Ok(None)
    }

    /// Adds the command's own sections to a page.
    fn fill(&self, page: &mut Page) {
        page.responses(self.figure());
        page.section(Section::Results).aligned(&self.table());
    }

    /// The steady state under the model's own rules, if the findings have another.
    fn under_rule(&self) -> Option<&SteadyState> {
        None
    }

    /// What the caller ends with, once it has written the results.
    ///
    /// # Errors
    ///
    /// If they are the evidence of a failure.
    fn verdict(&self) -> Result<(), CommandError> {
        Ok(())
    }

    /// The whole JSON object.
    fn fields(&self) -> Fields<'_> {
        let mut fields = self.findings().fields();
        fields.extend(self.json().into_iter().map(|(key, value)| (key, Field::Value(value))));
        fields.extend(self.arrays().map(|(key, arrays)| (key, Field::Arrays(arrays))));
        fields
    }
}

/// What every solving command finds.
pub struct Findings {
    pub job: Arc<Job>,
    pub steady: SteadyState,
    /// The paths of the JSON object.
    pub response: Option<Response>,
    pub warnings: Vec<Warning>,
    pub timings: Vec<(String, Duration)>,
}

impl Findings {
    /// Gathers the warnings of `steady` and of `response`, and then `others`.
    pub(crate) fn new<'a>(
        job: Arc<Job>,
        steady: SteadyState,
        response: Option<Response>,
        others: impl IntoIterator<Item = &'a Warning>,
    ) -> Self {
        let own = steady.warnings().iter().chain(response.iter().flat_map(Response::warnings));
        let warnings: Vec<Warning> = own.cloned().chain(others.into_iter().cloned()).collect();
        let timings = vec![("steady_state".to_owned(), steady.elapsed())];
        Self { job, steady, response, warnings: Vec::new(), timings }.with_warnings(warnings)
    }

    /// These findings with `warnings` in place of their own. The job says which parameters are unread, since the
    /// request may read some that the model does not.
    pub(crate) fn with_warnings(mut self, warnings: Vec<Warning>) -> Self {
        let others = warnings.into_iter().filter(|warning| !warning.is_unread_parameter());
        self.warnings = distinct(self.job.unread_parameters().into_iter().chain(others));
        self
    }

    /// Adds the time of more stages.
    pub(crate) fn timed<'a>(mut self, stages: impl IntoIterator<Item = (&'a str, Duration)>) -> Self {
        self.timings.extend(stages.into_iter().map(|(stage, elapsed)| (stage.to_owned(), elapsed)));
        self
    }

    /// The keys of the JSON object that do not depend on the command.
    pub fn fields(&self) -> Fields<'_> {
        common_fields(Some(&self.steady), self.response.as_ref(), &self.warnings, &self.timings)
    }
}

/// The keys that even a command with no model has.
pub fn common_fields<'a>(
    steady: Option<&SteadyState>,
    response: Option<&'a Response>,
    warnings: &[Warning],
    timings: &[(String, Duration)],
) -> Fields<'a> {
    let paths = response.into_iter().flat_map(Response::paths);
    let paths = paths.map(|(name, path)| NamedArray { names: vec![name], array: path.into_dyn() });
    let warnings =
        warnings.iter().map(|warning| json!({ "code": warning.code(), "message": warning.message() }));
    let seconds = timings.iter().map(|(stage, elapsed)| (stage, elapsed.as_secs_f64()));
    let mut fields = Fields::from([
        ("format", Field::Value(OUTPUT_FORMAT.into())),
        ("steady_state", Field::Value(steady.into_iter().flat_map(SteadyState::values).collect())),
        ("paths", Field::Arrays(paths.collect())),
        ("warnings", Field::Value(warnings.collect())),
        ("timings", Field::Value(seconds.collect())),
    ]);
    if let Some(bounded) = response.filter(|response| response.bounds().next().is_some()) {
        fields.insert("bound_dates", Field::Value(bounded.bounds().collect()));
    }
    fields
}
