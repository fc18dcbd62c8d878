//! Commands run for another program, which lends them a model and takes what they would print.

use std::cell::RefCell;
use std::ffi::OsString;
use std::iter::once;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Parser;
use ndarray::{ArrayD, ArrayView, Dimension};
use serde_json::{Value, json};

use super::Command;
use super::failure::Failure;
use super::report::{self, Report, Results};
use crate::{Dynamics, ErrorKind, Figure, Line, Model, Panel, Response, SteadyState, Warning};

/// All that a command has to say.
#[derive(Default)]
pub struct Answer {
    /// The JSON object, less `arrays`, and with a `figure` if there is one.
    pub json: Value,
    /// The text for people.
    pub table: String,
    /// Empty where the results are matrices, whose text would take longer than their solution.
    pub csv: String,
    /// Each large array, and the keys that lead to it in the JSON object.
    pub arrays: Vec<(Vec<String>, ArrayD<f64>)>,
}

impl Answer {
    /// The keys that every command has, for a host that calls the library itself.
    pub fn new(steady: &SteadyState, dynamics: &Dynamics, warnings: &[Warning]) -> Self {
        let other_warnings = warnings.iter().collect();
        let results =
            Results { steady: Some(steady), dynamics: Some(dynamics), other_warnings, ..Results::default() };
        Self { json: report::common_keys(&results).into_iter().collect(), ..Self::default() }
    }

    /// The same with a response's paths, and its dates on any bound.
    pub fn with_paths(steady: &SteadyState, dynamics: &Dynamics, response: &Response) -> Self {
        let mut answer = Self::new(steady, dynamics, response.warnings());
        response.paths().for_each(|(name, path)| answer.add_array(&["paths", name], path));
        if let Some((key, dates)) = report::bound_entry(response) {
            answer.json[key] = dates;
        }
        answer
    }

    /// Adds an array under these keys.
    pub fn add_array<D: Dimension>(&mut self, keys: &[&str], array: ArrayView<f64, D>) {
        let keys = keys.iter().map(|&key| key.to_owned()).collect();
        self.arrays.push((keys, array.into_dyn().as_standard_layout().into_owned()));
    }

    /// Adds all that another library needs to draw `figure`.
    pub fn add_figure(&mut self, figure: &Figure) {
        self.json["figure"] = figure_json(figure);
    }
}

/// Why there is no [`Answer`].
pub struct Refusal {
    /// Whether the input or the solution is at fault.
    pub kind: ErrorKind,
    /// What the command line would say.
    pub message: String,
}

impl From<crate::Error> for Refusal {
    fn from(error: crate::Error) -> Self {
        Self { kind: error.kind(), message: error.to_string() }
    }
}

struct Host {
    arguments: Vec<OsString>,
    model: Option<Model>,
    stop: Arc<AtomicBool>,
    answer: Answer,
}

thread_local! {
    /// Set while this thread runs a command for a host. The commands themselves need not know.
    static HOST: RefCell<Option<Host>> = const { RefCell::new(None) };
}

/// Runs a command on `model`, in place of the one that `arguments` name. It prints nothing, but writes `--out`.
///
/// Once `stop` is set, the thread unwinds at the solver's next step, and writes no file.
pub fn run(arguments: Vec<OsString>, model: Model, stop: Arc<AtomicBool>) -> Result<Answer, Refusal> {
    let command =
        Command::try_parse_from(once("seqspace".into()).chain(arguments.clone())).map_err(misuse)?;
    HOST.set(Some(Host { arguments, model: Some(model), stop, answer: Answer::default() }));
    let outcome = command.run();
    let answer = HOST.take().map(|host| host.answer).unwrap_or_default();
    outcome.map(|()| answer).map_err(|failure| Refusal { kind: failure.kind(), message: failure.to_string() })
}

/// The parser's complaint, without its advice on using a shell.
fn misuse(error: clap::Error) -> Refusal {
    let text = error.to_string();
    let complaint = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    Refusal { kind: ErrorKind::BadInput, message: complaint.to_owned() }
}

/// The model's file and every file that it uses, as one text. It leaves out what has been set since loading.
pub fn snapshot(model: &Model) -> Option<String> {
    model.snapshot()
}

/// Loads a [`snapshot`], which reads no file.
pub fn from_snapshot(text: &str) -> Result<Model, Refusal> {
    Ok(Model::from_snapshot(text)?)
}

pub(super) fn is_present() -> bool {
    HOST.with_borrow(Option::is_some)
}

/// The words of the command that is running, after the program's name.
pub(super) fn arguments() -> Vec<OsString> {
    let given = HOST.with_borrow(|host| host.as_ref().map(|host| host.arguments.clone()));
    given.unwrap_or_else(|| std::env::args_os().skip(1).collect())
}

/// The host's model, if there is one.
pub(super) fn model() -> Option<Model> {
    HOST.with_borrow_mut(|host| {
        let host = host.as_mut()?;
        let (mut model, stop) = (host.model.take()?, host.stop.clone());
        model.stop_when(stop);
        Some(model)
    })
}

/// Nobody waits for the result any more. Unlike a panic, this prints nothing.
fn leave_if(stop: &AtomicBool) {
    if stop.load(Ordering::Relaxed) {
        resume_unwind(Box::new(()));
    }
}

/// Gives the results to the host.
pub(super) fn hand_over(results: &Results, report: &dyn Report, with_csv: bool) -> Result<(), Failure> {
    let answer = answer(results, report, with_csv)?;
    HOST.with_borrow_mut(|host| {
        if let Some(host) = host {
            leave_if(&host.stop);
            host.answer = answer;
        }
    });
    Ok(())
}

fn answer(results: &Results, report: &dyn Report, with_csv: bool) -> Result<Answer, Failure> {
    let mut csv = Vec::new();
    if with_csv {
        seqspace_report::csv::write(&mut csv, report.csv()).map_err(Failure::Print)?;
    }
    let mut answer = Answer {
        json: report::json_object(results, report).into_iter().collect(),
        table: report.table(),
        csv: String::from_utf8_lossy(&csv).into_owned(),
        arrays: Vec::new(),
    };
    let (key, named) = report.arrays().unwrap_or_default();
    named.into_iter().for_each(|it| answer.add_array(&[&[key], &it.names[..]].concat(), it.array));
    report.figure()?.iter().for_each(|figure| answer.add_figure(figure));
    Ok(answer)
}

fn figure_json(figure: &Figure) -> Value {
    let line = |line: &Line| json!({ "label": line.label, "x": line.x, "y": line.y });
    let panel = |panel: &Panel| {
        json!({
            "title": panel.title,
            "x_label": panel.x_label,
            "y_label": panel.y_label,
            "baseline": panel.baseline,
            "lines": Value::from_iter(panel.lines.iter().map(line)),
        })
    };
    let legend = seqspace_report::figure::legend(figure).into_iter();
    let strokes = legend.map(|(label, it)| (label, json!({ "colour": it.colour, "dashes": it.dashes })));
    json!({
        "title": figure.title,
        "columns": seqspace_report::figure::columns(figure),
        "strokes": Value::from_iter(strokes),
        "panels": Value::from_iter(figure.panels.iter().map(panel)),
    })
}
