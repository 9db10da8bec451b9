//! The clerk's map of the overlay, which stays connected as members come and go.

use std::{collections::VecDeque, sync::Arc};

use smallvec::SmallVec;

use crate::{
    graph::{Adjacency, grouped_tree},
    model::{IdMap, TenantId, mix},
    protocol::{message::Owners, sitting::Pace},
};

#[cfg_attr(test, derive(Clone, Debug))]
struct Peer {
    neighbours: SmallVec<[TenantId; 6]>,
    /// Its position in `Membership::linked`.
    position: usize,
}

/// Who takes part in a sitting, and how they are linked.
pub(super) struct Roster {
    /// In id order.
    pub(super) members: Vec<TenantId>,
    /// The first member is the root.
    pub(super) links: Adjacency,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Membership {
    peers: IdMap<Peer>,
    linked: Vec<TenantId>,
    /// Across hosts, which take the overlay's place.
    pub(super) owners: Option<Arc<Owners>>,
}

impl Membership {
    pub(super) fn new(overlay: &Adjacency) -> Self {
        let peer =
            |at: usize| Self::peer(overlay.of(at).iter().map(|&id| TenantId(id)).collect(), at);
        let linked = (0..overlay.len()).map(TenantId::new).collect();
        Self { peers: (0..overlay.len()).map(peer).collect(), linked, owners: None }
    }

    fn peer(neighbours: SmallVec<[TenantId; 6]>, position: usize) -> Peer {
        Peer { neighbours, position }
    }

    pub(super) fn len(&self) -> usize {
        self.linked.len()
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = TenantId> {
        self.linked.iter().copied()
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
        let Some(Peer { neighbours, position }) = self.peers.remove(id) else { return };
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

    /// The overlay among these members, in id order. Where it falls into parts, they are linked to each
    /// other around the gaps, so a sitting disturbs nobody else.
    pub(super) fn convene(&self, members: Vec<TenantId>, pace: Pace) -> Roster {
        if let Some(owners) = &self.owners {
            let arcs = grouped_tree(members.iter().map(|&id| owners.host_of(id)));
            return Roster {
                links: Adjacency::from_arcs(members.len(), arcs.into_iter()),
                members,
            };
        }
        let row_of = |id: &TenantId| match members.get(id.index()) {
            Some(member) if member == id => Some(id.0),
            _ => members.binary_search(id).ok().map(|row| row as u32),
        };
        let neighbours = |row: u32| {
            let peer = self.peers.get(members[row as usize]).filter(|_| members.len() > 1);
            peer.into_iter().flat_map(|peer| &peer.neighbours).filter_map(row_of)
        };
        let (mut parents, mut roots) = (vec![None; members.len()], Vec::new());
        for root in 0..members.len() as u32 {
            if parents[root as usize].is_some() {
                continue;
            }
            roots.push(root);
            parents[root as usize] = Some(roots[roots.len().saturating_sub(2) / 2]);
            let mut frontier = VecDeque::from([root]);
            while let Some(row) = frontier.pop_front() {
                for next in neighbours(row) {
                    if parents[next as usize].is_none() {
                        parents[next as usize] = Some(row);
                        frontier.push_back(next);
                    }
                }
            }
        }
        let tree = (0..).zip(parents).skip(1).filter_map(|(row, parent)| Some((parent?, row)));
        let mut arcs: Vec<_> = tree.collect();
        if pace == Pace::Eager {
            let rows = 0..members.len() as u32;
            arcs.extend(rows.flat_map(|row| neighbours(row).map(move |next| (row, next))));
            let links = Adjacency::from_links(members.len(), &arcs);
            return Roster { members, links };
        }
        Roster { links: Adjacency::from_arcs(members.len(), arcs.iter().copied()), members }
    }
}
