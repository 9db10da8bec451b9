//! Graph files: GraphML, GML and edge lists.

mod edge_list;
mod gml;
mod graphml;

use std::path::Path;

use super::read_text;
use crate::{
    graph::{Graph, Overlay},
    model::ScenarioError,
    scenario::NetworkGraph,
};

impl Overlay {
    /// A graph in GraphML, GML or an edge list.
    ///
    /// Orchestrators take its vertices in order, or by name if the vertex ids are exactly their
    /// names. Spare vertices merge into the nearest one that is taken; spare orchestrators link
    /// to the vertices in turn.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self::of_file(name, read(path)?))
    }
}

impl NetworkGraph {
    /// A graph in GraphML, GML or an edge list.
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

fn parse(text: &str) -> Result<Graph, String> {
    let graph = if text.trim_start().starts_with('<') {
        graphml::parse(text)?
    } else if gml::is_gml(text) {
        gml::parse(text)?
    } else {
        edge_list::parse(text)?
    };
    if graph.len() == 0 { Err("the graph has no vertices".into()) } else { Ok(graph) }
}
