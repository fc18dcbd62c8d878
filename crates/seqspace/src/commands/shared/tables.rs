//! The tables, rows and lines that several commands show.

use seqspace_report::csv::{Rows, with_header};
use seqspace_report::numbers::exact;
use seqspace_report::table::{self, Table, by_date};

use crate::lists::distinct;
use crate::{BlockSummary, Response, Shock, Structure};

pub const BLOCK_HEADER: [&str; 4] = ["block", "kind", "outputs", "inputs"];

/// The dates that tables show of a response, with that on which each input of `shock` first moves.
pub fn shown_dates(response: &Response, shock: &Shock) -> Vec<usize> {
    let impact = |input| response.path(input).ok()?.iter().position(|&deviation| deviation != 0.0);
    table::shown_dates(response.horizon(), shock.inputs().into_iter().filter_map(impact))
}

/// A table of a response's paths. A name with no path, such as a parameter that is not shocked, is left out.
pub fn paths_table(
    response: &Response,
    shock: &Shock,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Table {
    let dates = shown_dates(response, shock);
    let series = names.into_iter().filter_map(|name| {
        let path = response.path(name.as_ref()).ok()?;
        Some((name.as_ref().to_owned(), dates.iter().map(|&date| path[date]).collect()))
    });
    by_date(&dates, series)
}

/// The line under a table that gives the dates on the bound, if the model has one. `label` tells paths apart.
pub fn bound_line(response: &Response, label: &str) -> String {
    response.bound_summary().map_or_else(String::new, |dates| format!("On the bound{label}: {dates}\n"))
}

/// One CSV row for each named number.
pub fn value_rows<'a>(header: [&str; 2], values: impl Iterator<Item = (&'a str, f64)> + 'a) -> Rows<'a> {
    with_header(header, values.map(|(name, value)| vec![name.to_owned(), exact(value)]))
}

/// A row for each block, whose name follows one `indent` for each block around it.
pub fn block_rows<'a>(structure: &'a Structure, indent: &'a str) -> impl Iterator<Item = Vec<String>> {
    structure.blocks().iter().map(|block: &BlockSummary| {
        let name = format!("{}{}", indent.repeat(block.depth()), block.name());
        vec![name, block.kind().to_string(), block.outputs().join(", "), block.inputs().join(", ")]
    })
}

/// The names of a list, each once and without padding.
pub fn listed(names: &[String]) -> Vec<&str> {
    distinct(names.iter().map(|name| name.trim()))
}
