//! The links between nodes.
//!
//! Each has a row beside the nodes', with its bandwidth in the first column, and a `NodeId` for that
//! row. So it is owned, priced, voted on and leased by the very code that does so for a node.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Amount, Amounts, Catalog, LinkId, NodeId};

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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkEdit {
    pub(crate) ends: [NodeId; 2],
    pub(crate) bandwidth: Amount,
    pub(crate) latency: f64,
}

impl Catalog {
    /// Every link, including those that are down.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkId> + use<> {
        (0..self.topology.links.len()).map(LinkId::new)
    }

    /// The nodes that a link joins.
    pub fn link_ends(&self, link: LinkId) -> Option<[NodeId; 2]> {
        self.topology.links.get(link.index()).map(|link| link.ends)
    }

    /// A link's latency in milliseconds.
    pub fn latency(&self, link: LinkId) -> f64 {
        self.topology.links.get(link.index()).map_or(f64::INFINITY, |link| link.latency)
    }

    /// A link's bandwidth, which both directions share; `None` if it has no limit.
    pub fn bandwidth(&self, link: LinkId) -> Option<Amount> {
        let all = self
            .topology
            .links
            .get(link.index())
            .map_or(Amount::ZERO, |it| self.capacity(it.row)[0]);
        Some(all).filter(|&all| all != Amount::UNLIMITED)
    }

    /// A node's neighbours, each with the link to it.
    pub fn neighbours(&self, node: NodeId) -> &[(NodeId, LinkId)] {
        self.topology.adjacent.get(node.index()).map_or(&[], |all| all)
    }

    /// The link that joins two nodes.
    pub fn link_between(&self, a: NodeId, b: NodeId) -> Option<LinkId> {
        let (a, b) =
            if self.neighbours(a).len() <= self.neighbours(b).len() { (a, b) } else { (b, a) };
        self.neighbours(a).iter().find(|(other, _)| *other == b).map(|(_, link)| *link)
    }

    #[inline]
    pub(crate) fn link(&self, link: LinkId) -> &LinkEntry {
        &self.topology.links[link.index()]
    }

    /// Every node, and every link by the id of its row.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    #[inline]
    pub(crate) fn is_link(&self, row: NodeId) -> bool {
        self.link_in_row(row).is_some()
    }

    #[inline]
    pub(crate) fn link_in_row(&self, row: NodeId) -> Option<LinkId> {
        let links = &self.topology.links;
        links.first().filter(|first| first.row <= row)?;
        links.binary_search_by_key(&row, |link| link.row).ok().map(LinkId::new)
    }

    /// A link's row for this much bandwidth.
    pub(crate) fn as_row(&self, bandwidth: Amount) -> Amounts {
        [bandwidth].into_iter().chain(std::iter::repeat(Amount::ZERO)).take(self.width()).collect()
    }

    /// Adds the link, or gives a known one this bandwidth and latency.
    pub(crate) fn edit_link(
        &mut self,
        &LinkEdit { ends: [a, b], bandwidth, latency }: &LinkEdit,
    ) -> LinkId {
        let capacity = self.as_row(bandwidth);
        let link = self.link_between(a, b).unwrap_or_else(|| {
            let (link, name) = (
                LinkId::new(self.topology.links.len()),
                format!("{}~{}", self.node_name(a), self.node_name(b)),
            );
            let row = NodeId::new(self.nodes.push_hidden(&name));
            self.capacities.push(&capacity);
            let Topology { links, adjacent, .. } = &mut self.topology;
            links.push(LinkEntry { ends: [a, b], latency, row });
            adjacent.resize_with(adjacent.len().max(a.max(b).index() + 1), Vec::new);
            adjacent[a.index()].push((b, link));
            adjacent[b.index()].push((a, link));
            link
        });
        self.topology.links[link.index()].latency = latency;
        self.capacities
            .row_mut(self.topology.links[link.index()].row.index())
            .copy_from_slice(&capacity);
        self.pools.take();
        self.edition.0 += 1;
        link
    }
}
