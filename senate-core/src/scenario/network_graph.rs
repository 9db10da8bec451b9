//! A graph of nodes and links, and how a scenario's nodes take its vertices.

use std::{fmt::Display, sync::Arc};

use compact_str::{CompactString, format_compact};

use super::{Link, quantities::written};
use crate::{
    graph::{Graph, GraphLink, LinkDefaults},
    model::{Amount, FastMap, check_latency, fold, list_some},
};

/// The links of a network, as a graph file gives them.
#[derive(Clone, Debug)]
#[must_use]
pub struct NetworkGraph {
    pub(crate) graph: Arc<Graph>,
    pub(super) bandwidth: Option<CompactString>,
    pub(super) latency: Option<f64>,
}

/// What a network adds to a scenario.
pub(super) struct JoinedNetwork {
    /// The vertices that match no node. They only pass flows on.
    pub(super) routers: Vec<CompactString>,
    pub(super) links: Vec<Link>,
    /// How the graph was read.
    pub(super) note: String,
    pub(super) warnings: Vec<String>,
}

impl NetworkGraph {
    pub(crate) fn new(graph: Graph) -> Self {
        Self { graph: Arc::new(graph), bandwidth: None, latency: None }
    }

    /// The bandwidth of the links for which the file gives none. Without this they have no limit.
    pub fn bandwidth(self, bandwidth: impl Display) -> Self {
        Self { bandwidth: Some(written(&bandwidth)), ..self }
    }

    /// The latency of the links for which the file gives neither one nor coordinates, in milliseconds.
    /// Without this it is 0.
    pub fn latency(self, latency: f64) -> Self {
        Self { latency: Some(latency), ..self }
    }

    /// Its links between vertices, with the defaults filled in.
    pub(super) fn links(&self) -> Result<Vec<GraphLink>, String> {
        let mut defaults = LinkDefaults::default();
        if let Some(text) = &self.bandwidth {
            let bandwidth = Amount::parse(text).map_err(|why| format!("bandwidth: {why}"))?;
            defaults.bandwidth = Some(bandwidth);
        }
        if let Some(latency) = self.latency {
            let latency = check_latency(latency).map_err(|why| format!("latency: {why}"))?;
            defaults.latency = Some(latency);
        }
        self.graph.links(defaults)
    }

    /// Each vertex's label or, where that does not tell it from the others, the label with its id.
    pub(super) fn names(&self) -> Vec<CompactString> {
        let graph = &self.graph;
        let mut uses = FastMap::<_, u32>::default();
        for vertex in 0..graph.len() {
            *uses.entry(fold(graph.label(vertex))).or_insert(0) += 1;
        }
        let mut names = Vec::new();
        for vertex in 0..graph.len() {
            let label = graph.label(vertex);
            if uses[&fold(label)] == 1 {
                names.push(label.into());
            } else {
                names.push(format_compact!("{label}#{}", graph.id(vertex)));
            }
        }
        names
    }

    /// The vertices' names or their ids, whichever match more of these folded names of nodes.
    fn best_names(&self, nodes: &FastMap<CompactString, u32>) -> Vec<CompactString> {
        let matches = |names: &[CompactString]| {
            names.iter().filter(|name| nodes.contains_key(&fold(name))).count()
        };
        let by_label = self.names();
        let by_id: Vec<_> = (0..self.graph.len()).map(|v| self.graph.id(v).into()).collect();
        if matches(&by_id) > matches(&by_label) { by_id } else { by_label }
    }

    /// Matches its vertices with the nodes of these names.
    pub(super) fn join(&self, nodes: &[&str]) -> Result<JoinedNetwork, String> {
        // The positions of the nodes that no vertex has matched yet, by folded name.
        let mut unmatched = FastMap::default();
        for (position, name) in (0..).zip(nodes) {
            unmatched.insert(fold(name), position);
        }
        let names = self.best_names(&unmatched);
        let mut routers = Vec::new();
        for name in &names {
            if unmatched.remove(&fold(name)).is_none() {
                routers.push(name.clone());
            }
        }
        for (vertex, name) in names.iter().enumerate() {
            let label = self.graph.label(vertex);
            if name.contains('#') && unmatched.contains_key(&fold(label)) {
                return Err(format!(
                    "several vertices are labelled {label:?}; name the node with its id too, as {name:?}"
                ));
            }
        }
        if routers.len() == names.len() {
            let names = list_some(&names);
            return Err(format!("no node is named as a vertex of the graph, which has {names}"));
        }

        let links = self.links()?;
        let mut warnings = self.graph.warnings.clone();
        warn_of_missing_attributes(&links, &mut warnings);
        if !routers.is_empty() {
            let routers = list_some(&routers);
            warnings
                .push(format!("these vertices are not nodes, and only pass flows on: {routers}"));
        }
        if !unmatched.is_empty() {
            let mut keys: Vec<_> = unmatched.keys().cloned().collect();
            keys.sort_unstable();
            let names: Vec<_> = keys.iter().map(|key| nodes[unmatched[key] as usize]).collect();
            warnings.push(format!("these nodes are not in the graph: {}", list_some(&names)));
        }
        let by_name = |link: &GraphLink| Link {
            ends: link.ends.map(|vertex| names[vertex as usize].clone()),
            bandwidth: link.bandwidth.map(|bandwidth| written(&bandwidth)),
            latency: link.latency.unwrap_or(0.0),
        };
        let description = self.graph.describe(links.len());
        Ok(JoinedNetwork {
            routers,
            links: links.iter().map(by_name).collect(),
            note: format!("the network: {description}, which nodes take by name"),
            warnings,
        })
    }
}

fn warn_of_missing_attributes(links: &[GraphLink], warnings: &mut Vec<String>) {
    let without_bandwidth = links.iter().filter(|link| link.bandwidth.is_none()).count();
    let without_latency = links.iter().filter(|link| link.latency.is_none()).count();
    for (count, what) in [
        (without_bandwidth, "no bandwidth, and so no limit"),
        (without_latency, "no latency, and so take 0 ms"),
    ] {
        if count > 0 {
            let all = links.len();
            warnings
                .push(format!("{count} of the graph's {all} links have {what}; give a default"));
        }
    }
}
