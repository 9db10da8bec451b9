//! Which nodes and links are up.

use crate::{
    model::{Catalog, NodeId},
    scenario::Scenario,
};

/// The state of a node, or of a link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SiteState {
    Up,
    /// The node takes no placements, but still passes flows on.
    Drained,
    /// It has failed, or has not been added yet. The links of such a node carry nothing.
    Down,
}

/// Both lists have an item for each of the catalogue's rows.
pub(super) struct SiteStates {
    states: Vec<SiteState>,
    /// A node that has crashed keeps its state, since nobody is told.
    has_crashed: Vec<bool>,
}

impl SiteStates {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let catalog = scenario.catalog();
        let mut states = vec![SiteState::Up; catalog.rows().len()];
        for node in catalog.nodes().skip(scenario.founding_nodes) {
            states[node.index()] = SiteState::Down;
        }
        Self { has_crashed: vec![false; states.len()], states }
    }

    pub(super) fn is_up(&self, row: NodeId) -> bool {
        self.states[row.index()] == SiteState::Up
    }

    pub(super) fn set(&mut self, row: NodeId, state: SiteState) {
        self.states[row.index()] = state;
    }

    /// Adds the catalogue's newest row, as one that is up.
    pub(super) fn push(&mut self) {
        self.states.push(SiteState::Up);
        self.has_crashed.push(false);
    }

    pub(super) fn has_crashed(&self, node: NodeId) -> bool {
        self.has_crashed[node.index()]
    }

    pub(super) fn set_crashed(&mut self, node: NodeId, has_crashed: bool) {
        self.has_crashed[node.index()] = has_crashed;
    }

    pub(super) fn passes_flows(&self, node: NodeId) -> bool {
        self.states[node.index()] != SiteState::Down
    }

    /// Whether a node takes placements, or a link carries flows.
    pub(super) fn is_usable(&self, row: NodeId, catalog: &Catalog) -> bool {
        let Some(link) = catalog.link_in_row(row) else { return self.is_up(row) };
        self.is_up(row) && catalog.link(link).ends.iter().all(|&end| self.passes_flows(end))
    }

    /// Brings a node up, and returns the rows of the links that carry flows again because of that.
    pub(super) fn bring_up(&mut self, node: NodeId, catalog: &Catalog) -> Vec<NodeId> {
        let was_down = !self.passes_flows(node);
        self.set(node, SiteState::Up);
        if !was_down {
            return Vec::new();
        }
        let rows = catalog.neighbours(node).iter().map(|&(_, link)| catalog.link(link).row);
        rows.filter(|&row| self.is_usable(row, catalog)).collect()
    }
}
