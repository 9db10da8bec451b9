//! The output of the BRITE topology generator: a section of nodes, and one of edges.

use crate::graph::{Attribute, Graph};

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let (mut graph, mut edges, mut section) = (Graph::default(), Vec::new(), "");
    graph.format = "BRITE";
    for (number, line) in (1..).zip(text.lines()) {
        let at_line = |why| format!("line {number}: {why}");
        match (section, &line.split_whitespace().collect::<Vec<_>>()[..]) {
            (_, &[heading, ..])
                if heading.starts_with("Nodes:") || heading.starts_with("Edges:") =>
            {
                section = &heading[..5]
            }
            ("", _) | (_, []) => {}
            ("Nodes", &[id, ..]) => _ = graph.add_vertex(id, "").map_err(at_line)?,
            (_, &[_, from, to, _, delay, bandwidth, ..]) => {
                Graph::check_edge_count(edges.len()).map_err(at_line)?;
                // It writes -1 for a delay that it has not worked out.
                graph.set(
                    Attribute::Latency,
                    edges.len(),
                    if delay.starts_with('-') { "" } else { delay },
                );
                graph.set(Attribute::Bandwidth, edges.len(), bandwidth);
                edges.push([from.into(), to.into()]);
            }
            _ => {
                return Err(at_line(
                    "an edge needs an id, two ends, a length, a delay and a bandwidth".into(),
                ));
            }
        }
    }
    let heading = text.trim_start().lines().next().unwrap_or("");
    let stated: Vec<usize> =
        heading.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect();
    if stated != [graph.len(), edges.len()] {
        return Err(format!(
            "it has {} nodes and {} edges, which is not what its first line says",
            graph.len(),
            edges.len()
        ));
    }
    graph.with_edges(&edges)
}
