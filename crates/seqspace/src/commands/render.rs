//! A command's results as the bytes of one format.

use std::io::{self, Write};

use seqspace_report::arrays::{write_npy, write_npz};
use seqspace_report::figure::under_tables;
use seqspace_report::file::Format;
use seqspace_report::{csv, json};

use super::error::CommandError;
use super::page;
use super::shared::report::Report;

/// Writes the results. Large ones are formatted as they are written.
pub type Content<'a> = Box<dyn Fn(&mut dyn Write) -> io::Result<()> + 'a>;

/// The results in the format of their destination. A page takes some more solving, which is done here.
///
/// # Errors
///
/// If the format has a plot, which cannot be drawn.
pub fn render(report: &dyn Report) -> Result<Content<'_>, CommandError> {
    let arrays = || report.arrays().expect("a destination is a NumPy file only for results with arrays").1;
    Ok(match report.findings().job.destination.format {
        Format::Table => {
            let plot = report.figure()?.as_ref().map_or_else(String::new, under_tables);
            text(report.table() + &plot)
        }
        Format::Svg => text(report.figure()?.ok_or(CommandError::PlotWithoutPath)?.svg()),
        Format::Html => text(page::html(report)),
        Format::Json => Box::new(|out| json::write(out, &report.fields())),
        Format::Csv => Box::new(|out| csv::write(out, report.csv())),
        Format::Npy => Box::new(move |out| write_npy(out, &arrays()[0].array)),
        Format::Npz => Box::new(move |out| write_npz(out, &arrays())),
    })
}

pub(super) fn text(text: String) -> Content<'static> {
    Box::new(move |out| out.write_all(text.as_bytes()))
}
