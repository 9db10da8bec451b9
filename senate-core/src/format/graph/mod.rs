//! Graph files. The content tells the format.

mod brite;
mod cells;
mod edge_list;
mod gml;
mod graphml;
mod shapes;

use std::path::Path;

use super::read_text;
use crate::{
    graph::{Graph, Overlay},
    model::ScenarioError,
    scenario::NetworkGraph,
};

impl Overlay {
    /// A graph in GraphML, GML or BRITE, or as an edge list, an adjacency list or a matrix.
    ///
    /// Orchestrators take its vertices in order, or by name if their ids or labels are exactly the
    /// orchestrators' names. Spare vertices merge into the nearest one that is taken; spare orchestrators link
    /// to the vertices in turn.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self::of_file(name, read(path)?))
    }
}

impl NetworkGraph {
    /// A graph in GraphML, GML or BRITE, or as an edge list, an adjacency list or a matrix.
    ///
    /// An edge's bandwidth is its `bandwidth`, `bw`, `capacity` or `LinkSpeedRaw`. Its latency is its `latency`
    /// or `delay` in milliseconds, or else follows from its ends' `latitude` and `longitude`.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let graph = read(path.as_ref())?;
        graph.spans(None, None).map_err(|why| ScenarioError::new(why).in_file(path.as_ref()))?;
        Ok(Self::new(graph))
    }
}

fn read(path: &Path) -> Result<Graph, ScenarioError> {
    parse(&read_text(path)?).map_err(|why| ScenarioError::new(why).in_file(path))
}

const FORMATS: &str = "the formats that can be read are GraphML, GML, BRITE, edge lists, adjacency lists and adjacency matrices";

fn parse(text: &str) -> Result<Graph, String> {
    let graph = if text.trim_start().starts_with('<') {
        graphml::parse(text)?
    } else if gml::is_gml(text) {
        gml::parse(text)?
    } else if text.trim_start().starts_with("Topology:") {
        brite::parse(text)?
    } else if let Some(format) = other_format(text) {
        return Err(format!("it looks like {format}; {FORMATS}"));
    } else {
        edge_list::parse(text).map_err(|why| format!("{why}; {FORMATS}"))?
    };
    if graph.len() == 0 { Err("the graph has no vertices".into()) } else { Ok(graph) }
}

/// A format whose lines could pass for those of an edge list.
fn other_format(text: &str) -> Option<&'static str> {
    let is_comment =
        |line: &&str| line.is_empty() || line.starts_with(['#', '%']) || line.starts_with("//");
    let lines = || text.lines().map(str::trim).skip_while(is_comment);
    let first = lines().next()?.to_lowercase();
    let words: Vec<_> = first.split([' ', '\t', '{']).collect();
    let is_problem = |line: &str| {
        matches!(
            line.split_whitespace().collect::<Vec<_>>()[..],
            ["p", "edge" | "col" | "sp" | "max" | "min" | "tw", _, _]
        )
    };
    let has_body = || {
        lines().any(|line| line.ends_with('}') && !line.contains('{'))
            || lines().count() == 1 && first.ends_with('}')
    };
    let is_node_list = || {
        lines()
            .take_while(|line| *line != "#")
            .zip(1..)
            .all(|(line, id)| line.split_whitespace().next() == Some(&id.to_string()))
    };
    let formats = [
        (text.contains('\0'), "a binary file"),
        (first.starts_with(['{', '[']), "JSON"),
        (matches!(words[0], "graph" | "digraph" | "strict") && has_body(), "Graphviz's DOT"),
        (first.starts_with('*'), "a Pajek file"),
        (
            lines().find(|line| !line.starts_with("c ") && *line != "c").is_some_and(is_problem),
            "a DIMACS file",
        ),
        (lines().any(|line| line == "#") && is_node_list(), "the Trivial Graph Format"),
        (first.starts_with("leda.graph"), "a LEDA file"),
    ];
    formats.into_iter().find(|(is_it, _)| *is_it).map(|(_, name)| name)
}
