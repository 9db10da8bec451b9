//! Edge lists: two vertices a line, and any further columns ignored.

use super::Graph;
use crate::model::fold;

/// The first of these that the line has separates its columns; failing all, spaces do.
const SEPARATORS: [char; 3] = ['\t', ';', ','];

fn columns(line: &str) -> Vec<&str> {
    // Whatever follows a brace is the attributes that NetworkX writes.
    let line = line.split('{').next().unwrap_or("").trim();
    let fields: Vec<_> = match SEPARATORS.into_iter().find(|&separator| line.contains(separator)) {
        Some(separator) => line.split(separator).collect(),
        None => line.split_whitespace().collect(),
    };
    let fields = fields.into_iter().map(|field| field.trim().trim_matches('"').trim());
    fields.skip_while(|field| field.is_empty()).take(2).filter(|field| !field.is_empty()).collect()
}

fn is_header(line: &str) -> bool {
    let names: Vec<_> = columns(line).into_iter().map(fold).collect();
    [["source", "target"], ["from", "to"], ["src", "dst"]].iter().any(|header| names == header)
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let mut graph = Graph::default();
    // A title may stand above a header.
    let body = text.lines().take(10).position(is_header).map_or(0, |header| header + 1);
    for (number, line) in text.lines().enumerate().skip(body) {
        if line.trim_start().starts_with(['#', '%']) {
            continue;
        }
        let at_line = |why| format!("line {}: {why}", number + 1);
        let mut vertex =
            |id: &&str| graph.find(&fold(id)).map_or_else(|| graph.add_vertex(&fold(id), id), Ok);
        match columns(line)
            .iter()
            .map(&mut vertex)
            .collect::<Result<Vec<_>, _>>()
            .map_err(at_line)?[..]
        {
            [a, b] => graph.edges.push((a, b)),
            [_] => {
                return Err(at_line(format!(
                    "expected two vertices, found {:?}",
                    line.trim().chars().take(60).collect::<String>()
                )));
            }
            _ => {}
        }
        Graph::check_edge_count(graph.edges.len()).map_err(at_line)?;
    }
    Ok(graph)
}
