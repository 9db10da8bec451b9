//! The output of the BRITE topology generator: a section of nodes, and one of edges.

use compact_str::CompactString;

use crate::graph::{Attribute, Graph};

#[derive(Clone, Copy)]
enum BriteSection {
    Preamble,
    Nodes,
    Edges,
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let mut graph = Graph::new("BRITE", false);
    let mut edges = Vec::new();
    let mut section = BriteSection::Preamble;
    for (number, line) in (1..).zip(text.lines()) {
        let at_line = |why| format!("line {number}: {why}");
        let words: Vec<_> = line.split_whitespace().collect();
        let Some(first_word) = words.first() else { continue };
        match section {
            _ if first_word.starts_with("Nodes:") => section = BriteSection::Nodes,
            _ if first_word.starts_with("Edges:") => section = BriteSection::Edges,
            BriteSection::Preamble => {}
            BriteSection::Nodes => {
                graph.add_vertex(first_word, "").map_err(at_line)?;
            }
            BriteSection::Edges => add_edge(&words, &mut graph, &mut edges).map_err(at_line)?,
        }
    }
    if stated_counts(text) != [graph.len(), edges.len()] {
        return Err(format!(
            "it has {} nodes and {} edges, which is not what its first line says",
            graph.len(),
            edges.len()
        ));
    }
    graph.with_edges(&edges)
}

fn add_edge(
    words: &[&str],
    graph: &mut Graph,
    edges: &mut Vec<[CompactString; 2]>,
) -> Result<(), String> {
    let &[_id, from, to, _length, delay, bandwidth, ..] = words else {
        return Err("an edge needs an id, two ends, a length, a delay and a bandwidth".into());
    };
    Graph::check_edge_count(edges.len())?;
    // BRITE writes -1 for a delay that it has not worked out.
    if !delay.starts_with('-') {
        graph.set(Attribute::Latency, edges.len(), delay);
    }
    graph.set(Attribute::Bandwidth, edges.len(), bandwidth);
    edges.push([from.into(), to.into()]);
    Ok(())
}

/// The numbers in the first line, as in `Topology: ( 10 Nodes, 16 Edges )`.
fn stated_counts(text: &str) -> Vec<usize> {
    let first_line = text.trim_start().lines().next().unwrap_or("");
    let digits = first_line.split(|c: char| !c.is_ascii_digit());
    digits.filter_map(|digits| digits.parse().ok()).collect()
}
