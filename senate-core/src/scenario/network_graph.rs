//! A graph of nodes and links, and how a scenario's nodes take its vertices.

use std::{collections::BTreeMap, fmt::Display, sync::Arc};

use compact_str::{CompactString, ToCompactString, format_compact};

use super::{Link, ScenarioBuilder};
use crate::{
    graph::{Graph, Span},
    model::{Amount, check_latency, fold, list_some},
};

/// The links of a network, as a graph file gives them.
#[derive(Clone, Debug)]
#[must_use]
pub struct NetworkGraph {
    pub(crate) graph: Arc<Graph>,
    pub(super) bandwidth: Option<CompactString>,
    pub(super) latency: Option<f64>,
}

impl NetworkGraph {
    pub(crate) fn new(graph: Graph) -> Self {
        Self { graph: Arc::new(graph), bandwidth: None, latency: None }
    }

    /// The bandwidth of the links for which the file gives none. Without this they have no limit.
    pub fn bandwidth(self, bandwidth: impl Display) -> Self {
        Self { bandwidth: Some(bandwidth.to_compact_string()), ..self }
    }

    /// The latency of the links for which the file gives neither one nor coordinates, in milliseconds.
    /// Without this it is 0.
    pub fn latency(self, latency: f64) -> Self {
        Self { latency: Some(latency), ..self }
    }

    /// Its links between vertices, with the defaults filled in, and what the user should know of those.
    pub(super) fn spans(&self) -> Result<(Vec<Span>, Vec<String>), String> {
        let bandwidth = self
            .bandwidth
            .as_deref()
            .map(Amount::parse)
            .transpose()
            .map_err(|why| format!("bandwidth: {why}"))?;
        let latency =
            self.latency.map(check_latency).transpose().map_err(|why| format!("latency: {why}"))?;
        let (spans, mut warnings) =
            (self.graph.spans(bandwidth, latency)?, self.graph.warnings.clone());
        let lacking = |lacks: fn(&&Span) -> bool| spans.iter().filter(lacks).count();
        for (count, what) in [
            (lacking(|span| span.bandwidth.is_none()), "no bandwidth, and so no limit"),
            (lacking(|span| span.latency.is_none()), "no latency, and so take 0 ms"),
        ] {
            warnings.extend((count > 0).then(|| {
                format!("{count} of the graph's {} links have {what}; give a default", spans.len())
            }));
        }
        Ok((spans, warnings))
    }

    /// Each vertex's label or, where that does not tell it from the others, the label with its id.
    pub(super) fn names(&self) -> Vec<CompactString> {
        let (graph, mut uses) = (&self.graph, BTreeMap::<_, usize>::new());
        (0..graph.len())
            .for_each(|vertex| *uses.entry(fold(graph.label(vertex))).or_default() += 1);
        let name = |vertex| match graph.label(vertex) {
            label if uses[&fold(label)] == 1 => label.into(),
            label => format_compact!("{label}#{}", graph.id(vertex)),
        };
        (0..graph.len()).map(name).collect()
    }

    /// Adds its links to the builder, and a node of no capacity for each vertex that has none. It gives a
    /// note on what was read, and warnings.
    pub(super) fn join(
        &self,
        builder: &mut ScenarioBuilder,
    ) -> Result<(String, Vec<String>), String> {
        let given =
            builder.nodes.iter().map(|(name, _)| name.as_str()).chain(builder.added_nodes());
        let (mut nodes, graph): (BTreeMap<_, _>, _) =
            (given.map(|name| (fold(name), name.to_owned())).collect(), &self.graph);
        let matches = |names: &[CompactString]| {
            names.iter().filter(|name| nodes.contains_key(&fold(name))).count()
        };
        let (by_label, by_id): (_, Vec<_>) =
            (self.names(), (0..graph.len()).map(|it| graph.id(it).into()).collect());
        let names = if matches(&by_id) > matches(&by_label) { by_id } else { by_label };
        let routers: Vec<_> =
            names.iter().filter(|name| nodes.remove(&fold(name)).is_none()).cloned().collect();
        let is_meant = |vertex: &usize| {
            names[*vertex].contains('#') && nodes.contains_key(&fold(graph.label(*vertex)))
        };
        if let Some(vertex) = (0..graph.len()).find(is_meant) {
            return Err(format!(
                "several vertices are labelled {:?}; name the node with its id too, as {:?}",
                graph.label(vertex),
                names[vertex]
            ));
        }
        if routers.len() == names.len() {
            return Err(format!(
                "no node is named as a vertex of the graph, which has {}",
                list_some(&names)
            ));
        }
        let (spans, mut warnings) = self.spans()?;
        for (what, names) in [
            (
                "these vertices are not nodes, and only pass flows on",
                routers.iter().map(CompactString::as_str).collect::<Vec<_>>(),
            ),
            ("these nodes are not in the graph", nodes.values().map(String::as_str).collect()),
        ] {
            warnings.extend((!names.is_empty()).then(|| format!("{what}: {}", list_some(&names))));
        }
        builder.nodes.extend(routers.into_iter().map(|name| (name, Vec::new())));
        builder.links.extend(spans.iter().map(|span| Link {
            ends: span.ends.map(|vertex| names[vertex as usize].clone()),
            bandwidth: span.bandwidth.map(|it| it.to_compact_string()),
            latency: span.latency.unwrap_or(0.0),
        }));
        Ok((
            format!("the network: {}, which nodes take by name", graph.describe(spans.len())),
            warnings,
        ))
    }
}
