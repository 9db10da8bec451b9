//! Reads a graph file in whichever format it has.

use std::path::Path;

use super::{
    brite, edge_list, gml, graphml,
    unsupported::{FORMATS, unsupported_format},
};
use crate::{
    format::text::read_text,
    graph::{Graph, LinkDefaults, Overlay},
    model::ScenarioError,
    scenario::NetworkGraph,
};

impl Overlay {
    /// A graph in GraphML, GML or BRITE, or as an edge list, an adjacency list or a matrix.
    ///
    /// Orchestrators take its vertices in order, or by name if their ids or labels are exactly the
    /// orchestrators' names. Spare vertices merge into the nearest one that is taken; spare orchestrators link
    /// to the vertices in turn.
    ///
    /// # Errors
    ///
    /// It fails if the file cannot be read, is in none of these formats, or has no vertices.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        read_overlay(path.as_ref())
    }
}

impl NetworkGraph {
    /// A graph in GraphML, GML or BRITE, or as an edge list, an adjacency list or a matrix.
    ///
    /// An edge's bandwidth is its `bandwidth`, `bw`, `capacity` or `LinkSpeedRaw`. Its latency is its `latency`
    /// or `delay` in milliseconds, or else follows from its ends' `latitude` and `longitude`.
    ///
    /// # Errors
    ///
    /// It fails if the file cannot be read, is in none of these formats, has no vertices, or has a bandwidth,
    /// a latency or a coordinate that cannot be used.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        read_network(path.as_ref())
    }
}

fn read_overlay(path: &Path) -> Result<Overlay, ScenarioError> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Overlay::of_file(name, read(path)?))
}

fn read_network(path: &Path) -> Result<NetworkGraph, ScenarioError> {
    let graph = read(path)?;
    // The attributes are checked now, while an error can still name the file.
    graph.links(LinkDefaults::default()).map_err(|why| ScenarioError::new(why).in_file(path))?;
    Ok(NetworkGraph::new(graph))
}

fn read(path: &Path) -> Result<Graph, ScenarioError> {
    parse(&read_text(path)?).map_err(|why| ScenarioError::malformed(why).in_file(path))
}

fn parse(text: &str) -> Result<Graph, String> {
    let graph = if text.trim_start().starts_with('<') {
        graphml::parse(text)?
    } else if gml::is_gml(text) {
        gml::parse(text)?
    } else if text.trim_start().starts_with("Topology:") {
        brite::parse(text)?
    } else if let Some(format) = unsupported_format(text) {
        return Err(format!("it looks like {format}; {FORMATS}"));
    } else {
        edge_list::parse(text).map_err(|why| format!("{why}; {FORMATS}"))?
    };
    if graph.len() == 0 { Err("the graph has no vertices".into()) } else { Ok(graph) }
}
