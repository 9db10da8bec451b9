//! What is free on each node, and who holds the rest, as of the last census.

use std::sync::Arc;

use super::{
    eviction::{Holder, Seats},
    need::Need,
};
use crate::{
    heuristic::{FreeRoom, Room, RoomIndex},
    model::{Amount, Catalog, Grid, NodeClass, NodeId, fits},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Occupancy {
    /// Sittings share it, so that opening one copies nothing.
    free: Arc<FreeRoom>,
    /// An index of each node's whole capacity.
    capacity_index: RoomIndex,
    /// Kept only once some tenant may displace another.
    seats: Option<Arc<Seats>>,
}

impl Occupancy {
    /// All nodes are closed until a census says otherwise.
    pub(super) fn new(catalog: &Catalog) -> Self {
        let nodes = catalog.nodes.len();
        let free = FreeRoom::new(Grid::zeros(nodes, catalog.width()), vec![false; nodes]);
        Self { free: Arc::new(free), capacity_index: RoomIndex::default(), seats: None }
    }

    pub(super) fn free(&self) -> &Arc<FreeRoom> {
        &self.free
    }

    pub(super) fn seats(&self) -> Option<&Arc<Seats>> {
        self.seats.as_ref()
    }

    pub(super) fn keep_seats(&mut self) {
        self.seats.get_or_insert_default();
    }

    /// Follows a catalogue whose nodes have changed.
    pub(super) fn follow(&mut self, catalog: &Catalog) {
        Arc::make_mut(&mut self.free).follow(catalog);
        self.capacity_index = RoomIndex::default();
    }

    /// `None` closes a node.
    pub(super) fn set_free<'a>(
        &mut self,
        catalog: &Catalog,
        rooms: impl ExactSizeIterator<Item = (NodeId, Option<&'a [Amount]>)>,
    ) {
        Arc::make_mut(&mut self.free).update(catalog, rooms);
    }

    pub(super) fn set_holders(&mut self, node: NodeId, holders: Vec<Holder>) {
        if let Some(seats) = &mut self.seats {
            Arc::make_mut(seats).set(node, holders);
        }
    }

    /// False only if no embedding with this need fits the free room.
    pub(super) fn may_fit_now(&self, need: &Need, catalog: &Catalog) -> bool {
        need.may_fit(catalog, &self.free.room())
    }

    /// False only if none would fit the open nodes even if they were empty.
    pub(super) fn may_ever_fit(&self, need: &Need, catalog: &Catalog) -> bool {
        need.may_fit(catalog, &self.whole_capacity(catalog))
    }

    fn whole_capacity<'a>(&'a self, catalog: &'a Catalog) -> Room<'a> {
        Room::new(&catalog.capacities, &self.free.open, &self.capacity_index)
    }

    /// The nodes on which a tenant with this need waits for room: those of its nodes that are large enough
    /// for some part of it. `None` if it may fit now, or if no departure could help it.
    pub(super) fn nodes_waited_for(&self, need: &Need, catalog: &Catalog) -> Option<NodeClass> {
        if self.may_fit_now(need, catalog) || !self.may_ever_fit(need, catalog) {
            return None;
        }
        let whole = self.whole_capacity(catalog);
        let demands = || need.demands(catalog.width());
        let mut nodes = need.hosts.clone();
        nodes.pools.retain(|&pool| demands().any(|demand| whole.may_hold(catalog, pool, demand)));
        nodes.with.retain(|&node| demands().any(|demand| fits(demand, catalog.capacity(node))));

        let is_in_use = |&node: &NodeId| {
            self.free.open[node.index()]
                && self.free.grid.row(node.index()) != catalog.capacity(node)
        };
        let is_any_in_use = nodes.with.iter().any(is_in_use)
            || nodes.pools.iter().any(|&pool| catalog.pools().members(pool).iter().any(is_in_use));
        if is_any_in_use { Some(nodes) } else { None }
    }
}
