//! What it takes to compute a page again.

use seqspace_report::numbers::duration;
use seqspace_report::page::Html;
use seqspace_report::table::Table;
use seqspace_report::words::shell_words;

use crate::commands::shared::job::Invocation;
use crate::commands::shared::report::Findings;
use seqspace_format::Snapshot;

pub(super) fn add(html: &mut Html, findings: &Findings) {
    let (kind, code) = match &findings.job.invocation {
        Invocation::CommandLine(words) => ("command", format!("seqspace {}", shell_words(words))),
        Invocation::Python(call) => ("Python call", call.clone()),
    };
    html.note(&format!("Version {} wrote this page, for the {kind}", env!("CARGO_PKG_VERSION"))).code(&code);
    if let Some(response) = &findings.response {
        html.note(&format!("Paths have {} dates.", response.horizon()));
    }
    if let Some(snapshot) = findings.job.model.snapshot().and_then(|text| serde_json::from_str(&text).ok()) {
        files(html, &snapshot);
    }
    let stages =
        findings.timings.iter().map(|(stage, elapsed)| [stage.replace('_', " "), duration(*elapsed)]);
    let table = Table::new(1, ["stage", "time"]).with_rows(stages);
    html.folded("Timings", |html| html.table(&table));
}

/// A model's file may change after the page is written, so the page keeps it, and those that it uses.
fn files(html: &mut Html, file: &Snapshot) {
    html.folded(&format!("The text of {}", file.label), |html| html.code(&file.text));
    for used in file.uses.values() {
        files(html, used);
    }
}
