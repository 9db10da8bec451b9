//! The clerk's map of the overlay, which stays connected as members come and go.

use std::collections::{BTreeSet, VecDeque};

use smallvec::SmallVec;

use crate::{
    graph::Adjacency,
    model::{IdMap, TenantId, mix},
    sitting::Pace,
};

struct Peer {
    neighbours: SmallVec<[TenantId; 6]>,
    /// Its position in `Membership::linked`.
    position: usize,
    /// Scratch for `convene`, valid where `search` is the current one.
    search: u64,
    parent: TenantId,
    /// Its row, or `OFF_ROSTER`.
    row: u32,
}

const OFF_ROSTER: u32 = u32::MAX;

/// Who takes part in a sitting, and how they are linked.
pub(super) struct Roster {
    /// In id order.
    pub(super) members: Vec<TenantId>,
    pub(super) bids: Vec<bool>,
    pub(super) links: Adjacency,
    pub(super) root: TenantId,
}

pub(super) struct Membership {
    peers: IdMap<Peer>,
    linked: Vec<TenantId>,
    search: u64,
}

impl Membership {
    pub(super) fn new(overlay: &Adjacency) -> Self {
        let peer =
            |at: usize| Self::peer(overlay.of(at).iter().map(|&id| TenantId(id)).collect(), at);
        let linked = (0..overlay.len()).map(TenantId::new).collect();
        Self { peers: (0..overlay.len()).map(peer).collect(), linked, search: 0 }
    }

    fn peer(neighbours: SmallVec<[TenantId; 6]>, position: usize) -> Peer {
        Peer { neighbours, position, search: 0, parent: TenantId(0), row: OFF_ROSTER }
    }

    pub(super) fn len(&self) -> usize {
        self.linked.len()
    }

    pub(super) fn contains(&self, id: TenantId) -> bool {
        self.peers.get(id).is_some()
    }

    fn at(&mut self, id: TenantId) -> &mut Peer {
        self.peers.get_mut(id).expect("links and turns name members only")
    }

    fn link(&mut self, a: TenantId, b: TenantId) {
        if !self.at(a).neighbours.contains(&b) {
            self.at(a).neighbours.push(b);
            self.at(b).neighbours.push(a);
        }
    }

    /// Links a newcomer to one member picked by its id, which keeps the overlay shallow.
    pub(super) fn join(&mut self, id: TenantId) {
        let position = self.linked.len();
        self.peers.insert(id, Self::peer(SmallVec::new(), position));
        if position > 0 {
            self.link(id, self.linked[(mix(0, id.0.into()) % position as u64) as usize]);
        }
        self.linked.push(id);
    }

    /// Takes a member out, and links its neighbours to each other around the gap.
    pub(super) fn remove(&mut self, id: TenantId) {
        let Some(Peer { neighbours, position, .. }) = self.peers.remove(id) else { return };
        self.linked.swap_remove(position);
        if let Some(&moved) = self.linked.get(position) {
            self.at(moved).position = position;
        }
        for (at, &neighbour) in neighbours.iter().enumerate() {
            self.at(neighbour).neighbours.retain(|other| *other != id);
            if at > 0 {
                self.link(neighbour, neighbours[(at - 1) / 2]);
            }
        }
    }

    /// The bidders and the members that link them, along a breadth-first tree from the first.
    pub(super) fn convene(&mut self, bidders: &BTreeSet<TenantId>, pace: Pace) -> Option<Roster> {
        let root = *bidders.first()?;
        self.explore(root, bidders);
        let mut members = Vec::with_capacity(bidders.len());
        for &bidder in bidders {
            let mut id = bidder;
            while std::mem::replace(&mut self.at(id).row, 0) == OFF_ROSTER {
                members.push(id);
                id = self.at(id).parent;
            }
        }
        members.sort_unstable();
        (0..).zip(&members).for_each(|(row, &id)| self.at(id).row = row);
        let row_of = |id| {
            self.peers
                .get(id)
                .filter(|peer| peer.search == self.search)
                .map_or(OFF_ROSTER, |peer| peer.row)
        };
        let mut arcs = Vec::with_capacity(members.len());
        for (row, peer) in (0..).zip(members.iter().filter_map(|&id| self.peers.get(id))) {
            match pace {
                Pace::Lockstep => arcs.push((row_of(peer.parent), row)),
                Pace::Eager => {
                    arcs.extend(peer.neighbours.iter().map(|&other| (row_of(other), row)))
                }
            }
        }
        arcs.retain(|&(from, to)| from != to && from != OFF_ROSTER);
        let mut bids = vec![false; members.len()];
        bidders.iter().for_each(|&bidder| bids[row_of(bidder) as usize] = true);
        Some(Roster {
            links: Adjacency::from_arcs(members.len(), arcs.iter().copied()),
            members,
            bids,
            root,
        })
    }

    /// Sets parents outwards from `root` until every bidder has one.
    fn explore(&mut self, root: TenantId, bidders: &BTreeSet<TenantId>) {
        self.search += 1;
        // Where most members bid, reaching them all is quicker than looking each one up.
        let exhaustive = bidders.len() > self.len() / 8;
        let (search, mut unreached) = (self.search, bidders.len());
        let mut frontier = VecDeque::from([(root, root)]);
        while let Some((id, parent)) = frontier.pop_front().filter(|_| unreached > 0) {
            let peer = self.at(id);
            if peer.search != search {
                (peer.search, peer.parent, peer.row) = (search, parent, OFF_ROSTER);
                frontier.extend(
                    peer.neighbours.iter().filter(|&&next| next != parent).map(|&next| (next, id)),
                );
                unreached -= usize::from(!exhaustive && bidders.contains(&id));
            }
        }
    }
}
