//! What an HTML page holds besides a command's own sections: the model behind its results.

mod blocks;
pub mod derivatives;
mod households;
mod settings;

use seqspace_report::page::{Html, Page, Section};

use super::shared::report::{Findings, Report};

/// The whole page. A part that cannot be computed says why in its place.
pub fn html(report: &dyn Report) -> String {
    let findings = report.findings();
    let job = &findings.job;
    let mut page = Page::default();
    report.fill(&mut page);
    for warning in &findings.warnings {
        page.section(Section::Warnings).warning(warning);
    }
    levels(page.section(Section::SteadyState), findings);
    households::add(&mut page, findings);
    derivatives::add(&mut page, findings, report.under_rule());
    page.section(Section::Blocks).attempt("the block graph", |html| blocks::add(html, job));
    settings::add(page.section(Section::Settings), findings);
    page.finish(&job.title, job.model.description())
}

fn levels(html: &mut Html, findings: &Findings) {
    let structure = &findings.job.structure;
    let lists = [
        ("Variables", structure.variables()),
        ("Calibrated parameters", structure.calibrated()),
        ("Given parameters", structure.parameters()),
        ("Residuals of the conditions", structure.conditions()),
    ];
    for (heading, names) in lists {
        let values: Vec<_> = names
            .iter()
            .filter_map(|name| Some((name.as_str(), findings.steady.value(name).ok()?)))
            .collect();
        if !values.is_empty() {
            html.heading(heading).values(values);
        }
    }
}
