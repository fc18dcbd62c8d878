//! A page's block graph.

use std::collections::HashSet;

use seqspace_report::page::{Html, Node};
use seqspace_report::table::Table;

use crate::Error;
use crate::commands::shared::job::Job;
use crate::commands::shared::tables::{BLOCK_HEADER, block_rows};

pub(super) fn add(html: &mut Html, job: &Job) -> Result<(), Error> {
    html.graph(&nodes(job)?);
    if !job.structure.blocks().is_empty() {
        let table = Table::new(BLOCK_HEADER.len(), BLOCK_HEADER).with_rows(block_rows(&job.structure, "· "));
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
