//! What it takes to compute a page again.

use super::Html;
use crate::cli::host;
use crate::cli::job::Job;
use crate::cli::report::Results;
use crate::cli::table::{Table, duration};
use crate::file::Snapshot;

pub(super) fn add(html: &mut Html, job: &Job, results: &Results) {
    let words: Vec<_> = host::arguments().iter().map(|word| word.to_string_lossy().into_owned()).collect();
    html.note(&format!("Version {} wrote this page, for the command", env!("CARGO_PKG_VERSION")))
        .code(&format!("seqspace {}", seqspace_report::words::shell_words(&words)));
    if let Some(response) = results.response {
        html.note(&format!("Paths have {} dates.", response.horizon()));
    }
    if let Some(snapshot) = job.model.snapshot().and_then(|text| serde_json::from_str(&text).ok()) {
        files(html, &snapshot);
    }
    let mut table = Table::new(1, ["stage", "time"]);
    results.timings().for_each(|(stage, elapsed)| table.push([stage.replace('_', " "), duration(elapsed)]));
    html.folded("Timings", |html| html.table(&table));
}

/// A model's file may change after the page is written, so the page keeps it, and those that it uses.
fn files(html: &mut Html, file: &Snapshot) {
    html.folded(&format!("The text of {}", file.label), |html| html.code(&file.text));
    file.uses.values().for_each(|used| files(html, used));
}
