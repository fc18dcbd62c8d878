//! `--out FILE.html`: a command's results and the model behind them, as one page with no script and no link out.

pub mod derivatives;
mod households;
mod settings;

use std::collections::HashSet;

use seqspace_report::page::Node;
pub use seqspace_report::page::{Html, Page, Section};

use super::job::Job;
use super::report::{Report, Results};
use super::table::Table;
use crate::{Error, SteadyState};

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
        derivatives::add(&mut page, job, steady, report.under_rule(), results.response);
    }
    page.section(Section::Blocks).attempt("the block graph", |html| blocks(html, job));
    settings::add(page.section(Section::Settings), job, results);
    page.finish(&job.title, job.model.description())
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

fn blocks(html: &mut Html, job: &Job) -> Result<(), Error> {
    html.graph(&nodes(job)?);
    if !job.structure.blocks().is_empty() {
        let mut table = Table::new(super::check::HEADER.len(), super::check::HEADER);
        job.structure.blocks().iter().for_each(|block| table.push(super::check::row(block, "· ")));
        html.folded("Every block, with all that it reads", |html| html.table(&table));
    }
    Ok(())
}

/// The model's outermost blocks, between its own unknowns and conditions. Parameters are left out.
fn nodes(job: &Job) -> Result<Vec<Node>, Error> {
    let structure = &job.structure;
    let blocks = structure.blocks().iter().filter(|block| block.depth() == 0);
    let in_blocks: HashSet<&String> = blocks.clone().flat_map(|block| block.outputs()).collect();
    let unknowns = structure.unknowns().iter().filter(|name| !in_blocks.contains(name));
    let unknowns: Vec<_> = unknowns.map(|name| (name.clone(), Vec::new())).collect();

    let mut nodes = vec![Node::of_equations("unknowns", &unknowns)];
    nodes.extend(blocks.map(|block| Node {
        name: block.name().to_owned(),
        kind: block.kind().to_string(),
        reads: block.inputs().to_vec(),
        gives: block.outputs().to_vec(),
    }));
    nodes.push(Node::of_equations("conditions", &job.model.loose_equations()?));
    nodes.retain(|node| !node.gives.is_empty());
    let parameters: HashSet<_> = structure.parameters().iter().chain(structure.calibrated()).collect();
    for node in &mut nodes {
        node.reads.retain(|name| !parameters.contains(name));
    }
    Ok(nodes)
}
