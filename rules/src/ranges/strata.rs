//! Solves a large graph in strata, each after those that it depends on.
//!
//! In one fixpoint, a value grows again whenever a longer path delivers, and the relations outgrow the caches.

use super::rules::{self, Graph, Node};
use crate::range::{OFFSET_BITS, Range};
use colorstack_facts::Program;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

/// A stratum ends once it has this many nodes, but never inside a cycle.
const STRATUM_NODES: usize = 160;

/// A node that gets no range can take no value.
pub fn solve(program: &Program, graph: Graph) -> FxHashMap<Node, Range> {
    let (stratum_of, count) = stratify(&graph);
    let mut strata: Vec<Graph> = std::iter::repeat_with(Graph::default).take(count).collect();
    graph.includes.into_iter().for_each(|it| strata[stratum_of[&it.0]].includes.push(it));
    graph.widens.into_iter().for_each(|it| strata[stratum_of[&it.0]].widens.push(it));
    graph.unary.into_iter().for_each(|it| strata[stratum_of[&it.0]].unary.push(it));
    graph.binary.into_iter().for_each(|it| strata[stratum_of[&it.0]].binary.push(it));

    let mut ranges: FxHashMap<_, _> = graph.given.into_iter().map(|(node, _, range)| (node, range)).collect();
    for mut stratum in strata {
        let mut sources: Vec<_> = dependencies(&stratum).map(|(_, source)| source).collect();
        sources.sort_unstable();
        sources.dedup();
        // A given range is never joined, so its width does not matter.
        stratum.given = sources.into_iter().filter_map(|it| Some((it, OFFSET_BITS, *ranges.get(&it)?))).collect();
        ranges.extend(rules::solve(program, stratum));
    }
    ranges
}

/// Each computed node's stratum, and the number of strata.
fn stratify(graph: &Graph) -> (FxHashMap<Node, usize>, usize) {
    let (mut depends, mut indices) = (DiGraph::<Node, ()>::new(), FxHashMap::default());
    for (node, _) in dependencies(graph) {
        indices.entry(node).or_insert_with(|| depends.add_node(node));
    }
    depends.extend_with_edges(
        dependencies(graph).filter_map(|(node, source)| Some((indices[&node], *indices.get(&source)?))),
    );
    let (mut stratum_of, mut count, mut room) = (FxHashMap::default(), 0, 0);
    // Sources come before their users.
    for cycle in petgraph::algo::kosaraju_scc(&depends) {
        if room == 0 {
            (count, room) = (count + 1, STRATUM_NODES);
        }
        room = usize::saturating_sub(room, cycle.len());
        stratum_of.extend(cycle.into_iter().map(|member| (depends[member], count - 1)));
    }
    (stratum_of, count)
}

fn dependencies(graph: &Graph) -> impl Iterator<Item = (Node, Node)> {
    let merges = graph.includes.iter().map(|it| (it.0, it.2)).chain(graph.widens.iter().map(|it| (it.0, it.3)));
    let binary = graph.binary.iter().flat_map(|it| [(it.0, it.3), (it.0, it.4)]);
    merges.chain(graph.unary.iter().map(|it| (it.0, it.3))).chain(binary)
}
