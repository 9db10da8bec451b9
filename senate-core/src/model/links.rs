//! The links between nodes.
//!
//! Each link has a row beside the nodes' rows, with its bandwidth in the first column, and a `NodeId` for
//! that row. So a link is owned, priced, voted on and leased by the very code that does so for a node.

use std::sync::Arc;

use super::{LinkId, NodeId};

#[derive(Clone, Copy, Debug)]
pub(crate) struct LinkEntry {
    pub(crate) ends: [NodeId; 2],
    /// In milliseconds.
    pub(crate) latency: f64,
    pub(crate) row: NodeId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    /// In the order of their rows.
    pub(crate) links: Vec<LinkEntry>,
    /// For each node, its neighbours and the links to them.
    pub(crate) adjacent: Vec<Vec<(NodeId, LinkId)>>,
    /// Nodes whose rows come after a link's, since a running senate gained them.
    pub(super) late_nodes: Option<Arc<[NodeId]>>,
}

impl Topology {
    pub(super) fn add(&mut self, entry: LinkEntry) -> LinkId {
        let link = LinkId::new(self.links.len());
        let [a, b] = entry.ends;
        self.links.push(entry);
        let last_end = a.max(b).index();
        if self.adjacent.len() <= last_end {
            self.adjacent.resize_with(last_end + 1, Vec::new);
        }
        self.adjacent[a.index()].push((b, link));
        self.adjacent[b.index()].push((a, link));
        link
    }
}
