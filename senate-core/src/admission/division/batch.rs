//! The bidders and the free room, sorted and summed for the division.

use compact_str::CompactString;

use super::{
    reach::{Details, Reach, size_of},
    tuning::TUNING,
};
use crate::{
    heuristic::FreeRoom,
    model::{Amount, Amounts, Catalog, FastMap, NodeClass, NodeId, PoolId, TenantId, fits},
};

/// What some nodes have to offer.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Supply {
    /// How many of them have room.
    pub(super) nodes: usize,
    pub(super) room: f64,
}

impl Supply {
    pub(super) fn add(&mut self, more: Self) {
        self.nodes += more.nodes;
        self.room += more.room;
    }
}

/// Bidders that may go to the same places, and value them alike.
pub(super) struct Peers<'a> {
    pub(super) reach: &'a Reach,
    /// Positions among the bidders, with like bundles side by side.
    pub(super) members: Vec<u32>,
}

pub(super) struct Batch<'a> {
    pub(super) catalog: &'a Catalog,
    pub(super) bidders: &'a [(TenantId, Reach)],
    /// The positions of the bidders that belong with particular nodes.
    pub(super) locals: Vec<u32>,
    /// The others, from those with the least room to those with the most.
    pub(super) peers: Vec<Peers<'a>>,
    /// The positions of the bidders that have no room anywhere.
    pub(super) hopeless: Vec<u32>,
    /// For each row, the size of its free room; 0 if no bidder fits there, or it is a link.
    room: Vec<f64>,
    pool_supply: Vec<Supply>,
    /// For each row, how many bidders it draws, if each spreads itself over the room on its hosts.
    pub(super) crowd: Vec<f64>,
    pub(super) bidders_with_flows: usize,
    /// The labels of `same_by`, each with the most nodes that a bundle under it needs.
    pub(super) same_by: Vec<(&'a CompactString, u16)>,
    /// The same for `distinct_by`.
    pub(super) distinct_by: Vec<(&'a CompactString, u16)>,
}

/// Equal for peers. Single nodes that a tenant shuns make no difference.
type PeerKey<'a> = (&'a [PoolId], &'a [NodeId], u16, bool, Option<&'a Details>);

impl<'a> Batch<'a> {
    pub(super) fn new(
        bidders: &'a [(TenantId, Reach)],
        free: &FreeRoom,
        catalog: &'a Catalog,
    ) -> Self {
        let room = useful_room(bidders, free, catalog);
        let mut batch = Self {
            catalog,
            bidders,
            locals: Vec::new(),
            peers: Vec::new(),
            hopeless: Vec::new(),
            crowd: vec![0.0; room.len()],
            room,
            pool_supply: vec![Supply::default(); catalog.pools().len()],
            bidders_with_flows: 0,
            same_by: Vec::new(),
            distinct_by: Vec::new(),
        };
        for node in catalog.nodes() {
            let supply = batch.supply_on(node);
            batch.pool_supply[catalog.pools().of(node).index()].add(supply);
        }
        batch.sort_bidders();
        batch
    }

    pub(super) fn reach(&self, bidder: u32) -> &'a Reach {
        &self.bidders[bidder as usize].1
    }

    #[inline]
    pub(super) fn supply_on(&self, node: NodeId) -> Supply {
        let room = self.room[node.index()];
        Supply { nodes: usize::from(room > 0.0), room }
    }

    pub(super) fn supply_of(&self, set: &NodeClass) -> Supply {
        let mut supply = Supply::default();
        for pool in &set.pools {
            supply.add(self.pool_supply[pool.index()]);
        }
        for &node in &set.with {
            supply.add(self.supply_on(node));
        }
        supply
    }

    pub(super) fn whole_crowd(&self) -> f64 {
        self.catalog.nodes().map(|node| self.crowd[node.index()]).sum()
    }

    /// Fills the lists of bidders, and counts the crowd.
    fn sort_bidders(&mut self) {
        let mut known: FastMap<PeerKey<'a>, usize> = FastMap::default();
        // For each pool, the bidders that it draws for each unit of room.
        let mut pool_density = vec![0.0; self.pool_supply.len()];
        for (bidder, (_, reach)) in (0..).zip(self.bidders) {
            let hosts = &reach.hosts;
            let room = if reach.suits(self.catalog) { self.supply_of(hosts).room } else { 0.0 };
            if room == 0.0 {
                self.hopeless.push(bidder);
                continue;
            }
            let density = 1.0 / room;
            for pool in &hosts.pools {
                pool_density[pool.index()] += density;
            }
            for node in &hosts.with {
                self.crowd[node.index()] += density * self.room[node.index()];
            }
            self.note_details(reach);
            if reach.is_local() {
                self.locals.push(bidder);
                continue;
            }
            let details = reach.details.as_deref();
            let key = (&*hosts.pools, &*hosts.with, reach.fewest_nodes, reach.is_choosy, details);
            let position = *known.entry(key).or_insert(self.peers.len());
            if position == self.peers.len() {
                self.peers.push(Peers { reach, members: Vec::new() });
            }
            self.peers[position].members.push(bidder);
        }
        for node in self.catalog.nodes() {
            let density = pool_density[self.catalog.pools().of(node).index()];
            self.crowd[node.index()] += density * self.room[node.index()];
        }
        // Where nobody has room, any cut will do.
        if self.hopeless.len() == self.bidders.len() {
            let share = self.bidders.len() as f64 / self.catalog.nodes().len() as f64;
            self.crowd.fill(share);
        }
        self.order_peers();
    }

    fn note_details(&mut self, reach: &'a Reach) {
        let Some(details) = &reach.details else { return };
        self.bidders_with_flows += usize::from(details.has_flows);
        let labels =
            [(&details.same_by, &mut self.same_by), (&details.distinct_by, &mut self.distinct_by)];
        for (label, known) in labels {
            let Some(label) = label else { continue };
            match known.iter_mut().find(|entry| entry.0 == label) {
                Some(entry) => entry.1 = entry.1.max(reach.fewest_nodes),
                None => known.push((label, reach.fewest_nodes)),
            }
        }
    }

    fn order_peers(&mut self) {
        let mut peers = std::mem::take(&mut self.peers);
        // The bits of a float that is not negative sort as it does.
        peers.sort_by_cached_key(|peers| self.supply_of(&peers.reach.hosts).room.to_bits());
        let stretch = self.bidders.len().div_ceil(TUNING.stretches) as u32;
        for Peers { members, .. } in &mut peers {
            members
                .sort_by_cached_key(|&bidder| (self.reach(bidder).shape, folded(bidder, stretch)));
        }
        self.peers = peers;
    }
}

/// Where a position lands if the list is folded back and forth, in stretches of this length.
fn folded(position: u32, stretch: u32) -> u32 {
    let along = position % stretch;
    if (position / stretch).is_multiple_of(2) { along } else { stretch - 1 - along }
}

fn useful_room(bidders: &[(TenantId, Reach)], free: &FreeRoom, catalog: &Catalog) -> Vec<f64> {
    let mut least = Amounts::from_elem(Amount::UNLIMITED, catalog.width());
    for (_, reach) in bidders {
        for (least, &cost) in least.iter_mut().zip(catalog.cost(reach.smallest)) {
            *least = cost.min(*least);
        }
    }
    let mut room = vec![0.0; catalog.nodes.len()];
    for node in catalog.nodes() {
        let is_open = free.open.get(node.index()) == Some(&true);
        if is_open && fits(&least, free.grid.row(node.index())) {
            // A function that costs nothing fits where nothing is left.
            room[node.index()] = size_of(free.grid.row(node.index()), catalog).max(1e-9);
        }
    }
    room
}
