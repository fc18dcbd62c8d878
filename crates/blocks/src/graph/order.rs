//! Who reads whom: sorting, cycles and reachability, on lists of what each node reads.

use std::collections::{HashMap, VecDeque};

use petgraph::algo::{kosaraju_scc, maximum_matching};
use petgraph::graph::{DiGraph, NodeIndex, UnGraph};

/// For each node, the nodes that it reads.
pub type Reads = Vec<Vec<usize>>;

/// The groups of nodes that read each other, each after all those that it reads.
pub(crate) fn components(reads: &Reads) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in reads {
        graph.add_node(());
    }
    for (node, read) in reads.iter().enumerate() {
        graph.extend_with_edges(read.iter().map(|&other| (NodeIndex::new(node), NodeIndex::new(other))));
    }
    let sorted = |group: Vec<NodeIndex>| {
        let mut group: Vec<usize> = group.into_iter().map(NodeIndex::index).collect();
        group.sort_unstable();
        group
    };
    kosaraju_scc(&graph).into_iter().map(sorted).collect()
}

/// All nodes, each after those that it reads; or else a cycle, with its first node repeated at the end.
pub(crate) fn sort(reads: &Reads) -> Result<Vec<usize>, Vec<usize>> {
    let single = |group: Vec<usize>| match group[..] {
        [node] if !reads[node].contains(&node) => Ok(node),
        _ => Err(shortest_cycle(reads, group[0])),
    };
    components(reads).into_iter().map(single).collect()
}

fn shortest_cycle(reads: &Reads, start: usize) -> Vec<usize> {
    let mut reader = HashMap::new();
    let mut pending = VecDeque::from([start]);
    while let Some(node) = pending.pop_front() {
        for &next in &reads[node] {
            reader.entry(next).or_insert_with(|| {
                pending.push_back(next);
                node
            });
        }
    }
    let mut cycle = vec![start, reader[&start]];
    while let Some(&node) = cycle.last().filter(|&&node| node != start) {
        cycle.push(reader[&node]);
    }
    cycle.reverse();
    cycle
}

/// Marks `roots` and all that they read, directly or not. Only nodes that are `open` are looked into.
pub fn upstream(
    reads: &Reads,
    roots: impl IntoIterator<Item = usize>,
    open: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let mut seen = vec![false; reads.len()];
    let mut pending: Vec<usize> = roots.into_iter().collect();
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut seen[node], true) && open(node) {
            pending.extend(&reads[node]);
        }
    }
    seen
}

/// The positions that are marked.
pub fn marked(marks: &[bool]) -> impl Iterator<Item = usize> {
    (0..marks.len()).filter(|&node| marks[node])
}

/// The bipartite graph of unknowns, numbered first, and the equations that read them.
pub(crate) fn edges(incidence: &Reads) -> impl Iterator<Item = (usize, usize)> {
    let count = incidence.len();
    incidence
        .iter()
        .enumerate()
        .flat_map(move |(equation, read)| read.iter().map(move |&unknown| (unknown, count + equation)))
}

/// Each node's partner in a largest matching of that graph.
pub(crate) fn partners(incidence: &Reads) -> Vec<Option<usize>> {
    let mut graph = UnGraph::<(), ()>::default();
    let nodes: Vec<NodeIndex> = (0..2 * incidence.len()).map(|_| graph.add_node(())).collect();
    graph.extend_with_edges(edges(incidence).map(|(unknown, equation)| (nodes[unknown], nodes[equation])));
    let matching = maximum_matching(&graph);
    nodes.into_iter().map(|node| matching.mate(node).map(NodeIndex::index)).collect()
}

/// The equation that each unknown is matched to, if all are.
pub(crate) fn equation_of_each(partners: &[Option<usize>]) -> Option<Vec<usize>> {
    let count = partners.len() / 2;
    partners[..count].iter().map(|partner| Some((*partner)? - count)).collect()
}
