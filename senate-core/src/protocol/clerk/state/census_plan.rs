//! What the next census must ask and tell the nodes. It reaches only those that may have changed.

use std::collections::{BTreeMap, BTreeSet};

use super::absences::Absences;
use crate::{
    model::{Amounts, Catalog, NodeId},
    protocol::message::{Address, NodeChange},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct CensusPlan {
    /// The nodes to ask, in any order and with repeats.
    stale: Vec<NodeId>,
    is_all_stale: bool,
    asks_for_holders: bool,
    /// What the user has asked for.
    changes: BTreeMap<NodeId, NodeChange>,
    /// What a draining node is told once its tenants have had their chance to move.
    after_drain: Option<(NodeId, NodeChange)>,
    /// For each node and link, whether the user wants it up.
    should_be_up: Vec<bool>,
    /// Nodes and links that must be told afresh whether they are up.
    to_restate: BTreeSet<NodeId>,
}

impl CensusPlan {
    pub(crate) fn new(should_be_up: Vec<bool>) -> Self {
        Self {
            stale: Vec::new(),
            is_all_stale: true,
            asks_for_holders: false,
            changes: BTreeMap::new(),
            after_drain: None,
            should_be_up,
            to_restate: BTreeSet::new(),
        }
    }

    pub(crate) fn is_due(&self) -> bool {
        self.is_all_stale
            || !self.stale.is_empty()
            || !self.changes.is_empty()
            || !self.to_restate.is_empty()
    }

    pub(crate) fn ask(&mut self, nodes: &[NodeId]) {
        self.stale.extend_from_slice(nodes);
    }

    pub(crate) fn ask_all(&mut self) {
        self.is_all_stale = true;
    }

    /// From now on nodes list who holds what, and so all must be asked once.
    pub(crate) fn start_asking_for_holders(&mut self) {
        self.is_all_stale |= !self.asks_for_holders;
        self.asks_for_holders = true;
    }

    pub(crate) fn asks_for_holders(&self) -> bool {
        self.asks_for_holders
    }

    pub(crate) fn change(&mut self, node: NodeId, change: NodeChange) {
        self.changes.insert(node, change);
    }

    /// Has the node ask its tenants to leave until the rest fit `capacity`, or all of them with `None`.
    pub(crate) fn drain(&mut self, node: NodeId, capacity: Option<Amounts>) {
        self.after_drain =
            Some((node, capacity.clone().map_or(NodeChange::Close, NodeChange::Open)));
        self.change(node, NodeChange::Drain(capacity));
    }

    /// False if no node is draining.
    pub(crate) fn end_drain(&mut self) -> bool {
        let Some((node, change)) = self.after_drain.take() else { return false };
        self.change(node, change);
        true
    }

    pub(crate) fn restate(&mut self, row: NodeId) {
        self.to_restate.insert(row);
    }

    /// The nodes to ask, in order, and the changes for some of them.
    pub(crate) fn take(
        &mut self,
        catalog: &Catalog,
        absences: &Absences,
    ) -> (Vec<NodeId>, BTreeMap<NodeId, NodeChange>) {
        let changes = self.take_changes(catalog, absences);
        let mut nodes = std::mem::take(&mut self.stale);
        if std::mem::take(&mut self.is_all_stale) {
            nodes = catalog.rows().collect();
        }
        nodes.extend(changes.keys());
        nodes.sort_unstable();
        nodes.dedup();
        (nodes, changes)
    }

    /// The user's changes, with those that losses and returns call for. A lost node takes its links down.
    fn take_changes(
        &mut self,
        catalog: &Catalog,
        absences: &Absences,
    ) -> BTreeMap<NodeId, NodeChange> {
        let is_lost = |node| absences.contains(Address::Node(node));
        let is_cut_off = |row| {
            catalog
                .link_in_row(row)
                .is_some_and(|link| catalog.link(link).ends.into_iter().any(is_lost))
        };
        self.should_be_up.resize(catalog.nodes.len(), false);
        let mut changes = BTreeMap::new();
        for (row, change) in std::mem::take(&mut self.changes) {
            if !matches!(change, NodeChange::Drain(_)) {
                self.should_be_up[row.index()] = matches!(change, NodeChange::Open(_));
            }
            if !is_lost(row) {
                changes.insert(row, if is_cut_off(row) { NodeChange::Close } else { change });
            }
        }
        for row in std::mem::take(&mut self.to_restate) {
            let is_up = self.should_be_up[row.index()] && !is_cut_off(row);
            let capacity = is_up.then(|| catalog.capacity(row).into());
            let change = if is_lost(row) {
                NodeChange::Reset(capacity)
            } else {
                capacity.map_or(NodeChange::Close, NodeChange::Open)
            };
            changes.entry(row).or_insert(change);
        }
        changes
    }
}
