//! Households' responses by input, as tables and as part of a page.

use std::iter::once;

use seqspace_report::page::Html;
use seqspace_report::table::{Table, by_date};

use super::report::Findings;
use super::tables::shown_dates;
use crate::{Decomposition, Error, Figure, Response, Shock};

pub fn heading(split: &Decomposition) -> String {
    format!("{} by input of block {}, as deviations in levels", split.output(), split.block())
}

pub fn table(split: &Decomposition, dates: &[usize]) -> Table {
    let columns = once((Decomposition::TOTAL, split.total())).chain(split.parts());
    by_date(
        dates,
        columns.map(|(name, path)| (name.to_owned(), dates.iter().map(|&date| path[date]).collect())),
    )
}

pub fn figure(findings: &Findings, splits: &[Decomposition]) -> Result<Option<Figure>, Error> {
    let job = &findings.job;
    if job.plot.is_hidden {
        return Ok(None);
    }
    job.model.decomposition_figure(&findings.steady, splits, &job.plot.options()).map(Some)
}

/// Writes the section of a page on the `splits` of `response`.
pub fn fill(html: &mut Html, findings: &Findings, response: &Response, splits: &[Decomposition]) {
    html.note(
        "Households' response along the solid line of the responses above, by the input that causes it. Each \
         input's part is of first order, and the parts sum to the total.",
    );
    if let Some(figure) = figure(findings, splits).transpose() {
        html.plot(figure);
    }
    let dates = shown_dates(response, &Shock::default());
    for split in splits {
        html.folded(&heading(split), |html| html.table(&table(split, &dates)));
    }
}
