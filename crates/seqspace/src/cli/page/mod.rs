//! `--out FILE.html`: a command's results and the model behind them, as one page with no script and no link out.

pub mod derivatives;
mod graph;
mod heat;
mod households;
mod markup;
mod settings;

use std::collections::BTreeMap;

pub use markup::Html;

use super::failure::Failure;
use super::job::Job;
use super::report::{Report, Results};
use super::table::Table;
use crate::{Figure, SteadyState, figure::escape_markup};

/// Should some text ever escape as markup, the browser still runs nothing and fetches nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

/// In the order of the page.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    Warnings,
    Responses,
    Results,
    Comparison,
    Welfare,
    Decomposition,
    SteadyState,
    Households,
    Jacobians,
    Hessians,
    Blocks,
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
    /// The steady state under the model's own rules, if the results have another.
    pub under_rule: Option<SteadyState>,
    sections: BTreeMap<Section, Html>,
}

impl Page {
    pub fn section(&mut self, section: Section) -> &mut Html {
        self.sections.entry(section).or_default()
    }

    fn has(&self, section: Section) -> bool {
        self.sections.contains_key(&section)
    }

    /// Draws a command's paths, if it has any. The page's heading stands for the figure's.
    pub fn responses(&mut self, figure: Result<Option<Figure>, Failure>) {
        let Some(figure) = figure.transpose() else { return };
        self.section(Section::Responses).attempt("the plot", |html| {
            figure.map(|figure| _ = html.figure(&Figure { title: String::new(), ..figure }))
        });
    }

    fn finish(&self, job: &Job) -> String {
        let (mut header, mut links, mut body) = (Html::default(), String::new(), String::new());
        let mut letters = self.subject.chars();
        if let Some(first) = letters.next() {
            header.lead(&first.to_uppercase().chain(letters).collect::<String>());
        }
        header.note(job.model.description().unwrap_or_default());
        for (section, html) in &self.sections {
            let (anchor, title) = (section.anchor(), section.title());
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
            title = escape_markup(&job.title),
            style = include_str!("style.css"),
            header = header.as_str(),
        )
    }
}

/// The whole page. A part that cannot be computed says why in its place.
pub fn html(job: &Job, results: &Results, report: &dyn Report) -> String {
    let mut page = Page::default();
    report.fill(&mut page);
    for warning in results.warnings() {
        page.section(Section::Warnings).warning(warning);
    }
    if let Some(steady) = results.steady {
        levels(page.section(Section::SteadyState), job, steady);
        households::add(&mut page, job, steady, results.response);
        derivatives::add(&mut page, job, steady, results.response);
    }
    page.section(Section::Blocks).attempt("the block graph", |html| blocks(html, job));
    settings::add(page.section(Section::Settings), job, results);
    page.finish(job)
}

fn levels(html: &mut Html, job: &Job, steady: &SteadyState) {
    let structure = &job.structure;
    let lists = [
        ("Variables", structure.variables()),
        ("Calibrated parameters", structure.calibrated()),
        ("Given parameters", structure.parameters()),
        ("Residuals of the conditions", structure.conditions()),
    ];
    for (heading, names) in lists {
        let values: Vec<_> =
            names.iter().filter_map(|name| Some((name.as_str(), steady.value(name).ok()?))).collect();
        if !values.is_empty() {
            html.heading(heading).values(values);
        }
    }
}

fn blocks(html: &mut Html, job: &Job) -> Result<(), crate::Error> {
    let nodes = graph::nodes(&job.structure, &job.model.loose_equations()?);
    if nodes.len() > graph::MOST_NODES {
        html.note(&format!("The model has too many blocks to draw: more than {}.", graph::MOST_NODES));
    } else {
        html.note(
            "An arrow leads to each box that reads what another gives. Any on the right point back up. \
             Parameters are left out.",
        )
        .graph(&nodes);
    }
    if !job.structure.blocks().is_empty() {
        let mut table = Table::new(super::check::HEADER.len(), super::check::HEADER);
        job.structure.blocks().iter().for_each(|block| table.push(super::check::row(block, "· ")));
        html.folded("Every block, with all that it reads", |html| html.table(&table));
    }
    Ok(())
}

/// The first `most` of `items`. A note counts the others, and says where to find them.
fn first<T>(html: &mut Html, mut items: Vec<T>, most: usize, what: &str, remedy: &str) -> Vec<T> {
    if items.len() > most {
        html.note(&format!("These are {most} of {} {what}. For the others, use {remedy}.", items.len()));
        items.truncate(most);
    }
    items
}
