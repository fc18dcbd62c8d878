//! Household responses by input, in each format.

use std::iter::once;

use indexmap::IndexSet;
use ndarray::ArrayView1;
use serde_json::Value;

use super::failure::Failure;
use super::job::Job;
use super::page::Html;
use super::table::{Table, by_date, shown_dates};
use crate::error::{NameKind, find};
use crate::{Decomposition, Error, Figure, Response, Shock, SteadyState};

/// The household outputs that `names` are, each once. It solves nothing.
pub fn outputs<'a>(job: &'a Job, names: &[String]) -> Result<IndexSet<&'a str>, Error> {
    let known = job
        .structure
        .households()
        .flat_map(|block| block.outputs())
        .map(|name| (name.as_str(), name.as_str()));
    names.iter().map(|name| Ok(find(NameKind::HouseholdOutput, name.trim(), known.clone())?)).collect()
}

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

/// The parts as more columns of a CSV file, such as `C[r]`.
pub fn columns(split: &Decomposition) -> impl Iterator<Item = (String, ArrayView1<'_, f64>)> {
    split.parts().map(|(part, path)| (format!("{}[{part}]", split.output()), path))
}

pub fn json(splits: &[Decomposition]) -> Value {
    let parts =
        |split: &Decomposition| Value::from_iter(split.parts().map(|(part, path)| (part, path.to_vec())));
    splits.iter().map(|split| (split.output(), parts(split))).collect()
}

pub fn figure(job: &Job, steady: &SteadyState, splits: &[Decomposition]) -> Result<Option<Figure>, Failure> {
    let draw = |options| job.model.decomposition_figure(steady, splits, &options);
    Ok(job.plot.wanted().map(draw).transpose()?)
}

/// The section of a page.
pub fn fill(html: &mut Html, job: &Job, steady: &SteadyState, response: &Response, splits: &[Decomposition]) {
    html.note(
        "Households' response along the solid line of the responses above, by the input that causes it. Each \
         input's part is of first order, and the parts sum to the total.",
    );
    if let Some(figure) = figure(job, steady, splits).transpose() {
        html.plot(figure);
    }
    let dates = shown_dates(response, &Shock::default());
    for split in splits {
        html.folded(&heading(split), |html| html.table(&table(split, &dates)));
    }
}
