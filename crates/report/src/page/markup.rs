//! The pieces that a page is made of. Text enters only through these, and each escapes what it is given.

use std::fmt::Display;

use ndarray::ArrayView2;

use super::{graph, heat};
use crate::figure::Figure;
use crate::numbers::level;
use crate::table::Table;
use crate::words::escape_markup;

/// A table is split where its columns would take more characters than this.
const TABLE_WIDTH: usize = 116;

/// Markup so far.
#[derive(Default)]
pub struct Html(String);

impl Html {
    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    /// Keeps the text's lines.
    fn element(&mut self, tag: &'static str, class: &'static str, text: &str) -> &mut Self {
        let lines: Vec<_> = text.lines().map(escape_markup).collect();
        let class = if class.is_empty() { String::new() } else { format!(" class=\"{class}\"") };
        self.0 += &format!("<{tag}{class}>{}</{tag}>\n", lines.join("\n"));
        self
    }

    /// A heading within a section.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.element("h3", "", text)
    }

    pub(super) fn lead(&mut self, text: &str) -> &mut Self {
        self.element("p", "lead", text)
    }

    /// A paragraph. An empty one takes no room.
    pub fn note(&mut self, text: &str) -> &mut Self {
        if text.is_empty() { self } else { self.element("p", "note", text) }
    }

    /// A paragraph that stands out.
    pub fn warning(&mut self, warning: &impl Display) -> &mut Self {
        self.element("p", "warning", &warning.to_string())
    }

    /// Text whose columns line up.
    pub fn aligned(&mut self, text: &str) -> &mut Self {
        self.element("pre", "", text)
    }

    /// Text to copy, whose long lines may wrap.
    pub fn code(&mut self, text: &str) -> &mut Self {
        self.element("pre", "wrapped", text)
    }

    /// Adds what `part` writes, and then why it stopped, if it failed.
    pub fn attempt<E: Display>(
        &mut self,
        what: &str,
        part: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> &mut Self {
        match part(self) {
            Ok(()) => self,
            Err(cause) => self.absent(what, &cause),
        }
    }

    fn absent(&mut self, what: &str, cause: &impl Display) -> &mut Self {
        self.element("p", "absent", &format!("Cannot show {what}: {cause}"))
    }

    /// A figure, or why there is none.
    pub fn plot(&mut self, figure: Result<Figure, impl Display>) -> &mut Self {
        match figure {
            Ok(figure) => self.figure(&figure),
            Err(cause) => self.absent("the plot", &cause),
        }
    }

    /// Adds what `part` writes, behind a line that opens it.
    pub fn folded(&mut self, summary: &str, part: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        self.0 += "<details>";
        part(self.element("summary", "", summary));
        self.0 += "</details>\n";
        self
    }

    /// A figure without its title, for which the page's headings stand.
    pub fn figure(&mut self, figure: &Figure) -> &mut Self {
        let untitled = Figure::new("", figure.panels.iter().cloned());
        self.0 += &format!("<figure>{}</figure>\n", untitled.svg());
        self
    }

    /// The block graph, with `nodes` in their order of evaluation, or a note if they are too many.
    pub fn graph(&mut self, nodes: &[graph::Node]) -> &mut Self {
        if nodes.len() > graph::MOST_NODES {
            return self
                .note(&format!("The model has too many blocks to draw: more than {}.", graph::MOST_NODES));
        }
        self.note(
            "An arrow leads to each box that reads what another gives. Any on the right point back up. \
             Parameters are left out.",
        );
        self.0 += &graph::draw(nodes);
        self
    }

    /// Cuts `items` to the first `most`. A note then counts them as `what`, and names the `remedy` that gives all.
    pub fn keep_first<T>(&mut self, items: &mut Vec<T>, most: usize, what: &str, remedy: &str) {
        if items.len() > most {
            self.note(&format!("These are {most} of {} {what}. For the others, use {remedy}.", items.len()));
            items.truncate(most);
        }
    }

    /// Titled matrices. `axes` names the date of a row, and that of a column.
    pub fn heat_maps(&mut self, maps: &[(String, ArrayView2<f64>)], axes: [&'static str; 2]) -> &mut Self {
        self.0 += &format!("<div class=\"maps\">{}</div>\n", heat::draw_all(maps, axes));
        self
    }

    /// Named numbers, in as many columns as fit.
    pub fn values<'a>(&mut self, values: impl IntoIterator<Item = (&'a str, f64)>) -> &mut Self {
        self.0 += "<dl class=\"values\">";
        for (name, value) in values {
            self.0 += &format!("<div><dt>{}</dt><dd>{}</dd></div>", escape_markup(name), level(value));
        }
        self.0 += "</dl>\n";
        self
    }

    /// A table. One that is too wide goes on below, with its leading columns again.
    pub fn table(&mut self, table: &Table) -> &mut Self {
        let widths = table.widths();
        let keys = table.word_columns.max(1).min(widths.len());
        let width = |columns: &[usize]| columns.iter().map(|&column| widths[column] + 3).sum::<usize>();
        let mut columns: Vec<usize> = (0..keys).collect();
        for column in keys..widths.len() {
            if columns.len() > keys && width(&columns) + width(&[column]) > TABLE_WIDTH {
                self.columns(table, &columns);
                columns.truncate(keys);
            }
            columns.push(column);
        }
        self.columns(table, &columns);
        self
    }

    fn columns(&mut self, table: &Table, columns: &[usize]) {
        let row = |tag, cells: &Vec<String>| {
            let cell = |&column: &usize| {
                let class = if column < table.word_columns { "" } else { " class=\"number\"" };
                format!(
                    "<{tag}{class}>{}</{tag}>",
                    escape_markup(cells.get(column).map_or("", String::as_str))
                )
            };
            format!("<tr>{}</tr>\n", columns.iter().map(cell).collect::<String>())
        };
        let Some((header, body)) = table.rows.split_first() else { return };
        self.0 += &format!(
            "<div class=\"table\"><table><thead>{}</thead><tbody>{}</tbody></table></div>\n",
            row("th", header),
            body.iter().map(|cells| row("td", cells)).collect::<String>(),
        );
    }
}
