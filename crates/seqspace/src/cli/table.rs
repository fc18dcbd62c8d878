//! Tables of paths.

pub use seqspace_report::numbers::{column, duration, level};
pub use seqspace_report::table::{Table, by_date, cells};

use crate::{Response, Shock};

/// The dates that tables show of a response, with that on which each input of `shock` first moves.
pub fn shown_dates(response: &Response, shock: &Shock) -> Vec<usize> {
    let impact = |input| response.path(input).ok()?.iter().position(|&deviation| deviation != 0.0);
    seqspace_report::table::shown_dates(response.horizon(), shock.inputs().into_iter().filter_map(impact))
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
