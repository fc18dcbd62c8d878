//! One HTML page of sections, with no script and no link out.

mod graph;
mod heat;
mod markup;

use std::collections::BTreeMap;
use std::fmt::Display;

pub use graph::Node;
pub use heat::MAP_DATES;
pub use markup::Html;

use crate::figure::Figure;
use crate::words::escape_markup;

/// Should some text ever escape as markup, the browser still runs nothing and fetches nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

/// The sections that a page may have, in their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    /// What to know about the results.
    Warnings,
    /// Paths.
    Responses,
    /// A command's tables, as text.
    Results,
    /// The gaps between methods.
    Comparison,
    /// What each policy is worth.
    Welfare,
    /// Households' responses by input.
    Decomposition,
    /// Levels and parameters.
    SteadyState,
    /// The stationary distribution and policies.
    Households,
    /// Heat maps of first derivatives.
    Jacobians,
    /// Heat maps of second derivatives.
    Hessians,
    /// The model's structure.
    Blocks,
    /// What it takes to compute the page again.
    Settings,
}

impl Section {
    fn title(self) -> &'static str {
        match self {
            Self::Warnings => "Warnings",
            Self::Responses => "Responses",
            Self::Results => "Results",
            Self::Comparison => "Comparison of methods",
            Self::Welfare => "Welfare",
            Self::Decomposition => "Decomposition",
            Self::SteadyState => "Steady state",
            Self::Households => "Distribution and policies",
            Self::Jacobians => "Jacobians",
            Self::Hessians => "Hessians",
            Self::Blocks => "Block graph",
            Self::Settings => "Settings",
        }
    }

    fn anchor(self) -> String {
        self.title().to_lowercase().replace(' ', "-")
    }
}

/// The sections that have something to say.
#[derive(Default)]
pub struct Page {
    /// What was computed, such as "linear response to tfp".
    pub subject: String,
    sections: BTreeMap<Section, Html>,
}

impl Page {
    /// The markup of a section, to add to. Asking for it puts the section on the page.
    pub fn section(&mut self, section: Section) -> &mut Html {
        self.sections.entry(section).or_default()
    }

    /// Whether a section is on the page already.
    pub fn has(&self, section: Section) -> bool {
        self.sections.contains_key(&section)
    }

    /// Draws a command's paths if it has any, or says why they cannot be drawn.
    pub fn responses(&mut self, figure: Result<Option<Figure>, impl Display>) {
        if let Some(figure) = figure.transpose() {
            self.section(Section::Responses).plot(figure);
        }
    }

    /// The whole document.
    pub fn finish(&self, title: &str, description: Option<&str>) -> String {
        let mut header = Html::default();
        let mut letters = self.subject.chars();
        if let Some(first) = letters.next() {
            header.lead(&first.to_uppercase().chain(letters).collect::<String>());
        }
        if let Some(description) = description {
            header.note(description);
        }
        let mut links = String::new();
        let mut body = String::new();
        for (section, html) in &self.sections {
            let anchor = section.anchor();
            let title = section.title();
            links += &format!("<a href=\"#{anchor}\">{title}</a>");
            body += &format!("<section id=\"{anchor}\">\n<h2>{title}</h2>\n{}</section>\n", html.as_str());
        }
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
             <header>\n<h1>{title}</h1>\n{header}<nav>{links}</nav>\n</header>\n\
             <main>\n{body}</main>\n</body>\n</html>\n",
            title = escape_markup(title),
            style = include_str!("style.css"),
            header = header.as_str(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Table;

    #[test]
    fn sections_keep_their_own_order_and_a_failed_part_says_why() {
        let mut page = Page::default();
        page.section(Section::Settings).note("last");
        page.responses(Err("no such variable"));
        let html = page.finish("Title", None);
        let at = |text| html.find(text).unwrap();
        assert!(at("Cannot show the plot: no such variable") < at("<h2>Settings"));
    }

    #[test]
    fn no_text_becomes_markup() {
        let text = "<script>";
        let mut page = Page { subject: text.to_owned(), ..Page::default() };
        let matrix = ndarray::Array2::eye(2);
        page.section(Section::Results)
            .heading(text)
            .code(text)
            .values([(text, 1.0)])
            .folded(text, |html| html.table(&Table::new(1, [text])))
            .graph(&[Node::of_equations(text, &[(text.to_owned(), Vec::new())])])
            .heat_maps(&[(text.to_owned(), matrix.view())], ["t", "s"]);
        let html = page.finish(text, Some(text));
        assert!(!html.contains(text) && html.contains("&lt;script&gt;"));
    }
}
