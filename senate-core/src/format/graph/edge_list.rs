//! Edge lists: two vertices a line, first or under a header. Other columns count only if the header names
//! them as attributes.

use crate::{
    graph::{Attribute, Graph},
    model::fold,
};

/// The first of these that the line has separates its columns; failing all, spaces do.
const SEPARATORS: [char; 3] = ['\t', ';', ','];

fn columns(line: &str) -> Vec<&str> {
    // Whatever follows a brace is the attributes that NetworkX writes.
    let line = line.split('{').next().unwrap_or("").trim();
    let fields: Vec<_> = match SEPARATORS.into_iter().find(|&separator| line.contains(separator)) {
        Some(separator) => {
            let mut is_quoted = false;
            line.split(|next| {
                is_quoted ^= next == '"';
                next == separator && !is_quoted
            })
            .collect()
        }
        None => line.split_whitespace().collect(),
    };
    fields.into_iter().map(|field| field.trim().trim_matches('"').trim()).collect()
}

/// As in `a b {'latency': 2.5}`.
fn in_braces(line: &str) -> impl Iterator<Item = (&str, &str)> {
    let pairs = line
        .split_once('{')
        .into_iter()
        .flat_map(|(_, rest)| rest.split(','))
        .filter_map(|pair| pair.split_once(':'));
    pairs.map(|pair| {
        <[&str; 2]>::from(pair)
            .map(|text| text.trim_matches(|c: char| c.is_whitespace() || "'\"}".contains(c)))
            .into()
    })
}

/// The columns of an edge's two ends, if the line is a header.
fn header(line: &str) -> Option<[usize; 2]> {
    let names: Vec<_> = columns(line).into_iter().map(fold).collect();
    let column = |wanted: &str| names.iter().position(|name| name == wanted);
    [["source", "target"], ["from", "to"], ["src", "dst"]]
        .into_iter()
        .find_map(|[a, b]| Some([column(a)?, column(b)?]))
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let is_comment = |line: &str| line.trim_start().starts_with(['#', '%']);
    let lines = || (1..).zip(text.lines()).filter(|(_, line)| !is_comment(line));
    // A title may stand above a header.
    let found = lines().take(10).find_map(|(number, line)| Some((number, header(line)?)));
    let names =
        found.and_then(|(number, _)| text.lines().nth(number - 1)).map_or(Vec::new(), columns);
    let mut graph = Graph::default();
    graph.is_directed = true;
    for (number, line) in
        lines().filter(|(number, _)| found.is_none_or(|(header, _)| *number > header))
    {
        let fields = columns(line);
        let Some(first) = fields.iter().position(|field| !field.is_empty()) else { continue };
        let ends = found.map_or([first, first + 1], |(_, ends)| ends);
        let mut vertex = |column: usize| {
            let id = fields.get(column).filter(|id| !id.is_empty()).ok_or_else(|| {
                format!(
                    "expected two vertices, found {:?}",
                    line.trim().chars().take(60).collect::<String>()
                )
            })?;
            graph.find(&fold(id)).map_or_else(|| graph.add_vertex(&fold(id), id), Ok)
        };
        let at_line = |why| format!("line {number}: {why}");
        let edge = (vertex(ends[0]).map_err(at_line)?, vertex(ends[1]).map_err(at_line)?);
        Graph::check_edge_count(graph.edges.len()).map_err(at_line)?;
        // With more fields than names, as from a comma in a number, no value can be trusted. The whole line
        // stands for each, and is refused if it is ever needed.
        let is_ragged = fields.iter().skip(names.len()).any(|field| !field.is_empty());
        let values = fields.into_iter().map(|field| if is_ragged { line } else { field });
        for (name, value) in names.iter().copied().zip(values).chain(in_braces(line)) {
            Attribute::of_edge(name)
                .into_iter()
                .for_each(|it| graph.set(it, graph.edges.len(), value));
        }
        graph.edges.push(edge);
    }
    Ok(graph)
}
