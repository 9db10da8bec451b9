//! A graph as a file gives it.

use compact_str::CompactString;

use super::Attribute;
use crate::model::{FastMap, MAX_TENANTS, composed};

const MAX_EDGES: usize = 50_000_000;

#[derive(Debug, Default)]
pub(crate) struct Graph {
    ids: Vec<CompactString>,
    /// Labels may repeat, or be empty.
    labels: Vec<CompactString>,
    index: FastMap<CompactString, u32>,
    /// What its file turned out to be, and what the user should know of that.
    pub(crate) format: &'static str,
    pub(crate) warnings: Vec<String>,
    /// These include repeats and self-loops.
    pub(crate) edges: Vec<(u32, u32)>,
    /// Whether an edge and its reverse are one link's two directions, rather than two links.
    pub(crate) is_directed: bool,
    /// For each attribute, its text on each edge or vertex, or an empty one. A text is checked only when
    /// it is needed.
    attributes: [Vec<CompactString>; Attribute::COUNT],
}

impl Graph {
    pub(crate) fn new(format: &'static str, is_directed: bool) -> Self {
        Self { format, is_directed, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.ids.len()
    }

    pub(crate) fn id(&self, vertex: usize) -> &str {
        &self.ids[vertex]
    }

    pub(crate) fn label(&self, vertex: usize) -> &str {
        if self.labels[vertex].is_empty() { &self.ids[vertex] } else { &self.labels[vertex] }
    }

    pub(crate) fn find(&self, id: &str) -> Option<u32> {
        self.index.get(&composed(id.trim())).copied()
    }

    pub(crate) fn add_vertex(&mut self, id: &str, label: &str) -> Result<u32, String> {
        let id = composed(id.trim());
        let vertex = self.len() as u32;
        if self.len() == MAX_TENANTS {
            return Err(format!("the graph is over the limit of {MAX_TENANTS} vertices"));
        }
        if self.index.insert(id.clone(), vertex).is_some() {
            return Err(format!("vertex id {id:?} is repeated"));
        }
        self.ids.push(id);
        self.labels.push(composed(label.trim()));
        Ok(vertex)
    }

    /// Fails once `count` edges are read.
    pub(crate) fn check_edge_count(count: usize) -> Result<(), String> {
        if count < MAX_EDGES {
            Ok(())
        } else {
            Err(format!("the graph is over the limit of {MAX_EDGES} edges"))
        }
    }

    /// Adds edges between vertices that the file must have declared.
    pub(crate) fn with_edges(mut self, edges: &[[CompactString; 2]]) -> Result<Self, String> {
        let vertex = |id: &str| {
            self.find(id).ok_or_else(|| format!("an edge names the unknown vertex {id:?}"))
        };
        let mut resolved = Vec::with_capacity(edges.len());
        for [a, b] in edges {
            resolved.push((vertex(a)?, vertex(b)?));
        }
        self.edges = resolved;
        Ok(self)
    }

    /// `position` is that of an edge or a vertex, as the attribute needs. A blank value is ignored.
    pub(crate) fn set(&mut self, attribute: Attribute, position: usize, value: &str) {
        let value = value.trim();
        if value.is_empty() {
            return;
        }
        let values = &mut self.attributes[attribute as usize];
        if values.len() <= position {
            values.resize(position + 1, CompactString::default());
        }
        values[position] = value.into();
    }

    pub(crate) fn attribute(&self, attribute: Attribute, position: usize) -> Option<&str> {
        let value = self.attributes[attribute as usize].get(position)?;
        (!value.is_empty()).then_some(value.as_str())
    }

    /// `links` leaves out repeats and self-loops.
    pub(crate) fn describe(&self, links: usize) -> String {
        let format = if self.format.is_empty() { "a generated graph" } else { self.format };
        format!("{format} with {} vertices and {links} links", self.len())
    }
}
